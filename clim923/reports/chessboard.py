"""Patterns that come from the grids and not from the terrain.

e923's roughness drops to its floor in every 2.5′ block that happens to hold no peak, however steep
the block. On meshes near or below that size the mountains then look like a chessboard. Real terrain
is noisy too, but its roughness follows its σ, so the test looks for holes that σ does not explain.
"""

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.neighbourhoods import largest_within, smallest_within

_REACH = 2  # cells from the middle of a neighbourhood to its edge
_RUGGED_STDEV = 50.0  # m, throughout the neighbourhood
_ROUGH_RIM = 1.0  # m: the least roughness of a hole's rim
_HOLE_DEPTH = 30.0  # ratio of rim to hole
_WIDEST_HOLE = 60e3  # m
_LEAST_SHARE = 0.03  # of the rugged cells; SURFEX's Z0REL on real mountains stays below it
_LEAST_HOLES = 20
_COARSEST_MESH = 20e3  # m; a larger cell holds so many blocks that some have peaks
_BLOCKY_SHARE = 0.1  # of the rugged cells
_LEAST_LEVELS = 6  # of σ, 5 % apart; a tilted plane has one
_PATCH = 7  # alternating corners a side, that is 8 × 8 cells; chance gives 6 at most


def holes_in_roughness(roughness: Floats, stdev: Floats, land: Booleans, mesh: float) -> Booleans:
    """Rugged cells far smoother than those round them, if there are enough to make a pattern."""
    if mesh > _COARSEST_MESH:
        return np.zeros_like(land)
    stdev = np.where(land, np.nan_to_num(stdev), 0).clip(0, 1e4).astype(np.float32)
    least = smallest_within(stdev, _REACH)
    rugged = least > _RUGGED_STDEV
    roughness = np.nan_to_num(roughness).clip(0, 1e4).astype(np.float32)
    rim = largest_within(roughness, _REACH)
    # Roughness may go with the variance, so a cell may be smoother by the square of σ's own ratio.
    unexplained = _HOLE_DEPTH * roughness * largest_within(stdev, _REACH) ** 2
    holes = rugged & (rim > _ROUGH_RIM) & (unexplained < rim * least**2)
    enough = max(_LEAST_HOLES, _LEAST_SHARE * np.count_nonzero(rugged))
    if np.count_nonzero(holes) >= enough:
        # The smooth flank of a lone peak is no hole: it has rough ground on one side only.
        reach = max(_REACH, int(_WIDEST_HOLE / mesh) // 2)
        holes &= _HOLE_DEPTH * roughness < smallest_within(largest_within(roughness, reach), reach)
    return holes if np.count_nonzero(holes) >= enough else np.zeros_like(holes)


def cells_in_blocks(stdev: Floats) -> Booleans:
    """Rugged cells that repeat their neighbours' σ, as on a mesh finer than a source read cell by cell."""
    corner = stdev[:-1, :-1]
    rugged = corner > _RUGGED_STDEV
    same = rugged & (corner == stdev[1:, :-1]) & (corner == stdev[:-1, 1:]) & (corner == stdev[1:, 1:])
    cells = np.zeros(stdev.shape, dtype=bool)
    is_common = np.count_nonzero(same) > _BLOCKY_SHARE * np.count_nonzero(rugged)
    if is_common and np.unique(np.rint(np.log(corner[same]) / 0.05)).size >= _LEAST_LEVELS:
        for row, column in np.ndindex(2, 2):
            cells[row : row + same.shape[0], column : column + same.shape[1]] |= same
    return cells


def alternating_cells(values: Floats, amplitude: float) -> Booleans:
    """Cells in a patch of 8 × 8 or more that goes up and down by ``amplitude`` like a true chessboard."""
    twist = np.diff(np.diff(values, axis=0), axis=1)  # zero for any plane, and for ridges along an axis
    twist[::2] *= -1
    twist[:, ::2] *= -1
    cells = np.zeros(values.shape, dtype=bool)
    for corners in (twist > 2 * amplitude, twist < -2 * amplitude):
        for _ in range(_PATCH - 1):
            corners = corners[1:] & corners[:-1]
            corners = corners[:, 1:] & corners[:, :-1]
        if corners.any():
            for row, column in np.ndindex(_PATCH + 1, _PATCH + 1):
                cells[row : row + corners.shape[0], column : column + corners.shape[1]] |= corners
    return cells
