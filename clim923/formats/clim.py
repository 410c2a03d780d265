"""Clim files under the catalogue's names and SI units, and the domain of any file."""

import logging
import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.cf import field_attributes
from clim923.formats.cf_grids import netcdf_domain, on_model_grid, open_netcdf
from clim923.formats.fa import FaFile
from clim923.formats.fa.packing import PACKED, STAMP_BYTES
from clim923.formats.fa.stored_fields import stored_field
from clim923.formats.fa_datasets import (
    MONTH_ATTRIBUTES,
    lazy_grid,
    open_file,
    with_catalogue_names,
    without_spare_time,
)
from clim923.formats.lazy_variables import editable, lazy_variable
from clim923.formats.lfi import is_lfi
from clim923.formats.round_trip_records import ORIGINAL
from clim923.formats.surfex.pgd_reader import is_pgd, read_surfex
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from steps.fields import FA_FIELDS, FIELDS

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]


def open_clim(path: PathLike | Sequence[PathLike]) -> xr.Dataset:
    """Open clim files lazily, laid out like ``clim.nc``.

    Parameters
    ----------
    path : path or list of paths
        An FA clim file, a list of them, a folder of them, or ``clim.nc``. A folder with both kinds
        stands for its FA files, which are what the model reads.

    Returns
    -------
    xarray.Dataset
        The fields of the catalogue on the physical (C+I) zone, in SI units (clay and sand in %):
        heights and roughness lengths in m, the anisotropy not squared. Monthly fields run over
        (``month``, ``y``, ``x``) and the others over (``y``, ``x``). A field that should be constant
        but differs between the files keeps the ``month`` axis, and is NaN in a month that lacks it.
    """
    paths = clim_paths(path)
    if len(paths) == 1 and not is_lfi(paths[0]):
        return _from_netcdf(paths[0])
    files = _by_month([FaFile(member) for member in paths])
    dataset = lazy_grid(files[0].domain, extended=False)
    dataset.coords["month"] = (
        "month",
        np.array([_month(file) for file in files], np.int32),
        MONTH_ATTRIBUTES,
    )
    variables = {
        field.name: _variable(files, fa_name)
        for fa_name, field in FA_FIELDS.items()
        if any(fa_name in file for file in files)
    }
    if not variables:
        raise InputError(
            f"{paths[0]} holds none of the clim fields, such as SURFGEOPOTENTIEL. Give a clim file."
        )
    dataset = dataset.assign(variables)
    dataset.encoding["source"] = str(paths[0] if len(paths) == 1 else paths[0].parent)
    return dataset


def read_domain(path: PathLike) -> Domain:
    """The domain of an FA, LFI or netCDF file, or of a folder of clim files.

    Zones that the file does not state have the width 0.
    """
    path = clim_paths(path)[0]
    if is_lfi(path):
        file = open_file(path)
        if file.domain and (not isinstance(file, FaFile) or file.frame.on_map):
            return file.domain
        raise InputError(f"{path} has no map projection, so it is no place on Earth. Give a file with one.")
    with open_netcdf(path) as dataset:
        try:
            return netcdf_domain(dataset, path)
        except InputError:
            # SURFEX's surface files state their grid as its PGD files do.
            if {"IMAX", "LONMIN"}.isdisjoint(dataset.variables) and not is_pgd(path):
                raise
    return read_surfex(path).domain


def clim_paths(path: PathLike | Sequence[PathLike]) -> list[Path]:
    """The files that a path, a folder or a list stands for."""
    if not isinstance(path, str | os.PathLike):
        if not path:
            raise InputError("The list of clim files is empty. Give at least one.")
        return [file for member in path for file in clim_paths(member)]
    folder = Path(path)
    if not folder.is_dir():
        return [folder]
    files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    for pattern in (r"Const\.Clim\.\d\d", r"Const\.Clim(\.const)?", r"clim\.nc"):
        if named := [file for file in files if re.fullmatch(pattern, file.name)]:
            return named
    if found := [file for file in files if _is_clim_file(file)]:
        return found
    raise InputError(f"{folder} holds no FA clim file and no clim.nc. Give the folder that does.")


