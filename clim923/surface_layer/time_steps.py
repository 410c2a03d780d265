"""The steps between the times of a series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Floats
from pgd.errors import InputError

_LONGEST_STEP = 86400.0  # s; forcing further apart says nothing about the time between
_GAP = 1.5  # an interval this many times the usual one has lost a record


def seconds(times: NDArray[Any]) -> Floats:
    """Dates or durations as seconds, NaN in gaps. Numbers are seconds already."""
    if times.dtype.kind == "M":
        times = times - np.datetime64("2000-01-01")
    if times.dtype.kind not in "mfiu":
        raise InputError("The times are neither dates nor seconds. Give them as numpy.datetime64.")
    return np.asarray(times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times, dtype=float)


def intervals(times: NDArray[Any], series: NDArray[Any] | None = None) -> Floats:
    """Seconds since the previous record; 0 at the start of a series and after a gap.

    The records are in order of ``series``, then of time. A gap is an interval clearly longer than both the
    usual one and its neighbours, so that a forecast may thin its output as it goes.
    """
    if times.ndim != 1:
        raise InputError(f"The times have the shape {times.shape}. Give one list of them.")
    steps = np.diff(seconds(times), prepend=np.nan)
    if series is not None:
        steps[1:][series[1:] != series[:-1]] = np.nan
    if (repeated := steps <= 0).any():
        raise InputError(
            f"The time {times[repeated.argmax()]} is repeated or out of order. Sort the records, and tell "
            "series apart by a column named station, or by lat and lon."
        )
    if np.isnan(steps).all():
        return np.zeros(len(times))
    padded = np.pad(steps, 1, constant_values=np.nan)
    like_neighbour = np.isclose(steps, padded[:-2]) | np.isclose(steps, padded[2:])
    joined = ((steps <= _GAP * np.nanmedian(steps)) | like_neighbour) & (steps <= _LONGEST_STEP)
    return np.where(joined, steps, 0.0)
