"""The state of the surface: roughness under snow and at sea, and humidity."""

import math

from clim923.surface_layer.formulas.block_layout import TOUCANS
from clim923.surface_layer.formulas.elementary import (
    Number,
    Record,
    anywhere,
    cos,
    exp,
    formula,
    larger,
    log,
    smaller,
    sqrt,
    where,
)
from clim923.surface_layer.formulas.exchange import THERMAL_RATIO, coefficients
from pgd.constants import GRAVITY

_CHARNOCK_ITERATIONS = 100


@formula
def _snow_cover(physics: Record, snow: Number, roughness: Number) -> Number:
    return snow / (snow + physics.snow_critical_mass * (1.0 + roughness * (1.0 / physics.snow_z0_scale)))


@formula
def _hidden_vegetation(physics: Record, state: Record) -> Number:
    """The share k_v of the snow cover that hides the plants. Dense vegetation sheds old, dark snow."""
    if physics.has_snow_veg_factor:
        return state.snow_veg_factor
    if not physics.has_snow_albedo:
        return 1.0
    ageing = larger(0.87 - larger(state.snow_albedo, 0.84), 0.0) / 0.03
    return where(state.lai.real < 3.0, 1.0, 1.0 - smaller(state.lai / 7.0, 1.0) * ageing)


@formula
def under_snow(physics: Record, state: Record, snow: Number, z0: Number, z0h: Number) -> tuple[Number, ...]:
    """Snow fraction, uncovered vegetation and both roughness lengths, from the snow-free lengths."""
    snow_z0 = physics.snow_z0
    if physics.fix_snow_roughness or (physics.z0h_without_orography and physics.coefficients == TOUCANS):
        plain = z0h / THERMAL_RATIO
        ground = _snow_cover(physics, snow, plain)
        plants = _hidden_vegetation(physics, state) * ground
        cover = ground + state.veg * (plants - ground)
        covered = snow_z0 * snow_z0 + larger(z0 * z0 - plain * plain, 0.0)
        snow_z0h = THERMAL_RATIO * snow_z0
        return (
            cover,
            (1.0 - plants) * state.veg,
            sqrt((1.0 - cover) * z0 * z0 + cover * covered),
            sqrt((1.0 - cover) * z0h * z0h + cover * snow_z0h * snow_z0h),
        )
    snow_z0h = THERMAL_RATIO * snow_z0 if physics.z0h_without_orography else snow_z0
    return (
        snow / (snow + physics.snow_critical_mass),
        state.veg,
        z0 + (snow_z0 - z0) * _snow_cover(physics, snow, z0),
        z0h + (snow_z0h - z0h) * _snow_cover(physics, snow, z0h),
    )


@formula
def final_thermal_roughness(physics: Record, land: Number, z0: Number, z0h: Number) -> Number:
    if physics.sea_z0h_decay > 0.0:
        return z0h
    return smaller(where(land, z0h, physics.sea_z0h_ratio * z0), z0)


@formula
def open_sea_roughness(
    physics: Record, open_sea: Number, z_l: Number, speed: Number, ri: Number, z0: Number, z0h: Number
) -> tuple[Number, Number]:
    """z0 and z0h (m). At open sea they are iterated from 1 mm to the balance of Charnock (1955)."""
    z0, z0h, unsettled = where(open_sea, 1e-3, z0), where(open_sea, 1e-3, z0h), open_sea
    for _ in range(_CHARNOCK_ITERATIONS):
        if not anywhere(unsettled):
            break
        neutral_drag, _, drag, _, _, _, _ = coefficients(physics, z_l, z0, z0h, z0, ri)
        friction = sqrt(drag) * speed
        new = physics.charnock / GRAVITY * friction * friction + physics.calm_sea_z0 * drag / neutral_drag
        new = smaller(larger(new, 1e-10), 0.25 * z_l)  # beyond z_L/4 the balance has no solution
        thermal = larger(new * exp(-physics.sea_z0h_decay * friction), 1e-30)
        thermal = final_thermal_roughness(physics, new.real < 0.0, new, thermal)
        moved = abs((new - z0).real) > 1e-12 * new.real
        z0, z0h, unsettled = where(unsettled, new, z0), where(unsettled, thermal, z0h), unsettled & moved
    return z0, z0h


@formula
def surface_humidity(physics: Record, state: Record, result: Record, vegetation: Number) -> Number:
    """q_s of the ISBA scheme. Ground whose water content is not given counts as wet."""
    ground = 1.0
    if physics.has_w_s:
        capacity = state.w_fc if physics.has_w_fc else 0.08905 * exp(0.35 * log(state.clay))
        filling = smaller((state.w_s + state.w_si) / (10.0 * capacity), 1.0)
        ground = 1.0 - 0.5 * (1.0 - result.snow_fraction) * (1.0 + cos(math.pi * filling))
        ground = larger(where(state.land.real >= 0.5, ground, 1.0), smaller(result.q_l / result.qsat_s, 1.0))
    wet = vegetation * state.halstead + (1.0 - vegetation) * ground
    return wet * result.qsat_s + vegetation * (1.0 - state.halstead) * result.q_l
