"""What ECOCLIMAP says of each cover, and how the switches of a PGD file rearrange it."""

from dataclasses import dataclass, replace

import numpy as np

from pgd.arrays import Floats
from pgd.ecoclimap.cover_tiles import CoverOptions

PERIODS = 36  # ECOCLIMAP divides the year into periods of ten days.
FIRST_YEAR = 2002  # ECOCLIMAP-II has the leaf area of five years from this one.
DEFAULT_ALBEDOS = np.repeat([[0.3], [0.1]], PERIODS, axis=1)  # near-infrared and visible

_ROCK_DEPTH = 0.2  # m


@dataclass(frozen=True)
class Stand:
    """One vegetation type within one cover. NaN stands for a value that a map must give."""

    share: float  # of the cover's nature
    root_depth: float  # m
    soil_depth: float  # m
    lai: Floats  # (year, period)
    tree_height: float = 0.0  # m
    plant_albedos: Floats | None = None  # (band, period); None stands for DEFAULT_ALBEDOS
    soil_albedos: Floats | None = None


@dataclass(frozen=True)
class Cover:
    """One cover: its shares of SURFEX's four tiles, its town, and its stands by the name of their type."""

    town: float
    nature: float
    water: float
    sea: float
    stands: dict[str, Stand]
    town_roughness: float = 1.0  # m
    garden: float = 0.0  # share of the town


def period_of(month: int, day: int = 15) -> int:
    """The ten-day period of a date, from 0 to 35. SURFEX does not interpolate between periods."""
    return 3 * (month - 1) + min(int(day) - 1, 29) // 10


def rearranged(cover: Cover, options: CoverOptions) -> Cover:
    """The cover after LWATER_TO_NATURE, LGARDEN and LTOWN_TO_ROCK, which apply in this order."""
    town, nature, water, stands = cover.town, cover.nature, cover.water, cover.stands
    if options.water_to_nature and 0 < water < 1:
        nature, water = nature + water, 0.0
    if options.town_to_rock or not options.gardens:
        nature, town = nature + cover.garden * town, town * (1 - cover.garden)
    if options.town_to_rock and town > 0:
        kept = nature / (nature + town)
        stands = {name: replace(stand, share=stand.share * kept) for name, stand in stands.items()}
        rock = town / (nature + town) + (stands["ROCK"].share if "ROCK" in stands else 0.0)
        stands["ROCK"] = Stand(rock, _ROCK_DEPTH, _ROCK_DEPTH, np.zeros((1, PERIODS)))
        nature, town = nature + town, 0.0
    return replace(cover, town=town, nature=nature, water=water, stands=stands)
