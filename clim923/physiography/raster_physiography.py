"""PGD fields from the sources of ``build``: the same coast, heights and coverage errors, without quirks."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np

from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.named_sources import Sources
from clim923.settings import Settings
from pgd.aggregation.land_cover import shares_of
from pgd.aggregation.source import Context
from pgd.aggregation.workers import Workers
from pgd.arrays import Booleans, Floats
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.nearest_point import from_nearest
from pgd.surfex.covers import Covers, pruned
from pgd.surfex.layers import layered_sums, with_moments
from pgd.surfex.orography import HeightSums, OrographyOptions, orography_fields
from steps.land_fraction import is_land

log = logging.getLogger(__name__)

_SOURCES = {
    "ZS": ("orography",),
    "COVER": ("land_fraction", "land_cover", "urban_fraction"),
    "CLAY": ("clay",),
    "SAND": ("sand",),
}


class _Ground(LandAndRelief):
    """The coast and relief of ``build``, fed by SURFEX's pass so that the DEM is read only once."""

    @cached_property
    def _passed(self) -> tuple[dict[str, Floats], HeightSums]:
        return layered_sums(self.sources["orography"], *self.coast)

    def sum_heights(self) -> dict[str, Floats]:
        statistics = self._passed[0]
        return defaultdict(lambda: np.zeros_like(statistics["mean"]), statistics)  # no slopes or peaks

    @property
    def is_coarse(self) -> Booleans:
        """Where the heights come mostly from a DEM coarser than 30″."""
        statistics = self.statistics
        return (statistics["fine_coverage"] < 0.5 * statistics["coverage"]) & bool(
            self.sources["orography"].layers
        )

    def height_sums(self, land_fraction: Floats) -> HeightSums:
        relief = self.relief(land_fraction)
        return with_moments(self._passed[1], relief["mean"], relief["variance"])


class Rasters:
    """Supplies the ``wanted`` ones of ZS, COVER, CLAY and SAND. Making one opens and checks the sources."""

    def __init__(self, settings: Settings, domain: Domain, wanted: Collection[str], workers: Workers) -> None:
        self._domain, self._workers, self._wanted = domain, workers, wanted
        self._sources = sources = Sources(settings.sources, Context(domain, workers))
        self._ground = _Ground(sources, peaks=False)
        used = [name for field in wanted for name in _SOURCES[field] if name in sources.given]
        if unused := [name for name in sources.given if name not in used]:
            log.info("A PGD file takes nothing from the sources for %s.", ", ".join(unused))
        self.files = [Path(file) for name in used for file in sources[name].files]
        for name in (name for name in used if name in ("clay", "sand") and not sources[name].covered.all()):
            sources[name].require_cover(self._ground.stated_land > 0.99)

    def covers(self, options: CoverOptions) -> Covers | None:
        """The map's own covers, if one ECOCLIMAP map covers the domain and alone decides the tiles."""
        given = self._sources.given
        if (
            given.keys() & set(_SOURCES["COVER"]) != {"land_cover"}
            or len(self._sources["land_cover"].layers) != 1
        ):
            return None
        source = self._sources["land_cover"]
        legend = source.layers[0].specs[0].legend or Path(source.layers[0].origin).name
        if "ecoclimap" not in legend.lower() or legend.lower().endswith(".csv"):
            return None
        if sum(self._ground.cover.surfaces.values(), np.zeros(1)).min() < 0.5:
            return None
        shares = {code: share for code, share in shares_of(source, source.layers[0]).items() if code}
        return pruned(Covers.of_fields(shares).normalised(), options)

    def tile_fractions(self) -> dict[str, Floats]:
        land = self._ground.land_fraction
        has_heights = "ZS" in self._wanted
        height = self._ground.relief(land)["mean"] if has_heights else np.zeros_like(land)
        sea = self._ground.sea_fraction(land, height)
        if "urban_fraction" in self._sources.given:
            town = np.clip(self._on_land("urban_fraction", land > 0, land), 0.0, land)
        else:
            town = land * np.minimum(self._ground.cover.of_land(is_land(land))["urban"], 1.0)
        lake = np.maximum(1 - land - sea, 0.0)
        return {"FRAC_SEA": sea, "FRAC_WATER": lake, "FRAC_TOWN": town, "FRAC_NATURE": land - town}

    def orography(self, tiles: Mapping[str, Floats], options: OrographyOptions) -> dict[str, Floats]:
        sea, lake = tiles["FRAC_SEA"], tiles["FRAC_WATER"]
        sums = self._ground.height_sums(tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"])
        if coarse := np.count_nonzero((sea + lake <= 0.5) & self._ground.is_coarse):
            log.warning(
                "The DEM is coarser than 30″ (30 arc-seconds) at %d land points: the sub-grid orography is "
                "too small there. Give a finer one with --orography.",
                coarse,
            )
        return orography_fields(sums, sea, lake, self._domain, options, self._workers.threads)

    def texture(self, name: str, tiles: Mapping[str, Floats]) -> Floats:
        """CLAY or SAND, as a fraction."""
        soil, land = tiles["FRAC_NATURE"] > 0, tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"]
        if self._sources[name.lower()].layers:  # soil maps leave out ice caps, however large
            soil &= self._ground.cover.of_land(np.zeros_like(soil))["ice"] < 0.5
        return np.clip(self._on_land(name.lower(), soil, land) / 100, 0.0, 1.0)

    def _on_land(self, name: str, wanted: Booleans, land: Floats) -> Floats:
        """A source must cover the land of the mask. Other cells take the nearest value if it does not."""
        source = self._sources[name]
        known = wanted & (is_land(land) | source.covered)
        return from_nearest(known, (land > 0) & ~known, self._domain)(source.values(None, known, land))

    def report_fallbacks(self) -> None:
        given = self._sources.given
        names = [_SOURCES[field][0] for field in self._wanted if field != "COVER"]
        if "COVER" in self._wanted:
            names += ["atlas"] * (self._ground.coast_source is None) + ["land_cover"] * (
                "urban_fraction" not in given
            )
        lines = [
            f"  {name.replace('atlas', 'land_fraction')}: {self._sources.origin(name)}"
            for name in names
            if name not in given
        ]
        if lines:
            log.warning(
                "\n".join(["These inputs had no source, and fell back on starter data or constants:", *lines])
            )
