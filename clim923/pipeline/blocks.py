"""Calls a point-by-point rule on a few thousand points at a time, so that its arrays stay in the cache."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from pgd.arrays import Fields, Floats, Integers

BLOCK = 32768  # points


def in_blocks(rule: Callable[..., Fields], shape: tuple[int, int], *arguments: Fields) -> dict[str, Floats]:
    """The result of a rule for the whole grid. Two fields that the rule gives as one array stay one."""
    result: dict[str, Floats] = {}
    distinct: list[str] = []
    height = max(1, BLOCK // shape[1])
    for start in range(0, shape[0], height):
        rows = np.s_[..., start : start + height, :]
        part = rule(*({name: values[rows] for name, values in fields.items()} for fields in arguments))
        if not start:
            first = {id(values): name for name, values in reversed(list(part.items()))}
            distinct = list(first.values())
            result = {name: np.empty(shape) for name in distinct}
            result = {name: result[first[id(values)]] for name, values in part.items()}
        for name in distinct:
            result[name][rows] = part[name]
    return result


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
