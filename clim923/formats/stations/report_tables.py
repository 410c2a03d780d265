"""Any table of reports, wide or long, brought to one layout in SI units."""

import sys
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from clim923.formats.stations.columns import (
    LABELS,
    LONG_COLUMNS,
    OBSERVED,
    REPORT_LABELS,
    Observed,
    first_present,
    variable_named,
)
from clim923.formats.stations.screening import RawColumn, screened, station_heights, station_places
from clim923.formats.typed_times import Times, table_times, time_column
from pgd.errors import InputError
from pgd.tables import cell_place, column_name, numbers

FAULT = "_fault"  # ends the name of the column that says why a variable's values were taken out
_DATE_PARTS = ("year", "month", "day")


def standard_reports(table: pd.DataFrame, variables: Mapping[str, Observed] = OBSERVED) -> pd.DataFrame:
    """A row for each report, with those of our columns that the table has.

    They are ``station``, ``id``, ``time``, ``lat``, ``lon``, ``elevation``, the keys of `OBSERVED`, and
    for each of those a column such as ``t2m_fault``. The table's names are those of `column_name`.
    """
    labels = _labels(table, REPORT_LABELS)
    if (times := _times(table)) is not None:
        labels["time"] = pd.Series(times).dt.round("s")
    observed = _observed(table, variables, _long_columns(table) or _wide_columns(table, own_only=False))
    if observed.columns.empty:
        raise InputError(
            f"{table.attrs['source']} has none of t2m_obs, rh2m_obs and wind10_obs, nor of harp's T2m, RH2m "
            "and S10m. Name a column so, or give the columns parameter and value."
        )
    reports = pd.concat([labels, observed], axis=1)
    return _one_row_a_report(reports, list(labels)) if _is_long(table) and len(labels.columns) else reports


def reports_within_state(table: pd.DataFrame, variables: Mapping[str, Observed] = OBSERVED) -> pd.DataFrame:
    """The same for a model's state, in which only names such as ``t2m_obs`` are observations.

    If values were taken out, the attribute ``first_fault`` names the cell and the value of one.
    """
    found = _wide_columns(table, own_only=True)
    reports = pd.concat([_labels(table, LABELS), _observed(table, variables, found)], axis=1)
    for key, _, column in reversed(found):
        if (faulty := np.flatnonzero(reports[key + FAULT])).size:
            reports.attrs["first_fault"] = f"{column.place(faulty[0])}: {column.values[faulty[0]]:g}"
    return reports


def _raw(table: pd.DataFrame, name: str) -> RawColumn:
    unit = str(table.attrs.get("units", {}).get(name, ""))
    return RawColumn(numbers(table, name), name, unit, table.attrs["source"], partial(_place, table, name))


def _place(table: pd.DataFrame, name: str, position: int) -> str:
    source = "" if table.index.name == "line" else f"{table.attrs['source']}, "
    return source + cell_place(table, name, position)


def _labels(table: pd.DataFrame, known: Mapping[str, tuple[str, ...]]) -> pd.DataFrame:
    names = {key: first_present(names, table.columns) for key, names in known.items()}
    labels = pd.DataFrame(index=pd.RangeIndex(len(table)))
    for key, name in (("station", names["station"]), ("id", first_present(("id",), table.columns))):
        if name:
            labels[key] = _as_text(table[name])
    if names["lat"] and names["lon"]:
        labels["lat"], labels["lon"] = station_places(_raw(table, names["lat"]), _raw(table, names["lon"]))
    if names["elevation"]:
        labels["elevation"] = station_heights(_raw(table, names["elevation"]))
    return labels


def _as_text(column: pd.Series) -> pd.Series:
    """Names as text. A code that was stored as the number 1234.0 is 1234."""

    def text(name: object) -> str | None:
        if not isinstance(name, str):
            name = int(name) if isinstance(name, float) and name.is_integer() else name
            name = name.decode(errors="replace") if isinstance(name, bytes) else name
        return sys.intern(str(name).strip()) or None  # so that all files share one copy of each name

    codes, distinct = pd.factorize(column)
    return pd.Series(np.array([*map(text, distinct.tolist()), None], object)[codes], dtype=object)


