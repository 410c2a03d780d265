"""The model grid of a netCDF file: this package's, or any CF file on a projection of the model."""

import math
import warnings
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyproj
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore, StoreBackendEntrypoint

from clim923.formats.cf import GRID_MAPPING, domain_of, map_axes
from clim923.formats.lfi import damaged
from clim923.formats.netcdf_files import reading
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import truncation_of
from pgd.netcdf_lock import NETCDF_LOCK
from pgd.projection import Conformal, LatLon, Projection, wrap_longitude

_AXIS_NAMES = {
    "x": ("projection_x_coordinate", "x", "xx", "easting", "longitude", "lon", "degrees_east"),
    "y": ("projection_y_coordinate", "y", "yy", "northing", "latitude", "lat", "degrees_north"),
}
_MAX_MISFIT = 0.01  # of the mesh; axes in single precision need this much


def open_netcdf(path: Path) -> xr.Dataset:
    """A netCDF file, lazily, with its times left as numbers."""
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}. Check the path.")
    with path.open("rb") as stream:
        start = stream.read(4)
    if not start.startswith((b"CDF", b"\x89HDF")):
        remedy = "Decompress it first." if start.startswith((b"\xfd7z", b"\x1f\x8b")) else "Check the path."
        raise InputError(f"{path} is {'not an FA, LFI or netCDF file' if start else 'empty'}. {remedy}")
    with reading(path):  # This notices a file that is cut short.
        # With our lock, later reads and the closing of the file are safe in any thread too.
        opener: Any = netCDF4.Dataset  # its type does not match the one that xarray declares
        handle = CachingFileManager(opener, str(path.absolute()), mode="r", lock=NETCDF_LOCK)
        store = NetCDF4DataStore(handle, mode="r", lock=NETCDF_LOCK)
        try:
            dataset = xr.open_dataset(
                store, engine=StoreBackendEntrypoint, decode_times=False, decode_timedelta=False
            )
        except ValueError as error:
            store.close()
            raise damaged(path, str(error)) from None
    dataset.encoding["source"] = str(path.absolute())
    return dataset


def on_model_grid(dataset: xr.Dataset) -> tuple[xr.Dataset, Domain]:
    """A dataset of this package in its usual orientation, checked to cover C+I or C+I+E still."""
    domain = domain_of(dataset)
    for name, axis, physical in zip("xy", map_axes(domain, extended=True), domain.shape[::-1], strict=True):
        if name in dataset.indexes and not dataset.indexes[name].is_monotonic_increasing:
            dataset = dataset.sortby(name)
        size = dataset.sizes.get(name, 0)
        tolerance = _MAX_MISFIT * min(domain.dx, domain.dy)
        if size not in (physical, axis.size) or (
            name in dataset.indexes and not np.allclose(dataset[name], axis[:size], 0, tolerance)
        ):
            raise InputError(
                f"{dataset.encoding.get('source', 'The dataset')} no longer has the {name} axis of its "
                f"domain ({domain}). Edit the values only, without cutting or moving the grid."
            )
    places = [name for name in ("lat", "lon", GRID_MAPPING) if name in dataset.data_vars]
    return dataset.set_coords(places).transpose(..., "y", "x"), domain


def netcdf_domain(dataset: xr.Dataset, path: Path) -> Domain:
    """The domain that the file states if its axes still agree with it, or else one fitted to its axes."""
    try:
        return on_model_grid(dataset)[1]
    except InputError:
        pass
    x, y = _axis(dataset, "x", path), _axis(dataset, "y", path)
    crs = _crs(dataset, path)
    if crs is None and not (_is_angle(x) and _is_angle(y)):
        raise InputError(f"{path} has no CF grid mapping, so its projection is unknown. Add one to the file.")
    projection = LatLon() if crs is None else _projection(crs, path)
    columns, rows = (axis.values.astype(float) for axis in (x, y))
    if isinstance(projection, LatLon):
        columns = np.unwrap(columns, period=360)
        return _fitted(projection, np.sort(columns)[None, :], np.sort(rows)[:, None], columns, rows, path)
    assert crs is not None
    scale = 1000 / crs.axis_info[0].unit_conversion_factor if x.attrs.get("units") == "km" else 1
    columns, rows = np.sort(columns) * scale, np.sort(rows) * scale
    probes = np.meshgrid(*(np.linspace(axis[0], axis[-1], 5) for axis in (columns, rows)))
    lon, lat = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(
        probes[0], probes[1]
    )
    with np.errstate(all="ignore"):
        map_x, map_y = projection.forward(lat, wrap_longitude(lon, lon[2, 2]))
    return _fitted(projection, map_x, map_y, columns, rows, path)


