"""The inputs of soil and vegetation: from their own sources, or else from the land cover's legend."""

from dataclasses import replace
from functools import reduce

import numpy as np

from clim923.inputs.catalogue import INPUTS, inputs_of
from clim923.inputs.provider import Request
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.plausibility import warn_of_values
from clim923.inputs.rasters.temperature_inputs import land_temperature
from pgd.arrays import Floats
from steps.bounds import bounded
from steps.fields import SurfaceType
from steps.plant_seasons import cover_beside_towns, in_season
from steps.surface_type import surface_types
from steps.temperature import at_height

_OF_LEGEND = ("emissivity", "soil_depth", "root_depth", "vegetation_max", *inputs_of(4))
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
    cover = ground.cover_of_land(land)
    return surface_types(land, ground.lakes(request.fields), cover["ice"], cover["forest"])


def legend_property(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The mean over the cell's land of a property that the legend gives each class."""
    return ground.cover_of_land(request.fields["land_sea_mask"] > 0)[name]


def urban_fraction(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The towns of the land cover, as a share of the whole cell."""
    return legend_property(ground, "urban", request) * request.fields["land_fraction"]


def largest_cover(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The largest of the user's twelve monthly covers, or else the legend's largest cover."""
    if "vegetation" in ground.sources.given:
        year = (cell_mean(ground, "vegetation", replace(request, month=month)) for month in range(1, 13))
        return reduce(np.maximum, year)
    cover, fields = legend_property(ground, "vegetation_max", request), request.fields
    return cover_beside_towns(cover, fields["urban_fraction"], fields["land_fraction"])


def seasonal_property(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The month's cover or leaf area, between the legend's least and greatest."""
    temperature = request.fields.get("surface_temperature")
    if temperature is None:  # step 3 has not run
        at_sea_level = land_temperature(ground, "surface_temperature", request)
        temperature = at_height(at_sea_level, request.fields["orography"])
    least, most = (legend_property(ground, f"{name}_{end}", request) for end in ("min", "max"))
    return in_season(least, most, temperature)


def seasonal_cover(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The largest cover, be it the user's or the legend's, times the legend's share of it in this month."""
    most = legend_property(ground, "vegetation_max", request)
    season = np.divide(seasonal_property(ground, name, request), most, out=np.ones_like(most), where=most > 0)
    largest = cell_mean if "vegetation_max" in ground.sources.given else largest_cover
    return season * largest(ground, "vegetation_max", request)


def default_texture(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The default clay or sand. If the user gives the other, it is reduced so that the two stay in 100 %."""
    default, other = cell_mean(ground, name, request), "sand" if name == "clay" else "clay"
    if other not in ground.sources.given:
        return default
    return np.minimum(default, 100 - bounded(other, cell_mean(ground, other, request)))


def default_soil_water(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The user's deep soil water if there is one, and else the starter data's soil water."""
    return cell_mean(
        ground, "deep_soil_water" if "deep_soil_water" in ground.sources.given else name, request
    )
