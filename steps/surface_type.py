"""Surface types, and the radiative properties of water and ice."""

from collections.abc import Mapping

import numpy as np

from pgd.arrays import Booleans, Fields, Floats
from pgd.locality import local
from steps.bounds import sea_value
from steps.fields import SurfaceType

LAND_TYPES = (SurfaceType.ICE_CAP, SurfaceType.LOW_VEGETATION, SurfaceType.FOREST)
WATER_TYPES = (SurfaceType.SEA, SurfaceType.LAKE)
SEA_ICE = {"albedo": 0.65, "emissivity": 0.97, "z0": 0.001, "z0h": 0.001}
ICE_CAP = {
    "bare_albedo": 0.75,
    "emissivity": 0.98,
    "clay": 3.0,
    "sand": 6.0,
    "soil_depth_max": 0.1,
    "soil_depth": 0.1,
    "vegetation_max": 0.0,
    "vegetation": 0.0,
}


@local()
def surface_types(land: Booleans, lake: Booleans, ice: Floats, forest: Floats) -> Floats:
    """The type of each cell, from the shares of its land that are ice and forest.

    Land is an ice cap if half of it is ice, and forest if half of the rest is forest.
    """
    conditions = [lake, ~land, ice >= 0.5, forest >= 0.5 * (1 - ice)]
    kinds = [SurfaceType.LAKE, SurfaceType.SEA, SurfaceType.ICE_CAP, SurfaceType.FOREST]
    return np.select(conditions, kinds, SurfaceType.LOW_VEGETATION).astype(float)


def is_water_type(surface_type: Floats) -> Booleans:
    """Where the type is sea or lake."""
    return (surface_type == SurfaceType.SEA) | (surface_type == SurfaceType.LAKE)


def with_ice_cap_values(fields: Fields, surface_type: Floats) -> dict[str, Floats]:
    """The fields with their fixed values on ice caps. A field that has no such value is unchanged."""
    ice = surface_type == SurfaceType.ICE_CAP
    return {
        name: np.where(ice, ICE_CAP[name], values) if name in ICE_CAP else values
        for name, values in fields.items()
    }


def with_sea_ice(fields: Fields, water: Booleans, temperature: Floats, freezing: float) -> dict[str, Floats]:
    """Albedo, emissivity or roughness with the values of ice or of open water at the ``water`` points.

    Water is frozen where its temperature (K) is at or below ``freezing`` (TMERGL).
    """
    frozen = water & (temperature <= freezing)
    result = {}
    for name, values in fields.items():
        result[name] = np.where(water, sea_value(name), values)
        result[name][frozen] = SEA_ICE[name]
    return result


def voted_type(old: Floats, votes: Mapping[SurfaceType, Floats], cells: Floats) -> Floats:
    """The type that has the most votes, if these are a quarter of ``cells``, and else the old type.

    A tie goes to the type with the higher code.
    """
    result, needed = old, cells / 4
    for code in sorted(votes):
        result = np.where(votes[code] >= needed, float(code), result)
        needed = np.maximum(needed, votes[code])
    return result
