"""Stability, exchange coefficients and moist gustiness."""

import math

from clim923.surface_layer.formulas.block_layout import LOUIS, SURFEX, TOUCANS
from clim923.surface_layer.formulas.elementary import (
    Number,
    Record,
    anywhere,
    exp,
    formula,
    larger,
    log,
    log1p,
    smaller,
    sqrt,
    where,
)
from clim923.surface_layer.formulas.thermodynamics import CP_DRY, R_DRY, exner, gas_constant
from pgd.constants import GRAVITY

THERMAL_RATIO = 0.1  # STHER: z0h over the roughness that it comes from
_FITTED_RATIO = math.log(200.0)  # the largest ln(z0/z0h) in the fit of Mascart et al. (1995)

Cubic = tuple[float, float, float, float]
# Factor and exponent of the free-convection term, as cubics in ln(z0/z0h).
_ALADIN_MOMENTUM = ((7.5, 2.39037, -0.28583, 0.01074), (0.5, -0.07028, 0.01023, -0.00067))
_ALADIN_HEAT = ((5.0, 4.51268, 0.34012, -0.05330), (0.5, -0.09421, 0.01463, -0.00099))
_SURFEX_MOMENTUM = ((6.8741, 2.6933, -0.3601, 0.0154), (0.5233, -0.0815, 0.0135, -0.0010))
_SURFEX_HEAT = ((3.2165, 4.3431, 0.5360, -0.0781), (0.5802, -0.1571, 0.0327, -0.0026))


@formula
def limited_wind(physics: Record, z_l: Number, speed: Number) -> Number:
    """The wind speed U (m/s) with its lower limit, which keeps some exchange going in calm air."""
    if physics.surfex and not physics.shear_threshold:
        return larger(speed, 0.1 * smaller(z_l, 10.0))
    floor = physics.min_shear * z_l
    wind = sqrt(speed * speed + floor * floor)
    return larger(wind, physics.min_wind) if physics.surfex else wind


@formula
def richardson(
    physics: Record, z_l: Number, wind: Number, air: tuple[Number, ...], surface: tuple[Number, ...]
) -> tuple[Number, Number, Number]:
    """Ri for the coefficients, Ri for the choice of profile, and the density.

    ``air`` and ``surface`` are each (T, q, p).
    """
    air_rt, surface_rt = gas_constant(air[1]) * air[0], gas_constant(surface[1]) * surface[0]
    scale = 2.0 * GRAVITY * z_l / (wind * wind)
    lifted = air_rt + R_DRY / CP_DRY * GRAVITY * z_l
    inverse_sum = 1.0 / (lifted + surface_rt)
    ri = profile_ri = scale * (lifted - surface_rt) * inverse_sum
    if physics.coefficients == SURFEX or (physics.surfex and physics.coefficients == LOUIS):
        above, below = air_rt / exner(air[2]), surface_rt / exner(surface[2])
        profile_ri = smaller(scale * (above - below) / (above + below), physics.max_ri)
        if physics.coefficients == SURFEX:
            ri = profile_ri
    return ri, profile_ri, 2.0 * surface[2] * inverse_sum


@formula
def modified_ri(physics: Record, ri: Number) -> Number:
    """The reduced Richardson number Ri_m, which keeps stable air turbulent. In TOUCANS it is a fault."""
    applies = physics.coefficients == LOUIS or (physics.coefficients == TOUCANS and physics.fault_modified_ri)
    return ri / (1.0 + physics.ri_damping * larger(ri, 0.0)) if applies else ri


@formula
def _toucans_functions(physics: Record, ri: Number) -> tuple[Number, Number, Number]:
    """TOUCANS's F_m, F_h and Ri_f. They are computed from P − Ri_f, which keeps its digits at large Ri."""
    critical, limit = physics.critical_rif, physics.toucans_r
    linear = limit * (physics.c3 * ri + critical) - 2.0 * critical * critical
    constant = 2.0 * critical * critical * (limit - critical)
    root = sqrt(linear * linear + 2.0 * critical * constant)
    margin = where(linear.real > 0.0, constant / (linear + root), (root - linear) * (0.5 / critical))
    margin = larger(margin, 1e-8)
    remainder = (limit - critical + margin) * (1.0 / limit)
    factor = sqrt(smaller(remainder, 1.0) if physics.limit_unstable else remainder)
    factor = factor / (1.0 - critical + margin)
    return remainder * factor, margin * factor * (1.0 / critical), critical - margin


