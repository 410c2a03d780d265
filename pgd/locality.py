"""Lets a formula say how far it looks, so that a large grid can be worked on in parts."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from pgd.arrays import Floats
from pgd.row_bands import bands_of, pointwise

Formula = TypeVar("Formula", bound=Callable[..., Floats])


def local(reach: int = 0) -> Callable[[Formula], Formula]:
    """Declares that a formula's value at a point depends only on the points within ``reach`` of it.

    The formula must give doubles. It gets the whole grid at once if its arrays differ in shape, or are
    passed by keyword.
    """

    def in_parts(formula: Formula) -> Formula:
        @wraps(formula)
        def on_grid(*arguments: Any, **options: Any) -> Floats:
            if options or not _are_of_one_large_grid(arguments):
                return formula(*arguments, **options)
            return pointwise(formula, *arguments, reach=reach)

        return cast(Formula, on_grid)

    return in_parts


def _are_of_one_large_grid(arguments: tuple) -> bool:
    """Whether the first is a field of several bands, and the others are numbers or fields like it."""
    first = arguments[0]
    if not isinstance(first, np.ndarray) or first.ndim != 2 or not first.size:
        return False
    return len(bands_of(first.shape)) > 1 and all(np.shape(each) in ((), first.shape) for each in arguments)
