"""Opens a clim, PGD, forecast or result file in any format, with the names and units of ``clim.nc``."""

import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.cf import GRID_MAPPING, domain_of
from clim923.formats.cf_grids import open_netcdf
from clim923.formats.clim import clim_paths, open_clim
from clim923.formats.fa_datasets import open_file, raw_dataset, with_catalogue_names, without_spare_time
from clim923.formats.lazy_variables import lazy_variable
from clim923.formats.lfi import is_lfi
from clim923.formats.surface_quantities import RESULTS
from clim923.formats.surfex.pgd_reader import is_pgd, open_pgd, read_surfex
from clim923.formats.surfex.vegetation_dataset import VEGETATION_NAMES
from pgd.arrays import Booleans
from pgd.errors import InputError, suggestion_or_choices
from steps.fields import FA_FIELDS

Source = str | Path | xr.Dataset

_OTHER_AXES = {"y": ("lat", "latitude"), "x": ("lon", "longitude")}
_SURFEX_UNITS = {"ZS": "m", "AVG_ZS": "m", "SSO_STDEV": "m", "SSO_DIR": "degree", "Z0REL": "m"}


def source_name(source: Source) -> str:
    """How messages name a source."""
    return str(source.encoding.get("source", "dataset") if isinstance(source, xr.Dataset) else source)


def open_fields(source: Source) -> xr.Dataset:
    """The fields on C+I of a file, or of a folder that holds clim files or one PGD file.

    Clim fields and results of ``diagnose`` get their usual names and SI units. Others keep their own.
    A folder with both FA clim files and ``clim.nc`` stands for its FA files, which the model reads.
    """
    if isinstance(source, xr.Dataset):
        return _with_usual_names(source)
    path = files_in(Path(source))[0]
    if is_pgd(path):
        return open_pgd(path)
    if is_lfi(path) and Path(source).is_dir():
        return open_clim(source)
    stored = open_stored(path)
    has_clim_date = str(stored.attrs.get("base_time")).startswith("0001")
    if has_clim_date and any(name in stored for name in FA_FIELDS):
        return open_clim(path)
    return _with_usual_names(stored)


def open_field(source: Source, name: str) -> tuple[xr.DataArray, Booleans | None]:
    """One field, and the land mask if the source has one.

    ``name`` is the field's name in ``clim.nc`` or in the file, in any letter case.
    """
    fields = open_fields(source)
    wanted = FA_FIELDS[name.upper()].name if name.upper() in FA_FIELDS else name
    known = gridded(fields)
    if wanted not in known and not isinstance(source, xr.Dataset):
        first, *others = files_in(Path(source))
        for path in [first, *(path for path in others if path.name == "clim.nc")]:
            known = _own_fields(path, fields) | known
    for candidate in (wanted, *(key for key in known if key.lower() == wanted.lower())):
        if candidate in known:
            return known[candidate], land_of(fields)
    if not known:
        raise InputError(f"{source_name(source)} holds no field on a model grid. Give a gridded file.")
    if "FRAC_NATURE" in known and (wanted.upper() in VEGETATION_NAMES or wanted.lower() in VEGETATION_NAMES):
        raise InputError(
            f"{source_name(source)} gives '{name}' only with SURFEX's tables. Add --ecoclimap DIR."
        )
    names = [*known, *(fa_name for fa_name, field in FA_FIELDS.items() if field.name in known)]
    raise InputError(f"{source_name(source)} has no field '{name}'. {suggestion_or_choices(name, names)}")


def open_stored(path: Path) -> xr.Dataset:
    """A file with its names and values as they are stored. Fields are read when they are used."""
    if is_lfi(path):
        return raw_dataset(open_file(path))
    stored = open_netcdf(path)
    with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
        return xr.decode_cf(stored, decode_timedelta=False)
    return stored  # Its times could not be decoded, so they stay numbers.


def files_in(path: Path) -> list[Path]:
    """The files that a path stands for. A folder gives its clim files, FA first, or else its one PGD file."""
    if not path.is_dir():
        return [path]
    with suppress(InputError):
        return list(dict.fromkeys([*clim_paths(path), *path.glob("clim.nc")]))
    pgd_files = [file for file in sorted(path.iterdir()) if is_pgd(file)]
    if len(pgd_files) != 1:
        raise InputError(f"{path} holds neither clim files nor one PGD file. Give the file itself.")
    return pgd_files


def physical_zone(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset without its E zone, if it has one."""
    try:
        domain = domain_of(dataset)
    except InputError:
        return dataset
    if (dataset.sizes.get("y"), dataset.sizes.get("x")) != domain.extended_shape:
        return dataset
    return dataset.isel(y=slice(domain.ny), x=slice(domain.nx))


def months_of(data: xr.Dataset | xr.DataArray) -> list[int]:
    """The months that the data hold. The list is empty if they are not monthly."""
    if "month" in data.coords or "month" in data.dims:
        return [int(month) for month in np.atleast_1d(data["month"].values)]
    return []


def land_of(fields: xr.Dataset) -> Booleans | None:
    """Where the land is, from the mask or else the land fraction."""
    for name in ("land_sea_mask", "land", "land_fraction"):
        if name in fields and {"y", "x"} <= set(fields[name].dims):
            first = {axis: 0 for axis in fields[name].dims if axis not in ("y", "x")}
            return fields[name].isel(first).transpose("y", "x").values >= 0.5
    return None


def gridded(dataset: xr.Dataset) -> dict[str, xr.DataArray]:
    """The numeric variables that can be mapped."""
    return {
        str(name): field
        for name, field in dataset.data_vars.items()
        if {"y", "x"} <= set(field.dims) and field.dtype.kind in "fiub"
    }


def _own_fields(path: Path, fields: xr.Dataset) -> dict[str, xr.DataArray]:
    """The fields under the file's own names. SURFEX's appear both with and without ``SFX.``."""
    if not is_pgd(path):
        return gridded(physical_zone(open_stored(path)))
    file, own = read_surfex(path), {}
    for name in file.names:
        sizes = {axis: fields.sizes[axis] for axis in "yx"}
        values = lazy_variable(sizes, [partial(file.field, name)], {"units": _SURFEX_UNITS.get(name, "")})
        own[name] = xr.DataArray(values, fields.coords, name=name)
        own[f"SFX.{name}"] = fields.get(name, own[name])
    return own


def _with_usual_axes(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with y running north and x east, however another tool named or sorted its axes."""
    for axis, names in _OTHER_AXES.items():
        for name in (name for name in names if name in dataset.variables):
            if axis not in dataset.dims and name in dataset.dims:
                dataset = dataset.rename({name: axis})
                dataset = dataset.assign_coords({names[0]: (axis, dataset[axis].values)})
            elif names[0] not in dataset.variables:
                dataset = dataset.rename({name: names[0]})
        if axis in dataset.indexes and dataset.indexes[axis].is_monotonic_decreasing:
            dataset = dataset.isel({axis: slice(None, None, -1)})
    return dataset.set_coords([name for name in ("lat", "lon", GRID_MAPPING) if name in dataset])


def _with_usual_names(stored: xr.Dataset) -> xr.Dataset:
    """The C+I part of a dataset, with FA names and units turned into those of ``clim.nc``."""
    dataset = with_catalogue_names(physical_zone(_with_usual_axes(without_spare_time(stored))))
    for name, result in RESULTS.items():
        if result.fa_name in dataset and name not in dataset:
            dataset = dataset.rename({result.fa_name: name})
            dataset[name] = dataset[name].assign_attrs(long_name=result.long_name, units=result.unit)
    dataset.encoding = dict(stored.encoding)
    return dataset
