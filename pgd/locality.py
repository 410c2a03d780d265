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

    Its first argument has the shape of its result, and the others are numbers or have that shape too.
    """

    def in_parts(formula: Formula) -> Formula:
        @wraps(formula)
        def on_grid(*arguments: Any, **options: Any) -> Floats:
            shape = np.shape(arguments[0]) if arguments else ()
            if options or len(shape) != 2 or not all(shape) or len(bands_of(shape)) == 1:
                return formula(*arguments, **options)
            return pointwise(formula, *arguments, reach=reach)

        return cast(Formula, on_grid)

    return in_parts
