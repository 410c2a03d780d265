"""The provider of SURFEX's vegetation: from a PGD file's covers, or from an ECOCLIMAP map."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from clim923.formats.surfex.pgd_vegetation import (
    has_own_vegetation,
    read_vegetation,
    require_months,
    vegetation_if_any,
)
from clim923.formats.surfex.surfex_file import SurfexFile
from clim923.inputs.ecoclimap.cover_map import map_vegetation
from clim923.inputs.provider import Provider, Request
from clim923.inputs.rasters.cover_inputs import warmest_month
from clim923.inputs.rasters.raster_provider import RasterProvider
from clim923.settings import Settings
from pgd.arrays import Booleans, Fields, Floats
from pgd.datasets.catalogue import TABLES
from pgd.domain import Domain
from pgd.ecoclimap.table_files import require_place
from pgd.ecoclimap.vegetation import Vegetation
from pgd.errors import InputError
from pgd.sources.spec import is_cover_map
from steps.ecoclimap_inputs import PLANT_INPUTS, SOIL_INPUTS, plant_inputs, soil_inputs
from steps.frozen_ground import without_warm_ice
from steps.land_fraction import is_land
from steps.surface_type import surface_types

log = logging.getLogger(__name__)


def ecoclimap_provider(
    settings: Settings, domain: Domain, pgd: SurfexFile | None
) -> "EcoclimapProvider | None":
    """The provider, if the settings name ECOCLIMAP's tables or the PGD file is one of ECOCLIMAP-SG."""
    own_covers = settings.sources.get("land_cover", ())
    if settings.ecoclimap or TABLES in settings.data:
        if settings.ecoclimap:
            require_place(settings.ecoclimap)
        if own_covers and is_cover_map(own_covers[0]):
            return EcoclimapProvider(settings, domain, None)
        if pgd is None:
            raise InputError(
                "ECOCLIMAP's tables are given, but no covers to apply them to. Give a PGD file with --pgd, "
                "or an ECOCLIMAP map with --source land_cover=MAP --set sources.land_cover.legend=ecoclimap."
            )
        return EcoclimapProvider(settings, domain, pgd)
    if pgd is None or own_covers or not has_own_vegetation(pgd):
        if settings.reprod_oper:
            raise InputError("--reprod-oper acts on ECOCLIMAP's vegetation only. Add --ecoclimap DIR.")
        return None
    vegetation = vegetation_if_any(pgd, None, settings.reprod_oper)
    if vegetation and not vegetation.has_seasons and len(settings.wanted_months()) > 1:
        log.warning(
            "The vegetation of %s is left out, since it is that of one date only (NDATA_TIME = 1). "
            "To use it, build that date's month alone with --months.",
            pgd.path,
        )
        return None
    return EcoclimapProvider(settings, domain, pgd, vegetation) if vegetation else None


class EcoclimapProvider(Provider):
    """Gives the inputs of steps 2 and 4 but for clay and sand, unless the user has a source of their own.

    The covers are those of ``pgd``, or with None those of the source ``land_cover``.
    """

    def __init__(
        self, settings: Settings, domain: Domain, pgd: SurfexFile | None, vegetation: Vegetation | None = None
    ) -> None:
        self._settings, self._domain, self._pgd, self._vegetation = settings, domain, pgd, vegetation
        self._tables: str | None = None
        self._rasters: RasterProvider | None = None
        own = {*settings.sources, *["vegetation_max"] * ("vegetation" in settings.sources)}
        covers = pgd.path if pgd else Path(settings.sources["land_cover"][0].path or "land_cover")
        label = f"ECOCLIMAP covers of {covers.name}" + " with LREPROD_OPER" * settings.reprod_oper
        self.supplies = {
            name: f"{label}: {origin}"
            for name, origin in (SOIL_INPUTS | PLANT_INPUTS).items()
            if name not in own
        }

    def connect(self, others: Sequence[Provider]) -> None:
        """Learn of the rasters, which tell sea from lake and hold any map, and of fetched tables."""
        self._rasters = next((each for each in others if isinstance(each, RasterProvider)), None)
        self._tables = self._settings.ecoclimap or next(filter(None, (each.tables for each in others)), None)
        if self._rasters and not self._pgd:
            self._rasters.sources["land_cover"].keep_counts()

    def check(self, names: Sequence[str]) -> None:
        if self._rasters and not self._pgd:
            self._rasters.check(["surface_type"])  # The map must cover the land.
        if self._tables or self._vegetation:  # A dry run does not fetch the tables.
            require_months(self._opened(), self._settings.wanted_months())

    def sample(self, request: Request) -> Fields:
        vegetation, land = self._opened(), is_land(request.fields["land_sea_mask"])
        if request.month:
            inputs = plant_inputs(vegetation.on, request.month, vegetation.tiles, land, self._domain)
        else:
            inputs = soil_inputs(vegetation.on, vegetation.tiles, land, self._domain)
            if self._rasters and inputs["ice"].any():
                inputs = without_warm_ice(inputs, warmest_month(self._rasters.ground, request))
            inputs["surface_type"] = surface_types(
                land, self._lakes(request, land), inputs["ice"], inputs["forest"]
            )
        values = {name: inputs[name] for name in request.names}
        return values if self._pgd else self._beyond_the_map(values, request, land)

    def _opened(self) -> Vegetation:
        if self._vegetation is None:
            reprod_oper = self._settings.reprod_oper
            if self._pgd:
                self._vegetation = read_vegetation(self._pgd, self._tables, reprod_oper)
            else:
                assert self._rasters and self._tables
                sources = self._rasters.sources
                specs = sources.given["land_cover"]
                self._vegetation = map_vegetation(sources["land_cover"], specs, self._tables, reprod_oper)
            self.files = list(self._vegetation.files)
        return self._vegetation

    def _lakes(self, request: Request, land: Booleans) -> Booleans:
        """The water that is not sea. The rasters know the rule for it; without them the tiles decide."""
        if self._rasters:
            return self._rasters.ground.lakes(request.fields)
        tiles = self._opened().tiles
        return ~land & (tiles["FRAC_WATER"] > tiles["FRAC_SEA"])

    def _beyond_the_map(self, values: Fields, request: Request, land: Booleans) -> dict[str, Floats]:
        """Where the ECOCLIMAP map ends, the next source of land cover gives its own legend's values."""
        assert self._rasters
        beyond = land & (np.sum(list(self._opened().tiles.values()), axis=0) < 0.5)
        if not beyond.any() or all(map(is_cover_map, self._rasters.sources.given["land_cover"])):
            return dict(values)
        others = self._rasters.sample(request)
        return {name: np.where(beyond, others[name], values[name]) for name in values}
