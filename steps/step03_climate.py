"""Step 3: the month's temperatures, soil water, snow and sea ice."""

import numpy as np

from pgd.arrays import Fields, Floats
from steps import soil_water
from steps.bounds import with_sea_values
from steps.climate_values import RELAXED_TO, SOIL_WATERS, TEMPERATURES, ClimateOptions, at_model_height
from steps.land_fraction import is_land
from steps.quirks import Quirks
from steps.surface_type import is_water_type, with_sea_ice
from steps.temperature import DEEP_TEMPERATURE_DEPTH, DEEP_WATER_DEPTH, at_height, lagged

# Each deep input, with the surface input that it follows if it has no source, and its depth.
DEEP_INPUTS = {
    "deep_temperature": ("surface_temperature", DEEP_TEMPERATURE_DEPTH),
    "deep_soil_water": ("soil_water", DEEP_WATER_DEPTH),
}


def climate_step(
    fields: Fields, inputs: Fields, year: Fields, month: int, options: ClimateOptions, quirks: Quirks
) -> dict[str, Floats]:
    """One month's fields of step 3, from inputs whose temperatures (K) hold at sea level.

    ``year`` holds all twelve months of the surface inputs. It is read only for a deep input that is absent.
    """
    # The deep soil follows the surface's annual cycle, damped and late.
    deep = {
        name: lagged(year[surface], month, depth)
        for name, (surface, depth) in DEEP_INPUTS.items()
        if name not in inputs
    }
    values = at_model_height({**inputs, **deep}, fields, quirks)
    if quirks.deep_water_overshoots and "deep_soil_water" in deep:
        values["deep_soil_water"] = deep["deep_soil_water"]

    # Snow without a source is guessed from the cold and the moisture.
    if "snow" not in values:
        values["snow"] = soil_water.snow_from_climate(
            values["surface_temperature"], values["surface_soil_water"], inputs.get("ice_cap_fraction", 0.0)
        )

    # Water has one temperature at all depths, saturated soil and no snow.
    water = ~is_land(fields["land_sea_mask"])
    result = {name: np.where(water, values["sst"], values[name]) for name in TEMPERATURES}
    result |= with_sea_values({name: values[name] for name in (*SOIL_WATERS, "snow")}, water)
    result |= {name: result[deep] for name, deep in RELAXED_TO.items()}

    # Once step 2 has given the surface types, ice caps get their snow, and cold water its ice.
    if "surface_type" in fields:
        result["snow"] = soil_water.capped_snow(result["snow"], fields["surface_type"])
        result |= with_sea_ice(
            {name: fields[name] for name in ("albedo", "emissivity", "z0")},
            is_water_type(fields["surface_type"]),
            result["surface_temperature"],
            options.freezing,
        )
    return result


def soil_water_input(inputs: Fields) -> dict[str, Floats]:
    """The input ``soil_water`` where it has no source: from the air's humidity at the ``orography``."""
    air = (at_height(inputs[name], inputs["orography"]) for name in ("surface_temperature", "dew_point"))
    return {"soil_water": soil_water.soil_water_from_humidity(*air)}
