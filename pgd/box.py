"""A box of latitude and longitude, as users give it to place a domain, zoom a map or make an edit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.errors import InputError

_ORDER = "Give south, west, north and east in that order, in degrees."
_ROUND_OFF = 1e-9  # degrees; a grid point on an edge belongs to the box


@dataclass(frozen=True)
class Box:
    """Edges in degrees. A box across 180° has its eastern edge below its western one, or beyond 180."""

    south: float
    west: float
    north: float
    east: float

    def __post_init__(self) -> None:
        if not (abs(self.south) <= 90 and abs(self.north) <= 90):
            cause = "has a latitude outside -90…90"
        elif not (abs(self.west) <= 360 and abs(self.east) <= 360 and self.east - self.west <= 360):
            cause = "has a longitude outside -360…360, or is wider than the Earth"
        elif self.south >= self.north:
            cause = "does not have its southern edge south of its northern one"
        elif self.west >= self.east and not 0 < self.width <= 180:
            cause = "does not have its western edge west of its eastern one"
        else:
            return
        raise InputError(f"The box {self} {cause}. {_ORDER}")

    @classmethod
    def of(cls, edges: Sequence[float]) -> "Box":
        """The box of a caller's four numbers."""
        try:
            south, west, north, east = map(float, edges)
        except (TypeError, ValueError):
            raise InputError(f"The bounds {str(edges)[:60]} are not four numbers. {_ORDER}") from None
        return cls(south, west, north, east)

    @property
    def width(self) -> float:
        """Degrees of longitude from the western edge eastwards to the eastern one."""
        return self.east - self.west if self.east > self.west else (self.east - self.west) % 360

    @property
    def centre(self) -> tuple[float, float]:
        """Latitude and longitude halfway between the edges."""
        return (self.south + self.north) / 2, self.west + self.width / 2

    def rim(self, per_side: int = 2001) -> tuple[Floats, Floats]:
        """Latitudes and longitudes once round the edges, which are curves on most maps."""
        share = np.linspace(0, 4, 4 * (per_side - 1) + 1)
        lat = np.interp(share, range(5), [self.south, self.south, self.north, self.north, self.south])
        return lat, self.west + np.interp(share, range(5), [0, self.width, self.width, 0, 0])

    def contains(self, lat: Floats, lon: Floats) -> Booleans:
        """Which places lie in the box or on its edge."""
        between = (lat >= self.south - _ROUND_OFF) & (lat <= self.north + _ROUND_OFF)
        return between & ((lon - self.west + _ROUND_OFF) % 360 <= self.width + 2 * _ROUND_OFF)

    def __str__(self) -> str:
        return " ".join(f"{edge:.10g}" for edge in (self.south, self.west, self.north, self.east))
