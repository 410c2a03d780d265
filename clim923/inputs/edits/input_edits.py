"""Edits of the inputs, whichever provider gave them. The steps then carry them to the fields."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from clim923.inputs.catalogue import INPUTS
from clim923.inputs.edits.placing import LAND_COVER, WATER_COVERS, PlacedEdit
from pgd.arrays import Booleans, Fields, Floats
from steps.bounds import sea_value
from steps.coast_edits import joins_sea, with_level_water
from steps.field_edits import texture_beside
from steps.fields import SurfaceType
from steps.land_fraction import is_land
from steps.surface_type import is_water_type

# Gives those of the named inputs that a class of land cover decides, as if it covered all the land.
CoverValues = Callable[[str, Sequence[str]], Fields]
# Each input that an edit changes, with its new values at the edit's points.
NewValues = Iterator[tuple[str, Floats]]

_OTHER_TEXTURE = {"clay": "sand", "sand": "clay"}
_OF_RELIEF = ("orography_stdev", "anisotropy", "direction", "urban_fraction")


def edited_inputs(
    edits: Sequence[PlacedEdit], values: Fields, land: Booleans | None, month: int | None, covers: CoverValues
) -> dict[str, Floats]:
    """The inputs after the edits, in order. ``land`` is the edited mask, or None while that is being made."""
    result = dict(values)
    for edit in (edit for edit in edits if edit.is_input and edit.holds_in(month)):
        if edit.target in (LAND_COVER, "land_fraction"):
            changes = _of_ground(edit, result, land, covers)
        else:
            changes = _of_one_input(edit, result, land)
        for name, new in list(changes):
            edit.is_applied = True
            if (differs := ~np.isclose(new, result[name].take(edit.points), rtol=1e-9, atol=1e-12)).any():
                edit.changed |= differs
                if result[name] is values[name]:  # a provider's arrays are never modified
                    result[name] = np.array(values[name], dtype=float, order="C")
                result[name].put(edit.points, new)
    return result


def _of_one_input(edit: PlacedEdit, values: Fields, land: Booleans | None) -> NewValues:
    if edit.target == "urban_fraction" and edit.change.value is not None and "vegetation_max" in values:
        # Step 2 lets towns give way to plants, so here the plants must make room.
        yield "vegetation_max", np.minimum(values["vegetation_max"].take(edit.points), 1 - edit.change.value)
    if edit.target not in values:
        return
    entry, old = INPUTS[edit.target], values[edit.target].take(edit.points)
    reached = np.ones(old.shape, dtype=bool)
    if entry.over != "everywhere" and land is not None:
        reached = land.take(edit.points) == (entry.over == "land")
        edit.require_points(reached, entry.over)
    new = np.where(reached, np.clip(edit.change.of(old), *entry.plausible), old)
    yield edit.target, new
    if (other := _OTHER_TEXTURE.get(edit.target, "")) in values:
        beside = values[other].take(edit.points)
        yield other, np.where(reached, texture_beside(new, beside), beside)


def _of_ground(edit: PlacedEdit, values: Fields, land: Booleans | None, covers: CoverValues) -> NewValues:
    """An edit of the land fraction or the land cover moves the coast, and changes what lies on both sides."""
    if "land_fraction" in values:
        old = values["land_fraction"].take(edit.points)
        new = np.full(old.shape, float(edit.cover not in WATER_COVERS)) if edit.cover else edit.change.of(old)
        edit.flipped |= is_land(new) != is_land(old)
        yield "land_fraction", np.minimum(new, 1.0)
    if land is None:
        return
    on_land = land.take(edit.points)
    if edit.cover and edit.cover not in WATER_COVERS:
        for name, field in covers(edit.cover, list(values)).items():
            yield name, np.where(on_land, field.take(edit.points), values[name].take(edit.points))
        return
    yield from _of_water(edit, values, land)


def _of_water(edit: PlacedEdit, values: Fields, land: Booleans) -> NewValues:
    """New water is level and has no relief or town. New land without a stated cover has low vegetation."""
    on_land, new_water = land.take(edit.points), np.zeros(land.shape, dtype=bool)
    # A shore cell that loses its share of land is levelled too, if the edit fills the region with water.
    filled = edit.changed if edit.cover or edit.change.value == 0 else edit.flipped
    made = ~on_land & (filled | (edit.cover == "sea"))
    new_water.put(edit.points, made)
    if "orography" in values:
        levelled = with_level_water(values["orography"], new_water, ~land).take(edit.points)
        yield "orography", np.where(made & (edit.cover == "sea"), 0.0, levelled)
    for name in (name for name in _OF_RELIEF if name in values):
        yield name, np.where(made, sea_value(name), values[name].take(edit.points))
    if "surface_type" in values:
        kind = values["surface_type"].take(edit.points)
        if edit.cover in ("sea", "lake"):
            kind = np.where(on_land, kind, SurfaceType[edit.cover.upper()])
        else:
            new_water.put(edit.points, ~on_land & edit.flipped)
            sea = joins_sea(new_water, ~land & (values["surface_type"] == SurfaceType.SEA)).take(edit.points)
            kind = np.where(~on_land & edit.flipped, np.where(sea, SurfaceType.SEA, SurfaceType.LAKE), kind)
        yield "surface_type", np.where(on_land & is_water_type(kind), SurfaceType.LOW_VEGETATION, kind)
