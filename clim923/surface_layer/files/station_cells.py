"""The grid cells in which stations lie."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from clim923.formats.field_grid import Grid
from clim923.surface_layer.files.state_records import Records
from pgd.arrays import Booleans, Floats, Integers
from pgd.constants import EARTH_RADIUS
from pgd.errors import InputError


def positions(records: Records) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Latitudes and longitudes in degrees, if there are any."""
    if not (records.find("lat") and records.find("lon")):
        return None
    lat, lon = xr.broadcast(records.numbers("lat"), records.numbers("lon"))
    for name, values, limit in (("lat", lat, 90), ("lon", lon, 360)):
        if (wrong := np.abs(values.values) > limit).any():
            index = np.unravel_index(wrong.argmax(), wrong.shape)
            raise InputError(
                f"{records.place(name, dict(zip(values.dims, map(int, index), strict=True)))}: "
                f"{values.values[index]:g} is beyond ±{limit}°. Give degrees, and check that lat and lon "
                "are not swapped."
            )
    return lat, lon


def directions(lat: Floats, lon: Floats) -> Floats:
    """Unit vectors from the Earth's centre."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def fractional_indices(grid: Grid, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """The column i and the row j of places, with fractions; NaN where a place is NaN."""
    known = np.isfinite(lat) & np.isfinite(lon)
    lat, lon = np.where(known, lat, 0.0), np.where(known, lon, 0.0)
    if grid.domain is not None:
        with np.errstate(all="ignore"):
            i, j = grid.domain.to_index(lat, lon)
    else:
        assert grid.directions is not None
        nearest = KDTree(grid.directions.reshape(-1, 3)).query(directions(lat, lon))[1]
        row, column = np.divmod(nearest, grid.shape[1])
        j, i = _fractional(grid.directions, row, column, directions(lat, lon))
    return np.where(known, i, np.nan), np.where(known, j, np.nan)


def cells_of(grid: Grid, lat: Floats, lon: Floats) -> tuple[Integers, Integers, Booleans]:
    """Row and column of each place's cell, and whether it is inside the grid; if not, both are 0."""
    i, j = (np.floor(index + 0.5) for index in fractional_indices(grid, lat, lon))
    inside = (i >= 0) & (i < grid.shape[1]) & (j >= 0) & (j < grid.shape[0])
    return np.where(inside, j, 0).astype(int), np.where(inside, i, 0).astype(int), inside


def nearest_land(grid: Grid, land: Booleans, lat: Floats, lon: Floats) -> tuple[Integers, Integers, Floats]:
    """Row and column of the land cell nearest to each place on water, and the distance (m) to its centre.

    The distance is infinite if the grid has no coast.
    """
    around = np.pad(land, 1, constant_values=True)
    inland = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    j, i = np.nonzero(land & ~inland)  # the land nearest to a place on water always borders on water
    if not j.size:
        return np.zeros(len(lat), int), np.zeros(len(lat), int), np.full(len(lat), np.inf)
    chords, nearest = KDTree(directions(*grid.to_lat_lon(i, j))).query(directions(lat, lon))
    return j[nearest], i[nearest], EARTH_RADIUS * chords


def _fractional(points: Floats, j: Integers, i: Integers, places: Floats) -> tuple[Floats, Floats]:
    """Fractional indices of places, from their nearest points. A place beyond the edge falls outside."""
    offset, shifts = places - points[j, i], []
    for axis in (0, 1):
        step = np.gradient(points, axis=axis)[j, i]
        shifts.append((offset * step).sum(-1) / (step * step).sum(-1))
    far = np.linalg.norm(offset, axis=-1) > 10 * np.linalg.norm(step, axis=-1)
    return np.where(far, -1.0, j + shifts[0]), i + shifts[1]
