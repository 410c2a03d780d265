"""``verify``: schemes against observations, their oscillation, and their fitted parameters."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.staging import staged_file
from clim923.surface_layer.files.states import ROW, Source, open_records
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState, choose_physics, protected_inputs
from clim923.verification import matching, series
from clim923.verification.fitting import fit_schemes
from clim923.verification.scheme_values import Evidence, gather
from clim923.verification.schemes import (
    SCORED,
    USUAL,
    USUAL_ON_MAPS,
    label_of,
    parse_schemes,
    screen_values,
)
from clim923.verification.scores import score, stability_class
from pgd.domain import place
from pgd.errors import InputError

log = logging.getLogger(__name__)


def verify(
    state: Source,
    obs: Source | None = None,
    output: str | Path | None = None,
    *,
    schemes: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    fit: bool = False,
    fit_to: str | None = None,
    clim: str | Path | xr.Dataset | None = None,
    namelist: str | Path | None = None,
    physics: Physics | str | None = None,
    z0: float | None = None,
    z0h: float | None = None,
    z0_factor: float | None = None,
    step_in_time: bool = False,
    threads: int | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Score screen-level schemes against observations, and measure how much they oscillate.

    Parameters
    ----------
    state : path, list of paths, xarray.Dataset or pandas.DataFrame
        As for `clim923.diagnose`. It may hold ``t2m_obs`` (K), ``rh2m_obs`` (1, over water) and
        ``wind10_obs`` (m/s).
    obs : path or pandas.DataFrame, optional
        Station reports with those columns, ``time``, and ``station`` or ``lat`` and ``lon``.
    output : path, optional
        A self-contained HTML page to write.
    schemes : list of str, optional
        Such as ``geleyn`` or ``revised:3``. By default those of Dian and Mašek (2016), Paulson and Canopy.
    variables : list of str, optional
        Variables of the state or results of the chain whose oscillation is measured, beside the schemes'.
    fit : bool
        Fit a and a_K.
    fit_to : {"observations", "canopy"}, optional
        By default the observations, if there are any.
    clim, namelist, physics, z0, z0h, z0_factor, step_in_time, threads, overwrite
        As for `clim923.diagnose`.

    Returns
    -------
    xarray.Dataset
        With observations: ``count``, ``bias``, ``rmse`` and ``stdev`` along (``variable``, ``scheme``), and
        each also ``_by_lead``, ``_by_hour`` and ``_by_stability``. With times: ``oscillation``,
        ``increment`` and ``largest_jump`` along ``series``, and on a grid each also as ``_map``. With a
        fit: ``fit_a``, ``fit_low``, ``fit_high``, ``fit_rmse`` and ``fit_withheld_rmse`` along ``fitted``.
        ``records`` counts, along ``fate``, what was used and what was not. All in SI units.
    """
    if fit_to not in (None, "observations", "canopy"):
        raise InputError(f"Cannot fit to '{fit_to}'. Choose observations or canopy.")
    inputs = protected_inputs(output, overwrite, state, obs, clim, namelist)
    chosen = choose_physics(physics, namelist)
    chosen = chosen if z0_factor is None else chosen.replace(z0_factor=z0_factor)
    asked = [schemes] if isinstance(schemes, str) else schemes
    compared = parse_schemes(asked or [*USUAL, label_of(chosen)], chosen)
    case = PreparedState.open(state, chosen, clim, z0, z0h)
    observed = obs is not None or bool(matching.observed_values(case.records))
    computable = _is_complete(case, required=bool(observed or fit or fit_to or asked), variables=variables)
    compared = compared if computable else {}
    names = series.chosen_variables(case, variables, computable)
    timed = (times := case.records.times()) is not None and times.size > 1

    parts = []
    if case.records.is_gridded and timed:
        mapped = compared if asked or not computable else parse_schemes(USUAL_ON_MAPS, chosen)
        parts.append(series.of_grid(case, mapped, names, threads))
    if obs is not None:
        matched = matching.join_observations(case, open_records(obs, expected=["t2m_obs", "t2m"]))
    elif parts and not (observed or fit or fit_to):
        log.info("Oscillation covers the whole grid; rows and time series are those of its liveliest cell.")
        matched = matching.own_observations(_at_worst_cell(case, parts[0]))
    else:
        matched = matching.own_observations(case)
    evidence = gather(matched, compared, names, step_in_time, threads)
    if timed and not parts:
        parts += _oscillation(evidence)
    if observed:
        parts.append(_scores(evidence))
    if fit or fit_to:
        parts.append(_fit(evidence, fit_to, step_in_time, threads))
    if not parts:
        raise InputError(
            f"{case.records.name} has neither observations nor a series of times, so there is nothing to "
            "verify. Add t2m_obs or time, or give --obs."
        )

    report = xr.merge([*parts, _tally(evidence, observed)], combine_attrs="no_conflicts")
    assumptions = case.announce(case.select(["t2m"])) if computable else []
    report.attrs |= {"source": case.records.name, "assumptions": " ".join(assumptions)}
    report.attrs["physics"] = ", ".join(p for p in str(chosen).split(", ") if " scheme" not in p) * computable
    if output is not None:
        from clim923.verification.page import report_page

        with staged_file(output, overwrite, inputs) as path:
            report_page(report, evidence, case).write(path)
    return report


