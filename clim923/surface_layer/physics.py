"""The settings of the surface layer, and the named sets of them."""

import dataclasses
import math
import numbers
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from clim923.surface_layer.namelists import physics_from_namelists
from pgd.errors import InputError, suggestion

SCHEMES = ("geleyn", "kullmann", "mixed", "revised", "paulson", "canopy")
TUNABLE_SCHEMES = ("kullmann", "mixed", "revised")
COEFFICIENTS = ("louis", "toucans", "surfex")
# Each name of --fix and --fault, with the fault that it stands for. The manual lists them from here.
FIXES = {
    "gust-neutral": "Louis's scheme leaves gustiness out of the C_DN behind b_HN, so neutral air in rain "
    "is not interpolated as neutral.",
    "gust-roughness": "Gustiness scales the neutral coefficients, so rain changes the roughness that the "
    "interpolation sees. This may be intended.",
    "roughness-ratio": "Louis's cubics are used beyond z0/z0h = 200, as over a windy sea, where convective "
    "C_H can be many times too large. The fix holds F_m and F_h at their values for 200.",
    "snow-roughness": "Without LZ0HSREL, snow has three different fractions and erases orographic roughness.",
    "surfex-c3": "SURFEX leaves C3 out of b_H, so the neutral weight is 0.87 where 0.77 is right.",
    "surfex-wind": "SURFEX means to extrapolate the wind above a level below 10 m, but returns that level's.",
    "paulson": "ψ_h lacks a factor 2, the Exner function is inverted, stress is not divided by density, "
    "the wind is turned, and humidity can be negative.",
}
FAULTS = {
    "modified-ri": "The SURFEX of cycle 43t2 gives TOUCANS Louis's Ri_m, which overcools the lowest level "
    "at night.",
    "no-c3": "The SURFEX of cycle 43t2 leaves C3 out of C_HN, which makes C_H 15 % too small.",
    "screen-height": "SURFEX's CLS_TQ has z for z_L in the revised scheme's A, which makes T2m too cold.",
}


def _setting(default: Any, key: str = "", surfex_key: str = "", positive: bool = False) -> Any:
    """A field with its ``GROUP.KEY`` in fort.4 and its key in SURFEX's NAM_SURF_ATM."""
    return field(default=default, metadata={"key": key, "surfex_key": surfex_key, "positive": positive})