def _is_clim_file(path: Path) -> bool:
    file = open_file(path) if is_lfi(path) else None
    return (
        isinstance(file, FaFile) and file.date.base.year == 1 and not FA_FIELDS.keys().isdisjoint(file.fields)
    )


def _month(file: FaFile) -> int:
    return file.date.valid.month


def _by_month(files: list[FaFile]) -> list[FaFile]:
    seen: dict[int, FaFile] = {}
    for file in files:
        if not file.domain.same_cells(files[0].domain):
            raise InputError(
                f"{file.path} ({file.domain}) and {files[0].path} ({files[0].domain}) are on different "
                "grids. Give the files of one domain."
            )
        if (other := seen.setdefault(_month(file), file)) is not file:
            raise InputError(
                f"{other.path} and {file.path} are both dated in month {_month(file)}. Give one file a month."
            )
    return [seen[month] for month in sorted(seen)]


def _read(file: FaFile, fa_name: str) -> Floats:
    if fa_name not in file:
        return np.full(file.domain.shape, np.nan)
    return stored_field(fa_name, file.frame.identifier).from_fa(file.read_physical(fa_name))


def _variable(files: list[FaFile], fa_name: str) -> xr.Variable:
    field = FA_FIELDS[fa_name]
    if lacking := [file.path.name for file in files if fa_name not in file]:
        log.warning("%s is missing from %s, and is NaN there.", fa_name, ", ".join(lacking))
    is_constant = not field.monthly and not lacking and _is_same_in_all(files, fa_name)
    sizes = {} if is_constant else {"month": len(files)}
    sizes |= {"y": files[0].domain.ny, "x": files[0].domain.nx}
    loaders = [partial(_read, file, fa_name) for file in (files[:1] if is_constant else files)]
    return editable(lazy_variable(sizes, loaders, field_attributes(field.name)))


def _is_same_in_all(files: list[FaFile], fa_name: str) -> bool:
    """Whether a field has the same C+I values in all files. It is decoded only if the bytes differ."""

    def undated(file: FaFile) -> np.ndarray:
        article, header = file.container.read(fa_name), file.fields[fa_name]
        if header.encoding == PACKED and not header.spectral:
            article[STAMP_BYTES] = 0
        return article.view(np.uint64)

    if len(files) == 1:
        return True
    first, values = undated(files[0]), None
    for file in files[1:]:
        if file.frame.identifier == files[0].frame.identifier and np.array_equal(first, undated(file)):
            continue
        try:
            values = _read(files[0], fa_name) if values is None else values
            if not np.array_equal(values, _read(file, fa_name), equal_nan=True):
                return False
        except InputError:  # The user gets this error later, on reading the field.
            return False
    return True


def _as_clim(raw: xr.Dataset) -> xr.Dataset:
    named = with_catalogue_names(without_spare_time(raw))
    dataset = named[[name for name in FIELDS if name in named]].drop_vars([ORIGINAL, "time"], errors="ignore")
    if "month" in dataset.dims or "month" not in dataset.coords:
        return dataset
    monthly = dataset[[name for name in dataset.data_vars if FIELDS[str(name)].monthly]]
    return dataset.drop_vars("month").assign(monthly.expand_dims("month")) if monthly else dataset


def _from_netcdf(path: Path) -> xr.Dataset:
    dataset, domain = on_model_grid(open_netcdf(path))
    if not FA_FIELDS.keys().isdisjoint(map(str, dataset.data_vars)):  # It was made from an FA file.
        dataset = _as_clim(dataset.isel(y=slice(domain.ny), x=slice(domain.nx)))
    if FIELDS.keys().isdisjoint(map(str, dataset.data_vars)):
        raise InputError(f"{path} holds none of the clim fields, such as 'orography'. Give a clim file.")
    dataset.encoding["source"] = str(path)
    return dataset
