"""The model's bi-Fourier representation, with elliptic truncation.

Fields are on C+I+E with the shape (ny, nx); a truncation is (NMSMAX, NSMAX). Each wave (m, n) has
four coefficients: the means of the field times cos·cos, −cos·sin, −sin·cos and sin·sin of (mx, ny).
"""

import math
from typing import Literal

import numpy as np

from pgd.arrays import Booleans, Floats, Integers
from pgd.fourier import field_of, waves_of

Truncation = tuple[int, int]
Order = Literal["n", "m"]  # the wavenumber that varies slowest; clim files are n-major


def _ellipse(m: Integers, n: Integers, truncation: Truncation) -> Booleans:
    m_max, n_max = truncation
    # In integers, so that waves exactly on the boundary are kept; the box matters if an axis is 0.
    return ((m * n_max) ** 2 + (n * m_max) ** 2 <= (m_max * n_max) ** 2) & (m <= m_max) & (n <= n_max)


def wavenumbers(truncation: Truncation, order: Order = "n") -> tuple[Integers, Integers]:
    """The wavenumbers m and n of every kept wave, in the order of storage."""
    kept = _ellipse(np.arange(truncation[0] + 1), np.arange(truncation[1] + 1)[:, None], truncation)
    if order == "m":
        m, n = np.nonzero(kept.T)
    else:
        n, m = np.nonzero(kept)
    return m, n


def coefficient_count(truncation: Truncation) -> int:
    """The number of reals in a spectral field.

    >>> coefficient_count((159, 159))
    80020
    """
    m_max, n_max = map(int, truncation)
    if n_max == 0:
        return 4 * (m_max + 1)
    return 4 * sum(math.isqrt(m_max**2 * (n_max**2 - n**2)) // n_max + 1 for n in range(n_max + 1))


def reorder(coefficients: Floats, truncation: Truncation, source: Order, target: Order) -> Floats:
    """The same waves in another order."""
    m, n = wavenumbers(truncation, source)
    return coefficients.reshape(-1, 4)[np.lexsort((m, n) if target == "n" else (n, m))].ravel()


def to_spectral(values: Floats, truncation: Truncation, order: Order = "n") -> Floats:
    """The coefficients of a field, in its unit. The first is its mean."""
    _check_resolved(values.shape, truncation)
    m, n = wavenumbers(truncation, order)
    waves = waves_of(values, truncation[0] + 1, _one_over(values.size))
    north, south = waves[n, m], waves[-n, m]
    total, difference = (north + south) / 2, (north - south) / 2
    coefficients = np.stack([total.real, difference.imag, total.imag, -difference.real], axis=1)
    coefficients[m == 0, 2:] = 0.0  # sin 0x, exactly
    coefficients[n == 0, 1::2] = 0.0
    return coefficients.ravel()


def to_grid(
    coefficients: Floats, shape: tuple[int, int], truncation: Truncation, order: Order = "n"
) -> Floats:
    """The field of ``shape`` (ny, nx) that the coefficients describe."""
    _check_resolved(shape, truncation)
    m, n = wavenumbers(truncation, order)
    a, b, c, d = coefficients.reshape(m.size, 4).T
    b, c, d = b * (n > 0), c * (m > 0), d * ((m > 0) & (n > 0))
    waves = np.zeros((shape[0], shape[1] // 2 + 1), dtype=complex)
    waves[n, m] = (a - d) + 1j * (b + c)
    waves[-n, m] = (a + d) + 1j * (c - b)
    return field_of(waves, shape[1])


def fft_wavenumbers(shape: tuple[int, ...]) -> tuple[Integers, Integers]:
    """The wavenumbers m and |n| of the output of ``waves_of``, as a row and a column."""
    rows = np.arange(shape[0])
    return np.arange(shape[1] // 2 + 1)[None, :], np.minimum(rows, shape[0] - rows)[:, None]


def kept_waves(shape: tuple[int, ...], truncation: Truncation) -> Booleans:
    """Which elements of the output of ``waves_of`` lie inside the ellipse."""
    return _ellipse(*fft_wavenumbers(shape), truncation)


def truncate(values: Floats, truncation: Truncation, damping: Floats | float = 1.0) -> Floats:
    """The field without its waves beyond the ellipse. Those inside are multiplied by ``damping``."""
    waves = waves_of(values) * damping * kept_waves(values.shape, truncation)
    return field_of(waves, values.shape[1]) * _one_over(values.size)


def _one_over(count: int) -> float:
    """Rounded twice, as SciPy's transforms round it, so that the last bit agrees with theirs."""
    return float(1 / np.longdouble(count))


def _check_resolved(shape: tuple[int, ...], truncation: Truncation) -> None:
    if 2 * truncation[0] >= shape[1] or 2 * truncation[1] >= shape[0]:
        raise ValueError(f"a grid of {shape[1]} × {shape[0]} points cannot hold the truncation {truncation}")
