"""Step 6: newer temperatures, soil water and snow in place of those of step 3, and their limits."""

from collections.abc import Set

import numpy as np

from pgd.arrays import Fields, Floats
from pgd.constants import TRIPLE_POINT
from steps import soil_water
from steps.climate_values import RELAXED_TO, SOIL_WATERS, TEMPERATURES, ClimateOptions, at_model_height
from steps.fields import SurfaceType
from steps.land_fraction import is_land
from steps.quirks import Quirks
from steps.surface_type import SEA_ICE, with_sea_ice


def newer_climate_step(
    fields: Fields, inputs: Fields, offered: Set[str], options: ClimateOptions, quirks: Quirks
) -> dict[str, Floats]:
    """The fields that step 6 changes in one month. Each of its inputs is optional.

    ``offered`` names the inputs that have a source, and ``inputs`` holds those whose data reach the
    domain. ``fields`` must also hold the soil's ``field_capacity``.
    """
    newer, land = at_model_height(inputs, fields, quirks), is_land(fields["land_sea_mask"])
    result: dict[str, Floats] = {}

    # Water takes the newer temperature at all depths, and freezes or thaws with it.
    if (sst := newer.pop("sst", None)) is not None:
        result = {name: np.where(land, fields[name], sst) for name in TEMPERATURES}
        result |= with_sea_ice({name: fields[name] for name in SEA_ICE}, ~land, sst, options.freezing)

    # Land takes the newer values. Their limits hold even if the data do not reach the domain.
    if offered - {"sst"}:
        for name, values in _limited(fields, newer, options).items():
            result[name] = np.where(land, values, result.get(name, fields[name]))

    # The relaxation fields follow the deep ones.
    followed = newer if offered <= quirks.stale_relaxation else result
    return result | {name: result[deep] for name, deep in RELAXED_TO.items() if deep in followed}


def _limited(fields: Fields, newer: Fields, options: ClimateOptions) -> dict[str, Floats]:
    """The five values of the land, newer where there are such, with snow and soil water in their limits."""
    values = {name: newer.get(name, fields[name]) for name in (*TEMPERATURES, *SOIL_WATERS, "snow")}
    for surface, deep in (TEMPERATURES, SOIL_WATERS):
        if deep in newer and surface not in newer:  # a newer deep value is better than an old surface one
            values[surface] = newer[deep]

    snowless = np.zeros(values["snow"].shape, dtype=bool)
    for name in newer.keys() & TEMPERATURES:
        snowless |= newer[name] > TRIPLE_POINT + options.snow_warmth
    if "deep_soil_water" in newer:
        snowless |= newer["deep_soil_water"] < options.snow_dryness
    values["snow"] = soil_water.capped_snow(np.where(snowless, 0.0, values["snow"]), fields["surface_type"])
    ice_cap = fields["surface_type"] == SurfaceType.ICE_CAP
    for name in SOIL_WATERS:
        values[name] = soil_water.capped_soil_water(values[name], fields["field_capacity"], ice_cap)
    return values
