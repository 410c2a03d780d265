"""Several netCDF files of one grid, joined along time without reading their fields."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.field_grid import Grid
from clim923.formats.lazy_variables import Loader, lazy_variable
from clim923.surface_layer.files.state_records import Records
from pgd.arrays import Floats
from pgd.errors import InputError
from pgd.progress import track


class _OneOpenFile:
    """Reads layers, and closes a file when another is read, since each open one keeps a cache."""

    def __init__(self) -> None:
        self._close: Callable[[], None] | None = None

    def layer(self, close: Callable[[], None] | None, variable: xr.Variable, index: dict[str, int]) -> Floats:
        if self._close is not None and self._close is not close:
            self._close()
        self._close = close
        layer = variable.isel(index, missing_dims="ignore")  # a new variable, so its values are not kept
        return layer.values.T if layer.dims == ("x", "y") else layer.values


def join_in_time(paths: Sequence[Path], as_records: Callable[[xr.Dataset, str], Records]) -> xr.Dataset:
    """The variables that all files have, along ``time``. Those on the grid are read when they are used."""
    from clim923.formats.any_file import open_stored

    reader, times = _OneOpenFile(), list[np.ndarray]()
    loaders: dict[str, list[Loader]] = {}
    series: dict[str, list[np.ndarray]] = {}
    for path in track(paths, "Model files", len(paths)):
        with open_stored(path) as file:
            close = file._close  # Dataset.close acts only once, but reading a field opens the file again
            records = as_records(file, str(path))
            clock = records.times()
            if not records.is_gridded or clock is None or clock.ndim > 1:
                raise InputError(
                    f"{path} lacks a grid or a time, so it cannot be joined with the other files. "
                    "Give files with y, x and time, or one file that holds everything."
                )
            if not times:
                first, grid = records, _grid(records)
            _check_alike(records, first, grid)
            times.append(clock.values.ravel())
            steps = [dict.fromkeys(map(str, clock.dims), k) for k in range(clock.size)]
            for name, variable in records.data.variables.items():
                dims = set(variable.dims) - set(clock.dims)
                if dims == {"y", "x"} and name in records.data.data_vars:
                    layers = [partial(reader.layer, close, variable, step) for step in steps]
                    loaders.setdefault(str(name), []).extend(layers)
                elif not dims and name not in (records.find("time"), "crs", "month", *clock.dims):
                    series.setdefault(str(name), []).append(np.broadcast_to(variable.values, clock.size))

    static = {k: v.variable for k, v in first.data.coords.items() if k == "crs" or {"y", "x"} & set(v.dims)}
    joined = xr.Dataset(coords=static | {"time": np.concatenate(times)}, attrs=first.data.attrs)
    sizes = {"time": joined.sizes["time"], "y": first.data.sizes["y"], "x": first.data.sizes["x"]}
    for name, own in loaders.items():
        if len(own) == sizes["time"]:
            joined[name] = lazy_variable(sizes, own, first.data[name].attrs)
    for name, values in series.items():
        if len(values) == len(paths):
            joined[name] = ("time", np.concatenate(values), first.data[name].attrs)
    return joined


def _grid(records: Records) -> Grid | None:
    with suppress(InputError):  # a state without coordinates may still take those of the clim files
        return Grid.of(records.data)
    return None


def _check_alike(records: Records, first: Records, grid: Grid | None) -> None:
    own = _grid(records) if grid else None
    same_shape = all(records.data.sizes[dim] == first.data.sizes[dim] for dim in "yx")
    if not same_shape or (grid and not (own and own.same_cells(grid))):
        raise InputError(f"{records.name} is on another grid than {first.name}. Give files of one domain.")
    for name in set(records.data.variables) & set(first.data.variables):
        units = [part.data.variables[name].attrs.get("units", "") for part in (records, first)]
        if units[0] != units[1] and name != records.find("time"):
            raise InputError(
                f"{records.name} has {name} in '{units[0]}', and {first.name} in '{units[1]}'. "
                "Give files with the same units."
            )
