"""Fields that are needed for long but seldom, kept in scratch files if they would take much memory."""

import math
import tempfile
import threading
import weakref
from pathlib import Path

import numpy as np

from pgd.arrays import Floats
from pgd.row_bands import Band
from pgd.shared_work import Job

_LARGE_POINTS = 350_000


def is_large(shape: tuple[int, ...]) -> bool:
    """Whether the fields of a grid of the shape (ny, nx) are worth a scratch file."""
    return math.prod(shape) > _LARGE_POINTS


def empty_year(shape: tuple[int, int], folder: Path | None) -> "Floats | StoredArray":
    """Room for twelve fields. Only a large year goes into ``folder``, and only if there is one."""
    return StoredArray((12, *shape), folder) if folder and is_large(shape) else np.empty((12, *shape))


def put_aside(field: Floats, folder: Path | None) -> "Floats | StoredArray":
    """The field itself, or a copy in ``folder`` if there is one and the field is large."""
    if not (folder and is_large(field.shape) and any(field.strides)):
        return field
    stored = StoredArray(field.shape, folder)
    stored.write(0, field)  # at once, since a job that waits for a helper would hold the field
    return stored


def taken_back(field: "Floats | StoredArray") -> Floats:
    """The whole of a field that was put aside."""
    return field[0] if isinstance(field, StoredArray) else field


class StoredArray:
    """Stands for one field or a stack of them, of which a field or a band of rows is used at a time.

    The file has no name, so it vanishes however the process ends.
    """

    def __init__(self, shape: tuple[int, ...], folder: Path) -> None:
        self.shape, self.ndim, self._lock = shape, len(shape), threading.Lock()
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (it lives as long as this object)
        self._writing: Job[None] | None = None
        weakref.finalize(self, self._file.close)

    def __setitem__(self, index: int, values: Floats) -> None:
        """Store a field, which must not change afterwards. It is written while the next is made."""
        self._finish_writing()
        self._writing = Job(self.write, index, values)

    def write(self, index: int, values: Floats) -> None:
        """Store a field now."""
        with self._lock:
            self._file.seek(8 * index * values.size)
            self._file.write(np.ascontiguousarray(values, float).data)
            self._file.flush()

    def _finish_writing(self) -> None:
        if self._writing:
            self._writing.result()

    def __getitem__(self, key: int | Band) -> Floats:
        """``stored[index]`` is one field, and ``stored[..., top:bottom, :]`` those rows of all fields."""
        self._finish_writing()
        *stack, ny, nx = self.shape
        indices = [key] if isinstance(key, int) else list(range(math.prod(stack)))
        rows = range(ny) if isinstance(key, int) else range(ny)[key[1]]
        values = np.empty((len(indices), len(rows), nx))
        for index, part in zip(indices, values, strict=True):
            with self._lock:
                self._file.seek(8 * (index * ny + rows.start) * nx)
                self._file.readinto(part.data.cast("B"))
        return values[0] if isinstance(key, int) or not stack else values
