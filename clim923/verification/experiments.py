"""Several experiments side by side: their names, the reports that all have, and their differences."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clim923.verification.scheme_values import SchemeValues
from clim923.verification.schemes import SCORED
from clim923.verification.scores import HEIGHT_CLASSES, STABILITY_CLASSES
from clim923.verification.significance import COMPARED, MIN_DAYS, differences
from pgd.arrays import Integers
from pgd.errors import InputError

log = logging.getLogger(__name__)

_ORDERS = {"stability": STABILITY_CLASSES, "height": HEIGHT_CLASSES}


def named_experiments(state: Any, clim: Any) -> dict[str, tuple[Any, Any]]:
    """The state and the clim files of each experiment. A single, unnamed one has the name ""."""
    states, clims = (dict(part) if _names_sources(part) else None for part in (state, clim))
    if states and clims and states.keys() != clims.keys():
        raise InputError(
            f"The runs are named {', '.join(map(str, states))}, but the clim files "
            f"{', '.join(map(str, clims))}. "
            "Give both the same names, or give one set of clim files for all runs."
        )
    return {
        str(name): (states[name] if states else state, clims[name] if clims else clim)
        for name in states or clims or [""]
    }


def _names_sources(source: Any) -> bool:
    """Whether a dict maps names to files or data sets, and is not itself a state with its columns."""

    def is_source(value: Any) -> bool:
        if isinstance(value, list | tuple):
            return bool(value) and all(isinstance(member, str | os.PathLike) for member in value)
        return isinstance(value, str | os.PathLike | Mapping | pd.DataFrame)

    is_dict = isinstance(source, Mapping) and not isinstance(source, xr.Dataset)
    return is_dict and bool(source) and all(map(is_source, source.values()))


def keep_shared_reports(experiments: Mapping[str, SchemeValues]) -> dict[str, Integers]:
    """Limit every experiment to the variables, schemes and reports that all have.

    Returns each experiment's rows of the shared reports, in one order.
    """
    everyone = list(experiments.values())
    schemes = [name for name in everyone[0].values if all(name in found.values for found in everyone)]
    variables = [name for name in SCORED if all(name in found.matched.variables for found in everyone)]
    rows = _shared_rows(experiments)
    for found in everyone:
        found.values = {name: found.values[name] for name in schemes}
        found.schemes = {name: physics for name, physics in found.schemes.items() if name in schemes}
        spare = [name for name in found.matched.variables if name not in variables]
        found.matched = replace(found.matched, pairs=found.matched.pairs.drop(columns=spare))
    shared = {
        (v, s): np.all(
            [np.isfinite(found.errors(v, s)[rows[name]]) for name, found in experiments.items()], axis=0
        )
        for v in variables
        for s in schemes
    }
    if not any(known.any() for known in shared.values()):
        raise InputError(
            f"The experiments {', '.join(experiments)} have no report and scheme in common. "
            "Give runs with the same fields, valid times and lead times."
        )
    for name, found in experiments.items():
        for key, known in shared.items():
            found.shared[key] = np.zeros(len(found.matched.pairs), bool)
            found.shared[key][rows[name][known]] = True
    return rows


def _shared_rows(experiments: Mapping[str, SchemeValues]) -> dict[str, Integers]:
    """Rows are the same if station and time are. Where forecasts overlap, the lead time must be too."""
    tables = {}
    for name, found in experiments.items():
        state, pairs = found.matched.state, found.matched.pairs
        table = pd.DataFrame({"key": pairs["key"].astype(object)})
        for column, values in (("time", state.records.times()), ("lead", state.leads())):
            if values is not None:
                table[column] = (
                    pd.Series(values.values).dt.round("s") if column == "time" else values.values.round(3)
                )
        tables[name] = table[pairs[found.matched.variables].notna().any(axis=1)]
    keys = [key for key in ("key", "time") if all(key in table for table in tables.values())]
    if all("lead" in table for table in tables.values()) and any(
        t.duplicated(keys).any() for t in tables.values()
    ):
        keys.append("lead")
    joined = None
    for number, table in enumerate(tables.values()):
        own = table[keys].assign(
            repeat=table.groupby(keys, dropna=False).cumcount(), **{f"row{number}": table.index}
        )
        joined = own if joined is None else joined.merge(own, on=[*keys, "repeat"])
    assert joined is not None
    return {name: joined[f"row{number}"].to_numpy() for number, name in enumerate(tables)}


def compare_experiments(experiments: Mapping[str, SchemeValues], rows: Mapping[str, Integers]) -> xr.Dataset:
    """For each pair of experiments, the differences of their scores and whether those are significant."""
    first_name, first = next(iter(experiments.items()))
    variables, schemes = first.matched.variables, list(first.values)
    times = first.matched.state.records.times()
    days = np.zeros(len(rows[first_name]), int)
    if times is not None:
        days = times.values[rows[first_name]].astype("datetime64[D]").astype(int)
    compared = list(combinations(experiments, 2))
    shape = (len(compared), len(variables), len(schemes))
    numbers, day_counts = np.empty((4, *shape, len(COMPARED))), np.zeros(shape, int)
    for c, v, s in np.ndindex(shape):
        before, after = (experiments[k].errors(variables[v], schemes[s])[rows[k]] for k in compared[c])
        found, day_counts[c, v, s] = differences(before, after, days)
        numbers[:, c, v, s] = np.transpose([(*found[name], found[name].significant) for name in COMPARED])
    if (most := day_counts.max()) < MIN_DAYS:
        log.warning(
            "Too few days to tell whether the differences are significant: the shared reports cover %d, and "
            "the test needs %d. Give more days.",
            *(most, MIN_DAYS),
        )
    dims = ("comparison", "variable", "scheme", "statistic")
    names = ("difference", "difference_low", "difference_high")
    result = xr.Dataset(
        {name: (dims, values) for name, values in zip(names, numbers, strict=False)},
        dict(
            zip(
                dims,
                ([f"{b} minus {a}" for a, b in compared], variables, schemes, list(COMPARED)),
                strict=True,
            )
        ),
    )
    return result.assign(significant=(dims, numbers[3] > 0), days=(dims[:3], day_counts))


def side_by_side(reports: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """The experiments' reports along the dimension ``experiment``. A class that one lacks counts 0 there."""
    parts = list(reports.values())
    shared = [name for name in parts[0].data_vars if all(name in part for part in parts)]
    labels = {}
    for dim in parts[0][shared].dims:
        found = list(dict.fromkeys(label for part in parts for label in part[dim].values.tolist()))
        labels[dim] = [label for label in _ORDERS.get(str(dim), found) if label in found]
    zeros = {name: 0 for name in shared if str(name).startswith(("count", "records"))}
    aligned = [part[shared].reindex(labels, fill_value=zeros) for part in parts]
    joined = xr.concat(aligned, "experiment", data_vars="all", join="exact", combine_attrs="drop_conflicts")
    for key in ("source", "assumptions"):
        joined.attrs.setdefault(key, " ".join(f"{name}: {part.attrs[key]}" for name, part in reports.items()))
    return joined.assign_coords(experiment=list(reports))
