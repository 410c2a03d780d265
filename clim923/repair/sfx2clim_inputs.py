"""Reads what the rules of fa_sfx2clim need: its namelist, and the fields of SURFEX's two files."""

import logging
from dataclasses import fields
from pathlib import Path

from clim923.formats.namelist_keys import Keys
from clim923.formats.surfex.surfex_file import SurfexFile
from pgd.arrays import Floats
from pgd.errors import InputError
from steps.repair.sfx2clim import Switches

log = logging.getLogger(__name__)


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


def surfex_inputs(switches: Switches, pgd: SurfexFile, surface: SurfexFile | None) -> dict[str, Floats]:
    """The C+I+E fields that the switches need, each on its own file's grid."""
    pgd.require(switches.pgd_fields, "the namelist's switches need it")
    inputs = {name: pgd.field(name, extended=True) for name in switches.pgd_fields}
    if needed := switches.surface_fields:
        if surface is None:
            raise InputError(
                f"The namelist's switches need {', '.join(needed)}. Give a surface file with --sfx."
            )
        surface.require(needed, "the namelist's switches need it")
        if packed := [name for name in needed if surface.loses_undefined(name)]:
            raise InputError(
                f"{surface.path} holds {', '.join(packed)} packed, which loses SURFEX's undefined points. "
                "Write the surface file unpacked (NGRIB 0)."
            )
        inputs |= {name: surface.field(name, extended=True) for name in needed}
    return inputs
