"""Results written as CSV, netCDF or FA."""

import dataclasses
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats import fa
from clim923.formats.cf import GRID_MAPPING, domain_of
from clim923.formats.dataset_writer import write_dataset
from clim923.formats.round_trip_records import netcdf_name
from clim923.formats.suffixes import output_format
from clim923.formats.surface_quantities import INPUTS, RESULTS
from clim923.surface_layer.files.state_records import Records
from pgd.constants import UNDEFINED
from pgd.errors import InputError
from pgd.tables import write_table
from steps.fields import FIELDS

_SUFFIXES = {".csv": "csv", ".txt": "csv", ".nc": "netcdf", ".nc4": "netcdf", ".cdf": "netcdf", ".fa": "fa"}


def result_format(path: Path, records: Records) -> str:
    """The format that the suffix names, or else the state's. FA is refused unless the state suits it."""
    own = "fa" if records.history else "netcdf" if records.table is None else "csv"
    kind = output_format(path, _SUFFIXES, own)
    if kind == "fa":
        layers = int(np.prod([size for dim, size in records.data.sizes.items() if dim not in ("y", "x")]))
        if not records.is_gridded or GRID_MAPPING not in records.data.variables:
            raise InputError(
                f"{path}: an FA file needs a model grid, which {records.name} lacks. Write .csv or .nc."
            )
        if layers > 1:
            raise InputError(f"{path}: an FA file holds one time, and the state has {layers}. Write .nc.")
    return kind


def write_results(results: xr.Dataset, records: Records, path: Path, kind: str) -> None:
    """Write the dataset of ``diagnose``."""
    {"csv": _write_csv, "netcdf": _write_netcdf, "fa": _write_fa}[kind](results, records, path)


def _write_csv(results: xr.Dataset, records: Records, path: Path) -> None:
    results = results.drop_vars(GRID_MAPPING, errors="ignore")
    dims = max((values.dims for values in results.data_vars.values()), key=len)
    results = results.drop_dims(set(results.dims) - set(dims))
    table = results.to_dataframe(dims) if dims else results.expand_dims("row").to_dataframe()
    table = table.reset_index([dim for dim in dims if dim in results.coords]).reset_index(drop=True)
    if records.table is not None:
        for name in records.table.columns.intersection(table.columns):
            if isinstance(records.table[name].dtype, pd.Int64Dtype) and (table[name].dropna() % 1 == 0).all():
                table[name] = table[name].astype("Int64")
        # A column keeps its heading as typed, unless it is one of ours and has its usual unit.
        headings = {}
        for name, heading in records.table.attrs.get("headings", {}).items():
            key = (
                f"{name}_input" if f"{name}_input" in table and f"{name}_input" not in records.table else name
            )
            unit = results[key].attrs.get("units") if key in results else None
            if key != name or name in INPUTS or name in RESULTS:
                headings[key] = f"{key} [{unit}]" if unit and unit != (INPUTS | RESULTS)[name].unit else key
            else:
                headings[key] = heading
        table = table.rename(columns=headings)
    write_table(table, path)


def _write_netcdf(results: xr.Dataset, records: Records, path: Path) -> None:
    results = results.drop_encoding()
    for name, values in results.data_vars.items():
        if values.dtype.kind == "O":
            results[name] = values.fillna("").astype(str)
    if records.table is not None and (times := records.times()) is not None:
        results[records.find("time")] = times.variable.copy(deep=False)
        results[records.find("time")].attrs = {}
    results = results.rename({name: netcdf_name(str(name)) for name in results.data_vars}).compute()
    write_dataset(results, path)


def _write_fa(results: xr.Dataset, records: Records, path: Path) -> None:
    domain = domain_of(results)
    if records.history:
        first = records.history.files[0]
        frame, date = dataclasses.replace(first.frame, origin=(0, 0)), first.date
    else:
        times = records.times()
        frame = fa.Frame(domain, "Screen.Level")
        date = fa.Date(
            datetime(2000, 1, 1) if times is None else pd.Timestamp(times.values.flat[0]).to_pydatetime()
        )
    stored = {RESULTS[str(name)].fa_name: values for name, values in results.items() if name in RESULTS}
    for name in ("land_sea_mask", "z0", "z0h"):
        if name in results:
            stored[str(FIELDS[name].fa_name)] = results[name] * FIELDS[name].fa_scale
    articles, margins = {}, [(0, width) for width in domain.extension[::-1]]
    for fa_name, values in stored.items():
        if fa_name:
            layer = (
                values.broadcast_like(results["lat"]).transpose(..., "y", "x").values.reshape(domain.shape)
            )
            articles[fa_name] = fa.encode(np.pad(np.nan_to_num(layer, nan=UNDEFINED), margins, "edge"))
    fa.write_fa(path, frame, date, articles)
