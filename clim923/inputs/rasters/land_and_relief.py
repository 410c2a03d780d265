"""Land, water and relief, together: the coast levels the DEM's sea, and a fine DEM draws the coast."""

import math
from functools import cached_property, partial

import numpy as np
from scipy import ndimage

from clim923.inputs.rasters.named_sources import Sources
from clim923.inputs.rasters.plausibility import implausible_cover, warn_of_dem
from pgd.aggregation.blocks import true_mesh
from pgd.aggregation.coast import Coast, Ground, Said, WaterMap
from pgd.aggregation.land_cover import LAND_SURFACES, LandCover, shares_of
from pgd.aggregation.relief import filled, is_finer_than_atlas, layered_statistics
from pgd.arrays import Booleans, Floats
from pgd.sources.layer import Layer

_SEA_LEVEL = 2.0  # m; water whose surface is nearer to 0 than this may be the sea
_LOWEST_SHORE = -450.0  # m; no surface on Earth is lower, so this is the bed of a sea or lake
_ROUND_OFF = 1e-9
_GROUND = {"orography", "land_fraction", "land_cover"}
_AROUND = np.ones((3, 3))


class LandAndRelief:
    """Everything here is computed once, when it is first asked for."""

    def __init__(self, sources: Sources, peaks: bool) -> None:
        self.sources, self.peaks = sources, peaks
        # The source that draws the coast; None if that is left to the atlas and the DEM.
        self.coast_source = next(
            (name for name in ("land_fraction", "land_cover") if name in sources.given), None
        )
        self._relief: tuple[Floats, dict[str, Floats]] | None = None
        self._cover_of_land: tuple[Booleans, dict[str, Floats]] | None = None

    def release(self) -> None:
        """Let go of the sums. The months need none of them, and they are a third of the peak memory."""
        if self._relief:
            self._relief = None
            for name in ("cover", "atlas", "coast", "statistics", "stated_land", "land_fraction"):
                vars(self).pop(name, None)

    def cover_of_land(self, land: Booleans) -> dict[str, Floats]:
        """The mean properties of the land cover in each cell, complete on ``land``."""
        if self._cover_of_land is None or not np.array_equal(self._cover_of_land[0], land):
            self._cover_of_land = land, self.cover.of_land(land)
        return self._cover_of_land[1]

    @cached_property
    def cover(self) -> LandCover:
        specs = self.sources.given.get("land_cover")
        objection = partial(implausible_cover, self.sources)
        return LandCover(self.sources["land_cover"], specs[-1].legend if specs else None, objection)

    @cached_property
    def atlas(self) -> dict[str, Floats]:
        """The atlas's shares of ``sea``, ``lake`` and ``shore`` in each cell."""
        source = self.sources["atlas"]
        shares = shares_of(source, source.layers[0], sharp=True)
        none = np.zeros(self.sources.context.domain.shape)
        lake = shares.get(Ground.LAKE, none) + shares.get(Ground.CASPIAN, none)
        return {"sea": shares.get(Ground.SEA, none), "lake": lake, "shore": shares.get(Ground.SHORE, none)}

    @cached_property
    def coast(self) -> tuple[Coast, list[Layer]]:
        """What tells the terrain pass where the sea is, and the layers that it reads."""
        atlas = self.sources["atlas"].layers[0]
        maps: list[tuple[Layer, WaterMap]] = []
        elsewhere = Said.NOTHING
        if self.coast_source == "land_fraction":
            source = self.sources["land_fraction"]
            maps = [(layer, WaterMap(layer)) for layer in source.layers]
            if source.constant is not None:
                elsewhere = Said.LAND if source.constant >= 0.5 else Said.WATER
        elif self.coast_source == "land_cover":
            maps = list(self.cover.water_maps())
        return Coast(atlas, tuple(water for _, water in maps), elsewhere), [
            atlas,
            *(layer for layer, _ in maps),
        ]

    def sum_heights(self) -> dict[str, Floats]:
        """The pass over the DEM, made once. A subclass may put a pass of its own in its place.

        That must give ``mean``, ``variance``, ``sea``, ``coverage`` and ``fine_coverage`` as
        ``layered_statistics`` does.
        """
        return layered_statistics(self.sources["orography"], *self.coast, self.peaks)

    @cached_property
    def statistics(self) -> dict[str, Floats]:
        """What ``sum_heights`` found, before gaps are filled."""
        return self.sum_heights()

    @cached_property
    def stated_land(self) -> Floats:
        """The land fraction before the DEM has its say, which is all that it takes to check coverage."""
        if self.coast_source is None:
            return _share(1 - self.atlas["sea"] - self.atlas["lake"])
        source = self.sources[self.coast_source]
        if self.coast_source == "land_fraction":
            mean, known = source.where_known(None)
            land = mean * known
        else:
            surfaces = self.cover.surfaces
            land, known = (
                np.sum([surfaces[n] for n in names], axis=0) for names in (LAND_SURFACES, surfaces)
            )
        if known.min() > 1 - _ROUND_OFF:
            return _share(land)
        # Products leave out the open sea. Only there, and in small voids, may the atlas stand in.
        atlas_land = 1 - self.atlas["sea"] - self.atlas["lake"]
        gaps = (known < 0.5) & (atlas_land >= 0.5)
        source.require_cover(gaps)
        if gaps.any():
            sentence = (
                f"{self.coast_source}: {gaps.sum()} points in its voids take the starter data's land "
                "fraction."
            )
            self.sources.context.note("voids in the coast", sentence)
        # A cell on the edge of a map goes by the part that the map shows.
        edge = (known >= 0.5) & (np.abs(atlas_land - land / np.maximum(known, 0.5)) > 0.9)
        return _share(np.where(edge, land / np.maximum(known, 0.5), land + (1 - known) * atlas_land))

    @cached_property
    def land_fraction(self) -> Floats:
        """The user's, or else the atlas's with the coast of a DEM that is at least as fine."""
        dem = self.sources["orography"]
        if self.coast_source or not any(map(is_finer_than_atlas, dem.layers)):
            return self.stated_land
        self.require_heights(self.stated_land)
        statistics = self.statistics
        sea = statistics["sea"] + (1 - statistics["fine_coverage"]) * self.atlas["sea"]
        land = _share(1 - sea - self.atlas["lake"])
        if offshore := int(((land >= 0.5) & self._open_sea(0.0)).sum()):
            self.sources.context.note(
                "offshore",
                f"{offshore} points of open sea become land, since {dem.origin} is above 0 m there. "
                "If that is wrong, give a land_fraction or land_cover source.",
            )
        return land

    def _open_sea(self, offing: float) -> Booleans:
        """The atlas's sea, a cell and ``offing`` metres from any land."""
        cells = 1 + math.ceil(offing / true_mesh(self.sources.context.domain))
        return ndimage.minimum_filter(self.atlas["sea"], 2 * cells + 1) > 1 - _ROUND_OFF

    def require_heights(self, land_fraction: Floats) -> None:
        """Refuse land far outside the DEM's files, before the pass. The atlas's shore may be wrong."""
        dem = self.sources["orography"]
        if not dem.covered.all():
            inland = (
                land_fraction >= 0.5
                if self.coast_source
                else (land_fraction >= 0.5) & (self.atlas["shore"] < 0.5)
            )
            dem.require_cover(inland & ~ndimage.binary_dilation(dem.covered, _AROUND))

    def relief(self, land_fraction: Floats) -> dict[str, Floats]:
        """The terrain statistics, without gaps, and with the sea of this land fraction at 0 m."""
        if self._relief and np.array_equal(self._relief[0], land_fraction):
            return self._relief[1]
        dem = self.sources["orography"]
        self.require_heights(land_fraction)
        statistics, land = self.statistics, land_fraction >= 0.5
        if statistics["coverage"].min() < 1:
            lake = (self.atlas["lake"] > self.atlas["sea"]) | (self._stated("lake") > 0.5)
            statistics = filled(dem, statistics, land, ~land & ~lake)
        height = self._without_beds(statistics["mean"], land)
        sea = self.sea_fraction(land_fraction, height)
        if (sea < 1).any() or self.atlas["lake"].mean() >= 0.5:  # a map may call the Caspian a sea
            sea = np.where(self.atlas["lake"] > self.atlas["sea"], 0.0, sea)
        # Pixels as large as the cells spread the land's height over the sea. Smaller ones show the coast.
        pixel = math.inf if dem.constant is not None else dem.coarsest_pixel
        blurred = np.clip(pixel / true_mesh(dem.context.domain) - 0.5, 0, 1) * (
            1 - statistics["fine_coverage"]
        )
        mean = np.where(sea > 1 - _ROUND_OFF, 0.0, height * (1 - blurred * sea))
        self._warn_of_heights(height, mean, land)
        warn_of_dem(self.sources, mean, land)
        self._relief = land_fraction, statistics | {"mean": mean}
        return self._relief[1]

    def _without_beds(self, height: Floats, land: Booleans) -> Floats:
        """The pass keeps depths in the atlas's lakes. Amid the user's sea, they are sea bed too."""
        sunken = ~land & (height < 0) & (self.atlas["lake"] > 0) & (self._stated("lake") < 0.5)
        if self.coast_source is None or not sunken.any():
            return height
        labels, _ = ndimage.label(~land, _AROUND)
        is_mostly_level = np.bincount(labels.ravel(), np.where(height == 0, 1, -1).ravel()) > 0
        return np.where(sunken & is_mostly_level[labels], 0.0, height)

    def _warn_of_heights(self, in_dem: Floats, kept: Floats, land: Booleans) -> None:
        dem, note = self.sources["orography"], self.sources.context.note
        if count := int((kept < _LOWEST_SHORE).sum()):
            note(
                "too deep",
                f"{dem.origin} puts {count} points of land or lake below {_LOWEST_SHORE:.0f} m, lower than "
                "any on Earth. Give a land_fraction source if they are sea, a DEM of the surface if they lie "
                "under a lake or ice, or sources.orography.nodata if a value marks gaps.",
            )
        if self.coast_source is None and "orography" in self.sources.given and dem.layers:
            drowned = ~land & (in_dem > _SEA_LEVEL) & (kept == 0) & self._open_sea(2 * dem.coarsest_pixel)
            if drowned.any():
                note(
                    "drowned",
                    f"{drowned.sum()} points of open sea are set to 0 m, although {dem.origin} is higher "
                    "there. If they are land, give a land_fraction or land_cover source.",
                )

    def sea_fraction(self, land_fraction: Floats, height: Floats) -> Floats:
        """The share of each cell that is sea. The rest of its water is lake."""
        water = 1 - land_fraction
        if not water.any():
            return water
        # Where the user asks for water alone, the starter's hills must not turn it into a lake.
        if not land_fraction.any() and self.sources.given.keys() & _GROUND == {"land_fraction"}:
            return water * (self.atlas["lake"].mean() < 0.5)
        if self.coast_source is None:
            sea, lake = np.maximum(water - self.atlas["lake"], 0.0), self.atlas["lake"]
        else:
            sea, lake = self._stated("sea"), self._stated("lake")
        undecided = np.maximum(water - sea - lake, 0.0)
        whole = sea + lake + undecided
        if undecided.max() > _ROUND_OFF:
            sea = sea + undecided * self._may_be_sea(land_fraction, height)
        return water * _share(sea / np.maximum(whole, 1e-300))

    def _stated(self, surface: str) -> Floats:
        given = "land_cover" in self.sources.given
        return self.cover.surfaces[surface] if given else np.zeros(self.sources.context.domain.shape)

    def _may_be_sea(self, land_fraction: Floats, height: Floats) -> np.ndarray:
        """Where water is sea, for maps that do not say: by the level of its surface, then by the atlas."""
        labels, count = ndimage.label(land_fraction < 0.5, _AROUND)
        bodies = np.arange(count + 1)
        at_sea_level = np.asarray(ndimage.minimum(np.abs(height), labels, bodies)) < _SEA_LEVEL
        has_open_water = np.asarray(ndimage.minimum(land_fraction, labels, bodies)) < _ROUND_OFF
        at_sea_level[0] = has_open_water[0] = False
        coastal = self.atlas["sea"] + self.atlas["shore"]
        beside_sea_level = ndimage.binary_dilation(at_sea_level[labels], _AROUND)
        by_atlas = np.where(coastal + self.atlas["lake"] > 0, coastal > self.atlas["lake"], beside_sea_level)
        return by_atlas & ~(has_open_water & ~at_sea_level)[labels]


def _share(values: Floats) -> Floats:
    """Shares in [0, 1], exactly 0 or 1 where only round-off says otherwise."""
    return np.where(values < _ROUND_OFF, 0.0, np.where(values > 1 - _ROUND_OFF, 1.0, values))
