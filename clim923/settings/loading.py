"""Reads settings files, lays options over them, and turns every fault into a clear message."""

import logging
import os
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from clim923.formats.namelist import is_namelist
from clim923.settings.e923 import namelist_settings, own_step
from clim923.settings.e923_keys import KEYS, keys_of
from clim923.settings.model import STANDARD_STEPS, Settings
from clim923.settings.sources import anchored, anchored_source, set_source_key, source_tables
from clim923.settings.workflow_domains import anchored_like
from pgd.errors import InputError, suggestion
from pgd.text import read_text

log = logging.getLogger(__name__)

Config = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
Tree = dict[str, Any]

_PATH_KEYS = ("pgd", "ecoclimap", "neworog", "from", "cache", "store")
_DATA_SUFFIXES = (".tif", ".tiff", ".hgt", ".vrt", ".zip", ".nc", ".nc4", ".bil", ".asc")
_PER_RUN_SECTIONS = ("orography", "roughness", "surface", "legacy")
_PER_RUN_ZONES = ("domain.extension", "domain.coupling", "domain.truncation")


def config_paths(config: Config) -> list[Path]:
    """The settings files, however many were given."""
    return [Path(config)] if isinstance(config, str | os.PathLike) else [Path(path) for path in config or ()]


def combined(own: Mapping[str, Any], general: Mapping[str, Any] | None) -> dict[str, Any]:
    """Values that have an option of their own, joined with those of ``--set`` or ``--source``."""
    given = {key: value for key, value in own.items() if value is not None}
    for key in sorted(given.keys() & (general or {}).keys()):
        raise InputError(
            f"{key} is given twice, by its own option and by --set or --source. Keep one of them."
        )
    return given | dict(general or {})


def load_settings(
    config: Config = None, options: Mapping[str, Any] | None = None, sources: Mapping[str, Any] | None = None
) -> Settings:
    """The settings of one TOML file or of e923's namelists, overridden by ``sources``, then ``options``.

    ``options`` has dotted keys, or nested tables; a value of None leaves the setting as it is.
    """
    paths = config_paths(config)
    options = {key: value for key, value in _flattened(options or {}) if value is not None}
    tree, from_namelists = _read(paths)
    _make_way(tree, options, from_namelists)
    for name, source in (sources or {}).items():
        _assign(tree, f"sources.{name}", source)
    for key, value in options.items():
        _assign(tree, key, value)
    try:
        settings = Settings.model_validate(tree)
        _check_overrides(settings)
        settings.plan()
    except ValidationError as error:
        raise InputError(_explain(error, paths, options, from_namelists)) from None
    if from_namelists and len(paths) == 1 and "steps" not in options:
        step, chain = settings.run.step, ", ".join(map(str, STANDARD_STEPS))
        if settings.start_from:  # the standard chain would discard those files
            return settings.changed({"steps": [own_step(paths[0])]})
        if step in (7, 10):
            log.warning("A single namelist runs the steps %s. Add --steps %d for its own step.", chain, step)
    return settings


def _read(paths: list[Path]) -> tuple[Tree, bool]:
    for path in paths:
        if path.suffix.lower() in _DATA_SUFFIXES:
            raise InputError(
                f"{path} is a data file where settings are expected. Give it with --orography or --source, "
                "and put a glob in quotes, as in --orography 'tiles/*.tif', to keep it from the shell."
            )
    tomls = [path for path in paths if path.suffix.lower() == ".toml" or not is_namelist(read_text(path))]
    if tomls and len(paths) > 1:
        raise InputError(f"{tomls[0]} is not a namelist. Give either one TOML file or e923's namelists.")
    if tomls:
        return _read_toml(tomls[0]), False
    tree: Tree = {}
    for key, value in (namelist_settings(paths) if paths else {}).items():
        section, _, name = key.rpartition(".")
        (tree.setdefault(section, {}) if section else tree)[name] = value
    return tree, bool(paths)


