"""Works on a grid in bands of rows, whose temporary arrays are small and stay in the processor's cache.

The bands do not depend on the number of threads, and so neither does any result.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pgd.arrays import Floats
from pgd.threads import executor

BAND_POINTS = 32768
Band = tuple[Any, slice, slice]  # an index that selects some rows, whatever axes come before them


def bands_of(shape: tuple[int, ...]) -> list[Band]:
    """The bands that make up a grid of the shape (ny, nx)."""
    height = max(1, BAND_POINTS // shape[1])
    return [(..., slice(top, top + height), slice(None)) for top in range(0, shape[0], height)]


def for_each(work: Callable[[Band], object], bands: Sequence[Band], threads: int) -> None:
    """Do the work for each band. The caller's thread takes its share."""
    left = iter(bands)

    def take_turns() -> None:
        for band in left:
            work(band)

    helpers = max(0, min(threads, len(bands) // 2) - 1)
    with executor(helpers) as pool:
        jobs = [pool.submit(take_turns) for _ in range(helpers)]
        take_turns()
        for job in jobs:
            job.result()


def pointwise(formula: Callable[..., Floats], *arguments: Any, threads: int) -> Floats:
    """``formula(*arguments)`` for a formula that takes each point alone. The first argument is a field."""
    result = np.empty(arguments[0].shape)

    def fill(band: Band) -> None:
        result[band] = formula(*(each[band] if np.ndim(each) > 1 else each for each in arguments))

    for_each(fill, bands_of(result.shape), threads)
    return result
