"""A run of a step, as the chain drives it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from clim923.inputs.notes import Notes
from clim923.inputs.precedence import RunInputs
from clim923.settings import Settings
from pgd.arrays import Floats
from pgd.domain import Domain
from steps.climate import ClimateOptions
from steps.vegetation import CoverOptions

Fields = Mapping[str, Floats]

BLOCK = 32768  # points that a rule takes at a time, so that its intermediate arrays stay in the cache


def in_blocks(rule: Callable[..., Fields], shape: tuple[int, int], *arguments: Fields) -> dict[str, Floats]:
    """The result of a point-by-point rule, computed a few rows at a time. Twin fields stay one array."""
    result: dict[str, Floats] = {}
    distinct: list[str] = []
    height = max(1, BLOCK // shape[1])
    for start in range(0, shape[0], height):
        rows = np.s_[..., start : start + height, :]
        part = rule(*({name: values[rows] for name, values in fields.items()} for fields in arguments))
        if not start:
            first = {id(values): name for name, values in reversed(list(part.items()))}
            distinct = list(first.values())
            result = {name: np.empty(shape) for name in distinct}
            result = {name: result[first[id(values)]] for name, values in part.items()}
        for name in distinct:
            result[name][rows] = part[name]
    return result


@dataclass
class Stage:
    """Fetches a run's inputs and hands them to the rules. Both methods return the fields that change."""

    settings: Settings
    domain: Domain
    inputs: RunInputs
    notes: Notes

    def constants(self, fields: Fields) -> Fields:
        """What the step does alike in all months."""
        return {}

    def month(self, month: int, fields: Fields) -> Fields:
        """The rest. ``fields`` are that month's before the step, without what ``constants`` returned."""
        return {}

    @property
    def cover_options(self) -> CoverOptions:
        roughness = self.settings.roughness
        return CoverOptions(
            self.settings.surface.min_vegetation, roughness.vegetation_factor, roughness.thermal
        )

    @property
    def climate_options(self) -> ClimateOptions:
        surface = self.settings.surface
        return ClimateOptions(surface.sea_ice_temperature, surface.snow_margin, surface.snow_min_soil_water)
