"""SURFEX's vegetation types: the cover, roughness and emissivity that each has for a given leaf area."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pgd.arrays import Floats

_SMOOTHEST = 0.001  # m
_ROUGHNESS_PER_HEIGHT = 0.13
_PLANT_EMISSIVITY, _SOIL_EMISSIVITY = 0.97, 0.94


@dataclass(frozen=True)
class VegetationType:
    """The constants of one type. Its leaf area, tree height and depths vary from cover to cover."""

    form: Literal["ground", "tree", "crop", "grass"]
    full_cover: float = 0.95  # not for crops, whose cover follows their leaf area
    height: float = 0.0  # m: that of the ground's obstacles, or the greatest of a crop
    resistance: float = 40.0  # s/m: the minimum stomatal resistance
    albedos: tuple[float, float] = (0.30, 0.10)  # of the plants: near-infrared and visible
    snow_emissivity: float | None = None
    in_tree_height: bool = False  # whether the type counts in the cell's H_TREE

    def cover(self, lai: Floats) -> Floats:
        """The share of the ground that the plants hide (VEG)."""
        return 1 - np.exp(-0.6 * lai) if self.form == "crop" else np.full_like(lai, self.full_cover)

    def roughness(self, lai: Floats, tree_height: Floats) -> Floats:
        """The roughness length (m), which is 13 % of the height of the plants or of the ground."""
        if self.form == "crop":
            height = np.minimum(self.height, np.exp((lai - 3.5) / 1.3))
        else:
            height = {"tree": tree_height, "grass": lai / 6}.get(self.form, np.full_like(lai, self.height))
        return np.maximum(_SMOOTHEST, _ROUGHNESS_PER_HEIGHT * height)

    def emissivity(self, cover: Floats) -> Floats:
        """The emissivity of plants and soil together."""
        if self.snow_emissivity:
            return np.full_like(cover, self.snow_emissivity)
        return _PLANT_EMISSIVITY * cover + _SOIL_EMISSIVITY * (1 - cover)


_BROADLEAF = VegetationType("tree", resistance=150.0, albedos=(0.25, 0.05), in_tree_height=True)
_NEEDLELEAF = replace(_BROADLEAF, albedos=(0.15, 0.05))
_TYPES = {
    "NO": VegetationType("ground", 0.0, height=0.1),
    "ROCK": VegetationType("ground", 0.0, height=1.0),
    "SNOW": VegetationType("ground", 0.0, height=0.01, snow_emissivity=0.99),
    **dict.fromkeys(("TEBD", "TRBD", "TEBE", "BOBD", "SHRB"), _BROADLEAF),
    **dict.fromkeys(("BONE", "TENE", "BOND"), _NEEDLELEAF),
    "TRBE": replace(_BROADLEAF, full_cover=1.0, resistance=175.0, albedos=(0.21, 0.05)),
    "FLTR": replace(_BROADLEAF, in_tree_height=False),
    **dict.fromkeys(("C3", "C3W", "C3S"), VegetationType("crop", height=1.0)),
    **dict.fromkeys(("C4", "IRR"), VegetationType("crop", height=2.5, resistance=120.0)),
    **dict.fromkeys(("GRAS", "PARK", "BOGR", "FLGR"), VegetationType("grass")),
    "TROG": VegetationType("grass", resistance=120.0),
}
_WITH_REPROD_OPER = _TYPES | {
    "TRBE": replace(_TYPES["TRBE"], full_cover=0.99, resistance=250.0),
    "SNOW": replace(_TYPES["SNOW"], snow_emissivity=1.0),
}


def vegetation_type(name: str, reprod_oper: bool = False) -> VegetationType:
    """A type by SURFEX's name. LREPROD_OPER gives rain forest and snow the values of older versions."""
    return (_WITH_REPROD_OPER if reprod_oper else _TYPES)[name]
