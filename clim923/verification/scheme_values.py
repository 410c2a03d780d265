"""The values of every scheme in every row, from which scores and figures are made."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.surface_quantities import RESULTS
from clim923.surface_layer.files.state_records import ROW, Records
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.scheme_limits import temperature_beyond_ends, wind_of_low_level
from clim923.verification.oscillation_series import variable_values
from clim923.verification.pairs import Matched
from clim923.verification.schemes import (
    LOWEST_LEVEL,
    MODEL,
    MODEL_FIELDS,
    label_of,
    measured_humidity,
    screen_values,
)
from pgd.arrays import Booleans, Floats

log = logging.getLogger(__name__)


@dataclass
class SchemeValues:
    """One experiment's values in the rows of its pairs, before the height correction.

    ``values`` has a table for each scheme, and ``variables`` the other series whose oscillation is measured.
    ``shared`` marks, by variable and scheme, the rows that all other experiments have too.
    """

    matched: Matched
    schemes: Mapping[str, Physics]
    values: dict[str, pd.DataFrame] = field(default_factory=dict)
    variables: dict[str, np.ndarray] = field(default_factory=dict)
    ri: np.ndarray | None = None
    shared: dict[tuple[str, str], Booleans] = field(default_factory=dict)

    @property
    def main_scheme(self) -> str:
        """The scheme whose stations and hours are shown: that of the physics, or else the first."""
        own = label_of(self.matched.state.physics)
        return own if own in self.values else next(iter(self.values))

    def at_stations(self, variable: str, scheme: str) -> Floats:
        """The values as they are scored, the temperature at the station's height."""
        values = self.values[scheme][variable].to_numpy()
        return values + self.matched.pairs["height_correction"].to_numpy() if variable == "t2m" else values

    def errors(self, variable: str, scheme: str) -> Floats:
        """Diagnosed minus observed, with NaN in the rows that are not scored."""
        errors = self.at_stations(variable, scheme) - self.matched.pairs[variable].to_numpy()
        return np.where(self.shared[variable, scheme], errors, np.nan) if self.shared else errors

    def scored_rows(self) -> Booleans:
        """The rows that enter any score."""
        scored = np.zeros(len(self.matched.pairs), bool)
        for variable in self.matched.variables:
            for scheme in self.values:
                scored |= np.isfinite(self.errors(variable, scheme))
        return scored


def run_schemes(
    matched: Matched, schemes: Mapping[str, Physics], names: Sequence[str], step: bool, threads: int | None
) -> SchemeValues:
    """Run each scheme on the matched rows, and take the variables of these names."""
    state, found = matched.state, SchemeValues(matched, schemes)
    found.values = {label: screen_values(state, physics, step, threads) for label, physics in schemes.items()}
    found.variables = {k: np.asarray(v, float) for k, v in variable_values(state, names, threads).items()}
    records = state.records
    if schemes:
        # Classes of stability use the plain Richardson number, whatever the physics does to it.
        plain = state.physics.replace(
            coefficients="louis", surfex=False, scheme="geleyn", inverse_critical_ri=0
        )
        level = state.compute(state.select(["ri"], plain), ["ri", "q_l", "p_l"], threads=threads)
        found.ri = level["ri"].values
        t_l = np.where(np.isnan(found.ri), np.nan, records.numbers("t_l").values)
        humidity = measured_humidity(level["q_l"].values, t_l, level["p_l"].values)
        components = ("u_l", "v_l") if records.find("u_l") and records.find("v_l") else ("wind_l",)
        speed = np.sqrt(sum(records.numbers(name).values ** 2 for name in components)) + 0 * t_l
        found.values[LOWEST_LEVEL] = pd.DataFrame({"t2m": t_l, "rh2m": humidity, "wind10": speed})
    if fields := model_fields(records, bare_names=not schemes):
        found.values[MODEL] = _model_values(records, fields)
    return found


def model_fields(records: Records, bare_names: bool) -> dict[str, str]:
    """The state's names of the model's own screen-level fields, such as t2m_model, or else plain t2m."""
    endings = ("", "_model") if bare_names else ("_model",)
    return {name: name + ending for ending in endings for name in MODEL_FIELDS if records.find(name + ending)}


def _model_values(records: Records, fields: Mapping[str, str]) -> pd.DataFrame:
    gaps = np.full(records.data.sizes[ROW], np.nan)
    own = {name: records.numbers(key, RESULTS[name]).values for name, key in fields.items()}
    t2m, humidity = own.get("t2m", gaps), np.minimum(own.get("rh2m", gaps), 1.0)
    if "q2m" in own and records.find("p_s"):  # the model's own relative humidity is over ice below freezing
        humidity = measured_humidity(own["q2m"], t2m, records.numbers("p_s").values)
    speed = own.get("wind10", np.hypot(own.get("u10", gaps), own.get("v10", gaps)))
    return pd.DataFrame({"t2m": t2m, "rh2m": humidity, "wind10": speed})


def report_limits(found: SchemeValues, chosen: Collection[str]) -> None:
    """Count the values that lie beyond a scheme's reach. It is a warning for the ``chosen`` schemes only."""
    state, said = found.matched.state, set()
    for label in sorted(found.schemes, key=lambda label: label not in chosen):
        physics, table = found.schemes[label], found.values[label]
        messages = [temperature_beyond_ends(state, physics, xr.Variable(ROW, table["t2m"].to_numpy()))]
        if "wind10" in found.matched.variables:
            messages.append(wind_of_low_level(state, physics, xr.Variable(ROW, table["wind10"].to_numpy())))
        for message in messages:
            if message and message not in said:
                log.log(logging.WARNING if label in chosen else logging.INFO, "%s", message)
                said.add(message)
