"""The tiles, orography and soil of a PGD file from the sources of ``build``, without SURFEX's quirks."""

import logging
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from clim923.inputs.edits.edit_list import Edits
from clim923.inputs.provider import Provider, Request, Run
from clim923.inputs.rasters.coarse_terrain import estimated_relief
from clim923.inputs.rasters.raster_provider import RasterProvider
from clim923.inputs.starter_warning import warn_of_starter_data
from clim923.physiography.surfex_heights import SurfexHeights
from clim923.settings import SURFEX_SOURCES, Settings
from pgd.aggregation.land_cover import shares_of
from pgd.arrays import Booleans, Fields, Floats
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.nearest_point import from_nearest
from pgd.sources.spec import is_cover_map
from pgd.surfex.covers import Covers, pruned
from pgd.surfex.layers import with_moments
from pgd.surfex.orography import OrographyOptions, orography_fields
from pgd.surfex.radiation import RadiationOptions, radiation_fields
from steps.land_fraction import is_land

log = logging.getLogger(__name__)

# The sources behind each part of the physiography.
SOURCES = {
    "ZS": ("orography",),
    "COVER": ("land_fraction", "land_cover", "urban_fraction"),
    "CLAY": ("clay",),
    "SAND": ("sand",),
}
# The inputs of the clim files that decide the vegetation, and all sources that can stand behind them.
VEGETATION_INPUTS = ("vegetation_max", "lai", "vegetation_albedo", "bare_albedo", "surface_temperature")
VEGETATION_SOURCES = (
    *VEGETATION_INPUTS,
    "land_cover",
    "vegetation",
    "temperature_height",
    "soil_water",
    "deep_soil_water",
    "dew_point",
)


def sources_used(wanted: Collection[str], settings: Settings) -> list[str]:
    """The names of the sources that a file can take, if these parts of it come from rasters."""
    names = [name for field in wanted for name in SOURCES[field]]
    return list(dict.fromkeys([*names, *SURFEX_SOURCES, *(VEGETATION_SOURCES if settings.surfex else ())]))


