"""What a file, or a folder of clim files, says at one place."""

import calendar
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clim923.formats.any_file import Source, files_in, gridded, source_name
from clim923.formats.field_grid import Grid
from clim923.formats.surfex.pgd_reader import is_pgd, read_surfex
from clim923.reports.locating import indices_of
from clim923.reports.spectral_orography import open_with_orography
from clim923.reports.text_table import aligned, printable
from pgd.constants import EARTH_RADIUS
from pgd.domain import place
from pgd.errors import InputError
from pgd.progress import track
from pgd.projection import unit_vectors, wrap_longitude
from steps.fields import FIELDS, SurfaceType
from steps.surfex_conventions import defined

# SURFEX's files state no units that can be relied on. These are the known ones, by the field's name.
_SURFEX_UNITS = {
    r"(AVG_)?ZS|SSO_STDEV|Z0REL|BATHY|WATER_DEPTH|D_H_TREE.*": "m",
    r"SSO_DIR": "degree",
    r"COVER\d+|FRAC_\w+|CLAY|SAND|SSO_ANIS|D_(LAI|A[NV][VS]).*": "1",
    r"SOC_\w+": "kg m-2",
}
_CLASS_NAMES = {
    "land_sea_mask": {0: "water", 1: "land"},
    "surface_type": {int(kind): kind.name.lower().replace("_", " ") for kind in SurfaceType},
}


def values_at(source: Source, lat: float, lon: float) -> xr.Dataset:
    """Every field in the cell that holds a place, with the cell's indices, centre and distance."""
    if not (abs(lat) <= 90 and abs(lon) <= 360):
        raise InputError(
            f"--at {lat:g} {lon:g} is no place. Give the latitude, then the longitude, in degrees."
        )
    dataset = open_with_orography(source)
    grid = Grid.of(dataset)
    i, j = _cell(grid, lat, lon, source_name(source))
    fields = gridded(dataset)
    values = {
        name: _read(field.variable.isel(x=i, y=j))
        for name, field in track(fields.items(), "Reading", len(fields))
    }
    if not isinstance(source, xr.Dataset) and is_pgd(path := files_in(Path(source))[0]):
        values |= _surfex_values(path, i, j, skipped=set(values))
    cell_lat, cell_lon = (float(angle) for angle in grid.to_lat_lon(i, j))
    chord = np.linalg.norm(
        np.diff(unit_vectors(np.array([lat, cell_lat]), np.array([lon, cell_lon])), axis=0)
    )
    coords: dict[Any, Any] = {
        name: axis.variable
        for name, axis in dataset.coords.items()
        if name in ("month", "time", *dataset.dims)
    }
    coords = {name: axis for name, axis in coords.items() if name not in ("x", "y")} | {
        "i": ((), i, {"long_name": "column, from 0 in the west"}),
        "j": ((), j, {"long_name": "row, from 0 in the south"}),
        "lat": ((), cell_lat, {"units": "degrees_north"}),
        "lon": ((), float(wrap_longitude(cell_lon)), {"units": "degrees_east"}),
        "distance": ((), 2 * EARTH_RADIUS * np.arcsin(chord / 2), {"units": "m"}),
    }
    return xr.Dataset(values, coords, {"file": source_name(source), "place": place(lat, lon, 7)})


def _cell(grid: Grid, lat: float, lon: float, source: str) -> tuple[int, int]:
    def holding(lat: float, lon: float) -> tuple[int, int] | None:
        i, j = np.floor(np.add(indices_of(grid, lat, lon), 0.5))
        return (int(i), int(j)) if 0 <= i < grid.shape[1] and 0 <= j < grid.shape[0] else None

    if cell := holding(lat, lon):
        return cell
    is_swapped = abs(lon) <= 90 and holding(lon, lat)
    remedy = f"The latitude comes first: --at {lon:g} {lat:g}." if is_swapped else "Give a place within it."
    raise InputError(f"{place(lat, lon, 6)} lies outside the grid of {source} ({grid}). {remedy}")


