"""How plants and bare ground combine into the values of a cell. Steps 2, 4 and 5 share these formulas."""

from dataclasses import dataclass

import numpy as np

from pgd.arrays import Floats
from steps import roughness


@dataclass(frozen=True)
class CoverOptions:
    """The settings of steps 4 and 5."""

    least_cover: float = 0.02  # SVEG: a smaller cover counts as bare ground
    roughness_factor: float = 1.0  # SFCZ0: the factor on the roughness of plants and towns
    thermal_orography: bool = True  # LZ0THER: the roughness for heat includes the relief


def cover_above(cover: Floats, least_cover: float) -> Floats:
    """A cover within 0…1, and 0 where it is below SVEG."""
    return np.where(cover < least_cover, 0.0, np.clip(cover, 0.0, 1.0))


def mixed(cover: Floats, covered: Floats, bare: Floats) -> Floats:
    """The cell's mean of a property that differs between vegetation and bare ground."""
    return cover * covered + (1 - cover) * bare


def roughness_fields(
    orographic: Floats, cover: Floats, plant_length: Floats, urban: Floats, options: CoverOptions
) -> dict[str, Floats]:
    """The three roughness lengths (m) that depend on the vegetation, given those of relief and plants."""
    cover_length = roughness.cover_roughness(cover, plant_length, urban, options.roughness_factor)
    effective = roughness.effective_roughness(orographic, cover_length)
    thermal = roughness.thermal_roughness(effective, cover_length, options.thermal_orography)
    return {"z0_vegetation": cover_length, "z0": effective, "z0h": thermal}
