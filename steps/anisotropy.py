"""Anisotropy γ and direction θ of the sub-grid orography, from its slope tensor."""

import numpy as np
from numpy.typing import ArrayLike

from pgd.arrays import Floats
from pgd.locality import local


def anisotropy_and_direction(xx: Floats, yy: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """γ and θ from the mean products of slopes along x and y."""
    return anisotropy_of(xx, yy, xy), direction_of(xx, yy, xy)


def anisotropy_of(xx: Floats, yy: Floats, xy: Floats) -> Floats:
    """γ, whose square is the tensor's smaller eigenvalue over its larger one. Flat ground has 1."""
    trace, spread = xx + yy, np.hypot(xx - yy, 2 * xy)
    ratio = np.divide(trace - spread, trace + spread, out=np.ones(np.shape(trace)), where=trace > 0)
    return np.sqrt(np.clip(ratio, 0.0, 1.0))


def direction_of(xx: Floats, yy: Floats, xy: Floats) -> Floats:
    """θ (rad): the direction of steepest slope, anticlockwise from x, in (−π/2, π/2]. Flat ground has 0."""
    return principal_direction(np.where(xx + yy > 0, 0.5 * np.arctan2(2 * xy, xx - yy), 0.0))


@local()
def principal_direction(angle: ArrayLike) -> Floats:
    """The same axis as an angle in (−π/2, π/2]; angles already there keep every bit."""
    angle = np.asarray(angle, dtype=float)
    turned = angle - np.pi * np.round(angle / np.pi)
    return np.where(turned <= -np.pi / 2, np.pi / 2, np.minimum(turned, np.pi / 2))