def _labels(variable: xr.DataArray) -> set[str]:
    labels = (variable.name, *(variable.attrs.get(key) for key in ("standard_name", "axis", "units")))
    return {str(label).lower() for label in labels}


def _is_angle(axis: xr.DataArray) -> bool:
    return any(label.startswith(("lat", "lon", "degree")) for label in _labels(axis))


def _axis(dataset: xr.Dataset, which: str, path: Path) -> xr.DataArray:
    candidates = [dataset[name] for name, variable in dataset.variables.items() if variable.ndim == 1]
    for label in _AXIS_NAMES[which]:
        for axis in candidates:
            if label in _labels(axis) and axis.size > 1 and axis.dtype.kind in "fiu":
                return axis
    raise InputError(f"{path} has no {which} axis, so its grid is unknown. Give a CF file, or an FA file.")


def _crs(dataset: xr.Dataset, path: Path) -> pyproj.CRS | None:
    for name, variable in dataset.variables.items():
        if not {"grid_mapping_name", "crs_wkt", "spatial_ref"}.isdisjoint(variable.attrs):
            try:
                return pyproj.CRS.from_cf(variable.attrs)
            except (KeyError, ValueError, pyproj.exceptions.CRSError) as error:
                raise InputError(f"{path}: the grid mapping {name} is unusable ({error}). Mend it.") from None
    return None


def _projection(crs: pyproj.CRS, path: Path) -> Projection:
    """The model's projection with the same meridians and parallels, up to a scale."""
    if crs.is_geographic and not crs.is_derived:
        return LatLon()
    with warnings.catch_warnings(action="ignore"):  # pyproj warns that a PROJ string loses the names.
        terms: dict[str, Any] = crs.to_dict()
    kind, lon0 = terms.get("proj"), float(terms.get("lon_0", 0))
    if kind == "merc":
        return Conformal.tangent(0.0, lon0)
    if kind == "stere" and abs(terms.get("lat_0", 0)) == 90:
        return Conformal.tangent(float(terms["lat_0"]), lon0)
    if kind == "lcc":
        first, second = float(terms["lat_1"]), float(terms.get("lat_2", terms["lat_1"]))
        if first != second:
            phi = np.radians([first, second])
            cone = -np.diff(np.log(np.cos(phi)))[0] / np.diff(np.arcsinh(np.tan(phi)))[0]
            first = math.degrees(math.asin(cone))
        return Conformal.tangent(first, lon0)
    raise InputError(
        f"{path} is on the projection '{kind}', which the model does not have. "
        "Give a Lambert conformal, polar stereographic, Mercator or lat-lon grid."
    )


def _fitted(
    projection: Projection, x: Floats, y: Floats, columns: Floats, rows: Floats, path: Path
) -> Domain:
    """The domain through points (x, y) of the model's map, which are evenly spread over the file's axes."""
    x, y = np.broadcast_arrays(x, y)
    middle, mesh = [], []
    for values, axis in ((x, columns), (y.T, rows)):
        first, last = values[:, 0].mean(), values[:, -1].mean()
        step = (last - first) / (axis.size - 1)
        misfit = np.abs(values - np.linspace(first, last, values.shape[1])).max()
        uneven = np.abs(np.sort(axis) - np.linspace(axis.min(), axis.max(), axis.size)).max()
        if not (
            step > 0
            and misfit <= _MAX_MISFIT * step
            and uneven <= _MAX_MISFIT * np.ptp(axis) / (axis.size - 1)
        ):
            raise InputError(
                f"The points of {path} do not form a regular grid on the model's sphere: its axes are "
                "uneven, or it is projected from an ellipsoid. Give --centre, --size and --dx instead."
            )
        middle.append((first + last) / 2)
        mesh.append(float(f"{step:.10g}"))
    lat, lon = (round(float(angle), 10) for angle in projection.inverse(*middle))
    size = columns.size, rows.size
    return Domain(projection, lat, lon, *size, mesh[0], mesh[1], truncation=truncation_of(size, "linear"))
