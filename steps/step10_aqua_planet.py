"""Step 10: a planet covered by sea."""

import math

import numpy as np

from pgd.arrays import Floats
from pgd.constants import TRIPLE_POINT
from steps.climate_values import TEMPERATURES, ClimateOptions
from steps.fields import FIELDS
from steps.step08_ozone import STANDARD_OZONE
from steps.step09_aerosols import STANDARD_AEROSOLS
from steps.surface_type import SEA_ICE, with_sea_ice

# The value that each field holds everywhere, unless it follows the sea temperature.
UNIFORM = (
    {name: field.sea_value for name, field in FIELDS.items() if field.sea_value is not None}
    | {"orography": 0.0, "orography_mean": 0.0, "z0_vegetation": 0.001, "vegetation_albedo": 0.0}
    | STANDARD_OZONE
    | STANDARD_AEROSOLS
)


def aqua_planet_step(
    sst: Floats | None, shape: tuple[int, int], options: ClimateOptions
) -> dict[str, Floats]:
    """The seven fields that follow one month's sea temperature (K).

    Without one, the sea is RSTR warmer than the triple point, and never frozen.
    """
    freezing = options.freezing
    if sst is None:
        sst, freezing = np.full(shape, TRIPLE_POINT + options.snow_warmth), -math.inf
    open_water = {name: np.full(shape, UNIFORM[name]) for name in SEA_ICE}
    temperatures = dict.fromkeys((*TEMPERATURES, "relaxation_temperature"), sst)
    return temperatures | with_sea_ice(open_water, np.ones(shape, dtype=bool), sst, freezing)
