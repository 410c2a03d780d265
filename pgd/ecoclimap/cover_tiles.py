"""How each ECOCLIMAP cover divides into SURFEX's four tiles: sea, inland water, town and nature.

The shares in ``cover_tiles.csv`` are the figures of ECOCLIMAP (CNRM, Météo-France).
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pgd.arrays import Floats

TILES = ("FRAC_SEA", "FRAC_WATER", "FRAC_TOWN", "FRAC_NATURE")
COVER_COUNT, SECOND_GENERATION_COUNT = 573, 33
TABLE = Path(__file__).with_name("cover_tiles.csv")

SEA, WATER, _TOWN, _NATURE = range(4)
# The share of gardens in ECOCLIMAP-SG's towns, the covers 24 to 33.
SG_GARDEN_SHARES = (0.1, 0.1, 0.1, 0.3, 0.3, 0.4, 0.1, 0.1, 0.7, 0.4)


@dataclass(frozen=True)
class CoverOptions:
    """The keys of OPTIONS.nam that act on covers."""

    min_cover: float = 1e-6  # XRM_COVER
    min_lake: float = 0.0  # XRM_LAKE
    min_sea: float = 0.0  # XRM_SEA
    whole_cell: float = 1.0  # XRM_COAST
    remove_rivers: bool = False  # LRM_RIVER
    gardens: bool = False  # LGARDEN
    water_to_nature: bool = False  # LWATER_TO_NATURE
    town_to_rock: bool = False  # LTOWN_TO_ROCK
    second_generation: bool = False  # LECOSG
    min_water: float = 0.0  # XRM_WM

    @property
    def cover_count(self) -> int:
        return SECOND_GENERATION_COUNT if self.second_generation else COVER_COUNT


def tile_shares(options: CoverOptions) -> Floats:
    """For each cover number, its shares of the four TILES; NaN for a number that is no cover."""
    shares = np.full((COVER_COUNT + 1, 4), np.nan)
    if options.second_generation:
        shares[1:34] = np.eye(4)[[SEA] + 2 * [WATER] + 20 * [_NATURE] + 10 * [_TOWN]]
        if not options.gardens:
            shares[24:34, _TOWN] -= SG_GARDEN_SHARES
            shares[24:34, _NATURE] = SG_GARDEN_SHARES
    else:
        table = np.loadtxt(TABLE, delimiter=",", comments=("#", "cover"))
        if options.gardens:
            table[:, 4] -= table[:, 5] - table[:, 3]
            table[:, 3] = table[:, 5]
        # A tile that the subtraction empties must be exactly 0, or its cells would count as having it.
        shares[table[:, 0].astype(int)] = np.where(table[:, 1:5] > 1e-12, table[:, 1:5], 0.0)
    if options.min_water:  # with XRM_WM, a cover that has any sea counts as sea alone
        shares[shares[:, SEA] > 0] = np.eye(4)[SEA]
    for tile, moved in (
        (WATER, options.water_to_nature & (shares[:, WATER] < 1)),
        (_TOWN, options.town_to_rock & (shares[:, _TOWN] > 0)),
    ):
        shares[moved, _NATURE] += shares[moved, tile]
        shares[moved, tile] = 0.0
    return shares
