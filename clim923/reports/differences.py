"""Statistics of A − B, summed map by map so that no more than one month is in memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from pgd.arrays import Booleans, Floats
from steps.anisotropy import principal_direction


def difference(a: Floats, b: Floats, is_axis: bool) -> Floats:
    """A − B; between two axes, the smaller turn, so that 89° and −89° are 2° apart."""
    with np.errstate(invalid="ignore"):
        return principal_direction(a - b) if is_axis else a - b


@dataclass
class Tally:
    """The sums of one field over one zone."""

    is_axis: bool
    points: int = 0
    differing: int = 0
    by_rule: int = 0  # points that differ only by a rule of the build; they are not among the differing
    largest: float = math.nan  # signed
    largest_at: tuple[int, int] = (0, 0)  # which map, and the flat index in it
    _origin: tuple[float, float] | None = None  # taken off first, or 300 K would swamp the variance
    _errors: Floats = field(default_factory=lambda: np.zeros(4))
    _products: Floats = field(default_factory=lambda: np.zeros((1, 1)))

    def add(self, a: Floats, b: Floats, differs: Booleans, zone: Booleans, number: int) -> None:
        """Take in the map with this ``number``. Points without a value on both sides are only counted."""
        self.differing += int(np.count_nonzero(differs & zone))
        index = np.flatnonzero(zone & np.isfinite(a) & np.isfinite(b))
        if not index.size:
            return
        a, b = a.take(index), b.take(index)
        error = difference(a, b, self.is_axis)
        worst = np.abs(error).argmax()
        if not abs(error[worst]) <= abs(self.largest):
            self.largest, self.largest_at = float(error[worst]), (number, int(index[worst]))
        self.points += index.size
        self._errors[:2] += error.sum(), error @ error
        if self.is_axis:  # doubled, an axis becomes an ordinary direction
            self._errors[2:] += np.cos(2 * error).sum(), np.sin(2 * error).sum()
            terms = np.stack([np.cos(2 * a), np.sin(2 * a), np.cos(2 * b), np.sin(2 * b)])
        else:
            self._origin = self._origin or (a[0], b[0])
            terms = np.stack([a - self._origin[0], b - self._origin[1], np.ones(a.size)])
        self._products = self._products + terms @ terms.T

    @property
    def bias(self) -> float:
        """Mean of A − B; for axes, the circular mean."""
        if not self.points:
            return math.nan
        total, _, cosines, sines = self._errors
        return math.atan2(sines, cosines) / 2 if self.is_axis else total / self.points

    @property
    def rms(self) -> float:
        return math.sqrt(self._errors[1] / self.points) if self.points else math.nan

    @property
    def correlation(self) -> float:
        """Pearson's; for axes that of Fisher and Lee, 1 for a turn and −1 for a mirror. NaN if uniform."""
        if not self.points:
            return math.nan
        means = self._products / self.points
        if self.is_axis:
            blocks = means[:2, 2:], means[:2, :2], means[2:, 2:]
            shared, *spreads = (float(np.linalg.det(block)) for block in blocks)
            noise = 1e-12
        else:
            covariance = means[:2, :2] - np.outer(means[2, :2], means[2, :2])
            shared, spreads, noise = covariance[0, 1], list(covariance.diagonal()), 0.0
        if min(spreads) <= noise:
            return math.nan
        return float(np.clip(shared / math.sqrt(spreads[0] * spreads[1]), -1, 1))
