"""Opening a state: a table, netCDF files, FA history files, or their like in memory."""

import glob
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.lfi import is_lfi
from clim923.formats.netcdf_files import is_netcdf
from clim923.formats.surface_quantities import INPUTS
from clim923.formats.typed_times import TIME_NAMES, table_times
from clim923.surface_layer.files.fa_history import History
from clim923.surface_layer.files.netcdf_series import join_in_time
from clim923.surface_layer.files.state_records import ALIASES, ROW, Records
from pgd.errors import InputError
from pgd.tables import numbers, read_table

Source: TypeAlias = str | Path | Sequence[str | Path] | xr.Dataset | pd.DataFrame | Mapping[str, Any]


def source_paths(source: Source | None) -> list[Path]:
    """The files behind a path, a pattern or a list. A folder gives its FA history files, or else netCDF."""
    if source is None or isinstance(source, Mapping | pd.DataFrame):
        return []
    if not isinstance(source, str | os.PathLike):
        return [file for member in source for file in source_paths(member)]
    path = Path(source)
    if not path.exists() and (matches := sorted(glob.glob(str(path)))):  # noqa: PTH207, as it may be absolute
        return source_paths(matches)
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.iterdir()) if file.is_file() and file.suffix != ".sfx"]
    files = [
        file
        for file in files
        if not file.name.startswith(("clim.nc", "PGD.")) and "Const.Clim" not in file.name
    ]
    if found := [*filter(is_lfi, files)] or [*filter(is_netcdf, files)]:
        return found
    raise InputError(f"{path} is a folder without FA history files or netCDF files. Give the state's file.")


def open_records(source: Source, geometric_levels: bool = True) -> Records:
    """Open a state. The fields of files on a grid are read only when they are used."""
    if isinstance(source, pd.DataFrame):
        table = source if source.index.name in (None, "line") else source.reset_index()
        return _of_table(table.rename(columns=str), "The table")
    if isinstance(source, xr.Dataset):
        return _of_dataset(source, str(source.encoding.get("source", "The dataset")))
    if isinstance(source, Mapping):
        columns = {
            k: (ROW, np.asarray(v)) if np.ndim(v) == 1 and not hasattr(v, "dims") else v
            for k, v in source.items()
        }
        return _of_dataset(xr.broadcast(xr.Dataset(columns))[0], "The state")
    if not (paths := source_paths(source)):
        raise InputError("The list of files is empty. Give at least one.")
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path} does not exist. Check the path.")
    name = str(paths[0]) + ", …" * (len(paths) > 1)
    if all(map(is_lfi, paths)):
        history = History(paths, geometric_levels)
        return Records(history.dataset(), name, None, history, history.assumptions())
    if all(map(is_netcdf, paths)):
        from clim923.formats.any_file import open_stored

        if len(paths) == 1:
            return _of_dataset(open_stored(paths[0]), name)
        return Records(join_in_time(paths, _of_dataset), name)
    if len(paths) > 1:
        raise InputError(
            f"{name} are neither all FA history files nor all netCDF files, so they cannot be joined. "
            "Give files of one kind, or one table."
        )
    return _of_table(read_table(paths[0], [*INPUTS, *ALIASES, *TIME_NAMES]), name)


def _of_table(table: pd.DataFrame, name: str) -> Records:
    data, units = xr.Dataset(), table.attrs.get("units", {})
    for key, column in table.items():
        if column.dtype.kind == "M":
            values: Any = table_times(table, str(key))
        elif isinstance(column.dtype, np.dtype) or column.dtype.kind not in "fiub":
            values = column.to_numpy()
        else:
            values = numbers(table, str(key))
        data[key if key != ROW else f"{ROW}_input"] = (
            ROW,
            values,
            {"units": units[key]} if key in units else {},
        )
    return Records(data, name, table)


def _of_dataset(data: xr.Dataset, name: str) -> Records:
    used = {dim for values in data.data_vars.values() for dim in values.dims}
    data = data.drop_dims(set(data.dims) - used - {"time", "y", "x"})  # coordinates of nothing
    if {"y", "x"} <= set(data.dims) or {"lat", "lon"} <= set(data.dims) or "latitude" in data.dims:
        from clim923.formats.any_file import open_fields

        data = open_fields(data)
    return Records(data, name)
