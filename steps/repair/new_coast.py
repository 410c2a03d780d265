"""Moves the fields of one month of a clim file to a new land fraction, so that all keep one coastline."""

from collections.abc import Callable, Iterable

import numpy as np

from pgd.arrays import Booleans, Fields, Floats
from pgd.constants import LAPSE_RATE, SEA_ICE_TEMPERATURE
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.nearest_point import from_nearest
from steps import roughness
from steps.bounds import bounded, sea_value
from steps.fields import FIELDS, SurfaceType
from steps.land_fraction import is_land, urban_beside_vegetation, urban_on_land
from steps.plant_cover import CoverOptions, mixed
from steps.surface_type import SEA_ICE, is_water_type, with_sea_ice
from steps.temperature import water_level

RELIEF = ("orography_stdev", "anisotropy", "direction")
_GROUND = ("surface_type", "bare_albedo", "bare_albedo_copy", "emissivity", "albedo")
_SOIL = ("soil_depth_max", "soil_depth", "clay", "sand")
_TEMPERATURES = ("surface_temperature", "deep_temperature", "relaxation_temperature")
_MOISTURE = ("surface_soil_water", "deep_soil_water", "relaxation_soil_water", "snow")
_COVERS = ("vegetation_max", "vegetation")
_LEAVES = ("lai", "stomatal_resistance", "vegetation_albedo")
_PACKING = 1e-6  # a fraction that differs by less has not changed


