"""``verify``: screen-level values against station reports, for one experiment or several."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from clim923.formats.stations.columns import OBSERVED, Observed
from clim923.formats.stations.report_files import read_reports, report_paths
from clim923.surface_layer.files.states import Source, open_records
from clim923.surface_layer.files.uniform_roughness import check_lengths
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState, choose_physics, protected_inputs
from clim923.verification.experiments import (
    compare_experiments,
    keep_shared_reports,
    named_experiments,
    side_by_side,
)
from clim923.verification.oscillation_series import with_lazy_maps
from clim923.verification.output_files import planned_outputs, write_outputs
from clim923.verification.report_matching import has_observations, time_span
from clim923.verification.schemes import USUAL, label_of, parse_schemes
from clim923.verification.single_run import Request, Run
from clim923.verification.station_rules import Rules
from pgd.errors import InputError

log = logging.getLogger(__name__)

Clim = str | Path | xr.Dataset


def verify(
    state: Source | Mapping[str, Source],
    obs: Source | None = None,
    output: str | Path | None = None,
    *,
    schemes: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    fit: bool = False,
    fit_to: str | None = None,
    clim: Clim | Mapping[str, Clim] | None = None,
    namelist: str | Path | None = None,
    physics: Physics | str | None = None,
    z0: float | None = None,
    z0h: float | None = None,
    z0_factor: float | None = None,
    nearest_land: bool = True,
    land_distance: float | None = None,
    height_correction: bool = True,
    t2m_limits: tuple[float, float] | None = None,
    pairs: str | Path | None = None,
    json_path: str | Path | None = None,
    step_in_time: bool = False,
    threads: int | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Score 2 m temperature and humidity and 10 m wind against station reports.

    Parameters
    ----------
    state : path, list of paths, xarray.Dataset, pandas.DataFrame, or a dict of these by name
        As for `clim923.diagnose`. It may hold ``t2m_obs`` (K), ``rh2m_obs`` (1, over water) and
        ``wind10_obs`` (m/s). A dict such as ``{"old": "run1/", "new": "run2/"}`` names several experiments.
    obs : path, list of paths, pandas.DataFrame or xarray.Dataset, optional
        Station reports: vobs files, harp's OBSTABLE, or wide or long tables. A path may be a folder or a
        pattern.
    output : path, optional
        A file to write. ``.html`` gives a page with figures; ``.csv``, ``.json``, ``.nc`` and ``.txt`` give
        the scores.
    schemes : list of str, optional
        Such as ``geleyn`` or ``revised:3``. By default those of Dian and Mašek (2016), Paulson and Canopy;
        with several experiments, the scheme of the physics.
    variables : list of str, optional
        Variables of the state or results whose oscillation is measured, beside the schemes' temperatures.
    fit : bool
        Fit the parameters of the revised scheme and of Kullmann's.
    fit_to : {"observations", "canopy"}, optional
        By default the observations, if there are any.
    clim : path or xarray.Dataset, or a dict of these by name, optional
        As for `clim923.diagnose`; it also gives the model's height if the state lacks it. A dict names
        several experiments.
    nearest_land : bool
        Let a station in a water cell take the nearest land cell.
    land_distance : float, optional
        How far away (m) that cell may be. By default two mesh lengths.
    height_correction : bool
        Bring the model's temperature to the station's height, at 6.5 K per km.
    t2m_limits : (float, float), optional
        A reported temperature outside these limits (K) is a gross error. By default 223 and 333.
    pairs, json_path : path, optional
        Write every pair that was scored as CSV, and the scores as JSON.
    namelist, physics, z0, z0h, z0_factor, step_in_time, threads, overwrite
        As for `clim923.diagnose`.

    Returns
    -------
    xarray.Dataset
        All in SI units. With observations: ``count``, ``bias``, ``rmse`` and ``stdev`` along (``variable``,
        ``scheme``), and each also ``_by_lead``, ``_by_hour``, ``_by_stability``, ``_by_height`` and
        ``_by_station``. With times: ``oscillation``, ``increment`` and ``largest_jump`` along ``series``.
        On a grid each is also a ``_map``, which with ``obs`` is computed only when it is used. With a fit:
        ``fit_a``, ``fit_low``, ``fit_high``, ``fit_rmse``, ``fit_withheld_rmse`` and ``fit_curve`` along
        ``fitted``. ``records`` counts, along ``fate``, what was used and what was not.

        Several experiments add the dimension ``experiment``, and along ``comparison`` the ``difference`` of
        each ``statistic``, its interval ``difference_low`` to ``difference_high``, whether it is
        ``significant``, and the number of ``days``.
    """
    if fit_to not in (None, "observations", "canopy"):
        raise InputError(f"Cannot fit to '{fit_to}'. Choose observations or canopy.")
    experiments = named_experiments(state, clim)
    several = len(experiments) > 1
    if several and (fit or fit_to):
        raise InputError("--fit takes one experiment at a time. Give one state and one set of clim files.")
    sources: list[Any] = [part for experiment in experiments.values() for part in experiment]
    inputs = protected_inputs(None, overwrite, *sources, namelist) + report_paths(obs)
    outputs = planned_outputs(output, pairs, json_path, overwrite, inputs)
    check_lengths(z0, z0h)
    chosen = choose_physics(physics, namelist)
    chosen = chosen if z0_factor is None else chosen.replace(z0_factor=z0_factor)
    asked = [schemes] if isinstance(schemes, str) else schemes
    request = Request(
        schemes=parse_schemes(asked or [*(() if several else USUAL), label_of(chosen)], chosen),
        schemes_asked=bool(asked),
        variables=variables,
        fit=bool(fit or fit_to),
        fit_to=fit_to,
        rules=Rules(nearest_land, land_distance, height_correction),
        observed=_with_limits(t2m_limits),
        z0=z0,
        z0h=z0h,
        step_in_time=step_in_time,
        threads=threads,
    )

    states = {name: open_records(own, chosen.geometric_levels) for name, (own, _) in experiments.items()}
    needs_reports = several or pairs is not None or (output is not None and outputs[Path(output)] == "scores")
    if needs_reports and obs is None and not all(map(has_observations, states.values())):
        raise InputError(
            "Experiments, --pairs and scores in CSV need observations. Give --obs, or add t2m_obs."
        )
    reports = None if obs is None else read_reports(obs, time_span(states.values()), request.observed)
    runs = {}
    for name, (_, own_clim) in experiments.items():
        with _about(name if several else ""):
            runs[name] = Run(PreparedState(states[name], chosen), own_clim, reports, request)
    del reports
    report = _compared(runs) if several else next(iter(runs.values())).report()

    run = next(iter(runs.values()))
    grid = run.grid_state if not several and run.maps is None and "series" in report.coords else None
    if grid is not None and variables:
        report = with_lazy_maps(report, grid, run.measure_grid).load()
    write_outputs(outputs, report, runs, overwrite, inputs)
    return report if grid is None or variables else with_lazy_maps(report, grid, run.measure_grid)


def _with_limits(t2m_limits: tuple[float, float] | None) -> dict[str, Observed]:
    if t2m_limits is None:
        return OBSERVED
    low, high = t2m_limits
    if not 100 <= low < high <= 400:
        raise InputError(
            f"--t2m-limits are {low:g} and {high:g}. Give them in K, the lower first, as in 190 333."
        )
    return OBSERVED | {"t2m": replace(OBSERVED["t2m"], limits=(low, high))}


def _compared(runs: Mapping[str, Run]) -> xr.Dataset:
    found = {name: run.found for name, run in runs.items()}
    rows, reports = keep_shared_reports(found), {}
    for name, run in runs.items():
        with _about(name):
            reports[name] = run.report()
    return side_by_side(reports).assign(compare_experiments(found, rows))


@contextmanager
def _about(experiment: str) -> Iterator[None]:
    """Say which experiment the enclosed notices and errors belong to."""
    if not experiment:
        yield
        return
    log.info("Experiment %s:", experiment)
    try:
        yield
    except InputError as error:
        raise InputError(f"Experiment {experiment}: {error}") from None
