"""The planes of a variable with named dimensions and CF attributes, in netCDF or in an xarray object."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyproj

from pgd.errors import InputError
from pgd.sources.cf_axes import (
    Variable,
    Variables,
    cell_centres,
    horizontal_axes,
    is_angular,
    is_dated,
    may_be_time,
    months_of,
)
from pgd.sources.crs import metres_per_unit, source_crs
from pgd.sources.lattice import Window
from pgd.sources.pixel_axes import place_on_axes
from pgd.sources.plane import ANY_NUMBER, UNDATED, Plane
from pgd.sources.plane_choice import MissingVariable, choose_variable
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

# Reads a window of a variable, at a fixed index along each dimension that is not on the map.
Cutter = Callable[[dict[str, int], Window], np.ndarray]

MAX_PLANES = 200_000  # of one variable; a century of days has 36 525
# Planes along these dimensions are averaged. ERA5 keeps its provisional months apart along "expver".
_AVERAGED = ("expver", "year")


def labelled_planes(
    variables: Variables,
    shown: str,
    files: Sequence[str],
    title: str,
    cutter: Callable[[str, tuple[str, str], np.dtype], Cutter],
    spec: SourceSpec,
    quantity: Quantity,
) -> list[Plane]:
    """The planes of the variable that ``spec`` means, among the ``variables`` of the file ``shown``.

    ``cutter`` takes a variable's name, its y and x dimensions and the type of its numbers.
    """
    variable = variables[choose_variable(_maps(variables, shown), spec.variable, shown, quantity.name)]
    origin = f"{shown} ({variable.name})"
    axes = horizontal_axes(variables, variable)
    assert axes is not None
    crs = source_crs(_own_crs(variables, variable, axes[0]), spec.crs, origin, quantity.name)
    y, x = (
        cell_centres(variables, axis, crs is None)
        * (1000.0 / metres_per_unit(crs) if crs and _in_km(axis) else 1)
        for axis in axes
    )
    dimensions = (axes[0].dims[0], axes[1].dims[0])
    shared = place_on_axes(y, x, crs, origin) | value_fields(variable.attrs, _stored_type(variable, quantity))
    cut = cutter(variable.name, dimensions, shared["dtype"])
    words = (str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name", "flag_meanings"))
    shared |= {"origin": origin, "files": files, "variable": variable.name}
    shared["description"] = " ".join([*words, title])
    return [
        Plane(stored=partial(cut, fixed), band=band, **shared, **labels)
        for band, (fixed, labels) in enumerate(_slices(variables, variable, dimensions, origin, spec), 1)
    ]


def cut_window(
    array: Any, dims: Sequence[str], axes: tuple[str, str], fixed: dict[str, int], window: Window
) -> np.ndarray:
    """A window of an array in native byte order, with y and x last. Dimensions not ``fixed`` stay whole."""
    spans = {axes[0]: slice(window.top, window.bottom), axes[1]: slice(window.left, window.right)}
    values = np.asarray(array[tuple(fixed.get(name, spans.get(name, slice(None))) for name in dims)])
    left = [name for name in dims if name not in fixed]
    values = np.moveaxis(values, [left.index(axis) for axis in axes], [-2, -1])
    return values.astype(values.dtype.newbyteorder("="), order="C")


def value_fields(attributes: Mapping[str, Any], dtype: np.dtype) -> dict[str, Any]:
    """The fields of a ``Plane`` that CF's attributes give: its packing, unit and gaps."""
    by_name = {key.lower(): np.ravel(value) for key, value in attributes.items()}

    def numbers(key: str) -> list[float]:
        found = by_name.get(key, np.array([]))
        if found.dtype.kind == "i" and found.itemsize == dtype.itemsize and dtype.kind == "u":
            found = found.astype(dtype)  # classic netCDF stores the attributes of unsigned numbers signed
        return found.astype(float).tolist() if found.dtype.kind in "iuf" else []

    scale, offset = (numbers("scale_factor") or [1.0])[0], (numbers("add_offset") or [0.0])[0]
    ends = numbers("valid_range")
    if len(ends) != 2:
        ends = [
            (numbers(key) or [end])[0]
            for key, end in zip(("valid_min", "valid_max"), ANY_NUMBER, strict=True)
        ]
    is_unpacked = any(by_name[key].dtype.kind == "f" for key in by_name if key.startswith("valid_"))
    if is_unpacked and dtype.kind in "iu" and scale > 0 and (scale, offset) != (1, 0):
        # Half a step more keeps the values that packing rounded outwards.
        ends = [(end - offset) / scale + half for end, half in zip(ends, (-0.5, 0.5), strict=True)]
    return {
        "dtype": dtype,
        "scale": scale,
        "offset": offset,
        "unit": str(attributes.get("units", "")) or None,
        "gaps": (*numbers("_fillvalue"), *numbers("missing_value")),
        "flags": tuple(numbers("flag_values")),
        "valid": tuple(ends) if ends[0] < ends[1] else ANY_NUMBER,
    }