def _times(table: pd.DataFrame) -> Times | None:
    """The times, from one column, from a date and an hour, or from year, month, day and hour."""
    name = time_column(table.columns)
    if name is None and set(_DATE_PARTS) <= set(table.columns):
        parts = pd.DataFrame({part: numbers(table, part) for part in _DATE_PARTS})
        table, name = table.assign(date=pd.to_datetime(parts, errors="coerce").to_numpy()), "date"
    if name is None:
        return None
    clock = "hour" if name == "date" and "hour" in table else name
    if clock == "hour" and table["hour"].dtype.kind != "O":
        minutes = 60 * numbers(table, "hour") + (numbers(table, "minute") if "minute" in table else 0)
        stamps = table_times(table, "date") + pd.to_timedelta(minutes, "min").to_numpy()
        return table_times(table.assign(hour=stamps), "hour")  # which applies a zone in that heading
    if clock != "date" and "date" in table and table[clock].astype(str).str.match(r"\d\d?(:\d\d|$)").any():
        hours = table[clock].astype(str).str.replace(r"^(\d\d?)$", r"\1:00", regex=True)
        table = table.assign(**{clock: table["date"].astype(str) + " " + hours})
    return table_times(table, clock)


_Found = tuple[str, np.ndarray, RawColumn]  # a variable, the rows that hold it, and their values


def _is_long(table: pd.DataFrame) -> bool:
    return all(first_present(LONG_COLUMNS[key], table.columns) for key in ("parameter", "value"))


def _wide_columns(table: pd.DataFrame, own_only: bool) -> list[_Found]:
    names = {
        key: name
        for key, variable in OBSERVED.items()
        if (name := first_present(variable.own_names + variable.other_names * (not own_only), table.columns))
    }
    if len(names) == 1 and not own_only and first_present(LONG_COLUMNS["units"], table.columns):
        [(key, name)] = names.items()  # harp exports one variable at a time, with a column of units
        return list(_by_unit(table, key, name, np.arange(len(table)), name))
    return [(key, np.arange(len(table)), _raw(table, name)) for key, name in names.items()]


def _long_columns(table: pd.DataFrame) -> list[_Found]:
    if not _is_long(table):
        return []
    parameter, value = (
        str(first_present(LONG_COLUMNS[key], table.columns)) for key in ("parameter", "value")
    )
    codes, parameters = pd.factorize(table[parameter])
    found: list[_Found] = []
    for code, typed in enumerate(map(str, parameters)):
        if key := variable_named(column_name(typed)):
            unit = typed.strip()[len(column_name(typed)) :].strip(" []()")  # as in "T2m [degC]"
            found += _by_unit(table, key, value, np.flatnonzero(codes == code), column_name(typed), unit)
    return found


def _by_unit(
    table: pd.DataFrame, key: str, column: str, rows: np.ndarray, name: str, unit: str = ""
) -> Iterator[_Found]:
    """Some rows of a column, apart for each unit that the column of units gives them."""
    unit = unit or str(table.attrs.get("units", {}).get(column, ""))
    units = np.full(len(rows), unit, object)
    if listed := first_present(LONG_COLUMNS["units"], table.columns):
        units = _as_text(table[listed].iloc[rows]).fillna(unit).to_numpy()
    for own_unit in pd.unique(units):
        own_rows = rows[units == own_unit]
        part, source = table.iloc[own_rows], table.attrs["source"]
        place = partial(_place_among, table, column, own_rows)
        yield key, own_rows, RawColumn(numbers(part, column), name, own_unit, source, place)


def _place_among(table: pd.DataFrame, name: str, rows: np.ndarray, position: int) -> str:
    return _place(table, name, int(rows[position]))


def _observed(table: pd.DataFrame, variables: Mapping[str, Observed], found: list[_Found]) -> pd.DataFrame:
    columns: dict[str, np.ndarray] = {}
    for key, rows, column in found:
        values = columns.setdefault(key, np.full(len(table), np.nan))
        faults = columns.setdefault(key + FAULT, np.zeros(len(table), np.int8))
        values[rows], faults[rows] = screened(column, variables[key])
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


def _one_row_a_report(reports: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Join the rows of a long table. A variable that is given twice starts a second report."""
    keys = [key for key in labels if key != "id" or not {"station", "lat"} & set(labels)]
    names = [name for name in OBSERVED if name in reports]
    held = np.stack([reports[name].notna() | (reports[name + FAULT] > 0) for name in names])
    reports = reports.assign(variable=held.argmax(axis=0))[held.any(axis=0)]
    reports["repeat"] = reports.groupby([*keys, "variable"], dropna=False).cumcount()
    rules = dict.fromkeys(names, "first") | {name + FAULT: "max" for name in names}
    joined = reports.groupby([*keys, "repeat"], dropna=False, sort=False).agg(rules)
    return joined.reset_index().drop(columns="repeat")
