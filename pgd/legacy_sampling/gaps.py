"""e923's bilinear interpolation of fields with gaps, which it fills along the rows of the model grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pgd.arrays import Booleans, Floats, Integers
from pgd.compiled import kernel
from pgd.legacy_sampling.interpolation import Interpolator
from pgd.projection import unit_vectors
from pgd.sources.legacy_grid import MISSING, MISSING_BELOW, LegacyGrid


@dataclass(frozen=True)
class GapAware:
    """Interpolation with one mask of unusable source cells. One regime holds for the whole domain."""

    interpolator: Interpolator
    unusable: Booleans
    wanted: Booleans  # the points that need a value
    strict: bool  # whether the clear regime needs every unusable cell to be out of reach
    share: Floats  # the weight of unusable cells at each point
    regime: Literal["clear", "empty", "mixed"]

    @classmethod
    def of(
        cls, interpolator: Interpolator, unusable: Booleans, wanted: Booleans, strict: bool = False
    ) -> "GapAware":
        """Settles the regime."""
        share = interpolator.bilinear([unusable])[0]
        # e923 takes a spacing in degrees for a fraction.
        margin = min(0.1 * max(interpolator.grid.dlon, interpolator.grid.dlat), 1 - 1e-9)
        if share.max() <= (0 if strict else margin):
            return cls(interpolator, unusable, wanted, strict, share, "clear")
        return cls(
            interpolator, unusable, wanted, strict, share, "empty" if share.min() > 1 - margin else "mixed"
        )

    def serves(self, unusable: Booleans, wanted: Booleans, strict: bool) -> bool:
        """Whether it was made for these very masks, as far as the domain sees them."""
        same = strict == self.strict and self.interpolator.sees_same(self.unusable, unusable)
        return same and np.array_equal(self.wanted, wanted)

    def spoilt(self, field: Floats) -> int:
        """At how many wanted points the clear regime takes the mark of a missing value for data."""
        if self.regime != "clear" or not self.share.any():
            return 0
        return int((self.interpolator.bilinear([field <= MISSING_BELOW])[0][self.wanted] > 0).sum())

    def estimates(self, field: Floats, default: float) -> tuple[Floats, Floats]:
        """The primary value at each point, which may be missing, and the secondary that can replace it."""
        if self.regime == "clear":
            return (self.interpolator.bilinear([field])[0],) * 2
        if self.regime == "empty":
            return (np.full(self.share.size, default),) * 2
        usable, unusable = np.where(self.unusable, 0.0, field), np.where(self.unusable, field, 0.0)
        only_gaps = self.interpolator.sees_same(unusable, self.unusable * MISSING)
        if only_gaps:  # the usual case, in which the second sum can only come out as missing
            primary, secondary = self.interpolator.bilinear([usable])[0], np.empty(self.share.size)
        else:
            primary, secondary = self.interpolator.bilinear([usable, unusable])
        _estimate(primary, secondary, self.share, self.wanted, only_gaps)
        _fill_primaries(primary, self.wanted)
        _fill_secondaries(primary, secondary, self.wanted, default)
        return primary, secondary

    def __call__(self, fields: list[Floats], defaults: list[float]) -> list[Floats]:
        """Fields that all take their secondaries wherever one of them lacks a primary."""
        pairs = [self.estimates(field, default) for field, default in zip(fields, defaults, strict=True)]
        lacking = np.logical_or.reduce([primary <= MISSING_BELOW for primary, _ in pairs])
        for primary, secondary in pairs:
            np.copyto(primary, secondary, where=lacking)
        return [primary for primary, _ in pairs]


@kernel
def _estimate(primary: Floats, secondary: Floats, share: Floats, wanted: Booleans, only_gaps: bool) -> None:
    """Turn the sums over usable and over unusable cells into primaries and secondaries, in place."""
    for n in range(primary.size):
        usable, unusable = primary[n] / (1 - share[n]), MISSING if only_gaps else secondary[n] / share[n]
        usable = usable if share[n] <= 0.9 else MISSING
        unusable = unusable if share[n] >= 0.1 else MISSING
        primary[n] = usable if wanted[n] else unusable
        secondary[n] = unusable if wanted[n] else usable


@kernel
def _fill_primaries(primary: Floats, wanted: Booleans) -> None:
    """A run of wanted points without a value borrows from the wanted points at its two ends."""
    size, start = primary.size, -1
    for end in range(size + 1):
        if end < size and wanted[end] and primary[end] <= MISSING_BELOW:
            start = end if start < 0 else start
        elif start >= 0:
            right = end < size and wanted[end]
            if right:
                for n in range(start, end):
                    primary[n] = primary[end]
            if start > 0 and wanted[start - 1] and not (right and end == start + 1):
                primary[start] = primary[start - 1]
            start = -1


@kernel
def _fill_secondaries(primary: Floats, secondary: Floats, wanted: Booleans, default: float) -> None:
    """In scan order, each point without a secondary looks ahead and behind in turn."""
    size, n = primary.size, 0
    while n < size:
        if secondary[n] <= MISSING_BELOW:
            n = _copy_along_run(primary, secondary, wanted, n)
        trial = 0
        while secondary[n] <= MISSING_BELOW:
            if trial == 2 * size:  # e923 would search for ever
                secondary[n] = default
                break
            reach = trial // 2 + 1
            k = max(n - reach, 0) if trial % 2 else min(n + reach, size - 1)
            if wanted[k] != wanted[n] and primary[k] > MISSING_BELOW:
                secondary[n] = primary[k]
            elif secondary[k] > MISSING_BELOW:
                secondary[n] = secondary[k]
                if primary[n] <= MISSING_BELOW:
                    primary[n] = primary[k]
            trial += 1
        n += 1


@kernel
def _copy_along_run(primary: Floats, secondary: Floats, wanted: Booleans, start: int) -> int:
    """The usual case, inland or at sea: the next point offers nothing, and the last one is resolved.

    It returns the first point to which that does not apply.
    """
    if start == 0 or wanted[start - 1] != wanted[start]:
        return start
    first, second, kind = primary[start - 1], secondary[start - 1], wanted[start]
    primaries, secondaries, kinds = primary[start:], secondary[start:], wanted[start:]
    for k in range(primaries.size - 1):
        if kinds[k + 1] != kind or secondaries[k + 1] > MISSING_BELOW:
            return start + k
        first = first if primaries[k] <= MISSING_BELOW else primaries[k]
        primaries[k], secondaries[k] = first, second
    return primary.size - 1


def nearest_cells(grid: LegacyGrid, usable: Booleans, lat: Floats, lon: Floats) -> tuple[Integers, Integers]:
    """Row and column of the usable cell nearest to each place; of equals, the southern, then the western."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    rows, columns = np.nonzero(usable)
    centres = unit_vectors(grid.south + (rows + 0.5) * grid.dlat, grid.west + (columns + 0.5) * grid.dlon)
    distance, found = KDTree(centres).query(unit_vectors(lat, lon), k=[1, 2, 3, 4])
    first = np.where(distance <= distance[:, :1] + 1e-14, found, rows.size).min(axis=1)
    return rows[first], columns[first]
