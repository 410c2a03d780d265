"""The 33 covers of ECOCLIMAP-SG. They need no tables, since leaf area and tree height come from maps."""

import numpy as np

from pgd.ecoclimap.cover_parameters import PERIODS, Cover, Stand
from pgd.ecoclimap.cover_tiles import SG_GARDEN_SHARES
from pgd.ecoclimap.vegetation_types import vegetation_type

# The types in SURFEX's order, which are the covers 4 to 23. Each has its root and soil depth (m) in
# SURFEX 8.1, and then in the weather services' NWP branch.
_DEPTHS = {
    "NO": ((0.5, 1.0), (0.5, 0.5)),
    "ROCK": ((0.2, 0.2), (0.2, 0.2)),
    "SNOW": ((0.2, 0.2), (0.2, 0.2)),
    "BOBD": ((2.0, 3.0), (1.0, 2.0)),
    "TEBD": ((2.0, 3.0), (1.5, 3.0)),
    "TRBD": ((3.0, 3.0), (2.0, 4.0)),
    "TEBE": ((2.0, 3.0), (1.5, 3.0)),
    "TRBE": ((5.0, 8.0), (3.0, 6.0)),
    "BONE": ((2.0, 3.0), (1.0, 2.0)),
    "TENE": ((2.0, 3.0), (2.0, 3.0)),
    "BOND": ((2.0, 3.0), (1.0, 2.0)),
    "SHRB": ((2.0, 3.0), (1.0, 2.0)),
    "BOGR": ((1.0, 1.5), (1.0, 2.0)),
    "GRAS": ((1.0, 1.5), (2.0, 1.2)),
    "TROG": ((1.5, 2.0), (3.0, 4.0)),
    "C3W": ((1.5, 2.0), (1.2, 2.2)),
    "C3S": ((1.5, 2.0), (1.5, 2.5)),
    "C4": ((1.5, 2.0), (1.5, 2.5)),
    "FLTR": ((2.0, 2.0), (2.0, 3.0)),
    "FLGR": ((1.0, 1.5), (1.0, 2.5)),
}
SG_TYPES = tuple(_DEPTHS)

_PARK = {"NO": 0.2, "TEBD": 0.4, "GRAS": 0.4}
# The urban climate zones: their roughness (m), and the types in their gardens.
_TOWNS = {
    24: (3.0, {"TEBD": 1.0}),
    25: (1.0, {"TEBD": 1.0}),
    26: (0.5, {"TEBD": 1.0}),
    27: (2.0, _PARK),
    28: (0.5, _PARK),
    29: (0.5, _PARK),
    30: (0.25, {"NO": 0.5, "GRAS": 0.5}),
    31: (0.25, {"NO": 0.5, "GRAS": 0.5}),
    32: (0.5, {"NO": 0.2, "TEBD": 0.3, "GRAS": 0.5}),
    33: (0.5, {"NO": 0.6, "GRAS": 0.4}),
}


def second_generation_covers(nwp_branch: bool = False) -> dict[int, Cover]:
    """The covers by number, with the depths of SURFEX 8.1 or of the NWP branch."""

    def stand(name: str, share: float) -> Stand:
        form = vegetation_type(name).form
        lai = np.full((1, PERIODS), 0.0 if form == "ground" else np.nan)
        return Stand(share, *_DEPTHS[name][nwp_branch], lai, np.nan if form == "tree" else 0.0)

    covers = {1: Cover(0, 0, 0, 1, {}), 2: Cover(0, 0, 1, 0, {}), 3: Cover(0, 0, 1, 0, {})}
    for number, name in enumerate(SG_TYPES, 4):
        covers[number] = Cover(0, 1, 0, 0, {name: stand(name, 1.0)})
    for (number, (roughness, shares)), garden in zip(_TOWNS.items(), SG_GARDEN_SHARES, strict=True):
        stands = {name: stand(name, share) for name, share in shares.items()}
        covers[number] = Cover(1, 0, 0, 0, stands, roughness, garden)
    return covers
