"""The lowest level and the surface of the model's FA history files."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.cf import GRID_MAPPING, grid_dataset
from clim923.formats.fa import FaFile
from clim923.formats.lazy_variables import Loader, lazy_variable
from clim923.formats.surface_quantities import INPUTS, RESULTS, attributes
from clim923.surface_layer.formulas.thermodynamics import gas_constant
from pgd.arrays import Floats
from pgd.constants import GRAVITY
from pgd.errors import InputError

_LEVEL_FIELDS = {"t_l": "TEMPERATURE", "q_l": "HUMI.SPECIFI", "u_l": "WIND.U.PHYS", "v_l": "WIND.V.PHYS"}
_REQUIRED = {"p_s": "SURFPRESSION", "t_s": "SURFTEMPERATURE"}
_OPTIONAL = {
    "land": "SURFIND.TERREMER",
    "z0_bare": "SURFZ0.FOIS.G",
    "z0h_bare": "SURFGZ0.THERM",
    "snow": "SURFRESERV.NEIGE",
    "snow_albedo": "SURFALBEDO NEIGE",
    "w_s": "SURFRESERV.EAU",
    "w_si": "SURFRESERV.GLACE",
    "halstead": "SURFRES.EVAPOTRA",
    "veg": "SURFPROP.VEGETAT",
    "lai": "SURFIND.FOLIAIRE",
    "clay": "SURFPROP.ARGILE",
}
_PRECIPITATION = ("SURFPREC.EAU.CON", "SURFPREC.EAU.GEC", "SURFPREC.NEI.CON", "SURFPREC.NEI.GEC")
_MODEL_RESULTS = ("t2m", "q2m", "rh2m", "u10", "v10")
_PACKING_SLACK = 1e-3  # of a field's range, by which packing may take it beyond its bounds


def open_history(paths: Sequence[Path], geometric_levels: bool) -> tuple[xr.Dataset, FaFile, list[str]]:
    """The state along (``time``, ``y``, ``x``), lazily; the first file; and the assumptions made.

    The model's own screen-level fields come along as ``t2m_model`` and so on.
    """
    files = sorted(map(FaFile, paths), key=lambda file: (file.date.base, file.date.lead))
    first = files[0]
    for before, file in zip([None, *files], files, strict=False):
        _check(file, before)

    def in_all(name: str) -> bool:
        return all(name in file for file in files)

    readers: dict[str, Callable[[FaFile], Floats]] = {name: partial(_level, name) for name in _LEVEL_FIELDS}
    readers |= {"p_s": _surface_pressure, "t_s": partial(_surface, "t_s", _REQUIRED["t_s"])}
    readers |= {"p_l": partial(_lowest_pressure, geometric_levels), "z_l": partial(_height, geometric_levels)}
    readers |= {name: partial(_surface, name, field) for name, field in _OPTIONAL.items() if in_all(field)}
    loaders: dict[str, list[Loader]] = {
        name: [partial(read, f) for f in files] for name, read in readers.items()
    }
    row = "1" if geometric_levels else "0"
    assumptions = [f"z_l and p_l follow hydrostatically from the hybrid levels, as with NDLNPR = {row}."]
    if len(files) > 1 and (kinds := [name for name in _PRECIPITATION if in_all(name)]):
        pairs = zip([first, *files], files, strict=False)
        loaders["precip"] = [partial(_precipitation, kinds, *pair) for pair in pairs]
        assumptions.append("precip is the mean since the previous file, and 0 in the first file of a run.")
    quantities = {name: INPUTS[name] for name in loaders}
    for name in _MODEL_RESULTS:
        if in_all(RESULTS[name].fa_name):
            loaders[f"{name}_model"] = [partial(file.read_physical, RESULTS[name].fa_name) for file in files]
            quantities[f"{name}_model"] = RESULTS[name]

    state = grid_dataset(first.domain)
    sizes = {"time": len(files), "y": first.domain.ny, "x": first.domain.nx}
    for name, quantity in quantities.items():
        state[name] = lazy_variable(
            sizes, loaders[name], attributes(quantity) | {"grid_mapping": GRID_MAPPING}
        )
    hours = [file.date.lead.total_seconds() / 3600 for file in files]
    state.coords["time"] = np.array([file.date.valid for file in files], "datetime64[ns]")
    state.coords["lead"] = ("time", hours, {"long_name": "forecast lead time", "units": "h"})
    return state, first, assumptions


def _check(file: FaFile, before: FaFile | None) -> None:
    wanted = [_level_name(name, file) for name in _LEVEL_FIELDS] + list(_REQUIRED.values())
    if absent := [name for name in wanted if name not in file]:
        raise InputError(
            f"{file.path} lacks {', '.join(absent)}. Give a history file (ICMSH…) with the lowest model "
            "level and the surface; a clim file goes after --clim."
        )
    if not 1700 < file.date.valid.year < 2250:
        raise InputError(
            f"{file.path} is dated {file.date.valid}, which is no forecast's time. Check the file."
        )
    if before and not file.domain.same_cells(before.domain):
        raise InputError(
            f"{file.path} is on another grid ({file.domain}) than {before.path} ({before.domain}). "
            "Give files of one domain."
        )
    if before and file.date == before.date:
        raise InputError(f"{before.path} and {file.path} have the same run and range. Leave one out.")


def _level_name(name: str, file: FaFile) -> str:
    return f"S{file.frame.levels:03d}{_LEVEL_FIELDS[name]}"


def _level(name: str, file: FaFile) -> Floats:
    return file.read_physical(_level_name(name, file))


def _surface(name: str, field: str, file: FaFile) -> Floats:
    values = file.read_physical(field) / (GRAVITY if name.startswith("z0") else 1.0)
    if INPUTS[name].bounds[0] > 0 and name != "clay":
        return values
    nearest = np.clip(values, *INPUTS[name].bounds)
    slack = _PACKING_SLACK * np.nanmax(np.abs(values), initial=1.0)
    return np.where(np.abs(values - nearest) <= slack, nearest, values)


def _surface_pressure(file: FaFile) -> Floats:
    values = file.read_physical(_REQUIRED["p_s"])
    return np.exp(values) if np.nanmax(values, initial=0.0) < 20 else values  # the logarithm, if spectral


def _alpha(geometric: bool, file: FaFile, surface: Floats) -> Floats:
    """The geopotential of the lowest level above the ground, over RT."""
    frame = file.frame
    ratio = frame.hybrid_a[-2] * frame.reference_pressure / surface + frame.hybrid_b[-2]
    if np.any((ratio <= 0) | (ratio >= 1)):
        raise InputError(f"{file.path} has no lowest layer in its hybrid levels. Give a model-level file.")
    return 1 - np.sqrt(ratio) if geometric else 1 + ratio * np.log(ratio) / (1 - ratio)


def _lowest_pressure(geometric: bool, file: FaFile) -> Floats:
    surface = _surface_pressure(file)
    alpha = _alpha(geometric, file, surface)
    return surface * (1 - alpha if geometric else np.exp(-alpha))


def _height(geometric: bool, file: FaFile) -> Floats:
    alpha = _alpha(geometric, file, _surface_pressure(file))
    return alpha * gas_constant(_level("q_l", file)) * _level("t_l", file) / GRAVITY


def _precipitation(kinds: Sequence[str], before: FaFile, file: FaFile) -> Floats:
    if before is file or before.date.base != file.date.base:
        return np.zeros(file.domain.shape)
    fallen = sum(file.read_physical(name) - before.read_physical(name) for name in kinds)
    return np.maximum(fallen, 0.0) / (file.date.lead - before.date.lead).total_seconds()
