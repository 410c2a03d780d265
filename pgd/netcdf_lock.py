"""The lock that every call into the netCDF library takes, because two at once crash the process."""

import sys
import threading
from typing import Any


class _LibraryLock:
    """A lock that its holder may take again, and that also keeps out xarray's own reads and writes.

    Hold it only for calls into the library. Never wait for another thread while you hold it, and do
    not read a dataset that the user opened with xarray.
    """

    def __init__(self) -> None:
        self._own = threading.RLock()
        self._borrowed: list[Any] = []  # For each level of nesting, xarray's lock or None.

    def acquire(self, blocking: bool = True) -> bool:
        if not self._own.acquire(blocking):
            return False
        theirs = getattr(sys.modules.get("xarray.backends.locks"), "HDF5_LOCK", None)
        theirs = None if self._borrowed else theirs
        is_held = False
        try:
            is_held = theirs is None or theirs.acquire(blocking)
        finally:
            if is_held:
                self._borrowed.append(theirs)
            else:
                self._own.release()
        return is_held

    def release(self) -> None:
        if self._borrowed[-1] is not None:
            self._borrowed[-1].release()
        self._borrowed.pop()
        self._own.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        """In another process, a pickled dataset takes that process's lock."""
        return "NETCDF_LOCK"


NETCDF_LOCK = _LibraryLock()
