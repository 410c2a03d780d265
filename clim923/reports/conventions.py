"""Whether two versions of a field differ by a known convention rather than by their data."""

import math

import numpy as np

from pgd.arrays import Floats
from pgd.constants import GRAVITY
from steps.anisotropy import principal_direction
from steps.fields import FIELDS

_LEAST_POINTS = 5
_LEAST_FOR_QUARTILES = 100
_EXACT = 1e-4  # relative, or in radians
# Beside the fields that an FA file holds times g, these are at times given as geopotential.
_OTHER_HEIGHTS = {"orography_mean", "SIL_ZS", "MIN_ZS", "MAX_ZS"}
_OTHER_SHARES = {"FRAC_SEA", "FRAC_WATER", "FRAC_NATURE", "VEG", "rh2m", "snow_fraction"}
_NO_SHARES = {"lai", "ozone_c", "aerosol_sea", "aerosol_land", "aerosol_soot", "aerosol_desert"}


def explain_values(name: str, a: Floats, b: Floats) -> str:
    """The convention of this field that turns B into A at these points, as a phrase; empty if none does."""
    if name == "anisotropy":
        return _explain_values(a, b, {}, is_squared=True) or _explain_distributions(a, b)
    return _explain_values(a, b, _known_factors(name), is_squared=False)


def _known_factors(name: str) -> dict[float, str]:
    """The factors by which files and programs are known to differ in a field, each with its words."""
    known = FIELDS.get(name)
    if name in _OTHER_HEIGHTS or (known and known.fa_scale == GRAVITY):
        return {GRAVITY: "g"}
    is_share = known and known.scale == "linear" and known.unit in ("1", "%") and name not in _NO_SHARES
    if name in _OTHER_SHARES or is_share:
        return {100.0: "100 (per cent against a fraction)"}
    return {}


def _explain_values(a: Floats, b: Floats, factors: dict[float, str], is_squared: bool) -> str:
    usable = a * b > 0
    if np.count_nonzero(usable) < max(_LEAST_POINTS, a.size / 2):
        return ""
    a, b = np.log(np.abs(a[usable])), np.log(np.abs(b[usable]))
    if (np.ptp(a) < _EXACT) != (np.ptp(b) < _EXACT):  # no convention turns a constant into a map
        return ""
    residuals = {"A is the square of B": a - 2 * b, "B is the square of A": b - 2 * a} if is_squared else {}
    for factor, meaning in factors.items():
        residuals[f"A is B times a factor {meaning}"] = a - b - math.log(factor)
        residuals[f"B is A times a factor {meaning}"] = b - a - math.log(factor)
    misfits = {text: float(np.median(np.abs(residual))) for text, residual in residuals.items()}
    return _best(misfits, min(0.15, 0.3 * float(np.median(np.abs(a - b)))))


def _explain_distributions(a: Floats, b: Floats) -> str:
    """The γ of two terrain maps scatter too much point by point, so their quartiles decide."""
    if a.size < _LEAST_FOR_QUARTILES:
        return ""
    a, b = np.quantile([a, b], [0.25, 0.5, 0.75], axis=1).T
    misfits = {"A is the square of B": abs(a - b**2).max(), "B is the square of A": abs(b - a**2).max()}
    return _best(misfits, min(0.1, 0.4 * abs(a - b).max()))


def explain_axes(a: Floats, b: Floats, rotation: Floats | None) -> str:
    """The convention that turns B's angles (rad) into A's. ``rotation`` is that of east from the x axis."""
    if a.size < _LEAST_POINTS:
        return ""
    residuals = {
        "A is B mirrored (θ against −θ)": a + b,
        "A is B turned by 90° (ridge against slope)": a - b - math.pi / 2,
        "A is in degrees and B in radians": np.radians(a) - b,
        "B is in degrees and A in radians": np.radians(b) - a,
    }
    unexplained = _misfit(a - b)
    misfits = {text: _misfit(residual) for text, residual in residuals.items()}
    if rotation is not None:
        turned = {
            "A is B plus the grid's rotation": a - b - rotation,
            "B is A plus the grid's rotation": b - a - rotation,
            "A is B mirrored, plus the grid's rotation": a + b - rotation,
        }
        # On a grid that is hardly turned, the simpler reading wins.
        misfits |= {text: 1.2 * _misfit(residual) + 1e-9 for text, residual in turned.items()}
    # Unrelated axes are 45° apart in the median, and those of two good terrain maps about 15°.
    return _best(misfits, min(math.radians(22), 0.5 * unexplained))


def _misfit(residual: Floats) -> float:
    return float(np.median(np.abs(principal_direction(residual))))


def _best(misfits: dict[str, float], limit: float) -> str:
    text = min(misfits, key=misfits.__getitem__, default="")
    if not text or misfits[text] >= limit:
        return ""
    return text if misfits[text] < _EXACT else f"roughly, {text}"
