"""The units that a state or a station file may declare."""

import unicodedata

from pgd.constants import GRAVITY

_CELSIUS, _FAHRENHEIT = (1.0, 273.15), (5 / 9, 273.15 - 32 * 5 / 9)
_NO_UNIT = "1 - 0-1 (0-1) 0/1 fraction dimensionless none"
# By our unit: the factor, or factor and offset, of each group of spellings.
_SPELLINGS: dict[str, dict[str, float | tuple[float, float]]] = {
    "K": {
        "°k degk kelvin degreek degreesk": 1.0,
        "°c oc degc c celsius degreec degreesc degreecelsius degreescelsius": _CELSIUS,
        "°f degf f fahrenheit degreef degreesf": _FAHRENHEIT,
    },
    "Pa": {"pascal n/m2 nm-2": 1.0, "hpa mbar mb millibar millibars": 100.0, "kpa": 1000.0},
    "kg kg-1": {f"kg/kg g/g {_NO_UNIT}": 1.0, "g/kg gkg-1": 1e-3},
    "1": {f"m2/m2 m2m-2 {_NO_UNIT}": 1.0, "% percent": 0.01},
    "%": {"percent": 1.0, "g/kg gkg-1": 0.1, "fraction kg/kg kgkg-1": 100.0},
    "m3 m-3": {f"m3/m3 {_NO_UNIT}": 1.0, "% percent": 0.01},
    "m": {
        "metre metres meter meters masl mamsl mmsl gpm": 1.0,
        "km": 1000.0,
        "cm": 0.01,
        "mm": 1e-3,
        "ft feet": 0.3048,
        "m2s-2 m2/s2 j/kg jkg-1": 1 / GRAVITY,  # as the model keeps heights and roughness
    },
    "m s-1": {"m/s": 1.0, "km/h kmh-1 kph": 1 / 3.6, "kt kts kn knot knots": 1852 / 3600, "mph": 0.44704},
    "kg m-2": {"kg/m2 mm": 1.0, "mofwaterequivalent": 1000.0},
    "kg m-2 s-1": {"kg/m2/s kg/m2s mm/s mms-1": 1.0, "mm/h mmh-1 mm/hr": 1 / 3600, "mm/d mm/day": 1 / 86400},
    "kg m-3": {"kg/m3": 1.0},
    "W m-2": {"w/m2": 1.0},
    "h": {"hr hour hours": 1.0, "s seconds": 1 / 3600, "min minutes": 1 / 60, "d days": 24.0},
}


def conversion(declared: str, unit: str) -> tuple[float, float] | None:
    """The factor and offset from a declared unit to ours, or None if it is not known for such a quantity."""
    spelling = _plain(declared)
    if spelling in ("", _plain(unit)):
        return 1.0, 0.0
    for spellings, change in _SPELLINGS.get(unit, {}).items():
        if spelling in spellings.split():
            return change if isinstance(change, tuple) else (change, 0.0)
    return None


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).lower().replace("−", "-")
    return text.translate({ord(mark): None for mark in " _*^.·"})
