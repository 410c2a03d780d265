"""The annual cycle of plants whose land-cover map gives only their least and their greatest values.

Plants grow when the ground is both warm and moist. Their cover and leaf area reach the greatest value in the
month that is best for them, and fall towards the least in a cold or a dry season.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Floats

DORMANT, IN_LEAF = 277.0, 290.0  # K; plants go from their least to their most between these temperatures
# The wetness index below which plants lack water. Trees draw on deeper soil than the index describes.
THIRST_OF_LOW_PLANTS, THIRST_OF_TREES = 0.6, 0.3
_MEMORY = (0.4, 0.35, 0.25)  # the weights of this month's soil water, and of the two months before
_POOREST_BEST_MONTH = 0.15  # where no month allows more growth than this, plants stay below their greatest
_LEVELS = 255  # a year of shares is kept in bytes, since it lives as long as the build


@dataclass(frozen=True)
class Seasons:
    """Twelve months of two shares, in 255ths: the plants' ``growth``, and the ``drought`` that they feel."""

    growth: NDArray[np.uint8]
    drought: NDArray[np.uint8]

    @classmethod
    def of(cls, temperatures: Iterable[Floats], wetness: Iterable[Floats], forest: Floats) -> "Seasons":
        """From twelve months of the ground's temperature (K) and wetness index, and the share of forest."""
        thirst = THIRST_OF_LOW_PLANTS + forest * (THIRST_OF_TREES - THIRST_OF_LOW_PLANTS)
        soil = [each.astype(np.float32) for each in wetness]
        growth, moisture = np.empty((2, 12, *forest.shape), np.float32)
        for k, temperature in enumerate(temperatures):
            remembered = sum(weight * soil[k - back] for back, weight in enumerate(_MEMORY))
            moisture[k] = np.clip(remembered / thirst, 0.0, 1.0)
            growth[k] = warmth(temperature) * moisture[k]
        best = np.maximum(growth.max(axis=0), _POOREST_BEST_MONTH)
        return cls(_in_bytes(growth / best), _in_bytes(1 - np.minimum(moisture / best, 1.0)))

    def between(self, least: Floats, most: Floats, month: int, dry_share: Floats | None = None) -> Floats:
        """The cover or leaf area of a month (1 to 12).

        ``dry_share`` is the part of ``most`` that is known to outlast the dry season. If that is less than
        ``least``, a drought takes the plants down to it.
        """
        if dry_share is not None:
            least = least - np.maximum(least - dry_share * most, 0.0) * (self.drought[month - 1] / _LEVELS)
        return least + (most - least) * (self.growth[month - 1] / _LEVELS)


def warmth(temperature: Floats) -> Floats:
    """The share of their growth that a ground temperature (K) allows plants; it rises smoothly to 1."""
    share = np.clip((temperature - DORMANT) / (IN_LEAF - DORMANT), 0.0, 1.0)
    return share * share * (3 - 2 * share)


def cover_beside_towns(cover: Floats, urban_fraction: Floats, land_fraction: Floats) -> Floats:
    """A cover of the land that leaves room for the towns, which would give way to it in step 2."""
    return np.minimum(cover, 1 - urban_fraction / np.maximum(land_fraction, 1e-9))


def _in_bytes(shares: NDArray[np.floating]) -> NDArray[np.uint8]:
    return np.rint(shares * _LEVELS).astype(np.uint8)
