"""Calls a point-by-point rule on a part of the grid at a time, so that its arrays stay in the cache."""

import threading
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from pgd.arrays import Fields, Floats, Integers
from pgd.row_bands import Band, bands_of, in_band
from pgd.shared_work import for_each

BLOCK = 32768  # points of ``at_points``: fewer than in a band, since its rules work on gathered copies


class Blocks:
    """Calls the rules of one build for the whole grid. Two fields that a rule gives as one array stay one."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._of_month: WeakValueDictionary[int, Floats] = WeakValueDictionary()

    def call(self, rule: Callable[..., Fields], *arguments: Mapping[str, Any]) -> dict[str, Floats]:
        """The result of a rule, in new arrays."""
        return self._call(rule, arguments, {})

    def update(self, rule: Callable[..., Fields], fields: Fields, *others: Mapping[str, Any]) -> Fields:
        """The same for a month's ``fields``, written over those that an earlier ``update`` has made."""
        own = {name: values for name, values in fields.items() if id(values) in self._of_month}
        result = self._call(rule, (fields, *others), own)
        self._of_month.update({id(values): values for values in result.values()})
        return result

    def at_points(
        self, rule: Callable[[Fields, slice], Fields], points: Integers, fields: Fields
    ) -> dict[str, Floats]:
        """Whole fields with a rule's values at ``points`` (flat indices). Unchanged fields are left out.

        The rule gets the old fields at a block of the points, and the slice of ``points`` that the block
        is. Fields that ``update`` has made are written over.
        """
        changed: dict[str, Floats] = {}
        twins, first_change = _twins(fields), threading.Lock()

        def writable(name: str) -> Floats:
            with first_change:
                if name not in changed:
                    is_spare = id(fields[name]) in self._of_month and len(twins[name]) == 1
                    changed[name] = fields[name] if is_spare else np.array(fields[name], order="C")
            return changed[name]

        def fill(block: slice) -> None:
            old = Gathered(fields, points[block])
            for name, values in rule(old, block).items():
                if not np.array_equal(values, old[name]):
                    writable(name).ravel()[points[block]] = values

        for_each(fill, [slice(start, start + BLOCK) for start in range(0, points.size, BLOCK)])
        return changed

    def _call(self, rule: Callable[..., Fields], arguments: tuple, spare: Fields) -> dict[str, Floats]:
        def of_band(rows: Band) -> Fields:
            return rule(*(in_band(each, rows) for each in arguments))

        def fill(rows: Band, part: Fields) -> None:
            # A rule may hand back a view of a field that is about to be written over.
            new = [part[name] if part[name].base is None else part[name].copy() for name in distinct]
            for whole, values in zip(distinct.values(), new, strict=True):
                whole[rows] = values

        # One row shows which fields the rule gives, so that no thread has to wait for a whole band.
        bands = bands_of(self._shape, thin_first=True)
        first = of_band(bands[0])
        twins, old_twins = _twins(first), _twins(spare)
        distinct = {
            name: spare[name] if old_twins.get(name) == twins[name] else np.empty(self._shape)
            for name in first
            if name == min(twins[name])
        }
        fill(bands[0], first)
        for_each(lambda rows: fill(rows, of_band(rows)), bands[1:])
        return {name: distinct[min(twins[name])] for name in first}


def _twins(fields: Fields) -> dict[str, set[str]]:
    """For each field, the names of all fields that are the same array, its own included."""
    return {name: {other for other in fields if fields[other] is fields[name]} for name in fields}


def sparing_uniform(rule: Callable[[Fields], Fields]) -> Callable[[Fields], Fields]:
    """The same rule, except that uniform inputs give fields that take no memory and are made once."""

    @cache
    def of_numbers(shape: tuple[int, ...], **numbers: float) -> Fields:
        result = rule({name: np.array(number) for name, number in numbers.items()})
        return {name: np.broadcast_to(value, shape) for name, value in result.items()}

    def spared(inputs: Fields) -> Fields:
        if any(any(values.strides) for values in inputs.values()):
            return rule(inputs)
        shape = next(iter(inputs.values())).shape
        return of_numbers(shape, **{name: float(values[0, 0]) for name, values in inputs.items()})

    return spared


class Gathered(Mapping[str, Floats]):
    """Fields at some points. Each is gathered when a rule first reads it."""

    def __init__(self, fields: Fields, points: Integers) -> None:
        self._fields, self._points = fields, points
        self._gathered: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._gathered:
            self._gathered[name] = self._fields[name].ravel()[self._points]
        return self._gathered[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)
