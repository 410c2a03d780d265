"""The weight of the lowest level in a value between it and the surface (Geleyn 1988 and successors)."""

from clim923.surface_layer.formulas.block_layout import GELEYN, KULLMANN, REVISED
from clim923.surface_layer.formulas.elementary import (
    Number,
    anywhere,
    expm1,
    formula,
    larger,
    log1p,
    smaller,
    where,
)

_MIXING_START = 400.0  # b_H − b_HN at which the mixed scheme leaves Kullmann's; Geleyn's from twice that


@formula
def log_blend(ratio: Number, x: Number) -> Number:
    """E(x) = ln(1 + r (eˣ − 1)), for x however large."""
    bounded = smaller(x, 600.0)  # beyond, E rises like x itself
    return log1p(ratio * expm1(bounded)) + where(ratio.real > 0.0, x - bounded, 0.0)


@formula
def geleyn_term(stable: Number, ratio: Number, excess: Number) -> Number:
    """The stability term S of Geleyn, from Δ = b − b_N. Every scheme shares its unstable side."""
    return where(stable, ratio * excess, -log_blend(ratio, larger(-excess, 0.0)))


@formula
def _stable_term(
    scheme: float, a: float, ratio: Number, neutral: Number, excess: Number, z_l: Number, obukhov: Number
) -> Number:
    geleyn = ratio * excess
    if scheme == REVISED:
        growth = expm1(neutral)
        bend = a * z_l * growth / (obukhov * growth + a * z_l)
        curved = (neutral.real > 0.0) & (bend.real > 1e-100)  # SURFEX's b_HN is negative for z0h > z_L
        return where(curved, excess * log1p(bend * ratio) / log1p(bend), geleyn)
    kullmann = a * log_blend(ratio, larger(excess, 0.0) / a)
    if scheme == KULLMANN:
        return kullmann
    ramp = smaller(larger(excess / _MIXING_START - 1.0, 0.0), 1.0)
    share = ramp * ramp * (3.0 - 2.0 * ramp)
    return share * geleyn + (1.0 - share) * kullmann


@formula
def limited(weight: Number) -> Number:
    return smaller(larger(weight, 0.0), 1.0)


@formula
def heat_weight(
    scheme: float,
    a: float,
    stable: Number,
    ratio: Number,
    neutral: Number,
    actual: Number,
    z_l: Number,
    obukhov: Number,
) -> Number:
    """W at the height ``ratio`` × z_L, from b_HN (``neutral``) and b_H (``actual``)."""
    term = geleyn_term(stable, ratio, actual - neutral)
    if scheme != GELEYN and a > 0.0 and anywhere(stable):
        term = where(stable, _stable_term(scheme, a, ratio, neutral, actual - neutral, z_l, obukhov), term)
    return limited((log_blend(ratio, neutral) + term) / actual)
