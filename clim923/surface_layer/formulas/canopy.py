"""Canopy, the prognostic surface boundary layer of SURFEX (Masson and Seity 2009).

A column's memory is an array with one row per variable. Index k is a level, or the interface below it;
interface 0 is the surface, and the last level is the model's lowest.
"""

import math

from clim923.formats.surface_quantities import CANOPY_LEVELS
from clim923.surface_layer.formulas.block_layout import GELEYN
from clim923.surface_layer.formulas.column import wind_components
from clim923.surface_layer.formulas.elementary import Record, formula
from clim923.surface_layer.formulas.exchange import (
    THERMAL_RATIO,
    coefficients,
    gust_factor,
    limited_wind,
    richardson,
)
from clim923.surface_layer.formulas.thermodynamics import (
    CP_DRY,
    exner,
    inverse_obukhov,
    relative_humidity,
    saturation_pressure,
    specific_humidity,
)
from clim923.surface_layer.formulas.weights import heat_weight
from pgd.arrays import Floats
from pgd.constants import GRAVITY

TOP = CANOPY_LEVELS - 1
_BOTTOMS = (0.0, 1.0, 3.0, 5.0, 8.0, 12.0)  # m
# Closure of Redelsperger, Mahé and Carlotti (2001).
_C_MOMENTUM, _C_HEAT, _ALPHA = 2 / 3 * (1 - 0.6) / 2.11, 2 / 3 / 4.65, 4.63
_MIN_TKE = 1e-4  # m2 s-2
_LEAF_DRAG, _Z0_PER_TREE_HEIGHT = 0.15, 0.13
# The search for a steady state: so many steps of so many seconds. Very long steps find it at once in most
# columns, but circle round it in a few, which then follow their true evolution.
_STEADY_STAGES = ((300, 1e5), (20000, 600.0))
_INERTIA = 0.5  # the share of exchange velocities and 1/L that a step keeps, against a flip-flop
_STEADY_RESIDUAL = 1e-9

# Rows of the memory. The first nine are the level results, in their order.
_Z, _U, _THETA, _T, _Q, _E, _U_FLUX, _THETA_FLUX, _Q_FLUX = range(9)
_BOTTOM, _G_MOMENTUM, _G_HEAT, _DRAG, _DECAY, _WORK, _SCALARS, _NOW, _BEFORE, _AFTER = range(9, 19)
# Entries of the rows of forcing: _NOW, between the records _BEFORE and _AFTER.
_Z_L, _P_L, _RHO, _SPEED, _THETA_L, _Q_L, _T_S, _Q_S, _Z0, _Z0H, _PRECIP, _LAI, _LAND = range(13)
_STABILITY, _SURFACE_EXNER, _FIRST_EXNER, _PULL, _PACE = range(5)  # entries of _SCALARS; the first is 1/L
MEMORY_SHAPE = (_AFTER + 1, _LAND + 1)


@formula
def _pressure(memory: Floats, height: float) -> float:
    return memory[_NOW, _P_L] + memory[_NOW, _RHO] * GRAVITY * (memory[_NOW, _Z_L] - height)


@formula
def _at_height(memory: Floats, row: int, height: float) -> float:
    """Interpolate linearly between the levels, and keep the end values beyond them."""
    k = 1
    while k < TOP and memory[_Z, k] < height:
        k += 1
    share = min(max((height - memory[_Z, k - 1]) / (memory[_Z, k] - memory[_Z, k - 1]), 0.0), 1.0)
    return memory[row, k - 1] + share * (memory[row, k] - memory[row, k - 1])


@formula
def _lay_out(physics: Record, memory: Floats) -> None:
    """Place the levels for the present z_L, move the state to them, and share out the leaf area."""
    z_l = memory[_NOW, _Z_L]
    kept = 0
    while kept < TOP and _BOTTOMS[kept + 1] + 0.25 * (_BOTTOMS[kept + 1] - _BOTTOMS[kept]) < z_l:
        kept += 1
    depth = (z_l - _BOTTOMS[kept]) / (CANOPY_LEVELS - kept - 0.5)
    for k in range(CANOPY_LEVELS + 1):
        memory[_BOTTOM, k] = _BOTTOMS[min(k, kept)] + max(k - kept, 0) * depth
    if abs(z_l - memory[_Z, TOP]) > 1e-9:
        for row in range(_U, _E + 1):
            for k in range(TOP):
                middle = 0.5 * (memory[_BOTTOM, k] + memory[_BOTTOM, k + 1])
                memory[_WORK, k] = _at_height(memory, row, middle)
            for k in range(TOP):
                memory[row, k] = memory[_WORK, k]
    trees = min(memory[_NOW, _Z0] / _Z0_PER_TREE_HEIGHT, memory[_BOTTOM, TOP])
    wooded = physics.canopy_drag and memory[_NOW, _LAND] > 0.5 and trees > memory[_BOTTOM, 1]
    for k in range(CANOPY_LEVELS):
        z = memory[_Z, k] = 0.5 * (memory[_BOTTOM, k] + memory[_BOTTOM, k + 1])
        leaves = 6.0 * memory[_NOW, _LAI] * z * max(trees - z, 0.0) / (trees * trees * trees)
        memory[_DRAG, k] = _LEAF_DRAG * leaves if wooded else 0.0
    memory[_SCALARS, _SURFACE_EXNER] = exner(_pressure(memory, 0.0))
    memory[_SCALARS, _FIRST_EXNER] = exner(_pressure(memory, memory[_Z, 0]))


