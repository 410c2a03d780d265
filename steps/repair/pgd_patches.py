"""The patches of Tudor et al. (2016): fields of a clim file replaced by those of a PGD file."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Fields, Floats
from steps import roughness
from steps.bounds import sea_value
from steps.fields import SurfaceType
from steps.land_fraction import is_land
from steps.repair.new_coast import NewCoast
from steps.step02_soil import texture

PATCHES = {
    "land_fraction": ("land_fraction",),
    "stdev": ("orography_stdev",),
    "anisotropy": ("anisotropy", "direction"),
    "roughness": ("z0_orographic",),
    "soil": ("clay", "sand"),
}
ROUGHNESS_METHODS = ("stdev", "surfex")


@dataclass(frozen=True)
class RoughnessPatch:
    """How the orographic roughness is made anew: its method, its factor FACZ0 and its passes NLISSZ."""

    method: str = "stdev"
    factor: float = 1.0
    smoothing: int = 0


def patched_fields(
    old: Fields,
    names: Collection[str],
    pgd_values: Callable[[str, Booleans], Floats],
    coast: NewCoast | None,
    rough: RoughnessPatch,
) -> dict[str, Floats]:
    """One month's C+I fields after the patches ``names``, made consistent with each other again.

    ``pgd_values(name, land)`` gives a field of the PGD file that is complete on ``land``. ``coast`` is
    the PGD file's coast if the land fraction is patched. Only the fields that ``old`` has come back.
    """
    new = coast.apply(old) if coast else dict(old)
    land = is_land(new["land_sea_mask"])
    for name in (field for patch in ("stdev", "anisotropy") if patch in names for field in PATCHES[patch]):
        new[name] = np.where(land, pgd_values(name, land), sea_value(name))
    if "soil" in names and "clay" in old:
        soil = land & (new.get("surface_type", SurfaceType.FOREST) != SurfaceType.ICE_CAP)
        clay, sand = texture(pgd_values("clay", soil), pgd_values("sand", soil))
        new["clay"], new["sand"] = (
            np.where(soil, clay, sea_value("clay")),
            np.where(soil, sand, sea_value("sand")),
        )
    if "roughness" in names:
        if rough.method == "stdev":
            length = roughness.stdev_roughness(pgd_values("orography_stdev", land))
        else:
            length = pgd_values("z0_orographic", land)
        new["z0_orographic"] = roughness.orographic_roughness(length, land, rough.factor, rough.smoothing)
    if {"z0", "z0_orographic"} <= old.keys() and {"roughness", "land_fraction"} & {*names}:
        new |= _total_roughness(old, new, land)
    return {name: new[name] for name in old}


def _total_roughness(old: Fields, new: Fields, land: Booleans) -> dict[str, Floats]:
    """Effective and thermal roughness from their parts, wherever a part has changed."""
    changed = (new["z0_orographic"] != old["z0_orographic"]) | (land != is_land(old["land_sea_mask"]))
    if "z0_vegetation" in old:
        cover = new["z0_vegetation"]
        changed |= cover != old["z0_vegetation"]
    else:  # a file from before step 4 shows what the cover adds, if anything, only in the sum
        cover = np.sqrt(np.maximum(old["z0"] ** 2 - old["z0_orographic"] ** 2, 0.0))
    effective = roughness.effective_roughness(new["z0_orographic"], cover)
    result = {"z0": effective}
    if "z0h" in old:
        result["z0h"] = roughness.thermal_roughness(effective, cover, _heat_feels_relief(old))
    return {
        name: np.where(changed, np.where(land, values, sea_value(name)), new[name])
        for name, values in result.items()
    }


def _heat_feels_relief(fields: Fields) -> bool:
    """LZ0THER, which a file does not record but its thermal roughness reveals."""
    land, whole = is_land(fields["land_sea_mask"]), fields["z0h"] / roughness.THERMAL_RATIO
    misfit = [abs(whole - fields.get(name, fields["z0"]))[land].sum() for name in ("z0", "z0_vegetation")]
    return bool(misfit[0] <= misfit[1])
