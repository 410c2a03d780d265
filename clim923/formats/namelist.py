"""Fortran namelists, read as Fortran reads them.

A model's namelist holds hundreds of groups, some with a script's placeholders in them. So the text is
first cut into groups, and only the wanted ones are handed to f90nml, one assignment at a time.
"""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import f90nml

from pgd.errors import InputError
from pgd.text import read_text

MAX_ARRAY_LENGTH = 100_000  # repeat counts and indices; a few bytes could else ask for gigabytes

_STRING = r"""'[^'\n]*'|"[^"\n]*\""""
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|![^\n]*|^[ \t]*#[^\n]*", re.MULTILINE)
_GROUP_START = re.compile(r"(?:^|(?<=/)|(?<=[&$]END))[ \t]*[&$](?!END\b)([A-Z]\w*)", re.MULTILINE | re.I)
_GROUP_END = re.compile(rf"{_STRING}|(/|[&$]END\b|\$(?=\s|\Z))", re.I)
_KEY = re.compile(rf"{_STRING}|(?<![\w.%])([A-Z]\w*(?:\s*\([\d\s,:+-]*\)|\s*%\s*\w+)*)\s*=", re.I)
_COUNT = re.compile(r"(\d+)\s*\*|[(,:]\s*[+-]?(\d+)(?=[\d\s,:+-]*\))")


def is_namelist(text: str) -> bool:
    """Whether the text holds a namelist group."""
    return _GROUP_START.search(_without_comments(text)) is not None


def read_namelist(path: str | Path, groups: Iterable[str] | None = None) -> dict[str, dict[str, Any]]:
    """The wanted groups (by default all) that a file holds, as ``{GROUP: {KEY: value}}`` in upper case.

    Arrays are lists, with None for elements left out; derived types are dicts. A key without a value
    is left out, since it keeps its default. An unquoted placeholder comes back as a string.
    """
    text = _without_comments(read_text(path))
    starts = list(_GROUP_START.finditer(text))
    if not starts:
        raise InputError(f"{path} holds no namelist group (&NAME … /). Check that it is the file you meant.")
    wanted = None if groups is None else {group.upper() for group in groups}
    found: dict[str, dict[str, Any]] = {}
    for start, stop in zip(starts, [*(start.start() for start in starts[1:]), len(text)], strict=True):
        name = start[1].upper()
        if wanted is not None and name not in wanted:
            continue
        values = _parse_group(text[start.end() : stop], f"{path}, group {name}")
        if name in found and values and values != found[name]:
            raise InputError(
                f"{path} gives the group {name} twice, and Fortran would read only the first. "
                f"Merge them: the second sets {', '.join(values)}."
            )
        found.setdefault(name, values)
    return found


def _without_comments(text: str) -> str:
    plain = text.translate({0xA0: " ", 0x202F: " ", 0x2212: "-", 0x200B: None, 0xFEFF: None})
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "", plain)


def _parse_group(text: str, where: str) -> dict[str, Any]:
    end = next((match for match in _GROUP_END.finditer(text) if match[1]), None)
    if end is None:
        raise InputError(f"{where} is not closed. End it with a / or check that the file is complete.")
    if re.match(r"/[ \t]*[\d.]", text[end.start() :]):  # as in FACZ0=1/2
        before = text[: end.start()].rpartition("\n")[2].strip()[-40:]
        raise InputError(f"{where} is ended by a / inside a value, after '{before}'. Write a plain number.")
    assignments: dict[str, str] = {}
    for key, value in _assignments(text[: end.start()], where):
        if key in assignments:
            raise InputError(f"{where} gives {key} twice. Keep one of them.")
        assignments[key] = value
    by_variable: dict[str, list[str]] = {}
    for key, value in assignments.items():
        by_variable.setdefault(re.split(r"[(%]", key)[0], []).append(f"{key} = {value}")
    values = {name: _parse_variable(name, "\n".join(lines), where) for name, lines in by_variable.items()}
    return {name: value for name, value in values.items() if value is not None}


def _assignments(body: str, where: str) -> Iterator[tuple[str, str]]:
    keys = [match for match in _KEY.finditer(body) if match[1]]
    lead = body[: keys[0].start() if keys else None].strip(" \t\n,;")
    if lead:
        raise InputError(f"{where} holds '{lead[:40]}' where KEY=value is expected. Correct or remove it.")
    for key, stop in zip(keys, [*(key.start() for key in keys[1:]), len(body)], strict=False):
        yield "".join(key[1].upper().split()), body[key.end() : stop].strip().rstrip(" \t\n,;")


def _parse_variable(name: str, text: str, where: str) -> Any:
    size = 1
    for line in re.sub(_STRING, "''", text).splitlines():
        counts = [(match[1], match[2]) for match in _COUNT.finditer(line)]
        cells = math.prod(max(1, int(index[:12])) for _, index in counts if index)
        size = max(size, cells if ":" not in line else math.isqrt(cells))
        size += sum(int(repeat[:12]) for repeat, _ in counts if repeat)
    if size > MAX_ARRAY_LENGTH:
        raise InputError(
            f"{where} gives {name} more than the limit of {MAX_ARRAY_LENGTH} values. Correct it."
        )
    parser = f90nml.Parser()
    parser.global_start_index = None if re.search(r"\(\s*(0|-)", text) else 1
    try:
        # f90nml prints its scanner's table before some of its assertions.
        with warnings.catch_warnings(), redirect_stdout(StringIO()):
            warnings.simplefilter("error")
            return _upper_case(parser.reads(f"&group\n{text}\n/\n")["group"][name])
    except Exception:  # f90nml signals bad text with a dozen built-in types
        shown = " ".join(text.split())[:60]
        raise InputError(f"{where}: cannot read '{shown}'. Check its value, quotes and indices.") from None


def _upper_case(value: Any) -> Any:
    if isinstance(value, dict):
        return {key.upper(): _upper_case(item) for key, item in value.items()}
    return [_upper_case(item) for item in value] if isinstance(value, list) else value