@formula
def _surface_theta(memory: Floats) -> float:
    return memory[_NOW, _T_S] / memory[_SCALARS, _SURFACE_EXNER]


@formula
def _start(physics: Record, result: Record, memory: Floats) -> None:
    """Start from Geleyn's profiles, with the turbulent energy that the bulk stress gives."""
    now, stable = memory[_NOW], result.stable > 0.0
    for k in range(CANOPY_LEVELS):
        ratio = memory[_Z, k] / now[_Z_L]
        weight = heat_weight(GELEYN, 0.0, stable, ratio, result.b_hn, result.b_h, 0.0, 0.0)
        memory[_U, k] = now[_SPEED] * heat_weight(
            GELEYN, 0.0, stable, ratio, result.b_dn, result.b_d, 0.0, 0.0
        )
        memory[_THETA, k] = _surface_theta(memory) + weight * (now[_THETA_L] - _surface_theta(memory))
        memory[_Q, k] = now[_Q_S] + weight * (now[_Q_L] - now[_Q_S])
        memory[_E, k] = max(_ALPHA * result.ustar * result.ustar, _MIN_TKE)
    memory[_THETA, TOP], memory[_Q, TOP], memory[_U, TOP] = now[_THETA_L], now[_Q_L], now[_SPEED]
    kinematic = result.h / (result.rho * CP_DRY), result.e / result.rho
    inverse = inverse_obukhov(physics.von_karman, result.ustar, kinematic[0], now[_THETA_L], kinematic[1])
    memory[_SCALARS, _STABILITY] = min(max(inverse, -1.0 / now[_Z_L]), 1.0 / now[_Z_L])


@formula
def _surface_inertia(memory: Floats, heat: float, inertia: float) -> float:
    """Slow the surface exchange while it overshoots, as it does over rough ground."""
    scalars, pull = memory[_SCALARS], heat - memory[_G_HEAT, 0]
    if inertia == 0.0:
        scalars[_PULL], scalars[_PACE] = 0.0, 1.0
        return 0.0
    overshot = pull * scalars[_PULL] < -0.5 * scalars[_PULL] ** 2
    scalars[_PULL], scalars[_PACE] = pull, min(max(scalars[_PACE] * (0.5 if overshot else 1.1), 0.01), 1.0)
    return 1.0 - scalars[_PACE] * (1.0 - inertia)


@formula
def _conductances(physics: Record, memory: Floats, inertia: float) -> None:
    """Update the exchange velocities (m/s) of all interfaces. Each keeps the share ``inertia``."""
    now, below = memory[_NOW], 0.0
    z, speed = memory[_Z, 0], memory[_U, 0]
    wind = max(limited_wind(physics, z, speed), 1e-9)
    air = (memory[_THETA, 0] * memory[_SCALARS, _FIRST_EXNER], memory[_Q, 0], _pressure(memory, z))
    ri = richardson(physics, z, wind, air, (now[_T_S], now[_Q_S], _pressure(memory, 0.0)))[0]
    plain_z0 = now[_Z0H] / THERMAL_RATIO if now[_LAND] > 0.5 else now[_Z0]
    _, _, drag, heat, _, _, _ = coefficients(physics, z, now[_Z0], now[_Z0H], plain_z0, ri)
    wind *= gust_factor(physics, now[_PRECIP], drag, wind)
    momentum, heat = drag * wind, max(heat, 1e-15) * wind
    kept = _surface_inertia(memory, heat, inertia)
    for k in range(CANOPY_LEVELS):
        zeta = memory[_Z, k] * memory[_SCALARS, _STABILITY]
        if zeta < 0.0:
            phi_e = 1.0 + math.exp(2.0 / 3.0 * math.log(-zeta)) / _ALPHA
            shape, psi = math.sqrt(phi_e / math.sqrt(1.0 - 15.0 * zeta)), 1.0 - 1.9 * zeta
        else:
            shape, psi = 1.0 + 4.7 * zeta, 1.0 - 0.3 * math.sqrt(zeta)
        scale = physics.von_karman * memory[_Z, k] / shape  # shape is φ_m² √φ_e
        memory[_DECAY, k] = psi / (scale * _ALPHA**1.5)  # C_ε/l_ε, in which C_ε cancels
        mixing = scale / (math.sqrt(_ALPHA) * _C_MOMENTUM) * math.sqrt(memory[_E, k])
        if k:
            velocity = 0.5 * (mixing + below) / (memory[_Z, k] - memory[_Z, k - 1])
            momentum, heat, kept = _C_MOMENTUM * velocity, _C_HEAT * velocity, inertia
        memory[_G_MOMENTUM, k] = kept * memory[_G_MOMENTUM, k] + (1.0 - kept) * momentum
        memory[_G_HEAT, k] = kept * memory[_G_HEAT, k] + (1.0 - kept) * heat
        below = mixing


