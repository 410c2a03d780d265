"""The lowest level and the surface of the model's FA history files."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.cf import GRID_MAPPING, field_attributes, grid_dataset
from clim923.formats.fa import FaFile
from clim923.formats.fa.surfex import UNDEFINED_FROM
from clim923.formats.lazy_variables import lazy_variable
from clim923.formats.surface_quantities import INPUTS, RESULTS, attributes
from clim923.surface_layer.formulas.thermodynamics import gas_constant
from pgd.arrays import Floats, Integers
from pgd.constants import GRAVITY
from pgd.errors import InputError
from pgd.progress import track

Cells = tuple[Integers, Integers]  # rows and columns of the grid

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
_GEOPOTENTIALS = ("SPECSURFGEOPOTEN", "SURFGEOPOTENTIEL")  # the dynamics use the first
_MODEL_RESULTS = ("t2m", "q2m", "rh2m", "u10", "v10")
_PACKING_SLACK = 1e-3  # of a field's range, by which packing may take it beyond its bounds


class _Fields:
    """The fields of one file, whole or at some cells. The few that several inputs need are read once."""

    def __init__(self, file: FaFile, before: "_Fields | None", cells: Cells | None = None) -> None:
        self.file, self.before, self._cells = file, before, cells
        self._kept: dict[str, Floats] = {}

    def whole(self, field: str) -> Floats:
        return self.file.read_physical(field)

    def __getitem__(self, field: str) -> Floats:
        if field in self._kept:
            return self._kept[field]
        if self._cells is None:
            self._kept[field] = self.whole(field)
        else:
            values = self.file.read_at(field, *self._cells)
            self._kept[field] = np.where(values >= UNDEFINED_FROM, np.nan, values)
        return self._kept[field]


Reader = Callable[[_Fields], Floats]


class History:
    """The history files of one or several forecasts on one grid, in order of base time and range.

    The model's own screen-level fields come along as ``t2m_model`` and so on.
    """

    def __init__(self, paths: Sequence[Path], geometric_levels: bool) -> None:
        self.files = sorted(map(FaFile, paths), key=lambda file: (file.date.base, file.date.lead))
        self._with_previous = list(zip(self.files, [None, *self.files], strict=False))
        for file, before in self._with_previous:
            _check(file, before)
        self._geometric = geometric_levels
        self.readers: dict[str, Reader] = {name: partial(_level, name) for name in _LEVEL_FIELDS}
        self.readers |= {"p_s": _surface_pressure, "t_s": partial(_surface, "t_s", _REQUIRED["t_s"])}
        self.readers["p_l"] = partial(_lowest_pressure, geometric_levels)
        self.readers["z_l"] = partial(_height, geometric_levels)
        for name, field in _OPTIONAL.items():
            if self._in_all(field):
                self.readers[name] = partial(_surface, name, field)
        if len(self.files) > 1 and (kinds := [name for name in _PRECIPITATION if self._in_all(name)]):
            self.readers["precip"] = partial(_precipitation, kinds)
        for name in _MODEL_RESULTS:
            if self._in_all(RESULTS[name].fa_name):
                self.readers[f"{name}_model"] = itemgetter(RESULTS[name].fa_name)

    def _in_all(self, field: str) -> bool:
        return all(field in file for file in self.files)

    def assumptions(self) -> list[str]:
        """What is derived rather than read, in words."""
        row = int(self._geometric)
        levels = f"z_l and p_l follow hydrostatically from the hybrid levels, as with NDLNPR = {row}."
        rain = "precip is the mean since the previous file, and 0 in the first file of a run."
        return [levels, rain] if "precip" in self.readers else [levels]

    def dataset(self) -> xr.Dataset:
        """The state along (``time``, ``y``, ``x``). A field is read when it is used."""
        first = self.files[0]
        state = grid_dataset(first.domain)
        plane = {"y": first.domain.ny, "x": first.domain.nx}
        for name, reader in self.readers.items():
            quantity = INPUTS.get(name) or RESULTS[name.removesuffix("_model")]
            loaders = [partial(_whole_field, reader, *pair) for pair in self._with_previous]
            described = attributes(quantity) | {"grid_mapping": GRID_MAPPING}
            state[name] = lazy_variable({"time": len(self.files)} | plane, loaders, described)
        if field := next((name for name in _GEOPOTENTIALS if name in first), None):
            loader = partial(_orography, first, field)
            state["orography"] = lazy_variable(plane, [loader], field_attributes("orography"))
        hours = [file.date.lead.total_seconds() / 3600 for file in self.files]
        state.coords["time"] = np.array([file.date.valid for file in self.files], "datetime64[ns]")
        state.coords["lead"] = ("time", hours, {"long_name": "forecast lead time", "units": "h"})
        return state

    def at_cells(self, names: Sequence[str], cells: Cells) -> dict[str, Floats]:
        """Some variables along (time, cell). Each field is read once, and only these cells are kept."""
        columns = {name: np.empty((len(self.files), len(cells[0]))) for name in names}
        previous = None
        for k, file in enumerate(track(self.files, "Model files", len(self.files))):
            fields = _Fields(file, previous, cells)
            for name, values in columns.items():
                values[k] = self.readers[name](fields)
            previous, fields.before = fields, None
        return columns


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


def _whole_field(reader: Reader, file: FaFile, before: FaFile | None) -> Floats:
    return reader(_Fields(file, _Fields(before, None) if before else None))


def _orography(file: FaFile, field: str) -> Floats:
    return file.read_physical(field) / GRAVITY


def _level(name: str, fields: _Fields) -> Floats:
    return fields[_level_name(name, fields.file)]


def _surface(name: str, field: str, fields: _Fields) -> Floats:
    """A surface field, brought back within its bounds where packing has taken it just beyond them."""
    if INPUTS[name].bounds[0] > 0 and name != "clay":
        return fields[field] / (GRAVITY if name.startswith("z0") else 1.0)
    values = fields[field]
    nearest = np.clip(values, *INPUTS[name].bounds)
    if np.array_equal(values, nearest):
        return values
    slack = _PACKING_SLACK * np.nanmax(np.abs(fields.whole(field)), initial=1.0)
    return np.where(np.abs(values - nearest) <= slack, nearest, values)


def _surface_pressure(fields: _Fields) -> Floats:
    values = fields[_REQUIRED["p_s"]]
    return np.exp(values) if np.nanmax(values, initial=0.0) < 20 else values  # the logarithm, if spectral


def _alpha(geometric: bool, file: FaFile, surface: Floats) -> Floats:
    """The geopotential of the lowest level above the ground, divided by RT."""
    frame = file.frame
    ratio = frame.hybrid_a[-2] * frame.reference_pressure / surface + frame.hybrid_b[-2]
    if np.any((ratio <= 0) | (ratio >= 1)):
        raise InputError(f"{file.path} has no lowest layer in its hybrid levels. Give a model-level file.")
    return 1 - np.sqrt(ratio) if geometric else 1 + ratio * np.log(ratio) / (1 - ratio)


def _lowest_pressure(geometric: bool, fields: _Fields) -> Floats:
    surface = _surface_pressure(fields)
    alpha = _alpha(geometric, fields.file, surface)
    return surface * (1 - alpha if geometric else np.exp(-alpha))


def _height(geometric: bool, fields: _Fields) -> Floats:
    alpha = _alpha(geometric, fields.file, _surface_pressure(fields))
    return alpha * gas_constant(_level("q_l", fields)) * _level("t_l", fields) / GRAVITY


def _precipitation(kinds: Sequence[str], fields: _Fields) -> Floats:
    """The mean flux (kg m-2 s-1) since the previous file of the same forecast, from the accumulations."""
    before, date = fields.before, fields.file.date
    if before is None or before.file.date.base != date.base:
        return np.zeros(fields[kinds[0]].shape)
    fallen = sum(fields[name] - before[name] for name in kinds)
    return np.maximum(fallen, 0.0) / (date.lead - before.file.date.lead).total_seconds()
