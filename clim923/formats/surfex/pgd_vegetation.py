"""Gathers from a PGD file what SURFEX computes its vegetation from: covers, switches and maps."""

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from clim923.formats.surfex.surfex_file import SurfexFile
from pgd.arrays import Floats
from pgd.ecoclimap.averaging import Averaging, CoverShares, Maps
from pgd.ecoclimap.cover_parameters import PERIODS, rearranged
from pgd.ecoclimap.cover_tiles import TILES, CoverOptions
from pgd.ecoclimap.second_generation import SG_TYPES, second_generation_covers
from pgd.ecoclimap.table_files import TABLE_TYPES, read_covers, require_place
from pgd.ecoclimap.vegetation import Vegetation
from pgd.ecoclimap.vegetation_types import vegetation_type
from pgd.errors import InputError

log = logging.getLogger(__name__)

DEFAULT_DAY = 15  # A clim file is valid for the middle of its month.

# The field that holds a parameter's map, for one time and one vegetation type.
_MAP_NAMES = {
    "LAI": "D_LAI_T{time:02}V{type:02}",
    "ALBNIR_VEG": "D_ANV_T{time:02}V{type:02}",
    "ALBVIS_VEG": "D_AVV_T{time:02}V{type:02}",
    "ALBNIR_SOIL": "D_ANS_T{time:02}V{type:02}",
    "ALBVIS_SOIL": "D_AVS_T{time:02}V{type:02}",
    "H_TREE": "D_H_TREE_V{type:02}",
    "RSMIN": "D_RSMIN_V{type:02}",
}
# A namelist may impose these parameters, and the flag L_ + name then says so. They are not followed here.
_IMPOSED = ("VEGTYPE", "VEG", "Z0", "EMIS", "DG", "GROUND_DPT", "ROOT_DEPTH", "GARDEN")
# These are followed in ECOCLIMAP-SG only.
_SG_ONLY = ("LAI", "H_TREE", "ALBNIR_VEG", "ALBVIS_VEG", "ALBNIR_SOI", "ALBVIS_SOI")
# CALBEDO: the factor on the dry soil's albedo. 'EVOL' follows the soil's water, and has the mean one here.
_WETNESS_FACTORS = {"DRY": 1.0, "WET": 0.5, "MEAN": 0.75, "EVOL": 0.75}


def has_own_vegetation(file: SurfexFile) -> bool:
    """Whether this is an ECOCLIMAP-SG file with its maps of leaf area, which needs no tables."""
    return any(name.startswith("D_LAI_T") for name in file.names) and _flag(file, "ECOSG")


def vegetation_if_any(
    file: SurfexFile, tables: str | Path | None, reprod_oper: bool, year: int | None = None
) -> Vegetation | None:
    """The file's vegetation if tables are given, or if it is a usable ECOCLIMAP-SG file; else None."""
    if tables:
        return read_vegetation(file, tables, reprod_oper, year)
    if has_own_vegetation(file):
        try:
            return read_vegetation(file, None, reprod_oper)
        except InputError as error:
            log.warning("The vegetation of the PGD file is left out. %s", error)
    elif reprod_oper:
        raise InputError(f"--reprod-oper acts on the vegetation of {file.path}, which needs --ecoclimap.")
    return None


def read_vegetation(
    file: SurfexFile, tables: str | Path | None, reprod_oper: bool = False, year: int | None = None
) -> Vegetation:
    """The vegetation of a PGD file. ``tables`` is the folder of the tables of ECOCLIMAP-I and II."""
    is_sg = _flag(file, "ECOSG")
    _refuse_imposed(file, _IMPOSED if is_sg else _IMPOSED + _SG_ONLY)
    shares, stated = _read_shares(file)
    files: list[Path] = []
    if is_sg:
        if tables:
            require_place(tables)
        covers = second_generation_covers(
            nwp_branch="LORORAD" in file.metadata
        )  # Only that branch writes it.
    elif tables:
        covers, files = read_covers(tables, shares.numbers)
    else:
        raise InputError(
            f"{file.path} holds covers of ECOCLIMAP-I or II, whose vegetation is in SURFEX's parameter "
            "tables. Give their folder with --ecoclimap."
        )
    options = CoverOptions(
        gardens=_flag(file, "GARDEN"),
        water_to_nature=_flag(file, "WATER_TO_NAT"),
        town_to_rock=_flag(file, "TOWN_TO_ROCK"),
    )
    covers = {number: rearranged(covers[number], options) for number in shares.numbers if number in covers}
    maps = _FileMaps(file, SG_TYPES if is_sg else TABLE_TYPES)
    if is_sg:
        maps.require({name for cover in covers.values() if cover.nature for name in cover.stands})
    if year and _flag(file, "LCLIM_LAI", default=True):
        log.warning("%s has LCLIM_LAI true, so its leaf area is the same in every year.", file.path)
        year = None
    albedo = str(file.metadata.get("ALBEDO", "DRY")).strip()
    has_soil_albedos = maps.holds("ALBVIS_SOIL") if is_sg else albedo == "CM13"
    return Vegetation(
        str(file.path),
        shares,
        covers,
        Averaging(reprod_oper, albedo == "CM13" and not is_sg, year),
        None if has_soil_albedos else _soil(file, albedo),
        maps.opened,
        stated,
        has_seasons=not is_sg or maps.times > 1,
        files=[str(path) for path in files],
    )


