"""The values of every scheme in every row, from which scores and figures are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from clim923.surface_layer.physics import Physics
from clim923.verification import series
from clim923.verification.matching import Matched
from clim923.verification.schemes import LOWEST_LEVEL, MODEL, measured_humidity, screen_values


@dataclass
class Evidence:
    """The rows behind the scores, from which the page draws its figures."""

    matched: Matched
    schemes: Mapping[str, Physics]
    values: dict[str, pd.DataFrame] = field(default_factory=dict)  # by scheme
    variables: dict[str, np.ndarray] = field(default_factory=dict)
    ri: np.ndarray | None = None


def gather(
    matched: Matched, schemes: Mapping[str, Physics], names: Sequence[str], step: bool, threads: int | None
) -> Evidence:
    """Run each scheme on the matched rows, and take the variables of these names."""
    case, evidence = matched.case, Evidence(matched, schemes)
    evidence.values = {
        label: screen_values(case, physics, step, threads) for label, physics in schemes.items()
    }
    evidence.variables = {
        k: v.values.astype(float) for k, v in series.variable_values(case, names, threads).items()
    }
    if not schemes:
        return evidence
    # Classes of stability use the plain Richardson number, whatever the physics does to it.
    plain = case.physics.replace(coefficients="louis", surfex=False, scheme="geleyn", inverse_critical_ri=0)
    level = case.compute(case.select(["ri"], plain), ["ri", "q_l", "p_l"], threads=threads)
    evidence.ri, records = level["ri"].values, case.records
    t_l = np.where(np.isnan(evidence.ri), np.nan, records.numbers("t_l").values)
    humidity = measured_humidity(level["q_l"].values, t_l, level["p_l"].values)
    components = ("u_l", "v_l") if records.find("u_l") and records.find("v_l") else ("wind_l",)
    speed = np.sqrt(sum(records.numbers(name).values ** 2 for name in components)) + 0 * t_l
    evidence.values[LOWEST_LEVEL] = pd.DataFrame({"t2m": t_l, "rh2m": humidity, "wind10": speed})
    if records.find("t2m_model"):
        t, q, u, v = (
            records.numbers(key).values if records.find(key := f"{name}_model") else np.full(len(t_l), np.nan)
            for name in ("t2m", "q2m", "u10", "v10")
        )
        humidity = measured_humidity(q, t, records.numbers("p_s").values)
        evidence.values[MODEL] = pd.DataFrame({"t2m": t, "rh2m": humidity, "wind10": np.hypot(u, v)})
    return evidence
