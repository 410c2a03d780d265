"""Relative soil water, and snow (kg m⁻²)."""

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.constants import LAPSE_RATE, TRIPLE_POINT
from steps.fields import SurfaceType

SEASONAL_SNOW_MAX = 1000.0
ICE_CAP_SNOW = 10000.0
LOAM = np.array([20.0]), np.array([40.0])  # the clay and the sand (%) of a medium soil
_SNOW_DAMPING = 60.0  # kg m-2; keeps the ratio of two small amounts near 1
_VAPOUR_CONSTANT = 1000 * 6.0221367e23 * 1.380658e-23 / 18.0153  # J kg-1 K-1


def _log_saturation_pressure(temperature: Floats) -> Floats:
    """ln of the saturation vapour pressure over that at the triple point, over ice below it."""
    ice = temperature <= TRIPLE_POINT
    latent = np.where(ice, 2.8345e6, 2.5008e6) / _VAPOUR_CONSTANT
    kappa = np.where(ice, 2106.0, 4218.0) / _VAPOUR_CONSTANT - 4
    ratio = TRIPLE_POINT / temperature
    return (latent / TRIPLE_POINT + kappa) * (1 - ratio) + kappa * np.log(ratio)


def soil_water_from_humidity(temperature: Floats, dew_point: Floats) -> Floats:
    """The soil water w at which the ground's relative humidity, (1 − cos πw)/2, is that of the air."""
    temperature = np.maximum(temperature, 1.0)
    vapour = _log_saturation_pressure(np.clip(dew_point, 1.0, temperature))
    humidity = np.minimum(np.exp(vapour - _log_saturation_pressure(temperature)), 1.0)
    return np.arccos(1 - 2 * humidity) / np.pi


def snow_from_climate(temperature: Floats, soil_water: Floats, ice_cap_fraction: Floats | float) -> Floats:
    """Step 3's guess, which grows with cold, with moisture and with the share of ice cap."""
    ice = np.clip(ice_cap_fraction, 0.0, 1.0)
    wintry = np.clip(0.04 * soil_water * (TRIPLE_POINT - temperature), 0.0, 1.0)
    return 10 * ice / (1.0001 - ice) + 500 * (1 - np.cos(np.pi * wintry))


def snow_at_height(
    snow: Floats, map_height: Floats, height: Floats, temperature: Floats, soil_water: Floats
) -> Floats:
    """The snow of a coarse map, carried from the map's height (m) to the model's.

    It is scaled by the ratio of ``snow_from_climate`` at the two heights, and vanishes between 272 and
    276 K. ``temperature`` (K) holds at sea level.
    """
    local, coarse = (temperature - LAPSE_RATE * level for level in (height, map_height))
    here, there = (snow_from_climate(air, soil_water, 0.0) + _SNOW_DAMPING for air in (local, coarse))
    too_warm = np.clip((local - 272.0) / 4.0, 0.0, 1.0)
    return np.maximum((snow + _SNOW_DAMPING) * here / there - _SNOW_DAMPING, 0.0) * (1 - too_warm)


def capped_snow(snow: Floats, surface_type: Floats) -> Floats:
    """Ice caps hold a fixed large mass, and other ground no more than a season's."""
    return np.where(surface_type == SurfaceType.ICE_CAP, ICE_CAP_SNOW, np.minimum(snow, SEASONAL_SNOW_MAX))


def field_capacity(clay: Floats, sand: Floats) -> Floats:
    """The water that a soil of this texture (%) holds against gravity, as a fraction of saturation."""
    return 0.0890467 * np.maximum(clay, 0.1) ** 0.35 / (0.49431 - 0.00108 * np.maximum(sand, 0.1))


def wilting_point(clay: Floats, sand: Floats) -> Floats:
    """The water that plants cannot draw from a soil of this texture (%), as a fraction of saturation."""
    return 0.0371342 * np.sqrt(np.maximum(clay, 0.1)) / (0.49431 - 0.00108 * np.maximum(sand, 0.1))


def wetness_index(water: Floats, clay: Floats, sand: Floats) -> Floats:
    """A fraction of saturation on the scale that is 0 at the wilting point and 1 at the field capacity."""
    wilting = wilting_point(clay, sand)
    return (water - wilting) / (field_capacity(clay, sand) - wilting)


def soil_water_of_index(index: Floats, clay: Floats, sand: Floats) -> Floats:
    """The fraction of saturation at which a soil of this texture (%) has this wetness index."""
    wilting = wilting_point(clay, sand)
    return np.clip(wilting + index * (field_capacity(clay, sand) - wilting), 0.0, 1.0)


def capped_soil_water(water: Floats, capacity: Floats, ice_cap: Booleans) -> Floats:
    """Soil water no higher than the field capacity, and 1 on ice caps."""
    return np.where(ice_cap, 1.0, np.minimum(water, capacity))
