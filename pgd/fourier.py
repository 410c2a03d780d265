"""Fourier transforms of a grid, one axis at a time and in bands that threads can share.

They use NumPy's, because SciPy's are slow to import.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Floats
from pgd.row_bands import bands_of
from pgd.shared_work import for_each

Waves = NDArray[np.complex128]


def waves_of(values: Floats, columns: int | None = None, scale: float = 1.0) -> Waves:
    """The Fourier sums in x and y of a real field, times ``scale``; or only their first ``columns``."""
    waves = np.empty((len(values), values.shape[1] // 2 + 1), complex)
    _along_rows(np.fft.rfft, values, waves)
    waves = waves[:, :columns]
    if scale != 1:
        waves *= scale
    _along_rows(np.fft.fft, waves.T, waves.T)
    return waves


def field_of(waves: Waves, width: int) -> Floats:
    """The plain sum of these waves, on a field that is ``width`` points wide. It overwrites them."""
    values = np.empty((len(waves), width))
    _along_rows(partial(np.fft.ifft, norm="forward"), waves.T, waves.T)
    _along_rows(partial(np.fft.irfft, n=width, norm="forward"), waves, values)
    return values


def _along_rows(transform: Callable[..., Any], source: np.ndarray, target: np.ndarray) -> None:
    for_each(lambda band: transform(source[band], out=target[band]), bands_of(source.shape))
