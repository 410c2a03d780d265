"""Counts the classes of a fine map by runs: stretches of a row that have one code and lie in one cell.

A cell of 1 km holds ten thousand pixels of a 10 m map, so no work is done for a single pixel. The end of
a cell is predicted from the projection, and the end of a code is sought in 64 pixels at once.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from pgd.aggregation.cells import Partial, area_weights, separable_terms, touched_cells
from pgd.arrays import Floats, Integers
from pgd.compiled import kernel
from pgd.domain import Domain

_SPAN = 64  # pixels that are compared at once
_USUAL_CODES = 16  # room is made for so many at first
# Multiples of this add up without rounding, so the sums do not depend on how the map is cut into files.
_AREA_STEP = 2.0**-34


def count_runs(codes: Integers, domain: Domain, lat: Floats, lon: Floats) -> tuple[Integers, Partial] | None:
    """The codes that occur in the domain and their areas in each cell, or None if no pixel lies in it.

    ``codes`` are unsigned and of one or two bytes. ``lat`` are their rows and ``lon`` their columns.
    """
    terms = separable_terms(domain, lat, lon)
    window = touched_cells(domain, terms)
    if not window.size:
        return None
    flat = codes.ravel()
    if flat.size <= _SPAN:
        flat = np.pad(flat, (0, _SPAN))
    area = np.round(area_weights(lat) / _AREA_STEP) * _AREA_STEP
    limits = _next_turns(*terms[-2:])
    room = _USUAL_CODES
    while True:
        found, sums = np.empty(room, np.int64), np.zeros((window.size, room))
        count = _count(flat, 256**codes.itemsize, area, *terms, limits, *window, found, sums)
        if count <= room:
            return found[:count], Partial(window, sums[:, :count].copy())
        room *= 4


def _next_turns(column_u: Floats, column_v: Floats) -> Integers:
    """For each column, the end of the stretch in which a row keeps its direction along both axes.

    A parallel is an arc on the map, so it can leave a cell and come back, but not within such a stretch.
    """
    rises = np.diff([column_u, column_v]) > 0
    ends = np.append(np.flatnonzero(np.diff(rises).any(axis=0)) + 2, column_u.size)
    return ends[np.searchsorted(ends, np.arange(column_u.size), side="right")]


@kernel
def _count(
    codes: Integers, possible: int, area: Floats,
    scale: Floats, row_u: Floats, row_v: Floats, column_u: Floats, column_v: Floats, limits: Integers,
    top: int, bottom: int, left: int, right: int, found: Integers, sums: Floats,
) -> int:  # fmt: skip
    """Fill ``found`` with the codes and ``sums`` with their areas. Returns their number, if they fit.

    ``codes`` holds row after row, and more than ``_SPAN`` numbers. All are below ``possible``.
    """
    slots, count = np.full(possible, -1, np.int32), 0
    one, span, last_span = np.uint64(1), np.uint64(_SPAN), np.uint64(codes.size - _SPAN - 1)
    ends_above = limits.copy()  # by the column at which the cell begins
    for row in range(scale.size):
        factor, u0, v0, weight, start = scale[row], row_u[row], row_v[row], area[row], 0
        while start < column_u.size:
            i, j = np.floor(factor * column_u[start] + u0), np.floor(factor * column_v[start] + v0)

            # A cell mostly ends where it did in the row above.
            end, limit = ends_above[start], limits[start]
            if not _is_in(factor * column_u[end - 1] + u0, factor * column_v[end - 1] + v0, i, j) or (
                end < limit and _is_in(factor * column_u[end] + u0, factor * column_v[end] + v0, i, j)
            ):
                end = ends_above[start] = _end_of_cell(factor, u0, v0, column_u, column_v, start, limit)

            at, stop, start = (
                np.uint64(row * column_u.size + start),
                np.uint64(row * column_u.size + end),
                end,
            )
            if not (left <= i < right and top <= j < bottom):
                continue
            cell, first = np.uint64((j - top) * (right - left) + i - left), at
            while first < stop:
                # A bit for each pixel from the first on that ends a run. No load may pass the array's end.
                loaded = min(first, last_span)
                ends = np.uint64(_changes(codes, loaded))  # type: ignore[call-arg]
                ends >>= min(first - loaded, span - one)
                if stop - first <= span:
                    final = one << (stop - first - one)
                    ends = ends & (final - one) | final
                while ends:
                    before = np.uint64(trailing_zeros(ends))
                    after, code = first + before + one, codes[at]
                    if slots[code] < 0:
                        if count == found.size:
                            return count + 1
                        slots[code], found[count] = count, code
                        count += 1
                    sums[cell, np.uint32(slots[code])] += weight * np.int64(after - at)
                    at, ends = after, ends & (ends - one)
                first += span
    return count


@kernel
def _end_of_cell(
    factor: float, u0: float, v0: float, column_u: Floats, column_v: Floats, start: int, limit: int
) -> int:
    """Guess from a row's direction where it leaves the cell of ``start``, and step to the exact pixel."""
    u, v, end = factor * column_u[start] + u0, factor * column_v[start] + v0, start + 1
    i, j = np.floor(u), np.floor(v)
    if end < limit:
        along_u = _steps_to_edge(u, factor * column_u[end] + u0)
        end += int(min(limit - end, along_u, _steps_to_edge(v, factor * column_v[end] + v0)))
    while end < limit and _is_in(factor * column_u[end] + u0, factor * column_v[end] + v0, i, j):
        end += 1
    while end > start + 1 and not _is_in(
        factor * column_u[end - 1] + u0, factor * column_v[end - 1] + v0, i, j
    ):
        end -= 1
    return end


@intrinsic
def _changes(typing: Any, codes: Any, first: Any) -> Any:
    """Bit k tells whether ``codes[first + k]`` differs from the next. numba would not vectorise this."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(codes)(context, builder, arguments[0]).data
        vector = ir.VectorType(context.get_data_type(codes.dtype), _SPAN)

        def load(index: Any) -> Any:
            return builder.load(builder.bitcast(builder.gep(data, [index]), vector.as_pointer()), align=1)

        following = builder.add(arguments[1], arguments[1].type(1))
        return builder.bitcast(
            builder.icmp_unsigned("!=", load(arguments[1]), load(following)), ir.IntType(_SPAN)
        )

    return types.uint64(codes, first), generate


@kernel
def _steps_to_edge(here: float, following: float) -> float:
    """How many steps like that from ``here`` to ``following`` stay between the same whole numbers."""
    within, step = here - np.floor(here), following - here
    return np.inf if step == 0 else (1 - within if step > 0 else within) / abs(step)


@kernel
def _is_in(u: float, v: float, i: float, j: float) -> bool:
    return (np.floor(u) == i) & (np.floor(v) == j)