def _read_toml(path: Path) -> Tree:
    text = read_text(path).replace("\xa0", " ")
    if not text.strip():
        raise InputError(f"{path} is empty. Write settings in it, or leave it out.")
    try:
        tree = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(_explain_syntax(str(error), text, path)) from None
    folder = path.absolute().parent
    tree |= {key: anchored(tree[key], folder) for key in _PATH_KEYS if key in tree}
    if isinstance(tree.get("surfex"), str) and (folder / tree["surfex"]).is_file():  # else it is a name
        tree["surfex"] = anchored(tree["surfex"], folder)
    if isinstance(domain := tree.get("domain"), dict):
        if "nimax" in domain:
            raise InputError(f"{path} is a domain file of tactus, not settings. Give it with --like.")
        if "like" in domain:
            domain["like"] = anchored_like(domain["like"], folder)
    if "e923_data" in tree:
        tree["e923_data"] = [anchored(entry, folder) for entry in _as_list(tree["e923_data"])]
    if isinstance(tree.get("sources"), dict):
        tree["sources"] = {
            name: [anchored_source(table, folder) for table in source_tables(source)]
            for name, source in tree["sources"].items()
        }
    for edit in _as_list(tree.get("edits", [])):
        if isinstance(edit, dict) and "polygon" in edit:
            edit["polygon"] = anchored(edit["polygon"], folder)
    if isinstance(tree.get("edits"), dict):
        raise InputError(
            f"{path} has the heading [edits]. Begin each edit with [[edits]], in double brackets."
        )
    for run in _runs(tree):
        if isinstance(run.get("overrides"), dict):
            run["overrides"] = dict(_flattened(run["overrides"]))
    return tree


def _explain_syntax(reason: str, text: str, path: Path) -> str:
    lines = text.rstrip().split("\n")
    number = int(found[1]) if (found := re.search(r"at line (\d+)", reason)) else len(lines)
    # What follows the key stays out of the message: it may be a URL with a password.
    key = lines[min(number, len(lines)) - 1].partition("=")[0].strip()[:60]
    if "overwrite" in reason or "twice" in reason:
        return f"{path}, line {number}: {key} is given twice. Keep one of them."
    return (
        f"{path}, line {number}, at '{key}': {reason.partition(' (at ')[0]}. It is neither valid TOML nor a "
        "namelist: write key = value, with text in straight quotes, decimal points, and / in paths."
    )


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and prefix != "sources." and not key.startswith("sources."):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _runs(tree: Tree) -> list[Tree]:
    return [run for run in _as_list(tree.get("runs", [])) if isinstance(run, dict)]


def _make_way(tree: Tree, options: Mapping[str, Any], from_namelists: bool) -> None:
    """Drop what the file says where an option replaces it under another key."""
    outdated = set(options)
    if "domain.like" in options:
        tree.pop("domain", None)
        outdated.update(_PER_RUN_ZONES)
    elif {"domain.centre", "domain.size", "domain.dx"} <= options.keys():
        outdated.update(("domain.like", "domain.bounds"))
    elif "domain.bounds" in options:
        outdated.update(("domain.like", "domain.centre", "domain.size"))
    if options.keys() & {"domain.size", "domain.bounds"} and from_namelists:  # these suit the namelist's size
        outdated.update(("domain.extension", "domain.truncation"))
    domain = tree.get("domain")
    for key in outdated:
        if isinstance(domain, dict) and key.startswith("domain."):
            domain.pop(key.removeprefix("domain."), None)
        for run in _runs(tree):
            if isinstance(run.get("overrides"), dict):
                run["overrides"].pop(key, None)


