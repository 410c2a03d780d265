"""Works on a grid in bands of rows, whose temporary arrays are small and stay in the processor's cache.

The bands do not depend on the number of threads, and so neither does any result.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from pgd.arrays import Fields, Floats
from pgd.shared_work import for_each

# Smaller bands are no quicker, and their threads would spend much time waiting for the interpreter.
BAND_POINTS = 65536
Band = tuple[Any, slice, slice]  # an index that selects some rows, whatever axes come before them


def bands_of(shape: tuple[int, ...], thin_first: bool = False) -> list[Band]:
    """The bands that make up a grid of the shape (ny, nx). The first of several can be a single row."""
    height = max(1, BAND_POINTS // shape[1])
    tops = {0, *range(int(thin_first and shape[0] > height), shape[0], height)}
    return [(..., slice(*rows), slice(None)) for rows in pairwise([*sorted(tops), shape[0]])]


def pointwise(
    formula: Callable[..., np.ndarray], *arguments: Any, dtype: type = float, reach: int = 0
) -> np.ndarray:
    """``formula(*arguments)``, of which the first is a field.

    The formula takes each point alone, or with those that are at most ``reach`` rows away.
    """
    result = np.empty(arguments[0].shape, dtype)

    def fill(band: Band) -> None:
        top, bottom = band[1].start, band[1].stop
        first = max(top - reach, 0)
        values = formula(*(in_band(each, (..., slice(first, bottom + reach), band[2])) for each in arguments))
        result[band] = values[top - first : bottom - first] if reach else values

    for_each(fill, bands_of(result.shape))
    return result


def fields_in_bands(of_band: Callable[[Band], Fields], shape: tuple[int, ...]) -> dict[str, Floats]:
    """Whole fields, from a function that gives their values in a band."""
    fields: dict[str, Floats] = {}

    def fill(band: Band) -> None:
        for name, values in of_band(band).items():
            whole = fields[name] if name in fields else fields.setdefault(name, np.empty(shape))
            whole[band] = values

    for_each(fill, bands_of(shape))
    return fields


def in_band(argument: Any, band: Band) -> Any:
    """Those rows of a field, or of each in a mapping. A number stays as it is."""
    if isinstance(argument, Mapping):
        return {name: values[band] for name, values in argument.items()}
    return argument[band] if np.ndim(argument) > 1 else argument
