"""Domains as the workflows keep them: a domain file of tactus, or an entry in HARMONIE's table."""

import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clim923.formats.harmonie_table import is_harmonie_table, read_harmonie_entry
from clim923.formats.namelist import is_namelist
from clim923.settings.sources import anchored
from pgd.errors import InputError, suggestion
from pgd.layout import GRID_STEPS, MIN_EXTENSION, USUAL_COUPLING, workflow_truncation
from pgd.text import read_text

_TEXT_SUFFIXES = (".toml", ".pm", ".pl", ".json")
_TACTUS_KEYS = (
    *("xlatcen", "xloncen", "xlat0", "xlon0", "nimax", "njmax", "xdx", "xdy"),
    *("ilone", "ilate", "nbzonl", "nbzong", "gridtype", "custom_truncation"),
)
_HARMONIE_KEYS = (
    *("LATC", "LONC", "LAT0", "LON0", "NLON", "NLAT", "GSIZE"),
    *("EZONE", "NMSMAX", "NSMAX", "GRID_TYPE", "LMRT", "LLMRT"),
)
_TACTUS_WIDE_FROM = 250  # points a side from which tactus sizes the I zone in metres
_TACTUS_COUPLING = 20_000  # m
_HARMONIE_CUSTOM_STEPS = 2.4  # grid steps in the shortest wave of its CUSTOM grid


@dataclass(frozen=True)
class WorkflowDomain:
    """``settings`` has keys of ``[domain]``. Its truncation may be the steps in the shortest wave."""

    workflow: str
    settings: dict[str, Any]


def file_and_entry(like: str) -> tuple[str, str | None]:
    """``TABLE:NAME`` as its two parts. A file whose own name has a colon is left whole."""
    file, _, entry = like.rpartition(":")
    if len(file) < 2 or "/" in entry or "\\" in entry or os.path.exists(like):  # noqa: PTH110
        return like, None
    return file, entry


def anchored_like(like: Any, folder: Path | None) -> Any:
    """``like`` with a relative file taken from ``folder``; ``TABLE:NAME`` alone would pass for a URL."""
    if not isinstance(like, str | os.PathLike):
        return like
    file, entry = file_and_entry(os.fspath(like))
    return anchored(file, folder) + ("" if entry is None else f":{entry}")


def read_workflow_domain(like: str) -> WorkflowDomain | None:
    """The domain that ``like`` names, or None if that is no text file and so may be a gridded one."""
    file, entry = file_and_entry(like)
    try:
        text = read_text(file)
    except InputError:
        if Path(file).suffix.lower() in _TEXT_SUFFIXES:
            raise
        return None
    if Path(file).suffix.lower() != ".toml" and is_harmonie_table(text):
        keys = _Keys(read_harmonie_entry(text, entry, file), _HARMONIE_KEYS, f"{file}, entry {entry}")
        return WorkflowDomain("HARMONIE", _harmonie_settings(keys))
    if is_namelist(text):
        raise InputError(f"{file} is a namelist, which --like does not take. Give it without --like.")
    if entry is not None:
        raise InputError(
            f"{file} is not a table of HARMONIE in Perl or plain JSON, so it has no entry {entry}. "
            "Check what it holds, or give it without an entry."
        )
    return WorkflowDomain("tactus", _tactus_settings(_Keys(_tactus_table(text, file), _TACTUS_KEYS, file)))


class _Keys:
    """The values of one domain. Keys for other programs are left alone, but a slip in one of ours is not."""

    def __init__(self, values: Mapping[str, Any], known: tuple[str, ...], where: str) -> None:
        self._where = where
        self._values = {key.lower(): value for key, value in values.items() if str(value).strip()}
        absent = [key for key in known if key.lower() not in map(str.lower, values)]
        for key in (key for key in values if key.lower() not in map(str.lower, known)):
            if meant := [name for name in absent if _is_slip(key.lower(), name.lower())]:
                raise InputError(f"{where}: {key} is not a known key. {suggestion(key, meant)}")

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._values

    def text(self, key: str, default: str) -> str:
        return str(self._values.get(key.lower(), default)).strip()

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self and default is None:
            raise InputError(f"{self._where} lacks {key}, which the domain needs. Add it.")
        try:
            number = float(self.text(key, repr(default)))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.error(key, "a plain number with a decimal point; nothing is computed")
        return number

    def count(self, key: str, default: int | None = None, least: int = 0) -> int:
        number = self.number(key, default)
        if not number.is_integer() or number < least:
            raise self.error(key, f"a whole number of {least} or more")
        return int(number)

    def grid_steps(self, key: str, custom: float | None) -> float:
        """Grid steps in the shortest wave of the kind of grid that ``key`` names."""
        kind = self.text(key, "linear").lower()
        if kind == "custom":
            if (steps := self.number("custom_truncation", custom)) < 2:
                raise self.error("custom_truncation", "a number of 2 or more")
            return steps
        if kind not in GRID_STEPS:
            raise self.error(key, f"{', '.join(GRID_STEPS)} or custom")
        return GRID_STEPS[kind]

    def error(self, key: str, wanted: str) -> InputError:
        return InputError(f"{self._where}: {key} is '{self.text(key, '')[:40]}'. Give {wanted}.")


