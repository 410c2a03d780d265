"""SURFEX's vegetation types, numbered from 1, and their shares in the covers of ECOCLIMAP-SG."""

import numpy as np

from pgd.arrays import Floats
from pgd.ecoclimap.cover_tiles import SECOND_GENERATION_COUNT, SG_GARDEN_SHARES, CoverOptions
from pgd.surfex.covers import Covers

TYPE_COVERS = range(4, 24)  # the covers of ECOCLIMAP-SG that are the types 1 to 20
TOWN_COVERS = range(24, 34)
BARE_TYPES = (1, 2, 3)  # soil, rock and permanent snow

_SOIL, _ROCK, _TEMPERATE_BROADLEAF, _GRASS = 1, 2, 5, 14
# What the gardens of each town cover consist of.
_GARDEN_TYPES = {
    _TEMPERATE_BROADLEAF: (1, 1, 1, 0.4, 0.4, 0.4, 0, 0, 0.3, 0),
    _GRASS: (0, 0, 0, 0.4, 0.4, 0.4, 0.5, 0.5, 0.5, 0.4),
    _SOIL: (0, 0, 0, 0.2, 0.2, 0.2, 0.5, 0.5, 0.2, 0.6),
}


def type_count(second_generation: bool) -> int:
    return 20 if second_generation else 19


def tree_types(second_generation: bool) -> tuple[int, ...]:
    """The types that have a tree height."""
    return (*range(4, 13), 19) if second_generation else (4, 5, 6, *range(13, 18))


def type_shares(covers: Covers, options: CoverOptions, vegetation_type: int) -> Floats:
    """The share of each cell that is natural land of one type. Gardens count unless the town keeps them."""
    weights, gardens = np.zeros(SECOND_GENERATION_COUNT + 1), np.array(SG_GARDEN_SHARES)
    weights[TYPE_COVERS[vegetation_type - 1]] = 1.0
    if options.town_to_rock or not options.gardens:
        weights[TOWN_COVERS] = gardens * _GARDEN_TYPES.get(vegetation_type, 0.0)
    if options.town_to_rock and vegetation_type == _ROCK:
        weights[TOWN_COVERS] = 1 - gardens
    return covers.per_cell(covers.share * weights[covers.number])
