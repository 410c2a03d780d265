"""Step 7: finer regional data blended into the fields over seas and lakes.

The step has two parts. ``regional_water_step`` makes the fields that all months share, and
``regional_water_month`` then makes those of each month. All arrays hold only the points that the data reach.
"""

from collections.abc import Mapping

import numpy as np

from pgd.arrays import Fields, Floats
from pgd.constants import LAPSE_RATE
from steps.bounds import bounded
from steps.climate_values import ClimateOptions
from steps.fields import SurfaceType
from steps.regional_blend import Window
from steps.surface_type import voted_type, with_sea_ice


def regional_water_step(
    old: Fields, window: Window, sums: Fields, votes: Mapping[SurfaceType, Floats]
) -> dict[str, Floats]:
    """The kind of water (sea or lake) and its depth (m), with the regional data blended in."""
    depth = bounded("soil_depth_max", window.blend(sums.get("soil_depth"), old["soil_depth_max"]))
    surface_type = voted_type(old["surface_type"], votes, window.expected)
    return {"surface_type": surface_type, "soil_depth_max": depth, "soil_depth": depth}


def regional_water_month(
    old: Fields, window: Window, sums: Fields, options: ClimateOptions
) -> dict[str, Floats]:
    """One month's water temperatures (K) and ice, from sums of temperatures at sea level."""
    cooling = window.data_cells * LAPSE_RATE * old["orography"]
    new = {
        name: window.blend(sums[name] - cooling, old[name]) if name in sums else old[name]
        for name in ("surface_temperature", "deep_temperature")
    }
    radiative = {name: old[name] for name in ("albedo", "emissivity")}
    everywhere = np.ones(cooling.shape, dtype=bool)
    return new | with_sea_ice(radiative, everywhere, new["surface_temperature"], options.freezing)
