"""What a file holds: its geometry, its date, and the encoding and range of each field."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clim923.formats.any_file import source_name
from clim923.formats.cf import domain_of
from clim923.formats.cf_grids import on_model_grid, open_netcdf
from clim923.formats.clim import clim_paths, open_clim, read_domain
from clim923.formats.fa import PLAIN_ANISOTROPY_IDENTIFIER, FaFile
from clim923.formats.fa.surfex import UNDEFINED_FROM
from clim923.formats.fa_datasets import open_file, raw_dataset, variable_name
from clim923.formats.lfi import is_lfi
from clim923.formats.mesonh import MesoNhFile
from clim923.reports.point_values import values_at
from clim923.reports.text_table import aligned, printable
from pgd.domain import Domain, place
from pgd.errors import InputError
from pgd.progress import track

_NUMBERS = ("minimum", "mean", "maximum", "undefined")
_TEXTS = ("encoding", "units", "problem")
_SURFEX_KEYS = ("VERSION", "BUG", "STORAGETYPE", "GRID_TYPE")


def info(
    path: str | Path | xr.Dataset, *, ranges: bool = True, at: tuple[float, float] | None = None
) -> xr.Dataset:
    """List the contents of an FA, LFI or netCDF file, or of a folder of clim files.

    Parameters
    ----------
    path : path or xarray.Dataset
        The file or folder, or fields that are open already.
    ranges : bool
        Read every field. Without, only the index is read, and the numbers are NaN.
    at : (float, float), optional
        Latitude and longitude (degrees) of a place. The result is then every field in its cell.

    Returns
    -------
    xarray.Dataset
        Along ``field``: its ``encoding`` and ``units``; its ``minimum``, ``mean``, ``maximum`` and
        number of ``undefined`` values over the physical (C+I) zone, in the file's own units; and the
        ``problem`` that keeps it from being read, if any. The attributes describe grid and date in words.

        With ``at``: one variable for each field, over ``month`` where it has months, with the names and
        units of ``clim.nc`` for clim fields. The coordinates are the cell's ``i`` and ``j`` (from 0 at the
        south-west corner), its ``lat`` and ``lon``, and its ``distance`` (m) from the place.
    """
    if at is not None:
        return values_at(path, *at)
    domain, encodings = None, {}
    if isinstance(path, xr.Dataset):
        dataset, header = path.copy(), {"format": "xarray dataset"}
        dataset.set_close(None)  # the caller's file stays open
        with suppress(InputError):
            domain = domain_of(dataset)
    elif not is_lfi((paths := clim_paths(path))[0]):
        dataset, header = open_netcdf(paths[0]), {"format": "netCDF"}
        with suppress(InputError):
            domain = read_domain(paths[0])
            dataset = on_model_grid(dataset)[0]  # so that C+I is in the south-west
    elif Path(path).is_dir():
        dataset, header = open_clim(paths), {"format": f"{len(paths)} FA clim files, in the units of clim.nc"}
        first = FaFile(paths[0])
        stored = {name: first.fields.get(field.attrs["fa_name"], "") for name, field in dataset.items()}
        domain, encodings = first.domain, {name: str(header) for name, header in stored.items()}
    else:
        file = open_file(path)
        dataset, header, domain = raw_dataset(file), _header(file), file.domain
        if isinstance(file, FaFile):
            encodings = {variable_name(name): str(field) for name, field in file.fields.items()}
    if "month" in dataset.coords:
        header["months"] = ", ".join(map(str, np.atleast_1d(dataset["month"])))
    with dataset:
        fields = {
            name: field.variable
            for name, field in dataset.data_vars.items()
            if field.ndim and field.dtype.kind in "fiub" and name not in ("lat", "lon")
        }
        rows = [
            {"encoding": encodings.get(name) or _plain_encoding(field)} | _row(field, domain, ranges)
            for name, field in track(fields.items(), "Reading", len(fields))
        ]
    columns = {
        key: ("field", np.array([row[key] for row in rows], str if key in _TEXTS else float))
        for key in (*_TEXTS, *_NUMBERS)
    }
    attributes = {"file": source_name(path)} | header | (_geometry(domain) if domain else {})
    return xr.Dataset(columns, {"field": [str(name) for name in fields]}, attributes)


def _header(file: FaFile | MesoNhFile) -> dict[str, str]:
    header = {"format": "LFI"}
    if isinstance(file, FaFile):
        header = {"format": "FA", "identifier": file.frame.identifier}
        if file.frame.identifier == PLAIN_ANISOTROPY_IDENTIFIER:
            header["identifier"] += " (the anisotropy is γ, not γ²)"
        if file.frame.levels > 1:
            header["levels"] = str(file.frame.levels)
    if date := file.date:
        header["date"] = date.base.isoformat(" ", "minutes") + " UTC"
        if date.lead:
            header["date"] += f" + {date.lead.total_seconds() / 3600:g} h"
        elif date.base.year == 1:
            header["date"] += f" (climatology of month {date.base.month})"
    if stated := [f"{key} {file.metadata[key]}" for key in _SURFEX_KEYS if key in file.metadata]:
        header["surfex"] = ", ".join(stated)
    return header


def _geometry(domain: Domain) -> dict[str, str]:
    lat, lon = domain.to_lat_lon([0, domain.nx - 1], [0, domain.ny - 1])
    geometry = {
        "grid": str(domain),
        "corners": f"{place(lat[0], lon[0], 6)} (first point) to {place(lat[1], lon[1], 6)} (last of C+I)",
    }
    if any(domain.extension + domain.coupling):
        geometry["zones"] = "I {} × {}, E {} × {}, in all {} × {} points; truncation {} × {}".format(
            *domain.coupling, *domain.extension, *domain.extended_shape[::-1], *domain.truncation
        )
    return geometry


def _plain_encoding(field: xr.Variable) -> str:
    shape = " × ".join(map(str, field.shape))
    return f"{field.encoding.get('dtype', field.dtype)}, {shape}"


def _row(field: xr.Variable, domain: Domain | None, ranges: bool) -> dict[str, Any]:
    row = {"units": str(field.attrs.get("units", "")), "problem": field.attrs.get("unreadable", "")}
    row |= dict.fromkeys(_NUMBERS, np.nan)
    if row["problem"] or not ranges:
        return row
    if domain and field.shape[-2:] == domain.extended_shape:
        field = field[..., : domain.ny, : domain.nx]
    low, high, total, count = np.inf, -np.inf, 0.0, 0
    try:
        for layer in np.ndindex(field.shape[:-2]):
            values = field[layer].copy(deep=False).values.astype(float, copy=False)
            values = values[np.abs(values) < UNDEFINED_FROM]
            low, high = values.min(initial=low), values.max(initial=high)
            total, count = total + values.sum(), count + values.size
    except (InputError, RuntimeError) as error:  # the latter from a damaged netCDF variable
        return row | {"problem": str(error).partition(": the field ")[2].partition(". The")[0] or str(error)}
    numbers = {"minimum": low, "mean": total / count, "maximum": high} if count else {}
    return row | numbers | {"undefined": field.size - count}


def as_text(inventory: xr.Dataset) -> str:
    """The result of ``info`` as the command prints it."""
    lines = [f"{key:<11} {value}" for key, value in inventory.attrs.items()]
    lines += [f"{'fields':<11} {inventory.sizes['field']}", ""]
    columns = {key: inventory[key].values.tolist() for key in ("field", "encoding", "units")}
    for key in _NUMBERS:
        form = ".0f" if key == "undefined" else ".6g"
        hidden = inventory[key].isnull() | ((inventory[key] == 0) & (key == "undefined"))
        columns[key] = [
            "" if hide else f"{x:{form}}"
            for x, hide in zip(inventory[key].values, hidden.values, strict=True)
        ]
    columns["problem"] = inventory["problem"].values.tolist()
    shown = {key: cells for key, cells in columns.items() if any(cells)}
    numeric = [number for number, key in enumerate(shown) if key in _NUMBERS]
    lines += aligned([list(shown), *zip(*shown.values(), strict=True)], right=numeric)
    return "\n".join(map(printable, lines))
