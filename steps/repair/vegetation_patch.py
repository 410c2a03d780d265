"""The patch ``vegetation``: SURFEX's plants and their roughness, and the fields that follow them."""

import numpy as np

from pgd.arrays import Fields, Floats
from steps.bounds import bounded, sea_value
from steps.fields import SurfaceType
from steps.land_fraction import is_land, urban_beside_vegetation
from steps.plant_cover import mixed
from steps.repair.sfx2clim import nature_cover, plant_fields
from steps.roughness import SMOOTH_SURFACE
from steps.surface_type import is_water_type

# The fields of SURFEX that the patch takes, and the fields that a clim file must have for it.
SURFEX_FIELDS = ("VEG", "LAI", "RSMIN", "Z0VEG", "ALBNIR_VEG", "ALBVIS_VEG")
CLIM_FIELDS = ("surface_type", "vegetation", "lai", "stomatal_resistance", "z0_vegetation")


def with_surfex_vegetation(clim: Fields, surfex: Fields) -> dict[str, Floats]:
    """One month's C+I fields with SURFEX's vegetation. The caller renews the total roughness.

    ``surfex`` holds that month's SURFEX_FIELDS, FRAC_NATURE, FRAC_TOWN, and VEG_MAX, which is the
    largest VEG of the year.
    """
    # Cover, leaf area, resistance and roughness are those of fa_sfx2clim. A town without gardens has no
    # Z0VEG, and keeps its roughness where that program would give it 1 mm.
    nature = surfex["FRAC_NATURE"]
    new = plant_fields(nature, surfex["VEG"], surfex["LAI"], surfex["RSMIN"])
    length = np.maximum(surfex["Z0VEG"], SMOOTH_SURFACE)
    new["z0_vegetation"] = np.where(np.isnan(length), clim["z0_vegetation"], length)

    # The cover stays within the file's own land, and its yearly maximum and the towns follow it.
    land_fraction = clim.get("land_fraction", clim["land_sea_mask"])
    new["vegetation"] = np.minimum(new["vegetation"], land_fraction)
    new["vegetation_max"] = np.minimum(nature * nature_cover(nature, surfex["VEG_MAX"]), land_fraction)
    if "urban_fraction" in clim:
        new["urban_fraction"] = urban_beside_vegetation(clim["urban_fraction"], new["vegetation_max"])

    # The albedo is mixed anew. Ground that was bare has no albedo of plants, so it takes SURFEX's.
    if clim.keys() >= {"vegetation_albedo", "bare_albedo"}:
        of_surfex = bounded("vegetation_albedo", (surfex["ALBNIR_VEG"] + surfex["ALBVIS_VEG"]) / 2)
        plants = np.where(clim["lai"] > 1e-3, clim["vegetation_albedo"], of_surfex)
        plants = np.where(new["vegetation"] > 0, plants, sea_value("vegetation_albedo"))
        new["vegetation_albedo"] = plants
        new["albedo"] = bounded("albedo", mixed(new["vegetation"], plants, clim["bare_albedo"]))

    # Water and ice caps keep their values, and so does land that the PGD file takes for water.
    kind = clim["surface_type"]
    has_soil = is_land(clim["land_sea_mask"]) & ~is_water_type(kind) & (kind != SurfaceType.ICE_CAP)
    patched = has_soil & (nature + surfex["FRAC_TOWN"] > 0)
    return {name: np.where(patched, new[name], old) if name in new else old for name, old in clim.items()}
