"""The temperature of seas and lakes, from a temperature of the water, its ice cover and the air above."""

import numpy as np
import scipy

from pgd.arrays import Booleans, Floats
from pgd.constants import LAPSE_RATE
from pgd.neighbourhoods import bodies_of

COLD_MARGIN = 3.0  # K above freezing; a sea that is warmer has no ice unless the user's source says so
_CLEAR_OF_FREEZING = 0.15  # K; keeps packing from moving a temperature across TMERGL


def with_ice(temperature: Floats, ice_cover: Floats, air: Floats, freezing: float) -> Floats:
    """The surface temperature (K) of water, at or below ``freezing`` (TMERGL) where it is frozen.

    Water is frozen where ``ice_cover`` is a half or more, and then takes the temperature of the ``air``.
    Where the cover is NaN nobody knows it, and the water's own ``temperature`` decides.
    """
    ice, thawed = freezing - _CLEAR_OF_FREEZING, freezing + _CLEAR_OF_FREEZING
    choices = [np.minimum(air, ice), np.maximum(temperature, thawed)]
    return np.select([ice_cover >= 0.5, ice_cover < 0.5], choices, temperature)


def lake_from_air(air: Floats, air_month_before: Floats) -> Floats:
    """The temperature (K) of a lake that has no source: that of the air around it, half a month late."""
    return (air + air_month_before) / 2


def lake_from_source(values: Floats, of_the_sea: Booleans, level: Floats) -> Floats:
    """A source's temperature (K) on a lake at ``level`` (m).

    It holds as it is, unless it is the value of a sea nearby, which is carried up at 6.5 K per km.
    """
    return values - LAPSE_RATE * level * of_the_sea


def across_lakes(values: Floats, lake: Booleans) -> Floats:
    """Each gap (NaN) in a lake filled with the nearest value of the same lake, if that has any."""
    known = lake & ~np.isnan(values)
    if not known.any() or known.sum() == lake.sum():
        return values
    bodies = bodies_of(lake)
    nearest = tuple(scipy.ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))
    return np.where(lake & (bodies[nearest] == bodies), values[nearest], values)
