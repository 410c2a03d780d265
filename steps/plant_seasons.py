"""The annual cycle of plants whose land-cover map gives only their least and their greatest values.

Plants grow when the ground is both warm and moist. Their cover and leaf area reach the greatest value in the
month that is best for them, and fall towards the least in a cold or a dry season.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Floats, Singles

DORMANT, IN_LEAF = 277.0, 290.0  # K; plants go from their least to their most between these temperatures
# The wetness index below which plants lack water. Trees draw on deeper soil than the index describes.
THIRST_OF_LOW_PLANTS, THIRST_OF_TREES = 0.6, 0.3
_MEMORY = (0.4, 0.35, 0.25)  # the weights of this month's soil water, and of the two months before
_POOREST_BEST_MONTH = 0.15  # where no month allows more growth than this, plants stay below their greatest
_LEVELS = 255  # a year of shares is kept in bytes, since it lives as long as the build


@dataclass(frozen=True)
class Seasons:
    """Twelve months of two shares, in 255ths: the plants' ``growth``, and the ``drought`` that they feel."""

    growth: list[NDArray[np.uint8]]
    drought: list[NDArray[np.uint8]]

    @classmethod
    def of(cls, temperatures: Iterable[Floats], wetness: Iterable[Floats], forest: Floats) -> "Seasons":
        """From twelve months of the ground's temperature (K) and wetness index, and the share of forest."""
        moisture = _moisture([each.astype(np.float32) for each in wetness], forest)
        growth = [
            (warmth(each) * moist).astype(np.float32)
            for each, moist in zip(temperatures, moisture, strict=True)
        ]
        best = np.maximum(reduce(np.maximum, growth), _POOREST_BEST_MONTH)
        return cls(
            [_in_bytes(growth.pop(0) / best) for _ in range(12)],
            [_in_bytes(1 - np.minimum(moisture.pop(0) / best, 1.0)) for _ in range(12)],
        )


def _moisture(soil: list[Singles], forest: Floats) -> list[Singles]:
    """The share of their thirst that the soil water of each month, and of the two before, quenches."""
    thirst = THIRST_OF_LOW_PLANTS + forest * (THIRST_OF_TREES - THIRST_OF_LOW_PLANTS)
    remembered = (sum(weight * soil[k - back] for back, weight in enumerate(_MEMORY)) for k in range(12))
    return [np.clip(each / thirst, 0.0, 1.0).astype(np.float32) for each in remembered]


def in_season(
    least: Floats,
    most: Floats,
    growth: NDArray[np.uint8],
    drought: NDArray[np.uint8],
    dry_share: Floats | None,
) -> Floats:
    """The cover or leaf area of a month, given its ``growth`` and ``drought`` in ``Seasons``.

    ``dry_share`` is the part of ``most`` that is known to outlast the dry season. If that is less than
    ``least``, a drought takes the plants down to it.
    """
    if dry_share is not None:
        least = least - np.maximum(least - dry_share * most, 0.0) * (drought / _LEVELS)
    return least + (most - least) * (growth / _LEVELS)


def scaled_cover(cover: Floats, most: Floats, new_most: Floats) -> Floats:
    """A month's cover, when the year's greatest is ``new_most`` in place of ``most``."""
    return np.divide(cover, most, out=np.ones_like(most), where=most > 0) * new_most


def warmth(temperature: Floats) -> Floats:
    """The share of their growth that a ground temperature (K) allows plants; it rises smoothly to 1."""
    share = np.clip((temperature - DORMANT) / (IN_LEAF - DORMANT), 0.0, 1.0)
    return share * share * (3 - 2 * share)


def cover_beside_towns(cover: Floats, urban_fraction: Floats, land_fraction: Floats) -> Floats:
    """A cover of the land that leaves room for the towns, which would give way to it in step 2."""
    return np.minimum(cover, 1 - urban_fraction / np.maximum(land_fraction, 1e-9))


def _in_bytes(shares: NDArray[np.floating]) -> NDArray[np.uint8]:
    return np.rint(shares * _LEVELS).astype(np.uint8)
