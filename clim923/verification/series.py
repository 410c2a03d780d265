"""The series whose oscillation is measured: each scheme's values, and any variable of the state or chain."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from clim923.formats.surface_quantities import RESULTS
from clim923.surface_layer.input_selection import available_results
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.oscillation import Increments, summary
from pgd.arrays import Floats
from pgd.errors import InputError, suggestion
from pgd.progress import track

USUAL_VARIABLES = ("cd", "ch", "wind_l", "u_l", "v_l", "t_l", "t_s", "t2m_model")


def chosen_variables(case: PreparedState, asked: Sequence[str] | None, computable: bool) -> list[str]:
    """Those asked for, or else the usual ones that there are."""
    results = available_results(case.physics) if computable else []
    usual = USUAL_VARIABLES if computable else (*USUAL_VARIABLES, "t2m", "rh2m", "wind10")
    names = [name.lower() for name in asked] if asked else usual
    found = [name for name in dict.fromkeys(names) if name in results or case.records.find(name)]
    if asked and (unknown := [name for name in names if name not in found]):
        known = [*results, *map(str, case.records.data.data_vars)]
        raise InputError(
            f"{case.records.name} gives no variable '{unknown[0]}'. {suggestion(unknown[0], known)}"
        )
    return found


def variable_values(
    case: PreparedState, names: Sequence[str], threads: int | None
) -> dict[str, xr.DataArray]:
    """Variables from the state if it has them, as a model's own C_D would be; otherwise computed."""
    values = {name: case.records.numbers(name) for name in names if case.records.find(name)}
    if computed := [name for name in names if name not in values and name in RESULTS]:
        found = case.compute(case.select(computed), computed, threads=threads)
        values |= {name: found[name] for name in computed}
    return {name: values[name] for name in names}


def of_table(case: PreparedState, values: Mapping[str, Floats]) -> xr.Dataset:
    """The measures of oscillation over all series of a table."""
    _, order, steps = case.sequence()
    return summary(
        {name: Increments.of_series(v[order], steps > 0) for name, v in values.items()}, maps=False
    )


def of_grid(
    case: PreparedState, schemes: Mapping[str, Physics], names: Sequence[str], threads: int | None
) -> xr.Dataset:
    """The measures of oscillation, overall and as maps. Only one time is in memory at once."""
    dim, order, steps = case.sequence()
    data, sums = case.records.data, dict[str, Increments]()
    shape = {"y": data.sizes["y"], "x": data.sizes["x"]}
    for index, step in track(zip(order, steps, strict=True), "Oscillation", len(order)):
        moment = case.with_data(data.isel({dim: index}).load())
        fields = {
            f"t2m {label}": moment.compute(moment.select(["t2m"], physics), ["t2m"], threads=threads)["t2m"]
            for label, physics in schemes.items()
        }
        for name, values in (fields | variable_values(moment, names, threads)).items():
            if others := set(values.dims) - set(shape):
                raise InputError(
                    f"{case.records.name} also has the dimension {others.pop()}. Select one of it."
                )
            layer = np.array(values.variable.set_dims(shape).transpose("y", "x"), dtype=float)
            sums.setdefault(name, Increments(layer.shape)).add(layer, step > 0)
    grid = {name: values.variable for name, values in data.coords.items() if set(values.dims) <= set(shape)}
    return summary(sums, maps=True).assign_coords(
        {k: v for k, v in grid.items() if k not in ("time", "lead")}
    )
