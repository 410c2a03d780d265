"""Times as people and programs write them in tables, converted to UTC."""

import logging
import re
from collections.abc import Iterable
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pgd.errors import InputError
from pgd.tables import cell_place

log = logging.getLogger(__name__)

Times = NDArray[np.datetime64]

_HARP_NAMES = ("valid_dttm", "validdate")  # these hold seconds since 1970
TIME_NAMES = ("time", "valid_time", *_HARP_NAMES, "datetime", "date_time", "timestamp", "date")

_COMPACT = r"^(\d{4})(\d\d)(\d\d)[ T_]?(\d\d)(\d\d)?(\d\d)?(Z)?$"
_YEAR_LAST = r"^(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4})\.?"
_OWN_OFFSET = r"(?i)\d:\d\d.*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)$|\dz$"
# Hours ahead of UTC. Abbreviations that name several zones, such as IST and CST, are not listed.
_ZONE_HOURS = {"utc": 0, "gmt": 0, "ut": 0, "z": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1}
_ZONE_HOURS |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "trt": 3}
_SUMMER_NAMES = {"wet": "Europe/Lisbon", "cet": "Europe/Vienna", "mez": "Europe/Vienna"}
_SUMMER_NAMES |= {"eet": "Europe/Helsinki"}
_OFFSET = r"(?:utc|gmt|ut)?([+-])(\d\d?)(?::?(\d\d))?h?"
_REGIONS = "africa|america|antarctica|arctic|asia|atlantic|australia|europe|indian|pacific"
_LOOKS_LIKE_A_ZONE = rf"[a-z]{{1,3}}t|local(?:time)?|(?:{_REGIONS})/.+"


def time_column(names: Iterable[str]) -> str | None:
    """The name of the column of times: one of `TIME_NAMES`, alone or followed by a zone as in time_cet."""
    names = list(names)
    for known in TIME_NAMES:
        for name in [known] * (known in names) + [name for name in names if name.startswith(f"{known}_")]:
            rest = name[len(known) + 1 :]
            if not rest or rest in (*_ZONE_HOURS, "local") or re.fullmatch(_OFFSET, rest):
                return name
    return None


def table_times(table: pd.DataFrame, name: str = "time") -> Times:
    """A column of times in UTC, with NaT in its gaps.

    A time without an offset of its own is in the zone that the heading names, and otherwise in UTC.
    """
    column = table[name]
    place = f"{table.attrs.get('source', 'table')}, column '{name}'"
    codes, distinct = pd.factorize(column)
    if column.dtype.kind == "M":
        parsed = pd.Series(pd.to_datetime(distinct, utc=True))
        absolute = pd.Series(column.dt.tz is not None, parsed.index)
    else:
        typed = pd.Series(
            [re.sub(r"^(\d+)\.0+$", r"\1", str(cell).strip()) for cell in distinct], dtype=object
        )
        parsed, absolute = _parsed(typed, name, place)
        gaps = typed.str.lower().isin(["", "nan", "nat", "na", "n/a", "-"])
        wrong = (~parsed.dt.year.between(1700, 2250) & ~gaps) | typed.str.fullmatch(r"\d{1,7}(\.\d*)?")
        if wrong.any():
            first = int(wrong.argmax())
            raise InputError(
                f"{cell_place(table, name, int((codes == first).argmax()))}: {typed[first]!r} is not a time. "
                "Write it like 2023-04-01T06:00Z."
            )
    times = parsed.dt.tz_localize(None).astype("datetime64[ns]")
    if (zone := _zone_label(table, name)) and not absolute.all():
        times[~absolute] = _from_zone(times[~absolute], zone, place)
    return np.append(times.to_numpy("datetime64[ns]"), np.datetime64("NaT", "ns"))[codes]


def _parsed(typed: pd.Series, name: str, place: str) -> tuple[pd.Series, pd.Series]:
    """Each text as a time, and whether it has an offset of its own."""
    if _counts_seconds(typed, name):
        return pd.to_datetime(typed.astype("int64"), unit="s", utc=True), pd.Series(True, typed.index)
    texts = _year_first(typed, place).str.replace(
        _COMPACT, lambda m: f"{m[1]}-{m[2]}-{m[3]}T{m[4]}:{m[5] or '00'}:{m[6] or '00'}", regex=True
    )
    parsed = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    spelt = (
        parsed.isna() & texts.str.contains(r"\d{4}") & texts.str.contains(r"[A-Za-z]{2}|\d[./-]\d+[./-]\d")
    )
    if spelt.any():
        parsed = parsed.astype("datetime64[ns, UTC]")
        parsed[spelt] = pd.to_datetime(texts[spelt], format="mixed", utc=True, errors="coerce")
    return parsed, typed.str.contains(_OWN_OFFSET).astype(bool)


def _counts_seconds(typed: pd.Series, name: str) -> bool:
    """Whether the numbers are seconds since 1970. Until 2030 those cannot be taken for YYYYMMDDHH."""
    if typed.empty or not typed.str.fullmatch(r"[1-9]\d{8,9}").all():
        return False
    if typed.astype("int64").max() < 1_900_000_000:
        return True
    return name in _HARP_NAMES and pd.to_datetime(typed, format="%Y%m%d%H", errors="coerce").isna().any()


def _year_first(texts: pd.Series, place: str) -> pd.Series:
    """Rewrite 31.12.2023 and 12/31/2023 as 2023-12-31.

    Points mean that the day comes first. With other separators, some number above 12 must show the order.
    """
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


def _zone_label(table: pd.DataFrame, name: str) -> str:
    """The zone in a heading such as ``time [CET]`` or ``time_cet``, in lower case. A date format is none."""
    heading = str(table.attrs.get("headings", {}).get(name, name))
    ending = re.sub(rf"^({'|'.join(TIME_NAMES).replace('_', '.')})([ _]+|$)", "", heading.strip().lower())
    for text in (str(table.attrs.get("units", {}).get(name, "")), ending):
        text = re.sub(r"\s*([+-])\s*", r"\1", text.lower().replace("−", "-"))
        for word in re.split(r"[\s,;()\[\]]+", text):
            if word in _ZONE_HOURS or re.fullmatch(f"{_OFFSET}|{_LOOKS_LIKE_A_ZONE}", word):
                return word
    return ""


def _from_zone(times: pd.Series, label: str, place: str) -> pd.Series:
    """Clock times of a zone, in UTC."""
    local = times.dt.tz_localize(_zone(label, place), ambiguous="NaT", nonexistent="NaT")
    if lost := int((local.isna() & times.notna()).sum()):
        log.warning(
            "%s: %d times fall in the hour at which the clocks change, and count as gaps. Give them in UTC.",
            place,
            lost,
        )
    if label in _SUMMER_NAMES and times.dt.month.between(4, 10).any():
        log.warning(
            "%s: the zone %s is taken as UTC%+d in summer too. If the times follow summer time, name the "
            "zone by its place, as in time [%s].",
            *(place, label.upper(), _ZONE_HOURS[label], _SUMMER_NAMES[label]),
        )
    return local.dt.tz_convert("UTC").dt.tz_localize(None)


def _zone(label: str, place: str) -> tzinfo:
    if label in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[label]))
    if (offset := re.fullmatch(_OFFSET, label)) and int(offset[2]) <= 14:
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    if name := next((name for name in available_timezones() if "/" in name and name.lower() == label), None):
        return ZoneInfo(name)
    raise InputError(
        f"{place}: the time zone '{label}' is unknown or has several meanings. Write the heading like "
        "time [UTC+1] or time [Europe/Zagreb]."
    )