@dataclass(frozen=True, kw_only=True)
class Physics:
    """Settings of the surface layer. The defaults are the forecast model's.

    Start from `Physics.named` or `Physics.from_namelist`, and vary with `Physics.replace`, which also
    takes the namelist keys written beside each field.

    Examples
    --------
    >>> Physics.named("alaro1").replace(a=3, LRRGUST=False).revised_a
    3.0
    """

    coefficients: str = _setting("louis")  # "toucans" is LCOEFKSURF; "surfex" is SURFEX's own Louis type
    surfex: bool = _setting(False)  # SURFEX's wind threshold and interpolation, in place of ALADIN's
    scheme: str = _setting("geleyn")
    revised_a: float = _setting(1.0, "NAMPHY1.ACLS_HS")
    kullmann_a: float = _setting(5.0, positive=True)
    mixed_a: float = _setting(35.0, positive=True)
    temperature_height: float = _setting(2.0, "NAMPHY2.HTCLS", positive=True)  # m
    wind_height: float = _setting(10.0, "NAMPHY2.HVCLS", positive=True)  # m
    fixes: tuple[str, ...] = _setting(())
    faults: tuple[str, ...] = _setting(())

    von_karman: float = _setting(0.4, "NAMPHY0.VKARMN", positive=True)
    ice: bool = _setting(True, "NAMPHY.LNEIGE")
    min_shear: float = _setting(6.7e-5, "NAMPHY0.GCISMIN", "XCISMIN")  # 1/s
    louis_b: float = _setting(5.0, "NAMPHY0.EDB", "XEDB")
    louis_d: float = _setting(5.0, "NAMPHY0.EDD", "XEDD")
    louis_k: float = _setting(1.0, "NAMPHY0.EDK", "XEDK", positive=True)
    inverse_critical_ri: float = _setting(1.0, "NAMPHY0.USURIC", "XUSURIC")
    critical_ri_factor: float = _setting(4.0, "NAMPHY0.USURICL", "XUSURICL")
    heat_ri_decoupling: float = _setting(0.035, "NAMPHY0.USURID", "XUSURID")
    c3: float = _setting(1.184, "NAMPHY0.C3TKEFREE", positive=True)
    tke_nu: float = _setting(0.52, "NAMPHY0.NUPTKE", positive=True)
    tke_o_lambda: float = _setting(2 / 3, "NAMPHY0.ETKE_OLAM")
    limit_unstable: bool = _setting(True, "NAMPHY.LCOEFK_F1")

    gustiness: bool = _setting(False, "NAMPHY.LRRGUST", "LRRGUST_ARP")
    gust_rain_scale: float = _setting(1.15e-4, "NAMPHY0.RRSCALE", "XRRSCALE")  # kg m-2 s-1
    gust_exponent: float = _setting(0.8, "NAMPHY0.RRGAMMA", "XRRGAMMA")
    gust_speed: float = _setting(0.125, "NAMPHY0.UTILGUST", "XUTILGUST")  # m/s

    z0_factor: float = _setting(1.0, positive=True)  # on land, for momentum only
    z0h_without_orography: bool = _setting(False, "NAMPHY.LZ0HSREL")
    snow_z0: float = _setting(1e-3, "NAMPHY1.ALRCN1", positive=True)  # m
    snow_z0_scale: float = _setting(2.5e-3, "NAMPHY1.ALRCN2", positive=True)  # m
    snow_critical_mass: float = _setting(10.0, "NAMPHY1.WCRIN", "XWCRN", positive=True)  # kg m-2
    iterate_sea: bool = _setting(False)  # open sea takes Charnock's roughness in place of z0_bare
    charnock: float = _setting(0.021, "NAMPHY0.VCHRNK")
    calm_sea_z0: float = _setting(1.5e-4, "NAMPHY0.VZ0CM")  # m
    sea_z0h_decay: float = _setting(0.0, "NAMPHY0.VZIUSTAR0")  # s/m
    sea_z0h_ratio: float = _setting(1.0, "NAMPHY1.RZHZ0M", positive=True)

    shear_threshold: bool = _setting(False, surfex_key="LALDTHRES")
    min_wind: float = _setting(0.0, surfex_key="XVMODMIN")  # m/s
    max_ri: float = _setting(0.2, surfex_key="XRIMAX")
    geleyn_over_water: bool = _setting(False)  # N2M = 2 in the SURFEX of 2025 never saturates over ice

    geometric_levels: bool = _setting(False)  # NDLNPR = 1 or 2, for z_l and p_l of history files
    canopy_drag: bool = _setting(False)
    canopy_step: float = _setting(60.0, positive=True)  # s

    def __post_init__(self) -> None:
        for setting in dataclasses.fields(self):
            object.__setattr__(self, setting.name, _checked(setting, getattr(self, setting.name)))
        for kind, values, known in (
            ("scheme", [self.scheme], SCHEMES),
            ("set of coefficients", [self.coefficients], COEFFICIENTS),
            ("fix", self.fixes, FIXES),
            ("fault", self.faults, FAULTS),
        ):
            for value in values:
                if value not in known:
                    raise InputError(f"Unknown {kind} '{value}'. Choose among {', '.join(known)}.")
        if self.canopy_step < 0.1:
            raise InputError(f"canopy_step is {self.canopy_step:g} s. Give 0.1 s or more.")
        if self.coefficients == "toucans":
            critical, limit = self.toucans_constants
            if not 0 < critical <= limit or critical >= 1:
                raise InputError(
                    f"C3TKEFREE={self.c3:g}, NUPTKE={self.tke_nu:g} and ETKE_OLAM={self.tke_o_lambda:g} "
                    f"give TOUCANS the constants P={critical:.4g} and R={limit:.4g}, but it needs "
                    "0 < P ≤ R. ALARO-1 has 1.183, 0.5265 and 0.29."
                )

    @classmethod
    def named(cls, name: str) -> "Physics":
        """One of ``alaro1``, ``alaro0``, ``defaults``, ``surfex``, ``surfex-arp``, ``surfex-toucans``."""
        if name.lower() not in _NAMED:
            raise InputError(f"Unknown physics '{name}'. Choose among {', '.join(_NAMED)}.")
        return cls(**_NAMED[name.lower()])

    @classmethod
    def from_namelist(
        cls, path: str | Path, surfex_path: str | Path | None = None, base: "Physics | None" = None
    ) -> "Physics":
        """What a fort.4 sets, over ``base`` or the defaults; with an EXSEG1.nam, what SURFEX computes."""
        return physics_from_namelists(base or cls(), path, surfex_path)

    def replace(self, **changes: Any) -> "Physics":
        """A copy with some fields changed, by name or namelist key. ``a`` is the scheme's parameter."""
        by_name = {}
        for key, value in changes.items():
            if key.lower() not in _NAMES:
                raise InputError(f"Unknown setting '{key}' of the physics. {suggestion(key, _NAMES)}")
            by_name[_NAMES[key.lower()]] = value
        if (a := by_name.pop("a", None)) is not None:
            scheme = dataclasses.replace(self, **by_name).scheme
            if scheme not in TUNABLE_SCHEMES:
                raise InputError(
                    f"The scheme '{scheme}' has no parameter a. "
                    f"Leave it out, or choose one of {', '.join(TUNABLE_SCHEMES)}."
                )
            by_name[f"{scheme}_a"] = a
        return dataclasses.replace(self, **by_name)

    @property
    def a(self) -> float | None:
        """The parameter of the chosen scheme: a if revised, a_K if Kullmann's or mixed."""
        return getattr(self, f"{self.scheme}_a", None)

    @property
    def toucans_constants(self) -> tuple[float, float]:
        """The critical flux Richardson number P and the constant R of Bašták Ďurán et al. (2014)."""
        c, nu4 = self.c3, self.tke_nu**4
        m = c * (c + 1) * nu4 / 2
        radicand = 5 * (375 * m * m - 10 * (c * c + c - 1) * nu4 + 1)
        if radicand < 0:
            return math.nan, math.nan
        length = 0.25 - 30 * m + 0.75 * math.sqrt(radicand)
        f = (10 - 75 * m) / (8 * length)
        l1, l2, l3, l4 = (length * part for part in (4 / 15, (5 - 6 * f) / 25, (5 + 14 * f) / 75, 1 / 4))
        r = 4 * c * (375 + length * (50 - 320 * f - 88 * f * f))
        r /= 75 * (15 + c * (20 + length * (10 + 8 * f)))
        below = 12 * self.tke_o_lambda + 4 * c * (1 + l4) - c * c * (15 * l1 + l4 * (20 * l2 + 60 * l3))
        return 15 * c**3 * nu4 / below, r

    def __str__(self) -> str:
        kind = {"louis": "Louis", "toucans": "TOUCANS", "surfex": "SURFEX's own"}[self.coefficients]
        parts = [f"{kind} coefficients" + (" in SURFEX" * (self.surfex and self.coefficients != "surfex"))]
        parts.append(f"{self.scheme} scheme" + ("" if self.a is None else f" with a = {self.a:g}"))
        parts += [f"z0 × {self.z0_factor:g} on land"] * (self.z0_factor != 1)
        parts += [f"fix {name}" for name in self.fixes] + [f"fault {name}" for name in self.faults]
        return ", ".join(parts)


