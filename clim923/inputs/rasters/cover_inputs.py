"""The inputs of soil and vegetation: from their own sources, or else from the land cover's legend."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from clim923.inputs.catalogue import INPUTS, inputs_of
from clim923.inputs.provider import Request
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.plausibility import warn_of_values
from clim923.inputs.rasters.temperature_inputs import land_temperature
from pgd.arrays import Fields, Floats
from pgd.row_bands import pointwise
from pgd.shared_work import results_of
from pgd.stored_arrays import StoredArray, put_aside, taken_back
from steps.bounds import bounded
from steps.fields import SurfaceType
from steps.frozen_ground import thawed_depth, without_warm_ice
from steps.plant_seasons import Seasons, cover_beside_towns, in_season, scaled_cover
from steps.soil_water import soil_water_of_index, wetness_index
from steps.surface_type import surface_types
from steps.temperature import at_height

_YEAR = range(1, 13)
_OF_LEGEND = ("emissivity", "soil_depth", "root_depth", "vegetation_max", *inputs_of(4))
_NOT_OF_PLANTS = {"ice", "urban", "emissivity", "soil_depth", "root_depth"}
FROM_LAND_COVER = ("urban_fraction", "surface_type", *_OF_LEGEND)
# Maps of these leave out the ice caps, where the steps set fixed values.
NOT_ON_ICE_CAPS = (*_OF_LEGEND, "clay", "sand", "bare_albedo", "soil_water", "deep_soil_water", "snow")


def cell_mean(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The mean of the input's own source over each cell, or over its land if it is an input of the land."""
    source, fields, month = ground.sources[name], request.fields, request.month or 1
    if INPUTS[name].over == "everywhere":
        return source.values(month, np.ones(source.context.domain.shape, bool), what="area")
    wanted = fields["land_sea_mask"] > 0
    if name in NOT_ON_ICE_CAPS and name in ground.sources.given:
        types = fields["surface_type"] if "surface_type" in fields else surface_type(ground, name, request)
        wanted &= types != SurfaceType.ICE_CAP
    values = source.values(month, wanted, fields["land_fraction"])
    warn_of_values(ground.sources, name, month, values, wanted)
    return values


