"""The chain of one column: roughness, surface humidity, stability, coefficients, fluxes, screen level."""

from clim923.surface_layer.formulas.block_layout import GELEYN, LOUIS, TOUCANS
from clim923.surface_layer.formulas.elementary import (
    Number,
    Record,
    exp,
    expm1,
    formula,
    larger,
    log,
    smaller,
    sqrt,
    where,
)
from clim923.surface_layer.formulas.exchange import (
    THERMAL_RATIO,
    coefficients,
    gust_factor,
    limited_wind,
    modified_ri,
    richardson,
)
from clim923.surface_layer.formulas.surface import (
    final_thermal_roughness,
    open_sea_roughness,
    surface_humidity,
    under_snow,
)
from clim923.surface_layer.formulas.thermodynamics import (
    CP_DRY,
    WATER,
    gas_constant,
    heat_capacity,
    relative_humidity,
    saturation_pressure,
    specific_humidity,
)
from clim923.surface_layer.formulas.weights import geleyn_term, heat_weight, limited, log_blend
from pgd.constants import GRAVITY, SEA_ICE_TEMPERATURE


@formula
def wind_components(physics: Record, state: Record) -> tuple[Number, Number]:
    """The x and y wind (m/s). If only a speed is given, the wind blows along x."""
    return (state.u_l, state.v_l) if physics.has_u_l else (state.wind_l, 0.0 * state.wind_l.real)


@formula
def _lowest_pressure(physics: Record, state: Record, humidity: Number) -> Number:
    if physics.has_p_l:
        return state.p_l
    return state.p_s * exp(-GRAVITY * state.z_l / (gas_constant(humidity) * state.t_l))


@formula
def _lowest_level(physics: Record, state: Record, result: Record) -> None:
    result.q_l = state.q_l
    if not physics.has_q_l:
        vapour = state.rh_l * saturation_pressure(state.t_l, WATER)
        first_guess = specific_humidity(vapour, state.p_s)
        result.q_l = specific_humidity(vapour, _lowest_pressure(physics, state, first_guess))
    result.p_l = _lowest_pressure(physics, state, result.q_l)


@formula
def _surface(physics: Record, state: Record, result: Record) -> None:
    land = state.land.real >= 0.5
    factor, snow = where(land, physics.z0_factor, 1.0), where(land, state.snow, 0.0)
    z0 = factor * (state.z0_bare if physics.has_z0_bare else state.z0)
    z0h = state.z0h_bare if physics.has_z0h_bare else state.z0h if physics.has_z0h else z0
    result.snow_fraction, vegetation, z0, z0h = under_snow(physics, state, snow, z0, z0h)
    if physics.has_z0:
        z0 = factor * state.z0
    if physics.has_z0h:
        z0h = state.z0h
    else:
        z0h = final_thermal_roughness(physics, land, z0, z0h) if physics.has_z0h_bare else z0
    result.z0, result.z0h = z0, z0h
    result.qsat_s = specific_humidity(saturation_pressure(state.t_s, physics.ice), state.p_s)
    result.q_s = state.q_s if physics.has_q_s else surface_humidity(physics, state, result, vegetation)


@formula
def _exchange(physics: Record, state: Record, result: Record, speed: Number) -> None:
    """Compute the exchange coefficients, and the profile factors b that follow from them."""
    z_l, karman = state.z_l, physics.von_karman
    wind = limited_wind(physics, z_l, speed)
    air, surface = (state.t_l, result.q_l, result.p_l), (state.t_s, result.q_s, state.p_s)
    ri, profile_ri, result.rho = richardson(physics, z_l, wind, air, surface)
    if physics.iterate_sea and not physics.has_z0:
        open_sea = (state.land.real < 0.5) & (state.t_s.real > SEA_ICE_TEMPERATURE)
        result.z0, z0h = open_sea_roughness(physics, open_sea, z_l, speed, ri, result.z0, result.z0h)
        result.z0h = state.z0h if physics.has_z0h else z0h
    plain_z0 = where(state.land.real >= 0.5, result.z0h * (1.0 / THERMAL_RATIO), result.z0)
    cdn, chn, cd, ch, heat_cdn, heat_cd, result.rif = coefficients(
        physics, z_l, result.z0, result.z0h, plain_z0, ri
    )
    gust = gust_factor(physics, state.precip, cd, wind)
    result.wind, result.gust_factor, result.stable = wind, gust, where(profile_ri.real >= 0.0, 1.0, 0.0)
    reports_own = physics.surfex and physics.coefficients != TOUCANS
    result.ri = profile_ri if reports_own else modified_ri(physics, ri)
    result.cdn, result.chn, result.cd, result.ch = gust * cdn, gust * chn, gust * cd, gust * ch

    if not physics.fix_gust_roughness:
        cdn, chn, cd, ch, heat_cd = result.cdn, result.chn, result.cd, result.ch, gust * heat_cd
        if physics.coefficients != LOUIS or physics.fix_gust_neutral:
            heat_cdn = gust * heat_cdn
    result.b_dn, result.b_d = karman / sqrt(cdn), karman / sqrt(cd)
    scale = karman * (physics.heat_factor if physics.fix_surfex_c3 or not physics.surfex else 1.0)
    result.b_hn = log(z_l / result.z0h) if physics.surfex else scale * sqrt(heat_cdn) / chn
    result.b_h = scale * sqrt(heat_cd) / ch


