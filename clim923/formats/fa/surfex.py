"""SURFEX's records in an FA file that are not fields, and its directory, which lists all records."""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from clim923.formats.fa.packing import encode
from clim923.formats.lfi import NAME_LENGTH, Article, LfiFile, from_integers, from_reals
from pgd.constants import UNDEFINED
from pgd.domain import Domain

PREFIX = "SFX."
UNDEFINED_FROM = 1e19  # single precision moves the marker a little
_DIRECTORY = PREFIX + "_FBUF_"
_TEXT_COLUMNS = {"NAME": 32, "TYPE": 2, "MASK": 16}
_COLUMN_WIDTHS = _TEXT_COLUMNS | {"DIM1": 1, "DIM2": 1}  # words for each entry
_TEXT_LENGTH = 40
_LAYERED = re.compile(r"X(\d{3})(.+)")


class _Entry(NamedTuple):
    type: str  # X real, N integer, L logical, C text or T date; then the rank
    mask: str = ""
    dim1: int = -1
    dim2: int = -1


def is_surfex_name(name: str) -> bool:
    return name.startswith(PREFIX) or bool(_LAYERED.fullmatch(name))


def _text(codes: Iterable[float]) -> str:
    return "".join(chr(int(code)) if 32 <= code < 127 else "?" for code in codes)


def _from_text(text: str, width: int) -> Article:
    return from_integers(text.ljust(width).encode("ascii", "replace"))


def holds_integers(article: Article) -> bool:
    """Whether the words are integers. A double other than zero is enormous when read as an integer."""
    integers = article.view(">i8")
    return bool(integers.min(initial=0) > -(2**40) and integers.max(initial=0) < 2**40)


def interpret(article: Article, kind: str = "") -> Any:
    """A number, text, date (year, month, day, seconds) or array. Without ``kind`` the type is guessed."""
    integers, reals = article.view(">i8"), article.view(">f8")
    if kind == "T" and integers.size == 4:
        return (*integers[:3].tolist(), float(reals[3]))
    is_integer = kind in ("N", "L", "C") or (kind != "X" and holds_integers(article))
    values = integers.astype(np.int64) if is_integer else reals.astype(float)
    if kind == "C" or (not kind and values.size > 3 and np.isin(values, np.arange(32, 127)).all()):
        return _text(values).rstrip()
    if kind == "L":
        values = values != 0
    return values.item() if values.size == 1 else values


def read_metadata(file: LfiFile, names: Iterable[str]) -> dict[str, Any]:
    """The articles that are not fields, under their names without the prefix, in either dialect."""
    kinds = {(PREFIX + name)[:NAME_LENGTH]: entry.type[:1] for name, entry in _read_directory(file).items()}
    version = PREFIX + "VERSION"
    all_real = version in file and isinstance(interpret(file.read(version)), float)
    metadata = {}
    for name in names:
        if name.startswith(PREFIX) and not name.startswith(_DIRECTORY):
            article = file.read(name)
            kind = "X" if all_real and not article.any() else kinds.get(name, "")
            metadata[name.removeprefix(PREFIX)] = interpret(article, kind)
    return metadata


def surfex_articles(
    items: Mapping[str, Any], domain: Domain, masks: Mapping[str, str] | None = None
) -> dict[str, Article]:
    """The articles of a SURFEX file in AROME's dialect, directory included, for ``write_fa``.

    ``items`` has SURFEX's names without prefix. Each is a bool, int, float, str or datetime, a list of
    bools or ints, a field over C+I+E, or a stack of such fields. NaN becomes the undefined value.
    ``masks`` names the tile (NATURE, SEA, WATER, TOWN) of the fields that do not cover all points.
    """
    articles, directory = {}, {}
    points = domain.extended_shape[0] * domain.extended_shape[1]
    for name, item in items.items():
        values, key = np.asarray(item), (PREFIX + name)[:NAME_LENGTH]
        if isinstance(item, datetime):
            seconds = from_reals([3600 * item.hour + 60 * item.minute + item.second])
            articles[key] = np.concatenate([from_integers(item.timetuple()[:3]), seconds])
            directory[name] = _Entry("T0")
        elif isinstance(item, str):
            articles[key], directory[name] = _from_text(item, _TEXT_LENGTH), _Entry("C0")
        elif values.ndim < 2:
            kind = {"b": "L", "i": "N", "u": "N", "f": "X"}[values.dtype.kind]
            articles[key] = (from_reals if kind == "X" else from_integers)(values.ravel())
            directory[name] = _Entry(f"{kind}{values.ndim}", "", values.size if values.ndim else -1)
        else:
            values, mask = np.where(np.isnan(values), UNDEFINED, values), (masks or {}).get(name, "FULL")
            if values.ndim == 2:
                articles[key], directory[name] = encode(values), _Entry("X1", mask, points)
            else:
                articles |= {f"X{k:03}{name}"[:NAME_LENGTH]: encode(v) for k, v in enumerate(values, 1)}
                directory[name] = _Entry("X2", mask, points, len(values))
    return articles | _directory_articles(directory)


