"""The monthly climate: temperatures, sea ice, albedo, ozone, soil water and snow."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import curve_fit

from pgd.constants import LAPSE_RATE
from starter_data.world_maps import filled, smoothed, write_netcdf

OZONE_PER_AIR = 47.998 / 28.9644  # molar masses
WILTING_POINT, FIELD_CAPACITY = 0.171, 0.323  # m³ m⁻³, in the one soil of the source's model


def write_climate(folder: Path) -> None:
    """Write climate.nc, from the folder of jcm's boundary files."""
    forcing, terrain = _load(folder / "t63/forcing.nc"), _load(folder / "t63/terrain.nc")
    land = forcing.lsm.values
    # The temperatures are smoother than the terrain that comes with them.
    temperature = forcing.stl.values + LAPSE_RATE * smoothed(terrain.orog.values, 0.5)
    bare = (land > 0.5) & (forcing.glac.values < 0.05) & (forcing.alb.values < 0.5)
    ozone = np.broadcast_to(
        ozone_coefficients(_load(folder / "t63/ozone.nc"))[..., None], (3, *temperature.shape)
    )
    write_netcdf("climate.nc", forcing, {
        "surface_temperature": (smoothed(temperature, 0.6), "K", 0.02),
        "sst": (filled(forcing.sst.values, land < 0.8), "K", 0.02),
        "sea_ice": (filled(forcing.icec.values, land < 0.8), "1", 0.01),
        "bare_albedo": (smoothed(filled(forcing.alb.values, bare), 0.6), "1", 0.001),
        "ozone_a": (ozone[0], "Pa", 1e-5),
        "ozone_b": (ozone[1], "Pa", 1.0),
        "ozone_c": (ozone[2], "1", 0.001),
    })  # fmt: skip


def write_soil_water(folder: Path) -> None:
    """Write soil_water.nc: the top soil's wetness index, the snow, and the terrain that the snow lies on."""
    soil, snow = _load(folder / "t30/clim/soil.nc"), _load(folder / "t30/clim/snow.nc").snowd.values
    seasonal = (snow < 1000).all(axis=0)  # neither sea nor ice cap
    # The file's 36 maps are twelve months of each layer in turn, but are labelled as three layers a month.
    top_layer = np.stack([soil.swl1, soil.swl2, soil.swl3], axis=1).reshape(3, *soil.swl1.shape)[0]
    wetness = (top_layer.astype(float) - WILTING_POINT) / (FIELD_CAPACITY - WILTING_POINT)
    write_netcdf("soil_water.nc", soil, {
        "wetness_index": (filled(wetness, seasonal), "1", 0.001),
        "snow": (filled(snow, seasonal), "kg m-2", 0.1),
        "snow_height": (_load(folder / "t30/clim/terrain.nc").orog.values, "m", 1.0),
    })  # fmt: skip


def ozone_coefficients(ozone):
    """A, B and C of the model's profile: the ozone above the pressure p is A / (1 + (B/p)^(C/2))."""
    order = np.argsort(ozone.level_pressure_pa.values)
    pressure = ozone.level_pressure_pa.values[order].astype(float)
    edges = np.r_[0, (pressure[1:] + pressure[:-1]) / 2, 101325]
    ratio = ozone.O3.mean("lon").transpose("time", "lat", "level").values[..., order] * OZONE_PER_AIR
    above = np.cumsum(ratio * np.diff(edges), axis=-1)

    def fit(column):
        return curve_fit(
            lambda p, a, b, c: a / (1 + (b / p) ** (c / 2)), edges[1:], column, (0.066, 3166, 3)
        )[0]

    return np.moveaxis(np.apply_along_axis(fit, -1, above), -1, 0)


def _load(path: Path) -> xr.Dataset:
    dataset = xr.open_dataset(path, engine="netcdf4", decode_times=False).squeeze(drop=True)
    return dataset.sortby("lat").transpose(..., "lat", "lon")