@formula
def _diffuse(memory: Floats, row: int, flux_row: int, surface: float, top: float, step: float) -> float:
    """One implicit step between fixed ends, by the Thomas algorithm. Returns the largest change."""
    values, conductance = memory[row], memory[_G_MOMENTUM if row == _U else _G_HEAT]
    shift = 0.0 if row == _U else top - values[TOP]
    lower_share, lower_part = 0.0, surface  # value[k − 1] = part + share × value[k]
    for k in range(TOP):
        depth = memory[_BOTTOM, k + 1] - memory[_BOTTOM, k]
        drag = depth * memory[_DRAG, k] * values[k] if row == _U else 0.0
        diagonal = depth / step + drag + conductance[k + 1] + conductance[k] * (1.0 - lower_share)
        lower_part = (depth / step * (values[k] + shift) + conductance[k] * lower_part) / diagonal
        lower_share = conductance[k + 1] / diagonal
        memory[_WORK, k], memory[flux_row, k] = lower_share, lower_part
    values[TOP], change = top, 0.0
    for k in range(TOP - 1, -1, -1):
        new = memory[flux_row, k] + memory[_WORK, k] * values[k + 1]
        change, values[k] = max(change, abs(new - values[k])), new
    for k in range(CANOPY_LEVELS):
        memory[flux_row, k] = conductance[k] * ((values[k - 1] if k else surface) - values[k])
    return change


@formula
def _shear_production(memory: Floats, k: int) -> float:
    return -memory[_U_FLUX, k] * (memory[_U, k] - memory[_U, k - 1]) / (memory[_Z, k] - memory[_Z, k - 1])


@formula
def _evolve_tke(memory: Floats, step: float) -> float:
    """Step the turbulent energy, and return its largest relative change. Implicit sinks keep it positive."""
    change = 0.0
    for k in range(CANOPY_LEVELS):
        lower, upper = max(k, 1), min(k + 1, TOP)
        shear = 0.5 * (_shear_production(memory, lower) + _shear_production(memory, upper))
        if lower == upper:  # an end level has one interface, and production goes as 1/z
            shear *= memory[_BOTTOM, lower] / memory[_Z, k]
        buoyancy = GRAVITY / memory[_THETA, k] * 0.5 * (memory[_THETA_FLUX, k] + memory[_THETA_FLUX, upper])
        tke, speed = memory[_E, k], memory[_U, k]
        wake, decay = memory[_DRAG, k] * speed, memory[_DECAY, k] * math.sqrt(tke)
        gain = tke / step + shear + max(buoyancy, 0.0) + wake * speed * speed + 0.5 * decay * tke
        loss = 1.0 / step + max(-buoyancy, 0.0) / tke + 2.0 * wake + 1.5 * decay
        memory[_E, k] = max(gain / loss, _MIN_TKE)
        change = max(change, abs(memory[_E, k] / tke - 1.0))
    return change


@formula
def _advance(physics: Record, memory: Floats, step: float, inertia: float) -> float:
    """One time step. The inertia of conductances and 1/L damps the flip-flop that long steps would cause."""
    now = memory[_NOW]
    _conductances(physics, memory, inertia)
    change = 0.0
    for row, flux_row, surface, top in (
        (_U, _U_FLUX, 0.0, now[_SPEED]),
        (_THETA, _THETA_FLUX, _surface_theta(memory), now[_THETA_L]),
        (_Q, _Q_FLUX, now[_Q_S], now[_Q_L]),
    ):
        change = max(change, _diffuse(memory, row, flux_row, surface, top, step))
    friction, limit = math.sqrt(abs(memory[_U_FLUX, TOP])), 1.0 / now[_Z_L]
    inverse = inverse_obukhov(
        physics.von_karman, friction, memory[_THETA_FLUX, TOP], now[_THETA_L], memory[_Q_FLUX, TOP]
    )
    inverse = min(max(inverse, -limit), limit)
    memory[_SCALARS, _STABILITY] = inertia * memory[_SCALARS, _STABILITY] + (1.0 - inertia) * inverse
    return max(change, _evolve_tke(memory, step))


