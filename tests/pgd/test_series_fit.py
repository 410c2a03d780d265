"""The conjugate gradients, against the exact solution of the same least squares."""

from unittest.mock import patch

import numpy as np
import pytest

from pgd import row_bands, series_fit
from pgd.series_fit import best_series
from pgd.shared_work import shared_by

SHAPE = 14, 18
M, N = np.arange(4)[None, :], np.fft.fftfreq(SHAPE[0], 1 / SHAPE[0])[:, None]
KEPT = M**2 + N**2 <= 9


def problem(seed):
    random = np.random.default_rng(seed)
    return random.standard_normal(SHAPE), np.where(random.random(SHAPE) < 0.4, 50.0, 1.0)


@pytest.mark.parametrize("seed", range(3))
def test_it_tends_to_the_exact_weighted_fit(monkeypatch, seed):
    target, weights = problem(seed)
    y, x = (np.indices(SHAPE)[axis].ravel() / SHAPE[axis] for axis in (0, 1))
    phases = np.array([2 * np.pi * (m * x + N[row, 0] * y) for row, m in np.argwhere(KEPT)]).T
    basis, root = np.hstack([np.cos(phases), np.sin(phases)]), np.sqrt(weights).reshape(-1, 1)
    exact = basis @ np.linalg.lstsq(root * basis, root * target.reshape(-1, 1), rcond=1e-10)[0]
    monkeypatch.setattr(series_fit, "_TOLERANCE", 1e-9)
    np.testing.assert_allclose(best_series(target, weights, KEPT), exact.reshape(SHAPE), atol=1e-7)


def test_bands_and_threads_change_no_bit():
    whole = best_series(*problem(0), KEPT)
    with patch.object(row_bands, "BAND_POINTS", 30), shared_by(3):
        assert best_series(*problem(0), KEPT).tobytes() == whole.tobytes()
