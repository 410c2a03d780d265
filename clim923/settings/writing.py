"""Settings as a commented TOML file."""

import json
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from clim923.settings.e923_keys import keys_of
from clim923.settings.model import SOURCE_NAMES, Section, Settings
from clim923.settings.sources import anchored, anchored_source
from clim923.settings.workflow_domains import anchored_like
from pgd.sources.spec import SourceSpec

_SMALL_DOMAIN = {"centre": (45.5, 13.0), "size": (109, 97), "dx": 4000.0}  # the north of the Adriatic
# What the commented-out line of a key shows where it has no default value.
_EXAMPLES: dict[str, Any] = {
    "data": ["open"],
    "store": "store",
    "pgd": "PGD.fa",
    "surfex": "arome",
    "ecoclimap": "MY_RUN/ECOCLIMAP",
    "e923_data": ["e923_data"],
    "neworog": "Neworog",
    "from": "earlier_build",
    "steps": [1, 2],
    "months": [1, 7],
    "threads": 4,
    "scheduler": "tcp://localhost:8786",
    "cache": "cache",
    **{f"domain.{key}": value for key, value in _SMALL_DOMAIN.items()},
    "domain.bounds": [44.0, 11.0, 47.0, 15.5],
    "domain.dy": 4000.0,
    "domain.reference": [45.0, 15.0],
    "domain.tilt": 25.0,
    "domain.extension": [11, 11],
    "domain.coupling": [8, 8],
    "domain.truncation": "linear",
    "domain.like": "Const.Clim.01",
    "orography.import_height": True,
    "legacy.samples": 3,
}
_HEADING = """\
# Settings for: clim923 build THIS_FILE -o FOLDER
# A line such as "# key = value" shows the default, or an example. Remove its # to set the key.
# Paths are relative to this file. Options of the command override it.
"""
_SOURCE_EXAMPLES = """\
# orography = ["lidar/*.tif", "copernicus_dem/"]
# land_cover = { path = "worldcover.vrt", legend = "worldcover" }
# clay = { path = "clay_0-5cm_mean.vrt", units = "g/kg" }
# sst = "era5_monthly.nc:sst"
# sand = 40"""
_EDIT_EXAMPLE = """\
## The region is bounds or a GeoJSON polygon; an input or a field gets a value or a factor.
# [[edits]]
# name = "a missing lake"
# bounds = [45.72, 14.33, 45.79, 14.42]
# input = "land_cover"
# value = "lake"
"""


def completed(settings: Settings) -> Settings:
    """The same settings, with an example for whatever the domain lacks, so that they build as they stand."""
    if settings.domain.like:
        return settings
    needed = ["dx"] if settings.domain.bounds else _SMALL_DOMAIN
    lacking = [key for key in needed if getattr(settings.domain, key) is None]
    return settings.changed({f"domain.{key}": _SMALL_DOMAIN[key] for key in lacking})


def as_toml(settings: Settings, folder: Path) -> str:
    """The text of a file in ``folder`` that gives these settings back. Defaults are commented out."""
    # Paths are held relative to the working directory, so they stay as typed only there.
    anchor = None if os.path.abspath(folder) == os.getcwd() else Path.cwd()  # noqa: PTH100, PTH109
    lines = [_HEADING, *_keys(settings, "", anchor)]
    for name, section in settings:
        if isinstance(section, Section):
            lines += [
                "",
                f"[{name}]",
                *_comment(str(section.__doc__)),
                "",
                *_keys(section, f"{name}.", anchor),
            ]
    lines += ["", "[sources]", *_comment(f"{Settings.model_fields['sources'].description}.")]
    lines += _comment(f"What has no source comes from the starter data. Names: {', '.join(SOURCE_NAMES)}.")
    lines += [*_comment(f"Keys of a table: {', '.join(SourceSpec.model_fields)}."), _SOURCE_EXAMPLES]
    for name, specs in settings.sources.items():
        tables = [anchored_source(spec.model_dump(exclude_none=True), anchor) for spec in specs]
        short = [next(iter(table.values())) if len(table) == 1 else table for table in tables]
        lines.append(f"{name} = {toml_value(short[0] if len(short) == 1 else short)}")
    lines += ["", *_comment(f"{Settings.model_fields['edits'].description}."), _EDIT_EXAMPLE.rstrip()]
    for edit in settings.edits:
        values = edit.model_dump(exclude_none=True)
        values |= {"polygon": anchored(edit.polygon, anchor)} if edit.polygon else {}
        lines += ["", "[[edits]]", *(f"{key} = {toml_value(value)}" for key, value in values.items())]
    if settings.runs:
        lines += ["", *_comment(f"{Settings.model_fields['runs'].description}.")]
    for run in settings.runs:
        values = run.model_dump(by_alias=True, exclude_defaults=True)
        lines += ["[[runs]]", *(f"{key} = {toml_value(value)}" for key, value in values.items()), ""]
    return "\n".join(lines).rstrip() + "\n"


def toml_value(value: Any) -> str:
    """A value as TOML writes it."""
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isidentifier() else json.dumps(key)} = {toml_value(v)}" for key, v in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _keys(section: BaseModel, prefix: str, anchor: Path | None) -> Iterator[str]:
    for name, field in type(section).model_fields.items():
        key, value = field.alias or name, getattr(section, name)
        if isinstance(value, Section) or key in ("sources", "edits", "runs"):
            continue
        e923 = ", ".join(entry.name for entry in keys_of(prefix + key))
        yield from _comment(f"{field.description}." + (f" e923: {e923}." if e923 else ""))
        if value == field.default:
            yield f"# {key} = {toml_value(_EXAMPLES.get(prefix + key, value))}\n"
            continue
        if key in ("pgd", "ecoclimap", "neworog", "from", "cache", "store"):
            value = anchored(value, anchor)
        elif key == "like":
            value = anchored_like(value, anchor)
        elif key == "e923_data":
            value = [anchored(path, anchor) for path in value]
        yield f"{key} = {toml_value(value)}\n"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="## ", subsequent_indent="## ")
