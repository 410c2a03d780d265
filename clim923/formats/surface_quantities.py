"""The catalogue of the surface layer's inputs and results."""

import math
from dataclasses import dataclass

CANOPY_LEVELS = 6


@dataclass(frozen=True)
class Quantity:
    """A named value in SI units. An input outside ``bounds`` is refused, with ``hint`` as the remedy."""

    long_name: str
    unit: str
    bounds: tuple[float, float] = (-math.inf, math.inf)
    hint: str = ""
    fa_name: str = ""


def attributes(quantity: Quantity) -> dict[str, str]:
    """The CF attributes of a quantity."""
    return {"long_name": quantity.long_name, "units": quantity.unit}


def impossibility(quantity: Quantity, value: float) -> str:
    """Why a value outside the bounds is refused, and what to do."""
    low, high = quantity.bounds
    unit = "" if quantity.unit == "1" else f" {quantity.unit}"
    hint = quantity.hint or "Check its unit."
    if abs(value) in (999, 9999, 99999) or abs(value) >= 1e19:
        hint = "If it marks a gap, leave the value empty or write NaN."
    limits = f"{low:g} to {high:g}" if not 0 < low < 1e-9 else f"above 0, up to {high:g}"
    return f"{value:g} is impossible for the {quantity.long_name} ({limits}{unit}). {hint}"


def _temperature(long_name: str, fa_name: str = "") -> Quantity:
    return Quantity(long_name, "K", (150.0, 400.0), "If it is in °C, add 273.15.", fa_name)


def _pressure(long_name: str) -> Quantity:
    return Quantity(long_name, "Pa", (20000.0, 120000.0), "If it is in hPa, multiply it by 100.")


def _humidity(long_name: str, fa_name: str = "") -> Quantity:
    # A spectral field may dip just below zero.
    return Quantity(long_name, "kg kg-1", (-1e-3, 0.5), "If it is in g/kg, divide it by 1000.", fa_name)


def _fraction(long_name: str, largest: float = 1.0) -> Quantity:
    return Quantity(long_name, "1", (0.0, largest), "If it is in per cent, divide it by 100.")


def _roughness(long_name: str) -> Quantity:
    return Quantity(long_name, "m", (1e-30, 1000.0), "Give a positive length.")


def _wind(long_name: str, fa_name: str = "", lowest: float = -150.0) -> Quantity:
    return Quantity(long_name, "m s-1", (lowest, 150.0), "", fa_name)


def _flux(long_name: str, unit: str, largest: float) -> Quantity:
    return Quantity(long_name, unit, (-largest, largest))


_SURFACE = {
    "z0": _roughness("roughness length for momentum"),
    "z0h": _roughness("roughness length for heat"),
    "q_s": _humidity("specific humidity at the surface"),
}
FLUXES = {
    "rho": Quantity("air density", "kg m-3", (0.1, 3.0)),
    "h": _flux("upward sensible heat flux", "W m-2", 1e6),
    "e": _flux("upward vapour flux", "kg m-2 s-1", 1.0),
    "tau_x": _flux("upward flux of x momentum", "Pa", 1e4),
    "tau_y": _flux("upward flux of y momentum", "Pa", 1e4),
}
_LOWEST_LEVEL = {
    "p_l": _pressure("pressure at the lowest level"),
    "q_l": _humidity("specific humidity at the lowest level"),
}

