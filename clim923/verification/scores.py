"""Bias, RMSE and standard deviation of diagnosed minus observed values, overall and by class."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from clim923.verification.scheme_values import SchemeValues
from pgd.arrays import Floats, Integers

STATISTICS = ("count", "bias", "rmse", "stdev")
GROUPINGS = ("lead", "hour", "stability", "height", "station")
STABILITY_CLASSES = ("unstable", "near neutral", "stable", "very stable")
HEIGHT_CLASSES = ("below 200 m", "200 to 500 m", "500 to 1000 m", "1000 to 1500 m", "above 1500 m", "unknown")
_RI_EDGES = (-np.inf, -0.02, 0.02, 0.25, np.inf)
_HEIGHT_EDGES = (-np.inf, 200, 500, 1000, 1500, np.inf)  # m
_STATION_FACTS = {
    "lat": "station_lat",
    "lon": "station_lon",
    "elevation": "station_elevation",
    "model_height": "model_height",
    "height_correction": "height_correction",
}


def score(found: SchemeValues) -> xr.Dataset:
    """The `STATISTICS` along (variable, scheme), and the same as ``bias_by_hour`` and so on."""
    variables, schemes, scored = found.matched.variables, list(found.values), found.scored_rows()
    classes = _classes(found, scored)
    scores = xr.Dataset(coords={"variable": variables, "scheme": schemes})
    scores.coords.update({name: np.array(kinds.categories.tolist()) for name, kinds in classes.items()})
    # Bin 0 takes the rows without a class, so that any grouping's bins add up to the overall sums.
    bins = {name: kinds.codes.astype(np.intp) + 1 for name, kinds in classes.items()}
    shapes = {"": 1} | {name: len(kinds.categories) for name, kinds in classes.items()}
    sums = {name: np.zeros((3, len(variables), len(schemes), size)) for name, size in shapes.items()}
    for v, s in np.ndindex(len(variables), len(schemes)):
        errors = found.errors(variables[v], schemes[s])
        known = np.isfinite(errors)
        errors = np.where(known, errors, 0.0)
        powers = known.astype(float), errors, errors * errors
        sums[""][:, v, s, 0] = [power.sum() for power in powers]
        for name, own in bins.items():
            sums[name][:, v, s] = [np.bincount(own, power, shapes[name] + 1)[1:] for power in powers]
    for name, own_sums in sums.items():
        for statistic, cube in statistics(own_sums).items():
            if name:
                scores[f"{statistic}_by_{name}"] = (("variable", "scheme", name), cube)
            else:
                scores[statistic] = (("variable", "scheme"), cube[..., 0])
    return (
        scores.assign(_station_facts(found.matched.pairs, classes["station"]))
        if "station" in classes
        else scores
    )


def statistics(sums: Floats) -> dict[str, np.ndarray]:
    """The scores from the count, the sum and the sum of squares of errors. RMSE² = bias² + stdev²."""
    count, total, squares = sums
    with np.errstate(invalid="ignore", divide="ignore"):
        bias, mean_square = total / count, squares / count
    stdev = np.sqrt(np.maximum(mean_square - bias * bias, 0.0))
    return {"count": count.astype(int), "bias": bias, "rmse": np.sqrt(mean_square), "stdev": stdev}


def _classes(found: SchemeValues, scored: np.ndarray) -> dict[str, pd.Categorical]:
    """The class of each scored row under each of the `GROUPINGS` that the data allow."""
    state, pairs = found.matched.state, found.matched.pairs
    classes: dict[str, pd.Categorical] = {}
    if (leads := state.leads()) is not None:
        classes["lead"] = pd.Categorical(np.round(leads.values, 3))
    if (times := state.records.times()) is not None:
        classes["hour"] = pd.Categorical(pd.DatetimeIndex(times.values).round("s").hour.astype("Int64"))
    if found.ri is not None:
        classes["stability"] = pd.cut(found.ri, _RI_EDGES, labels=STABILITY_CLASSES)
    if pairs["elevation"].notna().any():
        heights = pd.cut(
            pairs["elevation"].to_numpy(), _HEIGHT_EDGES, right=False, labels=HEIGHT_CLASSES[:-1]
        )
        classes["height"] = heights.add_categories(HEIGHT_CLASSES[-1]).fillna(HEIGHT_CLASSES[-1])
    if list(pairs["station"].cat.categories) != ["unnamed"]:
        classes["station"] = pairs["station"].array
    return {name: _only(kinds, scored) for name, kinds in classes.items()}


def _only(kinds: pd.Categorical, rows: np.ndarray) -> pd.Categorical:
    codes: Integers = np.where(rows, kinds.codes, -1)
    return pd.Categorical.from_codes(codes, dtype=kinds.dtype).remove_unused_categories()


def _station_facts(pairs: pd.DataFrame, stations: pd.Categorical) -> Mapping[str, tuple[str, Floats]]:
    """Each station's place, as first reported, and the means of its heights and of its correction."""
    groups = pairs[list(_STATION_FACTS)].groupby(stations, observed=False)
    facts = groups.mean().assign(**groups[["lat", "lon"]].first())
    return {new: ("station", facts[old].to_numpy()) for old, new in _STATION_FACTS.items()}