def _maps(variables: Variables, shown: str) -> list[str]:
    """The names of the variables that hold numbers on a map."""
    names = [
        name
        for name, variable in variables.items()
        if name.lower() not in ("lat", "lon", "latitude", "longitude")
        and variable.dtype.kind in "biuf"
        and horizontal_axes(variables, variable)
    ]
    if not names:
        raise MissingVariable(
            f"{shown} has no variable on latitude and longitude axes, or on the x and y of a projection. "
            "Regrid it to such axes, each with a coordinate variable."
        )
    return names


def _own_crs(variables: Variables, variable: Variable, y: Variable) -> str | None:
    if is_angular(y):
        return "EPSG:4326"
    if mapping := variables.get(str(variable.attrs.get("grid_mapping", "spatial_ref")).split(":")[0]):
        return _mapped_crs(dict(mapping.attrs), 1000.0 if _in_km(y) else 1.0)
    if y.name.lower() == "y" and "units" not in y.attrs and np.abs(y.load()).max(initial=0) <= 90:
        # Bare axes named X and Y are degrees only if they are not plain indices.
        return None if np.array_equal(np.sort(y.load()), np.arange(y.shape[0])) else "EPSG:4326"
    return None


def _mapped_crs(mapping: dict[str, Any], axis_metres: float) -> str | None:
    for key in mapping.keys() & {"false_easting", "false_northing"}:  # CF gives them in the axes' unit
        mapping[key] = float(mapping[key]) * axis_metres
    try:
        return pyproj.CRS.from_cf(mapping).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError):
        return next((str(text) for key, text in mapping.items() if key.lower().startswith("proj4")), None)


def _in_km(axis: Variable) -> bool:
    return axis.text("units").startswith(("km", "kilomet"))


def _stored_type(variable: Variable, quantity: Quantity) -> np.dtype:
    dtype = variable.dtype.newbyteorder("=")
    # Classic netCDF has no unsigned byte for class codes above 127.
    if dtype.kind == "b" or (quantity.categorical and dtype == np.int8):
        return np.dtype("uint8")
    is_unsigned = variable.text("_Unsigned") == "true" and dtype.kind == "i"
    return np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype


def _slices(
    variables: Variables, variable: Variable, horizontal: tuple[str, str], origin: str, spec: SourceSpec
) -> list[tuple[dict[str, int], dict[str, Any]]]:
    """For each plane: its index along the dimensions off the map, and its step, month and level."""
    sizes = {name: n for name, n in zip(variable.dims, variable.shape, strict=True) if name not in horizontal}
    if not 0 < (count := np.prod(list(sizes.values()), dtype=float)) <= MAX_PLANES:
        raise InputError(
            f"{origin} holds {count:.0f} maps, and 1 to {MAX_PLANES} can be read. Give its monthly means."
        )
    time, months = _time_axis(variables, sizes, "" if spec.months else origin)
    levels = {
        name: _level_names(variables.get(name), name, size)
        for name, size in sizes.items()
        if size > 1 and name != time and name not in _AVERAGED
    }
    slices = []
    for index in itertools.product(*map(range, sizes.values())):
        fixed = dict(zip(sizes, index, strict=True))
        step, level = fixed.get(time, 0), " ".join(names[fixed[name]] for name, names in levels.items())
        slices.append((fixed, {"step": step, "month": months[step] if months else UNDATED, "level": level}))
    return slices


def _time_axis(variables: Variables, sizes: dict[str, int], origin: str) -> tuple[str, list[int] | None]:
    """The dimension that runs through time, if any, and its months, if it tells them."""
    candidates = sorted((name for name in sizes if may_be_time(variables, name)), key=lambda n: sizes[n] == 1)
    for name in candidates:
        # The dates may also be an auxiliary coordinate, as where a forecast's steps have a valid time.
        along = [key for key, each in variables.items() if each.dims == (name,) and is_dated(each)]
        for key in [name] * (name in variables) + along:
            if (months := months_of(variables, key, origin)) and len(months) == sizes[name]:
                return name, months
        if sizes[name] % 12 == 0 or "time" in name.lower():
            return name, None
    for key in ("valid_time", "time"):
        if key in variables and not variables[key].dims and is_dated(variables[key]):
            return "", months_of(variables, key, origin)
    return "", None


def _level_names(coordinate: Variable | None, dimension: str, size: int) -> list[str]:
    """Names such as ``depth=0.5``. Levels without a coordinate are counted from 1."""
    values = coordinate.load() if coordinate and coordinate.shape == (size,) else np.arange(1, size + 1)
    return [
        f"{dimension}={value:g}" if values.dtype.kind in "iuf" else f"{dimension}={value}" for value in values
    ]
