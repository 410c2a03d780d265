"""Extremes within squares of points, and connected bodies of points.

Every build needs these, and importing scipy.ndimage for them would cost a small one a sixth of its time.
Rarer operations name ``scipy.ndimage`` in full, which loads it on first use.
"""

from typing import TypeVar

import numpy as np

from pgd.arrays import Booleans, Integers
from pgd.compiled import kernel

Values = TypeVar("Values", bound=np.ndarray)


def largest_within(values: Values, reach: int = 1) -> Values:
    """The largest value within so many points along both axes. For a mask: whether any is true."""
    return _over_squares(np.maximum, values, reach, reach)


def smallest_within(values: Values, reach: int = 1) -> Values:
    """The smallest value within so many points along both axes. For a mask: whether all are true."""
    return _over_squares(np.minimum, values, reach, reach)


def holding_squares(mask: Booleans, side: int) -> Booleans:
    """The points of a mask that lie in a square of it with this side. It goes on beyond the grid's edge."""
    before, after = side // 2, (side - 1) // 2
    return _over_squares(np.maximum, _over_squares(np.minimum, mask, before, after), after, before) & mask


def _over_squares(extreme: np.ufunc, values: Values, before: int, after: int) -> Values:
    """Each step doubles the length over which the extreme is known."""
    result = np.pad(values, [(min(before, size), min(after, size)) for size in values.shape], mode="edge")
    for size in values.shape:
        known = 1
        while step := min(known, len(result) - size):
            result, known = extreme(result[:-step], result[step:]), known + step
        result = result.T
    return result  # type: ignore[return-value]


def bodies_of(mask: Booleans) -> Integers:
    """A number from 1 up for each body of points that touch by a side or a corner, and 0 elsewhere."""
    return _numbered(np.pad(mask, 1))[1:-1, 1:-1]


def boxes_of(bodies: Integers, rim: int = 0) -> list[tuple[slice, slice]]:
    """For each of ``bodies_of``, the rows and columns that hold it with a rim of so many points."""
    places = np.nonzero(bodies)
    body_at, count, sides = bodies[places] - 1, bodies.max(), []
    for index in places:
        first, last = np.full(count, max(bodies.shape)), np.zeros(count, np.intp)
        np.minimum.at(first, body_at, index)
        np.maximum.at(last, body_at, index)
        sides.append(map(slice, np.maximum(first - rim, 0).tolist(), (last + 1 + rim).tolist()))
    return list(zip(*sides, strict=True))


@kernel
def _numbered(mask: Booleans) -> Integers:
    """Flood each body from its first point. The mask has a false rim."""
    width, inside = mask.shape[1], mask.ravel()
    numbers, waiting, count = np.zeros(inside.size, np.int32), np.empty(inside.size, np.int64), 0
    for first in range(inside.size):
        if inside[first] and not numbers[first]:
            count += 1
            numbers[first], waiting[0], left = count, first, 1
            while left:
                left -= 1
                point = waiting[left]
                for row in (point - width, point, point + width):
                    for other in range(row - 1, row + 2):
                        if inside[other] and not numbers[other]:
                            numbers[other], waiting[left] = count, other
                            left += 1
    return numbers.reshape(mask.shape)
