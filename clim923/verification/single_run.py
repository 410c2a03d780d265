"""One experiment, from its state and the reports to its scores, its oscillation and its fit."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.stations.columns import Observed
from clim923.formats.stations.report_files import Reports
from clim923.surface_layer.files.state_records import ROW
from clim923.surface_layer.files.station_cells import positions
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification import oscillation_series as oscillation
from clim923.verification import report_matching
from clim923.verification.pairs import Matched, rows_of_table, with_rules_applied
from clim923.verification.parameter_fit import fit_schemes
from clim923.verification.record_counts import record_counts
from clim923.verification.scheme_values import SchemeValues, model_fields, report_limits, run_schemes
from clim923.verification.schemes import USUAL_ON_MAPS, label_of, parse_schemes, screen_values
from clim923.verification.scores import score
from clim923.verification.station_columns import at_cells
from clim923.verification.station_rules import ModelSurface, Rules
from pgd.domain import place
from pgd.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """The options that hold for every experiment. ``schemes_asked`` is false for the default schemes."""

    schemes: Mapping[str, Physics]
    schemes_asked: bool
    variables: Sequence[str] | None
    fit: bool
    fit_to: str | None
    rules: Rules
    observed: Mapping[str, Observed]
    z0: float | None
    z0h: float | None
    step_in_time: bool
    threads: int | None


class Run:
    """An experiment's state paired with the reports, and the values of the schemes in those pairs.

    ``grid_state`` is the whole state if it is gridded, and ``maps`` its oscillation if that was needed.
    """

    def __init__(
        self,
        state: PreparedState,
        clim: str | Path | xr.Dataset | None,
        reports: Reports | None,
        request: Request,
    ) -> None:
        self.request, self.maps = request, None
        self.observed = reports is not None or report_matching.has_observations(state.records)
        records, lengths = state.records, (request.z0, request.z0h)
        # With clim files, a state without places of its own is laid over their grid.
        if records.is_gridded or (
            clim is not None and ROW not in records.data.dims and not positions(records)
        ):
            state, rows = state.with_roughness(clim, *lengths), None
        else:
            rows = rows_of_table(state, clim, *lengths, request.rules)
            state = rows.state
        self.grid_state = state if state.records.is_gridded else None
        self.computable = self._is_complete(state)
        self.names = oscillation.chosen_variables(state, request.variables, self.computable)
        self.timed = (times := state.records.times()) is not None and np.unique(times).size > 1

        if self.grid_state and reports is not None:
            surface = ModelSurface.of_state(state.records, clim)
            matched = report_matching.join_on_grid(state, surface, reports, request.rules, self.names)
        elif self.grid_state and self.timed and not (self.observed or request.fit):
            matched = self._liveliest_cell(state)
        else:
            matched = rows or rows_of_table(state, None, None, None, request.rules)
            if reports is not None:
                matched = report_matching.join_on_table(matched, reports)
            elif self.observed:
                matched = report_matching.own_observations(matched, request.observed)
        if self.observed:
            matched = with_rules_applied(matched, request.rules)
        if self.grid_state and self.timed and reports is None and self.maps is None:
            self.maps = self.measure_grid()
        schemes = request.schemes if self.computable else {}
        self.found = run_schemes(matched, schemes, self.names, request.step_in_time, request.threads)
        report_limits(self.found, schemes if request.schemes_asked else [label_of(state.physics)])
        self._check_something_is_scored(reports)

    def _is_complete(self, state: PreparedState) -> bool:
        """Whether the schemes can run. If not, the file's own variables may still be examined."""
        try:
            state.select(["t2m"])
        except InputError as error:
            own = oscillation.chosen_variables(state, self.request.variables, computable=False)
            usable = model_fields(state.records, bare_names=True) if self.observed else own
            if self.request.fit or self.request.schemes_asked or not usable:
                raise
            log.warning("%s Until then, only the file's own variables are examined.", error)
            return False
        return True

    def _check_something_is_scored(self, reports: Reports | None) -> None:
        matched = self.found.matched
        if self.observed and not self.found.scored_rows().any():
            faults = [
                f"{n} {fate}" for fate, n in matched.counts.items() if fate.startswith(("gap", "gross"))
            ]
            columns = ", ".join(f"{name}_obs" for name in matched.variables or ["t2m"])
            raise InputError(
                f"No row of {matched.state.records.name} has both a whole state and a usable observation "
                f"({columns}{f' of {reports.name}' if reports else ''}). "
                + (
                    f"Left out are {' and '.join(faults)}. Check the values and their unit."
                    if faults
                    else "Fill the gaps."
                )
            )

    def measure_grid(self) -> xr.Dataset:
        """The oscillation at every point of the grid, which reads all files whole."""
        assert self.grid_state is not None
        schemes = self.request.schemes if self.computable else {}
        if schemes and not self.request.schemes_asked:
            schemes = parse_schemes(USUAL_ON_MAPS, self.grid_state.physics)
        return oscillation.of_grid(self.grid_state, schemes, self.names, self.request.threads)

    def _liveliest_cell(self, state: PreparedState) -> Matched:
        """The series of the cell where the mixed scheme, or else the first series, moves most."""
        self.maps = maps = self.measure_grid()
        log.info("Oscillation covers the whole grid; rows and time series are those of its liveliest cell.")
        name = "t2m mixed" if "t2m mixed" in maps["series"] else maps["series"].values[0]
        values = maps["oscillation_map"].fillna(maps["increment_map"]).sel(series=name).fillna(0.0).values
        j, i = np.unravel_index([values.argmax()], values.shape)
        label = f"x = {i[0]}, y = {j[0]}"
        if "lat" in maps.coords and "lon" in maps.coords:
            cell = maps.isel(y=j[0], x=i[0])
            label = place(float(cell["lat"]), float(cell["lon"]))
        series = at_cells(state, (j, i), self.names)
        return Matched(series, pd.DataFrame({"station": label}, range(series.records.data.sizes[ROW])))

    def report(self) -> xr.Dataset:
        """Scores, oscillation, fit and counts, as far as the data allow and the request asks."""
        found, state = self.found, self.found.matched.state
        parts = [self.maps] if self.maps is not None else _oscillation_of_rows(found) if self.timed else []
        if self.observed:
            parts.append(score(found))
        if self.request.fit:
            parts.append(_fit(found, self.request))
        if not parts:
            raise InputError(
                f"{state.records.name} has neither observations nor a series of times, so there is nothing "
                "to verify. Add t2m_obs or time, or give --obs."
            )
        report = xr.merge([*parts, record_counts(found)], combine_attrs="no_conflicts")
        assumptions = state.announce(state.select(["t2m"])) if self.computable else []
        physics = ", ".join(part for part in str(state.physics).split(", ") if " scheme" not in part)
        return report.assign_attrs(
            source=state.records.name,
            assumptions=" ".join([*assumptions, *found.matched.notes]),
            physics=physics if self.computable else "",
            main_scheme=found.main_scheme if found.values else "",
        )


def _oscillation_of_rows(found: SchemeValues) -> list[xr.Dataset]:
    values = {f"t2m {label}": found.values[label]["t2m"].to_numpy() for label in found.schemes}
    if "t2m" in found.matched.variables:
        values["t2m observed"] = found.matched.pairs["t2m"].to_numpy()
    try:
        return [oscillation.of_table(found.matched.state, values | found.variables)]
    except InputError as error:
        if not found.matched.variables:
            raise
        log.warning("Oscillation is not measured. %s", error)
        return []


def _fit(found: SchemeValues, request: Request) -> xr.Dataset:
    state, observed = found.matched.state, "t2m" in found.matched.variables
    assert found.ri is not None
    if request.fit_to == "canopy" or (request.fit_to is None and not observed):
        canopy = found.values.get("canopy")
        if canopy is None:
            physics = state.physics.replace(scheme="canopy")
            canopy = screen_values(state, physics, request.step_in_time, request.threads)
        return fit_schemes(state, canopy["t2m"].to_numpy(), found.ri >= 0, "Canopy")
    if not observed:
        raise InputError("There is no t2m_obs to fit to. Add it, or give --fit-to canopy.")
    return fit_schemes(state, found.matched.temperature_at_model_height(), found.ri >= 0, "the observations")
