"""Tangent-linear and adjoint operators, exact to round-off, from the same code as the results."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.sparse.linalg import LinearOperator

from clim923.surface_layer.array_functions import State
from clim923.surface_layer.block_runner import Job
from clim923.surface_layer.input_selection import checked_results, select_inputs
from clim923.surface_layer.physics import Physics, as_physics
from pgd.arrays import Floats
from pgd.errors import InputError

# The step is imaginary, so nothing is subtracted and it can be too small for any second-order term.
_STEP = 2.0**-200
_CONTROLS = (
    "t_s",
    "q_s",
    "p_s",
    "t_l",
    "q_l",
    "rh_l",
    "p_l",
    "u_l",
    "v_l",
    "wind_l",
    "z0",
    "z0_bare",
    "z0h",
    "z0h_bare",
)


@dataclass(frozen=True)
class Linearisation:
    """Results of the surface layer and their derivatives. Columns do not depend on one another.

    Attributes
    ----------
    values : xarray.DataArray
        The results themselves, with the dimensions (…, ``result``).
    jacobian : xarray.DataArray
        ∂result/∂control in SI units, with the dimensions (…, ``result``, ``control``).
    """

    values: xr.DataArray
    jacobian: xr.DataArray

    @property
    def operator(self) -> LinearOperator:
        """The tangent linear, whose transpose ``.T`` is the adjoint.

        It maps increments of the shape (…, control), flattened, to those of the shape (…, result).
        """
        results, controls = self.jacobian.shape[-2:]
        blocks = self.jacobian.values.reshape(-1, results, controls)

        def tangent(increments: Floats) -> Floats:
            return np.einsum("nrc,nc->nr", blocks, increments.reshape(-1, controls)).ravel()

        def adjoint(gradients: Floats) -> Floats:
            return np.einsum("nrc,nr->nc", blocks, gradients.reshape(-1, results)).ravel()

        shape = (len(blocks) * results, len(blocks) * controls)
        return LinearOperator(shape, matvec=tangent, rmatvec=adjoint, dtype=float)


def linearise(
    state: State,
    physics: Physics | str = "alaro1",
    results: Iterable[str] = ("t2m", "q2m", "rh2m", "u10", "v10"),
    controls: Iterable[str] | None = None,
    *,
    frozen: bool = False,
) -> Linearisation:
    """Exact derivatives of the results of `screen_level`, for the four interpolation schemes.

    Parameters
    ----------
    state, physics, results
        As for `screen_level`. Lazy arrays are loaded.
    controls : iterable of str, optional
        The inputs to differentiate by, the other inputs staying fixed. By default the temperatures,
        humidities, pressures, wind and roughness lengths of the state. What the state leaves to be derived
        follows its sources: without ``q_s``, the derivative by ``t_s`` includes the change of q_s.
    frozen : bool
        Hold the exchange coefficients and the Obukhov length, and so the weights, at their values.

    Returns
    -------
    Linearisation
        Where a limit is active, the derivative is that of the limit. NaN where an input is NaN.
    """
    physics = as_physics(physics)
    if physics.scheme in ("paulson", "canopy"):
        raise InputError(
            f"The scheme '{physics.scheme}' has no tangent linear. Use that of kullmann or revised."
        )
    names = checked_results(results, physics)
    selection = select_inputs(state, physics, names)
    by = [name for name in _CONTROLS if name in selection.used] if controls is None else list(controls)
    for name in by:
        if name not in selection.used:
            raise InputError(f"'{name}' is not an input in use. Choose among {', '.join(selection.used)}.")
    if not by or not names:
        raise InputError("There is nothing to differentiate. Name at least one result and one control.")
    inputs = {name: state[name] for name in selection.used}
    like = None
    if any(isinstance(values, xr.DataArray) for values in inputs.values()):
        together = xr.broadcast(*map(xr.DataArray, inputs.values()))
        like, inputs = together[0], dict(zip(inputs, (array.values for array in together), strict=True))

    job = Job(selection.physics, selection.constants, names, derivative=True, frozen=frozen)
    slopes = []
    for name in by:
        stepped = np.ma.filled(np.ma.asarray(inputs[name], dtype=float), np.nan) + 1j * _STEP
        found = np.stack(list(job.run(inputs | {name: stepped}).values()), axis=-1)
        slopes.append(np.where(np.isnan(found), np.nan, found.imag / _STEP))
    plain = ("column",) if found.ndim == 2 else tuple(f"dim_{k}" for k in range(found.ndim - 1))
    dims, coords = (plain, {}) if like is None else (like.dims, dict(like.coords))
    values = xr.DataArray(found.real, coords | {"result": names}, (*dims, "result"))
    jacobian = xr.DataArray(np.stack(slopes, axis=-1), values.coords, (*values.dims, "control"))
    return Linearisation(values, jacobian.assign_coords(control=by))