def _is_complete(case: PreparedState, required: bool, variables: Sequence[str] | None) -> bool:
    """Whether the chain can run. If not, the file's own variables may still be examined."""
    try:
        case.select(["t2m"])
    except InputError as error:
        if required or not series.chosen_variables(case, variables, computable=False):
            raise
        log.warning("%s Until then, only the file's own variables are examined.", error)
        return False
    return True


def _at_worst_cell(case: PreparedState, maps: xr.Dataset) -> PreparedState:
    """The series of the cell where the mixed scheme, or else the first series, moves most."""
    name = "t2m mixed" if "t2m mixed" in maps["series"] else maps["series"].values[0]
    values = maps["oscillation_map"].fillna(maps["increment_map"]).sel(series=name).fillna(0.0).values
    j, i = np.unravel_index([values.argmax()], values.shape)
    label = f"x = {i[0]}, y = {j[0]}"
    if "lat" in maps.coords and "lon" in maps.coords:
        cell = maps.isel(y=j[0], x=i[0])
        label = place(float(cell["lat"]), float(cell["lon"]))
    return matching.at_cells(case, j, i, np.array([label]))


def _oscillation(evidence: Evidence) -> list[xr.Dataset]:
    values = {f"t2m {label}": evidence.values[label]["t2m"].to_numpy() for label in evidence.schemes}
    if "t2m" in evidence.matched.observed:
        values["t2m observed"] = evidence.matched.observed["t2m"].to_numpy()
    try:
        return [series.of_table(evidence.matched.case, values | evidence.variables)]
    except InputError as error:
        if evidence.matched.observed.columns.empty:
            raise
        log.warning("Oscillation is not measured. %s", error)
        return []


def _scores(evidence: Evidence) -> xr.Dataset:
    observed, case = evidence.matched.observed, evidence.matched.case
    names = [name for name in SCORED if name in observed]
    errors = xr.DataArray(
        [[table[name] - observed[name] for table in evidence.values.values()] for name in names],
        {"variable": names, "scheme": list(evidence.values)},
        ("variable", "scheme", ROW),
    )
    if errors.isnull().all():
        raise InputError(
            f"No row of {case.records.name} has both a whole state and an observation. Fill the gaps."
        )
    assert evidence.ri is not None
    classes = {}
    if (leads := case.leads()) is not None:
        classes["lead"] = pd.Series(np.round(leads.values, 3))
    if (times := case.records.times()) is not None:
        classes["hour"] = pd.Series(times.values).dt.hour
    return score(errors, classes | {"stability": pd.Series(stability_class(evidence.ri))})


def _fit(evidence: Evidence, fit_to: str | None, step: bool, threads: int | None) -> xr.Dataset:
    case, observed = evidence.matched.case, evidence.matched.observed
    assert evidence.ri is not None
    if fit_to == "canopy" or (fit_to is None and "t2m" not in observed):
        canopy = evidence.values.get("canopy")
        if canopy is None:
            canopy = screen_values(case, case.physics.replace(scheme="canopy"), step, threads)
        return fit_schemes(case, canopy["t2m"].to_numpy(), evidence.ri >= 0, "Canopy")
    if "t2m" not in observed:
        raise InputError("There is no t2m_obs to fit to. Add it, or give --fit-to canopy.")
    return fit_schemes(case, observed["t2m"].to_numpy(), evidence.ri >= 0, "the observations")


def _tally(evidence: Evidence, observed: bool) -> xr.Dataset:
    """What became of every report and row. Whatever was left out is also a warning."""
    reports = evidence.matched.observed
    counts = evidence.matched.counts | {"rows of the state": len(reports)}
    whole = np.ones(len(reports), bool) if evidence.ri is None else np.isfinite(evidence.ri)
    counts["rows with a gap in the state"] = int((~whole).sum())
    if observed:
        counts |= {f"rows without an observed {name}": int(reports[name].isna().sum()) for name in reports}
        counts["rows scored"] = int((whole & reports.notna().any(axis=1)).sum())
    totals = ("reports read", "rows of the state", "rows scored")
    left_out = [
        f"{count} {fate.replace('s ', ' ', int(count == 1))}"  # its first word is a plural
        for fate, count in counts.items()
        if count and fate not in totals
    ]
    if left_out:
        log.warning("Left out: %s.", "; ".join(left_out))
    return xr.Dataset({"records": ("fate", list(counts.values()))}, {"fate": list(counts)})
