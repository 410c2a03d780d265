"""The HTML page of a verification."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from clim923.reports.html import Page
from clim923.verification import network_figures, scheme_figures
from clim923.verification import score_tables as tables
from clim923.verification.oscillation import MEASURES
from clim923.verification.significance import MIN_DAYS
from clim923.verification.single_run import Run

_WORST_STATIONS = 10


def report_page(report: xr.Dataset, runs: Mapping[str, Run]) -> Page:
    """Differences, scores, stations, fit, profiles and oscillation, as far as the report has them."""
    run, several = next(iter(runs.values())), len(runs) > 1
    subject = ", ".join(runs) if several else Path(report.attrs["source"]).name
    page = Page(f"Screen-level verification of {subject}")
    if tables.scored_variables(report):
        page.paragraph(
            "Errors are diagnosed minus observed. A number after a scheme is its parameter a. The lowest "
            "level, unchanged, is the score to beat. Relative humidity is over water."
        )
        for name, own in runs.items():
            page.paragraph((f"{name}: " if several else "") + " ".join(own.found.matched.notes))
    if several:
        _differences(page, report)
    for variable in tables.scored_variables(report):
        _variable(page, report, runs, variable)
    if "height" in report.coords:
        page.heading("By height")
        for name, part in tables.each_experiment(report).items():
            _add(page, tables.named(tables.class_table(part, "height"), name))
    if "fitted" in report.coords:
        _fit(page, report)
    if not several and (figure := scheme_figures.profiles(run.found)):
        page.heading("Vertical profiles")
        page.figure(figure, "Three records, at the 25th, 75th and 98th percentile of Ri in stable air.")
    if not several and "series" in report.coords:
        _oscillation(page, report, run)
    page.heading("What was used")
    page.paragraph(". ".join(filter(None, [report.attrs.get("physics"), report.attrs["assumptions"]])))
    _add(page, tables.records_table(report))
    return page


def _differences(page: Page, report: xr.Dataset) -> None:
    page.heading("Differences between the experiments")
    page.paragraph(
        "All experiments are scored on the reports that all have. A difference is significant if its 95 % "
        "interval leaves out zero. The interval comes from a bootstrap over whole days, and needs "
        f"{MIN_DAYS} days."
    )
    caption = "Blue is significantly better, and red significantly worse. Grey proves nothing."
    page.figure(network_figures.difference_bars(report), caption)
    for comparison in report["comparison"].values:
        for variable in tables.scored_variables(report):
            table = tables.difference_table(report, str(comparison), variable)
            _add(page, table, [k for k, row in enumerate(table.rows) if row[-1] == "significant"])


def _variable(page: Page, report: xr.Dataset, runs: Mapping[str, Run], variable: str) -> None:
    parts, scheme, title = (
        tables.each_experiment(report),
        report.attrs["main_scheme"],
        tables.TITLES[variable],
    )
    page.heading(title)
    for name, part in parts.items():
        _add(page, tables.named(tables.score_table(part, variable), name))
    if not report["count"].sel(variable=variable, scheme=scheme).any():
        return
    if "station" in report.coords:
        if report["station_lat"].notnull().any():
            _maps(page, report, next(iter(runs.values())), variable)
        for name, part in parts.items():
            _add(page, tables.named(tables.worst_stations(part, variable, _WORST_STATIONS), name))
    if "hour" in report.coords:
        found = {name if len(runs) > 1 else "": run.found for name, run in runs.items()}
        page.heading("The daily cycle", 3)
        page.figure(network_figures.daily_cycle(found, variable, scheme), f"The daily cycle, for {scheme}.")
    for by in ("hour", "lead") if len(runs) == 1 else ("lead",):
        if report.sizes.get(by, 0) > 1:
            caption = f"{title} by {tables.CLASSES[by]}."
            page.figure(scheme_figures.scores_by_class(report, variable, by), caption)


def _maps(page: Page, report: xr.Dataset, run: Run, variable: str) -> None:
    scheme, scale, title = report.attrs["main_scheme"], tables.SCALES[variable], tables.TITLES[variable]
    parts = tables.each_experiment(report.sel(variable=variable, scheme=scheme))
    first_name, first = next(iter(parts.items()))
    places = first["station_lat"].values, first["station_lon"].values, run.found.matched.surface
    biases = {name or scheme: part["bias_by_station"].values * scale for name, part in parts.items()}
    page.heading("Map of the stations' bias", 3)
    caption = f"The bias of each station, for {scheme}. "
    caption += "In red the model is too high. Pale blue cells are the model's water."
    page.figure(network_figures.station_maps(biases, *places, f"bias of {title}"), caption)
    changes = {
        f"{name} minus {first_name}": (part["rmse_by_station"] - first["rmse_by_station"]).values * scale
        for name, part in list(parts.items())[1:]
    }
    if changes:
        figure = network_figures.station_maps(changes, *places, f"change of RMSE of {title}")
        page.figure(figure, f"The change of each station's RMSE. Blue is better than {first_name}.")


def _fit(page: Page, report: xr.Dataset) -> None:
    page.heading("Fit")
    _add(page, tables.fit_table(report))
    caption = "The curve of the fit. The band is the 95 % interval, from resampling whole days."
    page.figure(scheme_figures.fit_curves(report), caption)
    page.paragraph(f"{report.attrs['fit_warnings']} {report.attrs['fit_advice']}")
    page.paragraph(report.attrs["fit_namelist"])


def _oscillation(page: Page, report: xr.Dataset, run: Run) -> None:
    found = run.found
    page.heading("Time series and oscillation")
    if episode := scheme_figures.most_telling_episode(found):
        where = f" at {episode.station}" if episode.station else ""
        if found.schemes:
            caption = f"2 m temperature{where}, at the model's height, when the schemes differ most."
            page.figure(scheme_figures.temperature_series(found, episode), caption)
        if found.variables:
            page.figure(scheme_figures.variable_series(found, episode), f"Other variables{where}.")
    _add(page, tables.oscillation_table(report))
    page.paragraph(f"Oscillation is the {MEASURES['oscillation']}. A steady trend has none.")
    if run.grid_state and "oscillation_map" in report and "lat" in report.coords:
        measure = "oscillation" if report["oscillation"].notnull().any() else "increment"
        if report[f"{measure}_map"].notnull().any():
            figure = scheme_figures.oscillation_maps(report, run.grid_state, measure)
            page.figure(figure, f"At each point, the {MEASURES[measure]}.")


def _add(page: Page, table: tables.Table, marked: list[int] | None = None) -> None:
    page.heading(table.title, 3)
    page.table(table.headers, table.rows, marked or ())
