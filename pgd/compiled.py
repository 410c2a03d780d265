"""The decorator of every compiled loop."""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_FIRST_USE = threading.Lock()


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a loop that releases the GIL, divides as numpy does, and is cached on disk."""
    return update_wrapper(_Loop(function), function)


class _Loop:
    """A loop that costs nothing until it is first used: neither numba's import nor a look at its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._dispatcher = function, None

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return (self._dispatcher or self._loaded())(*arguments, **options)

    def __reduce__(self) -> str:
        """Like a function, it is pickled by its name."""
        return self._function.__name__

    @property
    def _numba_type_(self) -> Any:
        """This is how numba recognises it inside another loop."""
        return self._loaded()._numba_type_

    def _loaded(self) -> Any:
        with _FIRST_USE:
            if self._dispatcher is None:
                from pgd.loop_cache import dispatcher_of

                self._dispatcher = dispatcher_of(self._function)
        return self._dispatcher
