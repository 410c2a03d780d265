"""Station reports from any number of files of any kind, or from a table in memory."""

import glob
import logging
import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.netcdf_files import is_netcdf
from clim923.formats.stations.columns import EXPECTED_HEADINGS, OBSERVED, Observed
from clim923.formats.stations.compression import is_compressed, whole_content
from clim923.formats.stations.obstable import is_sqlite, read_obstable
from clim923.formats.stations.report_tables import FAULT, standard_reports
from clim923.formats.stations.vobs import is_vobs, read_vobs, vobs_count, vobs_time
from pgd.errors import InputError
from pgd.progress import track
from pgd.tables import MAX_TABLE_BYTES, column_name, read_table

log = logging.getLogger(__name__)

Span = tuple[np.datetime64, np.datetime64]

_SERVICE_FILE = r"(?i)vobs\d{10}.*|obstable.*\.sqlite3?"
_TABLE_FILE = r"(?i).*\.(csv|tsv|sqlite3?)(\.(gz|xz|bz2))?"


@dataclass(frozen=True)
class Reports:
    """Reports in the layout of `standard_reports`. ``unread`` counts those outside the span of time."""

    table: pd.DataFrame
    name: str
    unread: int = 0


def is_service_file(path: Path) -> bool:
    """Whether the name is that of a vobs or OBSTABLE file."""
    return bool(re.fullmatch(_SERVICE_FILE, path.name))


def report_paths(source: Any) -> list[Path]:
    """The files behind a path, a pattern, a folder or a list of these. Data in memory have none."""
    if source is None or isinstance(source, Mapping | pd.DataFrame):
        return []
    if not isinstance(source, str | os.PathLike):
        return list(dict.fromkeys(path for member in source for path in report_paths(member)))
    path = Path(source)
    if path.is_file():
        return [path]
    if not path.is_dir():
        if matches := sorted(glob.glob(str(path))):  # noqa: PTH207, since the pattern may be absolute
            return report_paths(matches)
        raise InputError(f"{path} does not exist. Check the path.")
    files = [file for file in sorted(path.rglob("*")) if file.is_file()]
    tables = [file for file in files if file.parent == path and re.fullmatch(_TABLE_FILE, file.name)]
    if found := [file for file in files if is_service_file(file)] or tables:
        return found
    raise InputError(f"{path} is a folder without vobs, OBSTABLE or CSV files. Give the files themselves.")


def read_reports(
    source: Any, span: Span | None = None, variables: Mapping[str, Observed] = OBSERVED
) -> Reports:
    """Read reports. Those of vobs and OBSTABLE files outside ``span`` are only counted."""
    if isinstance(source, Mapping | pd.DataFrame):
        table = table_in_memory(source, "The table of reports")
        return Reports(standard_reports(table, variables), table.attrs["source"])
    if not (paths := report_paths(source)):
        raise InputError("The list of files with reports is empty. Give at least one.")
    parts, unread, empty = [], 0, []
    for path in track(paths, "Reports", len(paths)):
        table, skipped = _read_file(path, span)
        unread += skipped
        if len(table):
            parts.append(standard_reports(table, variables))
        elif not skipped:
            empty.append(path)
    name = str(paths[0]) + ", …" * (len(paths) > 1)
    if not parts:
        raise InputError(no_match_message(name, span) if unread else f"{name} holds no reports. Check it.")
    if empty:
        log.warning("%d of the files hold no surface reports, the first being %s.", len(empty), empty[0])
    table = pd.concat(parts, ignore_index=True)
    faults = [column for column in table if column.endswith(FAULT)]
    return Reports(
        table.fillna(dict.fromkeys(faults, 0)).astype(dict.fromkeys(faults, np.int8)), name, unread
    )


def no_match_message(name: str, span: Span | None) -> str:
    """What to say when no report is left to score."""
    times = f" The state runs from {pd.Timestamp(span[0])} to {pd.Timestamp(span[1])} UTC." if span else ""
    return (
        f"No report of {name} matches the state in place and time.{times} Check the dates and the time zone."
    )


def table_in_memory(source: Mapping[Any, Any] | pd.DataFrame, name: str) -> pd.DataFrame:
    """A DataFrame, Dataset or dict with the column names and attributes that `read_table` gives."""
    if isinstance(source, xr.Dataset):
        dims = max((values.dims for values in source.data_vars.values()), key=len, default=())
        sizes = {dim: source.sizes[dim] for dim in dims}
        fitting = {key: values for key, values in source.variables.items() if set(values.dims) <= set(dims)}
        table = pd.DataFrame(
            {k: v.set_dims(sizes).transpose(*dims).values.ravel() for k, v in fitting.items()}
        )
        units = {key: values.attrs["units"] for key, values in fitting.items() if "units" in values.attrs}
        table.attrs = {"source": source.encoding.get("source", name), "units": units}
    elif isinstance(source, pd.DataFrame):
        named_index = any(source.index.names) and source.index.name != "line"
        table = source.reset_index() if named_index else source.copy(deep=False)
    else:
        table = pd.DataFrame(dict(source), index=None if any(map(np.ndim, source.values())) else [0])
    headings = {column_name(str(key)): key for key in reversed(table.columns)}
    units = {key: match[1] for key in table if (match := re.search(r"[\[(]([^\])]*)[\])]$", str(key)))}
    units |= table.attrs.get("units", {})
    attributes = {"source": name, "headings": headings} | table.attrs
    table = table[list(headings.values())].set_axis(list(headings), axis=1)
    table.attrs = attributes | {"units": {column_name(str(key)): unit for key, unit in units.items()}}
    return table


def _read_file(path: Path, span: Span | None) -> tuple[pd.DataFrame, int]:
    """The file's rows as it has them, and the number of reports that were not read."""
    if is_netcdf(path):
        from clim923.formats.any_file import open_stored

        with open_stored(path) as dataset:
            return table_in_memory(dataset, str(path)), 0
    if is_sqlite(path):
        return read_obstable(path, span)
    if is_vobs(path):
        wanted = span is None or span[0] <= vobs_time(path) <= span[1]
        return (read_vobs(path), 0) if wanted else (pd.DataFrame(), vobs_count(path))
    if not is_compressed(path):
        return read_table(path, EXPECTED_HEADINGS), 0
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "content")
        plain.write_bytes(whole_content(path, MAX_TABLE_BYTES))
        try:
            table, unread = (
                _read_file(plain, span) if is_sqlite(plain) else (read_table(plain, EXPECTED_HEADINGS), 0)
            )
        except InputError as error:
            raise InputError(str(error).replace(str(plain), str(path))) from None
    table.attrs["source"] = str(path)
    return table, unread
