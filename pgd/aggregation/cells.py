"""The model cell of each pixel, and the partial sums that pieces yield."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pgd.arrays import Floats, Integers
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.projection import Conformal, TiltedMercator, wrap_longitude
from pgd.sources.lattice import Window

Terms = tuple[Floats, Floats, Floats, Floats, Floats]  # scale, row_u, row_v, column_u, column_v


class Cells(NamedTuple):
    """Where the pixels of a piece fall."""

    window: Window  # the cells that it touches: rows are j, from the south, and columns i
    flat: Integers  # cell of each pixel, counted through that window; -1 outside the domain


class Partial(NamedTuple):
    """Sums of one piece, of shape (cells in ``window``, statistics)."""

    window: Window
    sums: Floats


def locate(domain: Domain, lat: Floats, lon: Floats, split: int = 1) -> Cells | None:
    """The cell that holds the centre of each pixel, or None if all lie outside.

    ``lat`` are the piece's rows and ``lon`` its columns. With ``split``, cells are cut into
    split × split, and the result counts these sub-cells.
    """
    if not is_separable(domain):
        u, v = ((index + 0.5) * split for index in domain.to_index(lat[:, None], lon[None, :]))
        window = _window_of(u, v, domain, split)
        inside = (u >= window.left) & (u < window.right) & (v >= window.top) & (v < window.bottom)
        flat = (np.floor(v) - window.top) * window.shape[1] + np.floor(u) - window.left
        return Cells(window, np.where(inside, flat, -1).astype(np.int32)) if window.size else None

    terms = separable_terms(domain, lat, lon, split)
    window = touched_cells(domain, terms, split)
    return Cells(window, _index(*terms, *window)) if window.size else None


def is_separable(domain: Domain) -> bool:
    """Whether the meridians are straight on the domain's map, as ``separable_terms`` needs."""
    return not isinstance(domain.projection, TiltedMercator)


def touched_cells(domain: Domain, terms: Terms, split: int = 1) -> Window:
    """The cells around the pixels that have these ``separable_terms``."""
    scale, row_u, row_v, column_u, column_v = terms
    ends = [0, -1]  # each column is a straight line on the map
    u, v = scale[ends, None] * column_u + row_u[ends, None], scale[ends, None] * column_v + row_v[ends, None]
    return _window_of(u, v, domain, split)


def area_weights(lat: Floats) -> Floats:
    """Relative area of the pixels of each row; none beyond a pole."""
    return np.maximum(np.cos(np.radians(lat)), 0.0)


def add_up(partials: Iterable[Partial], total: Floats) -> None:
    """Add partial sums to ``total``, of shape (ny, nx, statistics)."""
    for window, sums in partials:
        total[window.top : window.bottom, window.left : window.right] += sums.reshape(*window.shape, -1)


def separable_terms(domain: Domain, lat: Floats, lon: Floats, split: int = 1) -> Terms:
    """Terms of u = scale[row] · column_u[column] + row_u[row], and of v alike, counted in cells."""
    projection, lat = domain.projection, np.clip(lat, -90.0, 90.0)
    west, south = domain.map_xy(-0.5, -0.5)
    if isinstance(projection, Conformal) and projection.cone:
        sign = math.copysign(1.0, projection.cone)
        angle = sign * projection.convergence(0.0, lon)
        scale, row_x, row_y = projection.radius(lat), np.zeros(lat.size), np.zeros(lat.size)
        column_x, column_y = np.sin(angle), -sign * np.cos(angle)
    else:
        scale, (row_x, row_y) = np.ones(lat.size), projection.forward(lat, domain.centre_lon)
        x, y = projection.forward(0.0, wrap_longitude(lon, domain.centre_lon))
        origin = projection.forward(0.0, domain.centre_lon)
        column_x, column_y = x - origin[0], y - origin[1]
    per_x, per_y = split / domain.dx, split / domain.dy
    # A centre that lies on a cell's edge goes north and east, whatever the rounding.
    row_u, row_v = (row_x - west) * per_x + 1e-9, (row_y - south) * per_y + 1e-9
    return scale, row_u, row_v, column_x * per_x, column_y * per_y


def _window_of(u: Floats, v: Floats, domain: Domain, split: int) -> Window:
    limit, all_cells = 2.0**30, Window(0, domain.ny * split, 0, domain.nx * split)
    return Window.around(np.clip(v, -limit, limit), np.clip(u, -limit, limit)).overlap(all_cells)


@kernel
def _index(
    scale: Floats, row_u: Floats, row_v: Floats, column_u: Floats, column_v: Floats,
    top: int, bottom: int, left: int, right: int,
) -> Integers:  # fmt: skip
    index = np.empty((scale.size, column_u.size), np.int32)
    width = float(right - left)
    first = top * width + left
    for row in range(scale.size):
        line, factor, u0, v0 = index[row], scale[row], row_u[row], row_v[row]
        for column in range(column_u.size):
            u = np.floor(factor * column_u[column] + u0)
            v = np.floor(factor * column_v[column] + v0)
            inside = (u >= left) & (u < right) & (v >= top) & (v < bottom)
            line[column] = np.int32(v * width + u - first if inside else -1.0)
    return index