def _assign(tree: Tree, key: str, value: Any) -> None:
    *sections, name = key.split(".")
    if sections[:1] == ["sources"] and isinstance(tree.setdefault("sources", {}), dict):
        set_source_key(tree["sources"], [*sections[1:], name], value)
        return
    if sections[:1] == ["runs"]:
        raise InputError(f"{key}: a run cannot be changed by an option. Edit the settings file or namelist.")
    table = tree
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise InputError(f"{key} is not a setting: {section} is a value, not a table.")
    if key == "e923_data":
        table[name] = [anchored(entry, None) for entry in _as_list(value)]
    elif key == "domain.like":
        table[name] = anchored_like(value, None)
    elif key in (*_PATH_KEYS, "surfex"):
        table[name] = anchored(value, None)
    else:
        table[name] = value.tolist() if hasattr(value, "tolist") else value


def _check_overrides(settings: Settings) -> None:
    for key in (key for run in settings.runs for key in run.overrides):
        if key.partition(".")[0] not in _PER_RUN_SECTIONS and key not in _PER_RUN_ZONES:
            raise InputError(
                f"runs.overrides holds {key}, which cannot differ between runs. Only the zones, "
                f"the truncation and the keys of {', '.join(_PER_RUN_SECTIONS)} can."
            )


def known_keys(model: type[BaseModel] = Settings, prefix: str = "") -> list[str]:
    """The dotted key of every setting."""
    keys = []
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        keys.append(key)
        if inner := _model_in(field.annotation):
            keys += known_keys(inner, f"{key}.NAME." if key == "sources" else f"{key}.")
    return keys


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None:
        return annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)


def _explain(error: ValidationError, paths: list[Path], options: Mapping[str, Any], namelists: bool) -> str:
    # A misspelt key often causes the other faults, so it is reported first.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = ".".join(part for part in fault["loc"] if isinstance(part, str) and "[" not in part)
    from_option = any(option == key or option.startswith(f"{key}.") for option in options)
    where = f"{', '.join(map(str, paths))}: " if paths and not from_option else ""
    if key.startswith("edits") and len(fault["loc"]) > 1:
        key, where = ".".join(key.split(".")[:2]), f"{where}edit {int(fault['loc'][1]) + 1}: "
    if fault["type"] == "extra_forbidden":
        unknown = next((option for option in options if option.startswith(f"{key}.")), key)
        return f"{where}unknown key '{unknown}'. {_nearest_key(unknown)}"
    if namelists and not from_option and keys_of(key):
        key = f"{', '.join(entry.name for entry in keys_of(key))} ({key})"
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if fault["type"] == "value_error":
        return f"{where}{reason}." if key in ("", "edits") else f"{where}{key}: {reason}."
    if fault["type"] in ("missing", "too_long") and key.endswith("bounds"):
        reason = "it should be south, west, north and east, such as [45, 12, 47, 16]"
    elif fault["type"] in ("missing", "too_long") and key.startswith(("domain", "orography", "E", "N")):
        reason = "it should be two numbers, such as [45, 12]"
    if key.endswith("truncation"):
        own = "auto, model, " * key.startswith("orography")
        reason = f"it should be {own}linear, quadratic, cubic, or two whole numbers"
    reason = reason.partition(", unable to parse")[0]
    shown = f" is {str(fault['input'])[:60] or 'empty'}, but" if not isinstance(fault["input"], dict) else ":"
    return f"{where}{key}{shown} {reason}. Correct it."


def _nearest_key(unknown: str) -> str:
    name = unknown.rpartition(".")[2]
    if name.upper() in KEYS and KEYS[name.upper()].setting:
        return f"That is e923's name for '{KEYS[name.upper()].setting}'."
    source = unknown.split(".")[1] if unknown.startswith("sources.") else "NAME"
    keys = [key.replace("NAME", source) for key in known_keys()]
    keys = [key for key in keys if key.startswith("edits.") == unknown.startswith("edits.")]
    elsewhere = [key for key in keys if key.rpartition(".")[2] == name.lower() and ".NAME." not in key]
    return suggestion(unknown, elsewhere or keys)
