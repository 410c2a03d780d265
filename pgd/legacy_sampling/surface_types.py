"""e923's choice of a surface type from a map of the codes 1 (sea) to 5 (lake)."""

import numpy as np

from pgd.arrays import Booleans, Floats, Integers

_SEA, _LOW_VEGETATION, _LAKE = 1, 3, 5


def dominant_types(shares: Floats, land: Booleans) -> Integers:
    """The type of each point in scan order, from the share (5, points) of each code there.

    Land whose first type is water takes its second, even if that is water too.
    """
    first, most = np.ones(land.size, np.int64), shares[0]
    for code, share in enumerate(shares[1:], 2):  # argmax would first turn the whole array round
        first[share > most], most = code, np.maximum(most, share)
    misplaced = np.flatnonzero(land & ~_is_ground(first))
    own = shares[:, misplaced]
    lesser = np.where(own < own.max(axis=0), own, 0.0)
    has_second = lesser.max(axis=0) > 0
    types = np.where(land, first, np.where(first == _LAKE, _LAKE, _SEA))
    types[misplaced[has_second]] = lesser.argmax(axis=0)[has_second] + 1
    _borrow(types, first, misplaced[~has_second])
    return types


def _is_ground(types: Integers) -> Booleans:
    return (types != _SEA) & (types != _LAKE)


def _borrow(types: Integers, first: Integers, borrowers: Integers) -> None:
    """Give each borrower the nearest ground type in scan order: final ones behind it, first ones ahead."""
    far = 3 * types.size
    ahead = np.append(np.flatnonzero(_is_ground(first)), far)
    behind = np.insert(np.flatnonzero(_is_ground(types)), 0, -far)
    next_ones = ahead[np.searchsorted(ahead, borrowers)].tolist()
    last_ones = behind[np.searchsorted(behind, borrowers) - 1].tolist()
    served = -far
    for point, after, before in zip(borrowers.tolist(), next_ones, last_ones, strict=True):
        before = max(before, served)
        # The search alternates, starting ahead, and gives up after one trial more than there are points.
        trial_after, trial_before = 2 * (after - point) - 1, 2 * (point - before)
        if min(trial_after, trial_before) > types.size + 1:
            types[point] = _LOW_VEGETATION
        else:
            types[point] = first[after] if trial_after < trial_before else types[before]
        served = point
