"""A verification as tables, for the terminal and the page alike."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from clim923.reports.text_table import aligned, printable
from clim923.verification.significance import MIN_DAYS

TITLES = {
    "t2m": "2 m temperature (K)",
    "rh2m": "2 m relative humidity (%)",
    "wind10": "10 m wind speed (m/s)",
}
SCALES = {"t2m": 1.0, "rh2m": 100.0, "wind10": 1.0}
CLASSES = {"lead": "lead time (h)", "hour": "hour of day (UTC)", "height": "height of the station"}
_STATISTIC_WORDS = {"bias": "bias", "rmse": "RMSE", "stdev": "stdev"}
_CURVE_POINTS = (0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 1000, 10000)  # the values of a that a table shows


@dataclass(frozen=True)
class Table:
    """Cells as text. The first column is aligned to the left, and the others to the right."""

    title: str
    headers: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        lines = aligned([self.headers, *self.rows], right=range(1, len(self.headers)))
        return "\n".join(map(printable, [self.title, *lines]))


def _number(value: float, style: str = "z.2f", scale: float = 1.0) -> str:
    return "–" if np.isnan(value) else format(float(value) * scale, style)


def each_experiment(report: xr.Dataset) -> dict[str, xr.Dataset]:
    """The report of each experiment by its name, which is "" if there is only one."""
    if "experiment" not in report.dims:
        return {"": report}
    return {str(name): report.sel(experiment=name, drop=True) for name in report["experiment"].values}


def scored_variables(report: xr.Dataset) -> list[str]:
    """The variables that have scores."""
    return report["variable"].values.tolist() if "variable" in report.coords else []


def score_table(report: xr.Dataset, variable: str) -> Table:
    """The overall scores of each scheme, followed by bias and RMSE in each class of stability."""
    scores, scale = report.sel(variable=variable), SCALES[variable]
    columns = zip(
        *(scores[name].values for name in ("scheme", "bias", "rmse", "stdev", "count")), strict=True
    )
    rows = [
        [
            str(scheme),
            _number(bias, "+z.2f", scale),
            _number(rmse, scale=scale),
            _number(stdev, scale=scale),
            str(n),
        ]
        for scheme, bias, rmse, stdev, n in columns
    ]
    title, headers = (
        f"{TITLES[variable]}, diagnosed minus observed",
        ["scheme", "bias", "RMSE", "stdev", "count"],
    )
    if "stability" not in scores.coords:
        return Table(title, headers, rows)
    counts = scores["count_by_stability"].values.max(axis=0)
    headers += [f"{name} ({count})" for name, count in zip(scores["stability"].values, counts, strict=True)]
    for row, biases, rmses in zip(
        rows, scores["bias_by_stability"].values, scores["rmse_by_stability"].values, strict=True
    ):
        row += [
            f"{_number(b, scale=scale)} / {_number(r, scale=scale)}"
            for b, r in zip(biases, rmses, strict=True)
        ]
    return Table(f"{title}; bias / RMSE by stability", headers, rows)


def class_table(report: xr.Dataset, by: str) -> Table:
    """Bias, RMSE and count of the main scheme in each hour of the day or class of height."""
    scheme, variables = report.attrs["main_scheme"], scored_variables(report)
    scores, rows = report.sel(scheme=scheme), [[str(name)] for name in report[by].values]
    for v, scale in enumerate(SCALES[name] for name in variables):
        columns = (scores[f"{name}_by_{by}"].values[v] for name in ("bias", "rmse", "count"))
        for row, bias, rmse, count in zip(rows, *columns, strict=True):
            row.append(f"{_number(bias, '+z.2f', scale)} / {_number(rmse, scale=scale)} ({count})")
    title = f"Bias / RMSE (count) by {CLASSES[by]}, for {scheme}"
    return Table(title, [by, *(TITLES[name] for name in variables)], rows)


def worst_stations(report: xr.Dataset, variable: str, count: int) -> Table:
    """The stations with the largest RMSE in the main scheme."""
    scheme, scale = report.attrs["main_scheme"], SCALES[variable]
    scores = report.sel(variable=variable, scheme=scheme)
    columns = {
        "bias": ("bias_by_station", "+z.2f", scale),
        "RMSE": ("rmse_by_station", ".2f", scale),
        "count": ("count_by_station", ".0f", 1.0),
        "lat": ("station_lat", ".3f", 1.0),
        "lon": ("station_lon", ".3f", 1.0),
        "height (m)": ("station_elevation", ".0f", 1.0),
        "model (m)": ("model_height", ".0f", 1.0),
    }
    if variable == "t2m" and scores["height_correction"].fillna(0).any():
        columns["correction (K)"] = ("height_correction", "+z.2f", 1.0)
    columns = {header: column for header, column in columns.items() if scores[column[0]].notnull().any()}
    rmse = scores["rmse_by_station"].values
    worst = np.argsort(-rmse, kind="stable")[: min(count, np.isfinite(rmse).sum())]
    rows = [
        [
            str(scores["station"].values[k]),
            *(_number(scores[name].values[k], form, scale) for name, form, scale in columns.values()),
        ]
        for k in worst
    ]
    title = f"{TITLES[variable]}: the {len(rows)} worst of {np.isfinite(rmse).sum()} stations, for {scheme}"
    return Table(title, ["station", *columns], rows)


def difference_table(report: xr.Dataset, comparison: str, variable: str) -> Table:
    """How two experiments differ in each score, and whether that is significant."""
    names = ("difference", "difference_low", "difference_high", "significant", "days")
    found, scale, rows = (
        report[list(names)].sel(comparison=comparison, variable=variable),
        SCALES[variable],
        [],
    )
    for scheme, *columns, days in zip(*(found[name].values for name in ("scheme", *names)), strict=True):
        for statistic, value, low, high, significant in zip(found["statistic"].values, *columns, strict=True):
            tested = days >= MIN_DAYS
            interval = f"{_number(low, '+z.3f', scale)} to {_number(high, '+z.3f', scale)}" if tested else "–"
            verdict = ("significant" if significant else "not significant") if tested else "too few days"
            if days:
                cells = [
                    _STATISTIC_WORDS[statistic],
                    _number(value, "+z.3f", scale),
                    interval,
                    str(days),
                    verdict,
                ]
                rows.append([str(scheme), *cells])
    headers = ["scheme", "score", "difference", "95 % interval", "days", "verdict"]
    return Table(f"{TITLES[variable]}: {comparison}", headers, rows)


def oscillation_table(report: xr.Dataset) -> Table:
    """The measures of each series."""
    columns = (report[name].values for name in ("series", "oscillation", "increment", "largest_jump"))
    rows = [
        [str(name), *(_number(v, "#.3g") for v in values)] for name, *values in zip(*columns, strict=True)
    ]
    headers = ["series", "oscillation", "RMS increment", "largest jump"]
    return Table("Oscillation between successive times (SI units)", headers, rows)


def fit_table(report: xr.Dataset) -> Table:
    """The fitted parameters."""
    rows = []
    for scheme in report["fitted"].values:
        fit = report.sel(fitted=scheme)
        a, low, high, usual = (
            _number(float(fit[f"fit_{name}"]), ".5g" if fit[f"fit_{name}"] > 999 else ".3g")
            for name in ("a", "low", "high", "usual_a")
        )
        rmse, withheld, unfitted = (_number(float(fit[f"fit_{k}rmse"])) for k in ("", "withheld_", "usual_"))
        rows.append([str(scheme), a, f"{low} to {high}", rmse, withheld, f"{unfitted} (a = {usual})"])
    headers = ["scheme", "a", "95 % interval", "RMSE (K)", "on withheld days", "unfitted"]
    return Table(f"Fit to {report.attrs['fit_basis']}", headers, rows)


def fit_curve_table(report: xr.Dataset) -> Table:
    """The RMSE at round values of the parameter, which shows how flat its minimum is."""
    wanted, trials = np.log(_CURVE_POINTS), np.log(report["trial_a"].values)
    rows = [
        [str(scheme), *(_number(value, ".3f") for value in np.interp(wanted, trials, curve))]
        for scheme, curve in zip(report["fitted"].values, report["fit_curve"].values, strict=True)
    ]
    return Table("The curve of the fit: RMSE (K) for each a", ["a", *map(str, _CURVE_POINTS)], rows)


def records_table(report: xr.Dataset) -> Table:
    """What was used and what was left out, with a column for each experiment."""
    parts = each_experiment(report)
    columns = [part["records"].values for part in parts.values()]
    rows = [list(map(str, row)) for row in zip(report["fate"].values, *columns, strict=True)]
    return Table("Records", ["", *(name or "count" for name in parts)], rows)


def named(table: Table, experiment: str) -> Table:
    """The table with its experiment's name, if there is one, before its title."""
    return Table(f"{experiment}: {table.title}", table.headers, table.rows) if experiment else table


def _terminal_tables(report: xr.Dataset) -> Iterator[Table]:
    parts, variables = each_experiment(report), scored_variables(report)
    for variable in variables:
        yield from (named(score_table(part, variable), name) for name, part in parts.items())
    for name, part in parts.items():
        yield from (
            named(class_table(part, by), name) for by in ("hour", "height") if part.sizes.get(by, 0) > 1
        )
        if part.sizes.get("station", 0) > 1:
            yield named(worst_stations(part, variables[0], 5), name)
    if "series" in report.coords and len(parts) == 1:
        yield oscillation_table(report)
    yield records_table(report)
    for comparison in report["comparison"].values if "comparison" in report.coords else ():
        yield from (difference_table(report, str(comparison), variable) for variable in variables)
    if "fitted" in report.coords:
        yield from (fit_table(report), fit_curve_table(report))


def terminal_text(report: xr.Dataset) -> str:
    """The tables that suit a terminal. After a fit, the last line is the one for the namelist."""
    parts = [str(table) for table in _terminal_tables(report)]
    if "fitted" in report.coords:
        parts.append(f"{report.attrs['fit_advice']}\n{report.attrs['fit_namelist']}")
    return "\n\n".join(parts)
