"""All edits of a run: where they are applied, and what they have changed."""

import logging
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from clim923.inputs.catalogue import INPUTS
from clim923.inputs.edits.cover_values import UniformCovers, town_of_cover
from clim923.inputs.edits.input_edits import edited_inputs
from clim923.inputs.edits.placing import LAND_COVER, PlacedEdit, placed
from clim923.inputs.notes import points
from clim923.inputs.provider import Request
from clim923.settings import Settings
from pgd.arrays import Booleans, Fields, Floats, Integers
from pgd.domain import Domain
from pgd.errors import InputError
from steps.field_edits import edited_fields
from steps.fields import FIELDS
from steps.land_fraction import is_land
from steps.plant_cover import CoverOptions
from steps.step01_orography import Orography

log = logging.getLogger(__name__)

# An edit is made in the build that runs the step which finishes its field. So it is made only once
# when one build starts from the files of another.
_FINISHED_BY = {"z0": 4, "albedo": 4, "vegetation": 4}
_OF_TILES = (LAND_COVER, "land_fraction", "urban_fraction")


class Edits:
    """Making one checks every edit and finds its points. Without edits, every method changes nothing."""

    def __init__(self, settings: Settings, domain: Domain, steps: Collection[int] = ()) -> None:
        self.all = [placed(edit, number, domain) for number, edit in enumerate(settings.edits, 1)]
        self.files = [edit.polygon for edit in settings.edits if isinstance(edit.polygon, str)]
        self._settings, self._shape, self._covers = settings, domain.shape, UniformCovers()
        self._steps = steps

    def check(self, provided: Collection[str], overlaid: Collection[str]) -> None:
        """Refuse an edit of an input that the steps derive themselves, or that step 5 would overwrite."""
        for edit in (edit for edit in self.all if edit.is_input and edit.target != LAND_COVER):
            name = edit.target
            if name in overlaid and name == "urban_fraction":
                edit.is_input = False
            elif name in overlaid or (name not in provided and INPUTS[name].step in self._steps):
                cause = "e923's step 5 replaces" if name in overlaid else "this build has no source for"
                remedy = f'field = "{name}"' if name in FIELDS else "the field that is made from it"
                raise InputError(f"{edit.label}: {cause} the input {name}. Edit {remedy} instead.")

    @property
    def regions(self) -> Booleans:
        """Where an edit of the coast, the land cover or the towns applies."""
        return self._where(edit.points for edit in self.all if edit.target in _OF_TILES)

    @property
    def with_new_cover(self) -> Booleans:
        """Where an edit states the land cover, which e923's regional files must then leave alone."""
        return self._where(edit.points for edit in self.all if edit.cover)

    @property
    def flipped(self) -> Booleans:
        """Where an edit has turned land into water, or water into land."""
        return self._where(edit.points[edit.flipped] for edit in self.all)

    def stated_covers(self) -> dict[str, Booleans]:
        """Where each class of land cover is the last that an edit has stated."""
        last = np.full(self._shape, -1)
        names = list(dict.fromkeys(edit.cover for edit in self.all if edit.cover))
        for edit in (edit for edit in self.all if edit.cover):
            last.put(edit.points, names.index(str(edit.cover)))
        return {name: last == number for number, name in enumerate(names)}

    def _where(self, indices: Iterable[Integers]) -> Booleans:
        found = np.zeros(self._shape, dtype=bool)
        for each in indices:
            found.put(each, True)
        return found

    def of_inputs(self, values: Fields, request: Request) -> Fields:
        """The inputs that the providers have just given, edited."""
        if not (self.all and values):
            return values
        land = is_land(request.fields["land_sea_mask"]) if "land_sea_mask" in request.fields else None
        return edited_inputs(self.all, values, land, request.month, partial(self._covers.values, request))

    def of_ground(self, values: Fields, land: Booleans | None) -> Fields:
        """The same for a coast, relief or soil of no provider. A land cover gives only its towns."""
        return edited_inputs(self.all, values, land, None, partial(town_of_cover, self._shape))

    def of_import(self, surface: Orography, land_fraction: Floats, with_mask: bool) -> Orography:
        """An imported surface, edited, since its height and perhaps its mask overrule the inputs."""
        if not self.all:
            return surface
        mask, physical = surface.mask, np.s_[: self._shape[0], : self._shape[1]]
        if with_mask and mask is not None:
            mask = land_fraction = self.of_ground({"land_fraction": mask}, None)["land_fraction"]

        def edited(height: Floats) -> Floats:
            height = height.copy()
            height[physical] = self.of_ground({"orography": height[physical]}, is_land(land_fraction))[
                "orography"
            ]
            return height

        mean = None if surface.mean is None else edited(surface.mean)
        return replace(surface, extended=edited(surface.extended), mask=mask, mean=mean)

    def of_fields(self, fields: Fields, month: int | None = None) -> Fields:
        """The finished fields, edited: the constants alone, or one month's with the unedited constants."""
        result = dict(fields)
        roughness, surface = self._settings.roughness, self._settings.surface
        options = CoverOptions(surface.min_vegetation, roughness.vegetation_factor, roughness.thermal)
        for edit in filter(self._is_made_on_fields, self.all):
            reached = np.ones(edit.points.size, dtype=bool)
            if FIELDS[edit.target].sea_value is not None:  # water keeps its fixed values
                reached = is_land(fields["land_sea_mask"].take(edit.points))
                edit.require_points(reached, "land")
            old = {name: values.take(edit.points[reached]) for name, values in result.items()}
            is_due = edit.holds_in(month)
            new = edited_fields(edit.target, edit.change, old, options, surface.sea_ice_temperature, is_due)
            if edit.target in old and is_due:
                edit.is_applied = True
                edit.changed[reached] |= new[edit.target] != old[edit.target]
            for name in (name for name in old if not np.array_equal(new[name], old[name])):
                if result[name] is fields[name]:
                    result[name] = np.array(fields[name], dtype=float, order="C")
                result[name].put(edit.points[reached], new[name])
        return result

    def _is_made_on_fields(self, edit: PlacedEdit) -> bool:
        return not edit.is_input and _FINISHED_BY.get(edit.target, FIELDS[edit.target].step) in self._steps

    def report(self, if_unused: str, level: int = logging.WARNING) -> None:
        """Say how many points each edit changed. ``if_unused`` is why one may not have been applied."""
        for edit in self.all:
            if edit.is_applied:
                count = int(edit.changed.sum())
                log.info(
                    "%s, %s: changed %s of %d.", edit.label, edit.action, points(count), edit.points.size
                )
            else:
                log.log(level, "%s, %s: not applied, since %s.", edit.label, edit.action, if_unused)

    def changed_any(self, inputs: Collection[str]) -> Sequence[str]:
        """The labels of the edits that changed the land cover or one of these inputs."""
        named = (LAND_COVER, *inputs)
        return [e.label for e in self.all if e.is_input and e.target in named and e.changed.any()]

    def records(self) -> list[dict[str, Any]]:
        """What the provenance says of each edit. Its region and value stand among the settings."""
        return [
            {
                "edit": edit.label,
                "action": edit.action,
                "applied": edit.is_applied,
                "points_in_region": int(edit.points.size),
                "points_changed": int(edit.changed.sum()),
            }
            for edit in self.all
        ]
