"""An edit of a finished field, and the changes that keep the other fields consistent with it."""

from dataclasses import dataclass

import numpy as np

from pgd.arrays import Fields, Floats
from steps import roughness
from steps.bounds import bounded
from steps.climate_values import RELAXED_TO, TEMPERATURES
from steps.land_fraction import is_land
from steps.plant_cover import CoverOptions, mixed
from steps.surface_type import with_sea_ice

Points = dict[str, Floats]  # the fields at the points of an edit; it may hold only some of them

_COPIES = {**RELAXED_TO, "bare_albedo_copy": "bare_albedo"}


@dataclass(frozen=True)
class Change:
    """A new ``value``, or else a ``factor`` on the old ones."""

    value: float | None = None
    factor: float = 1.0

    def of(self, old: Floats) -> Floats:
        """The new values."""
        return old * self.factor if self.value is None else np.full(old.shape, self.value)


def edited_fields(
    name: str, change: Change, old: Fields, options: CoverOptions, freezing: float, in_this_month: bool = True
) -> Points:
    """The fields after an edit of one of them. Water freezes at ``freezing`` (K, TMERGL).

    ``old`` holds one month with the constant fields, or the constant fields alone. Those come out the
    same either way, and even if the edit is not ``in_this_month``, so that they suit every month.
    """
    new = dict(old)
    if name in old and in_this_month:
        new[name] = bounded(name, change.of(old[name]))
    _keep_soil(name, new)
    _keep_cover(name, change, old, new)
    _keep_albedo(name, old, new)
    _keep_roughness(name, change, old, new, options)
    if _changed(old, new, "surface_temperature"):
        _keep_water(new, freezing)
    return new | {copy: new[own] for copy, own in _COPIES.items() if _changed(old, new, own) and copy in old}


def texture_beside(edited: Floats, other: Floats) -> Floats:
    """Sand beside edited clay, or clay beside edited sand (%): it gives way to keep the sum within 100."""
    return np.minimum(other, 100 - edited)


def _changed(old: Fields, new: Points, *names: str) -> bool:
    return any(name in old and new[name] is not old[name] for name in names)


def _keep_soil(name: str, new: Points) -> None:
    """The useful depth lies within the maximum depth."""
    if name in ("soil_depth", "soil_depth_max") and name in new:
        new["soil_depth"] = np.minimum(new["soil_depth"], new[name])
        new["soil_depth_max"] = np.maximum(new["soil_depth_max"], new[name])


def _keep_cover(name: str, change: Change, old: Fields, new: Points) -> None:
    """Plants and towns share the land. Plants appear only where some grow, whose properties they take."""
    if name not in ("vegetation", "vegetation_max", "urban_fraction"):
        return
    land, most = old["land_fraction"], old.get("vegetation_max", np.zeros(1))
    if name == "urban_fraction":
        new[name] = np.minimum(new[name], land)
        new_most = np.minimum(most, 1 - new[name])
    else:
        wanted = new[name] if name == "vegetation_max" else np.maximum(most, change.of(most))
        new_most = np.where(most > 0, np.minimum(wanted, land), 0.0)
        new["urban_fraction"] = np.minimum(old["urban_fraction"], 1 - new_most)
    if "vegetation_max" in old:
        new["vegetation_max"] = new_most
    if name == "vegetation" and name in old:
        new[name] = np.where(old[name] > 0, np.minimum(new[name], new_most), 0.0)
    elif "vegetation" in old:  # the seasons keep their shape
        new["vegetation"] = old["vegetation"] * (new_most / np.where(most > 0, most, 1.0))


def _keep_albedo(name: str, old: Fields, new: Points) -> None:
    def mean(fields: Fields) -> Floats:
        if "vegetation_albedo" not in fields:  # step 4 has not run
            return fields["bare_albedo"]
        return mixed(fields["vegetation"], fields["vegetation_albedo"], fields["bare_albedo"])

    if (
        "albedo" in old
        and name != "albedo"
        and _changed(old, new, "vegetation", "vegetation_albedo", "bare_albedo")
    ):
        new["albedo"] = bounded("albedo", old["albedo"] + (mean(new) - mean(old)))


def _keep_roughness(name: str, change: Change, old: Fields, new: Points, options: CoverOptions) -> None:
    """z0 stays the sum in quadrature of its parts, and z0h its tenth."""
    least = roughness.SMOOTH_SURFACE
    if name == "z0":
        # A factor holds for both parts. With a value, the relief's part gives way only as far as it must.
        relief = change.of(old["z0_orographic"])
        if change.value is not None:
            room = np.sqrt(max(change.value**2 - least**2, change.value**2 / 2))
            relief = np.minimum(old["z0_orographic"], room)
        new["z0_orographic"] = bounded("z0_orographic", relief)
        if "z0_vegetation" in old:
            new["z0_vegetation"] = np.sqrt(np.maximum(new["z0"] ** 2 - relief**2, 0.0))
    elif "z0_vegetation" in old and _changed(old, new, "vegetation", "urban_fraction"):
        cover, factor = old["vegetation"], options.roughness_factor
        plants = roughness.plant_roughness(
            old["z0_vegetation"], np.where(cover > 0, cover, 1.0), old["urban_fraction"], factor
        )
        plants = np.maximum(plants, least)
        new["z0_vegetation"] = roughness.cover_roughness(
            new["vegetation"], plants, new["urban_fraction"], factor
        )
    if "z0" in old and _changed(old, new, "z0_orographic", "z0_vegetation"):
        cover_length = new.get("z0_vegetation", np.zeros(1))
        if name != "z0":
            new["z0"] = roughness.effective_roughness(new["z0_orographic"], cover_length)
        if "z0h" in old:
            new["z0h"] = roughness.thermal_roughness(new["z0"], cover_length, options.thermal_orography)


def _keep_water(new: Points, freezing: float) -> None:
    """Water has one temperature at all depths, and is ice if that is cold enough."""
    water, surface = ~is_land(new["land_sea_mask"]), new["surface_temperature"]
    new |= {name: np.where(water, surface, new[name]) for name in TEMPERATURES}
    new |= with_sea_ice({n: new[n] for n in ("albedo", "emissivity") if n in new}, water, surface, freezing)
