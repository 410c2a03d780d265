"""What the climate says of ice caps and of permafrost, which a land-cover map cannot tell."""

import numpy as np

from pgd.arrays import Fields, Floats
from pgd.constants import TRIPLE_POINT
from pgd.locality import local
from steps.surface_type import ICE_CAP

WARMEST_ICE_CAP = TRIPLE_POINT + 10.0  # K in the warmest month; it is the limit of trees, too
_BARE_GROUND = {"soil_depth": 1.0, "emissivity": 0.94}
# Permafrost begins at the first of these yearly mean temperatures (K), and is everywhere at the second.
_PERMAFROST = (TRIPLE_POINT - 2.0, TRIPLE_POINT - 8.0)
_THAW_DEPTH = 0.7  # m; the summer thaws about this much of the soil over permafrost


def without_warm_ice(cover: Fields, warmest_month: Floats) -> dict[str, Floats]:
    """The properties of a land cover, with bare ground in place of the ice that could not last a summer.

    Maps take salt flats and dry lake beds for ice. ``warmest_month`` is the ground's temperature (K).
    """
    melted = np.where(warmest_month > WARMEST_ICE_CAP, cover["ice"], 0.0)
    bare = {name: cover[name] + melted * (value - ICE_CAP[name]) for name, value in _BARE_GROUND.items()}
    return {**cover, **bare, "ice": cover["ice"] - melted}


@local()
def thawed_depth(depth: Floats, yearly_mean: Floats) -> Floats:
    """The part of a soil's depth (m) that roots and water can use, at a mean ground temperature (K)."""
    frozen = np.clip((_PERMAFROST[0] - yearly_mean) / (_PERMAFROST[0] - _PERMAFROST[1]), 0.0, 1.0)
    return depth - frozen * np.maximum(depth - _THAW_DEPTH, 0.0)
