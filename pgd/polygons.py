"""Which places lie in polygons whose edges are straight in longitude and latitude, as in GeoJSON."""

from collections.abc import Sequence

import numpy as np

from pgd.arrays import Booleans, Floats

# The outer ring and then any holes, each as rows of (longitude, latitude).
Polygon = list[Floats]


def in_polygons(polygons: Sequence[Polygon], lat: Floats, lon: Floats) -> Booleans:
    """Where a place lies in any of the polygons, and in none of that polygon's holes."""
    order = np.argsort(lat, axis=None, kind="stable")
    rising_lat, its_lon = lat.take(order), lon.take(order)
    inside = np.zeros(order.size, dtype=bool)
    for outer, *holes in polygons:
        band = slice(*np.searchsorted(rising_lat, [outer[:, 1].min(), outer[:, 1].max()]))
        found = _in_ring(outer, rising_lat[band], its_lon[band])
        for hole in holes:
            found &= ~_in_ring(hole, rising_lat[band], its_lon[band])
        inside[order[band]] |= found
    return inside.reshape(lat.shape)


def _in_ring(ring: Floats, rising_lat: Floats, lon: Floats) -> Booleans:
    """A place is inside if an odd number of edges lies east of it."""
    x, y = np.r_[ring, ring[:1]].T
    # A ring should be cut at 180°, but people also draw straight across it. An edge of 360° is a whole band.
    steps = np.diff(x)
    turns = np.where((np.abs(steps) > 180) & (np.abs(steps) < 360), np.sign(steps), 0)
    if turns.sum() == 0:
        x = x - 360 * np.r_[0, np.cumsum(turns)]
    lon = x.min() + (lon - x.min()) % 360
    rows = np.searchsorted(rising_lat, y)
    inside = np.zeros(lon.size, dtype=bool)
    for k in np.flatnonzero(np.diff(rows)):
        beside = slice(*sorted(rows[k : k + 2]))
        slope = (x[k + 1] - x[k]) / (y[k + 1] - y[k])
        inside[beside] ^= lon[beside] < x[k] + (rising_lat[beside] - y[k]) * slope
    return inside
