"""What ``update`` does to each month: first the patches, and then the rules of fa_sfx2clim."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clim923.formats.surfex.pgd_reader import read_surfex
from clim923.formats.surfex.pgd_vegetation import (
    DEFAULT_DAY,
    has_own_vegetation,
    read_vegetation,
    require_months,
)
from clim923.repair.changes import Changes
from clim923.repair.clim_files import FaClim, NetcdfClim, Repaired
from clim923.repair.patcher import VEGETATION, Patcher
from clim923.repair.sfx2clim_inputs import constant_inputs, monthly_inputs, read_switches
from pgd.arrays import Fields, Floats
from pgd.domain import Domain
from pgd.errors import InputError
from steps.extension import extend_field, extend_mask
from steps.fields import FIELDS
from steps.repair import sfx2clim
from steps.repair.pgd_patches import RoughnessPatch

log = logging.getLogger(__name__)

_KEEP_THEIR_PACKING = ("land_fraction", "urban_fraction")  # fa_sfx2clim packs its other fields with NBITS.


@dataclass(frozen=True)
class RepairOptions:
    """The arguments of ``update`` that decide the new values."""

    pgd: Path
    patches: list[str] | None
    roughness: RoughnessPatch
    sfx: Path | None
    namelist: Path | None
    ecoclimap: Path | None
    reprod_oper: bool
    day: int


class MonthlyRepair:
    """Making one opens and checks SURFEX's files. ``changes`` tells what the months so far have changed."""

    def __init__(self, options: RepairOptions) -> None:
        self._options, self.changes = options, Changes()
        self._pgd = pgd = read_surfex(options.pgd)
        self._surface = read_surfex(options.sfx) if options.sfx else None
        if self._surface:
            self._surface.require_grid(pgd.domain, str(options.pgd))
        self.switches = read_switches(options.namelist) if options.namelist else sfx2clim.Switches()

        names = options.patches
        if options.ecoclimap and not options.namelist:
            names = list(dict.fromkeys([*(names or ()), VEGETATION]))
        elif names is None and (options.sfx or options.namelist):
            names = []
        has_covers = bool(options.ecoclimap or (not options.sfx and has_own_vegetation(pgd)))
        self._rules_need_covers = has_covers and bool(self.switches.surface_fields)
        self.vegetation = None
        if self._rules_need_covers or VEGETATION in (names or ()):
            self.vegetation = read_vegetation(pgd, options.ecoclimap, options.reprod_oper)
        self._patcher = None
        if names is None or names:
            self._patcher = Patcher(pgd, names, options.roughness, self.vegetation, options.day)
        self.patches = self._patcher.names if self._patcher else []

        self._inputs = {}
        if self.switches.selects_anything:
            self._inputs = constant_inputs(self.switches, pgd, self._surface, has_covers)
        self._check_that_options_act()

    def _check_that_options_act(self) -> None:
        options = self._options
        if options.ecoclimap and not self.vegetation:
            raise InputError(
                f"{options.namelist} sets none of L_Z0, L_VEG, L_DEPTH and L_RAD, so nothing would come from "
                "ECOCLIMAP. Set one of them, or leave out --namelist to update the vegetation."
            )
        if not self.vegetation and (options.reprod_oper or options.day != DEFAULT_DAY):
            raise InputError(
                "--reprod-oper and --day act on ECOCLIMAP's vegetation only. Add --ecoclimap DIR."
            )
        if options.roughness != RoughnessPatch() and "roughness" not in self.patches:
            raise InputError("The roughness options serve the patch 'roughness' only. Add --patch roughness.")
        if (options.sfx or options.namelist) and not self.switches.selects_anything:
            log.warning(
                "fa_sfx2clim changes nothing: its namelist (--namelist) must set L_Z0 or another switch."
            )

    def check(self, files: Sequence[FaClim | NetcdfClim]) -> None:
        """Refuse clim files of another grid, or without the fields that are needed."""
        is_seasonal = self.switches.l_z0 or self.switches.l_veg or self.switches.l_rad
        month = self._surface.month if self._surface and is_seasonal else None
        for file in files:
            self._pgd.require_grid(file.domain, str(file.path))
            if self._patcher:
                self._patcher.check_clim(file.path, file.names)
            for name in (name for name in self.switches.clim_fields if name not in file.names):
                raise InputError(f"{file.path} has no {FIELDS[name].fa_name}. Give a complete clim file.")
            if month and {*file.months} - {month}:
                log.warning(
                    "%s gets the vegetation of month %d, for which the surface file is valid.",
                    file.path,
                    month,
                )
        if self.vegetation:
            require_months(self.vegetation, [month for file in files for month in file.months or [1]])

    def __call__(self, old: Fields, domain: Domain, month: int) -> Repaired:
        """The new fields of one month, from its old ones on C+I+E."""
        if "surface_type" in old:  # Packing does not give whole numbers back exactly.
            old = {**old, "surface_type": np.rint(old["surface_type"])}
        inner = np.s_[: domain.ny, : domain.nx]
        physical = {name: values[inner] for name, values in old.items()}
        new = _extended(self._patcher.apply(physical, month), old, domain) if self._patcher else {}
        bits: dict[str, int | None] = {}
        if inputs := self._inputs:
            if self.vegetation and self._rules_need_covers:
                inputs = inputs | monthly_inputs(self.switches, self.vegetation, month, self._options.day)
            ruled = sfx2clim.surface_fields(self.switches, inputs, {**old, **new}, domain)
            new |= ruled
            for name in ruled.keys() - _KEEP_THEIR_PACKING:
                bits[name] = self.switches.nbits if FIELDS[name].packed else None
        self.changes.record(physical, {name: values[inner] for name, values in new.items()}, month)
        return Repaired(new, bits)


def _extended(patched: Fields, old: Fields, domain: Domain) -> dict[str, Floats]:
    """Those of the patched C+I fields that changed, each with a new E zone."""
    inner = np.s_[: domain.ny, : domain.nx]
    changed = {name for name in patched if not np.array_equal(patched[name], old[name][inner], True)}
    mask = old["land_sea_mask"]
    if "land_sea_mask" in changed:  # The coast moves in the E zone too, and all sea values move with it.
        mask = extend_mask(patched["land_sea_mask"], domain)
        changed |= {name for name in patched if FIELDS[name].sea_value is not None}
    return {name: extend_field(name, patched[name], domain, mask) for name in old if name in changed}
