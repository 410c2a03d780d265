"""Opens netCDF files safely in threads, with clear errors for damage and a full disk, and without xarray."""

import errno
import inspect
import math
import operator
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from pgd.arrays import Floats
from pgd.errors import InputError
from pgd.netcdf_lock import NETCDF_LOCK
from pgd.sources.netcdf_layout import NETCDF_MARKS, is_cut_short

_HEADER_BYTES, _VARIABLE_BYTES = 32_000, 2_000  # What HDF5 adds to a file and to each variable, at most.
_SURFEX_AXES = {"xx": "XX", "yy": "YY"}  # SURFEX's files have these fields in place of coordinates.


def is_netcdf(path: Path) -> bool:
    """Whether the file starts as a netCDF file does."""
    try:
        with path.open("rb") as file:
            return file.read(4) in NETCDF_MARKS
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


@contextmanager
def reading(path: Path) -> Iterator[netCDF4.Dataset]:
    """The open file. The library's failures become ``InputError``, and other threads wait for the block."""
    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as file:
            if is_cut_short(file, path):
                raise OSError("it is cut short")
            yield file
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} is a damaged netCDF file: {cause}. Copy or make it again.") from None


@contextmanager
def writing(path: Path, mode: Any = "w", kind: Any = "NETCDF4") -> Iterator[netCDF4.Dataset]:
    """A new file, or with the mode ``r+`` one to change. Give a staged path: a failure empties the file.

    The block may last a whole build, so the library's lock is taken for each call and not throughout.
    """
    with NETCDF_LOCK:
        file: Any = _FileInWriting(path, mode, kind)
    try:
        file.set_fill_off()
        yield file
        file.sync()  # If closing a classic file failed, the library would free it twice.
        file.close()
    except BaseException as error:
        # HDF5 crashes when the process ends if it could not flush a file, so it is given room first.
        with suppress(OSError):
            os.truncate(path, 0)
        file._close(False)  # Unlike close(), this marks the file as closed whatever happens.
        if isinstance(error, RuntimeError):  # This is the library's only sign of a full disk.
            raise OSError(errno.EIO, f"Cannot write {path.name} ({error})") from None
        raise


class _Locking:
    """Stands for a netCDF file, variable or method, and holds the library's lock during each use of it."""

    def __init__(self, target: Any) -> None:
        self.__dict__["_target"] = target

    def _use(self, action: Callable[..., Any], *arguments: Any) -> Any:
        with NETCDF_LOCK:
            return _locking(action(self._target, *arguments))

    def __getattr__(self, name: str) -> Any:
        return self._use(getattr, name)

    def __setattr__(self, name: str, value: Any) -> None:
        self._use(setattr, name, value)

    def __getitem__(self, key: Any) -> Any:
        return self._use(operator.getitem, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._use(operator.setitem, key, value)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._use(lambda target: target(*arguments, **options))


class _FileInWriting(_Locking):
    """Refuses a variable that would take the file past ``ulimit -f``.

    HDF5 cannot close a file that has met this limit, and then crashes the process as it ends.
    """

    def __init__(self, path: Path, mode: Any, kind: Any) -> None:
        limit = file_size_limit()
        self.__dict__.update(_name=path.name, _room=math.inf if limit is None else limit)
        self._reserve(_HEADER_BYTES + (path.stat().st_size if mode == "r+" else 0))
        try:
            super().__init__(netCDF4.Dataset(path, mode, format=kind))
        except UnicodeEncodeError:
            raise InputError(
                f"Cannot write {path.name!a}: the netCDF library takes no path that has a name in another "
                "encoding than this system's. Rename the folder or the file, or choose another output."
            ) from None

    def createVariable(self, *arguments: Any, **options: Any) -> Any:
        variable = _locking(self._target.createVariable)(*arguments, **options)
        self._reserve(_VARIABLE_BYTES + int(variable.size) * (np.dtype(variable.dtype).itemsize or 48))
        return variable

    def _reserve(self, size: int) -> None:
        self.__dict__["_room"] -= size
        if self._room < 0:
            raise OSError(
                errno.EFBIG,
                f"Cannot write {self._name}: it is larger than the {file_size_limit():,} bytes of disk space "
                "that this process may give to one file. Raise the limit with ulimit -f",
            )


def file_size_limit() -> int | None:
    """The most bytes that this process may write to one file, if there is a limit."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return limit if limit >= 0 else None


def _locking(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _locking(item) for key, item in value.items()}
    is_library_object = isinstance(value, netCDF4.Dataset | netCDF4.Variable) or inspect.isroutine(value)
    return _Locking(value) if is_library_object else value


class StoredMap:
    """One month of a variable as (y, x) from the south-west, however a tool has sorted or turned its axes."""

    def __init__(self, variable: netCDF4.Variable, month_index: int = 0) -> None:
        self._variable = variable
        self._index = tuple(month_index if axis == "month" else slice(None) for axis in variable.dimensions)
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        sizes.pop("month", None)
        self._stored_shape = tuple(sizes.values())
        self._reversed = tuple(k for k, axis in enumerate(sizes) if _runs_backward(variable.group(), axis))
        self._transposed = tuple(sizes)[-2:] in (("xx", "yy"), ("x", "y"))
        self.shape = self._stored_shape[::-1] if self._transposed else self._stored_shape

    def read(self) -> Floats:
        """The values, with NaN where they are masked."""
        values = np.flip(np.ma.filled(self._variable[self._index].astype(float), np.nan), self._reversed)
        return values.T if self._transposed else values

    def write(self, values: np.ndarray) -> None:
        stored = (values.T if self._transposed else values).reshape(self._stored_shape)
        self._variable[self._index] = np.flip(stored, self._reversed)


def _runs_backward(file: netCDF4.Dataset, axis: str) -> bool:
    places = file.variables.get(axis, file.variables.get(_SURFEX_AXES.get(axis, axis)))
    if places is None or axis not in places.dimensions or np.dtype(places.dtype).kind not in "fi":
        return False
    middle = zip(places.dimensions, places.shape, strict=True)
    line = places[tuple(slice(None) if name == axis else size // 2 for name, size in middle)]
    return bool(np.ma.filled(np.sign(np.diff(line)), 0).sum() < -1)  # One step down is only an E zone's edge.
