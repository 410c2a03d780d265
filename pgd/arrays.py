"""Array types for annotations."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.integer]
Booleans = NDArray[np.bool_]
Fields = Mapping[str, Floats]  # arrays of one shape, by name