def _read(point: xr.Variable) -> xr.Variable:
    """The values, NaN where undefined. One field that cannot be decoded does not hide the others."""
    attributes = {key: point.attrs[key] for key in ("long_name", "units", "fa_name") if key in point.attrs}
    try:
        return xr.Variable(point.dims, defined(point.values.astype(float)), attributes)
    except (InputError, RuntimeError) as error:  # the latter from a damaged netCDF variable
        problem = point.attrs.get("unreadable", str(error))
        return xr.Variable(point.dims, np.full(point.shape, np.nan), attributes | {"problem": problem})


def _surfex_values(path: Path, i: int, j: int, skipped: set[str]) -> dict[str, xr.Variable]:
    """The other fields of a PGD file, such as its covers, under SURFEX's names and in its units."""
    file, values = read_surfex(path), {}
    for name in (name for name in file.names if name not in skipped):
        try:
            values[name] = xr.Variable((), file.field(name)[j, i], {"units": _surfex_unit(name)})
        except InputError as error:
            values[name] = xr.Variable((), np.nan, {"problem": str(error)})
    return values


def _surfex_unit(name: str) -> str:
    return next((unit for pattern, unit in _SURFEX_UNITS.items() if re.fullmatch(pattern, name)), "")


def point_text(point: xr.Dataset) -> str:
    """The result of ``values_at`` as the command prints it: constants first, then a table for each axis."""
    centre = place(point["lat"].item(), point["lon"].item(), 6)
    lines = [
        f"file   {point.attrs['file']}",
        f"place  {point.attrs['place']}",
        f"cell   i={point['i'].item()} j={point['j'].item()}, counted from 0 at the south-west corner",
        f"       Its centre is at {centre}, {point['distance'].item() / 1000:.2f} km from the place.",
    ]
    lines += [f"{axis:<6} {_label(axis, point[axis].values[()])}" for axis in _single_steps(point)]
    for axes in dict.fromkeys(sorted((field.dims for field in point.values()), key=len)):
        rows = list(_rows(point, axes))
        lines += ["", *aligned(rows, right=range(2, len(rows[0]) - 1))]
    return "\n".join(map(printable, lines))


def _single_steps(point: xr.Dataset) -> list[str]:
    return [axis for axis in ("month", "time") if axis in point.coords and not point[axis].ndim][:1]


def _rows(point: xr.Dataset, axes: tuple[Any, ...]) -> Iterator[list[str]]:
    steps = np.ndindex(*(point.sizes[axis] for axis in axes))
    headings = [
        " ".join(_label(a, point[a].values[k]) for a, k in zip(axes, at, strict=True)) for at in steps
    ]
    yield ["field", "unit", *(heading or "value" for heading in headings), ""]
    digits = 5 if len(headings) > 4 else 6
    for name, field in point.items():
        if field.dims == axes:
            cells = [_number(str(name), value, digits) for value in field.values.flat]
            meaning = _CLASS_NAMES.get(str(name), {}).get(
                round(float(np.nan_to_num(field.values.flat[0]))), ""
            )
            yield [str(name), field.attrs.get("units", ""), *cells, field.attrs.get("problem", meaning)]


def _number(name: str, value: float, digits: int) -> str:
    """A value as text. What 24-bit packing has made of a zero is shown as zero."""
    known = FIELDS.get(name)
    noise = 1e-7 * max(map(abs, known.bounds)) if known and known.packed else 0.0
    return "–" if np.isnan(value) else "0" if abs(value) <= noise else f"{value:.{digits}g}"


def _label(axis: Any, value: Any) -> str:
    if axis == "month" and value in range(1, 13):
        return calendar.month_abbr[int(value)]
    return np.datetime_as_string(value, "m") if isinstance(value, np.datetime64) else f"{axis} {value}"
