"""The town covers of ECOCLIMAP-SG that give a cell the urban fraction of its clim files."""

import numpy as np

from pgd.arrays import Floats
from pgd.ecoclimap.cover_tiles import SG_GARDEN_SHARES

COMPACT_MIDRISE, COMPACT_LOW_RISE, OPEN_LOW_RISE = 25, 26, 29  # the local climate zones 2, 3 and 6
_FIRST_TOWN_COVER = 24
_SPARSE, _DENSE = 0.4, 0.8  # built shares of the land between which low houses give way to blocks


def town_covers(built: Floats, land: Floats, keeps_gardens: bool) -> dict[int, Floats]:
    """The shares of the cell, by cover number, whose towns make up the share ``built``.

    Unless the town ``keeps_gardens`` (LGARDEN), SURFEX counts a cover's gardens as nature, so the cover must
    be larger than the town. If it keeps them, the covers with the fewest gardens come nearest to the truth.
    """
    dense = np.clip((built / np.maximum(land, 1e-12) - _SPARSE) / (_DENSE - _SPARSE), 0.0, 1.0)
    if keeps_gardens:
        return {COMPACT_MIDRISE: built * dense, COMPACT_LOW_RISE: built * (1 - dense)}
    parts = {COMPACT_MIDRISE: dense, OPEN_LOW_RISE: 1 - dense}
    return {
        cover: np.minimum(built * part / (1 - SG_GARDEN_SHARES[cover - _FIRST_TOWN_COVER]), land)
        for cover, part in parts.items()
    }
