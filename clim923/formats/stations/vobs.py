"""HARMONIE's vobs files. Each holds the reports of one time, which only its name tells.

The first line has the numbers of surface stations and of soundings, and the version. Version 4 then lists
its variables; older ones have a fixed list. A line for each station follows, and then the soundings.
"""

import csv
import io
import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from clim923.formats.stations.compression import first_bytes, whole_content
from pgd.errors import InputError

MAX_VOBS_BYTES = 200_000_000  # a file of the whole world has about 2 MB
_PLACE = ["station", "lat", "lon", "elevation"]
_OLD_VARIABLES = ["NN", "DD", "FF", "TT", "RH", "PS", "PE", "QQ", "VI", "TD"]  # of versions 0 to 3
_COLUMNS = {"TT": ("t2m", "K"), "TD": ("td2m", "K"), "RH": ("rh2m", "%"), "FF": ("wind10", "m/s")}
_TIME_IN_NAME = re.compile(r"(?<!\d)(\d{4})-?(\d\d)-?(\d\d)[T_]?(\d\d)(\d\d)?(?:00)?(?!\d)")
_OPENING = re.compile(r"\d+(?:[ \t]+\d+){1,2}[ \t]*\n\s*\d+[ \t]*\n")
_OPENING_BYTES = 800


def is_vobs(path: Path) -> bool:
    """Whether the file begins as a vobs file does, or has the usual name of one."""
    return bool(re.fullmatch(r"vobs\d{10,12}(\.(gz|xz|bz2|Z))?", path.name)) or bool(
        _OPENING.match("\n".join([*_lines(first_bytes(path, _OPENING_BYTES)), ""]))
    )


def vobs_time(path: Path) -> np.datetime64:
    """The time of the reports in UTC, from a name such as vobs2019021706."""
    for match in _TIME_IN_NAME.finditer(path.name):
        year, month, day, hour, minute = (int(part or 0) for part in match.groups())
        try:
            if 1700 < year < 2250:
                return np.datetime64(datetime(year, month, day, hour, minute), "ns")
        except ValueError:
            continue
    raise InputError(
        f"{path} is a vobs file, whose time stands only in its name, but this name has none. "
        "Name it like vobs2019021706."
    )


def vobs_count(path: Path) -> int:
    """The number of surface reports, from the first line alone."""
    lines = _lines(first_bytes(path, _OPENING_BYTES))
    return _counts(lines, path)[0] if lines else 0


def read_vobs(path: Path) -> pd.DataFrame:
    """The surface reports, in the file's units and with its gap mark −99. An empty file has no rows."""
    time, lines = vobs_time(path), _lines(whole_content(path, MAX_VOBS_BYTES))
    stations, version = _counts(lines, path) if lines else (0, 4)
    if not stations:
        return pd.DataFrame()
    variables, first = _variables(lines, version, path)
    body = lines[first : first + stations]
    if len(body) < stations:
        raise InputError(f"{path} is cut short: it has {len(body)} of {stations} stations. Copy it again.")
    width = len(_PLACE) + len(variables)
    for number, line in enumerate(body, first + 1):
        if len(line.split()) != width:
            raise InputError(
                f"{path}, line {number} has {len(line.split())} values where {width} are expected. "
                "Mend that line, or copy the file again."
            )
    names = dict(enumerate(_PLACE)) | {
        len(_PLACE) + variables.index(key): name for key, (name, _) in _COLUMNS.items() if key in variables
    }
    table = pd.read_csv(
        io.StringIO("\n".join(body)),
        sep=r"\s+",
        header=None,
        usecols=list(names)[1:],  # the station's code stays text, and is taken below
        quoting=csv.QUOTE_NONE,
        na_values=["*" * count for count in range(1, 16)],  # Fortran's sign of a number that did not fit
    ).rename(columns=names)
    table["station"] = pd.Series([line.split(None, 1)[0].lstrip("0") or "0" for line in body], dtype=object)
    table["time"] = time
    table.index = pd.RangeIndex(first + 1, first + 1 + stations, name="line")
    table.attrs = {"source": str(path), "units": dict(_COLUMNS.values())}
    return table


def _lines(content: bytes) -> list[str]:
    """The text is ASCII, so in UTF-16 or UTF-32 it only gains zero bytes, and perhaps a mark."""
    if b"\0" in content[:4]:
        content = content.replace(b"\0", b"")
    lines = re.split(r"\r*\n|\r", content.lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1").strip())
    return lines if lines[0] else []


def _counts(lines: list[str], path: Path) -> tuple[int, int]:
    """The number of surface stations, and the version."""
    words = lines[0].split()
    if len(words) not in (2, 3) or not all(word.isdecimal() for word in words):
        raise InputError(
            f"{path} does not begin as a vobs file, with the numbers of stations and soundings and the "
            "version. Check that it is the file you meant, and that it is saved as plain text."
        )
    # Two numbers are those of stations and soundings (version 0), or of stations and the version.
    lists_variables = len(lines) > 2 and lines[2].split()[:1] > ["A"]
    version = int(words[2]) if len(words) == 3 else 4 * lists_variables
    if version > 4 and not lists_variables:
        raise InputError(f"{path} is a vobs file of version {version}. Give one of version 4 or older.")
    return int(words[0]), version


def _variables(lines: list[str], version: int, path: Path) -> tuple[list[str], int]:
    """The variables of a station's line, and the index of the first such line."""
    if len(lines) < 3 or not lines[1].strip().isdecimal():
        raise InputError(f"{path} is cut short or damaged after its first line. Copy it again.")
    if version >= 4:
        count = int(lines[1])
        return [(line.split() or [""])[0].upper() for line in lines[2 : 2 + count]], 2 + count
    count = len(lines[2].split()) - len(_PLACE)
    return (_OLD_VARIABLES + [""] * count)[:count], 2
