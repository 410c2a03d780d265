"""The one description of source data, whatever its format: a plane, which is one map of one file.

A format's reader only says what the file says. ``plane_choice`` then picks the planes and their
months, and ``plane_values`` settles their unit and gaps, in the same way for every format.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine

from pgd.arrays import Booleans, Floats, Singles
from pgd.compiled import kernel
from pgd.errors import InputError
from pgd.sources.crs import from_lat_lon
from pgd.sources.lattice import Window
from pgd.sources.reduced_rows import ReducedRows
from pgd.sources.units import Quantity

UNDATED = 0  # the month of a plane that has none
ANY_NUMBER = (-math.inf, math.inf)

# Marks that files often hold without declaring them. The first is always a gap. The others are gaps
# only where they cannot be data, and so are the highest numbers of an integer type (MODIS's flags).
_CUSTOMARY_GAP = -9999.0
_UNDECLARED_GAPS = (-32768, -32767, 32767, 65535, -99999, -999, 9999)
_FLAGS_AT_TOP = 8
_COMPILED_TYPES = (np.dtype("uint8"), np.dtype("int16"), np.dtype("float32"))


class StoredBytes(NamedTuple):
    """Pixels as a file of bytes holds them. ``values[numbers]`` is what ``read`` would give."""

    numbers: np.ndarray
    values: Singles  # of each of the 256 numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class Plane:
    """One band, time step or GRIB message. It can be pickled, and read by several threads at once."""

    origin: str  # its file and variable, without any password of a URL
    files: Sequence[str]  # all files on which its values depend
    stored: Callable[[Window], np.ndarray]  # the numbers of a window, in the file's order of rows and columns

    # Where its cells lie, counted from the north-west.
    crs: str | None  # WKT; None for plain latitude and longitude
    transform: Affine  # from (column, row) at the cells' edges to the CRS
    shape: tuple[int, int]
    flips: tuple[bool, bool] = (False, False)  # whether the file begins in the south, and in the east
    uneven_axes: tuple[Floats, Floats] | None = None  # y and x of the cells' centres, if their steps vary
    reduced_rows: ReducedRows | None = None  # for a grid with fewer points in the rows near the poles
    filled: Sequence[Window] = ()  # the parts that hold data, if not all of it does
    strip_width: int = 0  # pixels that the file stores together in a row; 0 if it is tiled

    # What it shows.
    variable: str = ""
    description: str = ""  # the file's own words on it, which may name a legend
    band: int = 1  # its number in the file, for the setting ``band``
    level: str = ""  # such as "depth=0.5"; empty if the file has no levels
    step: int = 0  # its place in the order of time
    month: int = UNDATED
    assumption: str = ""  # a sentence, if the month is not stated but follows from the step

    # How stored numbers become values: stored × scale + offset is in ``unit``.
    dtype: np.dtype
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    gaps: tuple[float, ...] = ()  # stored numbers that mean "no data"
    flags: tuple[float, ...] = ()  # stored numbers that are codes: CF's flag_values
    valid: tuple[float, float] = ANY_NUMBER  # stored numbers beyond these are gaps

    # What the run adds.
    quantity: Quantity = Quantity("")  # noqa: RUF009  (it is frozen)
    factor: float = 1.0  # the setting ``factor``, which ``scale`` and ``offset`` then include
    conversion: tuple[float, float] = (1.0, 0.0)  # factor and offset from ``unit`` to the quantity's
    mask: Callable[["Plane", Window], Booleans] | None = None  # which pixels of a window count

    def read(self, window: Window, frame: Window | None = None) -> Singles:
        """The values of a window inside the plane, north first, in the quantity's unit; NaN in the gaps.

        With a ``frame`` around the window, the array has the frame's shape and NaN outside the window.
        """
        if self.reduced_rows is None:
            return self._values(window, frame)
        values = self._values(window._replace(left=0, right=self.reduced_rows.longest))
        values = self.reduced_rows.spread(values, window, nearest=self.quantity.categorical)
        return framed(values, window, frame)

    def read_bytes(self, window: Window) -> StoredBytes | None:
        """A window of a class map, without converting each pixel; None unless it holds plain bytes."""
        if self.dtype != np.uint8 or not self.quantity.categorical or self.mask or self.reduced_rows:
            return None
        numbers = self.numbers(window)
        if numbers.dtype != np.uint8:  # the file has a mask band
            return None
        all_numbers, values = np.arange(256, dtype=np.uint8)[None], np.empty((1, 256), np.float32)
        return StoredBytes(numbers, self._converted(all_numbers, values, np.s_[0:, 0:])[0])

    def numbers(self, window: Window) -> np.ndarray:
        """The stored numbers of a window, north first and west first."""
        (top, bottom, left, right), (height, width) = window, self.shape
        rows = (height - bottom, height - top) if self.flips[0] else (top, bottom)
        columns = (width - right, width - left) if self.flips[1] else (left, right)
        return self.stored(Window(*rows, *columns))[
            :: -1 if self.flips[0] else 1, :: -1 if self.flips[1] else 1
        ]

    def centres(self, window: Window) -> tuple[Floats, Floats]:
        """Latitude and longitude of each stored number of a window."""
        columns, rows = np.meshgrid(
            np.arange(window.left, window.right), np.arange(window.top, window.bottom)
        )
        t = self.transform
        x, y = (
            t.a * (columns + 0.5) + t.b * (rows + 0.5) + t.c,
            t.d * (columns + 0.5) + t.e * (rows + 0.5) + t.f,
        )
        if self.uneven_axes:
            y, x = self.uneven_axes[0][rows], self.uneven_axes[1][columns]
        if self.reduced_rows:
            x = self.reduced_rows.longitudes(rows, columns)
        if self.crs:
            x, y = from_lat_lon(self.crs).transform(x, y, direction="INVERSE")
        return y, x

    def _values(self, window: Window, frame: Window | None = None) -> Singles:
        stored = self.numbers(window)
        if self.mask:  # before the range is checked, since the pixels left out may hold anything
            stored = np.where(self.mask(self, window), stored, np.float32("nan"))
        frame = frame or window
        return self._converted(stored, _empty_frame(window, frame), window.within(frame))

    def _converted(self, stored: np.ndarray, out: Singles, where: tuple[slice, slice]) -> Singles:
        """``out``, with the values of the stored numbers in its part ``where``."""
        if len(self.gaps) > 3:  # the kernel compares with three
            stored = np.where(np.isin(stored, self.gaps), np.float32("nan"), stored)
        stored = np.ascontiguousarray(stored, None if stored.dtype in _COMPILED_TYPES else np.float64)

        factor, shift = self.conversion
        rule = [self.scale * factor, self.offset * factor + shift, *self.quantity.bounds, *self.valid]
        gaps = np.array([*self.gaps, np.nan, np.nan, np.nan])
        if _convert(stored, gaps, np.array(rule), out, int(where[0].start), int(where[1].start)):
            self._drop_undeclared_gaps(stored, out[where])
        return np.clip(out, 0, 1, out=out) if self.quantity.clipped else out

    def _drop_undeclared_gaps(self, stored: np.ndarray, values: Singles) -> None:
        """Turn the customary marks among the impossible values into NaN, and refuse any others."""
        low, high = np.array(self.quantity.bounds, np.float32)
        outside = (values < low) | (values > high)
        marks = stored[outside].astype(float)
        is_gap = np.isin(marks, _UNDECLARED_GAPS) | (np.abs(marks) > 1e19)
        if self.dtype.kind in "iu" and self.offset == 0:
            is_gap |= marks > np.iinfo(self.dtype).max - _FLAGS_AT_TOP
        values[outside] = np.where(is_gap, np.nan, values[outside])
        if not is_gap.all():
            raise self._impossible(stored[~np.isnan(values)], marks[~is_gap])

    def _impossible(self, numbers: np.ndarray, wrong: Floats) -> InputError:
        """The error for stored ``numbers`` of which the ``wrong`` ones give impossible values."""
        ends = np.sort(np.array([numbers.min(), numbers.max()], float) * self.scale + self.offset)
        if self.quantity.unit == "m" and self.dtype.itemsize == 2 and looks_byte_swapped(numbers):
            return InputError(
                f"{self.origin} gives {self.quantity.name} from {ends[0]:.6g} to {ends[1]:.6g}, which is "
                f"impossible. {BYTE_ORDER_REMEDY}"
            )
        marks = np.unique(wrong)
        are_few = marks.size <= _FLAGS_AT_TOP and wrong.size < numbers.size
        return self.quantity.impossible(
            self.origin, ends[0], ends[1], self.unit, marks if are_few else (), self.factor
        )


def framed(values: Singles, window: Window, frame: Window | None) -> Singles:
    """The values of a window, in an array that holds ``frame`` and is NaN around them."""
    if frame is None or frame == window:
        return values
    result = _empty_frame(window, frame)
    result[window.within(frame)] = values
    return result


def _empty_frame(window: Window, frame: Window) -> Singles:
    """An array for ``frame``, with NaN outside the window and no values yet inside it."""
    values, (rows, columns) = np.empty(frame.shape, np.float32), window.within(frame)
    values[: rows.start] = values[rows.stop :] = np.nan
    values[:, : columns.start] = values[:, columns.stop :] = np.nan
    return values


BYTE_ORDER_REMEDY = "Its byte order is likely wrong: correct BYTEORDER in its header, or save it again."


def looks_byte_swapped(numbers: np.ndarray) -> bool:
    """Whether two-byte heights vary far less from pixel to pixel once their bytes are swapped."""
    as_read = numbers.ravel().astype(np.int64)
    swapped = as_read.astype(np.int16).byteswap().astype(np.int64)
    return bool(10 * np.abs(np.diff(swapped)).sum() < np.abs(np.diff(as_read)).sum())


@kernel
def _convert(stored: np.ndarray, gaps: Floats, rule: Floats, out: Singles, top: int, left: int) -> int:
    """Fill ``out`` from a corner on, with NaN in the declared gaps, and count the values that are impossible.

    ``rule`` holds the factor and offset, the bounds of possible values, and the valid stored range.
    """
    gap0, gap1, gap2 = gaps[0], gaps[1], gaps[2]
    factor, offset, low, high = rule[0], rule[1], np.float32(rule[2]), np.float32(rule[3])
    least, most = rule[4], rule[5]
    suspect = 0
    for row in range(stored.shape[0]):
        source, target, count = stored[row], out[top + row, left:], np.int32(0)
        for column in range(source.size):
            x = np.float64(source[column])
            gap = (x == gap0) | (x == gap1) | (x == gap2) | (x == _CUSTOMARY_GAP) | (x < least) | (x > most)
            value = np.float32(np.nan if gap else x * factor + offset)
            count = np.int32(count + ((value < low) | (value > high)))
            target[column] = value
        suspect += int(count)
    return suspect
