"""harp's OBSTABLE: an SQLite file whose table SYNOP has a row for each station and time."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from clim923.formats.stations.columns import is_known_column
from pgd.errors import InputError
from pgd.tables import column_name

_TIME_COLUMNS = ("valid_dttm", "validdate")  # seconds since 1970; the second is the older name


def is_sqlite(path: Path) -> bool:
    """Whether the file starts as an SQLite database does."""
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def read_obstable(path: Path, span: tuple[np.datetime64, np.datetime64] | None) -> tuple[pd.DataFrame, int]:
    """The reports from the first to the last time of ``span``, and the number of the others.

    A file holds a whole year, so only the wanted rows and columns are fetched. It is opened read-only.
    """
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            return _read(database, path, span)
    except sqlite3.Error as error:
        raise InputError(
            f"{path} cannot be read as an SQLite file ({error}). Copy it again, when nothing writes to it."
        ) from None


def _read(
    database: sqlite3.Connection, path: Path, span: tuple[np.datetime64, np.datetime64] | None
) -> tuple[pd.DataFrame, int]:
    columns = _columns(database, "SYNOP")
    time = next((name for name in _TIME_COLUMNS if name in columns), None)
    if time is None:
        raise InputError(
            f"{path} has no table SYNOP with a column valid_dttm or validdate. Give harp's OBSTABLE file."
        )
    wanted = [time, *(name for name in columns if is_known_column(name))]
    query, limits = f"SELECT {_quoted(columns[name] for name in wanted)} FROM SYNOP", []
    if span is not None:
        query += f" WHERE CAST({time} AS INTEGER) BETWEEN ? AND ?"
        limits = [int(end.astype("datetime64[s]").astype(int)) for end in span]
    table = pd.DataFrame(database.execute(query, limits).fetchall(), columns=wanted)
    table["time"] = pd.to_datetime(pd.to_numeric(table.pop(time), errors="coerce"), unit="s", errors="coerce")
    units = {}
    if {"parameter", "units"} <= _columns(database, "SYNOP_params").keys():
        listed = database.execute("SELECT parameter, units FROM SYNOP_params")
        units = {column_name(str(name)): str(unit) for name, unit in listed if unit}
    table.attrs = {"source": str(path), "units": units}
    return table, database.execute("SELECT count(*) FROM SYNOP").fetchone()[0] - len(table)


def _columns(database: sqlite3.Connection, table: str) -> dict[str, str]:
    """The columns' names as stored, by their names in lower case. There are none if the table is absent."""
    return {column_name(row[1]): row[1] for row in database.execute(f"PRAGMA table_info({table})")}


def _quoted(names: Iterable[str]) -> str:
    return ", ".join('"' + name.replace('"', '""') + '"' for name in names)
