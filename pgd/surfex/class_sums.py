"""Sums by class in each cell, for ECOCLIMAP-SG's typed maps and for the lake database."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgd.aggregation.blocks import pieces, plan_blocks
from pgd.aggregation.cells import locate
from pgd.aggregation.workers import Workers
from pgd.arrays import Floats, Integers, Singles
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.sources.lattice import Grid, Lattice, Window

CLASS_STEP = 100  # a pixel is this times its class, plus its value


class ClassSums(NamedTuple):
    """Both have the shape (classes, ny, nx)."""

    pixels: Integers
    total: Integers


@dataclass(frozen=True)
class Recoded:
    """A grid whose values pass through a function, which must keep NaN and be fit to pickle."""

    grid: Grid
    function: Callable[[Singles], np.ndarray]

    @property
    def lattice(self) -> Lattice:
        return self.grid.lattice

    @property
    def boxes(self) -> Floats:
        return self.grid.boxes

    @property
    def strip_width(self) -> int:
        return self.grid.strip_width

    def read(self, window: Window) -> Singles:
        return self.function(self.grid.read(window))


@dataclass(frozen=True)
class ClassPass:
    """Counts the pixels of the ``classes`` in each cell and adds up their values. Others are skipped."""

    grid: Grid
    domain: Domain
    classes: range

    def run(self, workers: Workers, description: str) -> ClassSums:
        sums = np.zeros((2, len(self.classes), *self.domain.shape), np.uint32)
        for parts in workers.map(self, plan_blocks(self.grid, self.domain), description, shares_tiles=True):
            for cells, part in parts:
                sums[..., cells.top : cells.bottom, cells.left : cells.right] += part
        return ClassSums(*sums)

    def __call__(self, block: Window) -> list[tuple[Window, Integers]]:
        values, parts = self.grid.read(block), list[tuple[Window, Integers]]()
        for piece in pieces(block):
            if located := locate(self.domain, *self.grid.lattice.centres(piece)):
                sums = np.zeros((2, len(self.classes), located.window.size), np.uint32)
                pixels = np.ascontiguousarray(values[piece.within(block)], np.float32)
                _add_pixels(pixels, located.flat, self.classes.start, sums)
                parts.append((located.window, sums.reshape(2, -1, *located.window.shape)))
        return parts


@kernel
def _add_pixels(pixels: Singles, cells: Integers, first_class: int, sums: Integers) -> None:
    lowest, beyond = CLASS_STEP * first_class, CLASS_STEP * (first_class + sums.shape[1])
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            cell, pixel = cells[row, column], pixels[row, column]
            if cell >= 0 and lowest <= pixel < beyond:  # NaN fails the test
                word = int(pixel) - lowest
                sums[0, word // CLASS_STEP, cell] += 1
                sums[1, word // CLASS_STEP, cell] += word % CLASS_STEP
