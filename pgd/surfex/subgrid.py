"""Slopes, frontal areas and obstacle heights of each cell, from the heights of its sub-cells.

A *link* joins a sub-cell that has a height to the next such one along x or y, at most a cell away,
and may end in the neighbouring cell.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Booleans, Floats
from pgd.cell_sides import cell_sides
from pgd.compiled import kernel
from pgd.domain import Domain

EMPTY = -np.inf  # the height of a sub-cell without pixels
Tops = NDArray[np.floating]  # (ny · n, nx · n): the highest pixel of each sub-cell

# xx, yy and xy are the mean products of the slopes, over the ``paired`` sub-cells that have both.
_NAMES = ("AOSIP", "AOSIM", "HO2IP", "HO2IM", "AOSJP", "AOSJM", "HO2JP", "HO2JM", "xx", "yy", "xy", "paired")
_ROWS_PER_TASK = 32


def link_statistics(
    tops: Tops, mean_height: Floats, wanted: Booleans, domain: Domain, threads: int = 1
) -> dict[str, Floats]:
    """The AOS and HO2 fields and the slope tensor of the wanted cells; NaN where there is no link."""
    side_x, side_y = cell_sides(domain)
    sides = np.stack([side_x, side_y])
    resolved = np.stack([_resolved_slope(mean_height, side_x), _resolved_slope(mean_height.T, side_y.T).T])
    out = np.full((len(_NAMES), *domain.shape), np.nan)
    flat, n = np.ascontiguousarray(tops).reshape(-1), tops.shape[0] // domain.ny

    def rows(first: int) -> None:
        _cells(flat, n, sides, resolved, wanted, first, min(first + _ROWS_PER_TASK, domain.ny), out)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(rows, range(0, domain.ny, _ROWS_PER_TASK)))
    return dict(zip(_NAMES, out, strict=True))


def silhouette(tops: Tops, domain: Domain) -> Floats:
    """Mean height of each cell's skylines along x and y; NaN for a cell without pixels."""
    out = np.empty(domain.shape)
    _skylines(tops, tops.shape[0] // domain.ny, out)
    return out


def _resolved_slope(height: Floats, side: Floats) -> Floats:
    """Centred slope along the last axis, and 0 at both ends."""
    one_sided = 0.5 * np.diff(height) / (0.5 * (side[:, 1:] + side[:, :-1]))
    slope = np.zeros(height.shape)
    slope[:, 1:-1] = one_sided[:, 1:] + one_sided[:, :-1]
    return slope


@kernel
def _skylines(tops: Tops, n: int, out: Floats) -> None:
    columns = np.empty(n, tops.dtype)
    for j in range(out.shape[0]):
        for i in range(out.shape[1]):
            for p in range(n):
                columns[p] = EMPTY
            row_sum, row_count, column_sum, column_count = 0.0, 0, 0.0, 0
            for r in range(n):
                top = tops[j * n + r, i * n]
                for p in range(n):
                    height = tops[j * n + r, i * n + p]
                    top, columns[p] = max(top, height), max(columns[p], height)
                if top > EMPTY:
                    row_sum, row_count = row_sum + top, row_count + 1
            for p in range(n):
                if columns[p] > EMPTY:
                    column_sum, column_count = column_sum + columns[p], column_count + 1
            out[j, i] = 0.5 * (row_sum / row_count + column_sum / column_count)


@kernel
def _cells(
    tops: Tops, n: int, sides: Floats, resolved: Floats, wanted: Booleans, first: int, last: int, out: Floats
) -> None:
    ny, nx = wanted.shape
    slopes, results = np.empty((2, n, n)), np.empty(4)
    for j in range(first, last):
        for i in range(nx):
            if not wanted[j, i]:
                continue
            corner = (j * nx * n + i) * n
            for axis in range(2):
                along, across, index, size = (1, nx * n, i, nx) if axis == 0 else (nx * n, 1, j, ny)
                begin, end = -n if index > 0 else 0, 2 * n if index < size - 1 else n
                step, trend = sides[axis, j, i] / n, resolved[axis, j, i]
                _links(tops, corner, along, across, begin, end, step, trend, slopes[axis], results)
                for k in range(4):
                    out[4 * axis + k, j, i] = results[k]
            xx, yy, xy, paired = 0.0, 0.0, 0.0, 0
            for r in range(n):
                for p in range(n):
                    x, y = slopes[0, r, p], slopes[1, p, r]
                    if not np.isnan(x + y):
                        xx, yy, xy, paired = xx + x * x, yy + y * y, xy + x * y, paired + 1
            out[8, j, i], out[9, j, i], out[10, j, i] = xx / paired, yy / paired, xy / paired
            out[11, j, i] = paired


@kernel
def _links(
    tops: Tops,
    corner: int,
    along: int,
    across: int,
    begin: int,
    end: int,
    step: float,
    trend: float,
    slopes: Floats,
    results: Floats,
) -> None:
    """One cell in one direction: its sub-cells' slopes, then A/S up and down and h/2 up and down.

    Sub-cell p of line r is ``tops[corner + r · across + p · along]``, and exists for begin ≤ p < end.
    """
    n = slopes.shape[0]
    area_up, area_down, all_up, all_down, ups, downs, lines = 0.0, 0.0, 0.0, 0.0, 0, 0, 0
    per_step, trend_rise = 1 / step, trend * step
    for r in range(n):
        line = corner + r * across
        for p in range(n):
            slopes[r, p] = np.nan
        start = 0
        while start < n and tops[line + start * along] == EMPTY:
            start += 1
        if start == n:
            continue
        p, behind, up, down = start, np.float64(tops[line + start * along]), 0.0, 0.0
        for q in range(start + 1, end):
            if p >= n or q - p > n:
                break
            ahead = np.float64(tops[line + q * along])
            if ahead == EMPTY:
                continue
            if q - p == 1:  # the usual case, without a division
                slopes[r, p] = (ahead - behind) * per_step
            else:
                for k in range(p, min(q, n)):
                    slopes[r, k] = (ahead - behind) / ((q - p) * step)
            rise = ahead - behind - trend_rise * (q - p)
            up, down = up + max(rise, 0.0), down + max(-rise, 0.0)
            ups, downs = ups + int(rise > 0), downs + int(rise < 0)
            p, behind = q, ahead
        if p == start:
            continue
        per_length = per_step / (p - start)
        area_up, area_down, lines = area_up + up * per_length, area_down + down * per_length, lines + 1
        all_up, all_down = all_up + up, all_down + down
        if start > 0:  # leading empty sub-cells, and the first full one, take the slope from behind
            for o in range(-1, max(begin, start - n) - 1, -1):
                behind = np.float64(tops[line + o * along])
                if behind > EMPTY:
                    for k in range(start + 1):
                        slopes[r, k] = (tops[line + start * along] - behind) / ((start - o) * step)
                    break
    results[0], results[1] = area_up / lines, area_down / lines
    results[2] = all_up / (2 * max(ups, 1)) if lines else np.nan
    results[3] = all_down / (2 * max(downs, 1)) if lines else np.nan
