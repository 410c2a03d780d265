"""Roughness, mask and vegetation for a state, from clim files or a PGD file."""

import logging
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.any_file import months_of, open_fields, source_name
from clim923.formats.field_grid import Grid
from clim923.formats.lazy_variables import lazy_variable
from clim923.formats.surface_quantities import INPUTS, attributes
from clim923.surface_layer.files.state_records import ROW, Records
from clim923.surface_layer.files.station_cells import cells_of, positions
from clim923.surface_layer.formulas.exchange import THERMAL_RATIO
from pgd.errors import InputError
from steps.fields import FIELDS

log = logging.getLogger(__name__)

_SUPPLIED = {"z0": "z0_bare", "z0h": "z0h_bare", "land_sea_mask": "land", "vegetation": "veg", "lai": "lai"}
_FARMLAND_Z0 = 0.1  # m


def with_clim(records: Records, clim: str | Path | xr.Dataset, overridden: Collection[str] = ()) -> Records:
    """The state with the clim's fields in place of its own: cell by cell, or at its stations.

    ``overridden`` names those of z0 and z0h that an option replaces afterwards.
    """
    name, opened = source_name(clim), open_fields(clim)
    fields = _surface_fields(opened, name, records.assumptions)
    if "clay" in opened and not records.find("clay"):
        fields["clay"] = opened["clay"]
    grid, places = Grid.of(opened), positions(records)
    if not places and ROW in records.data.dims:
        raise InputError(f"{records.name} has no lat and lon, so its rows have no place in {name}. Add both.")
    if records.is_gridded or not places:
        records = _on_grid(records, grid, name)
    fields, indexers = _for_months(fields, records, name)
    if places and not records.is_gridded:
        fields = _at_stations(
            fields.reset_coords(drop=True).drop_vars(["x", "y"], errors="ignore"),
            indexers,
            places,
            grid,
            name,
        )
    else:
        grid_coords = {
            key: values.variable
            for key, values in opened.coords.items()
            if "month" not in (key, *values.dims) and set(values.dims) <= {"y", "x"}
        }
        records = replace(records, data=records.data.assign_coords(grid_coords))
        fields = _at_times(fields, indexers["month"]) if indexers else fields
    supplied = {str(key): values.variable.copy(deep=False) for key, values in fields.items()}
    for key, variable in supplied.items():
        variable.attrs = attributes(INPUTS[key])
    own = [key for key in supplied if records.find(key)]
    records.assumptions.append(
        f"{', '.join(supplied)} come from {name}"
        + (f", in place of the state's {', '.join(own)}." if own else ".")
    )
    if kept := [key for key in ("z0", "z0h") if records.find(key) and key not in overridden]:
        log.warning("%s has its own %s, used in place of that of %s.", records.name, " and ".join(kept), name)
    return records.with_variables(**supplied)


def _surface_fields(opened: xr.Dataset, name: str, assumptions: list[str]) -> xr.Dataset:
    if "land_sea_mask" not in opened or not {"z0", "z0_orographic"} & set(opened):
        raise InputError(
            f"{name} lacks a land-sea mask or a roughness length. Give clim files or a PGD file."
        )
    fields = xr.Dataset({new: opened[old] for old, new in _SUPPLIED.items() if old in opened})
    if "z0" not in opened:
        land, sea_z0 = fields["land"] >= 0.5, FIELDS["z0"].sea_value
        fields["z0_bare"] = xr.where(land, np.hypot(opened["z0_orographic"], _FARMLAND_Z0), sea_z0)
        fields["z0h_bare"] = xr.where(land, THERMAL_RATIO * _FARMLAND_Z0, sea_z0)
        assumptions.append(
            f"{name} has orographic roughness only: on land, vegetation adds {_FARMLAND_Z0:g} m to it in "
            f"quadrature, and z0h is {THERMAL_RATIO * _FARMLAND_Z0:g} m."
        )
    elif "z0h" not in opened and "Z0VEG" in opened:  # SURFEX's roughness for heat leaves the relief out.
        plants = THERMAL_RATIO * opened["z0_vegetation"]
        fields["z0h_bare"] = plants.where(fields["land"] >= 0.5, FIELDS["z0h"].sea_value)
    return fields


