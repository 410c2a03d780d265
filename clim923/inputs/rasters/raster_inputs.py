"""Each input of the steps as cell values, from the named sources."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from clim923.inputs.catalogue import INPUTS, Request
from clim923.inputs.rasters import temperature_inputs as climate
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.named_sources import Sources
from pgd.aggregation.relief import is_finer_than_atlas
from pgd.arrays import Booleans, Floats
from pgd.surfex.layers import layered_sums, with_moments
from pgd.surfex.orography import OrographyOptions, orography_fields
from pgd.surfex.roughness import relief_roughness
from steps.anisotropy import anisotropy_and_direction
from steps.bounds import bounded
from steps.fields import SurfaceType
from steps.roughness import stdev_roughness, two_scale_roughness
from steps.temperature import at_height

FROM_RELIEF = ("orography", "orography_stdev", "anisotropy", "direction", "z0_orographic")
_OF_PLANTS = (
    "vegetation_max",
    "vegetation",
    "lai",
    "z0_vegetation",
    "vegetation_albedo",
    "stomatal_resistance",
)
_OF_SOIL = ("emissivity", "soil_depth", "root_depth")
FROM_LAND_COVER = ("urban_fraction", "surface_type", *_OF_SOIL, *_OF_PLANTS)
_LAND_TEMPERATURES = ("surface_temperature", "deep_temperature", "dew_point")
_NOT_ON_ICE_CAPS = (
    *_OF_SOIL,
    *_OF_PLANTS,
    "clay",
    "sand",
    "bare_albedo",
    "soil_water",
    "deep_soil_water",
    "snow",
)
_TEXTURE = {"clay": "sand", "sand": "clay"}
DORMANT, IN_LEAF = 277.0, 290.0  # K; the legend's plants go from their least to their most in between


class RasterInputs:
    """Computes what is asked for, and keeps what several inputs share."""

    def __init__(self, sources: Sources, peaks: bool) -> None:
        self.sources = sources
        self.ground = LandAndRelief(sources, peaks)
        self._relief: tuple[Floats, dict[str, Floats]] | None = None
        self._cover: tuple[Booleans, dict[str, Floats]] | None = None

    def check(self, names: Sequence[str], used: Sequence[str]) -> None:
        """Refuse sources that do not cover the land or the sea, and name those that no step uses."""
        sources = self.sources
        if any(name in _LAND_TEMPERATURES for name in names):
            used = [*used, "temperature_height"]
        if "sst" in names:
            used = [*used, "sst", "sea_ice"]
        for name in sources.given:
            if name not in used:
                sources.context.note(f"unused {name}", f"The source for {name} is not used by these steps.")
            elif name == "land_cover":
                _ = self.ground.cover  # reads the legend
            if name in used and name != self.ground.coast_source and not sources[name].covered.all():
                self._require_cover(name)

    def _require_cover(self, name: str) -> None:
        """Only open sea and solid land count here. The exact test follows when the coast is final."""
        source, land_fraction = self.sources[name], self.ground.stated_land
        land = land_fraction > 0.99
        if name == "orography":
            self.ground.require_heights(land_fraction)
        elif name == "sst":
            source.require_cover((land_fraction == 0) & (self.ground.atlas["sea"] > 0.99), "sea")
        elif name in _NOT_ON_ICE_CAPS:
            source.require_cover(land & (self.ground.cover.surfaces["ice"] < 0.1))
        elif name != "sea_ice":  # it is needed only where the sea is cold
            source.require_cover(land)

    def survey(self) -> list[str]:
        lines = []
        land = self.ground.stated_land >= 0.5 if self.sources.given else None
        for name in self.sources.given:
            source = self.sources[name]
            sizes = " and ".join(f"{layer.mosaics[0].pixel_height:.0f} m" for layer in source.layers)
            line = f"{name}: {source.origin}" + (f", pixels of {sizes}" if sizes else "")
            line += f", covers {source.covered.mean():.1%} of the domain"
            lines.append(
                line + (f" and {source.covered[land].mean():.1%} of its land" if np.any(land) else "")
            )
        return lines

    def value(self, name: str, request: Request) -> Floats:
        """One input, for the request's month."""
        fields, month, sources = request.fields, request.month or 1, self.sources
        if request.month and self._relief:
            # The months need none of the sums, which would be a third of the memory at its peak.
            self._relief, self.ground = None, LandAndRelief(sources, self.ground.peaks)
        if name == "land_fraction":
            return self.ground.land_fraction
        if name in FROM_RELIEF:
            return self._of_relief(name, request)
        if name == "surface_type":
            return self._surface_type(fields)
        if name in _LAND_TEMPERATURES:
            return climate.land_temperature(sources, name, month, fields)
        if name == "sst":
            return climate.water_temperature(
                sources, month, fields, request.settings.surface.sea_ice_temperature
            )
        if name not in sources.given:
            if name == "snow":
                temperature = climate.land_temperature(sources, "surface_temperature", month, fields)
                return climate.starter_snow(sources, month, fields, temperature)
            if name == "vegetation_max" and "vegetation" in sources.given:
                return reduce(np.maximum, (self._plain("vegetation", each, fields) for each in range(1, 13)))
            if name in FROM_LAND_COVER:
                return self._of_cover(name, month, fields)
            if name == "soil_water" and "deep_soil_water" in sources.given:
                name = "deep_soil_water"
            if name in _TEXTURE and _TEXTURE[name] in sources.given:  # else the rule would scale both down
                room = 100 - bounded(_TEXTURE[name], self._plain(_TEXTURE[name], month, fields))
                return np.minimum(self._plain(name, month, fields), room)
        return self._plain(name, month, fields)

    def _plain(self, name: str, month: int, fields: Mapping[str, Floats]) -> Floats:
        source = self.sources[name]
        if INPUTS[name].over == "everywhere":
            return source.values(month, np.ones(source.context.domain.shape, bool), what="area")
        wanted = fields["land_sea_mask"] > 0
        if name in _NOT_ON_ICE_CAPS and name in self.sources.given:
            types = fields["surface_type"] if "surface_type" in fields else self._surface_type(fields)
            wanted &= types != SurfaceType.ICE_CAP
        return source.values(month, wanted, fields["land_fraction"])

    def relief(self, land_fraction: Floats) -> dict[str, Floats]:
        """The terrain statistics that go with a land fraction."""
        if self._relief is None or not np.array_equal(self._relief[0], land_fraction):
            self._relief = land_fraction, self.ground.relief(land_fraction)
        return self._relief[1]

    def _of_relief(self, name: str, request: Request) -> Floats:
        relief = self.relief(request.fields["land_fraction"])
        if name == "orography":
            return relief["mean"]
        if name in ("anisotropy", "direction"):
            level = relief["variance"] == 0  # slopes reach a pixel into the next cell
            tensor = (np.where(level, 0.0, relief[f"slope_{part}"]) for part in ("xx", "yy", "xy"))
            return anisotropy_and_direction(*tensor)[name == "direction"]
        stdev, method = np.sqrt(relief["variance"]), request.settings.roughness.method
        if name == "orography_stdev":
            return stdev
        self._warn_of_coarse_dem(relief, request.fields["land_sea_mask"] > 0)
        if method == "stdev":
            return stdev_roughness(stdev)
        if method == "surfex":
            return relief_roughness_of(self, request.fields["land_fraction"])
        return two_scale_roughness(
            stdev, relief["fine_variance"], relief["fine_density"], relief["coarse_density"]
        )

    def _warn_of_coarse_dem(self, relief: Mapping[str, Floats], land: Booleans) -> None:
        count = (land & (relief["fine_coverage"] < 0.5)).sum()
        if count and not all(map(is_finer_than_atlas, self.sources["orography"].near)):
            self.sources.context.note(
                "coarse DEM",
                f"The DEM is coarser than 30″ (30 arc-seconds) at {count} land points: the sub-grid "
                "orography and its roughness are too small there. Give a finer one with --orography.",
            )

    def cover(self, land: Booleans) -> dict[str, Floats]:
        """The land cover's properties for a mask."""
        if self._cover is None or not np.array_equal(self._cover[0], land):
            self._cover = land, self.ground.cover.of_land(land)
        return self._cover[1]

    def _surface_type(self, fields: Mapping[str, Floats]) -> Floats:
        land, share = fields["land_sea_mask"] > 0, fields["land_fraction"]
        cover = self.cover(land)
        sea = self.ground.sea_fraction(
            np.where(land, share, np.minimum(share, 0.49)), fields.get("orography_mean", fields["orography"])
        )
        lake = ~land & (sea < (1 - np.minimum(share, 0.49)) / 2)
        conditions = [lake, ~land, cover["ice"] >= 0.5, cover["forest"] >= 0.5 * (1 - cover["ice"])]
        kinds = [SurfaceType.LAKE, SurfaceType.SEA, SurfaceType.ICE_CAP, SurfaceType.FOREST]
        return np.select(conditions, kinds, SurfaceType.LOW_VEGETATION).astype(float)

    def _of_cover(self, name: str, month: int, fields: Mapping[str, Floats]) -> Floats:
        cover = self.cover(fields["land_sea_mask"] > 0)
        if name == "urban_fraction":
            return cover["urban"] * fields["land_fraction"]
        if name == "vegetation_max":
            return _beside_towns(cover[name], fields)
        if name not in ("vegetation", "lai"):
            return cover[name]
        if "surface_temperature" in fields:
            temperature = fields["surface_temperature"]
        else:
            at_sea_level = climate.land_temperature(self.sources, "surface_temperature", month, fields)
            temperature = at_height(at_sea_level, fields["orography"])
        warmth = np.clip((temperature - DORMANT) / (IN_LEAF - DORMANT), 0.0, 1.0)
        least, most = cover[f"{name}_min"], cover[f"{name}_max"]
        seasonal = least + (most - least) * (warmth * warmth * (3 - 2 * warmth))
        if name == "lai":
            return seasonal
        season = np.divide(seasonal, most, out=np.ones_like(most), where=most > 0)
        if "vegetation_max" in self.sources.given:
            return season * self._plain("vegetation_max", month, fields)
        return season * _beside_towns(most, fields)


def _beside_towns(cover: Floats, fields: Mapping[str, Floats]) -> Floats:
    """The legend's plants leave room for the towns of another source, which would else give way to them."""
    return np.minimum(cover, 1 - fields["urban_fraction"] / np.maximum(fields["land_fraction"], 1e-9))


def relief_roughness_of(inputs: RasterInputs, land_fraction: Floats) -> Floats:
    """The roughness method ``surfex`` of ``build``: Z0REL (m), as ``make_pgd`` gives it, and 0 at sea."""
    context, relief = inputs.sources.context, inputs.relief(land_fraction)
    sums = layered_sums(inputs.sources["orography"], *inputs.ground.coast)[1]
    sea = inputs.ground.sea_fraction(land_fraction, relief["mean"])
    fields = orography_fields(
        with_moments(sums, relief["mean"], relief["variance"]),
        sea,
        1 - land_fraction - sea,
        context.domain,
        OrographyOptions(),
        context.workers.threads,
    )
    return np.nan_to_num(relief_roughness(fields))
