"""Helpers for maps of the whole world on a latitude-longitude lattice, and the writers of the files."""

from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from rasterio.transform import from_origin
from scipy import ndimage

TARGET = Path(__file__).parents[2] / "clim923" / "data"
WRAPPED = ("nearest", "wrap")  # the filters' edges: rows end at the poles, and columns go round


def centres(shape):
    """The latitudes (a column) and longitudes (a row) of a map that starts at 90°N, 180°W."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return 90 - (rows + 0.5) * 180 / shape[0], (columns + 0.5) * 360 / shape[1] - 180


def block_mean(values, size):
    """The means of squares of ``size`` pixels a side."""
    return values.reshape(values.shape[0] // size, size, -1, size).mean(axis=(1, 3), dtype=np.float32)


def resized(values, shape):
    """The same map on another lattice, by linear interpolation."""
    factors = np.divide(shape, values.shape)
    return ndimage.zoom(values.astype(np.float32), factors, order=1, mode="nearest", grid_mode=True)


def from_nearest(values, valid):
    """The same map, where each gap takes the nearest valid value."""
    return values[tuple(ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True))]


def grown(mask, pixels):
    """The mask, widened by so many pixels on every side."""
    return ndimage.maximum_filter(mask, 2 * pixels + 1, mode=WRAPPED)


def filled(field, valid):
    """Each gap takes the nearest valid value, smoothed so that the fill shows no seams."""
    wide = np.tile(valid, 3)
    rows, columns = ndimage.distance_transform_edt(~wide, return_distances=False, return_indices=True)
    nearest = np.tile(field, 3)[..., rows, columns][..., valid.shape[1] : 2 * valid.shape[1]]
    return np.where(valid, field, smoothed(nearest, 1.0))


def smoothed(field, pixels):
    """A Gaussian mean that is as wide on the ground at every latitude, so that a pole shows no spokes."""
    field = ndimage.gaussian_filter1d(field, pixels, axis=-2, mode="nearest")
    widths = pixels / np.sin(np.pi * (np.arange(field.shape[-2]) + 0.5) / field.shape[-2])
    rows = [ndimage.gaussian_filter1d(field[..., k, :], width, mode="wrap") for k, width in enumerate(widths)]
    return np.stack(rows, axis=-2)


def write_raster(name, values, north, west, step, **options) -> None:
    profile = {"driver": "GTiff", "count": 1, "dtype": values.dtype, "crs": "EPSG:4326"}
    profile |= {"height": values.shape[0], "width": values.shape[1], "tiled": True, "compress": "deflate"}
    profile |= {
        "zlevel": 9,
        "blockxsize": 512,
        "blockysize": 512,
        "transform": from_origin(west, north, step, step),
    }
    with rasterio.open(TARGET / name, "w", **profile, **options) as file:
        file.write(values, 1)


def write_netcdf(name, like, fields) -> None:
    dataset = xr.Dataset(
        coords={"month": np.arange(1, 13, dtype="i4"), "lat": like.lat.values, "lon": like.lon.values}
    )
    dataset.lat.attrs["units"], dataset.lon.attrs["units"] = "degrees_north", "degrees_east"
    encoding = {}
    for key, (values, unit, step) in fields.items():
        dataset[key] = (("month", "lat", "lon")[-values.ndim :], values, {"units": unit})
        encoding[key] = {
            "dtype": "i2",
            "scale_factor": step,
            "_FillValue": -32768,
            "zlib": True,
            "complevel": 9,
        }
        encoding[key]["chunksizes"] = (1, *values.shape[-2:])[-values.ndim :]
    dataset.to_netcdf(TARGET / name, encoding=encoding)
