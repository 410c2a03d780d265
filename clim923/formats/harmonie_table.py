"""HARMONIE's table of domains, in Perl or in JSON. The Perl is read as text and never run."""

import json
import re
from typing import Any

from pgd.errors import InputError, suggestion

_STRING = r"""'[^'\n]*'|"[^"\n]*\""""
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|#[^\n]*")
_KEY = rf"({_STRING}|(?<![\w.])[\w.]+)\s*=>\s*"
_ENTRY = re.compile(rf"{_KEY}\{{([^{{}}]*)\}}")
_PAIR = re.compile(rf"{_KEY}((?:{_STRING}|[^,'\"])*)")
_DEFAULT_E_ZONE = re.compile(r"\$default_ezone\s*=\s*(\d+)\s*;")
_NAMES_SHOWN = 12


def is_harmonie_table(text: str) -> bool:
    """Whether a text has the look of the table, in either form."""
    return text.lstrip().startswith("{") or re.search(r"=>\s*\{", text) is not None


def read_harmonie_entry(text: str, name: str | None, file: str) -> dict[str, Any]:
    """The keys and values of the domain ``name``. Values of the Perl form stay text."""
    is_json = re.match(r'\s*\{\s*("[^"\n]*"\s*:|\})', text) is not None
    table = _json_table(text, file) if is_json else _perl_table(text)
    if not table:
        raise InputError(f"{file} holds no complete entry of a domain. Check that the file is whole.")
    if not name:
        listed = ", ".join(list(table)[:_NAMES_SHOWN]) + ", …" * (len(table) > _NAMES_SHOWN)
        raise InputError(
            f"{file} is a table of domains ({listed}). Name one: --like {file}:{next(iter(table))}"
        )
    if name not in table:
        raise InputError(f"{file} has no domain '{name}'. {suggestion(name, table)}")
    return table[name]


def _json_table(text: str, file: str) -> dict[str, dict[str, Any]]:
    try:
        table = json.loads(text.replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON: {error}. Correct it.") from None
    return {name: entry for name, entry in table.items() if isinstance(entry, dict)}


def _perl_table(text: str) -> dict[str, dict[str, Any]]:
    """As in Perl, the last of two equal names or keys counts."""
    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "", text)
    defaults = {"EZONE": found[1]} if (found := _DEFAULT_E_ZONE.search(text)) else {}
    return {
        _unquoted(name): defaults
        | {_unquoted(key).removeprefix("export "): _unquoted(value) for key, value in _PAIR.findall(body)}
        for name, body in _ENTRY.findall(text)
    }


def _unquoted(word: str) -> str:
    word = word.strip()
    return word[1:-1] if re.fullmatch(_STRING, word) else word