def updated_directory(file: LfiFile, names: Iterable[str], domain: Domain) -> dict[str, Article]:
    """The articles of the directory for a copy of ``file`` that holds just the articles ``names``.

    New names are entered as fields. The result is empty if the directory needs no change.
    """
    before = _read_directory(file)
    if not before:
        return {}
    (old_plain, old_layers), (plain, layers) = _surfex_names(file), _surfex_names(names)
    points = domain.extended_shape[0] * domain.extended_shape[1]
    after = {}
    for name, entry in before.items():
        stored = name[: NAME_LENGTH - len(PREFIX)]
        if stored in layers and layers[stored] != old_layers.get(stored):
            after[name] = entry._replace(type="X2", dim2=layers[stored])
        elif stored in plain or stored in layers or not (stored in old_plain or stored in old_layers):
            after[name] = entry
    for name in plain - old_plain:
        after.setdefault(name, _Entry("X1", "FULL", points))
    for name in layers.keys() - old_layers.keys():
        after.setdefault(name, _Entry("X2", "FULL", points, layers[name]))
    if after == before:
        return {}
    return {name: article for name, article in _directory_articles(after).items() if name in file}


def _surfex_names(names: Iterable[str]) -> tuple[set[str], dict[str, int]]:
    """The names stored as one article, and the last layer of those stored as several."""
    plain, layers = set(), dict[str, int]()
    for name in names:
        if name.startswith(PREFIX) and not name.startswith(_DIRECTORY):
            plain.add(name.removeprefix(PREFIX))
        elif match := _LAYERED.fullmatch(name):
            layers[match[2]] = max(layers.get(match[2], 0), int(match[1]))
    return plain, layers


def _read_directory(file: LfiFile) -> dict[str, _Entry]:
    """The entries by name. There are none if the directory is absent, empty or inconsistent."""
    if directory_fault(file) or _DIRECTORY + "SIZE" not in file:
        return {}
    size = _directory_size(file)
    columns: list[list[Any]] = []
    for column, width in _COLUMN_WIDTHS.items():
        if _DIRECTORY + column not in file:
            columns.append([""] * size)
            continue
        rows = file.read(_DIRECTORY + column, count=size * width).view(">i8").reshape(size, width).tolist()
        columns.append([_text(row).rstrip() if column in _TEXT_COLUMNS else row[0] for row in rows])
    return {name: _Entry(*entry) for name, *entry in zip(*columns, strict=True)}


def _directory_size(file: LfiFile) -> int:
    return int(file.read(_DIRECTORY + "SIZE", count=1).view(">i8").sum())


def directory_fault(file: LfiFile) -> str | None:
    """What is wrong with SURFEX's directory of records, if the file has one."""
    if _DIRECTORY + "SIZE" not in file:
        return None
    size = _directory_size(file)
    for column, width in _COLUMN_WIDTHS.items():
        name = _DIRECTORY + column
        if column == "MASK" and name not in file:  # SURFEX 7.2 does not write this column.
            continue
        if not 0 <= size * width <= (file.length(name) if name in file else 0):
            return f"{name} does not hold the {size} entries that {_DIRECTORY}SIZE states"
    return None


def _directory_articles(directory: Mapping[str, _Entry]) -> dict[str, Article]:
    names, types, masks, dim1, dim2 = zip(
        *((name, *directory[name]) for name in sorted(directory)), strict=True
    )
    articles = {"SIZE": from_integers([len(names)]), "DIM1": from_integers(dim1), "DIM2": from_integers(dim2)}
    for (column, width), texts in zip(_TEXT_COLUMNS.items(), (names, types, masks), strict=True):
        articles[column] = np.concatenate([_from_text(text, width) for text in texts])
    return {_DIRECTORY + column: article for column, article in articles.items()}
