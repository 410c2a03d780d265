"""Lazy datasets written as netCDF or GeoTIFF, one layer at a time."""

import errno
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from clim923.formats.cf import GRID_MAPPING, domain_of, map_axes
from clim923.formats.fa.surfex import UNDEFINED_FROM
from clim923.formats.netcdf_files import writing
from clim923.formats.round_trip_records import ORIGINAL, netcdf_name
from pgd.errors import InputError
from pgd.progress import track

_COPY_BYTES = 1 << 24
_MAX_BANDS = 65535


def write_netcdf(dataset: xr.Dataset, path: Path, original: Path | None = None) -> None:
    """Write doubles, so that nothing is rounded; and the FA file ``original`` itself, if given."""
    with writing(path) as file:
        for dimension, size in dataset.sizes.items():
            file.createDimension(str(dimension), size)
        auxiliary = [str(name) for name in dataset.coords if name not in (*dataset.dims, "lat", "lon")]
        attributes = {netcdf_name(name): value for name, value in dataset.attrs.items()}
        file.setncatts(attributes | {"coordinates": " ".join(auxiliary + [ORIGINAL] * bool(original))})
        for name, variable in track(dataset.variables.items(), "Writing", len(dataset.variables)):
            more = {"coordinates": "lat lon"} if name in dataset.data_vars and "x" in variable.dims else {}
            _add_variable(file, netcdf_name(str(name)), variable, more)
        if original:
            _add_original(file, original, [str(name) for name in dataset.data_vars])


def _add_variable(file: netCDF4.Dataset, name: str, variable: xr.Variable, more: dict[str, Any]) -> None:
    if variable.dtype.kind == "M":
        seconds = variable.values.astype("datetime64[s]").astype(float)
        more = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        variable = xr.Variable(variable.dims, seconds, variable.attrs)
    stored = file.createVariable(name, variable.dtype, tuple(map(str, variable.dims)))
    stored.set_auto_maskandscale(False)
    stored.setncatts(variable.attrs | more)
    if "flag_values" in variable.attrs:
        stored.flag_values = variable.attrs["flag_values"].astype(variable.dtype)
    for layer in np.ndindex(variable.shape[:-2]):
        stored[(*layer, ...)] = variable[layer].copy(deep=False).values


def _add_original(file: netCDF4.Dataset, original: Path, fields: list[str]) -> None:
    stored = file.createVariable(ORIGINAL, "i1", (file.createDimension("fa_byte", original.stat().st_size),))
    stored.set_auto_maskandscale(False)
    checksum, start = 0, 0
    with original.open("rb") as stream:
        while piece := stream.read(_COPY_BYTES):
            stored[start : start + len(piece)] = np.frombuffer(piece, np.int8)
            checksum, start = zlib.crc32(piece, checksum), start + len(piece)
    long_name = "the FA file itself, from which the fields that are not edited are restored"
    stored.setncatts({"long_name": long_name, "crc32": f"{checksum:08x}", "fields": json.dumps(fields)})


def _bands(dataset: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    for name, field in dataset.data_vars.items():
        if field.dims[-2:] == ("y", "x"):
            for layer in np.ndindex(field.shape[:-2]):
                places = [
                    f"{str(dim).split('_')[0]} {field[dim].values[k] if dim in field.coords else k + 1}"
                    for dim, k in zip(field.dims, layer, strict=False)
                ]
                yield ", ".join([str(name), *places]), field[layer]


def geotiff_names(dataset: xr.Dataset, name: str) -> list[str]:
    """The file, and for tilted Mercator, which has no GeoTIFF keys, GDAL's side file with the projection."""
    is_tilted = GRID_MAPPING in dataset.variables and "ob_tran" in str(domain_of(dataset).projection.proj())
    return [name, name + ".aux.xml"] if is_tilted else [name]


def write_geotiff(dataset: xr.Dataset, path: Path) -> None:
    """Write the physical zone, north up, with one named band for each field and month."""
    import rasterio

    source = dataset.encoding.get("source", "The dataset")
    domain = domain_of(dataset) if GRID_MAPPING in dataset.variables else None
    proj = domain.projection.proj() if domain else None
    if domain is None or proj is None:
        raise InputError(f"{source} has no map projection that GeoTIFF can describe. Convert it to netCDF.")
    bands = list(_bands(dataset))
    if not 0 < len(bands) <= _MAX_BANDS:
        raise InputError(
            f"{source} has {len(bands)} layers, and GeoTIFF takes 1 to {_MAX_BANDS}. Use --field."
        )
    x, y = map_axes(domain)
    profile = {
        "width": domain.nx,
        "height": domain.ny,
        "count": len(bands),
        "dtype": np.result_type(np.float32, *{field.dtype for _, field in bands}).name,
        "crs": proj[0],
        "transform": rasterio.Affine(
            domain.dx, 0, x[0] - domain.dx / 2, 0, -domain.dy, y[-1] + domain.dy / 2
        ),
        "nodata": np.nan,
    }
    layout = {"interleave": "band", "compress": "deflate", "zlevel": 1, "predictor": 3, "bigtiff": "if_safer"}
    try:
        with rasterio.open(path, "w", driver="GTiff", **profile, **layout) as file:
            for band, (name, field) in enumerate(track(bands, "Writing", len(bands)), 1):
                values = field.variable[: domain.ny, : domain.nx].values[::-1]
                values = np.where(values >= UNDEFINED_FROM, np.nan, values).astype(file.dtypes[0])
                file.write(values, band)
                file.set_band_description(band, name)
                file.set_band_unit(band, field.attrs.get("units", ""))
        # GDAL does not raise if the disk fills while it closes the file, so the end is read back.
        with rasterio.open(path) as file:
            is_whole = (
                np.array_equal(file.read(band), values, equal_nan=True) and file.descriptions[-1] == name
            )
    except rasterio.errors.RasterioIOError:
        is_whole = False
    if not is_whole:
        raise OSError(errno.EIO, f"Cannot write {path.name}")
