"""The nearest pixel on the sphere that has a value, inside the domain or beyond it."""

from collections.abc import Collection
from functools import partial

import numpy as np
import scipy

from pgd.arrays import Floats, Integers
from pgd.compiled import kernel
from pgd.constants import EARTH_RADIUS
from pgd.projection import unit_vectors
from pgd.shared_work import results_of
from pgd.sources.lattice import Box, Grid, Window

_SIDE = 512  # pixels of the blocks that are searched
_GROUP = 1.0  # degrees; places are looked after in groups of about this size
# Of equally near donors, the first serves if there are few pairs, and else the one that the tree finds.
_FEW_PAIRS = 2_000_000
_QUICK_PAIRS = 50_000_000  # Comparing so many takes less time than importing scipy's search tree.
_PAIRS_OF_PART = 2_000_000  # that one thread compares at a time


def nearest_values(
    grid: Grid, lat: Floats, lon: Floats, codes: Collection[int] | None = None
) -> tuple[Floats, Floats]:
    """For each place the nearest value (one of ``codes``, if given) and its distance in metres.

    Both are NaN and infinite if the grid holds none. The search widens in rings, so it reads only
    what lies near the places.
    """
    values, distance = np.full(lat.size, np.nan), np.full(lat.size, np.inf)
    places, seen = unit_vectors(lat, lon), set[Window]()
    pending, radius = np.arange(lat.size), 4 * grid.lattice.pixel_height
    while pending.size:
        blocks = sorted(_blocks_near(grid, lat[pending], lon[pending], radius) - seen)
        seen.update(blocks)
        donors = [found for block in blocks if (found := _donors(grid, block, codes)).size]
        if donors:
            table = np.concatenate(donors)
            chord, index = _nearest(table, places[pending])
            arc = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1.0))
            closer = arc < distance[pending]
            values[pending[closer]], distance[pending[closer]] = table[index[closer], 3], arc[closer]
        if radius > np.pi * EARTH_RADIUS:
            break
        pending, radius = pending[distance[pending] > radius], 3 * radius
    return values, distance


def _nearest(donors: Floats, places: Floats) -> tuple[Floats, Integers]:
    """For each place, the length of the chord to the nearest of ``_donors`` and that donor's number."""
    if (pairs := len(donors) * len(places)) <= _QUICK_PAIRS:
        search = partial(_nearest_of_all, np.ascontiguousarray(donors.T))
        parts = np.array_split(places, 1 + pairs // _PAIRS_OF_PART)
        chords, numbers, doubts = zip(*results_of(search, parts), strict=True)
        if pairs <= _FEW_PAIRS or not any(doubts):
            return np.concatenate(chords), np.concatenate(numbers)
    return scipy.spatial.KDTree(donors[:, :3]).query(places)


@kernel
def _nearest_of_all(donors: Floats, places: Floats) -> tuple[Floats, Integers, bool]:
    """The same by comparing all pairs, and whether any place has equally near donors of other values."""
    chords, numbers, is_in_doubt = np.empty(len(places)), np.empty(len(places), np.int64), False
    squares, values = np.empty(donors.shape[1]), donors[3]
    for n in range(len(places)):
        x, y, z, least, number = places[n, 0], places[n, 1], places[n, 2], np.inf, 0
        for k in range(squares.size):
            squares[k] = (x - donors[0, k]) ** 2 + (y - donors[1, k]) ** 2 + (z - donors[2, k]) ** 2
        for k in range(squares.size):
            if squares[k] < least:
                least, number = squares[k], k
        for k in range(squares.size):
            is_in_doubt |= (squares[k] <= least * (1 + 1e-14)) & (values[k] != values[number])
        chords[n], numbers[n] = np.sqrt(least), number
    return chords, numbers, is_in_doubt


def _blocks_near(grid: Grid, lat: Floats, lon: Floats, radius: float) -> set[Window]:
    lattice, boxes = grid.lattice, grid.boxes
    size = min(_GROUP, _SIDE * lattice.dlat / 4)
    groups = np.unique(np.floor(lat / size) + 1j * np.floor(lon / size)) * size
    data = lattice.window(Box(boxes[:, 0].min(), boxes[:, 1].max(), 0.0, 0.0))
    spans = set()
    for group in groups:
        window = lattice.window(
            Box(group.real, group.real + size, group.imag, group.imag + size).grown(radius)
        )
        top, bottom = max(window.top, data.top), min(window.bottom, data.bottom)
        spans.add(Window(top // _SIDE, -(-bottom // _SIDE), window.left // _SIDE, -(-window.right // _SIDE)))
    corners = {
        (r, c) for span in spans for r in range(span.top, span.bottom) for c in range(span.left, span.right)
    }
    blocks = (Window(r * _SIDE, (r + 1) * _SIDE, c * _SIDE, (c + 1) * _SIDE) for r, c in corners)
    return {block for block in blocks if lattice.box(block).meets(boxes)}


def _donors(grid: Grid, block: Window, codes: Collection[int] | None) -> Floats:
    """Rows of position and value for the valid pixels that border a gap; no other can be the nearest."""
    values = grid.read(block)
    valid = ~np.isnan(values) if codes is None else np.isin(values, list(codes))
    around = np.pad(valid, 1)
    is_inner = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    rows, columns = np.nonzero(valid & ~is_inner)
    lat, lon = grid.lattice.centres(block)
    return np.column_stack([unit_vectors(lat[rows], lon[columns]), values[rows, columns]])
