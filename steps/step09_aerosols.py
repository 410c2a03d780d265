"""Step 9: the optical depths of four kinds of aerosol."""

import numpy as np

from pgd.arrays import Fields, Floats

# The aqua-planet's values, typical of the middle latitudes.
STANDARD_AEROSOLS = {
    "aerosol_sea": 0.0065,
    "aerosol_land": 0.043,
    "aerosol_soot": 0.0028,
    "aerosol_desert": 0.026,
}


def aerosol_step(inputs: Fields) -> dict[str, Floats]:
    """The four optical depths, without the negative values that interpolation can leave."""
    return {name: np.maximum(inputs[name], 0.0) for name in STANDARD_AEROSOLS}
