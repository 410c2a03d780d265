"""Which water is sea and which is inland. One rule serves every source of the coast but e923's own files."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from pgd.arrays import Booleans, Floats
from pgd.locality import local
from pgd.neighbourhoods import bodies_of, holding_squares, largest_within

ROUND_OFF = 1e-9
_WIDEST_RIVER = 3000.0  # m; wider water connects whatever height the DEM gives it
_NARROWEST_FJORD, _LONGEST_INLET = 800.0, 10_000.0  # m; a channel both narrower and longer is a river
_TIDE = 1.0  # m; water no higher than this above the sea is at its level
_CLEARLY_ABOVE = 5.0  # m
_DRY, _UNKNOWN, _SEA, _LAKE = range(4)


@dataclass(frozen=True)
class KnownWater:
    """What is known of the water beforehand, as shares of each cell."""

    ocean: Floats  # in the starter atlas, which knows how the seas connect beyond the domain
    lake: Floats  # in the atlas
    shore: Floats  # the atlas's land within 2 km of its ocean
    told_sea: Floats  # in a source that tells sea from lake: a PGD file, ECOCLIMAP or CORINE
    told_lake: Floats


@dataclass(frozen=True)
class Heights:
    """The mean and the variance of the height (m) in each cell."""

    mean: Floats
    variance: Floats | float = 0.0
    shows_water: bool = False  # whether the DEM is fine enough to show the surface of the map's water
    is_void: Booleans | np.bool_ = np.False_  # where the DEM has no height, and the mean is 0


def sea_fraction(water: Floats, known: KnownWater, heights: Heights | None, mesh: float) -> Floats:
    """The share of each cell that is sea. The rest of its ``water`` is lake or river.

    Where a source tells sea from lake, it decides. Other water is sea if it is connected to the ocean,
    and a river does not connect. Without ``heights`` the result is all the water that may be sea.
    """
    untold = np.maximum(water - known.told_sea - known.told_lake, 0.0)
    sea = known.told_sea
    if untold.max() > ROUND_OFF:
        sea = sea + untold * _is_connected(water, known, heights, mesh)
    return water * exact_share(sea / np.maximum(known.told_sea + known.told_lake + untold, 1e-300))


def _is_connected(water: Floats, known: KnownWater, heights: Heights | None, mesh: float) -> Booleans:
    """Whether the water of each cell is connected to the ocean."""
    # The sea and the lakes start from the water points that the atlas or a source knows.
    wet, is_told = water > 0.5, known.told_sea + known.told_lake > water / 2
    ocean, lake = (
        np.where(is_told, known.told_sea, known.ocean),
        np.where(is_told, known.told_lake, known.lake),
    )
    kind = np.select([~wet, np.maximum(ocean, lake) < 0.25, ocean > lake], [_DRY, _UNKNOWN, _SEA], _LAKE)
    bodies = bodies_of(wet)
    edge = np.pad(np.zeros(np.maximum(np.subtract(wet.shape, 2), 0), bool), 1, constant_values=True)
    edge = edge[: wet.shape[0], : wet.shape[1]]

    def bodies_with(points: Booleans) -> Booleans:
        return (np.bincount(bodies[points & wet], minlength=bodies.max() + 1) > 0)[bodies]

    # A river is a narrow channel that rises above the sea, or a very narrow one that runs far inland.
    passable = np.ones(wet.shape, bool)
    beyond = known.shore > 0
    if heights:
        rise = _least_surface(water, heights) - sea_level(water, known, heights)
        wide = holding_squares(wet, max(3, math.ceil(_WIDEST_RIVER / mesh)))
        passable = wide | (rise <= _TIDE)
        if heights.shows_water:
            # Enclosed water high above the sea is a lake, even where the atlas has misplaced the coast.
            kind[(kind == _SEA) & ~is_told & ~bodies_with(edge | (rise <= _CLEARLY_ABOVE))] = _UNKNOWN
            # DEMs put the sea at 0 m, or leave it out. Far from any coast, what they leave out is a lake.
            has_coast = (known.ocean + known.shore).any()
            beyond |= (heights.mean == 0) & (water == 1) & (has_coast | ~heights.is_void)
        else:  # the DEM cannot tell a cove from a river's mouth
            passable |= (known.shore > 0) | largest_within(wide)
    # Water that nobody knows may meet the ocean just beyond the edge of the domain.
    kind[wet & edge & beyond & passable & ~bodies_with(kind > _UNKNOWN)] = _SEA
    if mesh < _NARROWEST_FJORD and (kind == _SEA).any():
        near = scipy.ndimage.distance_transform_edt(kind != _SEA) * mesh <= _LONGEST_INLET
        broad = holding_squares(wet, math.ceil(_NARROWEST_FJORD / mesh))
        passable &= near | largest_within(broad)

    # The water in a land point belongs to the water points beside it, and else to what the atlas has there.
    sea = _spread(kind, passable) == _SEA
    by_sea, by_lake = (largest_within(points) for points in (sea, wet & ~sea))
    return np.where(wet, sea, np.where(by_sea != by_lake, by_sea, ocean > lake))


def sea_level(water: Floats, known: KnownWater, heights: Heights) -> Floats | float:
    """The height (m) at which the DEM shows the nearest open sea: 0, unless it lies above the ellipsoid."""
    open_sea = (water == 1) & (np.maximum(known.ocean, known.told_sea) > 0.5)
    if not (heights.shows_water and open_sea.any()):
        return 0.0
    bodies = bodies_of(water > 0.5)
    rim = np.concatenate([bodies[0], bodies[-1], bodies[:, 0], bodies[:, -1]])
    open_sea &= np.isin(bodies, rim)  # enclosed water may be a lake on an island that the atlas lacks
    if not open_sea.any() or np.median(heights.mean[open_sea]) <= _TIDE:
        return 0.0
    nearest = scipy.ndimage.distance_transform_edt(~open_sea, return_distances=False, return_indices=True)
    return np.maximum(heights.mean[tuple(nearest)], 0.0)


def _least_surface(water: Floats, heights: Heights) -> Floats:
    """The lowest that the surface of the cell's water can lie (m), given the cell's mean and variance.

    The bound is reached if the land is level too. The map and the DEM may disagree on a tenth of the cell.
    """
    share = np.maximum(water - 0.1, 0.4)
    return heights.mean - np.sqrt(heights.variance * (1 - share) / share)


def _spread(kind: np.ndarray, passable: Booleans) -> np.ndarray:
    """Each unknown water point takes the kind that reaches it first through the water.

    The sea enters only ``passable`` points. Racing the lakes keeps it out of one behind a narrow dike.
    """
    padded, opening = np.pad(kind, 1), np.pad(passable, 1).ravel()
    flat, width = padded.reshape(-1), padded.shape[1]
    steps = np.add.outer([-width, 0, width], [-1, 0, 1]).ravel()
    front = np.flatnonzero((padded > _UNKNOWN) & largest_within(padded == _UNKNOWN))
    while front.size:
        reached, by = np.add.outer(front, steps).ravel(), flat[front].repeat(steps.size)
        enters = (flat[reached] == _UNKNOWN) & ((by == _LAKE) | opening[reached])
        for code in (_LAKE, _SEA):
            flat[reached[enters & (by == code)]] = code
        front = np.unique(reached[enters])
    return padded[1:-1, 1:-1]


@local()
def exact_share(values: Floats) -> Floats:
    """Shares in [0, 1], exactly 0 or 1 where only round-off says otherwise."""
    return np.where(values < ROUND_OFF, 0.0, np.where(values > 1 - ROUND_OFF, 1.0, values))
