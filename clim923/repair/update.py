"""``update``: existing clim files repaired from SURFEX's files, into a new folder."""

import dataclasses
import logging
import shutil
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.cf import domain_of
from clim923.formats.clim import clim_paths, open_clim
from clim923.formats.fa import FaFile, encode, rewrite
from clim923.formats.fa_datasets import stored_field
from clim923.formats.lfi import is_lfi
from clim923.formats.netcdf_files import StoredMap, reading, writing
from clim923.formats.staging import staged_folder
from clim923.formats.surfex.pgd_reader import read_surfex
from clim923.repair.patcher import Patcher
from clim923.repair.sfx2clim_inputs import read_switches, surfex_inputs
from pgd.arrays import Booleans, Floats
from pgd.domain import Domain
from pgd.errors import InputError, suggestion
from pgd.progress import track
from steps.extension import extend_field, extend_mask
from steps.fields import FA_FIELDS, FIELDS
from steps.repair import sfx2clim
from steps.repair.pgd_patches import PATCHES, ROUGHNESS_METHODS, RoughnessPatch

log = logging.getLogger(__name__)

File = str | PathLike[str]


def update(
    clim: File | Sequence[File],
    output: File,
    *,
    pgd: File,
    patches: str | Iterable[str] | None = None,
    roughness_method: str = "stdev",
    roughness_factor: float = 1.0,
    roughness_smoothing: int = 0,
    sfx: File | None = None,
    namelist: File | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Repair clim files from a PGD file, and write them under their own names in a new folder.

    Parameters
    ----------
    clim : path or list of paths
        FA clim files, ``clim.nc``, or folders of them. They are not changed.
    output : path
        The folder to write.
    pgd : path
        A PGD file of the same grid, in FA, LFI or netCDF.
    patches : str or list of str, optional
        Of ``land_fraction``, ``stdev``, ``anisotropy`` (γ and θ), ``roughness``, ``soil`` (clay and
        sand), or ``all``. By default all, or none if ``sfx`` or ``namelist`` is given.
    roughness_method : {"stdev", "surfex"}
        The roughness patch takes √σ, with both in metres, or SURFEX's Z0REL.
    roughness_factor, roughness_smoothing : float, int
        Its factor, and its smoothing passes.
    sfx, namelist : path, optional
        The SURFEX surface file and the namelist of fa_sfx2clim, whose rules follow any patches.
    overwrite : bool
        Replace existing outputs.

    Returns
    -------
    xarray.Dataset
        Along ``field``, for each that changed: the ``points`` of the physical zone that changed in
        any month, the ``largest_change`` in the field's ``units``, and its ``fa_name``.
    """
    rough = _roughness_patch(roughness_method, roughness_factor, roughness_smoothing)
    names = _patch_names(patches)
    repair = _Repair(Path(pgd), names, rough, sfx, namelist)
    paths = _clim_files(clim)
    files = [(_FaClim if is_lfi(path) else _NetcdfClim)(path) for path in paths]
    for file in files:
        repair.check(file)
    inputs = [*paths, *(Path(path) for path in (pgd, sfx, namelist) if path)]
    with staged_folder(Path(output), [path.name for path in paths], overwrite, inputs) as stage:
        for file in track(files, "Updating", len(files)):
            file.write(stage / file.path.name, repair)
    return repair.summary()


def _roughness_patch(method: str, factor: float, smoothing: int) -> RoughnessPatch:
    if method.lower() not in ROUGHNESS_METHODS:
        raise InputError(f"The roughness method is '{method}'. Give {' or '.join(ROUGHNESS_METHODS)}.")
    for name, value in (("factor", factor), ("smoothing", smoothing)):
        if not 0 <= value <= 1000:
            raise InputError(f"The roughness {name} is {value}. Give a value from 0 to 1000.")
    return RoughnessPatch(method.lower(), factor, smoothing)


def _patch_names(patches: str | Iterable[str] | None) -> list[str] | None:
    if patches is None:
        return None
    text = patches if isinstance(patches, str) else ",".join(patches)
    names = text.lower().replace("-", "_").replace(",", " ").split()
    for name in (name for name in names if name not in (*PATCHES, "all")):
        raise InputError(f"'{name}' is not a patch ({', '.join(PATCHES)}, all). {suggestion(name, PATCHES)}")
    return [name for name in PATCHES if name in names or "all" in names]


def _clim_files(clim: File | Sequence[File]) -> list[Path]:
    """A folder's ``clim.nc`` is updated with its FA files, so that the two stay alike."""
    given = [Path(clim)] if isinstance(clim, str | PathLike) else [Path(path) for path in clim]
    paths = [*clim_paths(given), *(path / "clim.nc" for path in given if (path / "clim.nc").is_file())]
    by_name: dict[str, Path] = {}
    for path in paths:
        if (other := by_name.setdefault(path.name, path)).resolve() != path.resolve():
            raise InputError(f"{other} and {path} would get the same name. Update them one at a time.")
    return list(by_name.values())


class _Repair:
    """What is done to every month, and the record of what it changed."""

    def __init__(
        self,
        pgd: Path,
        names: list[str] | None,
        rough: RoughnessPatch,
        sfx: File | None,
        namelist: File | None,
    ) -> None:
        self._pgd, self._surface = read_surfex(pgd), read_surfex(Path(sfx)) if sfx else None
        self.switches = read_switches(Path(namelist)) if namelist else sfx2clim.Switches()
        by_default = names is None and not (sfx or namelist)
        self._patcher = Patcher(self._pgd, names, rough) if names or by_default else None
        if self._surface:
            self._surface.require_grid(self._pgd.domain, str(pgd))
        self._inputs = {}
        if self.switches.selects_anything:
            self._inputs = surfex_inputs(self.switches, self._pgd, self._surface)
        elif sfx or namelist:
            log.warning(
                "fa_sfx2clim changes nothing: its namelist (--namelist) must set L_Z0 or another switch."
            )
        if rough != RoughnessPatch() and not (self._patcher and "roughness" in self._patcher.names):
            raise InputError("The roughness options serve the patch 'roughness' only. Add --patch roughness.")
        self._changes: dict[str, tuple[Booleans, float]] = {}

    def check(self, file: "_FaClim | _NetcdfClim") -> None:
        self._pgd.require_grid(file.domain, str(file.path))
        if self._patcher:
            self._patcher.check_clim(file.path, file.names)
        if missing := [name for name in self.switches.clim_fields if name not in file.names]:
            raise InputError(f"{file.path} has no {FIELDS[missing[0]].fa_name}. Give a complete clim file.")
        month = self._surface.month if self._surface else None
        if (
            month
            and (self.switches.l_z0 or self.switches.l_veg or self.switches.l_rad)
            and {*file.months} - {month}
        ):
            log.warning(
                "%s gets the vegetation of month %d, for which the surface file is valid.", file.path, month
            )

    def apply(self, old: Mapping[str, Floats], domain: Domain) -> tuple[dict[str, Floats], set[str]]:
        """The C+I+E fields to write, and which of them come from fa_sfx2clim's rules."""
        inner = np.s_[: domain.ny, : domain.nx]
        new, ruled = {}, {}
        if self._patcher:
            patched = self._patcher.apply({name: values[inner] for name, values in old.items()})
            changed = {name for name in patched if not np.array_equal(patched[name], old[name][inner], True)}
            mask = old["land_sea_mask"]
            if "land_sea_mask" in changed:  # the E zone's coast moves too, and with it all sea values there
                mask = extend_mask(patched["land_sea_mask"], domain)
                changed |= {name for name in patched if FIELDS[name].sea_value is not None}
            new = {name: extend_field(name, patched[name], domain, mask) for name in old if name in changed}
        if self._inputs:
            ruled = sfx2clim.surface_fields(self.switches, self._inputs, {**old, **new}, domain)
        for name, values in (new | ruled).items():
            self._record(name, values[inner], old[name][inner] if name in old else np.nan)
        return new | ruled, set(ruled)

    def _record(self, name: str, new: Floats, old: Floats | float) -> None:
        change = abs(new - old)
        # Less than packing resolves is no change.
        moved = ~(change <= 2e-7 * (abs(new).max() if FIELDS[name].packed else abs(new)))
        if moved.any():
            before, largest = self._changes.get(name, (moved, 0.0))
            self._changes[name] = before | moved, max(largest, np.nan_to_num(change).max())

    def summary(self) -> xr.Dataset:
        names = [name for name in FIELDS if name in self._changes]
        columns = {
            "points": np.array([self._changes[name][0].sum() for name in names], int),
            "largest_change": np.array([self._changes[name][1] for name in names], float),
            "units": np.array([FIELDS[name].unit for name in names], str),
            "fa_name": np.array([FIELDS[name].fa_name or "" for name in names], str),
        }
        return xr.Dataset({key: ("field", values) for key, values in columns.items()}, {"field": names})


class _FaClim:
    def __init__(self, path: Path) -> None:
        self.path, self._file = path, FaFile(path)
        self.domain, self.months = self._file.domain, [self._file.date.valid.month]
        self.names = [field.name for fa_name, field in FA_FIELDS.items() if fa_name in self._file]

    def write(self, target: Path, repair: _Repair) -> None:
        """Fields that do not change keep their bytes."""
        file = self._file
        stored = {
            field.name: stored_field(fa_name, file.frame.identifier) for fa_name, field in FA_FIELDS.items()
        }
        old = {name: stored[name].from_fa(file.read(str(stored[name].fa_name))) for name in self.names}
        _require_finite(self.path, old)
        new, ruled = repair.apply(old, self.domain)
        articles = {}
        for name, values in new.items():
            field, fa_name = stored[name], str(stored[name].fa_name)
            if name in ruled and name not in ("land_fraction", "urban_fraction"):
                articles[fa_name] = encode(
                    field.to_fa(values), repair.switches.nbits if field.packed else None
                )
            else:
                articles[fa_name] = file.encode_like(fa_name, field.to_fa(values))
        rewrite(file, target, articles)


class _NetcdfClim:
    def __init__(self, path: Path) -> None:
        with open_clim(path) as dataset:
            self.path, self.domain = path, dataclasses.replace(domain_of(dataset), extension=(0, 0))
            self.months = dataset["month"].values.tolist() if "month" in dataset.dims else []
        with reading(path) as file:
            self.names = [name for name in FIELDS if name in file.variables]
            if not self.names:
                raise InputError(f"{path} has FA names. Turn it into an FA file with clim923 convert first.")
            for name in (name for name in self.names if {*file[name].dimensions} - {"month"} != {"y", "x"}):
                raise InputError(f"{path}: {name} runs over {file[name].dimensions}. Give it (month, y, x).")

    def write(self, target: Path, repair: _Repair) -> None:
        shutil.copyfile(self.path, target)
        for month in range(max(1, len(self.months))):
            with reading(self.path) as source:
                old = {name: StoredMap(source[name], month).read() for name in self.names}
                origins = {name: getattr(source[name], "source", "unknown") for name in self.names}
            _require_finite(self.path, old)
            with writing(target, "r+") as copy:
                for name, values in repair.apply(old, self.domain)[0].items():
                    if name not in old:
                        raise InputError(f"{self.path} has no {name} to replace. Give a complete clim file.")
                    StoredMap(copy[name], month).write(_toward_zero(values, copy[name].dtype))
                    if not np.allclose(values, old[name], 1e-6, 0):
                        copy[name].source = f"{origins[name]}; updated from a PGD file"


def _toward_zero(values: Floats, kind: np.dtype) -> np.ndarray:
    """Rounded so that no single passes a limit such as π/2, or a land fraction of one half."""
    rounded = values.astype(kind)
    return np.where(abs(rounded) > abs(values), np.nextafter(rounded, kind.type(0)), rounded)


def _require_finite(path: Path, fields: Mapping[str, Floats]) -> None:
    if broken := [name for name, values in fields.items() if not np.isfinite(values).all()]:
        raise InputError(
            f"{path} has values that are not finite in {', '.join(broken)}. Make the file again."
        )
