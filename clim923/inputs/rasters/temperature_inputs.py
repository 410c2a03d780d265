"""Temperatures of land, sea, sea ice and lakes, and the starter data's snow."""

import numpy as np

from clim923.inputs.provider import Request
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.named_sources import Sources
from pgd.arrays import Booleans, Floats
from pgd.constants import LAPSE_RATE
from steps.fields import SurfaceType
from steps.soil_water import snow_at_height

OF_LAND = ("surface_temperature", "deep_temperature", "dew_point")
_ICE_MARGIN = 3.0  # K above freezing; the starter's ice does not cover a user's sea that is warmer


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


def water_temperature(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The temperature of seas and lakes, reduced to sea level; at most ``freezing`` where there is ice."""
    sources, month, fields = ground.sources, request.month or 1, request.fields
    freezing = request.run.settings.surface.sea_ice_temperature
    water, share = fields["land_sea_mask"] == 0, 1 - fields["land_fraction"]
    lake = water & (fields["surface_type"] == SurfaceType.LAKE) if "surface_type" in fields else water & False
    sea = water & ~lake
    temperature = sources["sst"].values(month, sea, share, "sea")
    ice = sea & (
        sources["sea_ice"].values(month, sea & (temperature < freezing + _ICE_MARGIN), share, "sea") >= 0.5
    )
    if "sea_ice" not in sources.given:
        ice &= temperature < freezing + _ICE_MARGIN
    if "sst" not in sources.given or "sea_ice" in sources.given:  # the ice's source decides where it is
        temperature = np.maximum(temperature, freezing + 0.15)
    if ice.any():
        temperature = np.where(ice, np.minimum(_air(sources, month, ice), freezing - 0.15), temperature)
    if lake.any():
        # A lake without a value of its own follows the land around it, half a month late.
        around = (_air(sources, month, lake) + _air(sources, (month - 2) % 12 + 1, lake)) / 2
        own = sources["sst"].where_known(month, share)[1] > 0 if "sst" in sources.given else False
        temperature = np.where(lake & ~np.asarray(own), around, temperature)
    return temperature


def starter_snow(ground: LandAndRelief, name: str, request: Request) -> Floats:
    """The starter data's coarse map of snow, carried to the model's height."""
    sources, month, fields = ground.sources, request.month, request.fields
    temperature, land = land_temperature(ground, "surface_temperature", request), fields["land_sea_mask"] > 0
    snow, height = sources["snow"].values(month, land), sources["snow_height"].values(None, land)
    if not snow.any() and temperature.min() - LAPSE_RATE * fields["orography"].max() > 274:
        return snow
    wetness = sources.starter("soil_water").values(month, land)
    return snow_at_height(snow, height, fields["orography"], temperature, wetness)


def _air(sources: Sources, month: int, wanted: Booleans) -> Floats:
    """The starter's surface temperature, which has a value over ice and lakes too."""
    return sources.starter("surface_temperature").values(month, wanted)
