"""The vegetation of a grid, as SURFEX computes it from the shares of ECOCLIMAP's covers and a date."""

from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pgd.arrays import Floats
from pgd.ecoclimap.averaging import MEAN_FIELDS, Averaging, CoverShares, Maps, nature_means, town_roughness
from pgd.ecoclimap.cover_parameters import Cover, period_of
from pgd.errors import InputError

# SURFEX's name of each field, with its meaning and unit. All but the last are of the nature tile.
VEGETATION_FIELDS = {
    "VEG": ("vegetation cover of the nature tile", "1"),
    "LAI": ("leaf area index of the vegetated ground", "1"),
    "Z0VEG": ("roughness length of the nature tile", "m"),
    "RSMIN": ("minimum stomatal resistance", "s m-1"),
    "EMIS": ("emissivity of the nature tile", "1"),
    "DG2": ("root depth", "m"),
    "DG3": ("soil depth", "m"),
    "H_TREE": ("height of the trees", "m"),
    "ALBNIR_VEG": ("near-infrared albedo of the plants", "1"),
    "ALBVIS_VEG": ("visible albedo of the plants", "1"),
    "ALBNIR_SOIL": ("near-infrared albedo of the soil", "1"),
    "ALBVIS_SOIL": ("visible albedo of the soil", "1"),
    "Z0_TOWN": ("roughness length of the town tile", "m"),
}
SOIL_ALBEDOS = {"ALBNIR_SOIL": 0.1, "ALBVIS_SOIL": 0.0}  # Each band exceeds the visible one by this much.

_KEPT_VALUES = 20_000_000  # A year of all fields is kept in memory if it has no more values than this.


@dataclass(eq=False)
class Vegetation:
    """Gives the fields of any date on demand. Undefined values are NaN."""

    origin: str  # the file of the covers, for messages
    shares: CoverShares
    covers: Mapping[int, Cover]  # after the switches of the PGD file have rearranged them
    averaging: Averaging = field(default_factory=Averaging)
    # The sand (0…1) and the factor for wetness that give the soil's albedos. None takes them from the covers.
    soil: tuple[Floats, float] | None = None
    # This opens the maps that replace parameters of the covers, as ECOCLIMAP-SG has them.
    maps: Callable[[], AbstractContextManager[Maps | None]] = nullcontext
    stated: Mapping[str, Floats] = field(default_factory=dict)  # tile fractions or Z0_TOWN that a file holds
    has_seasons: bool = True  # False if the maps are those of a single date
    files: Collection[str] = ()  # the tables that were read

    def __post_init__(self) -> None:
        if unknown := [str(number) for number in self.shares.numbers if number not in self.covers]:
            raise InputError(
                f"{self.origin} holds covers that ECOCLIMAP does not define: {', '.join(unknown[:20])}. "
                "Give a file made from an ECOCLIMAP map."
            )
        self._kept: dict[int, dict[str, Floats]] = {}

    def on(self, month: int, names: Collection[str] = VEGETATION_FIELDS, day: int = 15) -> dict[str, Floats]:
        """Fields of one date: those of VEGETATION_FIELDS, or the shares PLANTS, FOREST and SNOW."""
        period, everything = period_of(month, day), [*MEAN_FIELDS, "Z0_TOWN"]
        if 12 * len(everything) * self.shares.matrix.shape[0] > _KEPT_VALUES:
            return self._computed(period, names)
        if period not in self._kept:
            self._kept[period] = self._computed(period, everything)
        return {name: self._kept[period][name].copy() for name in names}

    @cached_property
    def tiles(self) -> dict[str, Floats]:
        """FRAC_NATURE, FRAC_TOWN, FRAC_WATER and FRAC_SEA, as stated or else from the covers."""
        present = [self.covers[number] for number in self.shares.numbers]
        names = {f"FRAC_{tile.upper()}": tile for tile in ("nature", "town", "water", "sea")}
        return {
            name: np.nan_to_num(self.stated[name])
            if name in self.stated
            else self.shares.total(getattr(cover, tile) for cover in present)
            for name, tile in names.items()
        }

    def _computed(self, period: int, names: Collection[str]) -> dict[str, Floats]:
        from_sand = [name for name in names if name in SOIL_ALBEDOS and self.soil]
        averaged = {name for name in names if name in MEAN_FIELDS and name not in from_sand}
        averaged |= {"PLANTS"} if from_sand else set()
        with self.maps() as maps:
            fields = nature_means(sorted(averaged), period, self.shares, self.covers, self.averaging, maps)
        if self.soil:
            fields |= {name: soil_albedo(name, fields["PLANTS"], *self.soil) for name in from_sand}
        fields = {name: np.where(self.tiles["FRAC_NATURE"] > 0, fields[name], np.nan) for name in fields}
        if "Z0_TOWN" in names:
            roughness = self.stated.get("Z0_TOWN", town_roughness(self.shares, self.covers))
            fields["Z0_TOWN"] = np.where(self.tiles["FRAC_TOWN"] > 0, roughness, np.nan)
        return {name: fields[name] for name in names}


def soil_albedo(name: str, plants: Floats, sand: Floats, wetness_factor: float) -> Floats:
    """ALBNIR_SOIL or ALBVIS_SOIL, which rise with the sand (0…1) and fall with the share that has plants."""
    visible = 0.05 + (0.05 + np.maximum(0.3 * sand, 0.1)) * (1 - 0.9 * plants**2)
    return wetness_factor * (visible + SOIL_ALBEDOS[name])
