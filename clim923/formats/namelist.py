"""Fortran namelists, read as gfortran reads them.

A model's namelist holds hundreds of groups, some with a script's placeholders in them. So the text is
first cut into groups, and only the wanted ones are handed to f90nml, one assignment at a time.
"""

import logging
import math
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import f90nml

from clim923.formats.namelist_groups import intended_group
from pgd.errors import InputError
from pgd.text import MAX_SETTINGS_BYTES, read_text

log = logging.getLogger(__name__)

MAX_ARRAY_LENGTH = 100_000  # Without a limit, one repeat count or index could ask for gigabytes.

_STRING = r"""'[^'\n]*'|"[^"\n]*\""""
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|![^\n]*|^[ \t]*#[^\n]*", re.MULTILINE)
_GROUP_START = re.compile(r"(?:^|(?<=/)|(?<=[&$]END))[ \t]*[&$](?!END\b)([A-Z]\w*)", re.MULTILINE | re.I)
_GROUP_END = re.compile(rf"{_STRING}|(/|[&$]END\b|\$(?=\s|\Z))", re.I)
_KEY = re.compile(rf"{_STRING}|(?<![\w.%])([A-Z]\w*(?:\s*\([\d\s,:+-]*\)|\s*%\s*\w+)*)\s*=", re.I)
_COUNT = re.compile(r"(\d+)\s*\*|[(,:]\s*[+-]?(\d+)(?=[\d\s,:+-]*\))")
_ONE_ELEMENT = re.compile(r"\(([+-]?\d+)((?:,[+-]?\d+)*)\)$")
_MARKED = r"\$\{[^}\n]*\}|\$\([^)\n]*\)|\{\{[^}\n]*\}\}|\{\w+\}|\$\w+|@\w+@|%\w+%|<\w+>|__\w+__"
_PLACEHOLDER = re.compile(_MARKED)  # as shells, templates and the services' scripts write them
_TOKEN = re.compile(rf"{_STRING}|(\d+\*)?((?:{_MARKED}|[^\s,;'\"])+)")
_BARE_EXPONENT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:q([+-]?\d+)|([+-]\d+))", re.I)  # 1.5q3 or 1.5-3


def is_placeholder(value: Any) -> bool:
    """Whether a value holds something that a script was to replace, such as ``$NX`` or ``__NX__``."""
    if isinstance(value, list):
        return any(map(is_placeholder, value))
    return isinstance(value, str) and _PLACEHOLDER.search(value) is not None


def is_namelist(text: str) -> bool:
    """Whether the text holds a namelist group."""
    return _GROUP_START.search(_without_comments(text)) is not None


def is_namelist_file(path: Path) -> bool:
    """Whether the path is a text file that holds a namelist group."""
    if not path.is_file() or path.stat().st_size > MAX_SETTINGS_BYTES:
        return False
    try:
        return is_namelist(read_text(path))
    except InputError:
        return False


def read_namelist(
    path: str | Path, groups: Iterable[str] | Mapping[str, Collection[str]] | None = None
) -> dict[str, dict[str, Any]]:
    """The wanted groups (by default all) that a file holds, as ``{GROUP: {KEY: value}}`` in upper case.

    Arrays are lists, with None for elements left out, and derived types are dicts. A key without a value
    is left out, since it keeps its default. An unquoted placeholder comes back as a string.

    Of two equal groups the first counts, and of two equal keys the last. A warning names each value that
    is lost in that way. If ``groups`` maps each group to the keys that the caller uses, the warnings are
    confined to those keys, and a group whose name seems misspelt gets one too.
    """
    text = _without_comments(read_text(path))
    starts = list(_GROUP_START.finditer(text))
    if not starts:
        raise InputError(f"{path} holds no namelist group (&NAME … /). Check that it is the file you meant.")
    wanted = None if groups is None else {group.upper() for group in groups}
    used = groups if isinstance(groups, Mapping) else {}
    found: dict[str, dict[str, Any]] = {}
    others = []
    for start, stop in zip(starts, [*(start.start() for start in starts[1:]), len(text)], strict=True):
        name, body = start[1].upper(), text[start.end() : stop]
        if wanted is not None and name not in wanted:
            others.append((name, body))
        elif name in found:
            _warn_of_second_group(body, found[name], used.get(name), f"{path} gives the group {name} twice")
        else:
            found[name] = _parse_group(body, f"{path}, group {name}", used.get(name))
    for name, body in dict.fromkeys(others if used else ()):
        keys = [_variable_name(match[1].upper()) for match in _KEY.finditer(body) if match[1]]
        if meant := intended_group(name, keys, used, found):
            log.warning("%s: the group %s is not read. If it stands for %s, rename it.", path, name, meant)
    return found


