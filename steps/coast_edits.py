"""What follows when an edit turns land into water: the water's level, and whether it is sea."""

import numpy as np
import scipy

from pgd.arrays import Booleans, Floats
from pgd.neighbourhoods import bodies_of, boxes_of

_AROUND = np.ones((3, 3), dtype=bool)


def with_level_water(height: Floats, new_water: Booleans, water: Booleans) -> Floats:
    """The height (m) with each patch of ``new_water`` made level. ``water`` is all water, old and new.

    A patch takes the median height of the older water that it joins, or else its own median height.
    """
    bodies, result = bodies_of(water), height.copy()
    windows = boxes_of(bodies)
    for number in np.unique(bodies[new_water & water]):
        window = windows[number - 1]
        body = bodies[window] == number
        older = body & ~new_water[window]
        result[window][body & ~older] = np.median(height[window][older if older.any() else body])
    return result


def joins_sea(new_water: Booleans, sea: Booleans) -> Booleans:
    """The patches of ``new_water`` that touch the sea. Any other patch is a lake."""
    older = sea & ~new_water
    return scipy.ndimage.binary_propagation(older, _AROUND, older | new_water) & new_water
