"""How much a quantity oscillates, from its increments between successive times."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from pgd.arrays import Booleans, Floats

MEASURES = {
    "oscillation": "amplitude of the back-and-forth part: RMS of a quarter of the change of increment",
    "increment": "RMS increment between successive times",
    "largest_jump": "largest increment between successive times",
}


class Increments:
    """Sums over time for every point of a field, fed one time after another."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._last, self._last_increment = np.full((2, *shape), np.nan)
        self._sums, self._counts = np.zeros((2, 2, *shape))
        self._largest = np.full(shape, np.nan)

    @classmethod
    def of_series(cls, values: Floats, continues: Booleans) -> "Increments":
        """The sums of several series that follow each other in one array. Each record counts as a point."""
        sums = cls(values.shape)
        sums._last = np.where(continues, np.roll(values, 1), np.nan)
        sums._last_increment = np.roll(values - sums._last, 1)
        sums.add(values, True)
        return sums

    def add(self, values: Floats, continues: bool) -> None:
        """Take the next time. Unless it ``continues`` the series, no increment leads to it."""
        increment = values - self._last if continues else np.full(values.shape, np.nan)
        squares = np.stack([(increment - self._last_increment) / 4, increment]) ** 2
        self._sums += np.nan_to_num(squares)
        self._counts += np.isfinite(squares)
        self._largest = np.fmax(self._largest, np.abs(increment))
        self._last, self._last_increment = values, increment

    def maps(self) -> Floats:
        """The ``MEASURES`` at each point."""
        with np.errstate(invalid="ignore"):
            return np.concatenate([np.sqrt(self._sums / self._counts), self._largest[None]])

    def overall(self) -> Floats:
        """The ``MEASURES`` over all points."""
        sums, counts = (part.reshape(2, -1).sum(axis=1) for part in (self._sums, self._counts))
        with np.errstate(invalid="ignore"):
            return np.append(np.sqrt(sums / counts), np.fmax.reduce(self._largest, axis=None))


def summary(overall: Mapping[str, Floats], maps: Iterable[Floats] | None = None) -> xr.Dataset:
    """The measures along ``series``, and with ``maps`` also as ``oscillation_map`` and so on."""
    dataset = xr.Dataset(coords={"series": list(overall)})
    _fill(dataset, "", ("series",), overall.values())
    if maps is not None:
        _fill(dataset, "_map", ("series", "y", "x"), maps)
    return dataset


def _fill(dataset: xr.Dataset, suffix: str, dims: tuple[str, ...], parts: Iterable[Floats]) -> None:
    for (name, meaning), values in zip(MEASURES.items(), np.stack(list(parts), axis=1), strict=True):
        dataset[name + suffix] = (dims, values, {"long_name": meaning})
