"""From an edit in the settings to a checked edit with its points on the grid."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from clim923.formats.geojson import polygons_in, read_polygons
from clim923.inputs.catalogue import INPUTS
from clim923.settings.edits import Edit
from pgd.arrays import Booleans, Integers
from pgd.box import Box
from pgd.domain import Domain, place
from pgd.errors import InputError, suggestion
from pgd.polygons import in_polygons
from steps.field_edits import Change
from steps.fields import FA_FIELDS, FIELDS, SurfaceType

LAND_COVER = "land_cover"
WATER_COVERS = ("sea", "lake", "water")

# An edit of one of these fields is made on an input, so that the steps carry it to all other fields.
_INPUT_OF_FIELD = {
    "land_sea_mask": "land_fraction",
    "orography_mean": "orography",
    **{name: name for name in ("land_fraction", "surface_type", "urban_fraction", "clay", "sand")},
    **{name: name for name in ("orography", "orography_stdev", "anisotropy", "direction")},
}
_COVER_OF_TYPE = {
    SurfaceType.SEA: "sea",
    SurfaceType.ICE_CAP: "ice",
    SurfaceType.LOW_VEGETATION: "grass",
    SurfaceType.FOREST: "mixed_forest",
    SurfaceType.LAKE: "lake",
}
_CLASSES: dict[str, dict[str, int]] = {
    "land_sea_mask": {"water": 0, "land": 1},
    "surface_type": {kind.name.lower(): int(kind) for kind in SurfaceType},
}
_NEVER_ZERO = ("z0", "z0h", "z0_vegetation")  # the model takes their logarithm


@dataclass(eq=False)
class PlacedEdit:
    """An edit that is ready to apply. ``changed`` and ``flipped`` are filled in as the build goes on."""

    label: str  # how messages name it, such as "Edit 2 (the new runway)"
    action: str  # such as "clay = 30 %"
    target: str  # land_cover, an input or a field
    is_input: bool
    change: Change
    cover: str | None  # the class that an edit of land_cover sets
    months: tuple[int, ...] | None
    points: Integers  # flat indices of the cells whose centres lie in the region
    changed: Booleans = dataclasses.field(init=False)  # which of the points got another value
    flipped: Booleans = dataclasses.field(init=False)  # which went from land to water, or back
    is_applied: bool = False

    def __post_init__(self) -> None:
        self.changed, self.flipped = np.zeros((2, self.points.size), dtype=bool)

    def holds_in(self, month: int | None) -> bool:
        """Whether it applies in a month. What is not monthly has the month None."""
        return month is None or self.months is None or month in self.months

    def require_points(self, reached: Booleans, surface: str) -> None:
        """Refuse an edit of the land that lies on water alone, or the reverse."""
        if not reached.any():
            raise InputError(
                f"{self.label} reaches no point: {self.target} belongs to the {surface}, and its region has "
                f"no {surface} point. Move the region, or put an edit of land_cover before it."
            )


def placed(edit: Edit, number: int, domain: Domain) -> PlacedEdit:
    """Check an edit, which counts from 1, and find its points."""
    label = f"Edit {number}" + (f" ({edit.name})" if edit.name else "")
    try:
        name, is_input = _target(edit)
        _check_months(edit, name, is_input)
        cover, change, action = _cover(edit, name), Change(), ""
        if cover is None:
            change, action = _change(edit, name, is_input)
        points = _points(edit, domain)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    action = (action or f"{LAND_COVER} = {cover}") + (
        f" in months {list(edit.months)}" if edit.months else ""
    )
    target = LAND_COVER if cover else _INPUT_OF_FIELD.get(name, name)
    is_input = is_input or name in _INPUT_OF_FIELD
    return PlacedEdit(label, action, target, is_input, change, cover, edit.months, points)


def _target(edit: Edit) -> tuple[str, bool]:
    """The name as the catalogues have it, and whether it is that of an input."""
    typed = (edit.input or edit.field or "").strip()
    name, key = typed.lower(), "field" if edit.input is None else "input"
    if name in (LAND_COVER, *_CLASSES):
        return name, name == LAND_COVER
    if name in (FIELDS if key == "field" else INPUTS):
        return name, key == "input"
    if known := FA_FIELDS.get(typed.upper()):
        raise InputError(f'{typed} is a name in FA files. Write field = "{known.name}", in {known.unit}.')
    if name in FIELDS or name in INPUTS:
        other = "input" if key == "field" else "field"
        raise InputError(f'there is no {key} called {name}. Write {other} = "{name}".')
    names = [LAND_COVER, *(FIELDS if key == "field" else INPUTS)]
    raise InputError(f"there is no {key} called '{typed}'. {suggestion(typed, names)}")


def _check_months(edit: Edit, name: str, is_input: bool) -> None:
    if edit.months is None:
        return
    if name == LAND_COVER or not (INPUTS[name] if is_input else FIELDS[name]).monthly:
        raise InputError(f"{name} is the same in all months. Remove months.")
    if name == "z0":
        raise InputError("z0 holds the relief's part, which has no months. Edit z0_vegetation instead.")


def _cover(edit: Edit, name: str) -> str | None:
    """The class of land cover that the edit sets, if it sets one."""
    if name == "surface_type":
        return _COVER_OF_TYPE[SurfaceType(_class_number(edit, name))]
    if name != LAND_COVER:
        return None
    from pgd.sources.cover_classes import cover_names

    cover = str(edit.value).strip().lower().replace(" ", "_")
    if cover not in cover_names():
        raise InputError(f"land_cover needs the name of a class as its value: {', '.join(cover_names())}.")
    return cover


def _class_number(edit: Edit, name: str) -> int:
    classes = _CLASSES[name]
    value = (
        classes.get(edit.value.strip().lower().replace(" ", "_"))
        if isinstance(edit.value, str)
        else edit.value
    )
    if value is None or value not in classes.values():
        choices = ", ".join(f"{number} ({text})" for text, number in classes.items())
        raise InputError(f"{name} needs one of these as its value: {choices}.")
    return int(value)


def _change(edit: Edit, name: str, is_input: bool) -> tuple[Change, str]:
    """The change, and the same in words."""
    if name in _CLASSES:
        number = _class_number(edit, name)
        return Change(float(number)), f"{name} = {number}"
    if name in _NEVER_ZERO and not is_input and 0 in (edit.value, edit.factor):
        raise InputError(
            f"{name} cannot be 0, since the model takes its logarithm. Smooth ground has 0.001 m."
        )
    if edit.factor is not None:
        return Change(factor=edit.factor), f"{name} × {edit.factor:g}"
    (low, high), unit = (
        (INPUTS[name].plausible, INPUTS[name].unit) if is_input else (FIELDS[name].bounds, FIELDS[name].unit)
    )
    unit = "" if unit == "1" else f" {unit}"
    if not (isinstance(edit.value, float) and low <= edit.value <= high):
        raise InputError(
            f"the value of {name} is {edit.value!r}. "
            f"Give a number from {low:g} to {high:g}{unit}, without quotes."
        )
    return Change(edit.value), f"{name} = {edit.value:g}{unit}"


def _points(edit: Edit, domain: Domain) -> Integers:
    if edit.bounds is not None:
        box = Box(*edit.bounds)
        inside, (lat, lon) = box.contains(*domain.lat_lon), box.centre
        order = "bounds are south, west, north and east"
    else:
        given = edit.polygon
        polygons = read_polygons(given) if isinstance(given, str) else polygons_in(given, "its polygon")
        inside, (lon, lat) = in_polygons(polygons, *domain.lat_lon), polygons[0][0].mean(axis=0)
        order = "GeoJSON has the longitude first"
    if inside.any():
        return np.flatnonzero(inside)
    with np.errstate(all="ignore"):
        i, j = np.rint(domain.to_index(lat, lon))
    if 0 <= i < domain.nx and 0 <= j < domain.ny:
        lat, lon = map(float, domain.to_lat_lon(i, j))
        nearest = place(lat, lon, 6)
        raise InputError(
            f"its region reaches no point. Enlarge it to hold the centre of a cell, such as {nearest}."
        )
    raise InputError(
        f"its region, near {place(lat, lon)}, reaches no point of the domain ({domain}). "
        f"Correct it ({order}), or remove the edit."
    )