@formula
def _settle(physics: Record, memory: Floats) -> float:
    """Relax to the steady state. Returns the change in the last step."""
    change = math.inf
    for count, step in _STEADY_STAGES:
        for _ in range(count):
            change = _advance(physics, memory, step, _INERTIA)
            if change < _STEADY_RESIDUAL:
                return change
    return change


@formula
def _read_forcing(state: Record, result: Record, memory: Floats, speed: float) -> None:
    forcing = (
        state.z_l,
        result.p_l,
        result.rho,
        speed,
        state.t_l / exner(result.p_l),
        result.q_l,
        state.t_s,
        result.q_s,
        result.z0,
        result.z0h,
        state.precip,
        state.lai,
        state.land,
    )
    for k in range(len(forcing)):
        memory[_BEFORE, k], memory[_AFTER, k] = memory[_AFTER, k], forcing[k]


@formula
def _profile_value(memory: Floats, row: int, height: float, surface: float, roughness: float) -> float:
    """As `_at_height`, but logarithmic from the first level down to the surface."""
    if height >= memory[_Z, 0]:
        return _at_height(memory, row, height)
    share = math.log1p(height / roughness) / math.log1p(memory[_Z, 0] / roughness)
    return surface + share * (memory[row, 0] - surface)


@formula
def _report(physics: Record, state: Record, result: Record, memory: Floats) -> None:
    height = state.temperature_height
    result.p2m = _pressure(memory, height)
    theta = _profile_value(memory, _THETA + 0, height, _surface_theta(memory), result.z0h)
    result.t2m = theta * exner(result.p2m)
    result.q2m = _profile_value(memory, _Q + 0, height, result.q_s, result.z0h)
    if physics.surfex:
        saturation = specific_humidity(saturation_pressure(result.t2m, physics.ice), result.p2m)
        result.rh2m = result.q2m / saturation
    else:
        result.rh2m = relative_humidity(result.q2m, result.t2m, result.p2m, physics.ice)
    u_l, v_l = wind_components(physics, state)
    speed = max(memory[_NOW, _SPEED], 1e-300)
    result.wind10 = _profile_value(memory, _U + 0, state.wind_height, 0.0, result.z0)
    result.u10, result.v10 = result.wind10 * u_l / speed, result.wind10 * v_l / speed
    stress = result.rho * memory[_U_FLUX, TOP]
    result.tau_x, result.tau_y = stress * u_l / speed, stress * v_l / speed
    result.ustar = math.sqrt(abs(memory[_U_FLUX, TOP]))
    result.h = result.rho * CP_DRY * memory[_SCALARS, _SURFACE_EXNER] * memory[_THETA_FLUX, 0]
    result.e = result.rho * memory[_Q_FLUX, 0]
    for k in range(CANOPY_LEVELS):
        memory[_T, k] = memory[_THETA, k] * exner(_pressure(memory, memory[_Z, k]))


@formula
def canopy_column(physics: Record, state: Record, result: Record, memory: Floats, continues: bool) -> None:
    """Replace the screen-level results and fluxes of a diagnosed column by Canopy's.

    Without ``state.interval`` the column is relaxed to its steady state. With it, the column goes on from
    the previous record if that was computed (``continues``), and starts anew otherwise.
    """
    u_l, v_l = wind_components(physics, state)
    _read_forcing(state, result, memory, math.sqrt(u_l * u_l + v_l * v_l))
    steady, stepping = not physics.has_interval, continues and state.interval > 0.0
    steps = math.ceil(state.interval / physics.canopy_step) if stepping else 1
    for n in range(1, steps + 1):
        earlier = 1.0 - n / steps
        for k in range(_LAND + 1):
            memory[_NOW, k] = memory[_AFTER, k] + earlier * (memory[_BEFORE, k] - memory[_AFTER, k])
        _lay_out(physics, memory)
        if stepping:
            _advance(physics, memory, state.interval / steps, _INERTIA)
    result.residual = 0.0
    if not stepping:
        _start(physics, result, memory)
        _advance(physics, memory, 1e-9, 0.0)  # for the fluxes of the starting profiles
    if steady:
        result.residual = _settle(physics, memory)
    _report(physics, state, result, memory)