def check_day(day: int) -> None:
    """Refuse a day that no month has. A month that is shorter than the day gives its last period."""
    if day not in range(1, 32):
        raise InputError(f"The day is {day}. Give a day of the month, from 1 to 31.")


def require_months(vegetation: Vegetation, months: Collection[int]) -> None:
    """Refuse to serve several months from a file that has the leaf area of a single date."""
    if vegetation.has_seasons:
        return
    one_date = f"{vegetation.origin} holds the leaf area of one date only (NDATA_TIME = 1)"
    if len(set(months)) > 1:
        raise InputError(f"{one_date}. Work on that date's month alone, or make the file with NTIME = 36.")
    log.warning("%s, and does not say which. Make sure that it lies in month %d.", one_date, *set(months))


def _flag(file: SurfexFile, name: str, default: bool = False) -> bool:
    return bool(np.any(file.metadata.get(name, default)))


def _refuse_imposed(file: SurfexFile, parameters: Collection[str]) -> None:
    if imposed := [f"L_{name}" for name in parameters if _flag(file, f"L_{name}")]:
        raise InputError(
            f"{file.path} has {', '.join(imposed)} true: its namelist imposed values in place of "
            "ECOCLIMAP's, which clim923 cannot follow. Give a file made without them, or use update --sfx."
        )


def _read_shares(file: SurfexFile) -> tuple[CoverShares, dict[str, Floats]]:
    """The covers, and the fields that the file states although they usually follow from the covers."""
    names = {int(name[5:]): name for name in file.names if re.fullmatch(r"COVER\d{3}", name)}
    with file.held_open():
        shares = CoverShares(file.domain.shape, ((n, file.field(names[n])) for n in sorted(names)))
        stated = {n.removeprefix("D_"): file.field(n) for n in (*TILES, "D_Z0_TOWN") if n in file}
    if (lacking := shares.total([1.0] * len(shares.numbers)) < 0.99).any():
        raise InputError(
            f"{file.path} lacks cover fractions (COVER001 and so on) at {lacking.sum()} points, but the "
            "vegetation follows from them. Give the whole PGD file, as SURFEX wrote it."
        )
    # Without SURFEX's switches the file is one of ``clim923 pgd``, which has cover 4 for any nature.
    if 4 in shares.numbers and {*shares.numbers} <= {1, 2, 4, 254} and "ECOCLIMAP" not in file.metadata:
        raise InputError(
            f"{file.path} was made without an ECOCLIMAP map, so its covers say nothing of the vegetation. "
            "Make it with clim923 pgd --surfex, or with an ECOCLIMAP map as the source land_cover."
        )
    return shares, stated


def _soil(file: SurfexFile, albedo: str) -> tuple[Floats, float]:
    """The sand and the factor for wetness. A file without sand gets SURFEX's default of 33 %."""
    if albedo == "USER":
        raise InputError(
            f"{file.path} has CALBEDO 'USER', whose albedos clim923 cannot follow. Give a PGD file made with "
            "'DRY' or 'CM13'."
        )
    sand = file.field("SAND") if "SAND" in file else np.full(file.domain.shape, 0.33)
    return sand / 100 if (sand > 1.5).any() else sand, _WETNESS_FACTORS.get(albedo, 1.0)


class _FileMaps:
    """The fields ``D_…`` of a PGD file, each of which gives one parameter of one vegetation type."""

    def __init__(self, file: SurfexFile, types: tuple[str, ...]) -> None:
        self._file, self._types = file, types
        self._names = {name for name in file.names if name.startswith("D_")}
        times = [int(name[7:9]) for name in self._names if re.fullmatch(r"D_LAI_T\d\dV\d\d", name)]
        self.times = int(file.metadata.get("NDATA_TIME", max(times, default=PERIODS)))

    def holds(self, parameter: str) -> bool:
        return any(self._name(parameter, name, 1) in self._names for name in self._types)

    def require(self, types: Collection[str]) -> None:
        """Refuse an ECOCLIMAP-SG file that lacks a leaf area or tree height for any of these types."""
        if self.times not in (1, 12, PERIODS):
            raise InputError(f"{self._file.path} has NDATA_TIME = {self.times}. Give one with 1, 12 or 36.")
        forms = {name: vegetation_type(name).form for name in sorted(types)}
        times = range(1, self.times + 1)
        needed = [
            self._name("LAI", name, time) for name in forms if forms[name] != "ground" for time in times
        ]
        needed += [self._name("H_TREE", name, 1) for name in forms if forms[name] == "tree"]
        if missing := [name for name in needed if name not in self._names]:
            raise InputError(
                f"{self._file.path} is an ECOCLIMAP-SG file without {missing[0]}, so its vegetation is "
                "unknown. Make it with maps of leaf area and tree height (CFNAM_LAI and CFNAM_H_TREE)."
            )

    @contextmanager
    def opened(self) -> Iterator[Maps | None]:
        if not any(map(self.holds, _MAP_NAMES)):
            yield None
            return
        with self._file.held_open():
            yield self._read

    def _name(self, parameter: str, type_name: str, time: int) -> str:
        return _MAP_NAMES.get(parameter, "").format(time=time, type=self._types.index(type_name) + 1)

    def _read(self, parameter: str, type_name: str, period: int) -> Floats | None:
        name = self._name(parameter, type_name, period * self.times // PERIODS + 1)
        is_bare = vegetation_type(type_name).form == "ground" and not parameter.endswith("_SOIL")
        return self._file.field(name) if name in self._names and not is_bare else None
