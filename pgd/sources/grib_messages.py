"""The messages of a GRIB 1 or 2 file: where each lies, what it shows, and its values, through ecCodes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pgd.arrays import Floats
from pgd.eccodes_library import eccodes_session
from pgd.errors import InputError
from pgd.sources.local_copies import original_name

MAX_POINTS = 200_000_000  # of one message, which is decoded whole; a global grid of 0.05° has 26 million
_MISSING = 1e30  # ecCodes' own mark, 9999, could be a height or a geopotential
_TELLING_KEYS = ("dataDate", "dataTime", "P1", "P2", "forecastTime", "verifyingMonth", "perturbationNumber")
_MONTHS, _YEARS = 3, (4, 5, 6, 7)  # GRIB's codes for the unit of a step: a year, decade, normal or century
_CLIMATE_MEAN = 51  # GRIB 1's timeRangeIndicator in NCEP's climatologies


@dataclass(frozen=True)
class Message:
    """One field of a file."""

    path: str
    changed_at: int  # of the file (ns), so that decoded values are never kept past a change
    spans: tuple[tuple[int, int], ...]  # offset and length of its bytes; several if it shares a message

    def bytes(self) -> bytes:
        """The field as a GRIB message of its own."""
        with Path(self.path).open("rb") as file:
            parts = [file.read(length) for offset, length in self.spans if file.seek(offset) >= 0]
        if len(parts) == 1:
            return parts[0]
        sections = b"".join(parts[1:]) + b"7777"
        return parts[0] + (16 + len(sections)).to_bytes(8) + sections


@dataclass(frozen=True)
class Header:
    """What a message says of itself."""

    message: Message
    short_name: str
    other_names: tuple[str, ...]  # its name in netCDF files of the same data, and its parameter number
    long_name: str
    unit: str
    level: str
    month: int
    grid: str  # the same for messages on the same grid


class Keys:
    """The ecCodes keys of an open message."""

    def __init__(self, eccodes: Any, handle: Any) -> None:
        self.eccodes, self.handle = eccodes, handle

    def __getitem__(self, key: str) -> Any:
        return self.eccodes.codes_get(self.handle, key)

    def number(self, key: str, default: float = 0.0) -> float:
        """A key as a number, or the default if the message has no such key."""
        is_defined = self.eccodes.codes_is_defined(self.handle, key)
        return self.eccodes.codes_get(self.handle, key, float) if is_defined else default

    def array(self, key: str) -> np.ndarray:
        return self.eccodes.codes_get_array(self.handle, key)


@contextmanager
def opened(message: Message) -> Iterator[Keys]:
    """The keys of a message. Whatever ecCodes cannot read in it is an ``InputError``."""
    with _library(message.path) as eccodes:
        handle = eccodes.codes_new_from_message(message.bytes())
        try:
            yield Keys(eccodes, handle)
        finally:
            eccodes.codes_release(handle)


@contextmanager
def _library(path: str) -> Iterator[Any]:
    with eccodes_session() as eccodes:
        try:
            yield eccodes
        except (eccodes.CodesInternalError, OSError) as error:
            raise damaged(path, f"ecCodes reports '{error}'") from None


def damaged(path: str, cause: str) -> InputError:
    """The error for a GRIB file that cannot be decoded."""
    return InputError(
        f"Cannot read {original_name(path)}: {cause}. It is damaged or cut short; download or copy it again."
    )


def read_headers(path: str) -> list[Header]:
    """The headers of all fields, in the file's order. They are kept, since one file serves many inputs."""
    return _headers(path, Path(path).stat().st_mtime_ns)


@lru_cache(maxsize=16)
def _headers(path: str, changed_at: int) -> list[Header]:
    with _library(path) as eccodes:
        spans = list(eccodes.codes_extract_offsets_sizes(path, eccodes.CODES_PRODUCT_GRIB))
    if not spans:
        raise damaged(path, "it holds no whole GRIB message")
    headers = []
    names: dict[int | str, tuple[str, tuple[str, str], str, str]] = {}
    for message in (Message(path, changed_at, field) for span in spans for field in _fields(path, *span)):
        with opened(message) as keys:
            parameter = keys["paramId"] or _numbers(keys)
            if parameter not in names:  # each of these keys is a slow search through ecCodes' tables
                is_known = keys["shortName"] not in ("unknown", "~")
                short_name = keys["shortName"] if is_known else str(parameter)
                names[parameter] = (
                    short_name,
                    (keys["cfVarName"], str(parameter)),
                    keys["name"],
                    keys["units"] if keys["units"] != "unknown" else "",
                )
            headers.append(
                Header(message, *names[parameter], _level(keys), _month(keys), keys["md5GridSection"])
            )
    return headers


