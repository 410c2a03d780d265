"""The rules of J. Mašek's fa_sfx2clim: clim fields from a PGD file and a SURFEX surface file.

They act on the whole grid, E zone included, and keep that program's own sea values.
"""

import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pgd.arrays import Booleans, Fields, Floats
from pgd.domain import Domain
from steps.bounds import bounded, sea_value
from steps.fields import FIELDS, SurfaceType
from steps.roughness import SMOOTH_SURFACE, effective_roughness, thermal_roughness
from steps.smoothing import smooth
from steps.surfex_conventions import stored

log = logging.getLogger(__name__)

FIRST_PATCH = "X001"  # The program reads only the first of SURFEX's patches, whose fields have this prefix.

_BARE = 0.02  # A cell with a smaller vegetation cover counts as bare.
_LARGEST_LAI = 10.0
_FOREST_LAI = 3.5  # L_VEGDOM makes forest of land with a larger leaf area.
# The albedo and the emissivity of each kind of surface.
_WATER, _TOWN = (0.07, 0.96), (0.2, 0.916)
_CLAY, _SAND, _ROCK = (0.1, 0.939), (0.3, 0.939), (0.2, 0.940)
_PLANT_EMISSIVITY = 0.970


def _key(default: Any, effect: str) -> Any:
    return field(default=default, metadata={"effect": effect})


@dataclass(frozen=True)
class Switches:
    """The keys of fa_sfx2clim's namelist group NAM."""

    l_frac: bool = _key(False, "update the land and urban fractions")
    l_z0: bool = _key(False, "update the four roughness lengths, from SURFEX's Z0REL and Z0VEG")
    l_veg: bool = _key(False, "update the vegetation cover, leaf area and stomatal resistance")
    l_vegdom: bool = _key(False, "with L_VEG, update the surface type too")
    l_soil: bool = _key(False, "update clay and sand")
    l_depth: bool = _key(False, "update both soil depths")
    l_rad: bool = _key(False, "update the albedos and the emissivity; it excludes L_VEGDOM")
    facz0: float = _key(1.0, "the factor on the orographic roughness")
    facz0_veg: float = _key(1.0, "the factor on the vegetation's roughness")
    nlissz: int = _key(0, "smoothing passes on the logarithm of the orographic roughness")
    nlissz_veg: int = _key(0, "smoothing passes on the logarithm of the vegetation's roughness")
    nliss: int = _key(0, "smoothing passes on the fields of vegetation, soil and radiation")
    lz0ther: bool = _key(False, "the roughness for heat includes the relief")
    nbits: int = _key(24, "bits of the packed fields")

    @property
    def pgd_fields(self) -> list[str]:
        """The fields that the switches need of the PGD file."""
        return ["FRAC_NATURE", "FRAC_TOWN"] + ["CLAY", "SAND"] * (self.l_soil or self.l_rad)

    @property
    def surface_fields(self) -> list[str]:
        """The fields that they need of the surface file."""
        needed = {"Z0REL": self.l_z0, "X001Z0VEG": self.l_z0, "X001VEG": self.l_veg or self.l_rad}
        needed |= {"X001LAI": self.l_veg, "X001RSMIN": self.l_veg, "X001DG2": self.l_depth}
        return [name for name, wanted in needed.items() if wanted]

    @property
    def clim_fields(self) -> list[str]:
        """The fields that they need of the clim file."""
        return ["land_sea_mask"] + ["surface_type"] * self.l_rad

    @property
    def selects_anything(self) -> bool:
        return self.l_frac or self.l_soil or bool(self.surface_fields)


def surface_fields(switches: Switches, inputs: Fields, clim: Fields, domain: Domain) -> dict[str, Floats]:
    """The fields that the switches select, on C+I+E.

    ``inputs`` holds SURFEX's ``pgd_fields`` and ``surface_fields`` of the switches, with NaN where they
    are undefined. ``clim`` holds the ``clim_fields``. The land-sea mask is never changed.
    """
    rules = _Rules(switches, inputs, clim["land_sea_mask"] > 0.5, domain)
    result: dict[str, Floats] = {}
    if switches.l_frac:
        result |= {"land_fraction": rules.nature + rules.town, "urban_fraction": rules.town}
    if switches.l_z0:
        result |= rules.roughness()
    if switches.l_veg:
        result |= rules.vegetation()
        if switches.l_vegdom:
            result["surface_type"] = rules.surface_type()
    if switches.l_soil:
        result |= {"clay": 100 * rules.texture("CLAY"), "sand": 100 * rules.texture("SAND")}
    if switches.l_depth:
        result |= dict.fromkeys(("soil_depth", "soil_depth_max"), rules.depth())
    if switches.l_rad:
        result |= rules.radiation(np.rint(clim["surface_type"]))
    return result


def nature_cover(nature: Floats, veg: Floats) -> Floats:
    """SURFEX's VEG, set to 0 where the plants cover less than 2 % of the cell. ``nature`` is FRAC_NATURE."""
    return np.where(nature * veg >= _BARE, veg, 0.0)


def plant_fields(nature: Floats, veg: Floats, lai: Floats, rsmin: Floats) -> dict[str, Floats]:
    """The rule of L_VEG before smoothing: the cell's cover, leaf area and resistance (s/m).

    fa_sfx2clim divides SURFEX's LAI by VEG, although LAI is per vegetated area already. The division is
    kept here so that the result is that of the services' files. ``build`` does not divide.
    """
    cover = nature_cover(nature, veg)
    green = cover > 0
    leaves = np.minimum(_LARGEST_LAI, stored(lai) / np.where(green, cover, 1.0))
    resistance = bounded("stomatal_resistance", stored(rsmin))
    return {
        "vegetation": nature * cover,
        "lai": np.where(green, leaves, 0.0),
        "stomatal_resistance": np.where(green, resistance, sea_value("stomatal_resistance")),
    }


