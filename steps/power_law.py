"""Estimates of the sub-grid relief that a DEM coarser than 30″ cannot show.

Terrain is nearly self-similar: the rougher it is between the pixels of a coarse DEM, the rougher it is
within them, by a power of the scale. The constants are fitted to what GLOBE (30″) gives in sixteen regions
between 10° and 48°N, on meshes of 2.5 to 25 km and from pixels of 1′ to 15′.
docs/starter-data.md gives their errors.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Fields, Floats
from pgd.constants import METRES_PER_DEGREE
from pgd.locality import local
from pgd.surfex.roughness import FRONTAL_AREAS, HALF_HEIGHTS

FINE_PIXEL = METRES_PER_DEGREE / 120  # m; the scale down to which the relief is estimated
_USUAL_MESH = 2500.0  # m
_FLAT = 1.5  # m; with a smaller σ than about this, the ground has no preferred direction
# Each quantity is factor · σ^a · (mesh / 2.5 km)^b, with σ in metres. These are the factor, a and b.
_ROUGHNESS = (3.5e-4, 1.9, -0.3)
_SURFEX_LAWS = {
    "SSO_SLOPE": (1.6e-3, 1.0, -0.62),
    **dict.fromkeys(FRONTAL_AREAS, (4.2e-4, 1.0, -0.53)),
    **dict.fromkeys(HALF_HEIGHTS, (0.3, 1.0, -0.16)),
}


def ruggedness(heights: NDArray[np.floating]) -> NDArray[np.floating]:
    """The root mean square (m) of 3 × 3 heights about their plane. They lie on the first two axes."""
    heights = heights - heights[1, 1]
    rises = (heights[2] - heights[0]).mean(axis=0), (heights[:, 2] - heights[:, 0]).mean(axis=0)
    return np.sqrt(np.maximum(heights.var(axis=(0, 1)) - (rises[0] ** 2 + rises[1] ** 2) / 6, 0))


@local()
def hidden_variance(rugged: Floats, pixel: float, mesh: float) -> Floats:
    """The variance (m²) within a cell that pixels of this size (m) miss, from their ``ruggedness`` (m)."""
    return np.square(1.5 * rugged * min(mesh / pixel, 2.5) ** 0.44 * hidden_slopes(pixel) ** 1.2)


def hidden_slopes(pixel: float) -> float:
    """The share of the squared slopes at 30″ that pixels of this size (m) miss."""
    return max(1 - FINE_PIXEL / pixel, 0.0)


@dataclass(frozen=True)
class EstimatedRelief:
    """The σ (m) of each cell with its hidden part, and the estimates that follow from it.

    ``weight`` is how far an estimate replaces a measurement: 0 on a fine DEM or a plane, and nearly 1 on
    rugged land under large pixels.
    """

    stdev: Floats
    weight: Floats
    mesh: float

    @classmethod
    def of(cls, measured: Floats, hidden: Floats, slope_share: Floats, mesh: float) -> "EstimatedRelief":
        """From the measured and the hidden variance (m²), and the hidden share of the squared slopes."""
        is_rugged = np.divide(hidden, hidden + 0.01 * measured, out=np.zeros_like(hidden), where=hidden > 0)
        return cls(np.sqrt(measured + hidden), slope_share * is_rugged, mesh)

    def anisotropy(self, measured: Floats) -> Floats:
        """γ, which is near 0 as measured, since a cell within one pixel sees a single slope."""
        usual = np.clip(0.55 * (self.mesh / _USUAL_MESH) ** 0.14, 0.5, 0.75)
        return _towards_usual(measured, self.stdev, self.weight, usual)

    def roughness(self, measured: Floats) -> Floats:
        """The orographic roughness length (m) of the method ``e923``."""
        return self._raised(measured, *_ROUGHNESS)

    def surfex_fields(self, measured: Fields) -> dict[str, Floats]:
        """The orography fields of a PGD file with the same estimates. Undefined values stay undefined."""
        stdev = measured["SSO_STDEV"]
        return {
            **measured,
            **{name: self._raised(measured[name], *law) for name, law in _SURFEX_LAWS.items()},
            "SSO_STDEV": np.where(self.weight > 0, np.maximum(stdev, self.stdev), stdev),
            "SSO_ANIS": self.anisotropy(measured["SSO_ANIS"]),
        }

    def _raised(self, measured: Floats, factor: float, of_stdev: float, of_mesh: float) -> Floats:
        mesh_factor = (self.mesh / _USUAL_MESH) ** of_mesh
        return _towards_law(measured, self.stdev, self.weight, factor, of_stdev, mesh_factor)


@local()
def _towards_usual(anisotropy: Floats, stdev: Floats, weight: Floats, usual: float) -> Floats:
    estimate = usual + (1 - usual) * np.exp(-stdev / _FLAT)
    return anisotropy + weight * (estimate - anisotropy)


@local()
def _towards_law(
    measured: Floats, stdev: Floats, weight: Floats, factor: float, power: float, mesh_factor: float
) -> Floats:
    return measured + weight * np.maximum(factor * stdev**power * mesh_factor - measured, 0.0)
