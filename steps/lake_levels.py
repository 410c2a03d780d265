"""Lakes that a DEM shows by their bed, as one with bathymetry does, raised to their surface."""

from collections.abc import Callable

import numpy as np
import scipy

from pgd.arrays import Booleans, Floats
from pgd.neighbourhoods import bodies_of, boxes_of, largest_within, smallest_within

_LEVEL = 0.5  # m; a surface that varies by less is level
_DEPTH = 5.0  # m; water that lies less far below its shore may be a surface with noise
_FEWEST_CELLS = 4
_FEWEST_PIXELS = 36  # in a smaller lake the DEM blurs the shore into the water, which looks like a bowl


def levelled_lakes(
    mean: Floats,
    variance: Floats,
    lake: Floats,
    land_fraction: Floats,
    pixel_share: float,
    known_levels: Callable[[], Floats],
) -> tuple[Floats, Booleans]:
    """The mean heights (m) with each bowl filled to its shore, and the points that were raised.

    ``lake`` is each cell's share of inland water, and ``pixel_share`` the area of a pixel over a cell's.
    A lake is a bowl if no quarter of it is level, it deepens away from its shore, and half of it lies well
    below that shore. The shore is the lower quartile of the land around it, and for a lake without land in
    the domain ``known_levels()``.
    """
    bodies, result = bodies_of(lake > 0.5), mean.copy()
    is_open = lake > 0.99
    sizes = np.bincount(bodies[is_open], minlength=bodies.max() + 1)
    for body, box in enumerate(boxes_of(bodies, rim=2), 1):
        if sizes[body] < max(_FEWEST_CELLS, _FEWEST_PIXELS * pixel_share):
            continue
        own = bodies[box] == body
        water = own & is_open[box]
        depths, variances = mean[box][water], variance[box][water]
        if _is_partly_level(depths, variances) or _is_level_across(mean[box], variances, water):
            continue
        near = largest_within(own, 2)
        shore = mean[box][near & (land_fraction[box] > 0.99)]
        level = np.quantile(shore, 0.25) if shore.size else np.median(known_levels()[box][own])
        if np.median(depths) < level - _DEPTH:
            bed = own | (largest_within(own) & (lake[box] > 0))
            result[box][bed] = np.where(is_open[box], level, np.maximum(mean[box], level))[bed]
    return result, result != mean


def _is_partly_level(heights: Floats, variances: Floats) -> bool:
    """Whether a quarter of the cells are level within themselves, and at one height."""
    smooth = np.sort(heights[variances < _LEVEL**2])
    alike = np.searchsorted(smooth, smooth + _LEVEL) - np.arange(smooth.size)
    return bool(alike.max(initial=0) >= heights.size / 4)


def _is_level_across(mean: Floats, variances: Floats, water: Booleans) -> bool:
    """Whether the water is level from bank to bank, as a river is although it falls along its course."""
    inner = smallest_within(water)
    if inner.sum() < _FEWEST_CELLS:  # it is so narrow that only the spread within its cells can tell
        return bool(np.median(variances) < _LEVEL**2)
    if not (rim := water & ~inner).any():
        return False
    nearest = scipy.ndimage.distance_transform_edt(~rim, return_distances=False, return_indices=True)
    return bool(np.median((mean[tuple(nearest)] - mean)[inner]) <= _LEVEL)
