"""The files that ``verify`` writes: the page, the scores and the pairs."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.dataset_writer import write_dataset
from clim923.formats.staging import check_outputs, staged_file
from clim923.formats.suffixes import output_format
from clim923.verification.scheme_values import SchemeValues
from clim923.verification.schemes import LOWEST_LEVEL, MODEL, SCORED
from clim923.verification.score_tables import terminal_text
from clim923.verification.scores import GROUPINGS, STATISTICS
from clim923.verification.single_run import Run
from clim923.version import __version__
from pgd.errors import InputError
from pgd.tables import write_table

Runs = Mapping[str, Run]

_FORMATS = {
    ".html": "page",
    ".htm": "page",
    ".csv": "scores",
    ".json": "json",
    ".nc": "netcdf",
    ".txt": "text",
}
_COLUMN_WORDS = {LOWEST_LEVEL: "lowest_level", MODEL: "model"}
# The parts of the JSON file beside the scores, each with the variables that it lists.
_JSON_PARTS = {
    "differences": ("difference", "difference_low", "difference_high", "significant", "days"),
    "stations": ("station_lat", "station_lon", "station_elevation", "model_height", "height_correction"),
    "oscillation": ("oscillation", "increment", "largest_jump"),
    "fit": ("fit_a", "fit_low", "fit_high", "fit_rmse", "fit_withheld_rmse", "fit_usual_a", "fit_usual_rmse"),
    "fit_curve": ("fit_curve",),
    "records": ("records",),
}


def planned_outputs(
    output: str | Path | None,
    pairs: str | Path | None,
    json_path: str | Path | None,
    overwrite: bool,
    inputs: Sequence[Path],
) -> dict[Path, str]:
    """The kind of each file that is asked for. Whatever would prevent writing it is refused here."""
    planned: dict[Path, str] = {}
    for name, formats, default in (
        (output, _FORMATS, "page"),
        (pairs, {".csv": "pairs"}, "pairs"),
        (json_path, {".json": "json"}, "json"),
    ):
        if name is not None:
            path = Path(name)
            if path.resolve() in map(Path.resolve, planned):
                raise InputError(f"{path} is named for two outputs. Give each its own name.")
            planned[path] = output_format(path, formats, default)
            check_outputs(path.parent, [path.name], overwrite, inputs)
    return planned


def write_outputs(
    planned: Mapping[Path, str], report: xr.Dataset, runs: Runs, overwrite: bool, inputs: Sequence[Path]
) -> None:
    """Write the files. They appear under their names only when all are complete."""
    writers: dict[str, Callable[[Path], object]] = {
        "page": lambda path: _write_page(report, runs, path),
        "scores": lambda path: write_table(score_rows(report), path),
        "pairs": lambda path: write_table(pair_rows(runs), path),
        "json": lambda path: path.write_text(_json_text(report), encoding="utf-8"),
        "netcdf": lambda path: _write_netcdf(report, path),
        "text": lambda path: path.write_text(terminal_text(report) + "\n", encoding="utf-8"),
    }
    with ExitStack() as stack:
        for path, kind in planned.items():
            writers[kind](stack.enter_context(staged_file(path, overwrite, inputs)))


def _write_page(report: xr.Dataset, runs: Runs, path: Path) -> None:
    from clim923.verification.page import report_page  # matplotlib is slow to load

    report_page(report, runs).write(path)


def _write_netcdf(report: xr.Dataset, path: Path) -> None:
    flags = {name: values.astype(np.int8) for name, values in report.items() if values.dtype == bool}
    write_dataset(report.assign(flags).drop_encoding(), path)


def _rows(report: xr.Dataset, names: Sequence[str]) -> pd.DataFrame:
    return report[list(names)].reset_coords(drop=True).to_dataframe(report[names[0]].dims).reset_index()


def _score_groups(report: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The overall scores and those of each grouping, without the classes that have no report."""
    groups = {}
    for grouping in ("", *GROUPINGS):
        names = {f"{name}_by_{grouping}" if grouping else name: name for name in STATISTICS}
        if all(name in report for name in names):
            rows = _rows(report, list(names)).rename(columns=names)
            groups[grouping] = rows[rows["count"] > 0]
    return groups


def score_rows(report: xr.Dataset) -> pd.DataFrame:
    """All scores in one table, in which ``by`` names the grouping and ``class`` the group."""
    parts = [
        rows.assign(by=grouping or "all", **{"class": rows[grouping].astype(str) if grouping else "all"})
        for grouping, rows in _score_groups(report).items()
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.filter(["experiment", "variable", "scheme", "by", "class", *STATISTICS])


def pair_rows(runs: Runs) -> pd.DataFrame:
    """A row for each report that was scored, in each experiment. The schemes' values are those scored."""
    if len(runs) == 1:
        return _pairs(next(iter(runs.values())).found)
    parts = [_pairs(run.found).assign(experiment=name) for name, run in runs.items()]
    table = pd.concat(parts, ignore_index=True)
    return table[["experiment", *table.columns.drop("experiment")]]


def _pairs(found: SchemeValues) -> pd.DataFrame:
    state, pairs = found.matched.state, found.matched.pairs
    times, leads = state.records.times(), state.leads()
    columns = {"station": pairs["station"].astype(object), "time": np.nan if times is None else times.values}
    columns |= {name: pairs[name] for name in ("lat", "lon")}
    columns |= {f"{name}_obs": pairs[name] for name in found.matched.variables}
    columns |= {name: pairs[name] for name in ("height_correction", "elevation", "model_height")}
    columns |= {"moved_to_land": pairs["moved"].astype(int), "on_water": pairs["on_water"].astype(int)}
    columns |= {} if leads is None else {"lead": leads.values}
    columns |= {} if found.ri is None else {"ri": found.ri}
    for name in found.matched.variables:
        columns |= {f"{name}_{_COLUMN_WORDS.get(s, s)}": found.at_stations(name, s) for s in found.values}
    return pd.DataFrame(columns)[found.scored_rows()]


def _json_text(report: xr.Dataset) -> str:
    """Strict JSON, with null for an undefined number."""

    def listed(rows: pd.DataFrame) -> list[dict[str, Any]]:
        return rows.astype(object).where(rows.notna(), None).to_dict("records")

    content = {"clim923": __version__, **report.attrs, "units": SCORED}
    for grouping, rows in _score_groups(report).items():
        content[f"scores_by_{grouping}" if grouping else "scores"] = listed(rows)
    content |= {
        part: listed(_rows(report, names)) for part, names in _JSON_PARTS.items() if names[0] in report
    }
    return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
