"""Whether two experiments differ by more than chance, by a bootstrap over whole days.

Reports of one day share its weather, so they are not independent, and the day is what is drawn again.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from clim923.verification.scores import statistics
from pgd.arrays import Floats, Integers

LEVEL = 0.05  # the share of differences by chance that are called significant
MIN_DAYS = 7
COMPARED = ("bias", "rmse", "stdev")
_RESAMPLINGS = 2000
_ROUND_OFF = 1e-7  # in SI units; a smaller difference is none


class Difference(NamedTuple):
    """The second experiment's score less the first one's, with its 95 % interval if there is one."""

    value: float
    low: float = np.nan
    high: float = np.nan

    @property
    def significant(self) -> bool:
        """Whether the interval leaves out zero."""
        return bool(self.low > _ROUND_OFF or self.high < -_ROUND_OFF)


def differences(first: Floats, second: Floats, days: Integers) -> tuple[dict[str, Difference], int]:
    """The difference in each of `COMPARED` between two sets of errors on the same reports, and their days.

    Percentiles of a bootstrap are too narrow for a few weeks of days. So the bootstrap gives only the
    standard error, which is widened by Student's t for the number of days.
    """
    known = np.isfinite(first) & np.isfinite(second)
    codes = np.unique(days[known], return_inverse=True)[1]
    count = int(codes.max(initial=-1)) + 1
    sums = [
        np.stack([np.bincount(codes, errors[known] ** power, count) for power in range(3)])
        for errors in (first, second)
    ]
    before, after = (statistics(part.sum(axis=1)) for part in sums)
    values = {name: float(after[name] - before[name]) for name in COMPARED}
    if count < MIN_DAYS:
        return {name: Difference(value) for name, value in values.items()}, count

    draws = (
        np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLINGS).T.astype(float)
    )
    before, after = (statistics(part @ draws) for part in sums)
    sizes = sums[0][0]
    freedom = sizes.sum() ** 2 / (sizes**2).sum() - 1  # days with few reports count for less than whole ones
    factor = stdtrit(freedom, 1 - LEVEL / 2) * np.sqrt((freedom + 1) / freedom)
    margins = {name: factor * float(np.std(after[name] - before[name])) for name in COMPARED}
    return {k: Difference(v, v - margins[k], v + margins[k]) for k, v in values.items()}, count