class _Rules:
    """One method for each switch. ``nature`` and ``town`` are the shares of these tiles in each cell."""

    def __init__(self, switches: Switches, inputs: Fields, land: Booleans, domain: Domain) -> None:
        self.switches, self.land, self.inner = switches, land, np.s_[: domain.ny, : domain.nx]
        self.inputs = {}
        for name, values in inputs.items():
            if values.shape != land.shape:  # SURFEX leaves the E zone undefined, whatever its width.
                self.inputs[name] = np.full(land.shape, np.nan)
                self.inputs[name][self.inner] = values[self.inner]
            self.inputs.setdefault(name, values)
        self.nature, self.town = (np.nan_to_num(self.inputs[name]) for name in ("FRAC_NATURE", "FRAC_TOWN"))

    def smoothed(self, values: Floats) -> Floats:
        """The values after NLISS smoothing passes over the land of C+I."""
        result = np.array(values, dtype=float)
        result[self.inner] = smooth(values[self.inner], self.land[self.inner], self.switches.nliss)
        return result

    def roughness(self) -> dict[str, Floats]:
        """L_Z0: Z0REL and Z0VEG (m), each scaled and smoothed, and the totals for momentum and heat."""
        switches, inner, land = self.switches, self.inner, self.land[self.inner]
        relief = switches.facz0 * np.maximum(np.nan_to_num(self.inputs["Z0REL"]), 0.0)
        plants = np.fmax(switches.facz0_veg * self.inputs["X001Z0VEG"], SMOOTH_SURFACE)
        rough = relief[inner] > 0
        relief[inner] = np.where(land, _smooth_logarithm(relief[inner], rough, switches.nlissz), 0.0)
        plants[inner] = np.where(
            land, _smooth_logarithm(plants[inner], land, switches.nlissz_veg), SMOOTH_SURFACE
        )
        momentum, heat = np.full((2, *relief.shape), SMOOTH_SURFACE)
        both = effective_roughness(relief[inner], plants[inner])
        momentum[inner][land] = both[land]
        heat[inner][land] = thermal_roughness(both, plants[inner], switches.lz0ther)[land]
        return {"z0_orographic": relief, "z0_vegetation": plants, "z0": momentum, "z0h": heat}

    def vegetation(self) -> dict[str, Floats]:
        """L_VEG: the vegetation cover, the leaf area and the stomatal resistance."""
        plants = plant_fields(self.nature, *(self.inputs[FIRST_PATCH + n] for n in ("VEG", "LAI", "RSMIN")))
        return {name: self.smoothed(values) for name, values in plants.items()}

    def surface_type(self) -> Floats:
        """L_VEGDOM: sea, low vegetation or forest. An undefined leaf area counts as a large one."""
        if count := np.count_nonzero((self.land & np.isnan(self.inputs["X001LAI"]))[self.inner]):
            log.warning("L_VEGDOM makes forest of %d land points that have no leaf area index.", count)
        forest = self.smoothed(stored(self.inputs["X001LAI"])) > _FOREST_LAI
        on_land = np.where(forest, SurfaceType.FOREST, SurfaceType.LOW_VEGETATION)
        return np.where(self.land, on_land, SurfaceType.SEA).astype(float)

    def texture(self, name: str) -> Floats:
        """L_SOIL: CLAY or SAND as a fraction, which is 0 on water and where it is undefined."""
        return self.smoothed(self.land * np.nan_to_num(self.inputs[name]))

    def depth(self) -> Floats:
        """L_DEPTH: the root depth DG2 (m), or the greatest depth allowed in a cell without nature."""
        shallowest, deepest = FIELDS["soil_depth"].bounds
        depth = np.clip(stored(self.inputs["X001DG2"]), shallowest, deepest)
        return self.smoothed(np.where(self.nature == 0, deepest, depth))

    def radiation(self, surface_type: Floats) -> dict[str, Floats]:
        """L_RAD: albedo and emissivity as means over water, town, bare soil and plants."""
        clay, sand = self.texture("CLAY"), self.texture("SAND")
        green = self.nature * self.smoothed(nature_cover(self.nature, self.inputs["X001VEG"]))
        soil = [
            clay * c + sand * s + (1 - clay - sand) * r for c, s, r in zip(_CLAY, _SAND, _ROCK, strict=True)
        ]
        albedo, emissivity = (
            (1 - self.nature - self.town) * water + self.town * town + (self.nature - green) * ground
            for water, town, ground in zip(_WATER, _TOWN, soil, strict=True)
        )
        kinds = [surface_type == SurfaceType.LOW_VEGETATION, surface_type == SurfaceType.FOREST]
        plants = np.select(kinds, [0.2, 0.1], 0.07)
        # Under a closed canopy the quotient is 0/0, and its limit is the soil's own albedo.
        bare = np.divide(albedo, 1 - green, out=soil[0].copy(), where=green < 1 - 1e-9)
        result = {
            "albedo": albedo + green * plants,
            "emissivity": emissivity + green * _PLANT_EMISSIVITY,
            "bare_albedo": bare,
            "bare_albedo_copy": bare,
            "vegetation_albedo": plants,
        }
        return {name: self.smoothed(np.clip(values, *FIELDS[name].bounds)) for name, values in result.items()}


def _smooth_logarithm(values: Floats, where: Booleans, passes: int) -> Floats:
    """The values with their logarithm smoothed among the points ``where``."""
    if not passes:
        return values
    return np.where(where, np.exp(smooth(np.log(np.where(where, values, 1.0)), where, passes)), values)
