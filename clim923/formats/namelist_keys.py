"""Typed access to the keys of a namelist, with errors that name the key."""

import difflib
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from clim923.formats.namelist import is_placeholder, read_namelist
from pgd.errors import InputError, suggestion

T = TypeVar("T")

_KINDS = {float: "a number", int: "a whole number", bool: ".TRUE. or .FALSE.", str: "a text in quotes"}
_MISSPELT = 0.88  # likeness to a known key


class Keys:
    """The keys of one namelist file.

    ``known`` lists the keys of each group, separated by blanks, and any other key is an error. In the
    ``open_groups``, which hold other programs' keys too, only a near miss of a known key is an error.
    """

    def __init__(
        self, path: Path, known: Mapping[str, str], kind: str, open_groups: Collection[str] = ()
    ) -> None:
        self.path, self.groups = (
            path,
            read_namelist(path, {name: keys.split() for name, keys in known.items()}),
        )
        if not self.groups:
            raise InputError(f"{path} has no group {' or '.join(list(known)[:3])}. Give {kind}.")
        for group, values in self.groups.items():
            names = known[group].split()
            for key in (key for key in values if key not in names):
                if group not in open_groups or difflib.get_close_matches(key, names, cutoff=_MISSPELT):
                    raise InputError(f"{path}: {group} has no key {key}. {suggestion(key, names)}")

    def raw(self, group: str, key: str) -> Any:
        return self.groups.get(group, {}).get(key)

    def get(self, group: str, key: str, default: T, low: float = -math.inf, high: float = math.inf) -> T:
        """The value, of the type of ``default``."""
        value, kind = self.raw(group, key), type(default)
        if value is None:
            return default
        if is_placeholder(value):
            raise self.error(group, key, f"Replace that placeholder by {_KINDS[kind]}.")
        if kind is float and type(value) is int:
            value = float(value)
        if type(value) is not kind:
            raise self.error(group, key, f"Give {_KINDS[kind]}.")
        number: Any = value
        if kind in (int, float) and not (low <= number <= high and abs(number) != math.inf):
            raise self.error(group, key, f"Give a value from {low:g} to {high:g}.")
        return value.strip() if isinstance(value, str) else value  # type: ignore[return-value]

    def need(self, group: str, key: str, example: T, low: float, high: float) -> T:
        if self.raw(group, key) is None:
            raise InputError(f"{self.path}: {group} lacks {key}, which has no default. Add it.")
        return self.get(group, key, example, low, high)

    def error(self, group: str, key: str, remedy: str) -> InputError:
        return InputError(f"{self.path}: {key} of {group} is {str(self.raw(group, key))[:60]!r}. {remedy}")
