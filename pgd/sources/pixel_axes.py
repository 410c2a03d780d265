"""From the coordinates of a file's rows and columns to the place of its cells."""

from typing import Any

import numpy as np
from affine import Affine

from pgd.arrays import Floats
from pgd.errors import InputError

_UNEVEN = 0.05  # of a pixel: the rounding of stored coordinates stays below it


def place_on_axes(y: Floats, x: Floats, crs: str | None, origin: str) -> dict[str, Any]:
    """The fields of a ``Plane`` that say where it lies, from the cells' centres in the file's order."""
    if min(y.size, x.size) < 2 or not (np.isfinite(y).all() and np.isfinite(x).all()):
        raise InputError(f"Each axis of {origin} needs two or more finite coordinates. Give a wider cut.")
    if crs is None:
        x = np.unwrap(x, period=360.0)
    flips = (bool(y[0] < y[-1]), bool(x[0] > x[-1]))
    y, x = y[:: -1 if flips[0] else 1], x[:: -1 if flips[1] else 1]
    if (np.diff(y) >= 0).any() or (np.diff(x) <= 0).any():
        raise InputError(f"The coordinates of {origin} are not in order. Sort the file along both axes.")
    (north, dy, stray_y), (west, dx, stray_x) = _even_axis(y), _even_axis(x)
    return {
        "crs": crs,
        "transform": Affine(dx, 0, west - dx / 2, 0, dy, north - dy / 2),
        "shape": (y.size, x.size),
        "flips": flips,
        "uneven_axes": None if max(stray_y, stray_x) < _UNEVEN else (y, x),
    }


def _even_axis(axis: Floats) -> tuple[float, float, float]:
    """Start and step of an even axis, and by how many steps the true one strays from it."""
    index = np.arange(axis.size)
    start, step = axis[0], (axis[-1] - axis[0]) / (axis.size - 1)
    stray = np.abs((axis - start) / step - index).max()
    if 1e-3 < stray < _UNEVEN:  # Gaussian latitudes are even except at their ends
        inner = slice(axis.size // 10, axis.size - axis.size // 10)
        step, start = np.polyfit(index[inner], axis[inner], 1)
    return start, step, stray
