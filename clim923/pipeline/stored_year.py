"""The twelve months of an input, kept in a scratch file if they would take much memory."""

import math
import tempfile
import threading
import weakref
from pathlib import Path

import numpy as np

from pgd.arrays import Floats

_LARGE_BYTES = 32 << 20


def scratch_bytes(shape: tuple[int, int]) -> int:
    """The size of the scratch file for a year of this shape; 0 if the year stays in memory."""
    size = 12 * 8 * math.prod(shape)
    return size * (size > _LARGE_BYTES)


def empty_year(shape: tuple[int, int], folder: Path | None) -> "Floats | StoredYear":
    """Room for twelve fields. Only a large year goes into ``folder``, and only if there is one."""
    return StoredYear(shape, folder) if folder and scratch_bytes(shape) else np.empty((12, *shape))


class StoredYear:
    """Stands for an array of shape (12, ny, nx), of which a month or a band of rows is used at a time.

    The file has no name, so it vanishes however the process ends.
    """

    def __init__(self, shape: tuple[int, int], folder: Path) -> None:
        self._shape, self._lock = shape, threading.Lock()
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._file.close)

    def __setitem__(self, index: int, values: Floats) -> None:
        with self._lock:
            self._file.seek(8 * index * values.size)
            self._file.write(np.ascontiguousarray(values, float).data)
            self._file.flush()

    def __getitem__(self, key: int | tuple) -> Floats:
        """``year[index]`` is one month, and ``year[..., top:bottom, :]`` those rows of all months."""
        ny, nx = self._shape
        indices, rows = ([key], range(ny)) if isinstance(key, int) else (range(12), range(ny)[key[1]])
        values = np.empty((len(indices), len(rows), nx))
        for index, part in zip(indices, values, strict=True):
            with self._lock:
                self._file.seek(8 * (index * ny + rows.start) * nx)
                self._file.readinto(part.data.cast("B"))
        return values[0] if isinstance(key, int) else values
