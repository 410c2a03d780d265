"""What steps 3, 6, 7 and 10 share: their settings, and the way from their inputs to the model's height."""

from dataclasses import dataclass

from pgd.arrays import Fields, Floats
from pgd.constants import SEA_ICE_TEMPERATURE
from steps.bounds import bounded
from steps.quirks import Quirks
from steps.temperature import at_height, water_level

TEMPERATURES = ("surface_temperature", "deep_temperature")
SOIL_WATERS = ("surface_soil_water", "deep_soil_water")
# The model relaxes its deep soil towards these fields, which are copies of the deep ones.
RELAXED_TO = {"relaxation_temperature": "deep_temperature", "relaxation_soil_water": "deep_soil_water"}


@dataclass(frozen=True)
class ClimateOptions:
    """The settings of steps 3, 6, 7 and 10."""

    freezing: float = SEA_ICE_TEMPERATURE  # TMERGL (K): water at or below it is frozen
    snow_warmth: float = 5.0  # RSTR (K): no snow where the ground is warmer than the triple point by more
    snow_dryness: float = 0.02  # RSWR: no snow where the deep soil is drier


def at_model_height(inputs: Fields, fields: Fields, quirks: Quirks) -> dict[str, Floats]:
    """Temperatures (K) carried up from sea level, and soil water and snow within their bounds."""
    values = {name: at_height(inputs[name], fields["orography"]) for name in inputs.keys() & TEMPERATURES}
    if "sst" in inputs:
        level = fields["orography"]
        if not quirks.sea_at_fitted_height:
            level = water_level(fields.get("orography_mean", level), fields.get("surface_type"))
        values["sst"] = at_height(inputs["sst"], level)
    for name, field in zip(("soil_water", "deep_soil_water", "snow"), (*SOIL_WATERS, "snow"), strict=True):
        if name in inputs:
            values[field] = bounded(field, inputs[name])
    return values
