"""Steps 3, 6 and 10: temperatures, soil water, snow and sea ice."""

import math
from functools import cached_property

import numpy as np

from clim923.inputs.catalogue import INPUTS, inputs_of
from clim923.inputs.e923.climate_files import NewerClimate
from clim923.pipeline.stages.base import Fields, Stage, in_blocks
from clim923.settings import ALL_MONTHS
from pgd.arrays import Floats
from pgd.constants import TRIPLE_POINT
from steps import aqua_planet, climate, soil_water
from steps.bounds import bounded
from steps.land_fraction import is_land
from steps.surface_type import is_water_type
from steps.temperature import DEEP_TEMPERATURE_DEPTH, DEEP_WATER_DEPTH, at_height, lagged, water_level

_DEEP = {
    "deep_temperature": ("surface_temperature", DEEP_TEMPERATURE_DEPTH),
    "deep_soil_water": ("soil_water", DEEP_WATER_DEPTH),
}


def _at_model_height(sampled: Fields, ground: Fields) -> dict[str, Floats]:
    """Inputs under the names of their fields, at the model's height or within their bounds."""
    values = {}
    for name, value in sampled.items():
        if name == "sst" or name.endswith("temperature"):
            values[name] = at_height(value, ground["water_height" if name == "sst" else "orography"])
        else:
            field = "surface_soil_water" if name == "soil_water" else name
            values[field] = bounded(field, value)
    return values


def _with_soil_water(sampled: Fields, ground: Fields) -> Fields:
    air = (at_height(sampled[name], ground["orography"]) for name in ("surface_temperature", "dew_point"))
    return {"soil_water": soil_water.soil_water_from_humidity(*air)}


class _ClimateStage(Stage):
    def _heights(self, fields: Fields) -> dict[str, Floats]:
        water = fields["orography"]  # e923 carries the ripples of the fit into the sea's temperature
        if not self.inputs.is_legacy("sst"):
            water = water_level(fields.get("orography_mean", water), fields.get("surface_type"))
        return {"orography": fields["orography"], "water_height": water}


class ClimateStage(_ClimateStage):
    """Step 3."""

    superseded = False  # step 6 will replace the land's temperatures, soil water and snow

    def constants(self, fields: Fields) -> Fields:
        self._fields = fields
        # Land of a water type gets sea ice by the land's temperature of this step.
        watery = is_water_type(fields.get("surface_type", np.zeros(1)))
        self._land_can_freeze = bool((watery & is_land(fields["land_sea_mask"])).any())
        self._ground = self._heights(fields) | self.inputs.get(["ice_cap_fraction"], fields)
        return {}

    @cached_property
    def _year(self) -> dict[str, Floats]:
        """All months of the surface values, if a deep one must be derived from them."""
        if self.superseded or all(name in self.inputs for name in _DEEP):
            return {}
        year = {name: np.empty((12, *self.domain.shape)) for name, _ in _DEEP.values()}
        for month in ALL_MONTHS:
            for name, values in self._surface(month, self._fields).items():
                year[name][month - 1] = values
        return year

    def _surface(self, month: int, fields: Fields) -> dict[str, Floats]:
        """The land's sea-level temperature and soil water."""
        sampled = self.inputs.get(["surface_temperature", "dew_point", "soil_water"], fields, month)
        if "soil_water" not in sampled:
            sampled |= in_blocks(_with_soil_water, self.domain.shape, sampled, self._ground)
        return {name: sampled[name] for name, _ in _DEEP.values()}

    def month(self, month: int, fields: Fields) -> Fields:
        inputs = self.inputs
        if self.superseded:
            unused = np.broadcast_to(0.0, self.domain.shape)
            sampled = dict.fromkeys((*_DEEP, "surface_temperature", "soil_water", "snow"), unused)
            sampled |= inputs.get(["sst", *["surface_temperature"] * self._land_can_freeze], fields, month)
        else:
            sampled = {name: year[month - 1] for name, year in self._year.items()}
            sampled = (sampled or self._surface(month, fields)) | inputs.get(
                ["sst", *_DEEP, "snow"], fields, month
            )
        inputs.shared |= {
            name: sampled[name] for name in sampled if name in inputs and not inputs.is_legacy(name)
        }

        def rule(fields: Fields, sampled: Fields, ground: Fields, year: Fields) -> Fields:
            deep = {
                name: lagged(year[surface], month, depth)
                for name, (surface, depth) in _DEEP.items()
                if name not in sampled
            }
            values = _at_model_height({**sampled, **deep}, ground)
            if inputs.is_legacy("dew_point") and "deep_soil_water" in deep:
                values["deep_soil_water"] = deep["deep_soil_water"]  # e923 lets the lag overshoot 0…1
            if "snow" not in values:
                values["snow"] = soil_water.snow_from_climate(
                    values["surface_temperature"],
                    values["surface_soil_water"],
                    ground.get("ice_cap_fraction", 0.0),
                )
            return climate.climate_fields(fields, values, self.climate_options)

        return in_blocks(rule, self.domain.shape, fields, sampled, self._ground, self._year)


