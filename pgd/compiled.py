"""The decorator of every compiled loop."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

P = ParamSpec("P")
R = TypeVar("R")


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


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop that releases the GIL, divides as numpy does, and is cached on disk."""
    if not __name__.startswith("pgd."):
        # This package runs under a private name, because the user has a module of the usual one. Cached
        # code imports its modules by name, so each of the two names needs its own cache files.
        function.__qualname__ += "_private"
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # Neither the install folder nor the user's cache is writable.
        compiled._cache = _OptionalCache(function)
    return compiled
