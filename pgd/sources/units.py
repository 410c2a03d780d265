"""What an input measures, and the conversion of the units in which sources give it."""

import logging
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from pgd.constants import GRAVITY
from pgd.errors import InputError

log = logging.getLogger(__name__)

# Porosity of a medium soil, by which a volumetric water content becomes a share of saturation.
_POROSITY = 0.45

_SHARE = "1 fraction proportion numeric fractional 0-1 0..1 - none dimensionless unitless ~"
_PER_CENT = "% percent percentage pct g/100g"
_METRE = "m meter meters metre metres gpm masl mabovesealevel metersabovesealevel metresabovesealevel"
_VOLUMETRIC = "m3/m3 m3m-3 cm3/cm3 cm3cm-3"

# For each unit of ours: factor, offset and the spellings that take them. The first spelling is shown.
_CONVERSIONS: dict[str, list[tuple[float, float, str]]] = {
    "m": [
        (1.0, 0.0, _METRE),
        (1 / GRAVITY, 0.0, "m2s-2 m2/s2 j/kg jkg-1"),
        (0.3048, 0.0, "ft feet foot"),
        (1200 / 3937, 0.0, "us-ft ussurveyfoot ussurveyfeet ftus"),
        (0.1, 0.0, "dm"),
        (0.01, 0.0, "cm"),
        (0.001, 0.0, "mm"),
        (1000.0, 0.0, "km"),
    ],
    "K": [
        (1.0, 0.0, "K kelvin degk degreek degreesk degreeskelvin"),
        (
            1.0,
            273.15,
            "degC c °c celsius centigrade degcelsius degreec degreesc degreecelsius degreescelsius",
        ),
        (5 / 9, 459.67 * 5 / 9, "degF f °f fahrenheit degreef degreesf degreefahrenheit degreesfahrenheit"),
    ],
    "%": [(1.0, 0.0, _PER_CENT), (0.1, 0.0, "g/kg gkg-1 permille ‰"), (100.0, 0.0, _SHARE + " kg/kg kgkg-1")],
    "1": [(1.0, 0.0, _SHARE + " m2/m2 m2m-2"), (0.01, 0.0, _PER_CENT), (1 / _POROSITY, 0.0, _VOLUMETRIC)],
    "kg m-2": [
        (1.0, 0.0, "kgm-2 kg/m2 mm"),
        (1000.0, 0.0, "m mofwaterequivalent"),
        (10.0, 0.0, "cm"),
        (0.1, 0.0, "t/ha tha-1"),
    ],
    "s m-1": [(1.0, 0.0, "sm-1 s/m"), (100.0, 0.0, "scm-1 s/cm")],
    "Pa": [(1.0, 0.0, "Pa"), (100.0, 0.0, "hPa mb mbar")],
}
_EXPLAINED = {
    "m2s-2": "'m2 s-2' (geopotential)",
    "ft": "'ft' (feet)",
    "degC": "'degC' (°C, Celsius)",
    "%": "'%' (per cent)",
}


def _spelling(unit: str) -> str:
    """One form for ``kg m**-2``, ``kg.m-2``, ``kg m⁻²`` and the like."""
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("−", "-")
    return re.sub(r"[\s_*^·()\[\]]|(?<!\.)\.(?!\.)", "", plain)


def _is_spelt(unit: str | None, spellings: str) -> bool:
    return _spelling(unit or "") in spellings.lower().split()


def is_per_cent(unit: str | None) -> bool:
    """Whether a unit is one of the spellings of per cent."""
    return _is_spelt(unit, _PER_CENT)


