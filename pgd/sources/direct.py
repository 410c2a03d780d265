"""SURFEX's maps of type DIRECT: a text header ``name.hdr``, and rows of raw numbers in ``name.dir``."""

import dataclasses
import logging
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Booleans, Floats, Integers
from pgd.compiled import kernel
from pgd.errors import InputError, suggestion
from pgd.sources.lattice import Lattice, Window
from pgd.text import read_text

log = logging.getLogger(__name__)

Values = NDArray[np.floating]
Plausible = Callable[[Floats], Booleans]

_REQUIRED = ("north", "south", "west", "east", "rows", "cols", "recordtype")
_KEYS = (*_REQUIRED, "nodata", "fact", "compress")
_ZEROS_FROM = 4000  # in a compressed map, a larger word stands for a run of zeros
_SAMPLE_PIXELS = 1 << 20
_MAX_SIDE = 10_000_000


@dataclass(frozen=True)
class DirectMap:
    """A ``Grid`` of the stored numbers, yet to be divided by ``divisor``. Only the rows read are mapped."""

    path: Path
    lattice: Lattice
    shape: tuple[int, int]
    dtype: np.dtype
    nodata: float
    divisor: float
    row_starts: Integers | None = dataclasses.field(default=None, repr=False)  # bytes, if compressed

    @property
    def boxes(self) -> Floats:
        return np.array([self.lattice.box(Window(0, self.shape[0], 0, self.shape[1]))])

    @property
    def strip_width(self) -> int:
        return 0 if self.row_starts is None else self.shape[1]

    def read(self, window: Window) -> Values:
        """Singles if they hold the stored numbers exactly, else doubles; NaN in gaps and outside the map."""
        values = np.full(window.shape, np.nan, np.result_type(self.dtype, np.float32).newbyteorder("="))
        turn = self.lattice.turn
        for shift in range((window.left - self.shape[1]) // turn * turn, window.right, turn):
            part = window.overlap(Window(0, self.shape[0], shift, shift + self.shape[1]))
            if part.size:
                values[part.within(window)] = self.stored(part.moved(0, -shift))
        values[values == values.dtype.type(self.nodata)] = np.nan
        return values

    def stored(self, window: Window) -> np.ndarray:
        """The numbers of a window inside the map, as they are in the file."""
        if self.row_starts is not None:
            return self._expanded(window)
        offset = window.top * self.shape[1] * self.dtype.itemsize
        rows = np.memmap(self.path, self.dtype, "r", offset, (window.shape[0], self.shape[1]))
        return np.asarray(rows[:, window.left : window.right])

    def _expanded(self, window: Window) -> np.ndarray:
        assert self.row_starts is not None
        starts = self.row_starts[window.top : window.bottom + 1]
        words = np.fromfile(self.path, "<u2", int(starts[-1] - starts[0]) // 2, offset=int(starts[0]))
        pixels = np.zeros(window.shape, np.int16)
        lengths = _expand(words.astype(np.uint16, copy=False), (starts - starts[0]) // 2, window.left, pixels)
        if (too_long := np.flatnonzero(lengths > self.shape[1] + _ZEROS_FROM)).size:
            row = window.top + int(too_long[0]) + 1
            raise InputError(f"{self.path} is damaged: row {row} is too long. Copy it again.")
        return pixels


@kernel
def _expand(words: Integers, starts: Integers, left: int, pixels: Integers) -> Integers:
    """Put the pixels of some compressed rows, from the column ``left`` on, and return the rows' lengths."""
    lengths = np.zeros(pixels.shape[0], np.int64)
    for row in range(pixels.shape[0]):
        column = -left
        for word in words[starts[row] : starts[row + 1]]:
            if word >= _ZEROS_FROM:
                column += int(word) - _ZEROS_FROM
                continue
            if 0 <= column < pixels.shape[1] and word % 100:  # a type without a value is a gap too
                pixels[row, column] = word
            column += 1
        lengths[row] = column + left
    return lengths


def open_direct(header: Path, plausible: Plausible) -> DirectMap:
    """Check a map and find its byte order, which it does not record, from what values are ``plausible``."""
    entries = _entries(header)

    def number(key: str, default: float = math.nan) -> float:
        return _number(header, key, entries[key]) if key in entries else default

    north, south, west, east, rows, columns = map(number, _REQUIRED[:6])
    whole = all(1 <= count <= _MAX_SIDE and count == int(count) for count in (rows, columns))
    if not (
        whole and -92 <= south < north <= 92 and max(abs(west), abs(east)) <= 720 and number("fact", 1) > 0
    ):
        raise InputError(
            f"{header} is impossible. It needs whole positive rows and cols, north above south, "
            "degrees, and a positive fact."
        )
    width = (east - west) % 360
    lattice = Lattice(north, west, (north - south) / rows, (width if width > 1e-9 else 360.0) / columns)
    dtype, shape = _record_type(header, entries["recordtype"]), (int(rows), int(columns))
    grid = DirectMap(
        header.absolute().with_suffix(".dir"), lattice, shape, dtype, number("nodata"), number("fact", 1)
    )
    if not grid.path.is_file():
        raise InputError(f"{grid.path} does not exist. Put it beside {header.name}, unpacked.")
    size, expected = grid.path.stat().st_size, shape[0] * shape[1] * dtype.itemsize
    if number("compress", 0):
        if dtype.kind != "i" or dtype.itemsize != 2:
            raise InputError(f"{header} is compressed, which needs the recordtype 'integer 16'. Correct it.")
        counts = np.fromfile(grid.path, "<u4", min(shape[0], size // 4)).astype(np.int64)
        starts = 4 * shape[0] + 2 * np.append(0, np.cumsum(counts))
        grid, expected = dataclasses.replace(grid, row_starts=starts), int(starts[-1])
    if size < expected or (size > 1.01 * expected + 4096 and grid.row_starts is None):
        raise InputError(
            f"{grid.path} has {size} bytes where its header needs {expected}. "
            "Copy it again, or correct rows, cols and recordtype (whose size is in bits)."
        )
    return grid if dtype.itemsize == 1 or grid.row_starts is not None else _in_byte_order(grid, plausible)


def _entries(header: Path) -> dict[str, str]:
    entries = {}
    for number, line in enumerate(read_text(header).lower().splitlines()):
        key, colon, value = (part.strip() for part in line.partition(":"))
        key = "nodata" if key == "cutvalue" else key
        if key in _KEYS and colon and (number or key != "nodata" or value.lstrip("+-")[:1].isdigit()):
            if key in entries and number > 1:
                raise InputError(f"{header} gives {key} twice. Keep one of them.")
            entries[key] = value
        elif number and colon and len(entries) < len(_REQUIRED) and " " not in key:
            raise InputError(f"{header} has the unknown key '{key[:40]}'. {suggestion(key, _KEYS)}")
    if missing := [key for key in _REQUIRED if key not in entries]:
        raise InputError(
            f"{header} lacks {', '.join(missing)}. Add a line such as '{missing[0]}: …' for each."
        )
    return entries


def _number(header: Path, key: str, text: str) -> float:
    """The number of a header line. A bound may end in N, E, S or W, of which S and W negate it."""
    found = re.fullmatch(
        r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d{1,3})?|nan)\s*([nesw]?)", text.replace(",", ".")
    )
    if not found:
        raise InputError(f"{header}: {key} is '{text[:40]}'. Give a number.")
    return float(found[1].replace("d", "e")) * (-1 if found[2] in ("s", "w") else 1)


def _record_type(header: Path, text: str) -> np.dtype:
    """The type of the pixels. SURFEX looks only for single characters, and takes the size as bits."""
    size = next((size for digit, size in (("4", 8), ("3", 4), ("1", 2)) if digit in text), 1)
    if "n" in text:
        return np.dtype({1: "u1", 2: "<i2", 4: ">i4", 8: ">i8"}[size])
    if size < 4:
        raise InputError(
            f"{header}: recordtype is '{text[:40]}'. Give integer 8, 16, 32 or 64, or real 32 or 64."
        )
    return np.dtype(f"<f{size}")


def _in_byte_order(grid: DirectMap, plausible: Plausible) -> DirectMap:
    """The map in the byte order that gives fewer impossible values, or else the smoother map."""
    swapped = dataclasses.replace(grid, dtype=grid.dtype.newbyteorder())
    rows, columns = grid.shape
    stride = max(1, rows * columns // _SAMPLE_PIXELS)
    for first in range(min(stride, rows)):  # goes on only while the rows read the same both ways
        sample = np.concatenate(
            [grid.stored(Window(r, r + 1, 0, columns)) for r in range(first, rows, stride)]
        )
        sample = sample.astype(grid.dtype)
        if sample.tobytes() != sample.byteswap().tobytes():
            break
    scores = [_oddness(sample.view(each.dtype), each, plausible) for each in (grid, swapped)]
    if scores[0] <= scores[1]:
        return grid
    if not _surfex_would_swap(sample, grid):
        log.warning(
            "SURFEX may read %s in the wrong byte order; here it is read in the right one.", grid.path
        )
    return swapped


def _oddness(sample: np.ndarray, grid: DirectMap, plausible: Plausible) -> tuple[int, float]:
    with np.errstate(all="ignore"):
        values = sample.astype(float)
        values = values[
            values != (float(sample.dtype.type(grid.nodata)) if sample.dtype.kind == "f" else grid.nodata)
        ]
        sound = plausible(values / grid.divisor) & ((values == 0) | (abs(values) > 1e-30))
        return int(np.count_nonzero(~sound)), float(abs(np.diff(values[sound])).sum())


def _surfex_would_swap(sample: np.ndarray, grid: DirectMap) -> bool:
    with np.errstate(all="ignore"):
        size = abs(sample.astype(float))
    if grid.dtype.kind == "f":
        return bool(((size > 1e20) | ((size > 0) & (size < 1e-50))).any())
    return grid.dtype.itemsize == 2 and bool(((sample > 100) & (sample != grid.nodata)).any())
