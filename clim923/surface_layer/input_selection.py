"""Which inputs a calculation takes from a state, and what it assumes for the absent ones."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clim923.formats.surface_quantities import FLUXES, INPUTS, RESULTS
from clim923.surface_layer.physics import Physics
from pgd.errors import InputError, suggestion

ROUGHNESS_RESULTS = ("snow_fraction", "z0", "z0h")
HUMIDITY_RESULTS = ("qsat_s", "q_s")
_PROFILE_RESULTS = {"b_dn", "b_d", "b_hn", "b_h", "weight", "wind_weight", "u10n", "v10n"}
_SEA_ICE_Z0 = 1e-3  # m
_USUAL_CLAY = 20.0  # %


@dataclass
class Selection:
    """The inputs in use, the constants that stand for the others, and those assumptions in words."""

    physics: Physics
    offered: Collection[str]
    used: list[str] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)

    def take(self, *names: str) -> bool:
        """Use these inputs if the state has them all."""
        if found := all(name in self.offered for name in names):
            self.used += [name for name in names if name not in self.used]
        return found

    def take_or(self, name: str, value: float, assumption: str) -> None:
        """Use an input, or else a constant."""
        if not self.take(name):
            self.constants[name] = value
            self.assumptions.append(f"No {name}: {assumption}.")

    def missing(self, name: str, remedy: str = "") -> InputError:
        """The error for a required input that the state lacks."""
        others = [str(other) for other in self.offered if other not in INPUTS]
        near = difflib.get_close_matches(name, others, n=1)
        return InputError(
            f"The state has no '{name}' ({INPUTS[name].long_name}, in {INPUTS[name].unit}). Add it{remedy}."
            + (f" If '{near[0]}' is meant, rename it." if near else "")
        )


def available_results(physics: Physics) -> list[str]:
    """The results that have a meaning with these settings."""
    absent = set() if physics.coefficients == "toucans" else {"rif"}
    if physics.scheme in ("paulson", "canopy"):
        absent |= _PROFILE_RESULTS
    if physics.scheme == "canopy":
        absent |= {"energy_flux", "obukhov"}
    if physics.surfex:
        absent |= {"u10n", "v10n"}
    return [name for name in RESULTS if name not in absent]


def checked_results(names: Iterable[str], physics: Physics) -> list[str]:
    """The names without repeats. One that this physics cannot give is an error."""
    names, available = (
        list(dict.fromkeys([names] if isinstance(names, str) else names)),
        available_results(physics),
    )
    for name in names:
        if name not in available:
            raise InputError(f"There is no result '{name}' with {physics}. {suggestion(name, available)}")
    return names


def select_inputs(state: Mapping[Any, Any], physics: Physics, results: Collection[str]) -> Selection:
    """Choose, among what a state offers, the inputs that these results depend on."""
    selection = Selection(physics, list(getattr(state, "variables", state)))
    whole_chain = physics.iterate_sea or not set(results) <= {*ROUGHNESS_RESULTS, *HUMIDITY_RESULTS}
    humidity = whole_chain or not set(results) <= set(ROUGHNESS_RESULTS)
    roughness = whole_chain or not set(results) <= set(HUMIDITY_RESULTS)
    if humidity:
        _atmosphere(selection, whole_chain)
    derived = (roughness and not selection.take("z0", "z0h")) or (humidity and not selection.take("q_s"))
    one_snow_fraction = "snow-roughness" in physics.fixes or (
        physics.z0h_without_orography and physics.coefficients == "toucans"
    )
    if roughness or (derived and one_snow_fraction):
        _roughness(selection, state)
    if derived or physics.z0_factor != 1 or physics.z0h_without_orography or physics.canopy_drag:
        selection.take_or("land", 1.0, "every point is land")
    if humidity and not selection.take("q_s"):
        _soil(selection)
    if {"z0_bare", "z0h_bare", "w_s"} & set(selection.used) or "snow_fraction" in results:
        _snow(selection, one_snow_fraction)
    if whole_chain:
        _scheme_inputs(selection)
    defaults = {"land": 1.0, "snow": 0.0, "veg": 0.0, "halstead": 1.0, "precip": 0.0}
    defaults |= {"temperature_height": physics.temperature_height, "wind_height": physics.wind_height}
    selection.constants = defaults | selection.constants
    return selection


def _atmosphere(selection: Selection, whole_chain: bool) -> None:
    for name in ("z_l", "p_s", "t_l", "t_s") if whole_chain else ("p_s", "t_s"):
        if not selection.take(name):
            raise selection.missing(name)
    if not selection.take("q_l"):
        if not selection.take("rh_l", "t_l", "z_l"):
            raise selection.missing("q_l", ", or rh_l with t_l and z_l")
        selection.assumptions.append("No q_l: it follows from rh_l, taken over water.")
        selection.take("p_l")
    if not whole_chain:
        return
    if not selection.take("p_l"):
        selection.assumptions.append("No p_l: it follows hydrostatically from p_s.")
    if not selection.take("u_l", "v_l"):
        if not selection.take("wind_l"):
            raise selection.missing("v_l" if "u_l" in selection.offered else "u_l", ", or the speed wind_l")
        selection.assumptions.append("No u_l and v_l: the wind has the speed wind_l and blows along x.")


def _roughness(selection: Selection, state: Mapping[Any, Any]) -> None:
    if not selection.take("z0") and not selection.take("z0_bare"):
        if "land" not in selection.offered or np.any(np.asarray(state["land"], dtype=float) >= 0.5):
            raise selection.missing("z0", " or z0_bare, or give --z0 or --clim")
        selection.constants |= {"z0_bare": _SEA_ICE_Z0, "z0h_bare": _SEA_ICE_Z0}
        selection.physics = selection.physics.replace(iterate_sea=True)
    if selection.physics.iterate_sea and "z0" not in selection.used:
        selection.assumptions.append("Open sea takes the roughness that its wind gives it (Charnock).")
    if not (selection.take("z0h") or selection.take("z0h_bare") or "z0h_bare" in selection.constants):
        selection.assumptions.append("No z0h: it equals z0.")


def _soil(selection: Selection) -> None:
    if selection.take("w_s"):
        selection.take_or("w_si", 0.0, "the soil holds no ice")
        if not selection.take("w_fc"):
            selection.take_or("clay", _USUAL_CLAY, f"the field capacity is that of {_USUAL_CLAY:g} % clay")
        selection.take_or("veg", 0.0, "the ground is bare")
        if "veg" in selection.used:
            selection.take_or("halstead", 1.0, "plants evaporate freely")
    elif selection.take("veg", "halstead"):
        selection.assumptions.append("No q_s or w_s: the ground between the plants is saturated.")
    else:
        selection.assumptions.append("No q_s or w_s: the surface is saturated, as water and snow are.")


def _snow(selection: Selection, one_fraction: bool) -> None:
    selection.take_or("snow", 0.0, "there is none")
    if one_fraction and "snow" in selection.used:
        selection.take("z0h_bare")
        covers_plants = selection.take("veg")
        if covers_plants and not (selection.take("snow_veg_factor") or selection.take("lai", "snow_albedo")):
            selection.assumptions.append("No snow_veg_factor: snow covers plants as it covers the ground.")


def _scheme_inputs(selection: Selection) -> None:
    physics = selection.physics
    if physics.gustiness:
        selection.take_or("precip", 0.0, "it is dry, so there is no moist gustiness")
    if physics.scheme == "paulson":
        selection.take("rho")
        if not selection.take(*(name for name in FLUXES if name != "rho")):
            selection.assumptions.append("No h, e, tau_x and tau_y: the fluxes follow from the coefficients.")
    if physics.scheme == "canopy" and physics.canopy_drag and not selection.take("lai"):
        raise selection.missing("lai", ", or switch canopy_drag off")