def _for_months(
    fields: xr.Dataset, records: Records, name: str
) -> tuple[xr.Dataset, dict[str, xr.DataArray]]:
    """The months that the state needs, and each record's position among them: −1 if it has no time."""
    held = np.array(months_of(fields))
    if "month" not in fields.dims:
        return fields.drop_vars("month", errors="ignore"), {}
    if (times := records.times()) is not None:
        months = times.dt.month
    elif records.find("month"):
        months = records.numbers("month")
        if not np.all(np.isin(months, range(1, 13)) | np.isnan(months.values)):
            raise InputError(f"{records.name}: 'month' has a value that is not 1 to 12. Correct it.")
    else:
        if held.size > 1:
            records.assumptions.append(f"No time or month: the fields are the mean of the months of {name}.")
        return fields.mean("month"), {}
    wanted = np.asarray(months, dtype=float)
    dated = np.isfinite(wanted)
    if absent := sorted(set(wanted[dated].astype(int).tolist()) - set(held.tolist())):
        log.warning("%s lacks month %s; its nearest month is used.", name, ", ".join(map(str, absent)))
    distances = np.abs((np.where(dated, wanted, held[0])[..., None] - held + 6) % 12 - 6)
    needed, index = np.unique(distances.argmin(axis=-1), return_inverse=True)
    index = np.where(dated, index.reshape(wanted.shape), -1)
    return fields.isel(month=needed).drop_vars("month").load(), {
        "month": xr.DataArray(index, dims=months.dims)
    }


def _at_times(fields: xr.Dataset, months: xr.DataArray) -> xr.Dataset:
    """The monthly fields at each record's month. On a series of grids no copy is made for each time."""
    if months.ndim != 1 or set(months.dims) & {"y", "x"} or (months < 0).any():
        return fields.isel(month=months).where(months >= 0)
    sizes = {str(months.dims[0]): months.size, "y": fields.sizes["y"], "x": fields.sizes["x"]}
    found = xr.Dataset()
    for name, field in fields.items():
        found[name] = field.variable
        if "month" in field.dims:
            layers = field.transpose("month", "y", "x").values
            loaders = [partial(layers.take, int(month), axis=0) for month in months.values]
            found[name] = lazy_variable(sizes, loaders, {})
    return found


def _on_grid(records: Records, grid: Grid, name: str) -> Records:
    """The state as (y, x) from south to north. It must have the clim's cells, or be the same everywhere."""
    data, times = records.data, records.times()
    if not records.is_gridded:
        dims = max((values.dims for values in data.data_vars.values()), key=len, default=())
        across = [dim for dim in dims if dim != "month" and (times is None or dim not in times.dims)]
        if all(data.sizes[dim] == 1 for dim in across):
            return records
        if tuple(data.sizes[dim] for dim in across[-2:]) != grid.shape or {"y", "x"} & set(data.variables):
            raise InputError(
                f"{records.name} has neither lat and lon nor the dimensions y and x, so its points have no "
                f"place in {name} ({grid}). Add lat and lon."
            )
        records.assumptions.append(f"{across[-2]} and {across[-1]} are the y and x of {name}.")
        data = data.rename(dict(zip(across[-2:], "yx", strict=True)))
    try:
        own: object = Grid.of(data)
    except InputError:  # it has no coordinates, so its shape is all that can be checked
        own = f"{data.sizes['x']} × {data.sizes['y']} points"
        if (data.sizes["y"], data.sizes["x"]) == grid.shape:
            return replace(records, data=data)
    else:
        for turned in (data, data.isel(y=slice(None, None, -1))):
            if Grid.of(turned).same_cells(grid):
                return replace(records, data=turned)
    raise InputError(
        f"{records.name} ({own}) and {name} ({grid}) are on different grids. "
        "Build the clim files with --like and the state's file."
    )


def _at_stations(
    fields: xr.Dataset,
    indexers: dict[str, xr.DataArray],
    places: tuple[xr.DataArray, xr.DataArray],
    grid: Grid,
    name: str,
) -> xr.Dataset:
    lat, lon = places
    j, i, inside = (xr.DataArray(part, dims=lat.dims) for part in cells_of(grid, lat.values, lon.values))
    if not inside.any():
        raise InputError(
            f"No station lies in {name} ({grid}). Check lat and lon, and that they are not swapped."
        )
    found = fields.load().isel(indexers | {"y": j, "x": i}).where(inside)
    if indexers:
        found = found.where(indexers["month"] >= 0)

    def stations(among: xr.DataArray) -> int:
        return len(np.unique((lat + 1j * lon).values[among.values]))

    if not inside.all():
        log.warning(
            "%d records at %d places lie outside %s, and give gaps.",
            int((~inside).sum()),
            stations(~inside),
            name,
        )
    water = found["land"] < 0.5
    if count := stations(water.any([dim for dim in water.dims if dim not in lat.dims]).transpose(*lat.dims)):
        log.info("%d places lie in cells of water in %s.", count, name)
    return found
