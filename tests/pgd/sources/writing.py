"""Small sources in each format, and their cell values without a build."""

import numpy as np
import pandas as pd
import rasterio
import xarray as xr
from affine import Affine

from clim923.inputs.rasters.named_sources import Sources
from clim923.settings.grid import domain_from
from clim923.settings.loading import load_settings
from pgd.aggregation.source import Context
from pgd.aggregation.workers import Workers
from pgd.eccodes_library import eccodes_session

LAT, LON = np.arange(50, 41.9, -0.5), np.arange(-4, 4.1, 0.5)
YEAR = pd.date_range("2001-01-01", periods=12, freq="MS")
SETTINGS = {"domain": {"centre": (46, 0), "size": (12, 10), "dx": 10000}}
DOMAIN = domain_from(load_settings(None, SETTINGS))
T2M, SKIN, SST, SNOW, SNOW_THICKNESS, MASK, GEOPOTENTIAL = 167, 235, 34, 141, 3066, 172, 129  # GRIB paramId


def truth(month, lat, lon):
    """A temperature (K) that is linear in latitude and longitude near the domain."""
    return np.clip(270 + 2 * month + 1.5 * (lat - 46) + 0.7 * ((lon + 180) % 360 - 180), 200, 340)


def year(dates=YEAR, lat=LAT, lon=LON):
    return truth(np.asarray(dates.month)[:, None, None], lat[:, None], lon)


def opened(name, source, domain=DOMAIN):
    """The source as a build opens it."""
    given = load_settings(None, SETTINGS, {name: source}).sources
    return Sources(given, Context(domain, Workers(1, None, None)))[name]


def cells(name, source, month=1, domain=DOMAIN):
    return opened(name, source, domain).values(month, np.ones(domain.shape, bool))


def assert_true(source, name="surface_temperature", tolerance=2e-3, months=(1, 2, 7, 12)):
    found = opened(name, source)
    for month in months:
        values = found.values(month, np.ones(DOMAIN.shape, bool))
        np.testing.assert_allclose(values, truth(month, *DOMAIN.lat_lon), rtol=0, atol=tolerance)


def geotiff(path, values, names=None, lat=LAT, lon=LON, tags=None, nodata=None, **properties):
    """``properties`` are rasterio's, with one value for all bands: scales, offsets, units."""
    values = values.reshape(-1, lat.size, lon.size)
    dx, dy = lon[1] - lon[0], lat[1] - lat[0]
    transform = Affine(dx, 0, lon[0] - dx / 2, 0, dy, lat[0] - dy / 2)
    size = (lon.size, lat.size, len(values))
    with rasterio.open(path, "w", "GTiff", *size, "EPSG:4326", transform, values.dtype, nodata) as file:
        file.write(values)
        file.descriptions = list(names) if names is not None else file.descriptions
        file.update_tags(**tags or {})
        for key, value in properties.items():
            setattr(file, key, [value] * len(values))
    return str(path)


def array(values, dates=YEAR, lat=LAT, lon=LON, name="t", **attributes):
    axes = {"lat": lat, "lon": lon} if np.ndim(values) == 2 else {"time": dates, "lat": lat, "lon": lon}
    return xr.DataArray(values, axes, tuple(axes), name, attributes)


def netcdf(path, data, **options):
    data.to_netcdf(path, **options)
    return str(path)


def lat_lon_keys(lat=LAT, lon=LON):
    return {
        "Ni": lon.size,
        "Nj": lat.size,
        "iScansNegatively": int(lon[0] > lon[1]),
        "jScansPositively": int(lat[0] < lat[1]),
        "latitudeOfFirstGridPointInDegrees": float(lat[0]),
        "latitudeOfLastGridPointInDegrees": float(lat[-1]),
        "longitudeOfFirstGridPointInDegrees": float(lon[0]),
        "longitudeOfLastGridPointInDegrees": float(lon[-1]),
        "iDirectionIncrementInDegrees": float(abs(lon[1] - lon[0])),
        "jDirectionIncrementInDegrees": float(abs(lat[1] - lat[0])),
    }


def grib(path, messages, sample="regular_ll_sfc_grib1", grid=None, mode="wb"):
    """Each message is (paramId, date, values) and perhaps more keys.

    The values may be a function of the latitudes and longitudes that ecCodes gives the points.
    """
    with eccodes_session() as eccodes, path.open(mode) as file:
        for parameter, date, values, *more in messages:
            handle = eccodes.codes_grib_new_from_samples(sample)
            points = eccodes.codes_get(handle, "numberOfDataPoints")
            keys = (lat_lon_keys() if grid is None else grid) | {"paramId": parameter, "bitsPerValue": 24}
            keys |= {"dataDate": int(date.strftime("%Y%m%d")), "dataTime": 0} | dict(*more)
            for key, value in keys.items():
                (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
            if callable(values):
                count = keys["Ni"] * keys["Nj"] if "Ni" in keys else points
                eccodes.codes_set_values(handle, np.linspace(0, 1, count))
                values = values(
                    *(eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
                )
                eccodes.codes_set(handle, "bitsPerValue", keys["bitsPerValue"])
            values = np.ravel(values).astype(float)
            if np.isnan(values).any():
                eccodes.codes_set(handle, "bitmapPresent", 1)
            eccodes.codes_set_values(handle, np.nan_to_num(values, nan=9999))
            eccodes.codes_write(handle, file)
            eccodes.codes_release(handle)
    return str(path)


def grib_year(path, dates=YEAR, parameter=T2M, **options):
    return grib(path, [(parameter, *each) for each in zip(dates, year(dates), strict=True)], **options)
