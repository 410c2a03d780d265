"""Step 5: finer regional data blended into the fields over land.

The step has two parts. ``regional_land_step`` makes the fields that all months share, and
``regional_land_month`` then makes those of each month. All arrays hold only the points that the data reach.
"""

from collections.abc import Mapping

import numpy as np

from pgd.arrays import Booleans, Fields, Floats
from steps import roughness
from steps.bounds import bounded, sea_value
from steps.fields import SurfaceType
from steps.land_fraction import urban_beside_vegetation
from steps.plant_cover import CoverOptions, mixed, roughness_fields
from steps.regional_blend import TINY, Window
from steps.step02_soil import texture
from steps.surface_type import voted_type, with_ice_cap_values

# Inputs that are the same all year but go into monthly fields.
CONSTANT_SUMS_OF_MONTHS = (
    "vegetation_max",
    "vegetation_albedo",
    "z0_vegetation",
    "emissivity",
    "bare_albedo",
)


def regional_land_step(
    old: Fields,
    window: Window,
    sums: Fields,
    votes: Mapping[SurfaceType, Floats],
    options: CoverOptions,
) -> dict[str, Floats]:
    """The surface type, soil and largest cover, with the regional data blended in.

    ``sums`` holds each input's sum over the window, if it has a file, and ``votes`` the cells of each type.
    """
    # The useful depth mixes roots and bare soil, so the old roots are taken out of it and blended apart.
    roots = _own_value(old["soil_depth"], old["vegetation_max"], old["soil_depth_max"], options.least_cover)
    new = {name: window.blend(sums.get(name), old[name]) for name in ("bare_albedo", "clay", "sand")}
    new["surface_type"] = voted_type(old["surface_type"], votes, window.expected)
    new["soil_depth_max"] = window.blend(sums.get("soil_depth"), old["soil_depth_max"])
    cover = window.blend(_cover_sums(window, sums).get("vegetation_max"), old["vegetation_max"])
    new["vegetation_max"] = cover
    new["urban_fraction"] = urban_beside_vegetation(old["urban_fraction"], cover)
    new["soil_depth"] = mixed(cover, window.blend(sums.get("root_depth"), roots), new["soil_depth_max"])
    new = with_ice_cap_values(new, new["surface_type"])

    # Too thin a cover counts as bare ground, and every field returns within its bounds.
    bare = new["vegetation_max"] < options.least_cover * window.share
    new["vegetation_max"] = np.where(bare, 0.0, new["vegetation_max"])
    new["soil_depth"] = bounded("soil_depth", np.where(bare, new["soil_depth_max"], new["soil_depth"]))
    new["soil_depth_max"] = bounded("soil_depth_max", new["soil_depth_max"])
    new["bare_albedo"] = new["bare_albedo_copy"] = bounded("bare_albedo", new["bare_albedo"])
    new["clay"], new["sand"] = texture(new["clay"], new["sand"])
    return new


def regional_land_month(
    old: Fields,
    constants: Fields,
    window: Window,
    sums: Fields,
    options: CoverOptions,
) -> dict[str, Floats]:
    """One month's vegetation, albedo and roughness. ``constants`` come from ``regional_land_step``."""
    # The plants' own albedo and roughness are taken out of the cell's, and blended apart.
    least, factor = options.least_cover, options.roughness_factor
    plant_albedo = _own_value(old["albedo"], old["vegetation"], old["bare_albedo"], least)
    plant_albedo = window.blend(sums.get("vegetation_albedo"), plant_albedo)
    with np.errstate(divide="ignore", invalid="ignore"):
        own = roughness.plant_roughness(
            old["z0_vegetation"], old["vegetation"], old["urban_fraction"], factor
        )
        own = np.where(_has_cover(old["vegetation"], least), own, old["z0_vegetation"] / factor)
    plant_length = window.blend(sums.get("z0_vegetation"), own)

    new = {
        "vegetation": window.blend(_cover_sums(window, sums).get("vegetation"), old["vegetation"]),
        "emissivity": bounded("emissivity", window.blend(sums.get("emissivity"), old["emissivity"])),
        "lai": window.blend(sums.get("lai"), old["lai"]),
        "stomatal_resistance": old["stomatal_resistance"],
        "vegetation_albedo": bounded("vegetation_albedo", plant_albedo),
    }
    if "stomatal_resistance" in sums:  # it is summed as a conductance: leaf area over resistance
        old_conductance = old["lai"] / np.maximum(old["stomatal_resistance"], TINY)
        conductance = window.blend(sums["stomatal_resistance"], old_conductance)
        closed = np.full_like(conductance, sea_value("stomatal_resistance"))
        resistance = np.divide(new["lai"], conductance, out=closed, where=conductance > TINY)
        new["stomatal_resistance"] = bounded("stomatal_resistance", resistance)
    # Albedo and roughness follow the blend, and take an ice cap's values only if it counts as bare.
    cover, ground = new["vegetation"], window.blend(sums.get("bare_albedo"), old["bare_albedo"])
    albedo = mixed(cover, plant_albedo, ground)
    new = with_ice_cap_values(new | {"bare_albedo": ground}, constants["surface_type"])

    bare = new["vegetation"] < least * window.share
    for name in ("vegetation", "lai", "stomatal_resistance", "vegetation_albedo"):
        new[name] = np.where(bare, sea_value(name), new[name])
    new["albedo"] = bounded("albedo", np.where(bare, new.pop("bare_albedo"), albedo))
    cover = np.where(bare, 0.0, cover)
    lengths = roughness_fields(
        old["z0_orographic"], cover, plant_length, constants["urban_fraction"], options
    )
    floor = roughness.SMOOTH_SURFACE * factor
    for name, length in lengths.items():
        new[name] = np.maximum(length, floor * roughness.THERMAL_RATIO if name == "z0h" else floor)
    return new


def _cover_sums(window: Window, sums: Fields) -> dict[str, Floats]:
    """The files give the cover of the land. This turns its sums into those of the cover of the whole cell."""
    covers, limit = {}, window.data_cells
    for name in ("vegetation_max", "vegetation"):
        if name in sums:
            limit = covers[name] = np.minimum(limit, window.share * sums[name])
    return covers


def _own_value(mean: Floats, cover: Floats, bare: Floats, least_cover: float) -> Floats:
    """The vegetation's own property, from the cell's mean: the inverse of ``mixed``."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(_has_cover(cover, least_cover), (mean - (1 - cover) * bare) / cover, mean)


def _has_cover(cover: Floats, least_cover: float) -> Booleans:
    return (cover >= least_cover) & (cover > 0)
