"""SURFEX's vegetation types, numbered from 1, and their shares in the covers of ECOCLIMAP-SG."""

import numpy as np

from pgd.arrays import Floats
from pgd.ecoclimap.cover_tiles import SECOND_GENERATION_COUNT, CoverOptions
from pgd.ecoclimap.second_generation import SG_TYPES, second_generation_covers
from pgd.surfex.covers import Covers

TYPE_COVERS = range(4, 24)  # the covers of ECOCLIMAP-SG that are the types 1 to 20
BARE_TYPES = (1, 2, 3)  # soil, rock and permanent snow

_COVERS = second_generation_covers()


def type_count(second_generation: bool) -> int:
    return 20 if second_generation else 19


def tree_types(second_generation: bool) -> tuple[int, ...]:
    """The types that have a tree height."""
    return (*range(4, 13), 19) if second_generation else (4, 5, 6, *range(13, 18))


def type_shares(covers: Covers, options: CoverOptions, vegetation_type: int) -> Floats:
    """The share of each cell that is natural land of one type. Gardens count unless the town keeps them."""
    name, weights = SG_TYPES[vegetation_type - 1], np.zeros(SECOND_GENERATION_COUNT + 1)
    for number, cover in _COVERS.items():
        gardens = cover.town * cover.garden * (options.town_to_rock or not options.gardens)
        if name in cover.stands:
            weights[number] = (cover.nature + gardens) * cover.stands[name].share
        if options.town_to_rock and name == "ROCK":
            weights[number] += cover.town - gardens
    return covers.per_cell(covers.share * weights[covers.number])
