"""How a source is cut for a pass: blocks that are read, and pieces of them that are summed.

The cut depends on the source and the domain alone, never on the workers, so sums are added in the
same order everywhere and give the same bits.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.shared_work import results_of
from pgd.sources.lattice import Grid, Lattice, Window, domain_box

BLOCK_PIXELS = 1 << 22  # read at once
PIECE_PIXELS = 1 << 20  # summed at once, after refinement; they stay in the processor's cache
SAMPLES_PER_SIDE = 8  # fewer in a cell would let the two grids beat against each other

Factors = tuple[int, int]  # along rows and along columns
Sums = TypeVar("Sums")


def true_mesh(domain: Domain) -> float:
    """The mesh on the ground (m), in coarse steps so that a sub-domain gets its parent's."""
    stretch = float(domain.projection.map_factor(domain.centre_lat, domain.centre_lon))
    return domain.mesh / max(1.0, math.floor(stretch * 4) / 4)


def refinement(lattice: Lattice, domain: Domain) -> Factors:
    """Into how many samples to split each pixel, so that every cell holds enough."""
    per_pixel = SAMPLES_PER_SIDE * lattice.pixel_height / true_mesh(domain)
    rows, columns = (math.ceil(per_pixel * aspect - 1e-3) for aspect in (1.0, lattice.dlon / lattice.dlat))
    return max(1, rows), max(1, columns)


