"""The named sources of a run: the user's where given, else the starter data."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from clim923.data import STARTER
from clim923.inputs.catalogue import INPUTS
from pgd.aggregation.cluster import check_workers
from pgd.aggregation.source import Context, Source
from pgd.arrays import Floats
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

T = TypeVar("T")

_FRACTION = (-0.02, 1.02)  # packing and regridding overshoot a little; the rules clip
_HEIGHT = (-11_500.0, 9_000.0)  # bathymetry is welcome

# Sources that are no input of a step, or that may hold more than the input does.
_QUANTITIES = {
    "orography": Quantity("orography", "m", _HEIGHT, marks=(-999.0, -8888.0)),  # void at sea is sea anyway
    "land_cover": Quantity("land_cover"),
    "atlas": Quantity("atlas"),
    "temperature_height": Quantity("temperature_height", "m", _HEIGHT),
    "snow_height": Quantity("snow_height", "m", _HEIGHT),
    "wetness_index": Quantity("wetness_index", "1", (-2.0, 3.0), monthly=True),
    "plant_vigour": Quantity("plant_vigour", "%", (0.0, 100.0)),
    "plant_dry_season": Quantity("plant_dry_season", "%", (0.0, 100.0)),
    "sea_ice": Quantity("sea_ice", "1", _FRACTION, monthly=True, at_sea=True),
    "soil_carbon": Quantity("soil_carbon", "kg m-2", (0.0, 300.0), zero_is_gap=True),
    "deep_soil_carbon": Quantity("deep_soil_carbon", "kg m-2", (0.0, 500.0), zero_is_gap=True),
    "tree_height": Quantity("tree_height", "m", (0.0, 120.0), zero_is_gap=True),
    "lake_depth": Quantity("lake_depth", "m", (0.0, 1700.0), zero_is_gap=True, at_sea=True),
    "snow": Quantity("snow", "kg m-2", (-1.0, 1e5), monthly=True),
}


def _quantity(name: str) -> Quantity:
    if name in _QUANTITIES:
        return _QUANTITIES[name]
    entry = INPUTS[name]
    low, high = entry.plausible
    bounds = (low - 0.02, high * 1.02 if high == 1 else high) if name != "emissivity" else (0.5, 1.02)
    quantity = Quantity(name, entry.unit, bounds, entry.monthly)
    zero_is_gap = name in ("clay", "sand", "emissivity", "soil_depth")
    return dataclasses.replace(
        quantity, zero_is_gap=zero_is_gap, at_sea=entry.over == "water", is_peak=name == "vegetation_max"
    )


class Sources:
    """Opens each source once, when it is first needed."""

    def __init__(self, given: Mapping[str, Sequence[SourceSpec]], context: Context) -> None:
        self.given = {name: specs for name, specs in given.items() if specs}
        self.context = context
        self.for_pgd_file: Sequence[str] = ()  # the names that the PGD file of --surfex uses
        self._opened: dict[str, Source] = {}
        self._starter: dict[str, Source] = {}
        self._kept: dict[str, tuple[Floats, Any]] = {}

    def __getitem__(self, name: str) -> Source:
        if name not in self.given:
            return self.starter(name)
        if name not in self._opened:
            specs, quantity = self.given[name], _quantity(name)
            if name == "land_fraction" and len(specs) == 1:  # in a list, a gap gives way to the next source
                quantity = dataclasses.replace(quantity, zero_is_value=True)
            source = self._opened[name] = Source(specs, quantity, self.context)
            if self.context.workers.client is not None:
                check_workers(self.context.workers.client, source.files)
        return self._opened[name]

    def starter(self, name: str) -> Source:
        """The starter data for a name, even if the user has given another source."""
        if name not in self._starter:
            self._starter[name] = Source(STARTER[name][1], _quantity(name), self.context, "the starter data")
        return self._starter[name]

    def release(self) -> None:
        """Let go of the latest values. The few that are needed again are soon made."""
        for source in (*self._opened.values(), *self._starter.values()):
            source.forget()

    def has(self, name: str) -> bool:
        """Whether ``kept`` holds a result of this name."""
        return name in self._kept

    def drop(self, name: str) -> None:
        """Let go of a result of ``kept``."""
        self._kept.pop(name, None)

    def kept(self, name: str, basis: Floats, compute: Callable[[], T]) -> T:
        """A result that several inputs or months share. It is computed again if ``basis`` changes."""
        old = self._kept[name][0] if name in self._kept else None
        if old is None or not (old is basis or np.array_equal(old, basis)):
            self._kept[name] = basis, compute()
        return cast(T, self._kept[name][1])

    def origin(self, name: str) -> str:
        return self[name].origin if name in self.given else STARTER[name][0]
