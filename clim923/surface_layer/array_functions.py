"""The public functions of the surface layer, on scalars, numpy arrays and xarray objects."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from clim923.formats.surface_quantities import CANOPY_LEVELS, LEVEL_RESULTS, RESULTS, attributes
from clim923.surface_layer.block_runner import ImpossibleValue, Job
from clim923.surface_layer.formulas.block_layout import LEVEL_NAMES
from clim923.surface_layer.formulas.weights import heat_weight
from clim923.surface_layer.input_selection import (
    HUMIDITY_RESULTS,
    ROUGHNESS_RESULTS,
    Selection,
    checked_results,
    select_inputs,
)
from clim923.surface_layer.physics import SCHEMES, Physics, as_physics
from clim923.surface_layer.time_steps import intervals
from pgd.arrays import Floats
from pgd.errors import InputError

log = logging.getLogger(__name__)

State: TypeAlias = Mapping[Any, Any]  # a dict, an xarray.Dataset or a pandas.DataFrame
Results: TypeAlias = Any  # an xarray.Dataset if the state holds xarray objects, else a dict

SCREEN_RESULTS = ("t2m", "q2m", "rh2m", "u10", "v10", "wind10")
_UNSETTLED = 1e-3  # change in Canopy's last iteration: K, m/s, or share of the turbulent energy


def screen_level(
    state: State,
    physics: Physics | str = "alaro1",
    results: Iterable[str] = SCREEN_RESULTS,
    *,
    threads: int | None = None,
) -> Results:
    """Temperature and humidity at 2 m and wind at 10 m, and anything computed on the way to them.

    Parameters
    ----------
    state : dict, xarray.Dataset or pandas.DataFrame
        Scalars or arrays that broadcast together, in SI units: ``z_l`` (m), ``p_s`` (Pa), ``t_l`` and
        ``t_s`` (K), ``q_l`` (kg/kg) or ``rh_l``, ``u_l`` and ``v_l`` or ``wind_l`` (m/s), and ``z0`` or
        ``z0_bare`` (m). The manual lists the optional ones, and what stands for each when it is absent.
    physics : Physics or str
        The settings, or their name.
    results : iterable of str
        Names of the wanted results, such as ``cd``, ``ri``, ``h`` or ``obukhov``.
    threads : int, optional
        By default, as many as the process may use.

    Returns
    -------
    dict or xarray.Dataset
        A dataset if the state holds xarray objects; lazy if they are. NaN where an input in use is NaN.

    Examples
    --------
    >>> night = dict(z_l=10, p_s=1e5, t_l=278, t_s=273.5, rh_l=0.8, wind_l=2, z0=0.1, z0h=0.01)
    >>> round(float(screen_level(night)["t2m"]), 1)
    276.0
    """
    physics = as_physics(physics)
    names = checked_results(results, physics)
    return evaluate(state, select_inputs(state, physics, names), names, threads=threads)


def roughness_lengths(state: State, physics: Physics | str = "alaro1") -> Results:
    """``z0`` and ``z0h`` (m) and ``snow_fraction``, from ``z0_bare``, ``z0h_bare`` (m) and ``snow`` (kg/m²).

    With ``iterate_sea`` in the physics, open sea takes Charnock's roughness, which needs the whole state
    of `screen_level`.
    """
    return screen_level(state, physics, ROUGHNESS_RESULTS)


def surface_humidity(state: State, physics: Physics | str = "alaro1") -> Results:
    """``q_s`` and ``qsat_s`` (kg/kg), from ``t_s`` (K), ``p_s`` (Pa), ``q_l`` and the soil and vegetation."""
    return screen_level(state, physics, HUMIDITY_RESULTS)


def exchange_coefficients(state: State, physics: Physics | str = "alaro1") -> Results:
    """``ri``, ``gust_factor``, and ``cdn``, ``chn``, ``cd`` and ``ch`` with gustiness in them (all 1).

    The state is that of `screen_level`.
    """
    return screen_level(state, physics, ("ri", "gust_factor", "cdn", "chn", "cd", "ch"))


def profile(state: State, heights: ArrayLike, physics: Physics | str = "alaro1") -> Results:
    """``t`` (K), ``q`` (kg/kg), ``rh``, ``p`` (Pa), ``u``, ``v`` and ``wind`` (m/s) at heights in metres.

    The state is that of `screen_level`. A list of heights adds a last dimension, ``height``.
    """
    physics, levels = as_physics(physics), np.asarray(heights, dtype=float)
    if levels.ndim > 1:
        raise InputError(f"The heights have the shape {levels.shape}. Give one height or a list of them.")
    names = {"t2m": "t", "q2m": "q", "rh2m": "rh", "p2m": "p", "u10": "u", "v10": "v", "wind10": "wind"}
    selection = select_inputs(state, physics, names)
    inputs, axis = {name: state[name] for name in selection.used}, levels
    if levels.ndim and _labelled(inputs):
        axis = xr.DataArray(levels, coords={"height": ("height", levels, {"units": "m"})})  # type: ignore[assignment]
    elif levels.ndim:
        inputs = {name: np.asanyarray(values)[..., None] for name, values in inputs.items()}
    found = evaluate(inputs, selection, list(names), {"temperature_height": axis, "wind_height": axis})
    if not isinstance(found, xr.Dataset):
        return {new: found[old] for old, new in names.items()}
    for values in found.values():
        values.attrs["long_name"] = values.attrs["long_name"].partition(" m ")[2]
    return found.rename(names)


def canopy(state: State, physics: Physics | str = "alaro1", *, times: ArrayLike | None = None) -> Results:
    """The Canopy scheme: screen-level values, fluxes, and the state of its six levels.

    Parameters
    ----------
    state : dict, xarray.Dataset or pandas.DataFrame
        As for `screen_level`.
    physics : Physics or str
        Gives the exchange coefficients below the first level, ``canopy_step`` (s) and ``canopy_drag``.
    times : array of datetime64 or of seconds, optional
        Step through these times, along the last axis or the dimension of a DataArray of times, and start
        anew after a gap. Without them each column is relaxed to its steady state.

    Returns
    -------
    dict or xarray.Dataset
        The results of `screen_level`, ``ustar``, ``h`` and ``e``; and with a last dimension ``level``:
        ``height``, ``speed``, ``theta``, ``temperature``, ``humidity``, ``tke``, ``momentum_flux``,
        ``heat_flux`` and ``vapour_flux``.
    """
    scalars = [*SCREEN_RESULTS, "ustar", "h", "e"]
    selection = select_inputs(state, as_physics(physics).replace(scheme="canopy"), scalars)
    drivers = {}
    if times is not None:
        drivers["interval"] = steps = intervals(np.asarray(times))
        if _labelled({name: state[name] for name in selection.used}):
            drivers["interval"] = xr.DataArray(steps, dims=getattr(times, "dims", "time"))  # type: ignore[assignment]
    found = evaluate(state, selection, [*scalars, *LEVEL_NAMES], drivers)
    for name, quantity in LEVEL_RESULTS.items():
        levels = [found[f"{name}_{k}"] for k in range(CANOPY_LEVELS)]
        if isinstance(found, xr.Dataset):
            found[name] = (
                xr.concat(levels, "level").transpose(..., "level").assign_attrs(attributes(quantity))
            )
        else:
            found[name] = np.stack(levels, axis=-1)
    for name in LEVEL_NAMES:
        del found[name]
    return found


def interpolation_weight(
    z: ArrayLike,
    z_l: ArrayLike,
    b_hn: ArrayLike,
    b_h: ArrayLike,
    obukhov: ArrayLike = np.nan,
    *,
    stable: ArrayLike | None = None,
    scheme: str = "revised",
    a: float | None = None,
) -> Any:
    """The weight W, from 0 to 1, of the lowest level in dry static energy and humidity at the height z.

    Parameters
    ----------
    z, z_l : array_like
        The wanted height and that of the lowest level (m).
    b_hn, b_h : array_like
        The neutral and the actual profile factor, as `screen_level` gives them.
    obukhov : array_like
        Obukhov length (m), which only the revised scheme needs, in stable air.
    stable : array_like, optional
        By default, where ``b_h`` is at least ``b_hn``.
    scheme, a
        ``geleyn``, ``kullmann``, ``mixed`` or ``revised``, and its parameter.
    """
    physics = Physics().replace(scheme=scheme, a=a)
    if physics.scheme in ("paulson", "canopy"):
        raise InputError(f"The scheme '{scheme}' has no weight. Use screen_level for it.")
    if stable is None:
        stable = np.greater_equal(b_h, b_hn)

    def weights(*arguments: ArrayLike) -> Floats:
        z, z_l, neutral, actual, length, stable = (np.asarray(x, dtype=float) for x in arguments)
        if np.any(z < 0) or np.any((z_l <= 0) | (neutral <= 0) | (actual <= 0)):
            raise InputError("A weight needs z ≥ 0, and z_l, b_hn and b_h above 0. Check the arguments.")
        code = SCHEMES.index(physics.scheme)
        with np.errstate(all="ignore"):
            found = heat_weight(code, physics.a or 0.0, stable > 0, z / z_l, neutral, actual, z_l, length)
        needs_length = (stable > 0) & (physics.scheme == "revised" and physics.a != 0)
        return np.where(needs_length & np.isnan(length), np.nan, found)[()]

    return xr.apply_ufunc(
        weights, z, z_l, b_hn, b_h, obukhov, stable, dask="parallelized", output_dtypes=[float]
    )


def evaluate(
    state: State,
    selection: Selection,
    names: Sequence[str],
    drivers: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> Results:
    """Run the chain on the selected inputs. ``drivers`` are heights or time intervals."""
    inputs = {name: state[name] for name in selection.used} | dict(drivers or {})
    steady = selection.physics.scheme == "canopy" and "interval" not in inputs
    job = Job(selection.physics, selection.constants, [*names, *["residual"] * steady])
    keys = list(inputs)
    lazy = any(getattr(values, "chunks", None) for values in inputs.values())

    along = list(getattr(inputs.get("interval"), "dims", ()))
    seen = dict.fromkeys(dim for values in inputs.values() for dim in getattr(values, "dims", ()))
    dims = (*(dim for dim in seen if dim not in along), *along)  # as apply_ufunc orders them

    def run(*arrays: Any) -> tuple[Any, ...]:
        try:
            found = job.run(dict(zip(keys, arrays, strict=True)), 1 if lazy else threads)
        except ImpossibleValue as error:
            cause = error.cause + " The index counts within one Dask chunk." * lazy
            raise ImpossibleValue(error.name, error.index, cause, dims) from None
        if steady and (count := np.count_nonzero(found["residual"] > _UNSETTLED)):
            log.warning("Canopy reached no steady state in %d columns; they hold its last iteration.", count)
        return tuple(found[name][()] for name in names)

    if not _labelled(inputs):
        return dict(zip(names, run(*inputs.values()), strict=True))
    arrays = _on_common_dimensions(inputs)
    if along:
        arrays = [
            a if along[0] in a.dims else a.expand_dims({along[0]: len(inputs["interval"])}) for a in arrays
        ]
        arrays = [a.chunk({along[0]: -1}) if a.chunks else a for a in arrays]
    found = xr.apply_ufunc(
        run if len(names) > 1 else lambda *blocks: run(*blocks)[0],
        *arrays,
        input_core_dims=[along] * len(arrays),
        output_core_dims=[along] * len(names),
        dask="parallelized",
        output_dtypes=[float] * len(names),
        keep_attrs="drop_conflicts",
    )
    order = max((getattr(values, "dims", ()) for values in inputs.values()), key=len)
    dataset = xr.Dataset(dict(zip(names, found if len(names) > 1 else [found], strict=True)))
    for name in names:
        dataset[name].attrs = attributes(RESULTS[name]) if name in RESULTS else {}
    dataset.attrs = {"physics": str(selection.physics), "assumptions": " ".join(selection.assumptions)}
    return dataset.transpose(*order, ...)


def _labelled(inputs: Mapping[str, Any]) -> bool:
    return any(isinstance(values, xr.DataArray) for values in inputs.values())


def _on_common_dimensions(inputs: Mapping[str, Any]) -> list[xr.DataArray]:
    for name, values in inputs.items():
        if not isinstance(values, xr.DataArray) and np.ndim(values):
            raise InputError(f"'{name}' is a plain array among xarray objects. Give it dimension names.")
    arrays = [
        values if isinstance(values, xr.DataArray) else xr.DataArray(values) for values in inputs.values()
    ]
    try:
        return list(xr.align(*arrays, join="exact", copy=False))
    except ValueError as error:
        raise InputError(f"The inputs are not on the same points ({error}). Align them first.") from None
