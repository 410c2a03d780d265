"""ERA5 around the coast of the Landes, west of Greenwich in a file that counts longitude up to 360°."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pgd.constants import GRAVITY, LAPSE_RATE
from pgd.errors import InputError
from tests.inputs.rasters.real_data.examples import assert_at, build

CENTRE, HEIGHT = (44.2, -1.25), 400.0
DIMS = ("time", "latitude", "longitude")


def era5(step=0.25):
    """Two years, 2 K apart. Over the sea the soil is dry and the skin has the water's temperature."""
    time = pd.date_range("2019-01-01", periods=24, freq="MS")
    lat, lon = np.arange(45, 43.4, -step), np.arange(356, 362, step) % 360
    month, year = time.month.values[:, None, None], time.year.values[:, None, None] - 2019.5
    land = np.broadcast_to((lon > 358.65) | (lon < 10), (24, lat.size, lon.size))
    sst = 284 + month + 2 * year
    fields = {
        "lsm": (1.0, 0.0, "(0 - 1)"),
        "z": (HEIGHT * GRAVITY, 0.0, "m**2 s**-2"),
        "skt": (268 + 3 * month + 2 * year + 4 * (lat[:, None] - 44), sst, "K"),
        "stl2": (270 + 2 * month, sst, "K"),
        "swvl1": (np.where(month == 1, 0.75, -0.003), 0.0, "m**3 m**-3"),  # peat in flood, then dried out
        "swvl3": (0.18, 0.0, "m**3 m**-3"),
        "sd": (0.02 * (month == 1), 0.0, "m of water equivalent"),
        "sst": (np.nan, sst, "K"),
        "siconc": (np.nan, 0.0, "(0 - 1)"),
    }
    variables = {
        name: (DIMS, np.where(land, on_land, at_sea).astype("float32"), {"units": units})
        for name, (on_land, at_sea, units) in fields.items()
    }
    axes = {
        "time": time,
        "latitude": ("latitude", lat, {"units": "degrees_north"}),
        "longitude": ("longitude", lon, {"units": "degrees_east"}),
    }
    return xr.Dataset(variables, axes)


def save_old(dataset, path):
    """As before autumn 2024: packed shorts in a classic file, on axes of singles."""
    encoding = {name: {"dtype": "float32"} for name in DIMS[1:]}
    encoding["time"] = {"units": "hours since 1900-01-01 00:00:00.0", "calendar": "gregorian", "dtype": "i4"}
    for name, field in dataset.items():
        low, high = float(field.min()), float(field.max())
        scale = (high - low) / 65533 or 1.0
        packing = {"scale_factor": scale, "add_offset": low + 32766 * scale, "_FillValue": -32767}
        encoding[name] = packing | {"dtype": "int16", "missing_value": -32767}
    dataset.to_netcdf(path, format="NETCDF3_64BIT", encoding=encoding)


def save_old_with_provisional(dataset, path):
    """The latest months are under experiment 5, and each experiment is void where the other is not."""
    final = dataset.time < np.datetime64("2020-06-15")
    both = xr.concat([dataset.where(final), dataset.where(~final)], pd.Index([1, 5], name="expver"))
    save_old(both.transpose("time", "expver", ...), path)


def save_new(dataset, path):
    """Compressed singles on valid_time, with the experiment as a label of each date."""
    dataset = dataset.assign_coords(number=0, expver=("time", ["0001"] * dataset.time.size))
    encoding = {name: {"zlib": True, "complevel": 1} for name in dataset}
    encoding["valid_time"] = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
    dataset.rename(time="valid_time").to_netcdf(path, encoding=encoding)


def save_with_dates_as_numbers(dataset, path):
    dates = dataset.time.dt.strftime("%Y%m%d").values.astype("int64")
    dataset.assign_coords(time=dates).rename(time="date").to_netcdf(path)


def save_by_year(dataset, path):
    for year, part in dataset.groupby("time.year"):
        save_new(part, path.with_name(f"{year}.nc"))


def run(example, folder, settings=None):
    return build(example, folder, CENTRE, (10, 8), 4000, "1,2,3", settings)


def assert_land(result):
    land, month = result.land_sea_mask == 1, result.month
    lapse = LAPSE_RATE * (HEIGHT - result.orography)
    assert_at(result.surface_temperature, land, 268 + 3 * month + 4 * (result.lat - 44) + lapse, 0.1)
    assert_at(result.deep_temperature, land, 270 + 2 * month + lapse, 0.01)
    assert_at(result.surface_soil_water, land, (month == 1) * result.lat**0, 1e-4)
    assert_at(result.deep_soil_water, land, 0.4, 1e-4)
    assert_at(result.snow, land, 20 * (month == 1) * result.lat**0, 0.01)


@pytest.mark.parametrize(
    "save", [save_old, save_old_with_provisional, save_new, save_with_dates_as_numbers, save_by_year]
)
def test_era5(tmp_path, save):
    (tmp_path / "era5").mkdir()
    save(era5(), tmp_path / "era5/data_stream-moda_stepType-avgua.nc")
    result = run("era5", tmp_path)
    assert_land(result)
    assert_at(
        result.surface_temperature, result.land_fraction == 0, (284 + result.month) * result.lat**0, 0.01
    )


@pytest.fixture
def era5_land(tmp_path):
    """Void over the sea, cut to an area; the geopotential comes apart, with other longitudes."""
    dataset, folder = era5(0.1), tmp_path / "era5-land"
    (folder / "monthly").mkdir(parents=True)
    dataset[["z"]].isel(time=[0]).clip(HEIGHT * GRAVITY).to_netcdf(
        folder / "geo_1279l4_0.1x0.1.grib2_v4_unpack.nc"
    )
    area = dataset.isel(longitude=dataset.longitude > 180)
    area = area.where(area.lsm == 1).assign_coords(longitude=area.longitude - 360)
    area["sde"] = (area.sd * 4).assign_attrs(units="m")
    save_new(area.drop_vars(["z", "lsm", "sst", "siconc"]), folder / "monthly/data_0.nc")
    return tmp_path


def test_era5_land(era5_land):
    assert_land(run("era5-land", era5_land))


def test_snow_thickness_is_not_taken_for_its_water(era5_land):
    with pytest.raises(InputError, match="thickness of the snow"):
        run("era5-land", era5_land, {"sources.snow.variable": "sde"})
    assert_land(run("era5-land", era5_land, {"sources.snow.variable": "sde", "sources.snow.scale": 0.25}))


def test_damaged_member_of_an_archive_under_the_name_of_a_netcdf_file(tmp_path):
    (tmp_path / "era5").mkdir()
    with zipfile.ZipFile(tmp_path / "era5/download.nc", "w") as archive:
        archive.writestr("data_stream-moda_stepType-avgua.nc", b"\x89HDF")
    with pytest.raises(InputError, match=r"download.nc/data_stream.*avgua.nc.*damaged"):
        run("era5", tmp_path)
