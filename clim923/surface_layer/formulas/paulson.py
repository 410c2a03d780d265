"""Extrapolation down from the lowest level with the surface fluxes (Paulson 1970; SURFEX 8.0, N2M = 1).

It runs in numpy, on a block that the compiled chain has filled.
"""

import numpy as np

from clim923.surface_layer.formulas.column import wind_components
from clim923.surface_layer.formulas.elementary import Record
from clim923.surface_layer.formulas.thermodynamics import (
    CP_DRY,
    VIRTUAL,
    exner,
    inverse_obukhov,
    saturation_pressure,
    specific_humidity,
)
from pgd.arrays import Floats
from pgd.constants import GRAVITY

_PRANDTL = 0.74  # Businger et al. (1971), like the other numbers here


def _psi_momentum(zeta: Floats) -> Floats:
    x = (1.0 - 15.0 * np.minimum(zeta, 0.0)) ** 0.25
    unstable = np.log((1.0 + x * x) * (1.0 + x) ** 2 / 8.0) - 2.0 * np.arctan(x) + np.pi / 2
    return np.where(zeta < 0.0, unstable, -4.7 * zeta)


def _psi_heat(zeta: Floats, corrected: bool) -> Floats:
    unstable = np.log(0.5 * (1.0 + np.sqrt(1.0 - 9.0 * np.minimum(zeta, 0.0))))
    return np.where(zeta < 0.0, (2.0 if corrected else 1.0) * unstable, -4.7 / _PRANDTL * zeta)


def _component(wind: Floats, flux: Floats, shear: Floats) -> Floats:
    """One wind component as SURFEX has it, which takes the root of that component's stress for u*."""
    change = np.sqrt(np.abs(flux)) * shear
    return np.where(flux >= 0.0, np.minimum(wind - change, 0.0), np.maximum(wind + change, 0.0))


def extrapolate(physics: Record, state: Record, result: Record) -> None:
    """Replace the screen-level results, using the fluxes of the state if it has them."""
    if physics.has_h:
        result.h, result.e, result.tau_x, result.tau_y = state.h, state.e, state.tau_x, state.tau_y
    if physics.has_rho:
        result.rho = state.rho
    corrected, karman = physics.fix_paulson, physics.von_karman
    z_l, q_l, density = state.z_l, result.q_l, result.rho
    friction = np.sqrt(np.hypot(result.tau_x, result.tau_y) / (density if corrected else 1.0))
    top = exner(result.p_l)
    theta = state.t_l / top
    heat_flux = result.h / (density * CP_DRY) * (1.0 / top if corrected else top)
    vapour_flux = result.e / density
    virtual_theta = theta * (1.0 + VIRTUAL * q_l / (1.0 - q_l))
    inverse = np.minimum(inverse_obukhov(karman, friction, heat_flux, virtual_theta, vapour_flux), 1.0)

    z = np.maximum(state.temperature_height, 1e-6)
    shape = np.log(z / z_l) - _psi_heat(z * inverse, corrected) + _psi_heat(z_l * inverse, corrected)
    resistance = _PRANDTL * shape / (karman * np.maximum(friction, 0.01))
    result.p2m = result.p_l + density * GRAVITY * (z_l - z)
    linear = state.t_s + (state.t_l - state.t_s) * z / z_l
    result.t2m = np.where(heat_flux > 0.0, (theta - resistance * heat_flux) * exner(result.p2m), linear)
    saturation = specific_humidity(
        saturation_pressure(np.maximum(result.t2m, 100.0), physics.ice), result.p2m
    )
    result.q2m = np.clip(q_l - resistance * vapour_flux, 0.0 if corrected else -np.inf, saturation)
    result.rh2m = result.q2m / saturation

    z = np.maximum(state.wind_height, 1e-6)
    shear = (np.log(z / z_l) - _psi_momentum(z * inverse) + _psi_momentum(z_l * inverse)) / karman
    shear[z > z_l] = np.nan
    u_l, v_l = wind_components(physics, state)
    if corrected:
        scale = np.maximum(1.0 + friction * shear / np.maximum(np.hypot(u_l, v_l), 1e-30), 0.0)
        result.u10, result.v10 = scale * u_l, scale * v_l
    else:
        result.u10, result.v10 = _component(u_l, result.tau_x, shear), _component(v_l, result.tau_y, shear)
    result.wind10 = np.hypot(result.u10, result.v10)
