"""Reading the planes of a netCDF variable, from any thread or process."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np

from pgd.arrays import Singles
from pgd.errors import InputError
from pgd.netcdf_lock import NETCDF_LOCK
from pgd.sources.lattice import Window
from pgd.sources.tile import Decoding

_KEPT_BYTES = 200_000_000  # of one variable's dates within one window


@contextmanager
def opened(path: str) -> Iterator[netCDF4.Dataset]:
    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as dataset:
            dataset.set_auto_maskandscale(False)
            yield dataset
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. It is damaged or cut short; copy it again.") from None


class Stack:
    """The stored numbers of one variable, north first and west first."""

    def __init__(self, path: str, name: str, axes: tuple[str, str], flips: tuple[bool, bool], unpack: bool):
        self.path, self.name, self.unpack = path, name, unpack
        self.axes = axes  # y, x
        self.flips = flips  # stored south first; stored east first
        self._kept: tuple[Window, dict[str, int], np.ndarray] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Stack, (self.path, self.name, self.axes, self.flips, self.unpack)

    def read(self, window: Window, fixed: dict[str, int]) -> np.ndarray:
        """The plane at the ``fixed`` index along each other dimension."""
        kept = self._kept
        if kept is None or kept[0] != window:
            with opened(self.path) as dataset:
                variable = dataset[self.name]
                variable.set_auto_maskandscale(self.unpack)
                sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
                others = {name: size for name, size in sizes.items() if name not in self.axes}
                if not self._is_worth_keeping(variable, window.size * math.prod(others.values())):
                    return self._cut(variable, window, {name: fixed.get(name, 0) for name in others})
                kept = self._kept = window, others, self._cut(variable, window, {})
        return kept[2][tuple(fixed.get(name, 0) for name in kept[1])]

    def _is_worth_keeping(self, variable: netCDF4.Variable, count: int) -> bool:
        """Whether to read all dates at once, rather than open the file and inflate a chunk for each."""
        chunks, size = variable.chunking(), count * variable.dtype.itemsize
        if not isinstance(chunks, list):
            return size <= _KEPT_BYTES // 20
        dates = [n for name, n in zip(variable.dimensions, chunks, strict=True) if name not in self.axes]
        return math.prod(dates) > 1 and size <= _KEPT_BYTES

    def _cut(self, variable: netCDF4.Variable, window: Window, fixed: dict[str, int]) -> np.ndarray:
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        index = {name: fixed.get(name, slice(None)) for name in sizes}
        for axis, start, stop, flip in zip(self.axes, window[::2], window[1::2], self.flips, strict=True):
            index[axis] = slice(sizes[axis] - stop, sizes[axis] - start) if flip else slice(start, stop)
        left = [name for name in sizes if name not in fixed]
        values = np.ma.filled(variable[tuple(index.values())], 0)
        values = np.moveaxis(values, [left.index(axis) for axis in self.axes], [-2, -1])
        values = values[..., :: -1 if self.flips[0] else 1, :: -1 if self.flips[1] else 1]
        return values.astype(values.dtype.newbyteorder("="), order="C")


@dataclass(frozen=True)
class Slice:
    stack: Stack
    fixed: dict[str, int]
    dtype: np.dtype
    valid: tuple[int, int] | None  # stored numbers beyond these are flags
    decoding: Decoding
    land_mask: Stack | None

    def read(self, window: Window) -> Singles:
        stored = self.stack.read(window, self.fixed).view(self.dtype)
        wanted = self.land_mask.read(window, self.fixed) >= 0.5 if self.land_mask else True
        if self.valid:
            wanted = wanted & (stored >= self.valid[0]) & (stored <= self.valid[1])
        if not np.all(wanted):
            stored = np.where(wanted, stored, np.nan).astype(np.result_type(stored, np.float32))
        return self.decoding(stored)
