"""Moist air, with the model's constants."""

from clim923.surface_layer.formulas.elementary import Number, exp, formula, larger, log, where
from pgd.constants import GRAVITY, TRIPLE_POINT

_UNIVERSAL = 6.0221367e23 * 1.380658e-23  # J mol-1 K-1
R_DRY = _UNIVERSAL / 0.0289644  # J kg-1 K-1, like the next three
R_VAPOUR = _UNIVERSAL / 0.0180153
CP_DRY = 3.5 * R_DRY
CP_VAPOUR = 4.0 * R_VAPOUR
VIRTUAL = R_VAPOUR / R_DRY - 1.0
_TRIPLE_POINT_PRESSURE = 611.14  # Pa
_GAMMA_WATER = (4218.0 - CP_VAPOUR) / R_VAPOUR
_GAMMA_ICE = (2106.0 - CP_VAPOUR) / R_VAPOUR
_BETA_WATER = 2.5008e6 / R_VAPOUR + _GAMMA_WATER * TRIPLE_POINT
_BETA_ICE = 2.8345e6 / R_VAPOUR + _GAMMA_ICE * TRIPLE_POINT
WATER = 0.0  # for the argument ``ice``


@formula
def gas_constant(humidity: Number) -> Number:
    return R_DRY + (R_VAPOUR - R_DRY) * humidity


@formula
def heat_capacity(humidity: Number) -> Number:
    return CP_DRY + (CP_VAPOUR - CP_DRY) * humidity


@formula
def exner(pressure: Number) -> Number:
    return exp(R_DRY / CP_DRY * log(1e-5 * pressure))


@formula
def saturation_pressure(temperature: Number, ice: float) -> Number:
    """The saturation vapour pressure (Pa). With ``ice`` it is over ice up to the triple point."""
    frozen = temperature.real <= (TRIPLE_POINT if ice else 0.0)
    beta = where(frozen, _BETA_ICE / TRIPLE_POINT, _BETA_WATER / TRIPLE_POINT)
    gamma = where(frozen, _GAMMA_ICE, _GAMMA_WATER)
    ratio = TRIPLE_POINT / temperature
    return _TRIPLE_POINT_PRESSURE * exp(beta * (1.0 - ratio) + gamma * log(ratio))


@formula
def specific_humidity(vapour_pressure: Number, pressure: Number) -> Number:
    return vapour_pressure / (pressure + VIRTUAL * larger(pressure - vapour_pressure, 0.0))


@formula
def relative_humidity(humidity: Number, temperature: Number, pressure: Number, ice: float) -> Number:
    """Relative humidity as the ratio of vapour pressures. It is not limited to 1."""
    saturation = saturation_pressure(temperature, ice)
    return pressure * humidity * (1.0 + VIRTUAL) / ((1.0 + VIRTUAL * humidity) * saturation)


@formula
def inverse_obukhov(
    von_karman: float, friction: Number, heat_flux: Number, theta: Number, vapour_flux: Number
) -> Number:
    """The inverse Obukhov length (1/m), from kinematic fluxes. It is 0 where |L| exceeds 10 km."""
    friction = larger(friction, 1e-6)
    buoyancy = GRAVITY * (heat_flux / theta + VIRTUAL * vapour_flux)
    inverse = -von_karman * buoyancy / (friction * friction * friction)
    return where(abs(inverse.real) < 1e-4, 0.0, inverse)
