"""A state as one dataset, which remembers enough of its file to name a cell and to be written back."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.stations.columns import LABELS
from clim923.formats.surface_quantities import INPUTS, Quantity
from clim923.formats.surface_units import conversion
from clim923.formats.typed_times import table_times, time_column
from clim923.surface_layer.files.fa_history import History
from pgd.errors import InputError
from pgd.tables import cell_place, column_name, numbers

log = logging.getLogger(__name__)

ROW = "row"  # the dimension of a table
ALIASES = {
    "land": ("land_sea_mask",),
    "veg": ("vegetation",),
    "orography": (
        "model_height",
        "model_elevation",
        "surface_altitude",
        "orog",
        "zs",
        "surface_geopotential",
    ),
    "lead": ("lead_time", "leadtime", "forecast_period"),
    "base_time": ("forecast_reference_time", "fcst_dttm"),
    **LABELS,
}
_column_name = lru_cache(maxsize=4096)(column_name)  # `find` asks for the same names again and again


@dataclass(frozen=True)
class Records:
    """A state, with its variables as they were given.

    ``table`` is the CSV file or DataFrame behind it, and ``history`` the FA files. ``replaced`` names the
    variables that come from elsewhere, such as clim files.
    """

    data: xr.Dataset
    name: str
    table: pd.DataFrame | None = None
    history: History | None = None
    assumptions: list[str] = field(default_factory=list)
    replaced: frozenset[str] = frozenset()

    @property
    def is_gridded(self) -> bool:
        """Whether it has the dimensions y and x."""
        return {"y", "x"} <= set(self.data.dims)

    def find(self, name: str) -> str | None:
        """The variable that stands for a name, in any letter case or under a usual other name."""
        known = {_column_name(str(key)): str(key) for key in self.data.variables}
        if name in self.data.variables:
            return name
        if name == "time":
            return known.get(time_column(known) or "")
        return next((known[key] for key in (name, *ALIASES.get(name, ())) if key in known), None)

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
        if name == "time" and "date" in table and table[key].astype(str).str.match(r"\d\d?:\d\d").any():
            table = table.assign(**{key: table["date"].astype(str) + " " + table[key]})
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
        data = self.data.drop_vars(old).assign(variables)
        return replace(self, data=data, replaced=self.replaced | set(variables))
