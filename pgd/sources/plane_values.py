"""The unit, packing and gaps of planes: what their file says, overruled by the settings and checked."""

import logging
import math
from dataclasses import replace

import numpy as np

from pgd.arrays import Floats
from pgd.errors import InputError
from pgd.sources.lattice import Window
from pgd.sources.plane import ANY_NUMBER, Plane
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity, is_per_cent

log = logging.getLogger(__name__)

_SAMPLED_PLANES = 12
_SAMPLED_WHOLE = 2_000_000  # pixels; of a larger plane, nine squares are read
_SQUARE = 128  # pixels a side
_MOST_FLAGS = 16  # more distinct numbers than this beyond a valid range are data
_FULL_FRACTION = 1.02  # packing and regridding overshoot 1 a little


def interpreted(planes: list[Plane], spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The planes of one variable of one file, ready to give values of the quantity."""
    first = planes[0]
    _refuse_snow_thickness(first, spec, quantity)
    if spec.scale is not None and spec.offset is None and first.scale not in (1, spec.scale):
        log.warning(
            "sources.%s.scale takes the place of the scale %.6g with which %s is packed. To multiply the "
            "unpacked values, set factor instead. To repack them on purpose, set offset too.",
            *(quantity.name, first.scale, first.origin),
        )
    conversions = {
        unit: quantity.conversion(unit, first.origin, stated=bool(spec.units))
        for unit in dict.fromkeys(spec.units or plane.unit for plane in planes)
    }
    planes = [_as_stated(plane, spec, quantity, conversions[spec.units or plane.unit]) for plane in planes]
    if spec.valid_range is None and _is_left_over(planes):
        planes = [replace(plane, valid=ANY_NUMBER) for plane in planes]
    return planes


def _refuse_snow_thickness(plane: Plane, spec: SourceSpec, quantity: Quantity) -> None:
    is_thickness = plane.variable == "sde" or "surface_snow_thickness" in plane.description
    if quantity.name == "snow" and is_thickness and not (spec.units or spec.scale or spec.factor):
        raise InputError(
            f"{plane.origin} is the thickness of the snow, not its water equivalent. Choose that variable "
            "(sd in ERA5-Land), or set sources.snow.factor to the snow's density over that of water, "
            "such as 0.25."
        )


def _as_stated(plane: Plane, spec: SourceSpec, quantity: Quantity, conversion: tuple[float, float]) -> Plane:
    scale = plane.scale if spec.scale is None else spec.scale
    offset = plane.offset if spec.offset is None else spec.offset
    factor = 1.0 if spec.factor is None else spec.factor
    unit = spec.units or plane.unit

    marks = [] if spec.nodata is None else list(np.ravel(spec.nodata))
    marks += [gap for gap in plane.gaps if gap or not quantity.zero_is_value]
    if not (quantity.categorical or {0, 1} <= set(plane.flags)):  # else the flags are the map's classes
        marks += plane.flags
    if offset == 0:  # else the numbers are packed, and any of them may be data
        marks += [*quantity.marks, *[0.0] * quantity.zero_is_gap]
    low, high = _as_stored(spec.valid_range or plane.valid, plane.dtype)
    return replace(
        plane,
        scale=scale * factor,
        offset=offset * factor,
        factor=factor,
        unit=unit,
        gaps=tuple(dict.fromkeys(mark for mark in _as_stored(marks, plane.dtype) if not math.isnan(mark))),
        valid=(low, high),
        quantity=quantity.given_in(unit),
        conversion=conversion,
    )


def _as_stored(numbers: list[float] | tuple[float, ...], dtype: np.dtype) -> list[float]:
    """The numbers, rounded as a file of this type rounds them, so that they equal the stored ones."""
    with np.errstate(over="ignore"):
        return [float(dtype.type(number) if dtype.kind == "f" else number) for number in numbers]


def _is_left_over(planes: list[Plane]) -> bool:
    """Whether the valid range dates from before a change of unit, so that it would cut off data.

    Tools keep the attribute when they convert the values, which they then store as floating point
    or pack anew. A whole range on whole numbers is therefore trusted.
    """
    low, high = planes[0].valid
    is_whole = planes[0].dtype.kind in "iu" and not any(math.isfinite(end) and end % 1 for end in (low, high))
    if (low, high) == ANY_NUMBER or is_whole:
        return False
    numbers = np.concatenate([_sampled_numbers(plane) for plane in _some(planes)])
    beyond = (numbers < low) | (numbers > high)
    return bool(beyond.all() or np.unique(numbers[beyond]).size > _MOST_FLAGS)


def with_true_unit(planes: list[Plane], spec: SourceSpec, quantity: Quantity, origin: str) -> list[Plane]:
    """The planes of a whole source, read as fractions if they say per cent but all lie within 0 and 1.

    NOAA's sea ice is labelled so. A unit that the settings state is obeyed, but with a warning.
    """
    labelled = [plane for plane in planes if is_per_cent(plane.unit)]
    if not labelled or quantity.unit not in ("1", "%"):
        return planes
    largest = 0.0
    for plane in _some(labelled):
        numbers = _sampled_numbers(plane)
        values = (
            numbers[(numbers >= plane.valid[0]) & (numbers <= plane.valid[1])] * plane.scale + plane.offset
        )
        largest = max(largest, values[values <= 100 * _FULL_FRACTION].max(initial=0.0))  # others are marks
        if largest > _FULL_FRACTION:
            return planes
    if largest < 1e-3:  # zeros mean the same in both units
        return planes
    key = f"sources.{quantity.name}"
    found = f"{origin} gives {quantity.name} in the unit per cent, but no value is above {largest:.3g}"
    if spec.units:
        log.warning("%s. If they are fractions, set %s.units to '1'.", found, key)
        return planes
    log.warning(
        "%s: they are taken as fractions. Set %s.units to '1' to confirm that, or to '%%' if they are not.",
        *(found, key),
    )
    conversion = quantity.conversion("1", origin, stated=True)
    return [replace(p, unit="1", conversion=conversion) if is_per_cent(p.unit) else p for p in planes]


def with_open_water(planes: list[Plane], quantity: Quantity) -> list[Plane]:
    """The planes of a whole source. If it is sea ice that holds no zeros, its voids are the open water.

    A mean over the years must then count them as 0, or one icy year would stand for all.
    """
    if not (quantity.at_sea and quantity.unit == "1") or len(planes) == len({p.month for p in planes}):
        return planes
    for plane in _some(planes):
        if (np.abs(_sampled_numbers(plane) * plane.scale + plane.offset) < 1e-4).any():
            return planes
    return [replace(plane, quantity=replace(plane.quantity, void_is_zero=True)) for plane in planes]


def _some(planes: list[Plane]) -> list[Plane]:
    """At most twelve planes, spread over the months."""
    by_month = sorted(planes, key=lambda plane: plane.month)
    return by_month[:: math.ceil(len(planes) / _SAMPLED_PLANES)]


def _sampled_numbers(plane: Plane) -> Floats:
    """The stored numbers of all of a small plane, or of parts of a large one, without its marked gaps."""
    height, width = plane.shape
    whole = Window(0, height, 0, plane.reduced_rows.longest if plane.reduced_rows else width)
    squares = [
        Window(0, _SQUARE, 0, _SQUARE).moved(height * row // 6, width * column // 6).overlap(whole)
        for row in (1, 3, 5)
        for column in (1, 3, 5)
    ]
    windows = [whole] if whole.size <= _SAMPLED_WHOLE else squares
    numbers = np.concatenate([plane.numbers(window).ravel() for window in windows]).astype(float)
    return numbers[np.isfinite(numbers) & ~np.isin(numbers, plane.gaps)]
