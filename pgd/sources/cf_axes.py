"""The horizontal and time axes of a labelled array, by the CF conventions or by their usual names."""

import logging
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from pgd.arrays import Floats
from pgd.sources.month_labels import months_in

log = logging.getLogger(__name__)


class Variable(NamedTuple):
    """A variable of a netCDF file or of an xarray object, as far as describing it needs."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    load: Callable[[], np.ndarray]  # all its unpacked values; called only for coordinates

    def text(self, attribute: str) -> str:
        """An attribute in lower case; empty if there is none."""
        return str(self.attrs.get(attribute, "")).strip().lower()


Variables = Mapping[str, Variable]

_NAMES = {
    "y": {"y", "lat", "latitude", "lats", "rlat"},
    "x": {"x", "lon", "long", "longitude", "lons", "rlon"},
}
_DEGREES = {"y": r"degrees?[_ ]?n(orth)?", "x": r"degrees?[_ ]?e(ast)?"}
_STANDARD = {
    "y": {"latitude", "grid_latitude", "projection_y_coordinate"},
    "x": {"longitude", "grid_longitude", "projection_x_coordinate"},
}
_NOT_TIME = re.compile(r"lev|depth|height|layer|class|member|number|plev|year|expver", re.IGNORECASE)
_OFF_CENTRE = 0.05  # of a cell: a coordinate farther than this from the middle of its bounds is a corner
_YEAR = np.arange(1, 13)


def _is_axis(variable: Variable, which: str) -> bool:
    return bool(
        re.fullmatch(_DEGREES[which], variable.text("units"))
        or variable.text("standard_name") in _STANDARD[which]
        or variable.text("axis") == which
        or variable.name.lower() in _NAMES[which]
    )


def horizontal_axes(variables: Variables, variable: Variable) -> tuple[Variable, Variable] | None:
    """The coordinate variables along y and x, if the variable lies on a map."""
    lines = [each for each in variables.values() if len(each.dims) == 1 and each.dims[0] in variable.dims]
    y, x = (next((line for line in lines if _is_axis(line, which)), None) for which in "yx")
    return None if y is None or x is None or y.dims == x.dims else (y, x)


def is_angular(y: Variable) -> bool:
    """Whether the y axis says that it is the true latitude."""
    if y.text("standard_name") == "grid_latitude" or y.name.lower() == "rlat":
        return False
    named = "lat" in y.name.lower() or y.text("standard_name") == "latitude"
    return named or y.text("units").startswith("degree")


def cell_centres(variables: Variables, axis: Variable, in_degrees: bool) -> Floats:
    """The centres of the cells along an axis: its coordinates, unless its CF bounds put them elsewhere."""
    values = _as_doubles(axis.load())
    if (bounds := _bounds(variables, axis)) is None:
        return values
    reach = _as_doubles(bounds) - values[:, None]
    reach = (reach + 180) % 360 - 180 if in_degrees else reach
    shift, width = reach.mean(axis=1), np.abs(reach[:, 1] - reach[:, 0])
    # The median ignores the cells at the poles, which are cut in half. Bounds that do not hold their
    # coordinate are left over from before the axis was moved.
    is_off_centre = np.median(np.abs(shift) - _OFF_CENTRE * width) > 0
    return values + shift if is_off_centre and (np.abs(shift) <= 0.51 * width).all() else values


def _bounds(variables: Variables, axis: Variable) -> np.ndarray | None:
    bounds = variables.get(str(axis.attrs.get("bounds", axis.attrs.get("climatology"))))
    if bounds is None or sorted(bounds.shape) != sorted((*axis.shape, 2)):
        return None
    return (bounds.load() if bounds.dims[: len(axis.dims)] == axis.dims else bounds.load().T).reshape(-1, 2)


def _as_doubles(values: np.ndarray) -> Floats:
    """Coordinates as doubles. Singles go back to the round angles from which they were rounded, if any."""
    doubles = values.astype(float)
    for quantum in (1 / 240, 1 / 1000, 1 / 7200, 1 / 72000) if values.dtype == np.float32 else ():
        exact = np.round(doubles / quantum) * quantum
        is_even = len(exact) > 1 and np.ptp(np.diff(exact, axis=0)) < quantum / 2
        if is_even and np.array_equal(exact.astype(np.float32), values):
            return exact
    return doubles


def may_be_time(variables: Variables, dimension: str) -> bool:
    """Whether a dimension is not known to be vertical, or otherwise to be something other than time."""
    coordinate = variables.get(dimension)
    is_vertical = coordinate and (coordinate.text("axis") == "z" or coordinate.text("positive"))
    return not is_vertical and ("month" in dimension.lower() or not _NOT_TIME.search(dimension))


def is_dated(variable: Variable) -> bool:
    """Whether a variable holds dates, decoded or in CF's units."""
    return variable.dtype.kind == "M" or " since " in variable.text("units")


