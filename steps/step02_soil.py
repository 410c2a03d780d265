"""Step 2: the surface type, the soil, the bare ground and the largest vegetation cover of the year."""

import numpy as np

from pgd.arrays import Fields, Floats
from steps.bounds import bounded, with_sea_values
from steps.fields import SurfaceType
from steps.land_fraction import urban_beside_vegetation
from steps.plant_cover import cover_above, mixed
from steps.surface_type import is_water_type, with_ice_cap_values


def soil_step(fields: Fields, inputs: Fields, least_cover: float) -> dict[str, Floats]:
    """The fields of step 2, from the fractions of step 1 and the step's inputs.

    A vegetation cover below ``least_cover`` (SVEG) counts as bare ground.
    """
    # Plants reach only the soil within their roots, so the useful depth lies between the two depths.
    surface_type, depth = inputs["surface_type"], inputs["soil_depth"]
    cover = cover_above(inputs["vegetation_max"], least_cover)
    deepest = bounded("soil_depth_max", depth)
    useful = mixed(cover, np.minimum(inputs["root_depth"], depth), depth)
    clay, sand = texture(inputs["clay"], inputs["sand"])

    # The input is the cover of the land, and the field is that of the whole cell.
    vegetation_max = cover * fields["land_fraction"]
    urban = urban_beside_vegetation(fields["urban_fraction"], vegetation_max)
    on_land = {
        "bare_albedo": bounded("bare_albedo", inputs["bare_albedo"]),
        "emissivity": bounded("emissivity", inputs["emissivity"]),
        "soil_depth_max": deepest,
        "soil_depth": np.minimum(bounded("soil_depth", useful), deepest),
        "clay": clay,
        "sand": sand,
        "vegetation_max": vegetation_max,
        "urban_fraction": np.where(surface_type == SurfaceType.ICE_CAP, 0.0, urban),
    }

    # Ice caps and water have fixed values. Albedo and cover stand in until step 4 makes them monthly.
    result = with_sea_values(with_ice_cap_values(on_land, surface_type), is_water_type(surface_type))
    return result | {
        "surface_type": surface_type,
        "bare_albedo_copy": result["bare_albedo"],
        "albedo": result["bare_albedo"],
        "vegetation": result["vegetation_max"],
    }


def texture(clay: Floats, sand: Floats) -> tuple[Floats, Floats]:
    """Clay and sand (%) within their bounds, scaled down together where they exceed 100."""
    clay, sand = bounded("clay", clay), bounded("sand", sand)
    excess = np.maximum(1.0, (clay + sand) / 100)
    return clay / excess, sand / excess
