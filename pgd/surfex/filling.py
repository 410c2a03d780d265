"""SURFEX's values for cells without data: the inverse-distance mean of the three nearest donors."""

from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Floats, Integers
from pgd.domain import Domain, place
from pgd.errors import InputError

_DONORS = 3
_CHUNK = 100_000  # gaps searched at once


@dataclass(frozen=True)
class Filling:
    """For each gap (a flat index), its donors and their weights, which sum to 1."""

    gaps: Integers
    donors: Integers  # (gap, 3), or fewer columns if the grid has fewer donors
    weights: Floats
    reach: Floats  # distance from each gap to its nearest donor, in cells

    def apply(self, values: Floats, default: float) -> Floats:
        """The field with its gaps filled; ``default`` serves if the grid has no donor at all."""
        filled = np.array(values, dtype=float).ravel()
        filled[self.gaps] = (filled[self.donors] * self.weights).sum(axis=1) if self.donors.size else default
        return filled.reshape(values.shape)


def plan_filling(
    donor: Booleans, wanted: Booleans, domain: Domain, halo: int = 0, count: int = _DONORS
) -> Filling:
    """Find ``count`` donors for each wanted cell that is none itself, within ``halo`` cells if set."""
    is_gap = wanted & ~donor
    gaps = np.flatnonzero(is_gap)
    if not gaps.size or not donor.any():
        none = np.empty((gaps.size, 0))
        return Filling(gaps, none.astype(int), none, np.full(gaps.size, np.inf))
    # Only donors near a gap are searched, since one that lies deep among donors always has three nearer ones.
    candidates = np.flatnonzero(donor & _grown(~donor, _DONORS))
    donors, squares = _nearest(gaps, candidates, domain, halo, min(count, candidates.size))
    if (lost := np.isinf(squares).any(axis=1)).any():
        lat, lon = (axis.flat[gaps[lost][0]] for axis in domain.lat_lon)
        raise InputError(
            f"{lost.sum()} cells, as at {place(lat, lon)}, have no data and fewer than {count} cells "
            f"with data within NHALO = {halo}. Use a map that covers them, or raise NHALO (0 is no limit)."
        )
    closeness = 1 / np.sqrt(squares)
    reach = np.sqrt(squares[:, 0]) / min(domain.dx, domain.dy)
    return Filling(gaps, donors, closeness / closeness.sum(axis=1, keepdims=True), reach)


def _grown(cells: Booleans, steps: int) -> Booleans:
    """The cells and all within so many steps. Loading SciPy's filter for this would take much longer."""
    for _ in range(2):
        grown = cells.copy()
        for step in range(1, steps + 1):
            grown[step:] |= cells[:-step]
            grown[:-step] |= cells[step:]
        cells = grown.T
    return cells


def _nearest(
    gaps: Integers, candidates: Integers, domain: Domain, halo: int, count: int
) -> tuple[Integers, Floats]:
    """Donors and squared distances. The search widens until it holds every candidate tied for last."""
    from scipy.spatial import KDTree  # slow to import, and most runs have no gap

    def points(cells: Integers) -> Floats:
        return np.column_stack([cells % domain.nx * domain.dx, cells // domain.nx * domain.dy])

    tree = KDTree(points(candidates))
    donors, squares = np.empty((gaps.size, count), int), np.empty((gaps.size, count))
    halo_square = (halo * domain.dx) ** 2 + (halo * domain.dy) ** 2 if halo else np.inf
    for start in range(0, gaps.size, _CHUNK):
        todo, asked = np.arange(start, min(start + _CHUNK, gaps.size)), 4 * _DONORS
        while todo.size:
            asked = min(asked, candidates.size)
            found = candidates[tree.query(points(gaps[todo]), list(range(1, asked + 1)))[1]]
            (j, i), (gap_j, gap_i) = np.divmod(found, domain.nx), np.divmod(gaps[todo, None], domain.nx)
            square = ((i - gap_i) * domain.dx) ** 2 + ((j - gap_j) * domain.dy) ** 2
            farthest = square[:, -1].copy()
            if halo:
                square[np.maximum(abs(i - gap_i), abs(j - gap_j)) > halo] = np.inf
            # Of equally distant donors the last one met wins; with a halo, SURFEX scans by columns.
            best = np.lexsort((-j, -i, square) if halo else (-found, square))[:, :count]
            donors[todo] = np.take_along_axis(found, best, axis=1)
            squares[todo] = np.take_along_axis(square, best, axis=1)
            undecided = farthest <= np.minimum(squares[todo, -1], halo_square) * (1 + 1e-12)
            todo, asked = todo[undecided & (asked < candidates.size)], 4 * asked
    return donors, squares
