"""Gathers what the rules of fa_sfx2clim need: its namelist, and SURFEX's fields."""

import logging
from dataclasses import fields
from pathlib import Path

from clim923.formats.namelist_keys import Keys
from clim923.formats.surfex.surfex_file import SurfexFile
from pgd.arrays import Floats
from pgd.ecoclimap.vegetation import Vegetation
from pgd.errors import InputError
from pgd.surfex.roughness import FRONTAL_AREAS, HALF_HEIGHTS, relief_roughness
from steps.repair.sfx2clim import FIRST_PATCH, Switches

log = logging.getLogger(__name__)

_PURPOSE = "the namelist's switches need it"


def read_switches(path: Path) -> Switches:
    """Read and check fa_sfx2clim's namelist."""
    defaults = {field.name.upper(): field.default for field in fields(Switches)}
    keys = Keys(path, {"NAM": " ".join(defaults)}, "the namelist of fa_sfx2clim")
    limits = dict.fromkeys(defaults, (0, 1000)) | {"NBITS": (1, 32)}
    values = {key.lower(): keys.get("NAM", key, default, *limits[key]) for key, default in defaults.items()}
    switches = Switches(**values)  # type: ignore[arg-type]
    if switches.l_rad and switches.l_vegdom:
        raise InputError(
            f"{path} sets both L_RAD and L_VEGDOM, but L_RAD needs the old surface types. Unset one of them."
        )
    if switches.l_vegdom and not switches.l_veg:
        log.warning("L_VEGDOM has no effect without L_VEG.")
    return switches


def constant_inputs(
    switches: Switches, pgd: SurfexFile, surface: SurfexFile | None, has_covers: bool
) -> dict[str, Floats]:
    """The fields that are the same for every month, each on the C+I+E of its own file.

    With a ``surface`` file these are all that the switches need. Without one, Z0REL is derived from the
    PGD file, and the vegetation is left to ``monthly_inputs``.
    """
    pgd.require(switches.pgd_fields, _PURPOSE)
    inputs = {name: pgd.field(name, extended=True) for name in switches.pgd_fields}
    needed = switches.surface_fields
    if needed and surface:
        _check_surface_file(switches, pgd, surface)
        inputs |= {name: surface.field(name, extended=True) for name in needed}
    elif needed and not has_covers:
        raise InputError(
            f"The namelist's switches need {', '.join(needed)}. Give SURFEX's parameter tables with "
            "--ecoclimap, or a surface file with --sfx."
        )
    elif "Z0REL" in needed:
        pgd.require(FRONTAL_AREAS + HALF_HEIGHTS, "L_Z0 derives the orographic roughness from it")
        inputs["Z0REL"] = relief_roughness({name: pgd.field(name) for name in FRONTAL_AREAS + HALF_HEIGHTS})
    return inputs


def monthly_inputs(switches: Switches, vegetation: Vegetation, month: int, day: int) -> dict[str, Floats]:
    """What a surface file of that date would hold if SURFEX ran with one patch and three soil layers."""
    names = [name.removeprefix(FIRST_PATCH) for name in switches.surface_fields if name != "Z0REL"]
    return {FIRST_PATCH + name: values for name, values in vegetation.on(month, names, day).items()}


def _check_surface_file(switches: Switches, pgd: SurfexFile, surface: SurfexFile) -> None:
    """Refuse a file that cannot serve, and warn where fa_sfx2clim takes a field for what it is not."""
    surface.require(switches.surface_fields, _PURPOSE)
    if packed := [name for name in switches.surface_fields if surface.loses_undefined(name)]:
        raise InputError(
            f"{surface.path} holds {', '.join(packed)} packed, which loses SURFEX's undefined points. "
            "Write the surface file unpacked (NGRIB 0)."
        )
    if any(
        name.replace(FIRST_PATCH, "X002") in surface for name in switches.surface_fields if name != "Z0REL"
    ):
        log.warning(
            "%s has several patches, and fa_sfx2clim's rules read only the first, which has no forest. "
            "Give --ecoclimap in place of --sfx to take the vegetation of all.",
            surface.path,
        )
    if switches.l_depth and str(pgd.metadata.get("ISBA", "")).strip() == "DIF":
        log.warning(
            "With CISBA = 'DIF', DG2 of %s is the depth of the second soil layer, and L_DEPTH takes it for "
            "the root depth. Give --ecoclimap in place of --sfx, or unset L_DEPTH.",
            surface.path,
        )
