"""Chooses the patches that a PGD file allows, and hands its fields to their rules."""

import logging
from collections.abc import Collection, Mapping

import numpy as np

from clim923.formats.surfex.surfex_file import SurfexFile
from clim923.inputs.pgd_file.land_values import LandValues
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError
from steps.repair.new_coast import NewCoast
from steps.repair.pgd_patches import PATCHES, RoughnessPatch, patched_fields

log = logging.getLogger(__name__)

# What a message calls the PGD fields behind each clim field.
_NEEDS = {
    "land_fraction": "FRAC_SEA",
    "orography_stdev": "SSO_STDEV",
    "anisotropy": "SSO_ANIS",
    "direction": "SSO_DIR",
    "z0_orographic": "the AOS and HO2 fields",
    "clay": "CLAY",
    "sand": "SAND",
}


class Patcher:
    """Applies the named patches, or with None all that the PGD file allows, to one month at a time."""

    def __init__(self, pgd: SurfexFile, names: Collection[str] | None, rough: RoughnessPatch) -> None:
        self._values, self._rough, self._asked = LandValues(pgd), rough, names is not None
        self.names = []
        for name in PATCHES if names is None else names:
            needs = ("orography_stdev",) if name == "roughness" and rough.method == "stdev" else PATCHES[name]
            if missing := " and ".join(_NEEDS[key] for key in needs if key not in self._values.origins):
                if names is not None:
                    raise InputError(
                        f"{pgd.path} lacks {missing}, which the patch {name} needs. Leave it out."
                    )
                log.warning("The patch %s is left out: %s lacks %s.", name, pgd.path, missing)
            else:
                self._values.check(needs)
                self.names.append(name)
        if not self.names:
            raise InputError(f"{pgd.path} holds nothing that a patch needs. Give a whole PGD file.")
        self._coast = None
        if "land_fraction" in self.names:
            self._coast = NewCoast(self._values.fields["land_fraction"], _lakes(pgd), pgd.domain)

    def check_clim(self, path: object, present: Collection[str]) -> None:
        """Refuse a file that lacks the mask, or the fields of a patch that was asked for by name."""
        wanted = [field for name in self.names for field in PATCHES[name]] if self._asked else []
        if missing := [name for name in ("land_sea_mask", *wanted) if name not in present]:
            raise InputError(f"{path} has no {', '.join(missing)} to patch. Give a complete clim file.")

    def apply(self, old: Mapping[str, Floats]) -> dict[str, Floats]:
        """The patched C+I fields of one month."""
        return patched_fields(old, self.names, self._values.on, self._coast, self._rough)


def _lakes(pgd: SurfexFile) -> Booleans:
    """Where more of the water is inland than sea."""
    for inland, sea in (("FRAC_WATER", "FRAC_SEA"), ("COVER002", "COVER001")):
        if inland in pgd.names:
            return pgd.field(inland) > (np.nan_to_num(pgd.field(sea)) if sea in pgd.names else 0.0)
    return np.zeros(pgd.domain.shape, bool)