class NewerClimateStage(_ClimateStage):
    """Step 6."""

    earlier: ClimateStage | None = None  # the step 3 whose fields it updates

    def constants(self, fields: Fields) -> Fields:
        land = is_land(fields["land_sea_mask"])
        has_points = {"land": land.any(), "water": not land.all()}
        self._names = [name for name in inputs_of(6) if name in self.inputs and has_points[INPUTS[name].over]]
        self._ground = self._heights(fields)
        feed, replaced = self.inputs.feed, (*_DEEP, "snow")
        # Only then does nothing of step 3 go through to step 6 by way of ``shared``.
        if self.earlier and isinstance(feed, NewerClimate) and self.inputs.is_legacy(*self._names, *replaced):
            self.earlier.superseded = all(feed.reaches(name, land.ravel()) for name in replaced)
        self._texture: tuple[Floats, Floats] | None = None
        return {}

    def month(self, month: int, fields: Fields) -> Fields:
        shared = self.inputs.shared
        sampled = {name: shared[name] for name in self._names if name in shared}
        sampled |= self.inputs.get([name for name in self._names if name not in shared], fields, month)
        if not (self._texture and self._texture[0] is fields["clay"] and self._texture[1] is fields["sand"]):
            self._texture = fields["clay"], fields["sand"]
            self._ground["capacity"] = soil_water.field_capacity(*self._texture)
        return in_blocks(self._rule, self.domain.shape, fields, sampled, self._ground)

    def _rule(self, fields: Fields, sampled: Fields, ground: Fields) -> Fields:
        values, options = _at_model_height(sampled, ground), self.climate_options
        changed: dict[str, Floats] = {}
        if "sst" in values:
            changed = climate.newer_water_fields(fields, values.pop("sst"), options)
        if set(self._names) - {"sst"}:  # the limits hold even if the land's files have no data here
            changed |= climate.newer_land_fields({**fields, **changed}, values, ground["capacity"], options)
        if not self.inputs.is_legacy(*self._names):  # e923 leaves the relaxation fields behind
            changed |= {name: changed[deep] for name, deep in climate.RELAXED_TO.items() if deep in changed}
        return changed


class AquaPlanetStage(Stage):
    """Step 10."""

    def constants(self, fields: Fields) -> Fields:
        self._uniform = {
            name: np.full(self.domain.shape, value) for name, value in aqua_planet.UNIFORM.items()
        }
        return self._uniform

    def month(self, month: int, fields: Fields) -> Fields:
        options = self.climate_options
        if "sst" in self.inputs:
            sst = self.inputs.get(["sst"], self._uniform, month)["sst"]
            return aqua_planet.aqua_planet_fields(sst, options.freezing)
        return aqua_planet.aqua_planet_fields(
            np.full(self.domain.shape, TRIPLE_POINT + options.snow_warmth), -math.inf
        )
