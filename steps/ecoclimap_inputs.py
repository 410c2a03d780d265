"""The inputs of steps 2 and 4, made from SURFEX's vegetation.

SURFEX's values are those of the nature tile, which is the land without its towns. The steps' inputs are
those of the whole land. The leaf area is taken as SURFEX gives it, since it is per vegetated area in both.
"""

from collections.abc import Callable, Collection

import numpy as np

from pgd.arrays import Booleans, Fields, Floats
from pgd.domain import Domain
from pgd.nearest_point import from_nearest
from steps.bounds import sea_value
from steps.roughness import SMOOTH_SURFACE

# Given a month and SURFEX's names, this returns those fields, with NaN where they are undefined.
SurfexFields = Callable[[int, Collection[str]], Fields]

# Each input, and the fields of SURFEX that it is made from.
SOIL_INPUTS = {
    "surface_type": "shares of trees and snow",
    "vegetation_max": "largest VEG of the year",
    "bare_albedo": "yearly mean of ALBNIR_SOIL and ALBVIS_SOIL",
    "emissivity": "yearly mean of EMIS",
    "root_depth": "DG2",
    "soil_depth": "DG3",
}
PLANT_INPUTS = {
    "vegetation": "VEG",
    "lai": "LAI",
    "z0_vegetation": "Z0VEG",
    "vegetation_albedo": "mean of ALBNIR_VEG and ALBVIS_VEG",
    "stomatal_resistance": "RSMIN",
}

# These serve if no cell of the domain has soil, as in a domain that is all town.
_PLAIN_SOIL = {"bare_albedo": 0.2, "emissivity": 0.94, "root_depth": 0.5, "soil_depth": 1.0}


def plant_inputs(
    surfex: SurfexFields, month: int, tiles: Fields, land: Booleans, domain: Domain
) -> dict[str, Floats]:
    """One month's inputs of step 4. ``tiles`` holds FRAC_NATURE and FRAC_TOWN, and ``land`` is the mask."""
    fields = surfex(month, ("VEG", "LAI", "Z0VEG", "RSMIN", "ALBNIR_VEG", "ALBVIS_VEG"))
    cover = np.nan_to_num(fields["VEG"])

    # Step 4 mixes the plants' own roughness with that of bare ground, but Z0VEG is a mean over both
    # already. The plants therefore get the length for which that mixture gives Z0VEG back.
    excess = np.divide(fields["Z0VEG"] - SMOOTH_SURFACE, cover, out=np.zeros_like(cover), where=cover > 0)
    albedo = (fields["ALBNIR_VEG"] + fields["ALBVIS_VEG"]) / 2
    inputs = {
        "vegetation": cover * _nature_share(tiles),
        "lai": np.nan_to_num(fields["LAI"]),
        "z0_vegetation": SMOOTH_SURFACE + np.nan_to_num(excess),
        "vegetation_albedo": np.nan_to_num(albedo, nan=sea_value("vegetation_albedo")),
        "stomatal_resistance": np.nan_to_num(fields["RSMIN"], nan=sea_value("stomatal_resistance")),
    }
    return _on_all_land(inputs, tiles, land, domain)


def soil_inputs(surfex: SurfexFields, tiles: Fields, land: Booleans, domain: Domain) -> dict[str, Floats]:
    """The inputs of step 2, with the land's shares of ``ice`` and ``forest`` in place of its type."""
    largest_cover, emissivity, albedo, months_with_soil = np.zeros((4, *land.shape))
    for month in range(1, 13):
        fields = surfex(month, ("VEG", "EMIS", "ALBNIR_SOIL", "ALBVIS_SOIL"))
        broadband = (fields["ALBNIR_SOIL"] + fields["ALBVIS_SOIL"]) / 2
        largest_cover = np.fmax(largest_cover, fields["VEG"])
        emissivity += fields["EMIS"] / 12
        albedo += np.nan_to_num(broadband)
        months_with_soil += np.isfinite(broadband)

    fields = surfex(1, ("DG2", "DG3", "FOREST", "SNOW"))
    shares = {"vegetation_max": largest_cover, "ice": fields["SNOW"], "forest": fields["FOREST"]}
    shares = {name: np.nan_to_num(share) * _nature_share(tiles) for name, share in shares.items()}
    inputs = _on_all_land(shares, tiles, land, domain)

    # A town without gardens has no soil, and a closed canopy shows none. Both take that of the nearest cell.
    soil = {
        "bare_albedo": albedo / np.where(months_with_soil > 0, months_with_soil, np.nan),
        "emissivity": emissivity,
        "root_depth": fields["DG2"],
        "soil_depth": fields["DG3"],
    }
    for name, values in soil.items():
        known = np.isfinite(values)
        filled = from_nearest(known, land & ~known, domain)(values)
        inputs[name] = np.nan_to_num(filled, nan=_PLAIN_SOIL[name])
    return inputs


def _nature_share(tiles: Fields) -> Floats:
    """The share of each cell's land that is not town."""
    nature, land = tiles["FRAC_NATURE"], tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"]
    return np.divide(nature, land, out=np.zeros_like(land), where=land > 0)


def _on_all_land(inputs: Fields, tiles: Fields, land: Booleans, domain: Domain) -> dict[str, Floats]:
    """Where the mask has land but the covers have none, the nearest land of the covers stands in."""
    known = tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"] > 0
    filled = from_nearest(known, land & ~known, domain)
    return {name: filled(values) for name, values in inputs.items()}
