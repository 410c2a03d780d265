"""The streaming passes behind a PGD file: sums of heights in cells and sub-cells, and counts of covers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pgd.aggregation.blocks import Factors, pieces, plan_blocks, source_positions, sums_of_pieces
from pgd.aggregation.cells import area_weights, locate
from pgd.aggregation.workers import Workers
from pgd.arrays import Floats, Integers
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import COVER_COUNT
from pgd.errors import InputError
from pgd.sources.interpolation import on_lattice
from pgd.sources.lattice import Grid, Window
from pgd.surfex.covers import Covers
from pgd.surfex.geometry import pixels_per_side
from pgd.surfex.orography import HeightSums
from pgd.surfex.radiation import Facets
from pgd.surfex.subgrid import EMPTY, Tops

if TYPE_CHECKING:
    from pgd.aggregation.coast import Coast

_VOID, _COUNT, _WEIGHT, _TOTAL, _SQUARES, _LOWEST, _HIGHEST, _SEA = range(8)
_FEW_PIXELS = 1000  # so many heights of 16 bits still add up exactly in a single


class _Piece(NamedTuple):
    cells: Window
    sums: Floats  # (8, rows, columns) of ``cells``
    subcells: Window
    tops: Tops
    facets: tuple[Window, Floats] | None  # (2, rows, columns): the total and the count of heights


@dataclass(frozen=True)
class HeightPass:
    """The pass over one map. With a ``coast`` the sea is levelled and pixels weigh by their area, as in
    ``build``; without, all pixels count as they are and weigh the same, as in SURFEX.
    """

    grid: Grid
    domain: Domain
    subcells: int
    coast: "Coast | None" = None
    factors: Factors = (1, 1)
    facets: int = 0  # along a cell's side, if the orographic radiation fields are wanted

    def run(self, workers: Workers, description: str) -> HeightSums:
        """Sums in the map's own unit."""
        totals = HeightTotals(self)
        blocks = plan_blocks(self.grid, self.domain, self.factors)
        for parts in workers.map(self, blocks, description, shares_tiles=self.factors == (1, 1)):
            totals.add(parts)
        return totals.sums()

    def __call__(self, block: Window) -> list[_Piece]:
        refine = self.factors != (1, 1)
        read = block.grown(3, 3) if refine else block
        heights = self.grid.read(read)
        sea = self.coast.level_sea(heights, self.grid, read) if self.coast else None
        if sea is not None and refine:
            sea = np.where(np.isnan(heights), heights, sea)
        return self.of_heights(block, heights, sea, read)

    def of_heights(self, block: Window, heights: Tops, sea: np.ndarray | None, read: Window) -> list[_Piece]:
        """The sums of a block whose heights, over the window ``read``, are read and levelled already."""
        return sums_of_pieces(lambda piece: self._sum(piece, heights, sea, read), block, self.factors)

    def _sum(self, piece: Window, heights: np.ndarray, sea: np.ndarray | None, read: Window) -> _Piece | None:
        lat, lon = self.grid.lattice.refined(*self.factors).centres(piece)
        located, n = locate(self.domain, lat, lon, self.subcells), self.subcells
        if located is None:
            return None
        if self.factors != (1, 1):
            at, read = source_positions(piece, self.factors, read), piece
            heights = on_lattice(heights, *at, True)
            sea = None if sea is None else (on_lattice(sea, *at, False) >= 0.5).view(np.uint8)
        small = located.window
        cells = Window(small.top // n, -(-small.bottom // n), small.left // n, -(-small.right // n))
        rows = np.arange(small.top, small.bottom, dtype=np.int32) // n - cells.top
        columns = np.arange(small.left, small.right, dtype=np.int32) // n - cells.left
        sums, tops = _no_sums(cells.shape), np.full(small.shape, EMPTY, heights.dtype)
        _add_pixels(
            heights, np.empty((0, 0), np.uint8) if sea is None else sea,
            piece.top - read.top, piece.left - read.left,
            area_weights(lat) if self.coast else np.ones(lat.size),
            located.flat, (rows[:, None] * cells.shape[1] + columns).ravel(),
            sums.reshape(8, -1), tops.ravel(),
        )  # fmt: skip
        facets = None
        if self.facets and (fine := locate(self.domain, lat, lon, self.facets)):
            facets = fine.window, np.zeros((2, *fine.window.shape))
            corner = piece.top - read.top, piece.left - read.left
            _add_to_facets(heights, *corner, fine.flat, facets[1].reshape(2, -1))
        return _Piece(cells, sums, small, tops, facets)


class HeightTotals:
    """Adds up what a ``HeightPass`` gives for each block."""

    def __init__(self, job: HeightPass) -> None:
        self.of_heights, (ny, nx) = job.of_heights, job.domain.shape
        kind = job.grid.read(Window(0, 1, 0, 1)).dtype if job.coast is None else np.dtype(np.float32)
        self._total = _no_sums((ny, nx))
        self._tops = np.full((ny * job.subcells, nx * job.subcells), EMPTY, kind)
        self._facets = _no_facets(job) if job.facets else None

    def add(self, parts: list[_Piece]) -> None:
        whole = Window(0, 0, 0, 0)
        for part in parts:
            cells = self._total[:, part.cells.top : part.cells.bottom, part.cells.left : part.cells.right]
            for k, sums in enumerate(part.sums):
                {_LOWEST: np.minimum, _HIGHEST: np.maximum}.get(k, np.add)(cells[k], sums, out=cells[k])
            target = self._tops[part.subcells.within(whole)]
            np.maximum(target, part.tops, out=target)
            if self._facets and part.facets:
                place, (heights, count) = part.facets[0].within(whole), part.facets[1]
                self._facets.total[place] += heights
                self._facets.pixels[place] += count.astype(self._facets.pixels.dtype)

    def sums(self) -> HeightSums:
        return HeightSums(*self._total, self._tops, self._facets)  # type: ignore[call-arg]


def _no_facets(job: HeightPass) -> Facets:
    """Facets can fill most of the memory, so they take only 6 bytes each where that loses nothing."""
    lattice, shape = job.grid.lattice.refined(*job.factors), np.multiply(job.domain.shape, job.facets)
    narrowest = lattice.dlon * np.cos(np.radians(np.abs(job.domain.lat_lon[0]).max())) + 1e-12
    pixels = (pixels_per_side(job.domain, np.sqrt(lattice.dlat * narrowest)) / job.facets) ** 2
    is_short = job.coast is not None or getattr(job.grid, "dtype", np.dtype(float)).itemsize <= 2
    kinds = (np.float32, np.uint16) if is_short and pixels < _FEW_PIXELS else (np.float64, np.uint32)
    return Facets(np.zeros(shape, kinds[0]), np.zeros(shape, kinds[1]))


def _no_sums(shape: tuple[int, int]) -> Floats:
    sums = np.zeros((8, *shape))
    sums[_LOWEST], sums[_HIGHEST] = np.inf, -np.inf
    return sums


@kernel
def _add_pixels(
    heights: Tops, sea: np.ndarray, top: int, left: int, weights: Floats,
    subcells: Integers, cell_of: Integers, sums: Floats, tops: Tops,
) -> None:  # fmt: skip
    """A run of pixels in one cell is summed in registers; only the sub-cells' tops go to memory."""
    width = np.uint64(subcells.shape[1])
    one = np.uint64(1)  # unsigned indices spare the test for negative ones
    for row in range(subcells.shape[0]):
        line, index, weight = heights[top + row, left:], subcells[row], weights[row]
        column = np.uint64(0)
        while column < width:
            if index[column] < 0:
                column += one
                continue
            start, cell = column, cell_of[np.uint32(index[column])]
            count, total, squares, lowest, highest = 0, 0.0, 0.0, np.inf, -np.inf
            while column < width and index[column] >= 0:
                subcell, height = np.uint32(index[column]), line[column]
                if cell_of[subcell] != cell:
                    break
                if not np.isnan(height):
                    tops[subcell] = height if height > tops[subcell] else tops[subcell]
                    exact = np.float64(height)
                    count, total, squares = count + 1, total + exact, squares + exact * exact
                    lowest = exact if exact < lowest else lowest
                    highest = exact if exact > highest else highest
                column += one
            k = np.uint32(cell)
            sums[_VOID, k] += weight * (np.int64(column - start) - count)
            sums[_COUNT, k] += count
            sums[_WEIGHT, k] += weight * count
            sums[_TOTAL, k] += weight * total
            sums[_SQUARES, k] += weight * squares
            sums[_LOWEST, k] = min(sums[_LOWEST, k], lowest)
            sums[_HIGHEST, k] = max(sums[_HIGHEST, k], highest)
            if sea.size:
                wet, is_sea = 0, sea[top + row, left:]
                for c in range(start, column):
                    wet += is_sea[c]
                sums[_SEA, k] += weight * wet


@kernel
def _add_to_facets(heights: Tops, top: int, left: int, facets: Integers, sums: Floats) -> None:
    for row in range(facets.shape[0]):
        line, index = heights[top + row, left:], facets[row]
        for column in range(index.size):
            if index[column] >= 0 and not np.isnan(line[column]):
                sums[0, index[column]] += line[column]
                sums[1, index[column]] += 1


@dataclass(frozen=True)
class CoverPass:
    """Counts the pixels of each cover in each cell. 0 is a gap."""

    grid: Grid
    domain: Domain
    origin: str

    def run(self, workers: Workers) -> Covers:
        results = workers.map(self, plan_blocks(self.grid, self.domain), "Covers", shares_tiles=True)
        parts = [part for parts in results for part in parts if part.cell.size]
        if not parts:
            raise InputError(
                f"{self.origin} has no cover in the domain ({self.domain}). Use a map that does."
            )
        return Covers.joined(parts)

    def __call__(self, block: Window) -> list[Covers]:
        values, parts = self.grid.read(block), []
        for piece in pieces(block):
            if located := locate(self.domain, *self.grid.lattice.centres(piece)):
                codes = np.nan_to_num(values[piece.within(block)]).ravel()
                index = located.flat.ravel()
                starts = np.flatnonzero(
                    np.append(True, (codes[1:] != codes[:-1]) | (index[1:] != index[:-1]))
                )
                counted = (index[starts] >= 0) & (codes[starts] != 0)
                lengths, starts = np.diff(starts, append=codes.size)[counted], starts[counted]
                j, i = np.divmod(index[starts], located.window.shape[1])
                cell = (j + located.window.top) * self.domain.nx + i + located.window.left
                parts.append(Covers.summed(self.domain.shape, cell, self._numbers(codes[starts]), lengths))
        return parts

    def _numbers(self, codes: np.ndarray) -> Integers:
        numbers = np.rint(codes)
        if (wrong := (numbers < 1) | (numbers > COVER_COUNT)).any():
            raise InputError(
                f"{self.origin} holds the value {codes[wrong][0]:g}, which is no cover (1 to {COVER_COUNT}). "
                "Check its nodata value and record type."
            )
        return numbers.astype(np.int64)
