"""Chooses the patches that a PGD file allows, and hands the file's fields to their rules."""

import logging
from collections.abc import Collection, Iterable
from functools import cached_property, reduce

import numpy as np

from clim923.formats.surfex.surfex_file import SurfexFile
from clim923.inputs.pgd_file.land_values import LandValues
from pgd.arrays import Booleans, Fields, Floats
from pgd.ecoclimap.vegetation import Vegetation
from pgd.errors import InputError, suggestion
from steps.repair import vegetation_patch
from steps.repair.new_coast import NewCoast
from steps.repair.pgd_patches import PATCHES, ROUGHNESS_METHODS, RoughnessPatch, patched_fields

log = logging.getLogger(__name__)

VEGETATION = "vegetation"  # This patch is not one of the report's, so "all" does not include it.

# The PGD fields behind each clim field, as a message names them.
_NEEDS = {
    "land_fraction": "FRAC_SEA",
    "orography_stdev": "SSO_STDEV",
    "anisotropy": "SSO_ANIS",
    "direction": "SSO_DIR",
    "z0_orographic": "the AOS and HO2 fields",
    "clay": "CLAY",
    "sand": "SAND",
}


def patch_names(patches: str | Iterable[str] | None) -> list[str] | None:
    """The patches that the user names, in a list or between commas."""
    if patches is None:
        return None
    text = patches if isinstance(patches, str) else ",".join(patches)
    names, known = text.lower().replace("-", "_").replace(",", " ").split(), (*PATCHES, VEGETATION)
    for name in (name for name in names if name not in (*known, "all")):
        raise InputError(f"'{name}' is not a patch ({', '.join(known)}, all). {suggestion(name, known)}")
    return [name for name in known if name in names or ("all" in names and name in PATCHES)]


def roughness_patch(method: str, factor: float, smoothing: int) -> RoughnessPatch:
    """The options of the patch ``roughness``, checked."""
    if method.lower() not in ROUGHNESS_METHODS:
        raise InputError(f"The roughness method is '{method}'. Give {' or '.join(ROUGHNESS_METHODS)}.")
    for name, value in (("factor", factor), ("smoothing", smoothing)):
        if not 0 <= value <= 1000:
            raise InputError(f"The roughness {name} is {value}. Give a value from 0 to 1000.")
    return RoughnessPatch(method.lower(), factor, smoothing)


class Patcher:
    """Applies patches to one month at a time.

    With ``names`` None it applies all of the report's that the PGD file has the fields for. The patch
    ``vegetation`` takes the values of ``vegetation`` on that ``day`` of each month.
    """

    def __init__(
        self,
        pgd: SurfexFile,
        names: Collection[str] | None,
        rough: RoughnessPatch,
        vegetation: Vegetation | None,
        day: int,
    ) -> None:
        self._values, self._rough, self._asked = LandValues(pgd), rough, names is not None
        self._vegetation, self._day = vegetation if VEGETATION in (names or ()) else None, day
        self.names = []
        for name in PATCHES if names is None else names:
            by_stdev = name == "roughness" and rough.method == "stdev"
            needs = ("orography_stdev",) if by_stdev else PATCHES.get(name, ())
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
        fields = PATCHES | {VEGETATION: vegetation_patch.CLIM_FIELDS}
        wanted = [field for name in self.names for field in fields[name]] if self._asked else []
        if missing := [name for name in ("land_sea_mask", *wanted) if name not in present]:
            raise InputError(f"{path} has no {', '.join(missing)} to patch. Give a complete clim file.")

    def apply(self, old: Fields, month: int) -> dict[str, Floats]:
        """The patched C+I fields of one month."""
        plants = None
        if self._vegetation:
            plants = self._vegetation.on(month, vegetation_patch.SURFEX_FIELDS, self._day)
            plants |= self._vegetation.tiles | {"VEG_MAX": self._largest_cover}
        return patched_fields(old, self.names, self._values.on, self._coast, self._rough, plants)

    @cached_property
    def _largest_cover(self) -> Floats:
        assert self._vegetation
        return reduce(
            np.fmax, (self._vegetation.on(month, ["VEG"], self._day)["VEG"] for month in range(1, 13))
        )


def _lakes(pgd: SurfexFile) -> Booleans:
    """Where a cell has more inland water than sea."""
    for inland, sea in (("FRAC_WATER", "FRAC_SEA"), ("COVER002", "COVER001")):
        if inland in pgd.names:
            return pgd.field(inland) > (np.nan_to_num(pgd.field(sea)) if sea in pgd.names else 0.0)
    return np.zeros(pgd.domain.shape, bool)
