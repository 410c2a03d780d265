"""From roughness to 2 m temperature: exchange coefficients and screen-level schemes of ALARO and SURFEX.

The names in ``__all__`` are the public API. They load on first use, since most of them need numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clim923.surface_layer.array_functions import (
        canopy,
        exchange_coefficients,
        interpolation_weight,
        profile,
        roughness_lengths,
        screen_level,
        surface_humidity,
    )
    from clim923.surface_layer.physics import Physics
    from clim923.surface_layer.tangent_linear import Linearisation, linearise

__all__ = [
    "Linearisation",
    "Physics",
    "canopy",
    "exchange_coefficients",
    "interpolation_weight",
    "linearise",
    "profile",
    "roughness_lengths",
    "screen_level",
    "surface_humidity",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    homes = {"Physics": "physics", "Linearisation": "tangent_linear", "linearise": "tangent_linear"}
    home = homes.get(name, "array_functions")
    return getattr(importlib.import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
