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
_CELLS_AT_ONCE = 256
_UNREACHED = -1.0
_WIDTHS = 3  # most cells cover 1, 3 or 5 degrees; each width has its own array, which is widened only once
# The whole degree b lies between the edges b and b + 1, each given by its parts towards east and north.
_EDGES = np.stack([part(np.radians(np.arange(361) - 0.5)) for part in (np.sin, np.cos)], axis=-1)


class Horizon(NamedTuple):
    """Sines of the horizon's elevation over the degrees of each sector, of shape (sectors, ny, nx)."""

    least: Floats
    largest: Floats
    mean: Floats


def horizon(height: Floats, domain: Domain, radius: float, sectors: int, threads: int = 1) -> Horizon:
    """The horizon that the cells within ``radius`` metres (XHALORADIUS) form. Sector 1 faces north."""
    side_x, side_y = cell_sides(domain)
    reach = np.floor(radius / ((side_x + side_y) / 2) + 0.5)  # in cells
    lat, lon = np.radians(domain.lat_lon)
    places = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    sector_of = (2 * sectors * np.arange(360) + 360) // 720 % sectors
    height, out = np.ascontiguousarray(height), np.zeros((3, sectors, *domain.shape))
    di, dj = _offsets(int(reach.max()), domain)

    def scan_rows(first: int) -> None:
        for j in range(first, min(first + _ROWS_PER_TASK, domain.ny)):
            shape = side_y[j, 0] / side_x[j, 0]  # the same along a row, on every kind of grid
            for left in range(0, domain.nx, _CELLS_AT_ONCE):
                cells = slice(left, left + _CELLS_AT_ONCE)
                rises = np.full((_WIDTHS, 360, reach[j, cells].size), _UNREACHED)
                _raise_horizons(j, left, height, places, reach[j, cells] ** 2, di, dj, shape, _EDGES, rises)
                out[:, :, j, cells] = _by_sector(_widened(rises), side_x[j, cells], sector_of, sectors)

    starts = range(0, domain.ny, _ROWS_PER_TASK)
    with ThreadPoolExecutor(threads) as pool:
        list(track(pool.map(scan_rows, starts), "Horizon", len(starts)))
    return Horizon(*out)


def _offsets(reach: int, domain: Domain) -> tuple[Integers, Integers]:
    """The offsets of the other cells within the reach, by direction, which keeps few degrees in the cache."""
    most_i, most_j = min(reach, domain.nx - 1), min(reach, domain.ny - 1)
    j, i = np.mgrid[-most_j : most_j + 1, -most_i : most_i + 1]
    within = (i**2 + j**2 < reach**2) & ((i != 0) | (j != 0))
    order = np.argsort(np.arctan2(i[within], j[within]), kind="stable")
    return i[within][order], j[within][order]


@kernel
def _raise_horizons(
    j: int, left: int, height: Floats, places: Floats, limits: Floats,
    di: Integers, dj: Integers, shape: float, edges: Floats, rises: Floats,
) -> None:  # fmt: skip
    """The largest rise per side along x towards each degree, for the cells of row j from ``left`` on.

    ``rises[w]`` is still to be widened by w degrees to each side.

    Along a row, the bearing of the cell at one offset turns slowly and one way. So it stays the same whole
    degree over long runs of cells, whose ends are found by bisection and which are then treated as vectors.
    """
    ny, nx = height.shape
    for k in range(di.size):
        start, stop = max(left, -di[k]), min(left + limits.size, nx - di[k])
        if not 0 <= j + dj[k] < ny:
            continue
        distance, square = math.sqrt(di[k] ** 2 + (dj[k] * shape) ** 2), float(di[k] ** 2 + dj[k] ** 2)
        half_width = min(int(180 * (1 + shape) / 2 / (np.pi * distance) + 0.5) // 2, 180)
        width = min(half_width, rises.shape[0] - 1)
        while start < stop:
            east, north = _towards(places, j, start, dj[k], di[k])
            bearing = math.floor(math.degrees(math.atan2(east, north)) + 0.5) % 360
            last, beyond, probe = start, stop, stop - 1
            while beyond - last > 1:
                east, north = _towards(places, j, probe, dj[k], di[k])
                is_after = east * edges[bearing, 1] >= north * edges[bearing, 0]
                if is_after and east * edges[bearing + 1, 1] < north * edges[bearing + 1, 0]:
                    last = probe
                else:
                    beyond = probe
                probe = (last + beyond) // 2
            # Unsigned indices spare the test for negative ones, without which the loops cannot be vectorised.
            own, other, column = np.uint64(start), np.uint64(start + di[k]), np.uint64(start - left)
            row, closeness, count = j + dj[k], 1 / distance, np.uint64(beyond - start)
            for unwrapped in range(bearing - half_width + width, bearing + half_width - width + 1):
                degree = np.uint64(unwrapped % 360)
                for n in range(count):
                    rise = (height[row, other + n] - height[j, own + n]) * closeness
                    rise = (rise if rise > 0.0 else 0.0) if square < limits[column + n] else _UNREACHED
                    before = rises[width, degree, column + n]
                    rises[width, degree, column + n] = rise if rise > before else before
            start = beyond


def _widened(rises: Floats) -> Floats:
    """The rise towards each degree, from those that are kept by width."""
    for width in range(len(rises) - 1, 0, -1):
        wide, narrow = rises[width], rises[width - 1]
        for shift in (-1, 0, 1):
            np.maximum(narrow[shift:], wide[: -shift or None], out=narrow[shift:])
            np.maximum(narrow[:shift], wide[-shift or 360 :], out=narrow[:shift])
    return rises[0]


@kernel
def _towards(places: Floats, j: int, i: int, dj: int, di: int) -> tuple[float, float]:
    """The great circle from one cell to another, as its parts towards east and north in some unit."""
    x, y, z = places[j, i, 0], places[j, i, 1], places[j, i, 2]
    to_x, to_y, to_z = places[j + dj, i + di, 0], places[j + dj, i + di, 1], places[j + dj, i + di, 2]
    return x * to_y - y * to_x, (x * x + y * y) * to_z - z * (x * to_x + y * to_y)


@kernel
def _by_sector(rises: Floats, side: Floats, sector_of: Integers, sectors: int) -> Floats:
    """The least, largest and mean sine over the degrees of each sector that were reached, else 0."""
    out, reached = np.zeros((3, sectors, side.size)), np.zeros((sectors, side.size))
    for degree in range(360):
        k = sector_of[degree]
        for i in range(side.size):
            rise = rises[degree, i]
            if rise > _UNREACHED:
                sine = rise / math.sqrt(side[i] ** 2 + rise**2)
                if reached[k, i] == 0 or sine < out[0, k, i]:
                    out[0, k, i] = sine
                out[1, k, i] = max(out[1, k, i], sine)
                out[2, k, i] += sine
                reached[k, i] += 1
    for k in range(sectors):
        for i in range(side.size):
            out[2, k, i] /= max(reached[k, i], 1)
    return out
