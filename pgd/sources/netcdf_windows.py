"""Reading the stored numbers of a netCDF variable, from any thread or process."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import netCDF4
import numpy as np

from pgd.errors import InputError
from pgd.netcdf_lock import NETCDF_LOCK
from pgd.sources.cf_variables import cut_window
from pgd.sources.lattice import Window
from pgd.sources.local_copies import original_name

_KEPT_BYTES = 200_000_000  # of one variable's dates within one window
_SMALL_BYTES = 2_000_000  # A variable of this size is read whole, since opening its file again costs more.
_STILL_OPEN: dict[str, netCDF4.Dataset] = {}


@contextmanager
def opened(path: str, keep: bool = False) -> Iterator[netCDF4.Dataset]:
    """The file, which gives stored numbers. With ``keep`` it stays open for all later uses."""
    try:
        with NETCDF_LOCK:
            if keep and path not in _STILL_OPEN:
                _STILL_OPEN[path] = netCDF4.Dataset(path)
            with nullcontext(_STILL_OPEN[path]) if path in _STILL_OPEN else netCDF4.Dataset(path) as dataset:
                dataset.set_auto_maskandscale(False)
                yield dataset
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {original_name(path)}: {cause}. It is damaged or cut short; copy it again."
        ) from None


class StoredVariable:
    """Cuts windows out of one variable. ``axes`` are the names of its y and x dimensions."""

    def __init__(self, path: str, name: str, axes: tuple[str, str], dtype: np.dtype) -> None:
        self.path, self.name, self.axes, self.dtype = path, name, axes, dtype
        self._kept: tuple[Window, list[str], np.ndarray] | None = None  # all dates of the latest window

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredVariable, (self.path, self.name, self.axes, self.dtype)

    def __call__(self, fixed: dict[str, int], window: Window) -> np.ndarray:
        """The window at the ``fixed`` index along each other dimension."""
        kept = self._kept
        if kept is None or kept[0].overlap(window) != window:
            with opened(self.path) as dataset:
                variable = dataset[self.name]
                sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
                others = [name for name in sizes if name not in self.axes]
                if not self._is_worth_keeping(
                    variable, window.size * math.prod(map(sizes.__getitem__, others))
                ):
                    return cut_window(variable, list(sizes), self.axes, fixed, window).view(self.dtype)
                is_small = variable.size * variable.dtype.itemsize <= _SMALL_BYTES
                read = Window(0, sizes[self.axes[0]], 0, sizes[self.axes[1]]) if is_small else window
                kept = self._kept = read, others, cut_window(variable, list(sizes), self.axes, {}, read)
        date = kept[2][tuple(fixed[name] for name in kept[1])]
        return date[window.within(kept[0])].view(self.dtype)

    def _is_worth_keeping(self, variable: netCDF4.Variable, count: int) -> bool:
        """Whether to read all dates at once, rather than open the file and inflate a chunk for each."""
        chunks, size = variable.chunking(), count * variable.dtype.itemsize
        if size <= _KEPT_BYTES // 20 or not isinstance(chunks, list):
            return size <= _KEPT_BYTES // 20
        dates = [n for name, n in zip(variable.dimensions, chunks, strict=True) if name not in self.axes]
        return math.prod(dates) > 1 and size <= _KEPT_BYTES
