"""A state as a table with a row for each place and time, and the stations' columns of a gridded one."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import xarray as xr

from clim923.formats.surface_quantities import INPUTS
from clim923.surface_layer.files.fa_history import Cells
from clim923.surface_layer.files.state_records import ROW, Records
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.schemes import MODEL_FIELDS
from pgd.progress import track


def as_table(records: Records) -> Records:
    """One row for each point and time. Dimensions other than time become the ``station``."""
    data = records.data
    if set(data.dims) == {ROW}:
        return replace(records, data=xr.broadcast(data)[0])
    dims = max((values.dims for values in data.variables.values()), key=len)
    times = records.times()
    across = [dim for dim in dims if times is None or dim not in times.dims]
    if across and not records.find("station"):
        shape = [data.sizes[dim] for dim in across]
        data = data.assign(station=(across, np.arange(np.prod(shape)).reshape(shape)))
    sizes = {dim: data.sizes[dim] for dim in dims}
    columns = {
        name: (ROW, values.set_dims(sizes).transpose(*dims).values.ravel(), values.attrs)
        for name, values in data.variables.items()
        if set(values.dims) <= set(dims) and name not in ("x", "y", "crs")
    }
    return replace(records, data=xr.Dataset(columns), table=None)


def at_cells(state: PreparedState, cells: Cells, also: Collection[str] = ()) -> PreparedState:
    """The series of some cells as a table, in which ``station`` is the position in ``cells``.

    Only the surface layer's inputs, the model's own results and the variables named in ``also`` are read.
    They are read one time after another, so that a single field is in memory at once.
    """
    records, times = state.records, state.records.times()
    names = [*INPUTS, *MODEL_FIELDS, *(f"{name}_model" for name in MODEL_FIELDS), "lead", "base_time", *also]
    keys = [key for key in dict.fromkeys(map(records.find, [*names, "time"])) if key]
    variables = {key: records.data.variables[key] for key in keys}
    gridded = {key: values for key, values in variables.items() if {"y", "x"} & set(values.dims)}
    columns = {key: values for key, values in variables.items() if key not in gridded}
    if records.history:
        own = [key for key in gridded if key in records.history.readers and key not in records.replaced]
        for key, values in records.history.at_cells(own, cells).items():
            columns[key] = xr.Variable(("time", "station"), values, gridded.pop(key).attrs)
    columns |= _sampled(gridded, cells)
    sizes = {dim: size for values in columns.values() for dim, size in values.sizes.items()}
    sizes = dict({} if times is None else times.sizes) | sizes | {"station": len(cells[0])}
    columns["station"] = xr.Variable("station", np.arange(len(cells[0])))
    table = {key: (ROW, v.set_dims(sizes).values.ravel(), v.attrs) for key, v in columns.items()}
    return replace(state, records=replace(records, data=xr.Dataset(table), table=None, history=None))


def _sampled(variables: dict[str, xr.Variable], cells: Cells) -> dict[str, xr.Variable]:
    """The variables at the cells. All those of one time are read together, since they share a file."""
    indices = dict(zip("yx", cells, strict=True))
    columns, layers = {}, []
    for key, values in variables.items():
        leading = {dim: size for dim, size in values.sizes.items() if dim not in indices}
        space = np.empty((*leading.values(), len(cells[0])))
        columns[key] = xr.Variable((*leading, "station"), space, values.attrs)
        layers += [(index, key) for index in np.ndindex(*leading.values())]
    for index, key in track(sorted(layers), "Model fields", len(layers)):
        layer = variables[key].isel(dict(zip(columns[key].dims, index, strict=False)))
        columns[key].values[index] = layer.values[tuple(indices[str(dim)] for dim in layer.dims)]
    return columns
