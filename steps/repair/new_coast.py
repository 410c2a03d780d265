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
_PACKING = 1e-6  # A fraction that differs by less than this has not changed.


class NewCoast:
    """A new coast: ``fraction`` is its land fraction, and ``lake`` marks the water that is not sea."""

    def __init__(self, fraction: Floats, lake: Booleans, domain: Domain) -> None:
        self._fraction, self._land, self._lake, self._domain = fraction, is_land(fraction), lake, domain
        # The searches for nearest points are the same in every month, so each is made once.
        self._searches: dict[tuple[bytes, bytes], Callable[[Floats], Floats]] = {}

    def apply(self, old: Fields) -> dict[str, Floats]:
        """One month's fields on the new coast. The caller renews the total roughness of the land."""
        was_land = is_land(old["land_sea_mask"])
        has_soil = was_land & ~is_water_type(old["surface_type"]) if "surface_type" in old else was_land
        old_fraction = old.get("land_fraction", old["land_sea_mask"])
        if "surface_type" in old and self._land.any() and not has_soil.any():
            raise InputError(
                "The PGD file has land, but the clim file has none to take soil and vegetation from. "
                "Make new files with clim923 build --pgd."
            )

        # New land takes its soil, water and relief from the nearest point that had them.
        new = {**old, "land_fraction": self._fraction, "land_sea_mask": self._land.astype(float)}
        new |= self._borrowed(old, _GROUND + _SOIL, has_soil, self._land)
        new |= self._borrowed(old, _MOISTURE, was_land, self._land)
        new |= self._borrowed(old, RELIEF, old_fraction > 0, self._land)
        # e923 computes the orographic roughness only where its own fraction says land, whatever the mask.
        new |= self._borrowed(old, ["z0_orographic"], was_land & is_land(old_fraction), self._land)

        # The vegetation keeps its share of the land, so its cover of the cell follows the new fraction.
        new |= self._plants(old, new, has_soil, old_fraction)

        # New water becomes sea or lake, takes the temperature of water nearby, and gets the sea's values.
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
        """The named fields that exist. Wanted points that are not donors take the nearest donor's value."""
        present = [name for name in names if name in fields]
        key = np.packbits(donors).tobytes(), np.packbits(wanted).tobytes()
        if present and key not in self._searches:
            self._searches[key] = from_nearest(donors, wanted & ~donors, self._domain)
        return {name: self._searches[key](fields[name]) for name in present}

    def _temperatures(self, old: Fields, new: Fields, was_land: Booleans) -> dict[str, Floats]:
        """New land takes the temperatures (K) of the nearest land, and new water those of the nearest water.

        Each is corrected for the difference in height with the standard lapse rate.
        """
        height = old["orography"]
        old_level = np.where(was_land, height, water_level(height, old.get("surface_type")))
        new_level = np.where(self._land, height, water_level(height, new.get("surface_type")))
        reduced = {name: old[name] + LAPSE_RATE * old_level for name in _TEMPERATURES if name in old}
        on_land = self._borrowed(reduced, reduced, was_land, self._land)
        if was_land.all() and reduced:  # With no water to borrow from, the deep soil's temperature serves.
            reduced = dict.fromkeys(reduced, reduced.get("deep_temperature", next(iter(reduced.values()))))
        on_water = self._borrowed(reduced, reduced, ~was_land, ~self._land)
        moved = {name: np.where(self._land, on_land[name], on_water[name]) for name in reduced}
        return {n: np.where(was_land == self._land, old[n], moved[n] - LAPSE_RATE * new_level) for n in moved}

    def _plants(
        self, old: Fields, new: Fields, has_soil: Booleans, old_fraction: Floats
    ) -> dict[str, Floats]:
        """The vegetation and urban covers for the new land fraction, and their albedo and roughness."""
        result = {}
        if "urban_fraction" in old:
            result["urban_fraction"] = urban_on_land(old["urban_fraction"], self._fraction)
        if not old.keys() >= {*_COVERS, "urban_fraction", "surface_type"}:
            return result
        # Where the mask said land but the old fraction said water, e923 scaled the cover down to nothing.
        # Such a point takes its plants from the nearest land, as new land does.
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
        """The sea's values on new water. Points that were water before keep theirs, sea ice included."""
        water = ~self._land
        places = dict.fromkeys(RELIEF, flooded | (self._fraction == 0))
        places |= dict.fromkeys(("z0_orographic", "z0"), water)
        if "surface_type" not in new:  # It is step 2 that takes the towns out of water cells.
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
    """The factor SFCZ0 that the file was made with. It is not recorded, but bare ground shows it."""
    bare = land & (fields["vegetation"] == 0)
    if "z0_vegetation" not in fields or not bare.any():
        return 1.0
    none = fields["vegetation"][bare]
    unscaled = roughness.cover_roughness(none, none, fields["urban_fraction"][bare], 1.0)
    return float(np.median(fields["z0_vegetation"][bare] / unscaled)) or 1.0