def _is_slip(key: str, known: str) -> bool:
    """Whether a key is a known one with two letters swapped, an O for a 0, or its underscore astray."""
    return sorted(key.replace("o", "0").replace("_", "")) == sorted(known.replace("o", "0").replace("_", ""))


def _tactus_table(text: str, file: str) -> Mapping[str, Any]:
    try:
        tree = tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{file} is neither a gridded file, a table of HARMONIE nor valid TOML ({error}). "
            "Correct it, or give --like another file."
        ) from None
    table = tree.get("domain", tree)
    if not isinstance(table, dict) or not {key.lower() for key in table} & set(_TACTUS_KEYS):
        raise InputError(
            f"{file} has no [domain] table with the keys of tactus, such as nimax and xlatcen. "
            "If it holds settings of clim923, give it without --like."
        )
    return table


def _tactus_settings(keys: _Keys) -> dict[str, Any]:
    centre = keys.number("xlatcen"), keys.number("xloncen")
    size = keys.count("nimax"), keys.count("njmax")
    dx, dy = keys.number("xdx"), keys.number("xdy")
    return {
        "centre": centre,
        "reference": (keys.number("xlat0", centre[0]), keys.number("xlon0", centre[1])),
        "size": size,
        "dx": dx,
        "dy": dy,
        "extension": (keys.count("ilone", MIN_EXTENSION), keys.count("ilate", MIN_EXTENSION)),
        "coupling": (
            _tactus_coupling(keys.count("nbzonl", -1, least=-1), size[0], dx),
            _tactus_coupling(keys.count("nbzong", -1, least=-1), size[1], dy),
        ),
        "truncation": keys.grid_steps("gridtype", custom=None),
    }


def _tactus_coupling(stated: int, points: int, mesh: float) -> int:
    """Unless it is stated: 8 on a small domain, else the smallest even width that spans 20 km."""
    if stated >= 0:
        return stated
    if points < _TACTUS_WIDE_FROM:
        return USUAL_COUPLING
    return 2 * math.ceil(_TACTUS_COUPLING / (2 * max(1, int(mesh))))


def _harmonie_settings(keys: _Keys) -> dict[str, Any]:
    e_zone = keys.count("EZONE", MIN_EXTENSION)
    total = keys.count("NLON", least=e_zone + 2), keys.count("NLAT", least=e_zone + 2)
    steps = keys.grid_steps("GRID_TYPE", custom=_HARMONIE_CUSTOM_STEPS)
    settings: dict[str, Any] = {
        "centre": (keys.number("LATC"), keys.number("LONC")),
        "size": (total[0] - e_zone, total[1] - e_zone),
        "dx": keys.number("GSIZE"),
        "extension": (e_zone, e_zone),
        "truncation": steps,
    }
    if "NMSMAX" in keys or "NSMAX" in keys:
        by_rule = workflow_truncation(total, steps)
        settings["truncation"] = keys.count("NMSMAX", by_rule[0]), keys.count("NSMAX", by_rule[1])
    if not any(keys.text(key, "F").lstrip(".").upper().startswith(("T", "Y")) for key in ("LMRT", "LLMRT")):
        return settings | {"reference": (keys.number("LAT0"), keys.number("LON0"))}
    if keys.number("LAT0") != 0:
        raise keys.error("LAT0", "0, which the tilted Mercator projection (LMRT) needs")
    return settings | {"tilt": keys.number("LON0")}