class Rasters:
    """Supplies the ``wanted`` ones of ZS, COVER, CLAY and SAND from a provider that has made no pass yet."""

    def __init__(
        self,
        provider: RasterProvider,
        settings: Settings,
        wanted: Collection[str],
        radiation: RadiationOptions | None,
        for_clim: bool = False,
        vegetation: Provider | None = None,
    ) -> None:
        self._vegetation = vegetation  # ECOCLIMAP's, which goes before the rasters as it does in clim files
        self.provider, self.sources, self._wanted, self._radiation = (
            provider,
            provider.sources,
            wanted,
            radiation,
        )
        self.domain, self._threads = self.sources.context.domain, self.sources.context.workers.threads
        self.ground = provider.ground
        self._heights = SurfexHeights(self.ground, radiation, for_clim)
        self._run = Run(1, settings, self.domain)
        self.used = [name for name in sources_used(wanted, settings) if name in self.sources.given]
        self.sources.for_pgd_file, self.ground.is_held = self.used, True
        if "COVER" in wanted and any(map(is_cover_map, self.sources.given.get("land_cover", ()))):
            self.sources["land_cover"].keep_counts()
        if settings.surfex:
            self.ground.cover.keep_classes()
            monthly = (
                set(VEGETATION_SOURCES) - {"land_cover"}
                if for_clim
                else {"surface_temperature", "vegetation"}
            )
            self.sources.context.held = {*monthly, "clay", "sand"}

    def finish(self) -> None:
        """The PGD file needs nothing more, so the sums behind it can go."""
        self.ground.is_held = False
        self.ground.release_terrain()

    def require_soil_cover(self) -> None:
        """Refuse, before the long work, a map of the soil that leaves out some land."""
        for name in {"clay", "sand", "soil_carbon", "deep_soil_carbon"} & {*self.used}:
            if not self.sources[name].covered.all():
                self.sources[name].require_cover((self.ground.stated_land > 0.99) & self._is_free_of_ice())

    def sample(
        self, name: str, fields: Fields, month: int | None = None, edits: Edits | None = None
    ) -> Floats:
        """One of the inputs of the clim files, given the clim fields that it depends on."""
        request = Request(self._run, (name,), month, fields)
        giver = self._vegetation if self._vegetation and name in self._vegetation.supplies else self.provider
        values = giver.sample(request)
        return (edits.of_inputs(values, request) if edits else values)[name]

    def covers(self, options: CoverOptions) -> Covers | None:
        """The map's own covers, if one ECOCLIMAP map covers the domain and alone decides the tiles."""
        given = self.sources.given
        if (
            given.keys() & set(SOURCES["COVER"]) != {"land_cover"}
            or len(self.sources["land_cover"].layers) != 1
        ):
            return None
        source = self.sources["land_cover"]
        legend = source.layers[0].specs[0].legend or Path(source.layers[0].origin).name
        if "ecoclimap" not in legend.lower() or legend.lower().endswith(".csv"):
            return None
        if sum(self.ground.cover.surfaces.values(), np.zeros(1)).min() < 0.5:
            return None
        shares = {code: share for code, share in shares_of(source, source.layers[0]).items() if code}
        return pruned(Covers.of_fields(shares).normalised(), options)

    def tile_fractions(self, land: Floats | None = None, town: Floats | None = None) -> dict[str, Floats]:
        """The four tiles. The land's share and the town's are those of the sources unless they are given."""
        land = self.ground.land_fraction if land is None else land
        height = self.ground.relief(land)["mean"] if "ZS" in self._wanted else np.zeros_like(land)
        sea = self.ground.sea_fraction(land, height)
        town = np.clip(self._town(land) if town is None else town, 0.0, land)
        lake, nature = (np.where(rest > 1e-12, rest, 0.0) for rest in (1 - land - sea, land - town))
        return {"FRAC_SEA": sea, "FRAC_WATER": lake, "FRAC_TOWN": town, "FRAC_NATURE": nature}

    def _town(self, land: Floats) -> Floats:
        if "urban_fraction" in self.sources.given:
            return self.on_land("urban_fraction", land > 0, land)
        return land * np.minimum(self.ground.cover_of_land(is_land(land))["urban"], 1.0)

    def orography(
        self, tiles: Mapping[str, Floats], options: OrographyOptions, land: Floats | None = None
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The heights with their statistics, and the orographic radiation fields if they are wanted."""
        sea, lake = tiles["FRAC_SEA"], tiles["FRAC_WATER"]
        land = tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"] if land is None else land
        coast = {"land_fraction": land, "land_sea_mask": is_land(land).astype(float)}
        mean, stdev = (self.sample(name, coast) for name in ("orography", "orography_stdev"))
        sums = with_moments(self._heights.take(), mean, stdev**2)
        fields, radiation = orography_fields(sums, sea, lake, self.domain, options, self._threads), {}
        fields = estimated_relief(self.ground, land).surfex_fields(fields)
        if self._radiation and sums.facets:
            radiation = radiation_fields(
                fields["AVG_ZS"], sums.facets, sea, self.domain, self._radiation, self._threads
            )
        return fields, radiation

    def soil(self, name: str, tiles: Mapping[str, Floats]) -> Floats:
        """A property of the soil in the unit of its source, wherever there is land."""
        land = tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"]
        has_soil = tiles["FRAC_NATURE"] > 0 if tiles["FRAC_NATURE"].any() else land > 0
        if self.sources[name].layers:
            has_soil &= self._is_free_of_ice()
        return self.on_land(name, has_soil, land)

    def _is_free_of_ice(self) -> Booleans:
        """Maps of the soil leave out ice caps, however large."""
        return self.ground.cover.of_land(np.zeros(self.domain.shape, bool))["ice"] < 0.5

    def on_land(self, name: str, wanted: Booleans, land: Floats) -> Floats:
        """A source must cover the land of the mask. Other cells take the nearest value if it does not."""
        source = self.sources[name]
        known = wanted & (is_land(land) | source.covered)
        return from_nearest(known, (land > 0) & ~known, self.domain)(source.values(None, known, land))

    def warn_of_fallbacks(self, others: Collection[str]) -> None:
        """Name the inputs that had no source: those of the physiography, and ``others``."""
        given = self.sources.given
        names = [SOURCES[field][0] for field in self._wanted if field != "COVER"]
        if "COVER" in self._wanted:
            names += ["land_fraction"] * (self.ground.coast_source is None)
            names += ["land_cover"] * ("urban_fraction" not in given)
        warn_of_starter_data(
            [*(name for name in names if name not in given), *others], self.provider.estimates
        )
