"""The land fraction, the kind of each water and the terrain statistics, which depend on each other.

The coast tells the pass over the DEM where to level the sea, and a fine DEM corrects the atlas's coast.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from clim923.inputs.notes import points
from clim923.inputs.rasters.named_sources import Sources
from clim923.inputs.rasters.plausibility import implausible_cover, warn_of_dem
from pgd.aggregation.blocks import true_mesh
from pgd.aggregation.coast import AtlasWithBays, Coast, Ground, Said, WaterMap
from pgd.aggregation.land_cover import LAND_SURFACES, LandCover, shares_of
from pgd.aggregation.relief import filled, is_finer_than_atlas, layered_statistics
from pgd.arrays import Booleans, Fields, Floats
from pgd.neighbourhoods import largest_within, smallest_within
from pgd.sources.lattice import Grid
from pgd.sources.layer import Layer
from steps.lake_levels import levelled_lakes
from steps.land_fraction import fraction_within_mask
from steps.sea_and_lake import ROUND_OFF, Heights, KnownWater, exact_share, sea_fraction, sea_level

_SEA_LEVEL = 2.0  # m; a DEM that puts the open sea higher than this gets a warning
_LOWEST_SHORE = -450.0  # m; no surface on Earth is lower, so this is the bed of a sea or lake


class LandAndRelief:
    """Everything here is computed once, when it is first asked for.

    ``peaks`` says whether the pass counts peaks for e923's roughness. ``told_water`` holds the shares of
    sea and of inland water in a PGD file that the build imports.
    """

    # Both are set by the maker of a PGD file, which shares the passes.
    height_pass: Callable[[], dict[str, Floats]] | None = None
    is_held = False  # nothing is released while this is set

    def __init__(
        self, sources: Sources, peaks: bool, told_water: tuple[Floats, Floats] | None = None
    ) -> None:
        self.sources, self.peaks, self._told_water = sources, peaks, told_water
        self._mesh = true_mesh(sources.context.domain)
        self.guessed_ice: Booleans | np.bool_ = np.False_  # lakes whose ice no source gives, in any month
        # The source that draws the coast; None if that is left to the atlas and the DEM.
        self.coast_source = next(
            (name for name in ("land_fraction", "land_cover") if name in sources.given), None
        )
        self._relief: tuple[Floats, dict[str, Floats]] | None = None
        self._sea_beside: tuple[Floats, Floats] | None = None  # the relief's land fraction and sea fraction
        self._cover_of_land: tuple[Booleans, dict[str, Floats]] | None = None
        self._is_past_step_1 = self._is_in_months = False

    # A build lets go of each result as soon as no later input needs it. One that is asked for all the same
    # is computed again.

    def release_terrain(self) -> None:
        """Let go of the terrain statistics, once the last run of step 1 has its relief."""
        if not self.is_held:
            self._relief, self._is_past_step_1 = None, True
            self.sources.drop("relief")
            self.sources.release()
            self._forget("statistics", "stated_land", "atlas", "coast")

    def release(self, has_surface_types: bool) -> None:
        """Let go of all that only the constant inputs need, before the first month."""
        if not self.is_held and not self._is_in_months:
            self._is_in_months = True
            self.release_terrain()
            self._forget("cover")
            self._cover_of_land = None if self.sources.has("cover in climate") else self._cover_of_land
            if has_surface_types:  # they tell the lakes from now on
                self._sea_beside = None
                self._forget("land_fraction", "_mapped_water")

    def _forget(self, *names: str) -> None:
        for name in names:
            vars(self).pop(name, None)

    def cover_of_land(self, land: Booleans, is_last_use: bool = False) -> dict[str, Floats]:
        """The mean properties of the land cover in each cell, complete on ``land``."""
        kept = self._cover_of_land
        if kept is None or not np.array_equal(kept[0], land):
            kept = land, self.cover.of_land(land)
            if self._is_past_step_1:  # the mask is final, so the sums will not serve again
                self._forget("cover")
        self._cover_of_land = None if is_last_use and not self.is_held else kept
        return kept[1]

    @cached_property
    def cover(self) -> LandCover:
        specs = self.sources.given.get("land_cover")
        objection = partial(implausible_cover, self.sources)
        return LandCover(self.sources["land_cover"], specs[-1].legend if specs else None, objection)

    @cached_property
    def atlas(self) -> dict[str, Floats]:
        """The atlas's shares of ``sea``, ``shore`` and ``lake`` in each cell. The ``caspian`` is a lake."""
        source = self.sources["atlas"]
        shares = shares_of(source, source.layers[0], sharp=True)
        none = np.zeros(self.sources.context.domain.shape)
        lake = shares.get(Ground.LAKE, none) + shares.get(Ground.CASPIAN, none)
        kinds = {"sea": Ground.SEA, "shore": Ground.SHORE, "caspian": Ground.CASPIAN}
        return {name: shares.get(code, none) for name, code in kinds.items()} | {"lake": lake}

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
        ground: Grid = atlas
        if self.coast_source:  # the user's map may have bays that the atlas lacks
            known_sea = self.atlas["sea"] + self.atlas["shore"]
            bays = (self._sea(self.stated_land, None) > 0) & (known_sea < 1 - ROUND_OFF)
            ground = AtlasWithBays.of(atlas, self.sources.context.domain, bays) if bays.any() else atlas
        coast = Coast(ground, tuple(water for _, water in maps), elsewhere)
        return coast, [atlas, *(layer for layer, _ in maps)]

    def sum_heights(self) -> dict[str, Floats]:
        """The pass over the DEM, made once. ``height_pass`` may take its place.

        That must give ``mean``, ``variance``, ``sea``, ``coverage`` and ``fine_coverage`` as
        ``layered_statistics`` does.
        """
        if self.height_pass:
            return self.height_pass()
        return layered_statistics(self.sources["orography"], *self.coast, self.peaks)

    @cached_property
    def statistics(self) -> dict[str, Floats]:
        """What ``sum_heights`` found, before gaps are filled."""
        return self.sum_heights()

    @cached_property
    def stated_land(self) -> Floats:
        """The land fraction before the DEM has its say, which is all that it takes to check coverage."""
        if self.coast_source is None:
            return exact_share(1 - self.atlas["sea"] - self.atlas["lake"])
        source = self.sources[self.coast_source]
        if self.coast_source == "land_fraction":
            mean, known = source.where_known(None)
            land = mean * known
        else:
            surfaces = self.cover.surfaces
            land, known = (
                np.sum([surfaces[n] for n in names], axis=0) for names in (LAND_SURFACES, surfaces)
            )
        if known.min() > 1 - ROUND_OFF:
            return exact_share(land)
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
        return exact_share(np.where(edge, land / np.maximum(known, 0.5), land + (1 - known) * atlas_land))

    @cached_property
    def land_fraction(self) -> Floats:
        """The user's, or else the atlas's with the coast of a DEM that is at least as fine."""
        dem = self.sources["orography"]
        if self.coast_source or not any(map(is_finer_than_atlas, dem.layers)):
            return self.stated_land
        self.require_heights(self.stated_land)
        statistics = self.statistics
        sea = statistics["sea"] + (1 - statistics["fine_coverage"]) * self.atlas["sea"]
        land = exact_share(1 - sea - self.atlas["lake"])
        if offshore := int(((land >= 0.5) & self._open_sea(0.0)).sum()):
            self.sources.context.note(
                "offshore",
                f"{offshore} points of open sea become land, since {dem.origin} is above 0 m there. "
                "If that is wrong, give a land_fraction or land_cover source.",
            )
        return land

    def _open_sea(self, offing: float) -> Booleans:
        """The atlas's sea, a cell and ``offing`` metres from any land."""
        cells = 1 + math.ceil(offing / self._mesh)
        return smallest_within(self.atlas["sea"] > 1 - ROUND_OFF, cells)

    def require_heights(self, land_fraction: Floats) -> None:
        """Refuse land far outside the DEM's files, before the pass. The atlas's shore may be wrong."""
        dem = self.sources["orography"]
        if not dem.covered.all():
            inland = (
                land_fraction >= 0.5
                if self.coast_source
                else (land_fraction >= 0.5) & (self.atlas["shore"] < 0.5)
            )
            dem.require_cover(inland & ~largest_within(dem.covered))

    def relief(self, land_fraction: Floats) -> dict[str, Floats]:
        """The terrain statistics without gaps, with the sea at 0 m and each lake at its surface.

        They also hold the ``sea_fraction`` that goes with this land fraction.
        """
        if self._relief and np.array_equal(self._relief[0], land_fraction):
            return self._relief[1]
        dem, water, land = self.sources["orography"], 1 - land_fraction, land_fraction >= 0.5
        self.require_heights(land_fraction)
        statistics = self.statistics
        own = dem.near[0].on_own_grid(dem.context.domain) if dem.near else None
        if own is not None:  # its pixels are the cells, so there is nothing to average or to correct
            known = {"mean": own, "coverage": np.ones_like(own)}
            statistics = statistics | {k: np.where(np.isnan(own), statistics[k], known[k]) for k in known}
        is_fine = "orography" in self.sources.given and 0 < dem.coarsest_pixel <= self._mesh
        heights = Heights(statistics["mean"], statistics["variance"], is_fine, statistics["coverage"] == 0)
        sea = self._sea(land_fraction, heights)
        if statistics["coverage"].min() < 1:
            statistics = filled(dem, statistics, land, ~land & (sea > water / 2))

        # A map may call the Caspian a sea, which does not raise it to 0 m.
        at_zero = np.where(self.atlas["caspian"] > 0, 0.0, sea)
        mean = statistics["mean"] - at_zero * sea_level(water, self._known_water(land_fraction), heights)
        # Pixels as large as the cells spread the land's height over the sea. Smaller ones show the coast.
        pixel = math.inf if dem.constant is not None else dem.coarsest_pixel
        blurred = np.clip(pixel / self._mesh - 0.5, 0, 1) * (1 - statistics["fine_coverage"])
        mean = np.where(at_zero > 1 - ROUND_OFF, 0.0, mean * (1 - blurred * at_zero))
        if own is not None:
            mean = np.where(np.isnan(own) | (at_zero > 1 - ROUND_OFF), mean, own)
        if "orography" in self.sources.given and dem.near:
            mean = self._without_lake_beds(mean, statistics["variance"], water - sea, land_fraction)
            self._warn_of_high_sea(statistics["mean"], at_zero > 1 - ROUND_OFF)
        if count := int((mean < _LOWEST_SHORE).sum()):
            self.sources.context.note(
                "too deep",
                f"{dem.origin} puts {count} points of land or lake below {_LOWEST_SHORE:.0f} m, lower than "
                "any on Earth. Give a land_fraction source if they are sea, a DEM of the surface if they lie "
                "under a lake or ice, or sources.orography.nodata if a value marks gaps.",
            )
        warn_of_dem(self.sources, mean, land)
        self._sea_beside = land_fraction, sea
        self._relief = land_fraction, statistics | {"mean": mean, "sea_fraction": sea}
        return self._relief[1]

    def _without_lake_beds(
        self, mean: Floats, variance: Floats, lake: Floats, land_fraction: Floats
    ) -> Floats:
        dem, starter = self.sources["orography"], partial(self.sources.starter, "orography")
        pixel_share = (dem.coarsest_pixel / self._mesh) ** 2
        levelled, raised = levelled_lakes(
            mean, variance, lake, land_fraction, pixel_share, lambda: starter().values(None, lake > 0)
        )
        if raised.any():
            self.sources.context.note(
                "lake beds",
                f"{dem.origin} shows the bed of a lake, not its surface: {points(int(raised.sum()))} are "
                f"raised by up to {(levelled - mean).max():.0f} m to the level of the shore. A DEM of the "
                "surface, such as --data copernicus-90, gives the exact level.",
            )
        return levelled

    def _warn_of_high_sea(self, in_dem: Floats, sea: Booleans) -> None:
        dem, high = self.sources["orography"], sea & (in_dem > _SEA_LEVEL)
        if high.any() and (high := high & self._open_sea(2 * dem.coarsest_pixel)).any():
            self.sources.context.note(
                "high sea",
                f"{high.sum()} points of open sea are set to 0 m, although {dem.origin} puts them at about "
                f"{np.median(in_dem[high]):.0f} m. If its heights are above the ellipsoid, the land is too "
                "high as well: give heights above the geoid. If the points are land, give a land_fraction "
                "source that says so.",
            )

    def sea_fraction(self, land_fraction: Floats, height: Floats) -> Floats:
        """The share of each cell that is sea. The rest of its water is lake or river.

        ``height`` (m) serves if the orography does not come from the DEM.
        """
        if self._sea_beside and np.array_equal(self._sea_beside[0], land_fraction):
            return self._sea_beside[1]
        return self._sea(land_fraction, Heights(height))

    def lakes(self, fields: Fields) -> Booleans:
        """The water points of the clim fields' mask that have more inland water than sea."""
        land = fields["land_sea_mask"] > 0
        fraction = fraction_within_mask(fields["land_fraction"], land)
        sea = self.sea_fraction(fraction, fields.get("orography_mean", fields["orography"]))
        return ~land & (sea < (1 - fraction) / 2)

    def _sea(self, land_fraction: Floats, heights: Heights | None) -> Floats:
        water = 1 - land_fraction
        if not water.any():
            return water
        return sea_fraction(water, self._known_water(land_fraction), heights, self._mesh)

    @cached_property
    def _mapped_water(self) -> tuple[Floats, Floats]:
        """The land cover's shares of sea and of lake, which outlive its sums."""
        return self.cover.surfaces["sea"], self.cover.surfaces["lake"]

    def _known_water(self, land_fraction: Floats) -> KnownWater:
        """The atlas, and what tells sea from lake: the user's map, a PGD file, or the atlas's own coast."""
        atlas, given, water = self.atlas, self.sources.given, 1 - land_fraction
        sea, lake = self._mapped_water if "land_cover" in given else (np.zeros(water.shape),) * 2
        if self._told_water:
            sea, lake = np.where(sea + lake > 0, (sea, lake), self._told_water)
        elif self.coast_source is None and np.array_equal(vars(self).get("land_fraction", ()), land_fraction):
            sea, lake = np.maximum(water - atlas["lake"], 0.0), atlas["lake"]
        elif (
            given.keys() & {"orography", "land_fraction", "land_cover"} == {"land_fraction"}
            and water.min() == 1
        ):
            sea = water * (atlas["lake"].mean() < 0.5)  # an idealised domain of water alone is a sea
        return KnownWater(atlas["sea"], atlas["lake"], atlas["shore"], sea, lake)
