"""Cell values of a continuous source: the area mean of a fine one, the interpolation of a coarse one."""

from dataclasses import dataclass

import numpy as np

from pgd.aggregation.blocks import (
    Factors,
    plan_blocks,
    refinement,
    source_positions,
    sums_of_pieces,
    true_mesh,
)
from pgd.aggregation.cells import Partial, add_up, area_weights, locate
from pgd.aggregation.workers import Workers
from pgd.arrays import Booleans, Floats, Integers, Singles
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.row_bands import Band, bands_of
from pgd.shared_work import for_each
from pgd.sources.interpolation import bilinear_at_places, on_lattice
from pgd.sources.lattice import Grid, Lattice, Window


def is_coarse(lattice: Lattice, domain: Domain) -> bool:
    """Whether pixels are so large that the value at a cell's centre stands for the cell."""
    return lattice.pixel_height * min(1.0, lattice.dlon / lattice.dlat) >= 2 * true_mesh(domain)


@dataclass(frozen=True)
class Stencil:
    """Where the model's points lie among the pixels of a lattice; one serves all its fields and months."""

    lattice: Lattice
    domain: Domain
    window: Window

    @classmethod
    def of(cls, lattice: Lattice, domain: Domain) -> "Stencil":
        extremes = (np.array([angle.min(), angle.max()]) for angle in domain.lat_lon)
        return cls(lattice, domain, Window.around(*lattice.position(*extremes), 0, 1))

    def __call__(self, values: Singles, wanted: Booleans | None = None) -> Floats:
        """Bilinear values from those of ``window``; NaN where all four pixels are void.

        Points that are not ``wanted`` may hold any of the values instead.
        """
        # Finding the positions again is quick, and keeping them would cost 16 bytes a point.
        grid, (lat, lon) = self.lattice, self.domain.lat_lon
        layout = np.array([grid.north, grid.west, grid.dlat, grid.dlon, self.window.top, self.window.left])
        result = np.empty(lat.shape)
        is_sparse = wanted is not None and np.count_nonzero(wanted) < wanted.size / 4

        def fill(band: Band) -> None:
            if wanted is None or not is_sparse:
                return bilinear_at_places(values, layout, lat[band], lon[band], result[band])
            points = np.flatnonzero(wanted[band])[None]
            result[band], found = values[0, 0], np.empty(points.shape)
            bilinear_at_places(values, layout, lat[band].take(points), lon[band].take(points), found)
            result[band].put(points, found)

        for_each(fill, bands_of(lat.shape))
        return result


def cell_means(grid: Grid, domain: Domain, workers: Workers, description: str) -> dict[str, Floats]:
    """The ``mean`` of each cell's valid pixels (0 if none) and their share of it, ``coverage``."""
    job = _MeanJob(grid, domain, refinement(grid.lattice, domain))
    total = np.zeros((*domain.shape, 3))
    blocks = plan_blocks(grid, domain, job.factors)
    for partials in workers.map(job, blocks, description, shares_tiles=job.factors == (1, 1)):
        add_up(partials, total)
    void, area, value = np.moveaxis(total, -1, 0)
    return {
        "mean": value / np.where(area > 0, area, np.inf),
        "coverage": area / np.maximum(area + void, 1e-300),
    }


@dataclass(frozen=True)
class _MeanJob:
    grid: Grid
    domain: Domain
    factors: Factors

    def __call__(self, block: Window) -> list[Partial]:
        read = block.grown(2, 2)
        values = self.grid.read(read)

        def of_piece(piece: Window) -> Partial | None:
            lat, lon = self.grid.lattice.refined(*self.factors).centres(piece)
            if not (cells := locate(self.domain, lat, lon)):
                return None
            if self.factors == (1, 1):
                samples = np.ascontiguousarray(values[piece.within(read)])
            else:
                samples = on_lattice(values, *source_positions(piece, self.factors, read), False)
            return Partial(cells.window, _sum(samples, cells.flat, cells.window.size, area_weights(lat)))

        return sums_of_pieces(of_piece, block, self.factors)


@kernel
def _sum(values: Singles, cells: Integers, n_cells: int, area: Floats) -> Floats:
    sums = np.zeros((n_cells, 3))
    for row in range(cells.shape[0]):
        line, index = values[row], cells[row]
        start, valid, total = 0, 0, 0.0
        for column in range(index.size):
            if not np.isnan(line[column]):
                valid += 1
                total += line[column]
            if column + 1 == index.size or index[column + 1] != index[column]:
                if index[column] >= 0:
                    sums[index[column], 0] += area[row] * (column + 1 - start - valid)
                    sums[index[column], 1] += area[row] * valid
                    sums[index[column], 2] += area[row] * total
                start, valid, total = column + 1, 0, 0.0
    return sums
