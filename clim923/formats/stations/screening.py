"""Observed values in SI units, with gap marks and gross errors taken out."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clim923.formats.stations.columns import Observed
from clim923.formats.surface_units import conversion
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError

log = logging.getLogger(__name__)

GAP_MARK, GROSS_ERROR = 1, 2  # why a value was taken out; 0 if it was not

_MARKS = (-99.0, -99.9, -999.0, -999.9, -9999.0, -9999.9, -99999.0, -32768.0, -32767.0)
_MARKS_ABOVE = (99.9, 999.0, 999.9, 9999.0, 9999.9, 99999.0, 32767.0)
_STRONGEST_WIND = 50.0  # m/s; a mark such as 99.9 is within the limits, but no likely wind
_ROUND_OFF = 1e-6  # of the limits' range, since 100 % may be stored in single precision
_LAND_HEIGHTS = (-450.0, 8900.0)  # m, from the Dead Sea to Everest
# By SI unit: the units in which values that are out of range are most often meant.
_LIKELY_UNITS = {
    "K": {"degC": "°C", "K": "K", "degF": "°F"},
    "1": {"%": "per cent"},
}


@dataclass(frozen=True)
class RawColumn:
    """Values as a file has them. ``place`` names the cell at an index, for messages."""

    values: Floats
    name: str
    unit: str
    source: str
    place: Callable[[int], str]


def screened(column: RawColumn, variable: Observed) -> tuple[Floats, NDArray[np.int8]]:
    """The values in SI units with NaN for those taken out, and the reason for each of those.

    If most values are out of range but would suit another unit, the unit is wrong, and that is an error.
    """
    values = _converted(column, _unit_of(column, variable), variable.unit)
    outside = _outside(values, variable)
    unlikely = outside | (np.abs(values) > _STRONGEST_WIND) if variable.unit == "m s-1" else outside
    marked = _is_mark(column.values) & unlikely
    gross = outside & ~marked
    reported = ~np.isnan(values) & ~marked
    if 2 * gross.sum() > reported.sum():
        _refuse_wrong_unit(column, variable, reported, int(gross.argmax()))
    reasons = (GAP_MARK * marked + GROSS_ERROR * gross).astype(np.int8)
    return np.where(reasons > 0, np.nan, values), reasons


def station_heights(column: RawColumn) -> Floats:
    """Heights (m), with NaN for gap marks and for heights that no land has."""
    heights = _converted(column, column.unit, "m")
    gaps = (_is_mark(column.values) & (column.values < 0)) | (column.values >= 9999)
    return np.where(gaps | (heights < _LAND_HEIGHTS[0]) | (heights > _LAND_HEIGHTS[1]), np.nan, heights)


def station_places(lat: RawColumn, lon: RawColumn) -> tuple[Floats, Floats]:
    """Latitudes and longitudes, NaN where either is a gap. A longitude of −99° is a real one."""
    gaps = np.isnan(lat.values) | np.isnan(lon.values)
    limits = ((lat, 90), (lon, 360))
    for column, limit in limits:
        gaps |= _is_mark(column.values) & (np.abs(column.values) > limit)
    for column, limit in limits:
        if (wrong := (np.abs(column.values) > limit) & ~gaps).any():
            raise InputError(
                f"{column.place(int(wrong.argmax()))}: {column.values[wrong][0]:g} is beyond ±{limit}°. "
                "Give degrees, and check that lat and lon are not swapped."
            )
    return np.where(gaps, np.nan, lat.values), np.where(gaps, np.nan, lon.values)


def _is_mark(values: Floats) -> Booleans:
    with np.errstate(over="ignore"):
        singles = values.astype(np.float32)  # a mark may have been stored in single precision
    return np.isin(singles, np.array(_MARKS + _MARKS_ABOVE, np.float32)) | (np.abs(values) >= 1e19)


def _outside(values: Floats, variable: Observed) -> Booleans:
    low, high = variable.limits
    slack = _ROUND_OFF * (high - low)
    return (values < low - slack) | (values > high + slack)


def _unit_of(column: RawColumn, variable: Observed) -> str:
    """The declared unit. Without one, humidity under a name of harp's or HARMONIE's is in per cent.

    Our own rh2m is a fraction and differs from harp's RH2m only in letter case, so there the values decide.
    """
    if variable.unit != "1":
        return column.unit
    values = column.values[(column.values >= 0) & ~_is_mark(column.values)]
    fractions = values.size > 0 and np.median(values) <= 1.0
    if fractions and values.size > 1 and values.max() <= 1.2 and conversion(column.unit, "1") == (0.01, 0.0):
        raise InputError(
            f"{column.source}: '{column.name}' is marked '{column.unit}', but its values are all near or "
            "below 1. If they are fractions, give the unit as 1."
        )
    return column.unit or ("1" if fractions or column.name in variable.own_names else "%")


def _converted(column: RawColumn, declared: str, unit: str) -> Floats:
    if (change := conversion(declared, unit)) is None:
        log.warning(
            "%s: %s is marked '%s', no known unit for it, and is read as %s. If that is wrong, convert it.",
            *(column.source, column.name, declared, unit),
        )
    factor, offset = change or (1.0, 0.0)
    return column.values * factor + offset


def _refuse_wrong_unit(column: RawColumn, variable: Observed, reported: Booleans, first: int) -> None:
    for unit, words in _LIKELY_UNITS.get(variable.unit, {}).items():
        if _outside(_converted(column, unit, variable.unit)[reported], variable).mean() < 0.5:
            raise InputError(
                f"{column.place(first)}: {column.values[first]:g}, like most values there, is impossible for "
                f"the {variable.long_name} in the unit {column.unit or variable.unit}. If they are in "
                f"{words}, declare that unit, as in the heading '{column.name} [{unit}]'."
            )
