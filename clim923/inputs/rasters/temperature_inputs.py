"""The temperatures of the land, and the starter data's snow."""

import numpy as np

from clim923.inputs.provider import Request
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from pgd.arrays import Floats
from pgd.constants import LAPSE_RATE
from pgd.row_bands import pointwise
from steps.soil_water import LOAM, snow_at_height, soil_water_of_index

OF_LAND = ("surface_temperature", "deep_temperature", "dew_point")


def land_temperature(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """A temperature of the land, reduced to sea level."""
    sources, month, fields = ground.sources, request.month or 1, request.fields
    land, share = fields["land_sea_mask"] > 0, fields["land_fraction"]
    values = sources[name].values(month, land, share)
    if name not in sources.given:
        return values
    if "temperature_height" in sources.given:
        return values + LAPSE_RATE * np.maximum(
            sources["temperature_height"].values(None, land, share), -430.0
        )
    if sources[name].layers:
        sentence = (
            f"{name} is taken to hold at sea level. Give temperature_height if it holds on its own terrain."
        )
        sources.context.note(f"height of {name}", sentence)
    return values


def starter_snow(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The starter data's coarse map of snow, carried to the model's height."""
    sources, month, fields = ground.sources, request.month, request.fields
    temperature, land = land_temperature(ground, "surface_temperature", request), fields["land_sea_mask"] > 0
    snow, height = sources["snow"].values(month, land), sources["snow_height"].values(None, land)
    if not snow.any() and temperature.min() - LAPSE_RATE * fields["orography"].max() > 274:
        return snow
    wetness = pointwise(soil_water_of_index, sources.starter("wetness_index").values(month, land), *LOAM)
    return pointwise(snow_at_height, snow, height, fields["orography"], temperature, wetness)
