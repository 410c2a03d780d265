"""The annual cycle of plants whose land-cover map gives only their least and their greatest values."""

import numpy as np

from pgd.arrays import Floats

DORMANT, IN_LEAF = 277.0, 290.0  # K; plants go from their least to their most between these temperatures


def in_season(least: Floats, most: Floats, temperature: Floats) -> Floats:
    """The month's cover or leaf area, which rises smoothly with the temperature (K) of the ground."""
    warmth = np.clip((temperature - DORMANT) / (IN_LEAF - DORMANT), 0.0, 1.0)
    return least + (most - least) * (warmth * warmth * (3 - 2 * warmth))


def cover_beside_towns(cover: Floats, urban_fraction: Floats, land_fraction: Floats) -> Floats:
    """A cover of the land that leaves room for the towns, which would give way to it in step 2."""
    return np.minimum(cover, 1 - urban_fraction / np.maximum(land_fraction, 1e-9))
