"""A scheme's parameter fitted to 2 m temperatures, with its uncertainty and its skill on withheld days."""

import logging

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError

log = logging.getLogger(__name__)

FITTED_SCHEMES = ("revised", "kullmann")
_LOG_RANGE = (-2.0, 4.0)  # a from 0.01 to 10 000; beyond either end the schemes no longer change
_TRIALS, _INTERPOLATED_TRIALS = 49, 2401
_RESAMPLINGS, _FOLDS, _MIN_ROWS, _MIN_DAYS = 1000, 5, 10, 3
_OUTSIDE_MARGIN, _OUTSIDE_SHARE = 0.05, 0.02  # K, for rounding; and the share that deserves a warning


def fit_schemes(case: PreparedState, target: Floats, stable: Booleans, name: str) -> xr.Dataset:
    """Least-squares a and a_K along ``fitted``, over the stable rows, since only they depend on it."""
    used = stable & np.isfinite(target)
    if used.sum() < _MIN_ROWS:
        raise InputError(
            f"Only {used.sum()} stable rows have a 2 m temperature from {name}, and a fit needs "
            f"{_MIN_ROWS}. Give more nights, or leave --fit out."
        )
    part, target = case.with_data(case.records.data.isel(row=used)), target[used]
    times = case.records.times()
    # Days run from noon to noon UTC, which keeps a European or African night in one piece.
    days = np.zeros(0) if times is None else (times.values[used] + np.timedelta64(12, "h")).astype("M8[D]")
    groups, unit = pd.factorize(days, sort=True, use_na_sentinel=False)[0], "days"
    if groups.max(initial=0) + 1 < _MIN_DAYS:
        log.warning("Under %d days: blocks of rows stand for days, which flatters the fit.", _MIN_DAYS)
        groups, unit = np.arange(len(target)) * _MIN_ROWS // len(target), "blocks of rows"

    fits = [_fit(part, case.physics.replace(scheme=scheme), target, groups) for scheme in FITTED_SCHEMES]
    dataset = xr.Dataset(
        {f"fit_{key}": ("fitted", [fit[key] for fit in fits]) for key in fits[0]},
        {"fitted": list(FITTED_SCHEMES)},
    )
    ends = [part.records.numbers(end).values for end in ("t_s", "t_l")]
    outside = (target < np.minimum(*ends) - _OUTSIDE_MARGIN) | (target > np.maximum(*ends) + _OUTSIDE_MARGIN)
    warnings = [
        f"The {scheme} fit ends at its limit, a = {fit['a']:.5g}: the data lie beyond the scheme's reach."
        for scheme, fit in zip(FITTED_SCHEMES, fits, strict=True)
        if not _LOG_RANGE[0] + 0.01 < np.log10(fit["a"]) < _LOG_RANGE[1] - 0.01
    ]
    if outside.mean() > _OUTSIDE_SHARE:
        warnings.append(
            f"{outside.sum()} of {len(target)} stable 2 m temperatures lie outside the range between "
            "T_s and T_L. No weight reaches them, and fitting there only hides a model bias."
        )
    for warning in warnings:
        log.warning("%s", warning)
    return dataset.assign_attrs(
        fit_basis=f"{name}, {len(target)} stable rows in {groups.max() + 1} {unit}",
        fit_outside=int(outside.sum()),
        fit_warnings=" ".join(warnings),
    )


def _fit(case: PreparedState, physics: Physics, target: Floats, groups: np.ndarray) -> dict[str, float]:
    def squares(a: float | None) -> Floats:
        """The sum of squared errors of each day."""
        found = case.compute(case.select(["t2m"], physics.replace(a=a)), ["t2m"])
        return np.bincount(groups, (found["t2m"].values - target) ** 2).astype(float)

    # Resampling only re-adds the days' sums, which are smooth in log a.
    trials, fine = np.linspace(*_LOG_RANGE, _TRIALS), np.linspace(*_LOG_RANGE, _INTERPOLATED_TRIALS)
    by_day = CubicSpline(trials, [squares(10**trial) for trial in trials])(fine).T
    near = fine[by_day.sum(axis=0).argmin()]
    bracket = max(near - 0.1, _LOG_RANGE[0]), min(near + 0.1, _LOG_RANGE[1])
    best = minimize_scalar(lambda x: squares(10**x).sum(), bounds=bracket, options={"xatol": 1e-7})

    days = len(by_day)
    draws = np.random.default_rng(0).multinomial(days, np.full(days, 1 / days), _RESAMPLINGS)
    low, high = np.percentile(fine[(draws @ by_day).argmin(axis=1)], [2.5, 97.5])
    withheld = 0.0
    for fold in np.array_split(np.arange(days), min(_FOLDS, days)):
        withheld += squares(10 ** fine[np.delete(by_day, fold, axis=0).sum(axis=0).argmin()])[fold].sum()
    sums = {"rmse": best.fun, "withheld_rmse": withheld, "usual_rmse": squares(None).sum()}
    values = {"a": 10**best.x, "low": 10 ** min(low, best.x), "high": 10 ** max(high, best.x)}
    return (
        values
        | {"usual_a": physics.a or 0.0}
        | {key: np.sqrt(total / len(target)) for key, total in sums.items()}
    )
