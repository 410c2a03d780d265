"""The short ways to write a source, turned into the tables of ``SourceSpec``."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pgd.errors import InputError
from pgd.sources.spec import InMemory, names_a_file, split_variable

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NOT_A_FILE = re.compile(r"[A-Za-z][\w+.-]+:|/vsi")  # a URL, an xarray object, or one of GDAL's own forms


def source_tables(source: Any) -> list[Any]:
    """A path, ``FILE:VARIABLE``, xarray object, number, table or list of them, as a list of tables."""
    if isinstance(source, list | tuple):
        return [table for entry in source for table in source_tables(entry)]
    if isinstance(source, os.PathLike) or _is_xarray(source):
        source = {"path": source}
    elif isinstance(source, str):
        source = {"value": float(source)} if _NUMBER.fullmatch(source) else {"path": source}
    elif isinstance(source, int | float) and not isinstance(source, bool):
        source = {"value": source}
    if not isinstance(source, Mapping):
        return [source]  # left for the model to refuse
    table = {key: _as_text(value) for key, value in source.items()}
    if isinstance(table.get("path"), str) and (parts := split_variable(table["path"]))[1]:
        table["path"], table["variable"] = parts
    for key in ("units", "variable"):  # the unit 1, and the number of a GRIB parameter
        if type(table.get(key)) in (int, float):
            table[key] = f"{table[key]:.9g}"
    if type(table.get("months")) is int:
        table["months"] = [table["months"]]
    return [table]


def _is_xarray(value: Any) -> bool:
    """Whether it is a DataArray or a Dataset. This avoids importing xarray, which is slow."""
    return hasattr(value, "coords") and hasattr(value, "encoding")


def _as_text(value: Any) -> Any:
    if _is_xarray(value):
        return InMemory.of(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def anchored(path: Any, folder: Path | None) -> Any:
    """A path with ``~`` expanded and, if it is relative, taken from ``folder``."""
    if not isinstance(path, str | os.PathLike) or _NOT_A_FILE.match(text := os.fspath(path)):
        return path
    text = os.path.expanduser(text)  # noqa: PTH111  (pathlib raises for an unknown user)
    return text if folder is None else os.fspath(folder / text)


def anchored_source(table: Any, folder: Path | None) -> Any:
    """A source's table with its path, and its legend and mask if they are files, taken from ``folder``."""
    if not isinstance(table, dict):
        return table
    table = table | {"path": anchored(table["path"], folder)} if "path" in table else dict(table)
    for key in ("legend", "land_mask"):
        if isinstance(text := table.get(key), str) and names_a_file(text) and not isinstance(text, InMemory):
            file, variable = split_variable(text)
            table[key] = anchored(file, folder) + (f":{variable}" if variable else "")
    return table


def set_source_key(sources: dict[str, Any], key: list[str], value: Any) -> None:
    """Set ``NAME``, ``NAME.KEY`` (in every entry of a list) or ``NAME.NUMBER.KEY`` (counting from 1)."""
    name, *rest = key
    if not rest:
        sources[name] = [anchored_source(table, None) for table in source_tables(value)]
        return
    tables = sources.setdefault(name, [{}])
    chosen = range(len(tables))
    if len(rest) == 2 and rest[0].isdecimal():
        number = int(rest.pop(0))
        if not 1 <= number <= len(tables):
            raise InputError(f"sources.{'.'.join(key)}: {name} has {len(tables)} entries, counted from 1.")
        chosen = range(number - 1, number)
    setting = ".".join(rest)
    for index in chosen:
        if isinstance(tables[index], dict):
            tables[index].pop({"path": "value", "value": "path"}.get(setting), None)
            tables[index] = anchored_source(source_tables(tables[index] | {setting: value})[0], None)
