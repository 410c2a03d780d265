"""Any state as one dataset, which remembers enough of its file to name a cell and to be written back."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.fa import FaFile
from clim923.formats.lfi import is_lfi
from clim923.formats.netcdf_files import is_netcdf
from clim923.formats.surface_quantities import INPUTS, Quantity
from clim923.formats.surface_units import conversion
from clim923.surface_layer.files.fa_history import open_history
from clim923.surface_layer.time_steps import table_times
from pgd.errors import InputError
from pgd.tables import cell_place, column_name, numbers, read_table

log = logging.getLogger(__name__)

Source: TypeAlias = str | Path | Sequence[str | Path] | xr.Dataset | pd.DataFrame | Mapping[str, Any]

ROW = "row"  # the dimension of a table
_ALIASES = {
    "land": ("land_sea_mask",),
    "veg": ("vegetation",),
    "lat": ("latitude",),
    "lon": ("longitude",),
    "time": ("valid_time", "datetime", "timestamp", "date"),
    "lead": ("lead_time", "leadtime", "forecast_period"),
    "base_time": ("forecast_reference_time",),
    "station": ("station_id", "station_name", "site"),
}


@dataclass(frozen=True)
class Records:
    """A state or a set of observations, with its variables as they were given."""

    data: xr.Dataset
    name: str
    table: pd.DataFrame | None = None
    history: FaFile | None = None
    assumptions: list[str] = field(default_factory=list)

    @property
    def is_gridded(self) -> bool:
        """Whether it has the dimensions y and x."""
        return {"y", "x"} <= set(self.data.dims)

    def find(self, name: str) -> str | None:
        """The variable that stands for a name, in any letter case or under a usual other name."""
        known = {column_name(str(key)): str(key) for key in self.data.variables}
        if name in self.data.variables:
            return name
        return next((known[key] for key in (name, *_ALIASES.get(name, ())) if key in known), None)

    def numbers(self, name: str, quantity: Quantity | None = None) -> xr.DataArray:
        """A variable that `find` finds, as numbers, converted if the file declares another unit."""
        values = self.data[self.find(name)]
        if values.dtype.kind == "m":
            return values / np.timedelta64(1, "h")
        if values.dtype.kind not in "fiub":
            if self.table is None:
                raise InputError(f"{self.name}: '{values.name}' does not hold numbers. Store it as floats.")
            values = values.copy(data=numbers(self.table, str(values.name)))
        quantity, unit = quantity or INPUTS.get(name), str(values.attrs.get("units", ""))
        if quantity is None or (change := conversion(unit, quantity.unit)) == (1.0, 0.0):
            return values
        notice = f"{values.name} is converted from {unit} to {quantity.unit}."
        if change is None:
            notice = (
                f"{values.name} is marked '{unit}', no known unit for it, and is read as {quantity.unit}."
            )
        if notice not in self.assumptions:
            self.assumptions.append(notice)
            if change is None:
                log.warning("%s: %s If that is wrong, convert it.", self.name, notice)
        factor, offset = change or (1.0, 0.0)
        return (values.astype(float) * factor + offset).assign_attrs(units=quantity.unit)

    def times(self, name: str = "time") -> xr.DataArray | None:
        """The times in UTC, if there are any."""
        if (key := self.find(name)) is None:
            return None
        values = self.data[key]
        if values.dtype.kind == "M":
            return values.astype("datetime64[ns]")
        if self.table is None and values.dtype.kind in "fiu" and np.all(np.abs(values.values) < 1e7):
            raise InputError(
                f"{self.name}: '{key}' holds plain numbers. Give it units like 'hours since 2024-03-25'."
            )
        if self.table is None:
            table = pd.DataFrame({key: values.values.ravel()})
            table.attrs["source"] = self.name
            return xr.DataArray(table_times(table, key).reshape(values.shape), dims=values.dims)
        table = self.table
        if key == "time" and "date" in table and table[key].astype(str).str.match(r"\d\d?:\d\d").any():
            table = table.assign(time=table["date"].astype(str) + " " + table[key])
        return values.copy(data=table_times(table, key))

    def place(self, name: str, position: Mapping[Any, int]) -> str:
        """A value as messages name it, from its index along each dimension."""
        key = self.find(name) or name
        if self.table is not None and ROW in position and key in self.table:
            return cell_place(self.table, key, position[ROW])
        indices = ", ".join(f"{dim} = {index}" for dim, index in position.items())
        return f"{self.name}, '{key}'" + (f" at the index {indices}" if indices else "")

    def with_variables(self, **variables: Any) -> "Records":
        """A copy in which these replace the variables that stood for them."""
        old = [key for name in variables if (key := self.find(name)) and key != "land_sea_mask"]
        return replace(self, data=self.data.drop_vars(old).assign(variables))


def source_paths(source: Source | None) -> list[Path]:
    """The files of a source; for a folder, its FA history files."""
    if source is None or isinstance(source, Mapping | pd.DataFrame):
        return []
    if not isinstance(source, str | os.PathLike):
        return [file for member in source for file in source_paths(member)]
    path = Path(source)
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.iterdir()) if file.is_file() and is_lfi(file)]
    if not (files := [file for file in files if file.suffix != ".sfx" and "Const.Clim" not in file.name]):
        raise InputError(f"{path} is a folder without FA history files. Give the state's file itself.")
    return files


def open_records(source: Source, geometric_levels: bool = True, expected: Sequence[str] = ()) -> Records:
    """A CSV or netCDF file, FA history files, or their like in memory. ``expected`` are further columns."""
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
    if all(map(is_lfi, paths)):
        data, first, assumptions = open_history(paths, geometric_levels)
        return Records(data, str(paths[0]) + ", …" * (len(paths) > 1), None, first, assumptions)
    if len(paths) > 1:
        raise InputError(
            f"Only FA history files can be joined, and {paths[-1]} or another is none. Give one file."
        )
    if not is_netcdf(paths[0]):
        return _of_table(read_table(paths[0], [*INPUTS, *_ALIASES, *expected]), str(paths[0]))
    from clim923.formats.any_file import open_stored

    return _of_dataset(open_stored(paths[0]), str(paths[0]))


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
