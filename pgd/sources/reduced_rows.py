"""Reduced grids, such as ECMWF's Gaussian ones, whose rows hold fewer points towards the poles."""

from dataclasses import dataclass

import numpy as np

from pgd.arrays import Floats, Integers, Singles
from pgd.sources.lattice import Window


@dataclass(frozen=True, eq=False)
class ReducedRows:
    """The points of each row, north first, and the regular columns onto which they are spread.

    A row's values are stored from column 0 and padded with NaN. Longitudes are in degrees east.
    """

    counts: Integers  # points in each row
    firsts: Floats  # longitude of each row's first point
    steps: Floats  # between the points of each row
    columns: Floats  # longitudes of the regular columns

    @property
    def longest(self) -> int:
        """The number of points in the longest row."""
        return int(self.counts.max())

    def longitudes(self, rows: Integers, points: Integers) -> Floats:
        """The longitudes of stored points."""
        return self.firsts[rows] + points * self.steps[rows]

    def spread(self, values: Singles, window: Window, nearest: bool) -> Singles:
        """The regular columns of ``window`` from its whole rows: linear, or the nearest beside a gap."""
        rows = slice(window.top, window.bottom)
        counts, steps = self.counts[rows, None], self.steps[rows, None]
        position = (self.columns[window.left : window.right] - self.firsts[rows, None]) / steps
        is_closed = np.abs(counts * steps - 360) < steps / 2
        last = np.maximum(counts - 1, 0)
        west, east = (
            np.take_along_axis(values, np.where(is_closed, k % (last + 1), np.clip(k, 0, last)), axis=1)
            for k in (np.floor(position).astype(int), np.floor(position).astype(int) + 1)
        )
        along = position % 1
        nearer, linear = np.where(along < 0.5, west, east), west + along * (east - west)
        return np.where(nearest | np.isnan(linear), nearer, linear).astype(np.float32)