@formula
def _convective(
    slope: float, cubics: tuple[Cubic, Cubic], mu: Number, neutral: Number, log_ratio: Number, ri: Number
) -> Number:
    """Louis's function for Ri < 0."""
    c, p = cubics
    factor = c[0] + mu * (c[1] + mu * (c[2] + mu * c[3]))
    exponent = p[0] + mu * (p[1] + mu * (p[2] + mu * p[3]))
    power = exp(smaller(exponent * log_ratio, 300.0))
    return 1.0 - slope * ri / (1.0 + slope * factor * neutral * power * sqrt(-ri))


@formula
def coefficients(
    physics: Record, z_l: Number, z0: Number, z0h: Number, plain_z0: Number, ri: Number
) -> tuple[Number, ...]:
    """C_DN, C_HN, C_D, C_H; C_DN and C_D for the heat profile; Ri_f.

    ``plain_z0`` is the roughness without orography, over which LZ0HSREL lets Louis exchange heat.
    """
    own = physics.coefficients == SURFEX
    if own:
        z0 = smaller(z0, 0.5 * z_l)
        z0h = smaller(z0h, z0)
        log_m, log_h = log(z_l / z0), log(z_l / z0h)
    else:
        log_m, log_h = log1p(z_l / z0), log1p(z_l / z0h)
    log_plain = log_m
    if physics.z0h_without_orography and physics.coefficients == LOUIS and not physics.surfex:
        log_plain = log1p(z_l / plain_z0)
    else:
        plain_z0 = z0
    karman2 = physics.von_karman * physics.von_karman
    cdn, plain_cdn = karman2 / (log_m * log_m), karman2 / (log_plain * log_plain)
    chn = physics.heat_factor * karman2 / (log_plain * log_h)
    ri_m = modified_ri(physics, ri)
    if physics.coefficients == TOUCANS:
        f_m, f_h, rif = _toucans_functions(physics, ri_m)
        return cdn, chn, f_m * cdn, f_h * chn, cdn, f_m * cdn, rif

    b, d, k = (5.0, 5.0, 1.0) if own else (physics.louis_b, physics.louis_d, physics.louis_k)
    ri_h = ri_m
    if physics.heat_ri_decoupling and not own:
        ri_h = ri * exp(log1p(3.0 * physics.ri_damping * larger(ri, 0.0)) * (-1.0 / 3.0))
    f_m = plain_f_m = 1.0 / (1.0 + 2.0 * b * ri_m / sqrt(1.0 + d / k * larger(ri_m, 0.0)))
    f_h = 1.0 / (1.0 + 3.0 * b * ri_h * sqrt(1.0 + d * k * larger(ri_h, 0.0)))
    unstable = ri.real < 0.0
    if anywhere(unstable):
        mu, fitted_chn = log(plain_z0 / z0h), chn
        if physics.fix_roughness_ratio:
            # z0h is limited throughout F_h: a fixed exponent on an unlimited z_L/z0h would be worse.
            mu = smaller(larger(mu, 0.0), _FITTED_RATIO)
            log_h = log(z_l / plain_z0 * exp(mu) + (0.0 if own else 1.0))
            fitted_chn = karman2 / (log_plain * log_h)
        mu_m = smaller(mu, _FITTED_RATIO) if own else mu
        momentum = _SURFEX_MOMENTUM if own else _ALADIN_MOMENTUM
        f_m = plain_f_m = where(unstable, _convective(2.0 * b, momentum, mu_m, cdn, log_m, ri), f_m)
        if physics.z0h_without_orography:
            plain_f_m = where(unstable, _convective(2.0 * b, momentum, mu_m, plain_cdn, log_plain, ri), f_m)
        heat = _SURFEX_HEAT if own else _ALADIN_HEAT
        f_h = where(unstable, _convective(3.0 * b, heat, mu, fitted_chn, log_h, ri), f_h)
    cd, plain_cd = larger(f_m * cdn, 1e-12), larger(plain_f_m * plain_cdn, 1e-12)
    return cdn, chn, cd, f_h * chn, plain_cdn, plain_cd, math.nan * ri


@formula
def gust_factor(physics: Record, precipitation: Number, drag: Number, wind: Number) -> Number:
    """The gustiness factor γ, by which showers raise every coefficient."""
    raining = precipitation.real > 0.0
    if not (physics.gustiness and anywhere(raining)):
        return 1.0
    share = precipitation / (precipitation + physics.gust_rain_scale)
    gust = physics.gust_speed * exp(physics.gust_exponent * log(share))
    return where(raining, sqrt(1.0 + gust * gust / (drag * wind * wind)), 1.0)
