"""Any land cover in the form of ECOCLIMAP-SG: twenty vegetation types, each with its own seasons.

The land cover and the climate decide which types a cell has. Leaf area and albedo are then shared out among
these types, so that SURFEX's mean over them is the value from which the clim files are made.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgd.arrays import Fields, Floats, Integers

ZONES = ("boreal", "temperate", "tropical")
BOREAL_BELOW = 276.15  # K, of the annual mean temperature
TROPICAL_FROM = 288.15  # K, of the coldest month


class VegetationType(NamedTuple):
    """One of SURFEX's types. ``plants`` names the land-cover class whose leaf area it has."""

    name: str
    plants: str | None = None
    albedo: tuple[float, float] = (0.30, 0.10)  # near-infrared and visible, as SURFEX has them
    height: float | None = None  # m, of trees for which the user gives none


_BROADLEAF, _NEEDLELEAF = (0.25, 0.05), (0.15, 0.05)
# Type k is the cover k + 3.
TYPES = dict(
    enumerate(
        [
            VegetationType("NO"),
            VegetationType("ROCK"),
            VegetationType("SNOW"),
            VegetationType("BOBD", "deciduous_broadleaf", _BROADLEAF, 10.0),
            VegetationType("TEBD", "deciduous_broadleaf", _BROADLEAF, 15.0),
            VegetationType("TRBD", "deciduous_broadleaf", _BROADLEAF, 15.0),
            VegetationType("TEBE", "evergreen_broadleaf", _BROADLEAF, 15.0),
            VegetationType("TRBE", "evergreen_broadleaf", (0.21, 0.05), 30.0),
            VegetationType("BONE", "evergreen_needleleaf", _NEEDLELEAF, 10.0),
            VegetationType("TENE", "evergreen_needleleaf", _NEEDLELEAF, 15.0),
            VegetationType("BOND", "deciduous_needleleaf", _NEEDLELEAF, 10.0),
            VegetationType("SHRB", "shrub", _BROADLEAF, 2.0),
            VegetationType("BOGR", "tundra"),
            VegetationType("GRAS", "grass"),
            VegetationType("TROG", "grass"),
            VegetationType("C3W", "crop"),
            VegetationType("C3S", "crop"),
            VegetationType("C4", "crop"),
            VegetationType("FLTR", "deciduous_broadleaf", _BROADLEAF, 10.0),
            VegetationType("FLGR", "wetland"),
        ],
        1,
    )
)
NUMBERS = {kind.name: number for number, kind in TYPES.items()}

# The type of each kind of plant in the three ZONES.
KINDS = {
    "deciduous trees": ("BOBD", "TEBD", "TRBD"),
    "evergreen trees": ("TEBE", "TEBE", "TRBE"),
    "conifers": ("BONE", "TENE", "TENE"),
    "larches": ("BOND", "BOND", "BOND"),
    "local trees": ("BONE", "TEBD", "TRBD"),
    "mixed-in trees": ("BONE", "TENE", "TRBE"),
    "shrubs": ("SHRB", "SHRB", "SHRB"),
    "grass": ("BOGR", "GRAS", "TROG"),
    "crops": ("C3S", "C3S", "C4"),
    "marsh": ("FLGR", "FLGR", "FLGR"),
}
# What the plants of each class of the legends consist of. Its bare ground is not counted here.
PLANTS_OF_CLASS = {
    "evergreen_needleleaf": {"conifers": 1.0},
    "deciduous_needleleaf": {"larches": 1.0},
    "evergreen_broadleaf": {"evergreen trees": 1.0},
    "deciduous_broadleaf": {"deciduous trees": 1.0},
    "mixed_forest": {"deciduous trees": 0.5, "mixed-in trees": 0.5},
    "woodland": {"local trees": 0.6, "grass": 0.4},
    "savanna": {"local trees": 0.25, "grass": 0.75},
    "shrub": {"shrubs": 1.0},
    "open_shrub": {"shrubs": 0.7, "grass": 0.3},
    "sparse": {"shrubs": 0.3, "grass": 0.7},
    "tundra": {"shrubs": 0.1, "grass": 0.9},
    "grass": {"grass": 1.0},
    "wetland": {"marsh": 1.0},
    "crop": {"crops": 1.0},
    "orchard": {"shrubs": 0.5, "deciduous trees": 0.2, "grass": 0.3},
    "mosaic": {"crops": 0.5, "grass": 0.3, "local trees": 0.2},
    "suburban": {"deciduous trees": 0.4, "grass": 0.6},
    "partly_built": {"deciduous trees": 0.2, "grass": 0.8},
    "park": {"deciduous trees": 0.3, "grass": 0.7},
}
_OTHER_PLANTS = {"grass": 1.0}  # of a bare or built class to which a legend or a source gives some plants

_CLOSED_COVER = 0.95  # the share of the ground that SURFEX lets a type cover, crops apart
_CROPS = ("C3W", "C3S", "C4")
_LEAF_AREA_BOUNDS = (0.1, 10.0)  # SURFEX divides by the leaf area of a type that has plants
_MOST_ROUNDS, _SETTLED = 30, 1e-4  # of the search for the leaf area, and the relative change that ends it
_TREE_HEIGHT_BOUNDS = (2.0, 60.0)  # m
_ICE_ALBEDO = (0.65, 0.85)  # their mean is that of the clim files' ice caps


def climate_zones(coldest_month: Floats, annual_mean: Floats) -> Integers:
    """Each cell's place in ZONES, from temperatures (K) of the ground."""
    return np.select([coldest_month >= TROPICAL_FROM, annual_mean < BOREAL_BELOW], [2, 0], 1)


