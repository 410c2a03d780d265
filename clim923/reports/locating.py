"""From latitude and longitude to the cells of a field: one place, or the window round a box."""

import numpy as np
from numpy.typing import ArrayLike

from clim923.formats.field_grid import Grid
from pgd.arrays import Floats
from pgd.box import Box
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.projection import unit_vectors

_SEEDS = 64  # cells a side from which the search starts
_REFINEMENTS = 4
_MISS = 0.01  # of a cell; a place still further from its indices is not on the map


def indices_of(grid: Grid, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """Fractional indices (i, j) of places. They may lie beyond the grid, or be NaN far from it."""
    if grid.domain is not None:
        with np.errstate(all="ignore"):
            return grid.domain.to_index(lat, lon)
    places = unit_vectors(np.atleast_1d(lat), np.atleast_1d(lon))
    known = np.isfinite(places[:, 0])
    indices = np.full((2, len(places)), np.nan)
    indices[:, known] = _searched(grid, places[known])
    return indices[0].reshape(np.shape(lat)), indices[1].reshape(np.shape(lat))


def _searched(grid: Grid, places: Floats) -> Floats:
    """For a grid known only by its coordinates: from a cell nearby, along the grid's own axes."""
    from scipy.spatial import KDTree

    def at(indices: Floats) -> Floats:
        return unit_vectors(*grid.to_lat_lon(*indices))

    axes = (np.linspace(0, size - 1, _SEEDS) for size in grid.shape[::-1])
    seeds = np.reshape(np.meshgrid(*axes), (2, -1))
    indices = seeds[:, KDTree(at(seeds)).query(places)[1]]
    sides = np.stack([at(indices + step) - at(indices - step) for step in np.eye(2)[..., None] / 2], axis=-1)
    inverse = np.linalg.pinv(sides)
    for _ in range(_REFINEMENTS):
        correction = np.einsum("nij,nj->in", inverse, places - at(indices))
        indices = indices + correction
    missed = np.linalg.norm(places - at(indices), axis=1) > _MISS * np.linalg.norm(sides[..., 0], axis=1)
    return np.where(missed, np.nan, indices)


def window_round(grid: Grid, box: Box, source: str) -> tuple[slice, slice]:
    """The rows and columns that hold the part of the box that lies on the grid, at least two of each."""
    ny, nx = grid.shape
    i, j = (axis.ravel() for axis in np.meshgrid(np.linspace(0, nx - 1, 201), np.linspace(0, ny - 1, 201)))
    inside = box.contains(*grid.to_lat_lon(i, j))
    rim_i, rim_j = indices_of(grid, *box.rim())
    on_grid = (np.abs(rim_i - (nx - 1) / 2) <= nx / 2) & (np.abs(rim_j - (ny - 1) / 2) <= ny / 2)
    i, j = np.r_[i[inside], rim_i[on_grid]], np.r_[j[inside], rim_j[on_grid]]
    if not i.size:
        raise InputError(
            f"The box {box} lies outside {source} ({grid}). Give south, west, north and east of a part of it."
        )
    return _span(j, ny), _span(i, nx)


def _span(indices: Floats, size: int) -> slice:
    first = int(np.clip(np.rint(indices.min()), 0, size - 2))
    return slice(first, int(np.clip(np.rint(indices.max()) + 1, first + 2, size)))


def part_of(domain: Domain, rows: slice, columns: slice) -> Domain:
    """The domain of these rows and columns, which may reach beyond the given one. It has no zones."""
    nx, ny = columns.stop - columns.start, rows.stop - rows.start
    lat, lon = domain.to_lat_lon(columns.start + (nx - 1) / 2, rows.start + (ny - 1) / 2)
    return Domain(domain.projection, float(lat), float(lon), nx, ny, domain.dx, domain.dy)


def grid_of_window(grid: Grid, rows: slice, columns: slice) -> Grid:
    """The grid of a field that is cut to these rows and columns."""
    shape = rows.stop - rows.start, columns.stop - columns.start
    if grid.domain is not None:
        return Grid(shape, part_of(grid.domain, rows, columns))
    assert grid.directions is not None
    return Grid(shape, directions=grid.directions[rows, columns])
