"""The terrain pass: every statistic of a DEM on the model's cells, from one reading of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from pgd.aggregation import terrain_kernel as sums
from pgd.aggregation.blocks import Factors, plan_blocks, refinement, source_positions, sums_of_pieces
from pgd.aggregation.cells import Partial, add_up, area_weights, locate
from pgd.aggregation.coast import Coast
from pgd.aggregation.peaks import PeakMap, PeakScales, Squares
from pgd.aggregation.workers import Workers
from pgd.arrays import Floats, Integers, Singles
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain
from pgd.projection import TiltedMercator, rotated_tensor
from pgd.row_bands import Band, fields_in_bands
from pgd.sources.interpolation import on_lattice
from pgd.sources.lattice import Grid, Lattice, Window

_MAX_STRIDE = 64  # reached a degree from the pole


class Rider(Protocol):
    """Other sums that are taken from the same blocks, so that the DEM is not read again for them."""

    @property
    def of_heights(self) -> Callable[[Window, Singles, np.ndarray | None, Window], Any]:
        """Runs on a worker with a block, its levelled heights, its sea and the window of those two."""

    def add(self, result: Any, /) -> None:
        """Takes what ``of_heights`` gave, in the order of the blocks."""


def terrain_statistics(
    dem: Grid, domain: Domain, coast: Coast, workers: Workers, peaks: bool, rider: Rider | None = None
) -> dict[str, Floats]:
    """Cell values, all 0 where ``coverage``, the share of the cell that has a height, is 0.

    They are ``mean`` (m), ``variance`` (m²), the mean products of the true slopes along the grid's
    axes ``slope_xx``, ``slope_yy`` and ``slope_xy``, and the share of ``sea``. With ``peaks`` those
    of ``PeakMap.at_points`` are added.
    """
    scales = PeakScales(dem.lattice) if peaks else None
    job = _TerrainJob(
        dem, domain, coast, refinement(dem.lattice, domain), scales, rider.of_heights if rider else None
    )
    blocks = plan_blocks(
        dem, domain, job.factors, *((scales.unit, scales.margin) if scales else ((1, 1), 0.0))
    )
    total = np.zeros((*domain.shape, sums.STATISTICS))
    peak_map = PeakMap(scales, domain) if scales else None
    for partials, squares, ridden in workers.map(job, blocks, "Terrain", shares_tiles=job.factors == (1, 1)):
        add_up(partials, total)
        if rider:
            rider.add(ridden)
        if peak_map and squares:
            peak_map.add(squares)
    statistics = fields_in_bands(partial(_statistics, total, domain), domain.shape)
    del total
    return statistics | (peak_map.at_points() if peak_map else {})


@dataclass(frozen=True)
class _TerrainJob:
    dem: Grid
    domain: Domain
    coast: Coast
    factors: Factors
    scales: PeakScales | None
    also: Callable[..., Any] | None = None

    def __call__(self, block: Window) -> tuple[list[Partial], Squares | None, Any]:
        fine = self.dem.lattice.refined(*self.factors)
        box = fine.box(Window(*np.multiply(block, np.repeat(self.factors, 2)).tolist()))
        reach = int(_strides(fine, np.array([box.south, box.north])).max())
        read = block.grown(3, 3 + reach // self.factors[1])
        if self.scales:
            read = read.union(self.scales.needs(block))
        heights = self.dem.read(read)
        sea = self.coast.level_sea(heights, self.dem, read)
        if sea is not None and self.factors != (1, 1):
            sea = np.where(np.isnan(heights), heights, sea)
        partials = sums_of_pieces(partial(self._sum, fine, heights, sea, read), block, self.factors)
        squares = self.scales.count(heights, read, block) if self.scales else None
        ridden = self.also(block, heights, sea, read) if self.also else None
        return partials, squares, ridden

    def _sum(
        self, fine: Lattice, heights: Singles, sea: np.ndarray | None, read: Window, piece: Window
    ) -> Partial | None:
        lat, lon = fine.centres(piece)
        cells = locate(self.domain, lat, lon)
        if cells is None:
            return None
        area, stride = area_weights(lat), _strides(fine, lat)
        if self.factors != (1, 1):
            with_rim = piece.grown(1, int(stride.max()))
            at, read = source_positions(with_rim, self.factors, read), with_rim
            heights = on_lattice(heights, *at, True)
            if sea is not None:  # the coast is the contour of one half, not the pixels' staircase
                sea = (on_lattice(sea, *at, False) >= 0.5).view(np.uint8)
        projection = self.domain.projection
        turn = (
            np.zeros(lon.size) if isinstance(projection, TiltedMercator) else projection.convergence(0.0, lon)
        )
        per_metre_east = 1 / (fine.dlon * METRES_PER_DEGREE * np.maximum(area, 1e-9))
        totals = sums.sum_terrain(
            heights, piece.top - read.top, piece.left - read.left,
            np.empty((0, 0), np.uint8) if sea is None else sea, cells.flat, cells.window.size,
            area, stride, per_metre_east, 1 / fine.pixel_height, turn,
        )  # fmt: skip
        return Partial(cells.window, totals)


def _strides(lattice: Lattice, lat: Floats) -> Integers:
    """Columns over which to take east-west slopes, so that narrow pixels do not magnify noise."""
    aspect = lattice.dlat / (lattice.dlon * np.maximum(area_weights(lat), 1e-9))
    return np.clip(aspect, 1, _MAX_STRIDE).astype(np.int64)


def _statistics(total: Floats, domain: Domain, band: Band) -> dict[str, Floats]:
    total = total[band[1]]  # The rows are its first axis.
    area = np.where(total[..., sums.AREA] > 0, total[..., sums.AREA], np.inf)
    mean, square, xx, yy, xy, sea = (total[..., k] / area for k in range(sums.HEIGHT, sums.STATISTICS))
    variance = square - mean**2
    variance[variance < 1e-12 * square] = 0.0  # what rounding leaves on level ground
    if isinstance(domain.projection, TiltedMercator):  # its north is not the same along a column
        xx, yy, xy = rotated_tensor(
            xx, yy, xy, domain.projection.convergence(*(angle[band] for angle in domain.lat_lon))
        )
    coverage = np.where(np.isfinite(area), 1 / (1 + total[..., sums.VOID] / area), 0.0)
    slopes = {"slope_xx": xx, "slope_yy": yy, "slope_xy": xy}
    return {"coverage": coverage, "mean": mean, "variance": variance, "sea": sea} | slopes