INPUTS = {
    "z_l": Quantity("height of the lowest level", "m", (0.01, 1000.0), "It is a height above the ground."),
    "p_s": _pressure("surface pressure"),
    "t_l": _temperature("temperature at the lowest level"),
    "t_s": _temperature("surface temperature"),
    **_LOWEST_LEVEL,
    "rh_l": _fraction("relative humidity over water at the lowest level", 1.2),
    "u_l": _wind("x wind at the lowest level"),
    "v_l": _wind("y wind at the lowest level"),
    "wind_l": _wind("wind speed at the lowest level", lowest=0.0),
    "land": _fraction("land-sea mask"),
    **_SURFACE,
    "z0_bare": _roughness("snow-free roughness length for momentum"),
    "z0h_bare": _roughness("snow-free roughness length for heat"),
    "snow": Quantity("snow mass", "kg m-2", (0.0, 1e6)),
    "snow_veg_factor": _fraction("share of the snow cover that hides the vegetation"),
    "lai": Quantity("leaf area index", "1", (0.0, 30.0)),
    "snow_albedo": _fraction("snow albedo"),
    "veg": _fraction("vegetation cover"),
    "halstead": _fraction("Halstead coefficient"),
    "w_s": Quantity("liquid surface reservoir", "kg m-2", (0.0, 1000.0)),
    "w_si": Quantity("frozen surface reservoir", "kg m-2", (0.0, 1000.0)),
    "w_fc": Quantity("field capacity", "m3 m-3", (1e-3, 1.0), "If it is in per cent, divide it by 100."),
    "clay": Quantity("clay content", "%", (1e-3, 100.0)),
    "precip": Quantity("precipitation flux", "kg m-2 s-1", (-1e-3, 0.2), "If in mm/h, divide it by 3600."),
    **FLUXES,
}
# Set by the functions themselves, not read from a state.
DRIVERS = {
    "temperature_height": Quantity("height of temperature and humidity", "m", (0.0, 1000.0)),
    "wind_height": Quantity("height of the wind", "m", (0.0, 1000.0)),
    "interval": Quantity("time since the previous record; 0 restarts Canopy", "s", (0.0, 1e6)),
}

RESULTS = {
    "snow_fraction": _fraction("snow cover fraction"),
    **_SURFACE,
    "qsat_s": _humidity("saturation specific humidity at the surface"),
    **_LOWEST_LEVEL,
    "wind": _wind("wind speed with its lower limit"),
    "ri": Quantity("bulk Richardson number, after any modification", "1"),
    "rif": Quantity("flux Richardson number of TOUCANS", "1"),
    "stable": Quantity("1 where the air is stable", "1"),
    "gust_factor": Quantity("moist gustiness factor", "1"),
    "cdn": Quantity("neutral drag coefficient", "1", fa_name="SURFCDN"),
    "chn": Quantity("neutral heat coefficient", "1", fa_name="SURFCHN"),
    "cd": Quantity("drag coefficient", "1", fa_name="SURFCD"),
    "ch": Quantity("heat coefficient", "1", fa_name="SURFCH"),
    **FLUXES,
    "energy_flux": Quantity("upward flux of dry static energy", "W m-2"),
    "ustar": _wind("friction velocity"),
    "obukhov": Quantity("Obukhov length", "m"),
    "b_dn": Quantity("neutral profile factor for momentum", "1"),
    "b_d": Quantity("profile factor for momentum", "1"),
    "b_hn": Quantity("neutral profile factor for heat", "1"),
    "b_h": Quantity("profile factor for heat", "1"),
    "weight": Quantity("weight of the lowest level at 2 m", "1"),
    "wind_weight": Quantity("weight of the lowest level's wind at 10 m", "1"),
    "t2m": _temperature("2 m temperature", "CLSTEMPERATURE"),
    "q2m": _humidity("2 m specific humidity", "CLSHUMI.SPECIFIQ"),
    "rh2m": Quantity("2 m relative humidity, over ice below freezing", "1", fa_name="CLSHUMI.RELATIVE"),
    "p2m": _pressure("2 m pressure"),
    "u10": _wind("10 m x wind", "CLSVENT.ZONAL"),
    "v10": _wind("10 m y wind", "CLSVENT.MERIDIEN"),
    "wind10": _wind("10 m wind speed"),
    "u10n": _wind("neutral-equivalent 10 m x wind", "CLSVENTNEUTRE.U"),
    "v10n": _wind("neutral-equivalent 10 m y wind", "CLSVENTNEUTRE.V"),
}
# Each has one value a level, named like ``tke_0``. Fluxes are those through the layer's bottom.
LEVEL_RESULTS = {
    "height": Quantity("height of the level", "m"),
    "speed": _wind("wind speed"),
    "theta": Quantity("potential temperature", "K"),
    "temperature": Quantity("temperature", "K"),
    "humidity": _humidity("specific humidity"),
    "tke": Quantity("turbulent kinetic energy", "m2 s-2"),
    "momentum_flux": Quantity("upward kinematic momentum flux below the level", "m2 s-2"),
    "heat_flux": Quantity("upward kinematic heat flux below the level", "K m s-1"),
    "vapour_flux": Quantity("upward kinematic vapour flux below the level", "m s-1"),
}
