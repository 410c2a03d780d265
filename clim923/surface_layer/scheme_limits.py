"""Counts of the results that follow the model's formulas but that a user should not trust."""

import xarray as xr

from clim923.surface_layer.formulas.thermodynamics import CP_DRY
from clim923.surface_layer.physics import Physics
from clim923.surface_layer.prepared_state import PreparedState, count_noun
from pgd.constants import GRAVITY

_MARGIN = 0.05  # K


def temperature_beyond_ends(state: PreparedState, physics: Physics, t2m: xr.Variable) -> str | None:
    """A warning if the 2 m temperature is not between those of the surface and of the lowest level.

    The schemes interpolate energy, so each end also counts as it would be if brought adiabatically to 2 m.
    """
    t_s, t_l, z_l = (state.records.numbers(name).variable for name in ("t_s", "t_l", "z_l"))
    lapse, height = GRAVITY / CP_DRY, physics.temperature_height
    ends = (t_s, t_l, t_s - lapse * height, t_l + lapse * (z_l - height))
    below, above = t2m < ends[0] - _MARGIN, t2m > ends[0] + _MARGIN
    for end in ends[1:]:
        below, above = below & (t2m < end - _MARGIN), above & (t2m > end + _MARGIN)
    if not (count := int((below | above).sum())):
        return None
    remedy = "Another --scheme keeps it within."
    if physics.scheme == "paulson":
        remedy = "Paulson's scheme extrapolates, which fails in calm air; the other schemes interpolate."
    return (
        f"With the {physics.scheme} scheme, t2m lies outside the range from t_s to t_l in {count} of "
        f"{t2m.size} {count_noun(state.records)}. {remedy}"
    )


def wind_of_low_level(state: PreparedState, physics: Physics, wind: xr.Variable) -> str | None:
    """A warning if the lowest level lies below the height of the wind, to which no scheme extrapolates."""
    if physics.surfex and "surfex-wind" in physics.fixes and physics.scheme not in ("paulson", "canopy"):
        return None
    height = physics.wind_height
    low = state.records.numbers("z_l").variable < height * (1 - 1e-6)
    if not (count := int((low & (wind.isnull() == (physics.scheme == "paulson"))).sum())):
        return None
    where = f"{count} of {wind.size} {count_noun(state.records)}"
    if physics.scheme == "paulson":
        return f"Paulson's scheme gives no {height:g} m wind in {where}, whose lowest level is below it."
    return (
        f"In {where} the lowest level is below {height:g} m. There wind10 is only that level's wind, as in "
        f"the model, and so is weaker than the true {height:g} m wind."
    )