class NewCoast:
    """``fraction`` is the new land fraction, and ``lake`` says where the water is not sea."""

    def __init__(self, fraction: Floats, lake: Booleans, domain: Domain) -> None:
        self._fraction, self._land, self._lake, self._domain = fraction, is_land(fraction), lake, domain
        self._searches: dict[tuple[bytes, bytes], Callable[[Floats], Floats]] = {}  # the months share them

    def apply(self, old: Fields) -> dict[str, Floats]:
        """All fields on the new coast. Effective and thermal roughness on land are left to the caller."""
        was_land = is_land(old["land_sea_mask"])
        has_soil = was_land & ~is_water_type(old["surface_type"]) if "surface_type" in old else was_land
        old_fraction = old.get("land_fraction", old["land_sea_mask"])
        if "surface_type" in old and self._land.any() and not has_soil.any():
            raise InputError(
                "The PGD file has land, but the clim file has none to take soil and vegetation from. "
                "Make new files with clim923 build --pgd."
            )
        new = {**old, "land_fraction": self._fraction, "land_sea_mask": self._land.astype(float)}
        new |= self._borrowed(old, _GROUND + _SOIL, has_soil, self._land)
        new |= self._borrowed(old, _MOISTURE, was_land, self._land)
        new |= self._borrowed(old, RELIEF, old_fraction > 0, self._land)
        # e923 gives relief a roughness by the old fraction, whatever the mask.
        new |= self._borrowed(old, ["z0_orographic"], was_land & is_land(old_fraction), self._land)
        new |= self._plants(old, new, has_soil, old_fraction)
        flooded = ~self._land & (
            was_land | (~is_water_type(old["surface_type"]) if "surface_type" in old else False)
        )
        if "surface_type" in old:
            kind = np.where(self._lake, SurfaceType.LAKE, SurfaceType.SEA)
            new["surface_type"] = np.where(flooded, kind, new["surface_type"])
        if "orography" in old:
            new |= self._temperatures(old, new, was_land)
        return new | self._sea_values(new, flooded)

    def _borrowed(
        self, fields: Fields, names: Iterable[str], donors: Booleans, wanted: Booleans
    ) -> dict[str, Floats]:
        """Those of the fields that exist, with the nearest donor's values at the other wanted points."""
        present = [name for name in names if name in fields]
        key = np.packbits(donors).tobytes(), np.packbits(wanted).tobytes()
        if present and key not in self._searches:
            self._searches[key] = from_nearest(donors, wanted & ~donors, self._domain)
        return {name: self._searches[key](fields[name]) for name in present}

    def _temperatures(self, old: Fields, new: Fields, was_land: Booleans) -> dict[str, Floats]:
        """New land and new water take the nearest of their kind, carried to their own height."""
        height = old["orography"]
        old_level = np.where(was_land, height, water_level(height, old.get("surface_type")))
        new_level = np.where(self._land, height, water_level(height, new.get("surface_type")))
        reduced = {name: old[name] + LAPSE_RATE * old_level for name in _TEMPERATURES if name in old}
        on_land = self._borrowed(reduced, reduced, was_land, self._land)
        if was_land.all() and reduced:  # a first lake has one temperature at all depths, like any water
            reduced = dict.fromkeys(reduced, reduced.get("deep_temperature", next(iter(reduced.values()))))
        on_water = self._borrowed(reduced, reduced, ~was_land, ~self._land)
        moved = {name: np.where(self._land, on_land[name], on_water[name]) for name in reduced}
        return {n: np.where(was_land == self._land, old[n], moved[n] - LAPSE_RATE * new_level) for n in moved}

    def _plants(
        self, old: Fields, new: Fields, has_soil: Booleans, old_fraction: Floats
    ) -> dict[str, Floats]:
        """Covers are shares of the cell, so they follow its land; albedo and roughness follow them."""
        result = {}
        if "urban_fraction" in old:
            result["urban_fraction"] = urban_on_land(old["urban_fraction"], self._fraction)
        if not old.keys() >= {*_COVERS, "urban_fraction", "surface_type"}:
            return result
        # Land that the old fraction took for water had its vegetation multiplied away.
        known = has_soil & (is_land(old_fraction) | (old["vegetation_max"] >= CoverOptions.least_cover))
        changed = self._land & (~known | (abs(self._fraction - old_fraction) > _PACKING))
        own = {name: np.clip(old[name] / np.maximum(old_fraction, _PACKING), 0, 1) for name in _COVERS}
        own |= {name: old[name] for name in _LEAVES if name in old}
        factor = _vegetation_factor(old, known)
        if "z0_vegetation" in old:
            cover = np.maximum(old["vegetation"], _PACKING)
            length = roughness.plant_roughness(old["z0_vegetation"], cover, old["urban_fraction"], factor)
            own["length"] = np.where(cover > _PACKING, np.maximum(length, 0.0), roughness.SMOOTH_SURFACE)
        own = self._borrowed(own, own, known, self._land)

        ice = new["surface_type"] == SurfaceType.ICE_CAP
        result |= {name: np.where(ice, 0.0, own[name] * self._fraction) for name in _COVERS}
        result |= {name: np.where(ice, sea_value(name), own[name]) for name in _LEAVES if name in own}
        urban = urban_beside_vegetation(result["urban_fraction"], result["vegetation_max"])
        result["urban_fraction"] = np.where(ice, 0.0, urban)
        if old.keys() >= {"albedo", "vegetation_albedo", "bare_albedo"}:
            albedo = mixed(result["vegetation"], result["vegetation_albedo"], new["bare_albedo"])
            result["albedo"] = bounded("albedo", albedo)
        if "length" in own:
            result["z0_vegetation"] = roughness.cover_roughness(
                result["vegetation"], own["length"], urban, factor
            )
        return {name: np.where(changed, values, new[name]) for name, values in result.items()}

    def _sea_values(self, new: Fields, flooded: Booleans) -> dict[str, Floats]:
        """Water that was water keeps its ice and its depth."""
        water = ~self._land
        places = dict.fromkeys(RELIEF, flooded | (self._fraction == 0))
        places |= dict.fromkeys(("z0_orographic", "z0"), water)
        if "surface_type" not in new:  # towns leave a water cell when it gets a type
            places["urban_fraction"] = np.zeros_like(water)
        result = {
            name: np.where(places.get(name, flooded), sea_value(name), values)
            for name, values in new.items()
            if FIELDS[name].sea_value is not None and name not in ("land_fraction", "surface_type")
        }
        if "surface_temperature" in new:
            icy = {name: result[name] for name in SEA_ICE if name in result}
            result |= {
                name: np.where(flooded, values, result[name])
                for name, values in with_sea_ice(
                    icy, flooded, new["surface_temperature"], SEA_ICE_TEMPERATURE
                ).items()
            }
        return result


def _vegetation_factor(fields: Fields, land: Booleans) -> float:
    """SFCZ0, which a file does not record but its points without vegetation reveal."""
    bare = land & (fields["vegetation"] == 0)
    if "z0_vegetation" not in fields or not bare.any():
        return 1.0
    none = fields["vegetation"][bare]
    unscaled = roughness.cover_roughness(none, none, fields["urban_fraction"][bare], 1.0)
    return float(np.median(fields["z0_vegetation"][bare] / unscaled)) or 1.0
