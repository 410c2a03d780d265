"""Hands a loop to numba, and keeps its machine code on disk where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _OptionalCache(FunctionCache):
    """numba's cache on disk, where a full, unreadable or damaged folder costs only the time to compile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own method first imports its whole compiler, which compiled code does not need.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise almost anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # Saving reads the index first, which may be damaged too.
            super().save_overload(*arguments)


def dispatcher_of(function: Callable[..., Any]) -> Any:
    """numba's version of a loop, which compiles or loads it for each new type of arguments."""
    if not __name__.startswith("pgd."):
        # This package runs under a private name, because the user has a module of the usual one. Cached
        # code imports its modules by name, so each of the two names needs its own cache files.
        function.__qualname__ += "_private"
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # Neither the install folder nor the user's cache is writable.
        compiled._cache = _OptionalCache(function)
    return compiled
