"""The covers and the vegetation fields of ECOCLIMAP-SG, from the inputs of the clim files."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial

import numpy as np

from clim923.inputs.edits.edit_list import Edits
from clim923.inputs.edits.placing import WATER_COVERS
from clim923.physiography.raster_physiography import VEGETATION_INPUTS, Rasters
from clim923.physiography.schemes import type_record
from clim923.settings import ALL_MONTHS
from pgd.arrays import Fields, Floats
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.nearest_point import from_nearest
from pgd.sources.cover_classes import cover_classes
from pgd.surfex.covers import Covers
from pgd.surfex.vegetation_types import BARE_TYPES, TYPE_COVERS, type_shares
from steps import surfex_vegetation as rules
from steps.frozen_ground import WARMEST_ICE_CAP
from steps.land_fraction import is_land
from steps.surfex_towns import town_covers
from steps.temperature import at_height

_LEAST_COVER = 1e-6  # as XRM_COVER: a smaller share of a type is round-off


class RasterVegetation:
    """``clim`` has the constant clim fields, or at least the orography."""

    def __init__(
        self, rasters: Rasters, tiles: Mapping[str, Floats], clim: Fields, edits: Edits | None = None
    ) -> None:
        self._rasters, self._tiles, self._edits = rasters, tiles, edits
        self._land = land = tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"]
        # The inputs hold on the land of the mask. Cells with less land take those of the nearest such cell.
        mask = clim.get("land_sea_mask", is_land(land)) > 0
        mask = mask if mask.any() else land > 0
        self._fields = {"land_fraction": land, "urban_fraction": tiles["FRAC_TOWN"], **clim}
        self._fields["land_sea_mask"] = mask.astype(float)
        self._to_shore = from_nearest(mask, (land > 0) & ~mask, rasters.domain)
        self._ranges = {
            number: (cover_classes()[kind.plants]["lai_min"], cover_classes()[kind.plants]["lai_max"])
            for number, kind in rules.TYPES.items()
            if kind.plants
        }

    def _input(self, name: str, month: int | None = None) -> Floats:
        return self._to_shore(self._rasters.sample(name, self._fields, month, self._edits))

    def covers(self, options: CoverOptions) -> Covers:
        """Covers that give the tile fractions, with the types of the land cover in their natural land."""
        tiles, land = self._tiles, self._land
        towns = town_covers(tiles["FRAC_TOWN"], land, options.gardens and not options.town_to_rock)
        shares = {1: tiles["FRAC_SEA"], 2: tiles["FRAC_WATER"], **towns}
        if land.any():
            nature = land - sum(towns.values())
            nature[nature < 1e-12] = 0.0
            types = {k: np.where(share > _LEAST_COVER, share, 0.0) for k, share in self._types().items()}
            total = sum(types.values())
            shares |= {TYPE_COVERS[k - 1]: nature * share / total for k, share in types.items()}
        return Covers.of_fields(shares).normalised()

    def _types(self) -> dict[int, Floats]:
        nature, ice, rock = np.zeros((3, *self._land.shape))
        kinds: dict[str, Floats] = {}
        for name, natural, plants in self._natural_classes():
            nature += natural
            ice += natural * (name == "ice")
            rock += natural * (name == "rock")
            for kind, part in rules.plants_of_class(name).items():
                kinds[kind] = kinds.get(kind, 0.0) + part * plants
        # Where the coast has land that the land cover has not, the nearest natural land stands in.
        nearest = from_nearest(nature > 1e-9, (self._land > 0) & (nature <= 1e-9), self._rasters.domain)
        ice, rock = (nearest(part / np.maximum(nature, 1e-9)) for part in (ice, rock))
        kinds = {kind: nearest(area) for kind, area in kinds.items()}
        coldest, mean, warmest = self._temperatures()
        ice = np.where(warmest > WARMEST_ICE_CAP, 0.0, ice)  # as in the clim files, such ice is bare ground
        return rules.type_shares(kinds, ice, rock, self._plant_cover(), rules.climate_zones(coldest, mean))

    def _natural_classes(self) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Those of the land cover, with the classes that edits state in their stead."""
        stated = self._edits.stated_covers() if self._edits else {}
        stated = {name: where for name, where in stated.items() if name not in WATER_COVERS}
        unedited = ~np.any([*stated.values(), np.zeros(self._land.shape, bool)], axis=0)
        for name, natural, plants in self._rasters.ground.cover.natural_classes():
            yield name, natural * unedited, plants * unedited
        for name, where in stated.items():
            row = cover_classes()[name]
            yield name, where * (1 - row["urban"]), where * row["vegetation_max"]

    def _plant_cover(self) -> Floats:
        """The largest cover of the year, as a share of the land that is not built on."""
        natural = self._tiles["FRAC_NATURE"] / np.maximum(self._land, 1e-12)
        largest = self._rasters.sample("vegetation_max", self._fields, None, self._edits)
        return self._to_shore(largest / np.maximum(natural, 1e-6))

    def _temperatures(self) -> tuple[Floats, Floats, Floats]:
        """The ground's temperature (K) in the coldest month, over the year, and in the warmest month."""
        coldest, (total, warmest) = np.full(self._land.shape, np.inf), np.zeros((2, *self._land.shape))
        for month in ALL_MONTHS:
            temperature = at_height(self._input("surface_temperature", month), self._fields["orography"])
            coldest, warmest = np.minimum(coldest, temperature), np.maximum(warmest, temperature)
            total += temperature
        return coldest, total / len(ALL_MONTHS), warmest

    def seasonal_fields(self, covers: Covers, options: CoverOptions) -> dict[str, Callable[[], Floats]]:
        """The leaf area and the four albedos of every type and month, each computed when it is asked for."""

        @cache
        def shares() -> dict[int, Floats]:
            every = ((k, type_shares(covers, options, k)) for k in self._ranges)
            return {k: share for k, share in every if share.any()}

        @cache
        def plants(month: int) -> rules.PlantMonth:
            leaf_area, albedo = (self._input(name, month) for name in ("lai", "vegetation_albedo"))
            return rules.plant_month(shares(), self._ranges, leaf_area, albedo)

        def of_plants(month: int, k: int, band: int | None) -> Floats:
            if k in BARE_TYPES:
                return np.zeros(self._land.shape)
            return (
                plants(month).leaf_area(*self._ranges[k]) if band is None else plants(month).albedo(k, band)
            )

        def of_soil(k: int, band: int) -> Floats:
            return rules.soil_albedo(k, band, self._bare_albedo)

        fields: dict[str, Callable[[], Floats]] = {}
        for month in ALL_MONTHS:
            for k in rules.TYPES:
                for stem, band in (("D_LAI", None), ("D_ANV", 0), ("D_AVV", 1)):
                    fields[type_record(stem, k, month)] = partial(of_plants, month, k, band)
                for stem, band in (("D_ANS", 0), ("D_AVS", 1)):
                    fields[type_record(stem, k, month)] = partial(of_soil, k, band)
        return fields

    @cached_property
    def _bare_albedo(self) -> Floats:
        return np.clip(self._input("bare_albedo"), 0.02, 0.9)

    def fallbacks(self) -> dict[str, str]:
        """The origin of each input of the vegetation for which the user has given no source."""
        starter = self._rasters.provider.fallbacks
        return {name: starter[name] for name in VEGETATION_INPUTS if name in starter and self._land.any()}