@dataclass(frozen=True)
class Quantity:
    """An input as a reader needs to know it."""

    name: str
    unit: str = ""  # empty for class codes
    bounds: tuple[float, float] = (-float("inf"), float("inf"))  # of what is possible
    monthly: bool = False
    zero_is_gap: bool = False  # soil maps hold 0 where there is no soil
    zero_is_value: bool = False  # masks are often saved with 0 as their nodata value
    marks: tuple[float, ...] = ()  # customary gaps that lie within the bounds
    clipped: bool = False  # possible values beyond 0 and 1 are brought back to them
    at_sea: bool = False  # a land mask keeps its values over water, not those over land
    is_peak: bool = False  # it is the year's largest value, which a mean of months falls short of
    void_is_zero: bool = False  # in a mean over dates, a void counts as 0 where another date has a value

    @property
    def categorical(self) -> bool:
        return not self.unit

    def given_in(self, unit: str | None) -> "Quantity":
        """The quantity as read from ``unit``. Peat holds more water than a medium soil, so it is clipped."""
        if self.unit == "1" and _is_spelt(unit, _VOLUMETRIC):
            return replace(self, bounds=(-0.05 / _POROSITY, 1 / _POROSITY), clipped=True)
        return self

    def known_conversion(self, unit: str | None) -> tuple[float, float] | None:
        """Factor and offset from ``unit``, or None if it is no unit of this quantity."""
        rows = _CONVERSIONS.get(self.unit, [])
        return next(((factor, offset) for factor, offset, names in rows if _is_spelt(unit, names)), None)

    def conversion(self, unit: str | None, origin: str, stated: bool) -> tuple[float, float]:
        """Factor and offset from ``unit``. An unknown one is an error only if the user ``stated`` it."""
        if not unit or self.categorical:
            return 1.0, 0.0
        if conversion := self.known_conversion(unit):
            return conversion
        known = ", ".join(spellings.split()[0] for _, _, spellings in _CONVERSIONS[self.unit])
        if stated:
            raise InputError(
                f"sources.{self.name}.units is '{unit}', which is not known. Use one of: {known}."
            )
        log.warning(
            "%s gives %s in the unknown unit '%s': taken as %s. Set sources.%s.units to one of: %s.",
            *(origin, self.name, unit, self.unit, self.name, known),
        )
        return 1.0, 0.0

    def impossible(
        self,
        origin: str,
        low: float,
        high: float,
        unit: str | None = None,
        marks: Iterable[float] = (),
        stated_factor: float = 1.0,
    ) -> InputError:
        """The error for values from ``low`` to ``high`` in ``unit``, with the settings that would mend them.

        ``marks`` are the stored numbers that give the impossible values, if these are few. The values
        include the ``stated_factor`` of the settings.
        """
        key, remedies = f"sources.{self.name}", []
        if listed := ", ".join(f"{mark:.9g}" for mark in marks):
            remedies.append(f"If the stored numbers {listed} mark gaps, set {key}.nodata to [{listed}].")
        if units := self._fitting_units(low, high):
            remedies.append(f"The unit is likely {' or '.join(units[:2])}: set {key}.units.")
        elif factor := self._fitting_factor(low, high, unit):
            factor *= stated_factor
            remedies.append(f"If the values are stored times {1 / factor:g}, set {key}.factor to {factor:g}.")
        elif not listed:
            remedies.append(f"Check that it is the right variable, and set {key}.units or {key}.factor.")
        if not listed and low < high:
            remedies.append(f"If some of the numbers mark gaps, set {key}.nodata or {key}.valid_range.")
        return InputError(
            f"{origin} gives {self.name} from {low:.6g} to {high:.6g}, which is impossible in the unit "
            f"'{unit or self.unit}'. {' '.join(remedies)}"
        )

    def _is_possible(self, low: float, high: float) -> bool:
        return self.bounds[0] <= low and high <= self.bounds[1]

    def _fitting_units(self, low: float, high: float) -> list[str]:
        """The units in which the values would be possible, as a message shows them."""
        is_share = self.unit != "1" or self.bounds[1] < 2.5  # a leaf area index is never in per cent
        return [
            _EXPLAINED.get(spellings.split()[0], f"'{spellings.split()[0]}'")
            for factor, offset, spellings in _CONVERSIONS[self.unit]
            if self._is_possible(low * factor + offset, high * factor + offset) and (is_share or factor == 1)
        ]

    def _fitting_factor(self, low: float, high: float, unit: str | None) -> float | None:
        """The largest power of ten below 1 that makes the values possible."""
        factor, offset = self.known_conversion(unit) or (1.0, 0.0)
        powers = (10.0**-k for k in range(1, 5))
        return next(
            (p for p in powers if self._is_possible(low * p * factor + offset, high * p * factor + offset)),
            None,
        )
