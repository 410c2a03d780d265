"""Sends a large output on to the disk while it is written, so that it does not fill the system's cache.

Left alone, Linux finds fresh memory for every byte of a file. That pushes other users' data out of the
cache, and on a virtual machine it can cost more than the whole build. Freed pages are used again instead.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

_STRIDE = 2 << 20  # bytes between two pieces of advice; smaller files get none
# A disk that keeps us waiting longer than this is better left to the cache, which hides its slowness.
_GRACE_SECONDS = 0.1
_SLOWEST_BYTES_A_SECOND = 300e6


class WriteBehind:
    """Follows the growth of one file. It only advises the system, so the file's bytes never depend on it."""

    def __init__(self, path: Path) -> None:
        self._path, self._unsent, self._patience = path, 0, _GRACE_SECONDS

    def wrote(self, size: int) -> None:
        """Note that ``size`` more bytes are in the file."""
        self._unsent += size
        if self._unsent >= _STRIDE and self._patience > 0:
            start = time.perf_counter()
            _send_and_forget(self._path)
            self._patience += self._unsent / _SLOWEST_BYTES_A_SECOND - (time.perf_counter() - start)
            self._unsent = 0


def _send_and_forget(path: Path) -> None:
    """Start to store what is new in the file, and free the memory of what is stored."""
    if sys.platform == "linux":
        with suppress(OSError), path.open("rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