def _numbers(keys: Keys) -> str:
    """The name of a parameter that ecCodes does not know: its numbers in the GRIB tables, as in 2-0-192."""
    by_edition = (
        ("table2Version", "indicatorOfParameter"),
        ("discipline", "parameterCategory", "parameterNumber"),
    )
    return "-".join(f"{keys.number(key):.0f}" for key in by_edition[keys["edition"] - 1])


def _level(keys: Keys) -> str:
    """A level such as ``isobaricInhPa=850``, or a layer such as ``depthBelowLandLayer=0:7``."""
    kind = keys["typeOfLevel"]
    ends = ("topLevel", "bottomLevel") if kind.endswith("Layer") else ("level",)
    return f"{kind}={':'.join(f'{keys.number(end):g}' for end in ends)}"


def _fields(path: str, offset: int, length: int) -> list[tuple[tuple[int, int], ...]]:
    """The byte spans of each field. A GRIB 2 message may hold several, which share their first sections."""
    fields, sections, bitmap, at = [], {0: (offset, 8)}, None, offset + 16
    with Path(path).open("rb") as file:
        file.seek(offset + 7)
        is_edition_2 = file.read(1) == b"\x02"
        while is_edition_2 and at < offset + length - 4:
            file.seek(at)
            start = file.read(6)
            size, number = int.from_bytes(start[:4]), start[4]
            if size < 5 or at + size > offset + length - 4 or not 1 <= number <= 7:
                raise damaged(path, f"the message at byte {offset} has a broken section")
            sections[number], at = (at, size), at + size
            if number == 6 and start[5] == 254 and bitmap:  # 254 stands for the previous bitmap
                sections[6] = bitmap
            elif number == 6 and start[5] == 0:
                bitmap = sections[6]
            elif number == 7:
                fields.append(tuple(sections[key] for key in sorted(sections)))
    return fields if len(fields) > 1 else [((offset, length),)]


def _month(keys: Keys) -> int:
    """The month in the middle of the period for which a field holds."""
    if verifying := int(keys.number("verifyingMonth")):  # of a seasonal forecast, as YYYYMM
        return verifying % 100
    # ecCodes counts a month as 30 days, and cannot date steps of years or a climatological mean at all.
    unit = keys.number("indicatorOfUnitOfTimeRange")
    is_climate = keys.number("timeRangeIndicator") == _CLIMATE_MEAN or unit in _YEARS
    if (is_climate or unit == _MONTHS) and 1 <= (month := keys.number("month")) <= 12:
        later = 0 if is_climate else keys.number("P1") or keys.number("forecastTime")
        return int(month + later - 1) % 12 + 1
    try:
        start, end = (
            datetime.strptime(f"{keys.number(day):08.0f}{keys.number(time):04.0f}", "%Y%m%d%H%M")
            for day, time in (("dataDate", "dataTime"), ("validityDate", "validityTime"))
        )
    except ValueError:  # a climatology has a month, but no year
        return int(month) if 1 <= (month := keys.number("month")) <= 12 else 0
    first, last = keys.number("startStep"), keys.number("endStep")
    return (start + (end - start) * ((first + last) / (2 * last) if last else 1)).month


def are_alike(headers: list[Header]) -> bool:
    """Whether the messages have one grid, date, step and member, so that only their order parts them."""
    stamps = set()
    for header in headers:
        with opened(header.message) as keys:
            stamps.add((header.grid, *map(keys.number, _TELLING_KEYS)))
        if len(stamps) > 1:
            return False
    return True


@lru_cache(maxsize=2)
def read_values(message: Message) -> Floats:
    """All values of a field in the file's order, with NaN in its gaps. They must not be changed."""
    with opened(message) as keys:
        if not max(keys["numberOfValues"], keys["numberOfDataPoints"]) <= MAX_POINTS:
            raise damaged(message.path, f"a message claims more than {MAX_POINTS:,} points")
        keys.eccodes.codes_set(keys.handle, "missingValue", _MISSING)
        values = np.asarray(keys.eccodes.codes_get_values(keys.handle), float)
    values[values == _MISSING] = np.nan
    return values
