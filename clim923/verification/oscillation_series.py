"""The series whose oscillation is measured: each scheme's values, and any variable of the state or chain."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache, partial

import numpy as np
import xarray as xr

from clim923.formats.lazy_variables import lazy_variable
from clim923.formats.surface_quantities import RESULTS
from clim923.surface_layer.input_selection import available_results
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.oscillation import MEASURES, Increments, summary
from pgd.arrays import Floats
from pgd.errors import InputError, suggestion
from pgd.progress import track

USUAL_VARIABLES = ("cd", "ch", "wind_l", "u_l", "v_l", "t_l", "t_s", "t2m_model")


def chosen_variables(state: PreparedState, asked: Sequence[str] | None, computable: bool) -> list[str]:
    """The variables that were asked for, or else those of the usual ones that the state can give."""
    results = available_results(state.physics) if computable else []
    usual = USUAL_VARIABLES if computable else (*USUAL_VARIABLES, "t2m", "rh2m", "wind10")
    names = [name.lower() for name in asked] if asked else usual
    found = [name for name in dict.fromkeys(names) if name in results or state.records.find(name)]
    if asked and (unknown := [name for name in names if name not in found]):
        known = [*results, *map(str, state.records.data.data_vars)]
        raise InputError(
            f"{state.records.name} gives no variable '{unknown[0]}'. {suggestion(unknown[0], known)}"
        )
    return found


def variable_values(
    state: PreparedState, names: Sequence[str], threads: int | None
) -> dict[str, xr.DataArray]:
    """The variables from the state if it has them, such as a model's own C_D, and otherwise computed."""
    values = {name: state.records.numbers(name) for name in names if state.records.find(name)}
    if computed := [name for name in names if name not in values and name in RESULTS]:
        found = state.compute(state.select(computed), computed, threads=threads)
        values |= {name: found[name] for name in computed}
    return {name: values[name] for name in names}


def of_table(state: PreparedState, values: Mapping[str, Floats]) -> xr.Dataset:
    """The measures of oscillation over all series of a table."""
    _, order, steps = state.sequence()
    return summary({name: Increments.of_series(v[order], steps > 0).overall() for name, v in values.items()})


def of_grid(
    state: PreparedState, schemes: Mapping[str, Physics], names: Sequence[str], threads: int | None
) -> xr.Dataset:
    """The measures of oscillation, overall and as maps. Only one time is in memory at once."""
    dim, order, steps = state.sequence()
    data, sums = state.records.data, dict[str, Increments]()
    shape = {"y": data.sizes["y"], "x": data.sizes["x"]}
    for index, step in track(zip(order, steps, strict=True), "Oscillation", len(order)):
        moment = state.with_data(data.isel({dim: index}).load())
        fields = {
            f"t2m {label}": moment.compute(moment.select(["t2m"], physics), ["t2m"], threads=threads)["t2m"]
            for label, physics in schemes.items()
        }
        for name, values in (fields | variable_values(moment, names, threads)).items():
            if others := set(values.dims) - set(shape):
                raise InputError(
                    f"{state.records.name} also has the dimension {others.pop()}. Select one of it."
                )
            layer = np.array(values.variable.set_dims(shape).transpose("y", "x"), dtype=float)
            sums.setdefault(name, Increments(layer.shape)).add(layer, step > 0)
    overall = {name: part.overall() for name, part in sums.items()}
    return summary(overall, (part.maps() for part in sums.values())).assign_coords(_grid_coordinates(data))


def with_lazy_maps(report: xr.Dataset, state: PreparedState, measure: Callable[[], xr.Dataset]) -> xr.Dataset:
    """The report with maps of oscillation, which ``measure`` computes when one is first used.

    A series that has no map, such as the observed one, is NaN.
    """
    data, measured = state.records.data, cache(measure)
    sizes = {"series": report.sizes["series"], "y": data.sizes["y"], "x": data.sizes["x"]}

    def layer(name: str, series: str) -> Floats:
        return measured()[name].reindex(series=[series]).values[0]

    report = report.assign_coords(_grid_coordinates(data))
    for name, meaning in MEASURES.items():
        loaders = [partial(layer, f"{name}_map", series) for series in report["series"].values]
        report[f"{name}_map"] = lazy_variable(sizes, loaders, {"long_name": meaning})
    return report


def _grid_coordinates(data: xr.Dataset) -> dict[Hashable, xr.Variable]:
    planar = {name: values.variable for name, values in data.coords.items() if set(values.dims) <= {"y", "x"}}
    return {name: values for name, values in planar.items() if name not in ("time", "lead")}
