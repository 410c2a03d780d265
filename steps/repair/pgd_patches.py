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
from steps.repair.vegetation_patch import with_surfex_vegetation
from steps.step02_soil import texture

# Each of the report's patches, and the clim fields that it takes from the PGD file.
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
    """How the orographic roughness is made anew."""

    method: str = "stdev"  # the report's √σ, or with "surfex" SURFEX's Z0REL
    factor: float = 1.0  # FACZ0
    smoothing: int = 0  # NLISSZ: the number of smoothing passes


def patched_fields(
    old: Fields,
    names: Collection[str],
    pgd_values: Callable[[str, Booleans], Floats],
    coast: NewCoast | None,
    rough: RoughnessPatch,
    vegetation: Fields | None = None,
) -> dict[str, Floats]:
    """One month's C+I fields after the patches ``names``. Only the fields that ``old`` has are returned.

    ``pgd_values(name, land)`` gives a field of the PGD file that has a value at every point of ``land``.
    ``coast`` is given if the land fraction is patched, and SURFEX's ``vegetation`` if that is.
    """
    # The coast comes first, since every other patch acts on the land that it leaves.
    new = coast.apply(old) if coast else dict(old)
    land = is_land(new["land_sea_mask"])

    # The sub-grid orography σ, γ and θ is copied.
    for name in (field for patch in ("stdev", "anisotropy") if patch in names for field in PATCHES[patch]):
        new[name] = np.where(land, pgd_values(name, land), sea_value(name))

    # Clay and sand are copied within e923's bounds. Ice caps have the same texture as water.
    if "soil" in names and "clay" in old:
        soil = land & (new.get("surface_type", SurfaceType.FOREST) != SurfaceType.ICE_CAP)
        clay, sand = texture(pgd_values("clay", soil), pgd_values("sand", soil))
        new["clay"] = np.where(soil, clay, sea_value("clay"))
        new["sand"] = np.where(soil, sand, sea_value("sand"))

    # The orographic roughness is √σ or Z0REL, scaled and smoothed as in step 1.
    if "roughness" in names:
        if rough.method == "stdev":
            length = roughness.stdev_roughness(pgd_values("orography_stdev", land))
        else:
            length = pgd_values("z0_orographic", land)
        new["z0_orographic"] = roughness.orographic_roughness(length, land, rough.factor, rough.smoothing)

    if vegetation:
        new = with_surfex_vegetation(new, vegetation)

    # The roughness for momentum and for heat follows its parts.
    if {"z0", "z0_orographic"} <= old.keys() and (vegetation or {"roughness", "land_fraction"} & {*names}):
        new |= _total_roughness(old, new, land)
    return {name: new[name] for name in old}


def _total_roughness(old: Fields, new: Fields, land: Booleans) -> dict[str, Floats]:
    """The roughness (m) for momentum and for heat, made anew wherever one of its parts has changed."""
    changed = (new["z0_orographic"] != old["z0_orographic"]) | (land != is_land(old["land_sea_mask"]))
    if "z0_vegetation" in old:
        cover = new["z0_vegetation"]
        changed |= cover != old["z0_vegetation"]
    else:  # A file from before step 4 has no such field, so the cover's part is taken out of the total.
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
    """Whether the file was made with LZ0THER. It does not record that, so the better fit to z0h decides."""
    land, whole = is_land(fields["land_sea_mask"]), fields["z0h"] / roughness.THERMAL_RATIO
    misfit = [abs(whole - fields.get(name, fields["z0"]))[land].sum() for name in ("z0", "z0_vegetation")]
    return bool(misfit[0] <= misfit[1])
