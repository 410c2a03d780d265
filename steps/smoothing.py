"""The smoother of fields over land."""

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.locality import local


def smooth(values: Floats, where: Booleans, passes: int) -> Floats:
    """Five-point smoothing among the points ``where``; the others neither change nor count.

    A point weighs 4 and each neighbour 1. Beyond the edge a point is its own neighbour.
    """
    for _ in range(passes):
        values = _smoothed_once(values, where)
    return values


@local(reach=1)
def _smoothed_once(values: Floats, where: Booleans) -> Floats:
    weight = 4 + _neighbour_sum(where.astype(np.uint8))
    return np.where(where, (4 * values + _neighbour_sum(np.where(where, values, 0.0))) / weight, values)


def _neighbour_sum(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, 1, mode="edge")
    return (padded[1:-1, :-2] + padded[1:-1, 2:]) + (padded[:-2, 1:-1] + padded[2:, 1:-1])