def namelist_keys(setting: dataclasses.Field[Any]) -> list[str]:
    """The keys of a field in fort.4 and in EXSEG1.nam, where it has them."""
    return [key for key in (setting.metadata["key"].partition(".")[2], setting.metadata["surfex_key"]) if key]


def _checked(setting: dataclasses.Field[Any], value: Any) -> Any:
    """The value in the field's own type."""
    if isinstance(setting.default, tuple):
        return tuple(sorted({value} if isinstance(value, str) else set(value)))
    if isinstance(setting.default, str):
        return str(value).lower()
    if isinstance(setting.default, bool):
        if value in (True, False):
            return bool(value)
        need = "true or false"
    else:
        positive = setting.metadata["positive"]
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and (value > 0 if positive else value >= 0) and value <= 1e30:
            return float(value)
        need = "a finite number above 0" if positive else "a finite number, 0 or more"
    name = " or ".join([*namelist_keys(setting), setting.name])
    raise InputError(f"{name} is {value!r}. It must be {need}.")


_NAMES = {"a": "a"} | {
    name.lower(): setting.name
    for setting in dataclasses.fields(Physics)
    for name in (setting.name, *namelist_keys(setting))
}
# SURFEX's own sea fluxes and snow cover are not provided, so its sets take their roughness from ALARO.
_SEA = {"calm_sea_z0": 1e-4, "sea_z0h_decay": 12.0}
_ALARO = _SEA | {"gustiness": True, "min_shear": 5.5e-4, "louis_d": 1.0}
_TOUCANS = {"coefficients": "toucans", "c3": 1.183, "tke_nu": 0.5265, "tke_o_lambda": 0.29}
_ARP = _SEA | {"surfex": True, "shear_threshold": True, "min_shear": 5.5e-4}
_NAMED: dict[str, dict[str, Any]] = {
    "alaro1": {**_ALARO, **_TOUCANS, "scheme": "revised", "geometric_levels": True},
    "alaro0": {**_ALARO, "heat_ri_decoupling": 0.048},
    "defaults": {},
    "surfex": {**_SEA, "surfex": True, "coefficients": "surfex"},
    "surfex-arp": _ARP,
    "surfex-toucans": {**_ARP, **_TOUCANS, "scheme": "revised", "geleyn_over_water": True},
}


def as_physics(physics: Physics | str) -> Physics:
    """The settings themselves, or those of that name."""
    return physics if isinstance(physics, Physics) else Physics.named(physics)
