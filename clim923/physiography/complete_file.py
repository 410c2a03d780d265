"""Gives the schemes their parameters, from the namelist's maps and from sources, and so completes a file."""

import dataclasses
import logging
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from clim923.formats.surfex.records import Records
from clim923.physiography.parameter_maps import ParameterMaps
from clim923.physiography.pgd_records import complete_records
from clim923.physiography.schemes import Schemes
from clim923.physiography.tile_records import Physiography, tile_of, written_tiles
from clim923.settings import ALL_MONTHS, Settings
from pgd.aggregation.workers import Workers
from pgd.arrays import Fields
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.projection import TiltedMercator

if TYPE_CHECKING:
    from clim923.physiography.raster_physiography import Rasters
    from clim923.physiography.raster_vegetation import RasterVegetation

log = logging.getLogger(__name__)

# A source takes the place of the namelist's maps whose record names start like this.
_REPLACED_BY = {
    "soil_carbon": "SOC_",
    "deep_soil_carbon": "SOC_",
    "tree_height": "D_H_TREE",
    "lake_depth": "WATER_DEPTH",
}


def require_surfex_grid(domain: Domain) -> None:
    """Refuse a grid on which SURFEX cannot run."""
    if isinstance(domain.projection, TiltedMercator):
        raise InputError(
            "SURFEX has no tilted Mercator grid. Use a Lambert, Mercator, polar or latitude-longitude one."
        )


def gives_leaf_area(schemes: Schemes) -> bool:
    """Whether a namelist names maps of the leaf area."""
    return any(name.startswith("D_LAI") for name in schemes.parameters)


class Completion:
    """Making one opens the maps that this domain's tiles need, and raises ``InputError`` if it cannot."""

    def __init__(self, schemes: Schemes, fractions: Fields, gardens: bool, settings: Settings) -> None:
        self.schemes = schemes = _without_replaced_maps(schemes, settings.sources)
        self._lake_rule, self._tiles = settings.surface.lake_depth_rule, written_tiles(schemes, fractions)
        origins = schemes.parameters
        if gardens:
            origins = origins | {f"GD_{name}": origins[name] for name in ("RUNOFFB", "WDRAIN")}
        self._maps = ParameterMaps(
            schemes, {n: o for n, o in origins.items() if o and tile_of(n) in self._tiles}
        )
        self.defaults: dict[str, str] = {}  # the inputs that no source gave, with what stood in for each

    @property
    def files(self) -> list[Path]:
        return self._maps.files

    def records(
        self,
        ground: Physiography,
        radiation: Fields,
        workers: Workers,
        halo: int = 0,
        rasters: "Rasters | None" = None,
        vegetation: "RasterVegetation | None" = None,
    ) -> Records:
        """All records. The fields of the parameters are computed only as they are written."""
        schemes, parameters = self.schemes, dict(self._maps.fields(ground, workers, halo, self._lake_rule))
        if vegetation and not gives_leaf_area(schemes):
            schemes = dataclasses.replace(
                schemes, isba=dataclasses.replace(schemes.isba, periods=len(ALL_MONTHS))
            )
            parameters |= vegetation.seasonal_fields(ground.covers, ground.cover_options)
        elif (
            ground.cover_options.second_generation
            and "NATURE" in self._tiles
            and not gives_leaf_area(schemes)
        ):
            log.warning(
                "ECOCLIMAP-SG has no seasons without maps of the leaf area, and SURFEX will use constants. "
                "Name them with CFNAM_LAI in NAM_DATA_ISBA, or add --surfex to take them from sources."
            )
        if rasters:
            from clim923.physiography.raster_parameters import raster_parameters

            with_trees = ground.cover_options.second_generation and bool(
                vegetation or "tree_height" in rasters.used
            )
            fields, defaults = raster_parameters(rasters, schemes, ground.fields, with_trees)
            parameters |= fields
            tiles = {"lake_depth": "WATER"}
            self.defaults = {n: text for n, text in defaults.items() if tiles.get(n, "NATURE") in self._tiles}
        if (
            schemes.needs_soil_carbon
            and "NATURE" in self._tiles
            and not {"SOC_TOP", "SOC_SUB"} <= parameters.keys()
        ):
            raise InputError(
                "YSOCFILETYPE of NAM_ISBA asks for soil carbon. Name its maps in YSOC_TOP and YSOC_SUB."
            )
        return complete_records(ground, schemes, dict(radiation), parameters)


def _without_replaced_maps(schemes: Schemes, sources: Collection[str]) -> Schemes:
    starts = tuple(start for source, start in _REPLACED_BY.items() if source in sources)
    parameters = {
        name: origin.without_file() if name.startswith(starts) else origin
        for name, origin in schemes.parameters.items()
    }
    statuses = None if "lake_depth" in sources else schemes.lake_status
    return dataclasses.replace(
        schemes, parameters={n: o for n, o in parameters.items() if o}, lake_status=statuses
    )