def months_of(variables: Variables, name: str, origin: str) -> list[int] | None:
    """The calendar month of each value of a coordinate, or None if it tells none."""
    coordinate = variables[name]
    values = coordinate.load()
    values = netCDF4.chartostring(values) if values.dtype.kind == "S" and values.ndim == 2 else values
    values = np.ravel(values)
    bounds = _bounds(variables, coordinate)
    if values.dtype.kind == "M" or (values.size and hasattr(values[0], "month")):
        return _months_of_dates(values, bounds)
    if values.dtype.kind in "OSU":
        labels = [label.decode() if isinstance(label, bytes) else str(label) for label in values]
        return months_in(labels) or months_in([f"month {label}" for label in labels])
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        return None
    if is_dated(coordinate):
        return _months_since(coordinate, values.astype(float), bounds, origin)
    return _numbered_months(coordinate.name, values.astype(float))


def _numbered_months(name: str, values: Floats) -> list[int] | None:
    """Months from plain numbers: 1 to 12, YYYYMMDD, YYYYMM, or years with decimals."""
    if np.isin(values, _YEAR).all() and (
        "month" in name.lower() or (values.size == 12 and not np.array_equal(values, _YEAR))
    ):
        return values.astype(int).tolist()
    for digits in (values // 100, values):
        if ((digits > 100_000) & (digits < 300_000) & np.isin(digits % 100, _YEAR)).all():
            return (digits % 100).astype(int).tolist()
    if values.size > 1 and np.allclose(np.diff(values), 1 / 12, atol=0.01):
        return ((values * 12 + 0.1) % 12 + 1).astype(int).tolist()
    return None


def _months_since(time: Variable, values: Floats, bounds: np.ndarray | None, origin: str) -> list[int] | None:
    """Months from CF's units, such as ``days since 1900-01-01``."""
    units, calendar = time.text("units"), time.text("calendar") or "standard"
    counts_months = np.array_equal(values, _YEAR)
    if since := re.match(r"(month|year)s? since \d+(?:-(\d+))?(?:-(\d+))?", units):
        length, start = (
            12 if since[1] == "year" else 1,
            int(since[2] or 1) - 1 + (int(since[3] or 1) - 1) / 31,
        )
        if bounds is not None:
            values = bounds[:, 0] + np.minimum(np.diff(bounds)[:, 0], 1 / length) / 2
        months = ((start + length * values + 0.01) % 12 + 1).astype(int).tolist()
        if counts_months and bounds is None and months[0] == 2 and origin:
            log.warning(
                "%s counts 1 to 12 in '%s', so its first step is February. If it means January, "
                "set the source's months to [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12].",
                *(origin, units),
            )
        return months
    if counts_months:  # twelve days or hours are no climate: the file numbers its months, whatever its unit
        return None
    if re.search(r"since 0+-", units) and calendar in ("standard", "gregorian"):
        calendar = "proleptic_gregorian"  # the one with a year 0, in which climatologies are often dated
    dates = periods = None
    with suppress(ValueError, OverflowError):
        dates = np.asarray(netCDF4.num2date(values, units, calendar))
        periods = None if bounds is None else np.asarray(netCDF4.num2date(bounds, units, calendar))
    return None if dates is None else _months_of_dates(dates, periods)


def _months_of_dates(dates: np.ndarray, periods: np.ndarray | None) -> list[int] | None:
    """The dates' months, or those of their periods: some models stamp a mean with the end of its month."""
    if dates.dtype.kind == "M":
        if np.isnat(dates).any():
            return None
        dates = dates.astype("datetime64[s]").astype(object)
        periods = None if periods is None else periods.astype("datetime64[s]").astype(object)
    months = [date.month for date in dates]
    if periods is None:
        return months
    within = [(start + min((end - start) / 2, timedelta(days=14))).month for start, end in periods]
    return within if len(set(within)) >= len(set(months)) else months
