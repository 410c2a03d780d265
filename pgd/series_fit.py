"""The Fourier series with the least weighted squared error, found by conjugate gradients."""

from collections.abc import Callable

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.row_bands import Band, bands_of
from pgd.shared_work import for_each

_TOLERANCE = 0.01  # of the first residual; the cost is then within a fraction of a per cent of its minimum
_MAX_ITERATIONS = 100


def best_series(target: Floats, weights: Floats, kept: Booleans) -> Floats:
    """The series that minimises Σ weights · (series − target)², starting from the plain fit.

    ``kept`` marks its waves among the first columns of ``pgd.fourier.waves_of``.
    """
    project = _Projection(target.shape, kept)
    fit, residual, step, response = (np.empty(target.shape) for _ in range(4))
    project(lambda band: target[band], fit)
    project(lambda band: weights[band] * (target[band] - fit[band]), residual)
    size = first_size = project(lambda band: residual[band] / weights[band], step, residual)
    direction, turn, length = step.copy(), 0.0, 0.0

    # Each update is made on the way into the next projection, while its band is in the cache.
    def weighted_direction(band: Band) -> Floats:
        if turn:
            direction[band] = step[band] + turn * direction[band]
        return weights[band] * direction[band]

    def unweighted_residual(band: Band) -> Floats:
        fit[band] += length * direction[band]
        residual[band] -= length * response[band]
        return residual[band] / weights[band]

    for _ in range(_MAX_ITERATIONS):
        if size <= _TOLERANCE**2 * first_size or size < 1e-18 * target.size:
            break
        length = size / project(weighted_direction, response, direction)
        previous, size = size, project(unweighted_residual, step, residual)
        turn = size / previous
    return fit


class _Projection:
    """Drops all waves but the kept ones from a field that is given band by band."""

    def __init__(self, shape: tuple[int, ...], kept: Booleans) -> None:
        self._kept, self._waves = kept, np.empty((shape[0], shape[1] // 2 + 1), complex)

    def __call__(
        self, values_in: Callable[[Band], Floats], out: Floats, other: Floats | None = None
    ) -> float:
        """Fill ``out``, and return its dot product with ``other``."""
        waves, products = self._waves[:, : self._kept.shape[1]], np.zeros(len(out))

        def filter_columns(band: Band) -> None:
            columns = np.fft.fft(waves.T[band])
            columns *= self._kept.T[band]
            np.fft.ifft(columns, out=waves.T[band])

        def sum_waves(band: Band) -> None:
            np.fft.irfft(waves[band], out.shape[1], out=out[band])
            if other is not None:  # Not BLAS, whose sums change with the number of threads.
                products[band[1]] = np.einsum("ij,ij->i", other[band], out[band])

        for_each(lambda band: np.fft.rfft(values_in(band), out=self._waves[band]), bands_of(out.shape))
        for_each(filter_columns, bands_of(waves.T.shape))
        for_each(sum_waves, bands_of(out.shape))
        return float(products.sum())
