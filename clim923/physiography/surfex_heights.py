"""Takes SURFEX's sums of heights in the one pass that ``build`` makes over the DEM."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from clim923.inputs.rasters.land_and_relief import LandAndRelief
from pgd.aggregation.relief import layered_statistics
from pgd.arrays import Floats
from pgd.surfex.layers import LayerSums
from pgd.surfex.orography import HeightSums
from pgd.surfex.radiation import RadiationOptions


class SurfexHeights:
    """With ``for_clim`` the sums ride on the terrain pass. Without, they take the place of that pass."""

    def __init__(self, ground: LandAndRelief, radiation: RadiationOptions | None, for_clim: bool) -> None:
        self._ground, self._radiation = ground, radiation
        ground.height_pass = self._with_terrain_pass if for_clim else self._alone

    @cached_property
    def _layers(self) -> LayerSums:
        return LayerSums(self._ground.sources["orography"], *self._ground.coast, self._radiation)

    @cached_property
    def _merged(self) -> tuple[dict[str, Floats], HeightSums]:
        return self._layers.merged()

    def _with_terrain_pass(self) -> dict[str, Floats]:
        ground = self._ground
        return layered_statistics(
            ground.sources["orography"], *ground.coast, ground.peaks, self._layers.rider
        )

    def _alone(self) -> dict[str, Floats]:
        statistics = self._merged[0]
        return defaultdict(lambda: np.zeros_like(statistics["mean"]), statistics)  # no slopes or peaks

    def take(self) -> HeightSums:
        """The sums, which are handed over and not kept, since their sub-cells are most of the memory."""
        _ = self._ground.statistics  # makes the pass
        sums, self._ground.height_pass = self._merged[1], None
        del self._layers, self._merged
        return sums