def plants_of_class(name: str) -> Mapping[str, float]:
    """The shares of the KINDS in the plants of a land-cover class."""
    return PLANTS_OF_CLASS.get(name, _OTHER_PLANTS)


def type_shares(
    kinds: Fields, ice: Floats, rock: Floats, plant_cover: Floats, zones: Integers
) -> dict[int, Floats]:
    """The share of each type that occurs in the natural land of each cell. The shares sum to 1.

    ``kinds`` are the areas of the KINDS in any unit. ``ice``, ``rock`` and ``plant_cover``, the largest of
    the year, are shares of the natural land. What the plants leave is bare soil.
    """
    room, total = np.maximum(1 - ice - rock, 0.0), sum(kinds.values(), np.zeros(zones.shape))
    plants = np.clip(plant_cover / _CLOSED_COVER, 0.0, room)
    mix = {kind: area / np.where(total > 0, total, np.inf) for kind, area in kinds.items()}
    mix["grass"] = mix.get("grass", 0.0) + (total == 0)
    shares = {NUMBERS["NO"]: room - plants, NUMBERS["ROCK"]: rock, NUMBERS["SNOW"]: ice}
    for kind, part in mix.items():
        for zone, name in enumerate(KINDS[kind]):
            shares[NUMBERS[name]] = shares.get(NUMBERS[name], 0.0) + plants * part * (zones == zone)
    return {number: shares[number] for number in sorted(shares) if shares[number].any()}


@dataclass(frozen=True)
class PlantMonth:
    """One month of the plants of all types, held as three numbers for each cell."""

    season: Floats  # from 0, where each type has its least leaf area, to 1
    leaf_factor: Floats
    albedo_factor: Floats

    def leaf_area(self, least: float, most: float) -> Floats:
        """The leaf area index of a type that has this range in the legend."""
        return np.clip((least + (most - least) * self.season) * self.leaf_factor, *_LEAF_AREA_BOUNDS)

    def albedo(self, number: int, band: int) -> Floats:
        """The albedo of a type's plants in the near infrared (band 0) or the visible (1)."""
        return np.clip(TYPES[number].albedo[band] * self.albedo_factor, 0.01, 0.9)


def plant_month(
    shares: Mapping[int, Floats], ranges: Mapping[int, tuple[float, float]], leaf_area: Floats, albedo: Floats
) -> PlantMonth:
    """The month in which SURFEX's means over the types are this leaf area and this albedo of the plants.

    ``ranges`` has the least and the greatest leaf area of each type with plants. So an evergreen keeps its
    leaves in a winter in which the deciduous trees of the same cell lose theirs.
    """
    # A trace of grass gives a cell without plants a defined mean.
    weights = {k: share for k, share in shares.items() if k in ranges}
    weights[NUMBERS["GRAS"]] = weights.get(NUMBERS["GRAS"], 0.0) + np.full(leaf_area.shape, 1e-12)

    def mean(values: Mapping[int, Floats | float], by: Mapping[int, Floats]) -> Floats:
        return np.asarray(sum(by[k] * values[k] for k in by) / sum(by.values()))

    least, most = (mean({k: ends[end] for k, ends in ranges.items()}, weights) for end in (0, 1))
    season, ones = (
        np.clip((leaf_area - least) / np.maximum(most - least, 1e-6), 0.0, 1.0),
        np.ones(least.shape),
    )
    month = PlantMonth(season, ones, ones)
    reached = np.zeros(least.shape)
    for _ in range(_MOST_ROUNDS):  # the ground that crops cover depends on their leaf area in turn
        leaves = {k: month.leaf_area(*ranges[k]) for k in weights}
        covered = {k: weights[k] * _ground_covered(k, leaves[k]) for k in weights}
        before, reached = reached, mean(leaves, covered)
        month = PlantMonth(season, month.leaf_factor * leaf_area / reached, ones)
        if np.allclose(reached, before, rtol=_SETTLED, atol=0):
            break
    usual_albedo = mean({k: sum(TYPES[k].albedo) / 2 for k in weights}, covered)
    parts = season, month.leaf_factor, albedo / usual_albedo
    singles: list[np.ndarray] = [part.astype(np.float32) for part in parts]  # a whole year of them is kept
    return PlantMonth(*singles)


def _ground_covered(number: int, leaf_area: Floats) -> Floats | float:
    """VEG of a type, by SURFEX's own rule."""
    name = TYPES[number].name
    return 1 - np.exp(-0.6 * leaf_area) if name in _CROPS else 1.0 if name == "TRBE" else _CLOSED_COVER


def soil_albedo(number: int, band: int, bare_albedo: Floats) -> Floats:
    """The ground's albedo in the near infrared (band 0) or the visible (1). Their mean is ``bare_albedo``."""
    if TYPES[number].name == "SNOW":
        return np.full(bare_albedo.shape, _ICE_ALBEDO[band])
    contrast = np.minimum(
        np.minimum(bare_albedo, 1 - bare_albedo) / 3, 0.1
    )  # soils are brighter in the infrared
    return bare_albedo + (contrast, -contrast)[band]


def tree_height(number: int, given: Floats) -> Floats:
    """The height (m) of a type: the user's where that is not NaN, and else its own. Shrubs stay shrubs."""
    kind = TYPES[number]
    assert kind.height
    if kind.name == "SHRB":
        return np.maximum(np.fmin(given, kind.height), 0.5)
    return np.where(np.isnan(given), kind.height, np.clip(given, *_TREE_HEIGHT_BOUNDS))
