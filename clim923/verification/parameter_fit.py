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
_TRIALS = np.linspace(*_LOG_RANGE, 49)  # the logarithms of a for which the scheme is run
_FINE = np.linspace(*_LOG_RANGE, 2401)  # and those to which its errors are interpolated
_FLAT = 0.01  # K; values of a whose RMSE is this near the least one are equally good
_RESAMPLINGS, _FOLDS, _MIN_ROWS, _MIN_DAYS = 1000, 5, 10, 3
_OUTSIDE_MARGIN, _OUTSIDE_SHARE = 0.05, 0.02  # K, for rounding; and the share that deserves a warning


def fit_schemes(state: PreparedState, target: Floats, stable: Booleans, name: str) -> xr.Dataset:
    """The a and a_K with the least squared error, along ``fitted``. Only stable rows depend on them."""
    used = stable & np.isfinite(target)
    if used.sum() < _MIN_ROWS:
        raise InputError(
            f"Only {used.sum()} stable rows have a 2 m temperature from {name}, and a fit needs "
            f"{_MIN_ROWS}. Give more nights, or leave --fit out."
        )
    part, target = state.with_data(state.records.data.isel(row=used)), target[used]
    times = state.records.times()
    # Days run from noon to noon UTC, which keeps a European or African night in one piece.
    days = np.zeros(0) if times is None else (times.values[used] + np.timedelta64(12, "h")).astype("M8[D]")
    groups, unit = pd.factorize(days, sort=True, use_na_sentinel=False)[0], "days"
    if groups.max(initial=0) + 1 < _MIN_DAYS:
        log.warning("Under %d days: blocks of rows stand for days, which flatters the fit.", _MIN_DAYS)
        groups, unit = np.arange(len(target)) * _MIN_ROWS // len(target), "blocks of rows"

    fits, curves = zip(
        *(_fit(part, state.physics.replace(scheme=scheme), target, groups) for scheme in FITTED_SCHEMES),
        strict=True,
    )
    dataset = xr.Dataset(
        {f"fit_{key}": ("fitted", [fit[key] for fit in fits]) for key in fits[0]},
        {"fitted": list(FITTED_SCHEMES), "trial_a": 10**_TRIALS},
    )
    dataset["fit_curve"] = (("fitted", "trial_a"), np.array(curves), {"long_name": "RMSE", "units": "K"})
    ends = [part.records.numbers(end).values for end in ("t_s", "t_l")]
    outside = (target < np.minimum(*ends) - _OUTSIDE_MARGIN) | (target > np.maximum(*ends) + _OUTSIDE_MARGIN)
    warnings = [
        f"The {scheme} fit ends at its limit, a = {fit['a']:.5g}: the data lie beyond the scheme's reach."
        for scheme, fit in zip(FITTED_SCHEMES, fits, strict=True)
        if _at_limit(fit)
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
        fit_advice=_advice(fits[0], curves[0], state.physics),
        fit_namelist=f"&NAMPHY1 LCLS_HS=.TRUE., ACLS_HS={float(format(fits[0]['a'], '.3g'))!r}, /",
    )


def _at_limit(fit: dict[str, float]) -> bool:
    return not _LOG_RANGE[0] + 0.01 < np.log10(fit["a"]) < _LOG_RANGE[1] - 0.01


def _advice(fit: dict[str, float], curve: Floats, physics: Physics) -> str:
    """What to know before pasting the revised scheme's a. The model has no key for Kullmann's a_K."""
    good = 10 ** _FINE[CubicSpline(_TRIALS, curve)(_FINE) <= fit["rmse"] + _FLAT]
    sentences = ["The fit ends at its limit, which suggests a bias of the model."] * _at_limit(fit)
    if good.size and good[-1] > 3 * good[0]:
        low, high = (float(format(end, ".2g")) for end in (good[0], good[-1]))
        sentences.append(
            f"The minimum is flat: any a from {low:g} to {high:g} is within {_FLAT} K of the best."
        )
    if physics.surfex:
        sentences.append("SURFEX always has a = 1, so the line below acts only in a run without it.")
    elif physics.coefficients != "toucans":
        sentences.append("The line below acts only with TOUCANS (LCOEFKSURF), which this physics lacks.")
    return " ".join([*sentences, "For the revised scheme, set these keys in fort.4:"])


def _fit(
    state: PreparedState, physics: Physics, target: Floats, groups: np.ndarray
) -> tuple[dict[str, float], Floats]:
    """The best a with its interval and its scores, and the RMSE (K) at each of the trials."""

    def squares(a: float | None) -> Floats:
        """The sum of squared errors of each day."""
        found = state.compute(state.select(["t2m"], physics.replace(a=a)), ["t2m"])
        return np.bincount(groups, (found["t2m"].values - target) ** 2).astype(float)

    # Each day's sum is smooth in log a, so the resamplings interpolate it and need not run the scheme again.
    tried = np.array([squares(10**trial) for trial in _TRIALS])
    by_day = CubicSpline(_TRIALS, tried)(_FINE).T
    near = _FINE[by_day.sum(axis=0).argmin()]
    bracket = max(near - 0.1, _LOG_RANGE[0]), min(near + 0.1, _LOG_RANGE[1])
    best = minimize_scalar(lambda x: squares(10**x).sum(), bounds=bracket, options={"xatol": 1e-7})

    days = len(by_day)
    draws = np.random.default_rng(0).multinomial(days, np.full(days, 1 / days), _RESAMPLINGS)
    low, high = np.percentile(_FINE[(draws @ by_day).argmin(axis=1)], [2.5, 97.5])
    withheld = 0.0
    for fold in np.array_split(np.arange(days), min(_FOLDS, days)):
        withheld += squares(10 ** _FINE[np.delete(by_day, fold, axis=0).sum(axis=0).argmin()])[fold].sum()
    sums = {"rmse": best.fun, "withheld_rmse": withheld, "usual_rmse": squares(None).sum()}
    values = {"a": 10**best.x, "low": 10 ** min(low, best.x), "high": 10 ** max(high, best.x)}
    values |= {"usual_a": physics.a or 0.0} | {
        key: np.sqrt(total / len(target)) for key, total in sums.items()
    }
    return values, np.sqrt(tried.sum(axis=1) / len(target))