@formula
def _static_energies(state: Record, result: Record) -> tuple[Number, Number]:
    """Dry static energy at the surface, and its rise to the lowest level."""
    surface = heat_capacity(result.q_s) * state.t_s
    return surface, heat_capacity(result.q_l) * state.t_l + GRAVITY * state.z_l - surface


@formula
def _fluxes(physics: Record, state: Record, result: Record, u_l: Number, v_l: Number, speed: Number) -> None:
    base, rise = _static_energies(state, result)
    heat, momentum = result.rho * result.ch * result.wind, result.rho * result.cd * result.wind
    result.energy_flux = -heat * rise
    result.h = heat * (CP_DRY * (state.t_s - state.t_l) - GRAVITY * state.z_l)
    result.e = heat * (result.q_s - result.q_l)
    result.tau_x, result.tau_y = 0.0 - momentum * u_l, 0.0 - momentum * v_l
    result.ustar = sqrt(result.cd) * speed
    if physics.surfex:
        base, rise = state.t_s, state.t_l - state.t_s
    # Humidity weighs differently in Ri and in the energy, so their signs can differ.
    rise = where(result.stable.real > 0.0, larger(rise, 1e-8), smaller(rise, -1e-8))
    stress = result.cd * speed * result.ustar
    result.obukhov = base * stress / (GRAVITY * physics.von_karman * result.ch * rise)


@formula
def _screen_temperature(physics: Record, state: Record, result: Record) -> None:
    height = state.temperature_height
    ratio = smaller(height / state.z_l, 1.0) if physics.surfex else height / state.z_l
    obukhov = result.obukhov / sqrt(result.gust_factor) if physics.fix_gust_roughness else result.obukhov
    if physics.fault_screen_height:
        # A = a z/(L + a z0h) in place of a z_L/(L + a z0H), expressed as another L.
        obukhov = (obukhov + physics.a * result.z0h) / larger(ratio, 1e-9)
        obukhov = obukhov - physics.a * state.z_l / expm1(result.b_hn)
    stable = result.stable.real > 0.0
    weight = heat_weight(
        physics.scheme, physics.a, stable, ratio, result.b_hn, result.b_h, state.z_l, obukhov
    )
    result.weight = weight.real if physics.frozen else weight
    humidity = result.q_s + result.weight * (result.q_l - result.q_s)
    result.p2m = state.p_s + ratio * (result.p_l - state.p_s)
    if physics.surfex:
        result.t2m = state.t_s + result.weight * (state.t_l - state.t_s)
        ice = WATER if physics.geleyn_over_water and physics.scheme == GELEYN else physics.ice
        saturation = specific_humidity(saturation_pressure(result.t2m, ice), result.p2m)
        result.q2m = smaller(humidity, saturation)
        result.rh2m = result.q2m / saturation
    else:
        base, rise = _static_energies(state, result)
        result.t2m = (base + result.weight * rise - GRAVITY * height) / heat_capacity(humidity)
        result.q2m = humidity
        result.rh2m = relative_humidity(humidity, result.t2m, result.p2m, physics.ice)


@formula
def _screen_wind(
    physics: Record, state: Record, result: Record, u_l: Number, v_l: Number, speed: Number
) -> None:
    asked = ratio = state.wind_height / state.z_l
    if physics.surfex:
        ratio = smaller(asked, 1.0 / asked if physics.fix_surfex_wind else 1.0)
    inverse = 1.0 / result.b_d
    neutral = log_blend(ratio, result.b_dn) * inverse
    weight = limited(
        neutral + geleyn_term(result.stable.real > 0.0, ratio, result.b_d - result.b_dn) * inverse
    )
    if physics.surfex and physics.fix_surfex_wind:
        weight = where(asked.real > 1.0, 1.0 / larger(weight, 1e-3), weight)
    if physics.frozen:
        weight, neutral = weight.real, neutral.real
    result.wind_weight, result.wind10 = weight, weight * speed
    result.u10, result.v10 = weight * u_l, weight * v_l
    result.u10n, result.v10n = neutral * u_l, neutral * v_l


@formula
def diagnose_column(physics: Record, state: Record, result: Record) -> None:
    """Fill ``result``, with one of the four interpolation schemes."""
    u_l, v_l = wind_components(physics, state)
    speed = sqrt(larger(u_l * u_l + v_l * v_l, 0.0))  # the complex step squares to just below 0
    _lowest_level(physics, state, result)
    _surface(physics, state, result)
    _exchange(physics, state, result, speed)
    _fluxes(physics, state, result, u_l, v_l, speed)
    _screen_temperature(physics, state, result)
    _screen_wind(physics, state, result, u_l, v_l, speed)
