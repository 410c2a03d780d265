"""Compiled interpolation between pixels, aware of voids. Positions are whole at pixel centres."""

import math

import numpy as np

from pgd.arrays import Floats, Singles
from pgd.compiled import kernel


@kernel
def _between(a: float, b: float, c: float, d: float, t: float, cubic: bool) -> float:
    """The value at t in [0, 1) from b to c: Catmull-Rom, linear beside a void, else the nearer one.

    It selects instead of branching, so that loops over it vectorise.
    """
    linear = b + t * (c - b)
    bend = 0.5 * t * (1 - t) * ((1 - t) * (2 * b - a - c) + t * (2 * c - b - d))
    curved = linear + (
        bend if cubic & (b != c) & (not math.isnan(bend)) else 0.0
    )  # seas and lakes stay level
    # A cliff must not dig a trench below sea level at its foot.
    value = 0.0 if (b >= 0) & (c >= 0) & (curved < 0) else curved
    return (b if t < 0.5 else c) if math.isnan(linear) else value


@kernel
def on_lattice(values: Singles, rows: Floats, columns: Floats, cubic: bool) -> Singles:
    """Values at every pair of rising row and column. ``values`` must reach 1 pixel before and 2 after."""
    left = np.floor(columns).astype(np.int64)
    along = columns - left
    first = math.floor(rows[0]) - 1
    # Along the rows first, while they are few; the second pass then runs over whole lines.
    lines = np.empty((math.floor(rows[-1]) + 3 - first, columns.size))
    for r in range(lines.shape[0]):
        v, line = values[first + r], lines[r]
        for k in range(columns.size):
            at = left[k]
            line[k] = _between(
                np.float64(v[at - 1]),
                np.float64(v[at]),
                np.float64(v[at + 1]),
                np.float64(v[at + 2]),
                along[k],
                cubic,
            )
    out = np.empty((rows.size, columns.size), np.float32)
    for r in range(rows.size):
        top, down = math.floor(rows[r]) - first, rows[r] % 1
        a, b, c, d, target = lines[top - 1], lines[top], lines[top + 1], lines[top + 2], out[r]
        for k in range(columns.size):
            target[k] = _between(a[k], b[k], c[k], d[k], down, cubic)
    return out


@kernel
def at_points(values: Singles, rows: Floats, columns: Floats, nearest: bool) -> Singles:
    """Cubic or nearest values at scattered points; NaN where the stencil leaves ``values``."""
    out = np.full(rows.size, np.nan, np.float32)
    line = np.empty(4)
    for n in range(rows.size):
        if not (1 <= rows[n] < values.shape[0] - 2 and 1 <= columns[n] < values.shape[1] - 2):
            continue
        if nearest:
            out[n] = values[int(rows[n] + 0.5), int(columns[n] + 0.5)]
            continue
        top, left = int(rows[n]), int(columns[n])
        for k in range(4):
            v = values[top - 1 + k, left - 1 :]
            line[k] = _between(
                np.float64(v[0]),
                np.float64(v[1]),
                np.float64(v[2]),
                np.float64(v[3]),
                columns[n] - left,
                True,
            )
        out[n] = _between(line[0], line[1], line[2], line[3], rows[n] - top, True)
    return out


@kernel
def bilinear(values: Singles, rows: Floats, columns: Floats) -> Floats:
    """The bilinear mean of those of the four surrounding pixels that have a value."""
    out = np.full(rows.size, np.nan)
    for n in range(rows.size):
        if not (0 <= rows[n] < values.shape[0] - 1 and 0 <= columns[n] < values.shape[1] - 1):
            continue
        top, left = np.uint32(rows[n]), np.uint32(columns[n])
        bottom, right = np.uint32(top + 1), np.uint32(left + 1)
        down, along = rows[n] - top, columns[n] - left
        a, b = np.float64(values[top, left]), np.float64(values[top, right])
        c, d = np.float64(values[bottom, left]), np.float64(values[bottom, right])
        upper = a + along * (b - a)
        out[n] = upper + down * (c + along * (d - c) - upper)
        if not math.isnan(out[n]):
            continue
        total = weight = 0.0
        shares = (1 - down) * (1 - along), (1 - down) * along, down * (1 - along), down * along
        for value, share in zip((a, b, c, d), shares):  # noqa: B905 (numba has no strict)
            if not math.isnan(value):
                total += share * value
                weight += share
        if weight > 1e-6:
            out[n] = total / weight
    return out


@kernel
def bilinear_at_places(values: Singles, layout: Floats, lat: Floats, lon: Floats, out: Floats) -> None:
    """``bilinear`` at rows of places, for a window of a lattice.

    ``layout`` holds the lattice's north, west, dlat and dlon, and the window's top and left.
    """
    north, west, dlat, dlon, top, left = layout
    rows, columns = np.empty(lat.shape[1]), np.empty(lat.shape[1])
    for line in range(lat.shape[0]):
        for n in range(rows.size):
            rows[n] = (north - lat[line, n]) / dlat - 0.5 - top
            columns[n] = (lon[line, n] - west) / dlon - 0.5 - left
        found = bilinear(values, rows, columns)
        for n in range(rows.size):
            out[line, n] = found[n]
