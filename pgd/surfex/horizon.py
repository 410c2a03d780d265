"""How high the surrounding cells stand above each cell's horizontal, by sector of the compass."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from pgd.arrays import Floats, Integers
from pgd.cell_sides import cell_sides
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.progress import track

_ROWS_PER_TASK = 8
_UNREACHED = -1.0


class Horizon(NamedTuple):
    """Sines of the horizon's elevation over the degrees of each sector, of shape (sectors, ny, nx)."""

    least: Floats
    largest: Floats
    mean: Floats


def horizon(height: Floats, domain: Domain, radius: float, sectors: int, threads: int = 1) -> Horizon:
    """The horizon that the cells within ``radius`` metres (XHALORADIUS) form. Sector 1 faces north."""
    side_x, side_y = cell_sides(domain)
    reach = np.floor(radius / ((side_x + side_y) / 2) + 0.5).astype(np.int64)
    lat, lon = np.radians(domain.lat_lon)
    places = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    sector_of = (2 * sectors * np.arange(360) + 360) // 720 % sectors
    edges = np.radians(np.arange(361) - 0.5)  # whole degree b lies between edges b and b + 1
    edge_vectors = np.stack([np.sin(edges), np.cos(edges)], axis=-1)
    height, out = np.ascontiguousarray(height), np.zeros((3, sectors, *domain.shape))
    all_i, all_j = _offsets(int(reach.max()), domain)

    def scan_rows(first: int) -> None:
        for j in range(first, min(first + _ROWS_PER_TASK, domain.ny)):
            inside = (all_j >= -j) & (all_j < domain.ny - j)
            di, dj = all_i[inside], all_j[inside]
            shape = side_y[j, 0] / side_x[j, 0]  # the same along a row, on every kind of grid
            distance = np.hypot(di, dj * shape)  # in units of the side along x
            half_width = np.floor(180 * (1 + shape) / 2 / (np.pi * distance) + 0.5).astype(np.int64) // 2
            neighbours = (di, dj, 1 / distance, np.minimum(half_width, 180))
            _scan_row(j, height, places, side_x[j], reach[j], *neighbours, edge_vectors, sector_of, out)

    starts = range(0, domain.ny, _ROWS_PER_TASK)
    with ThreadPoolExecutor(threads) as pool:
        list(track(pool.map(scan_rows, starts), "Horizon", len(starts)))
    return Horizon(*out)


def _offsets(reach: int, domain: Domain) -> tuple[Integers, Integers]:
    """The offsets within the reach. The eight adjacent cells come first, and the rest row by row."""
    most_i, most_j = min(reach, domain.nx - 1), min(reach, domain.ny - 1)
    j, i = np.mgrid[-most_j : most_j + 1, -most_i : most_i + 1]
    within = (i**2 + j**2 < reach**2) & ((i != 0) | (j != 0))
    i, j = i[within], j[within]
    order = np.argsort(i**2 + j**2 > 2, kind="stable")
    return i[order], j[order]


@kernel
def _scan_row(
    j: int, height: Floats, places: Floats, side_x: Floats, reach: Integers,
    di: Integers, dj: Integers, closeness: Floats, half_width: Integers,
    edges: Floats, sector_of: Integers, out: Floats,
) -> None:  # fmt: skip
    """Two shortcuts leave the result unchanged.

    The adjacent cells usually reach all 360 degrees, and a cell below the lowest of these cannot matter.
    And a bearing hardly differs from that at the same offset from the cell before, so that it is found by
    comparing with the edges of a few degrees, without an arc tangent.
    """
    nx = height.shape[1]
    rises, bearings, reached = np.empty(360), np.zeros(di.size, np.int64), np.empty(out.shape[1])
    for i in range(nx):
        x, y, z = places[j, i, 0], places[j, i, 1], places[j, i, 2]
        own, limit, lowest = height[j, i], reach[i] ** 2, _UNREACHED
        for degree in range(360):
            rises[degree] = _UNREACHED
        for k in range(di.size):
            if k == 8:
                lowest = np.inf
                for degree in range(360):
                    lowest = min(lowest, rises[degree])
            if i + di[k] < 0 or i + di[k] >= nx or di[k] ** 2 + dj[k] ** 2 >= limit:
                continue
            row, column = np.uint64(j + dj[k]), np.uint64(i + di[k])
            rise = max((height[row, column] - own) * closeness[k], 0.0)
            if rise <= lowest:
                continue
            other_x, other_y, other_z = places[row, column, 0], places[row, column, 1], places[row, column, 2]
            east = x * other_y - y * other_x  # both components lack the factor 1 / cos(latitude)
            north = (x * x + y * y) * other_z - z * (x * other_x + y * other_y)
            b = np.uint64(bearings[k])
            after = b + np.uint64(1)
            if east * edges[b, 1] < north * edges[b, 0] or east * edges[after, 1] >= north * edges[after, 0]:
                bearings[k] = math.floor(math.degrees(math.atan2(east, north)) + 0.5) % 360
            for degree in range(bearings[k] - half_width[k], bearings[k] + half_width[k] + 1):
                wrapped = degree - 360 if degree >= 360 else degree  # a negative index wraps by itself
                rises[wrapped] = max(rises[wrapped], rise)
        for sector in range(reached.size):
            reached[sector] = 0
        for degree in range(360):
            if rises[degree] > _UNREACHED:
                sector, sine = (
                    sector_of[degree],
                    rises[degree] / math.sqrt(side_x[i] ** 2 + rises[degree] ** 2),
                )
                out[0, sector, j, i] = min(out[0, sector, j, i], sine) if reached[sector] else sine
                out[1, sector, j, i] = max(out[1, sector, j, i], sine)
                out[2, sector, j, i] += sine
                reached[sector] += 1
        for sector in range(reached.size):
            out[2, sector, j, i] /= max(reached[sector], 1)
