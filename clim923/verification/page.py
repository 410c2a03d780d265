"""The HTML page of a verification."""

from pathlib import Path

import xarray as xr

from clim923.reports.html import Page
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification import figures, tables
from clim923.verification.oscillation import MEASURES
from clim923.verification.scheme_values import Evidence


def report_page(report: xr.Dataset, evidence: Evidence, case: PreparedState) -> Page:
    """Scores, series, profiles, oscillation and fit, as far as the report has them."""
    page = Page(f"Screen-level verification of {Path(report.attrs['source']).name}")
    if report.attrs["physics"]:
        page.paragraph(f"{report.attrs['physics']}. {report.attrs['assumptions']}")
    _add(page, tables.records_table(report))
    variables = report["variable"].values.tolist() if "variable" in report.coords else []
    if variables:
        page.heading("Scores")
        page.paragraph(
            "A number after a scheme is its parameter a. The lowest level, unchanged, is the score to beat. "
            "Relative humidity is over water. Stability is classed at Ri = −0.02, 0.02 and 0.25."
        )
    for variable in variables:
        _add(page, tables.score_table(report, variable))
        for by in ("lead", "hour"):
            if by in report.coords:
                caption = f"{tables.TITLES[variable]} by {tables.CLASSES[by]}."
                page.figure(figures.scores_by_class(report, variable, by), caption)
        _add(page, tables.stability_table(report, variable, ("bias", "rmse", "stdev")))
    if "fitted" in report.coords:
        page.heading("Fit")
        _add(page, tables.fit_table(report))
        page.paragraph("The interval comes from resampling whole days. " + report.attrs["fit_warnings"])
    if figure := figures.profiles(evidence):
        page.heading("Vertical profiles")
        page.figure(figure, "Three records, at the 25th, 75th and 98th percentile of Ri in stable air.")
    if "series" in report.coords:
        _oscillation(page, report, evidence, case)
    return page


def _oscillation(page: Page, report: xr.Dataset, evidence: Evidence, case: PreparedState) -> None:
    page.heading("Time series and oscillation")
    if episode := figures.most_telling_episode(evidence):
        where = f" at {episode.station}" if episode.station else ""
        if evidence.schemes:
            caption = f"2 m temperature{where}, around the time at which the schemes differ most."
            page.figure(figures.temperature_series(evidence, episode), caption)
        if evidence.variables:
            page.figure(figures.variable_series(evidence, episode), f"Other variables{where}.")
    _add(page, tables.oscillation_table(report))
    page.paragraph(f"Oscillation is the {MEASURES['oscillation']}. A steady trend has none.")
    if "oscillation_map" in report and "lat" in report.coords:
        measure = "oscillation" if report["oscillation"].notnull().any() else "increment"
        if report[measure].notnull().any():
            page.figure(
                figures.oscillation_maps(report, case, measure), f"At each point, the {MEASURES[measure]}."
            )


def _add(page: Page, table: tables.Table) -> None:
    page.heading(table.title, 3)
    page.table(table.headers, table.rows)
