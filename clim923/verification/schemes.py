"""The schemes that are compared, and their values for a table of records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from clim923.surface_layer.formulas.thermodynamics import WATER, relative_humidity
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState
from pgd.errors import InputError

USUAL = (
    "geleyn",
    "kullmann:5",
    "kullmann:35",
    "mixed",
    "revised:1",
    "revised:10",
    "revised:1000",
    "paulson",
    "canopy",
)
USUAL_ON_MAPS = ("geleyn", "mixed", "revised")
SCORED = {"t2m": "K", "rh2m": "1", "wind10": "m s-1"}
MODEL_FIELDS = ("t2m", "q2m", "rh2m", "u10", "v10", "wind10")  # the screen-level fields of a model's output
LOWEST_LEVEL, MODEL = "lowest level", "model's own"


def label_of(physics: Physics) -> str:
    """The scheme as tables name it, which is also how it is asked for."""
    plain = physics.a is None or (physics.scheme == "mixed" and physics.a == Physics().mixed_a)
    return physics.scheme if plain else f"{physics.scheme}:{physics.a:g}"


def parse_schemes(names: Sequence[str], physics: Physics) -> dict[str, Physics]:
    """The physics of each ``scheme`` or ``scheme:a``, by label."""
    schemes = {}
    for name in names:
        scheme, _, text = name.strip().partition(":")
        try:
            a = float(text) if text else None
        except ValueError:
            raise InputError(
                f"The scheme '{name}' has no number after the colon. Write it like revised:3."
            ) from None
        chosen = physics.replace(scheme=scheme, a=a)
        schemes[label_of(chosen)] = chosen
    return schemes


def screen_values(state: PreparedState, physics: Physics, step: bool, threads: int | None) -> pd.DataFrame:
    """The scored variables. Humidity is as instruments report it: over water, and at most 1."""
    names = ["t2m", "q2m", "p2m", "wind10"]
    found = state.compute(state.select(names, physics), names, step and physics.scheme == "canopy", threads)
    t, q, p, wind = (found[name].values for name in names)
    return pd.DataFrame({"t2m": t, "rh2m": measured_humidity(q, t, p), "wind10": wind})


def measured_humidity(q: np.ndarray, t: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Relative humidity over water, from 0 to 1."""
    with np.errstate(all="ignore"):
        return np.clip(relative_humidity(q, t, p, WATER), 0.0, 1.0)
