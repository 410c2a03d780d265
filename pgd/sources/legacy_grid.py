"""The regular grid that all legacy files of one e923 step share."""

from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Floats, Integers

MISSING = -9999.0
MISSING_BELOW = -9998.0  # a value at or below it is missing


@dataclass(frozen=True)
class LegacyGrid:
    """NDATX × NDATY cells within outer edges, in degrees. Arrays on it have row 0 in the south."""

    columns: int
    rows: int
    west: float = 0.0
    south: float = -90.0
    east: float = 360.0
    north: float = 90.0

    @property
    def is_global(self) -> bool:
        return (self.west, self.south, self.east, self.north) == (0, -90, 360, 90)

    @property
    def dlon(self) -> float:
        return (self.east - self.west) / self.columns

    @property
    def dlat(self) -> float:
        return (self.north - self.south) / self.rows

    def position(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Distance in cells from the west and south edges."""
        east = lon - self.west
        return (east - 360.0 * np.floor(east / 360.0)) / self.dlon, (lat - self.south) / self.dlat

    def holds(self, lat: Floats, lon: Floats) -> Booleans:
        """Which places lie on the grid."""
        x, y = self.position(lat, lon)
        return (x <= self.columns) & (y >= 0) & (y <= self.rows)

    def cell(self, column: Integers, row: Integers) -> tuple[Integers, Integers]:
        """The (row, column) that stands for one beyond the edges: round the globe, or the edge's own."""
        if not self.is_global:
            return np.clip(row, 0, self.rows - 1), np.clip(column, 0, self.columns - 1)
        if 0 <= row.min() <= row.max() < self.rows:
            return row, column % self.columns
        mirrored = np.where(row < 0, -1 - row, np.where(row >= self.rows, 2 * self.rows - 1 - row, row))
        column = (column + (mirrored != row) * (self.columns // 2)) % self.columns
        return np.clip(mirrored, 0, self.rows - 1), column

    def __str__(self) -> str:
        size = f"{self.columns} × {self.rows} cells"
        edges = f"{self.west:g}…{self.east:g}°E, {self.south:g}…{self.north:g}°N"
        return size if self.is_global else f"{size} in {edges}"