def _warn_of_second_group(body: str, first: dict[str, Any], used: Collection[str] | None, fact: str) -> None:
    try:
        second = _parse_group(body, fact, used=())
    except InputError:  # Fortran never reads this group, so its faults do no harm.
        return
    if lost := [key for key in second if second[key] != first.get(key) and (used is None or key in used)]:
        log.warning("%s. As in Fortran, the second one is not read, nor is its %s.", fact, ", ".join(lost))


def _variable_name(key: str) -> str:
    return re.split(r"[\s(%]", key)[0]


def _without_comments(text: str) -> str:
    plain = text.translate({0xA0: " ", 0x202F: " ", 0x2212: "-", 0x200B: None, 0xFEFF: None})
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or "", plain)


def _parse_group(text: str, where: str, used: Collection[str] | None) -> dict[str, Any]:
    end = next((match for match in _GROUP_END.finditer(text) if match[1]), None)
    if end is None:
        raise InputError(f"{where} is not closed. End it with a / or check that the file is complete.")
    if re.match(r"/[ \t]*[\d.]", text[end.start() :]):  # as in FACZ0=1/2
        before = text[: end.start()].rpartition("\n")[2].strip()[-40:]
        raise InputError(f"{where} is ended by a / inside a value, after '{before}'. Write a plain number.")
    latest: dict[str, str] = {}
    by_variable: dict[str, list[str]] = {}
    for key, typed in _assignments(text[: end.start()], where):
        if not (value := _in_plain_spelling(key, typed)):
            continue
        name = _variable_name(key)
        if latest.get(key, value) != value and (used is None or name in used):
            log.warning(
                "%s gives %s twice. As in Fortran, the last value counts: %s.", where, key, typed[:40]
            )
        latest[key] = value
        if "*" in value or re.search(r"[\s,]", re.sub(_STRING, "''", value)):
            key = _ONE_ELEMENT.sub(r"(\1:\2)", key)  # As in gfortran, further values fill the next elements.
        by_variable.setdefault(name, []).append(f"{key} = {value}")
    values = {name: _parse_variable(name, "\n".join(lines), where) for name, lines in by_variable.items()}
    return {name: value for name, value in values.items() if value is not None}


def _assignments(body: str, where: str) -> Iterator[tuple[str, str]]:
    keys = [match for match in _KEY.finditer(body) if match[1]]
    lead = body[: keys[0].start() if keys else None].strip(" \t\n,;")
    if lead:
        raise InputError(f"{where} holds '{lead[:40]}' where KEY=value is expected. Correct or remove it.")
    for key, stop in zip(keys, [*(key.start() for key in keys[1:]), len(body)], strict=False):
        yield "".join(key[1].upper().split()), body[key.end() : stop].strip().rstrip(" \t\n,;")


def _in_plain_spelling(key: str, values: str) -> str:
    """The values of one key as f90nml understands them, with placeholders in quotes."""
    # A logical is T or F and then anything. Without its dot, only the key's L tells it from a bare text.
    logical = r"\.?([TF])" if key.rpartition("%")[2].startswith("L") else r"\.([TF])"

    def respelt(match: re.Match[str]) -> str:
        repeat, token = match[1] or "", match[2] or ""
        if truth := re.match(logical, token, re.I):
            return f"{repeat}.{truth[1]}."
        if number := _BARE_EXPONENT.fullmatch(token):
            return f"{repeat}{number[1]}e{number[2] or number[3]}"
        return f"{repeat}'{token}'" if is_placeholder(token) else match[0]

    return _TOKEN.sub(respelt, values)


def _parse_variable(name: str, text: str, where: str) -> Any:
    size = 1
    for line in re.sub(_STRING, "''", text).splitlines():
        counts = [(match[1], match[2]) for match in _COUNT.finditer(line)]
        cells = math.prod(max(1, int(index[:12])) for _, index in counts if index)
        size = max([size, *(int(index[:12]) for _, index in counts if index)])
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
