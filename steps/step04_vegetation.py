"""Step 4: the month's vegetation, and the albedo and roughness that follow from it."""

import numpy as np

from pgd.arrays import Fields, Floats
from steps.bounds import bounded, sea_value
from steps.fields import SurfaceType
from steps.plant_cover import CoverOptions, mixed, roughness_fields
from steps.quirks import Quirks
from steps.surface_type import is_water_type


def vegetation_step(
    fields: Fields, inputs: Fields, options: CoverOptions, quirks: Quirks
) -> dict[str, Floats]:
    """One month's fields of step 4.

    In ``fields``, ``vegetation`` is the largest cover of the year, and ``albedo`` and ``z0`` are those of
    the bare ground, as step 2 or 3 left them.
    """
    if "z0_vegetation" in fields and not quirks.vegetation_counts_twice:
        fields = {**fields, **before_vegetation(fields)}

    # The plants' own properties. Water, ice caps and bare ground have none.
    resistance = inputs["stomatal_resistance"]
    if not quirks.resistance_without_leaves:
        resistance = np.where(inputs["lai"] > 0, resistance, sea_value("stomatal_resistance"))
    water = is_water_type(fields["surface_type"])
    land_cover = np.clip(inputs["vegetation"], 0.0, 1.0)
    bare = water | (fields["surface_type"] == SurfaceType.ICE_CAP) | (land_cover < options.least_cover)
    result = {
        "vegetation": np.minimum(fields["vegetation"], land_cover * fields["land_fraction"]),
        "lai": np.maximum(inputs["lai"], 0.0),
        "stomatal_resistance": bounded("stomatal_resistance", resistance),
        "vegetation_albedo": bounded("vegetation_albedo", inputs["vegetation_albedo"]),
    }
    for name, values in result.items():
        np.copyto(values, sea_value(name), where=bare)

    # The albedo and roughness of the cell. Water keeps what it had, sea ice included.
    cover = result["vegetation"]
    result["albedo"] = bounded("albedo", mixed(cover, result["vegetation_albedo"], fields["albedo"]))
    result |= roughness_fields(
        fields["z0"], cover, inputs["z0_vegetation"], fields["urban_fraction"], options
    )
    for name, kept in (("albedo", "albedo"), ("z0", "z0"), ("z0h", "z0")):
        np.copyto(result[name], fields[kept], where=water)
    np.copyto(result["z0_vegetation"], sea_value("z0_vegetation"), where=water)
    return result


def before_vegetation(fields: Fields) -> dict[str, Floats]:
    """Cover, albedo and roughness as they stood before any step 4, which would otherwise count twice."""
    water = is_water_type(fields["surface_type"])
    return {
        "vegetation": fields["vegetation_max"],
        "albedo": np.where(water, fields["albedo"], fields["bare_albedo"]),
        "z0": np.where(water, fields["z0"], fields["z0_orographic"]),
    }