def plan_blocks(
    grid: Grid, domain: Domain, factors: Factors = (1, 1), unit: Factors = (1, 1), margin: float = 0.0
) -> list[Window]:
    """Blocks that hold every pixel of the grid within ``margin`` metres of the domain, each once.

    Their edges lie on multiples of ``unit`` pixels.
    """
    lattice = grid.lattice
    area = lattice.window(domain_box(domain).grown(margin))
    top, left = area.top // unit[0] * unit[0], area.left // unit[1] * unit[1]
    bottom, right = _round_up(area.bottom, unit[0]), _round_up(area.right, unit[1])
    area = Window(top, bottom, left, min(right, left + lattice.turn))

    pixels = max(1, min(BLOCK_PIXELS, 4 * BLOCK_PIXELS // (factors[0] * factors[1])))
    if grid.strip_width:  # a part of a strip costs as much as all of it
        rows, columns = max(1, pixels // grid.strip_width), max(grid.strip_width, area.shape[1])
    elif factors == (1, 1):
        # Blocks are tall, since GDAL keeps a decoded tile for the next block but not for the next row.
        rows, columns = 2 * math.isqrt(pixels), max(1, math.isqrt(pixels) // 2)
    else:
        rows = columns = math.isqrt(pixels)
    if unit != (1, 1):
        area = area.overlap(_useful(grid, domain, area, unit))
    blocks = area.split(_round_up(rows, unit[0]), _round_up(columns, unit[1]))
    return _needed(blocks, grid, domain, margin)


def plan_file_blocks(grid: Grid, domain: Domain) -> list[Window]:
    """The ``file_blocks`` that hold every pixel of the domain."""
    return _needed(file_blocks(grid, grid.lattice.window(domain_box(domain))), grid, domain, 0.0)


def file_blocks(grid: Grid, area: Window) -> list[Window]:
    """An area in blocks that are counted from the corners of the grid's files.

    No block then straddles two files, and no compressed tile of a file has to be decoded for two blocks.
    """
    if grid.strip_width:
        rows, columns = max(1, BLOCK_PIXELS // grid.strip_width), grid.strip_width
    else:
        rows = columns = math.isqrt(BLOCK_PIXELS)
    edges = _file_edges(grid, area)
    row_cuts = _cuts(area.top, area.bottom, edges[:, :2].ravel(), rows)
    column_cuts = _cuts(area.left, area.right, edges[:, 2:].ravel(), columns)
    return [Window(*down, *across) for down in pairwise(row_cuts) for across in pairwise(column_cuts)]


def _useful(grid: Grid, domain: Domain, area: Window, unit: Factors) -> Window:
    """The domain and the data with a rim of one ``unit``. The rest of a margin is void."""
    useful = grid.lattice.window(domain_box(domain))
    for top, bottom, left, right in _file_edges(grid, area).tolist():
        useful = useful.union(Window(*map(round, (top, bottom, left, right))))
    top, bottom, left, right = useful.grown(*unit)
    return Window(
        top // unit[0] * unit[0],
        _round_up(bottom, unit[0]),
        left // unit[1] * unit[1],
        _round_up(right, unit[1]),
    )


def _file_edges(grid: Grid, area: Window) -> Floats:
    """Rows of top, bottom, left and right (pixels) for the files that meet an area, in any turn."""
    lattice = grid.lattice
    south, north, west, east = grid.boxes.T
    (top, left), (bottom, right) = lattice.position(north, west), lattice.position(south, east)
    edges = np.column_stack([top, bottom, left, right]) + 0.5
    laps = range(
        int((area.left - right.max()) // lattice.turn), int((area.right - left.min()) // lattice.turn) + 1
    )
    edges = np.concatenate([edges + np.array([0, 0, 1, 1]) * lap * lattice.turn for lap in laps])
    top, bottom, left, right = edges.T
    return edges[(top < area.bottom) & (bottom > area.top) & (left < area.right) & (right > area.left)]


def _cuts(start: int, end: int, edges: Floats, step: int) -> list[int]:
    """From ``start`` to ``end`` in steps that begin afresh at each edge that lies between two pixels."""
    whole = {round(edge) for edge in edges.tolist() if abs(edge - round(edge)) < 0.02 and edge < end}
    anchors = sorted({min(start, *whole, end), *whole, end})
    cuts = (cut for first, last in pairwise(anchors) for cut in range(first, last, step))
    return [start, *(cut for cut in cuts if cut > start), end]


def _needed(blocks: list[Window], grid: Grid, domain: Domain, margin: float) -> list[Window]:
    """The blocks that are near both the data and the domain."""
    lattice = grid.lattice
    # Cells that the data only touch are summed whole, which tells how much of them is covered.
    reach, boxes = 2 * domain.mesh * max(domain.dx / domain.dy, domain.dy / domain.dx), grid.boxes
    return [
        block
        for block in blocks
        if lattice.box(block).grown(reach).meets(boxes) and _nears_domain(lattice, block, domain, margin)
    ]


def pieces(block: Window, factors: Factors = (1, 1)) -> list[Window]:
    """The block in parts, as windows of the refined lattice."""
    refined = Window(*np.multiply(block, np.repeat(factors, 2)).tolist())
    rows = min(refined.shape[0], math.isqrt(PIECE_PIXELS))
    counts = math.ceil(refined.shape[0] / rows - 0.25), math.ceil(refined.shape[1] * rows / PIECE_PIXELS)
    return refined.split(math.ceil(refined.shape[0] / counts[0]), math.ceil(refined.shape[1] / counts[1]))


def sums_of_pieces(sum_piece: Callable[[Window], Sums | None], block: Window, factors: Factors) -> list[Sums]:
    """The sums of those of a block's ``pieces`` that have any, in order. Idle threads share the work."""
    return [sums for sums in results_of(sum_piece, pieces(block, factors)) if sums]


def source_positions(piece: Window, factors: Factors, read: Window) -> tuple[np.ndarray, np.ndarray]:
    """Where the rows and columns of a refined piece lie in the array that holds the window ``read``."""
    rows = (np.arange(piece.top, piece.bottom) + 0.5) / factors[0] - 0.5 - read.top
    return rows, (np.arange(piece.left, piece.right) + 0.5) / factors[1] - 0.5 - read.left


def _round_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit


def _nears_domain(lattice: Lattice, block: Window, domain: Domain, margin: float) -> bool:
    box = lattice.box(block).grown(margin)
    with np.errstate(all="ignore"):
        i, j = domain.to_index(
            np.linspace(box.south, box.north, 17)[:, None], np.linspace(box.west, box.east, 17)
        )
        # No place in the block is farther from these points than they are from one another.
        slack = 1 + max(np.abs(np.diff(index, axis=axis)).max() for index in (i, j) for axis in (0, 1))
    beyond = (
        i.max() < -slack or j.max() < -slack or i.min() > domain.nx + slack or j.min() > domain.ny + slack
    )
    return not beyond
