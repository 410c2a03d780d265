"""e923's windows of whole regional cells about each model point (steps 5 and 7)."""

import numpy as np

from pgd.arrays import Booleans, Floats, Integers
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.sources.legacy_grid import LegacyGrid


class Windows:
    """The windows of those target points that the regional data reach."""

    def __init__(self, domain: Domain, grid: LegacyGrid, divisor: int, has_data: Booleans, targets: Booleans):
        lat, lon = domain.lat_lon
        x, y = grid.position(lat, lon)
        # Rounded as e923 rounds them, which counts from 1 and sends halves away from zero.
        column, row = (np.trunc(0.5 + z + np.copysign(0.5, 0.5 + z)) - 1 for z in (x, y))
        reach_x = np.minimum(np.trunc(_spacing(lon.T, 360.0).T / (divisor * grid.dlon)), grid.columns // 4)
        reach_y = np.trunc(_spacing(lat, None) / (divisor * grid.dlat))
        edges = (
            np.maximum(row - reach_y, 0),
            np.minimum(row + reach_y + 1, grid.rows),
            np.maximum(column - reach_x, 0),
            np.minimum(column + reach_x + 1, grid.columns),
        )
        candidates = np.flatnonzero(targets & (column < grid.columns))
        self._edges = np.column_stack([edge.take(candidates).astype(np.int32) for edge in edges])
        data_cells = self.total(has_data)
        reached = data_cells > 0
        self._edges = self._edges[reached]
        south, north, west, east = self._edges.T
        self.points = candidates[reached]  # in scan order
        self.cells = (north - south).astype(float) * (east - west)
        self.data_cells = data_cells[reached]

    def total(self, field: np.ndarray) -> Floats:
        """The sum over each window, in which negative and missing values count as 0."""
        result = np.empty(len(self._edges))
        _add_windows(np.array(field, dtype=float, order="C"), self._edges, result)
        return result


def _spacing(angle: Floats, period: float | None) -> Floats:
    """Half the difference between the neighbours along the first axis; one-sided at the ends."""
    padded = np.concatenate([angle[:1], angle, angle[-1:]])
    difference = padded[2:] - padded[:-2]
    if period:
        difference %= period
    difference[1:-1] /= 2
    return difference


@kernel
def _add_windows(field: Floats, edges: Integers, result: Floats) -> None:
    for point in range(result.size):
        total = 0.0
        for row in range(edges[point, 0], edges[point, 1]):
            for column in range(edges[point, 2], edges[point, 3]):
                total += max(field[row, column], 0.0)
        result[point] = total
