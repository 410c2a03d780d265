"""Times as people write them, and the steps between them."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgd.arrays import Floats
from pgd.errors import InputError
from pgd.tables import cell_place

Times = NDArray[np.datetime64]

_LONGEST_STEP = 86400.0  # s; forcing further apart says nothing about the time between
_GAP = 1.5  # an interval this many times the usual one has lost a record
_COMPACT = r"^(\d{4})(\d\d)(\d\d)[ T_]?(\d\d)(\d\d)?(\d\d)?(Z)?$"
_YEAR_LAST = r"^(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4})\.?"


def table_times(table: pd.DataFrame, name: str = "time") -> Times:
    """A column of times in UTC, NaT in its gaps. A time without an offset is in UTC."""
    column = table[name]
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy("datetime64[ns]")
    codes, distinct = pd.factorize(column)
    typed = pd.Series([str(cell).strip() for cell in distinct], dtype=object)
    texts = _year_first(typed, f"{table.attrs.get('source', 'table')}, column '{name}'")
    texts = texts.str.replace(
        _COMPACT, lambda m: f"{m[1]}-{m[2]}-{m[3]}T{m[4]}:{m[5] or '00'}:{m[6] or '00'}", regex=True
    )
    parsed = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    spelt = (
        parsed.isna() & texts.str.contains(r"\d{4}") & texts.str.contains(r"[A-Za-z]{2}|\d[./-]\d+[./-]\d")
    )
    if spelt.any():
        parsed = parsed.astype("datetime64[ns, UTC]")
        parsed[spelt] = pd.to_datetime(texts[spelt], format="mixed", utc=True, errors="coerce")
    wrong = ~parsed.dt.year.between(1700, 2250) & ~typed.str.lower().isin(
        ["", "nan", "nat", "na", "n/a", "-"]
    )
    wrong |= typed.str.fullmatch(r"\d{1,7}(\.\d*)?")
    if wrong.any():
        first = int(wrong.argmax())
        raise InputError(
            f"{cell_place(table, name, int((codes == first).argmax()))}: {typed[first]!r} is not a time. "
            "Write it like 2023-04-01T06:00Z."
        )
    times = parsed.dt.tz_localize(None).to_numpy("datetime64[ns]")
    return np.append(times, np.datetime64("NaT", "ns"))[codes]


def _year_first(texts: pd.Series, place: str) -> pd.Series:
    """Turn 31.12.2023 and 12/31/2023 round. Points mean day first; otherwise some number must exceed 12."""
    parts = texts.str.extract(_YEAR_LAST).dropna()
    if parts.empty:
        return texts
    first, second = parts[0].astype(int), parts[2].astype(int)
    day_first = (first > 12).any() or (parts[1] == ".").all()
    if not day_first and not (second > 12).any() and (first != second).any():
        raise InputError(
            f"{place}: in {texts[parts.index[0]]!r} either number may be the month. "
            "Write the times like 2023-04-01T06:00Z."
        )

    def turned(match: re.Match[str]) -> str:
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        return f"{match[4]}-{int(month):02d}-{int(day):02d}"

    return texts.str.replace(_YEAR_LAST, turned, regex=True)


def seconds(times: NDArray[Any]) -> Floats:
    """Dates or durations as seconds, NaN in gaps. Numbers are seconds already."""
    if times.dtype.kind == "M":
        times = times - np.datetime64("2000-01-01")
    if times.dtype.kind not in "mfiu":
        raise InputError("The times are neither dates nor seconds. Give them as numpy.datetime64.")
    return np.asarray(times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times, dtype=float)


def intervals(times: NDArray[Any], series: NDArray[Any] | None = None) -> Floats:
    """Seconds since the previous record; 0 at the start of a series and after a gap.

    The records are in order of ``series``, then of time. A gap is an interval clearly longer than both the
    usual one and its neighbours, so that a forecast may thin its output as it goes.
    """
    if times.ndim != 1:
        raise InputError(f"The times have the shape {times.shape}. Give one list of them.")
    steps = np.diff(seconds(times), prepend=np.nan)
    if series is not None:
        steps[1:][series[1:] != series[:-1]] = np.nan
    if (repeated := steps <= 0).any():
        raise InputError(
            f"The time {times[repeated.argmax()]} is repeated or out of order. Sort the records, and tell "
            "series apart by a column named station, or by lat and lon."
        )
    if np.isnan(steps).all():
        return np.zeros(len(times))
    padded = np.pad(steps, 1, constant_values=np.nan)
    like_neighbour = np.isclose(steps, padded[:-2]) | np.isclose(steps, padded[2:])
    joined = ((steps <= _GAP * np.nanmedian(steps)) | like_neighbour) & (steps <= _LONGEST_STEP)
    return np.where(joined, steps, 0.0)
