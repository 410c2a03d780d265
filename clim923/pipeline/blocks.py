"""Calls a point-by-point rule on a few thousand points at a time, so that its arrays stay in the cache."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from pgd.arrays import Fields, Floats, Integers
from pgd.threads import executor

BLOCK = 32768  # points


def in_blocks(
    rule: Callable[..., Fields], shape: tuple[int, int], threads: int, *arguments: Mapping[str, Any]
) -> dict[str, Floats]:
    """The result of a rule for the whole grid. Two fields that the rule gives as one array stay one."""
    height = max(1, BLOCK // shape[1])
    bands = [np.s_[..., start : start + height, :] for start in range(0, shape[0], height)]

    def of_band(rows: tuple) -> Fields:
        return rule(*({name: values[rows] for name, values in fields.items()} for fields in arguments))

    def fill(rows: tuple, part: Fields | None = None) -> None:
        part = part or of_band(rows)
        for name, whole in distinct.items():
            whole[rows] = part[name]

    first = of_band(bands[0])
    owners = {id(values): name for name, values in reversed(list(first.items()))}
    distinct = {name: np.empty(shape) for name in owners.values()}
    fill(bands[0], first)
    with executor(threads if threads > 1 and len(bands) > 2 else 0) as pool:
        list(pool.map(fill, bands[1:]))
    return {name: distinct[owners[id(values)]] for name, values in first.items()}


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


def at_points(rule: Callable[[Fields, slice], Fields], points: Integers, fields: Fields) -> dict[str, Floats]:
    """Whole fields with a rule's values at ``points`` (flat indices). Unchanged fields are left out.

    The rule gets the old fields at a block of the points, and the slice of ``points`` that the block is.
    """
    changed: dict[str, Floats] = {}
    for start in range(0, points.size, BLOCK):
        block = slice(start, start + BLOCK)
        old = Gathered(fields, points[block])
        for name, values in rule(old, block).items():
            if name not in changed:
                if np.array_equal(values, old[name]):
                    continue
                changed[name] = np.array(fields[name], order="C")
            changed[name].ravel()[points[block]] = values
    return changed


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