def surface_type(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """Sea or lake on water, by the larger part of the cell's water, and the land cover's type on land."""
    land = request.fields["land_sea_mask"] > 0
    cover = _cover_in_climate(ground, request)
    return surface_types(land, ground.lakes(request.fields), cover["ice"], cover["forest"])


def legend_property(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The mean over the cell's land of a property that the legend gives each class."""
    return taken_back((_plants if request.month else _cover_in_climate)(ground, request)[name])


def urban_fraction(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The towns of the land cover, as a share of the whole cell."""
    fields = request.fields
    return ground.cover_of_land(fields["land_sea_mask"] > 0)["urban"] * fields["land_fraction"]


def largest_cover(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The largest of the user's twelve monthly covers, or else the legend's largest cover."""
    if "vegetation" in ground.sources.given:
        year = (cell_mean(ground, "vegetation", replace(request, month=month)) for month in _YEAR)
        return reduce(np.maximum, year)
    cover, fields = legend_property(ground, "vegetation_max", request), request.fields
    return pointwise(cover_beside_towns, cover, fields["urban_fraction"], fields["land_fraction"])


def seasonal_property(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The month's cover or leaf area, between the land cover's least and greatest."""
    cover = _plants(ground, request)
    seasons = _seasons(ground, request)
    ends, month = (cover[f"{name}_min"], cover[f"{name}_max"]), (request.month or 1) - 1
    return pointwise(in_season, *ends, seasons.growth[month], seasons.drought[month], cover.get("dry"))


def seasonal_cover(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The largest cover, be it the user's or the legend's, times the legend's share of it in this month."""
    most = _plants(ground, request)["vegetation_max"]
    season = seasonal_property(ground, name, request)
    largest = cell_mean if "vegetation_max" in ground.sources.given else largest_cover
    return pointwise(scaled_cover, season, most, largest(ground, "vegetation_max", request))


def default_texture(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The default clay or sand. If the user gives the other, it is reduced so that the two stay in 100 %."""
    default, other = cell_mean(ground, name, request), "sand" if name == "clay" else "clay"
    if other not in ground.sources.given:
        return default
    return np.minimum(default, 100 - bounded(other, cell_mean(ground, other, request)))


def default_soil_water(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The user's deep soil water if there is one, and else the starter's wetness in each cell's soil."""
    if "deep_soil_water" in ground.sources.given:
        return cell_mean(ground, "deep_soil_water", request)
    index = _starter_values(ground, "wetness_index", request)
    return pointwise(soil_water_of_index, index, *_texture(ground, request))


def _starter_values(ground: LandAndRelief, name: str, request: Request) -> Floats:
    return ground.sources.starter(name).values(request.month, request.fields["land_sea_mask"] > 0)


def _texture(ground: LandAndRelief, request: Request) -> tuple[Floats, Floats]:
    """The clay and the sand (%) of step 2, or of their sources if that step has not run."""
    if "clay" in request.fields:
        return request.fields["clay"], request.fields["sand"]
    clay, sand = (bounded(name, cell_mean(ground, name, request)) for name in ("clay", "sand"))
    return clay, sand


def _wetness(ground: LandAndRelief, request: Request) -> Floats:
    """The month's wetness index, from the user's soil water if there is one."""
    for name in ("deep_soil_water", "soil_water"):
        if name in ground.sources.given:
            return wetness_index(cell_mean(ground, name, request), *_texture(ground, request))
    return _starter_values(ground, "wetness_index", request)


def warmest_month(ground: LandAndRelief, request: Request) -> Floats:
    """The ground's temperature (K) in the warmest month of each cell."""
    return reduce(partial(pointwise, np.maximum), _temperatures(ground, request, _YEAR))


def _temperatures(ground: LandAndRelief, request: Request, months: Iterable[int]) -> Iterator[Floats]:
    """The ground's temperature (K) at the model's height, for each of these months."""
    for month in months:
        at_sea_level = land_temperature(ground, "surface_temperature", replace(request, month=month))
        yield pointwise(at_height, at_sea_level, request.fields["orography"])


def _seasons(ground: LandAndRelief, request: Request) -> Seasons:
    def of_year() -> Seasons:
        wetness = (_wetness(ground, replace(request, month=month)) for month in _YEAR)
        forest = taken_back(_plants(ground, request)["forest"])
        return Seasons.of(_temperatures(ground, request, _YEAR), wetness, forest)

    return ground.sources.kept("seasons", request.fields["orography"], of_year)


def prepare_months(ground: LandAndRelief, request: Request, has_seasons: bool) -> None:
    """Reduce the land cover to what the months need, while no month's fields take up memory yet."""
    if ground.sources.has("cover in climate"):
        _plants(ground, request)
        if has_seasons and "surface_type" in request.fields:
            _seasons(ground, request)


def _plants(ground: LandAndRelief, request: Request) -> dict[str, Floats | StoredArray]:
    """Those of the land cover's properties that the months need. The others are let go."""

    def taken() -> dict[str, Floats | StoredArray]:
        cover = _cover_in_climate(ground, request)
        names = list(cover.keys() - _NOT_OF_PLANTS)
        stored = results_of(lambda name: put_aside(cover[name], request.scratch), names)
        return dict(zip(names, stored, strict=True))

    plants = ground.sources.kept("plants", request.fields["orography"], taken)
    if not ground.is_held:
        ground.sources.drop("cover in climate")
    return plants


def _cover_in_climate(ground: LandAndRelief, request: Request) -> Fields:
    """The land cover's properties, corrected for the climate of each cell."""

    def corrected() -> Fields:
        cover: Fields = ground.cover_of_land(request.fields["land_sea_mask"] > 0, is_last_use=True)
        if cover["ice"].any():
            cover = without_warm_ice(cover, warmest_month(ground, request))
        return cover if "land_cover" in ground.sources.given else _starter_cover(ground, request, cover)

    return ground.sources.kept("cover in climate", request.fields["orography"], corrected)


def _starter_cover(ground: LandAndRelief, request: Request, cover: Fields) -> Fields:
    """The starter's classes call a meadow, a steppe and a tundra all grassland. This tells them apart.

    The plants are thinned to the greenness that satellites see, and permafrost limits the soil's depth.
    """
    vigour, dry = (
        _starter_values(ground, f"plant_{name}", request) / 100 for name in ("vigour", "dry_season")
    )
    plants = {f"{name}_{end}" for name in ("vegetation", "lai") for end in ("min", "max")}
    yearly_mean = reduce(np.add, _temperatures(ground, request, (1, 4, 7, 10))) / 4
    return {
        **cover,
        **{name: pointwise(np.multiply, vigour, cover[name]) for name in plants},
        **{name: thawed_depth(cover[name], yearly_mean) for name in ("soil_depth", "root_depth")},
        "dry": dry + cover["forest"] * (1 - dry),  # the lowest NDVI of a forest is that of its clouds
    }
