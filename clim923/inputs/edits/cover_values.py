"""The inputs that a class of land cover stands for, by the same legend and seasons as in any map."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clim923.inputs.provider import Provider, Request
from pgd.aggregation.workers import Workers
from pgd.arrays import Floats
from pgd.sources.cover_classes import cover_classes, cover_names
from pgd.sources.legend import BY_NAME
from pgd.sources.spec import SourceSpec
from steps.fields import SurfaceType


class UniformCovers:
    """Samples a map that shows one class everywhere. Each class's provider is opened once."""

    def __init__(self) -> None:
        self._providers: dict[str, Provider] = {}

    def values(self, request: Request, cover: str, names: Sequence[str]) -> dict[str, Floats]:
        """Those of the named inputs that the land cover decides."""
        from clim923.inputs.rasters.cover_inputs import FROM_LAND_COVER
        from clim923.inputs.rasters.raster_provider import RasterProvider

        run, values = request.run, {}
        if "ice_cap_fraction" in names:
            values["ice_cap_fraction"] = np.full(run.domain.shape, float(cover == "ice"))
        if wanted := tuple(name for name in names if name in FROM_LAND_COVER):
            if cover not in self._providers:
                source = SourceSpec(value=cover_names().index(cover), legend=BY_NAME)
                settings = run.settings.model_copy(update={"sources": {"land_cover": (source,)}})
                self._providers[cover] = RasterProvider(settings, run.domain, Workers.of(1, None, None))
            values |= self._providers[cover].sample(replace(request, names=wanted))
        if cover == "ice" and "surface_type" in values:
            # A map's ice is doubted in a warm place. A stated one stays, and the checks speak up.
            values["surface_type"] = np.full(run.domain.shape, float(SurfaceType.ICE_CAP))
        return values


def town_of_cover(shape: tuple[int, int], cover: str, names: Sequence[str]) -> dict[str, Floats]:
    """The class's urban fraction, if that is among the named inputs."""
    return {
        name: np.full(shape, cover_classes()[cover]["urban"]) for name in names if name == "urban_fraction"
    }
