"""A model grid: its projection, its cells, and the C, I and E zones."""

import dataclasses
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pgd.arrays import Floats
from pgd.constants import METRES_PER_DEGREE
from pgd.projection import Conformal, LatLon, Projection, TiltedMercator, wrap_longitude
from pgd.row_bands import Band, fields_in_bands

_PROJECTIONS: dict[str, Any] = {kind.__name__: kind for kind in (Conformal, LatLon, TiltedMercator)}


@dataclass(frozen=True)
class Domain:
    """A grid exactly as stated, unchecked; ``pgd.layout.make_domain`` fills defaults and checks.

    Arrays on it have the shape (ny, nx), from the south-west. Pairs are (x, y). The mesh is in
    metres on the map, or in degrees on a lat-lon grid.
    """

    projection: Projection
    centre_lat: float
    centre_lon: float
    nx: int  # C+I zone: NDLUXG
    ny: int
    dx: float
    dy: float
    extension: tuple[int, int] = (0, 0)  # width of the E zone
    coupling: tuple[int, int] = (0, 0)  # width of the I zone
    truncation: tuple[int, int] = (1, 1)  # NMSMAX, NSMAX

    @property
    def shape(self) -> tuple[int, int]:
        """Shape of a field on C+I."""
        return self.ny, self.nx

    @property
    def extended_shape(self) -> tuple[int, int]:
        """Shape of a field on C+I+E."""
        return self.ny + self.extension[1], self.nx + self.extension[0]

    @property
    def mesh(self) -> float:
        """The smaller nominal side of a cell, in metres whatever the projection."""
        return min(self.dx, self.dy) * (METRES_PER_DEGREE if isinstance(self.projection, LatLon) else 1.0)

    @cached_property
    def centre_xy(self) -> tuple[float, float]:
        """Map coordinates of the centre of C+I."""
        x, y = self.projection.forward(self.centre_lat, self.centre_lon)
        return float(x), float(y)

    def map_xy(self, i: ArrayLike, j: ArrayLike) -> tuple[Floats, Floats]:
        """Map coordinates of the (fractional) indices i and j; point (0, 0) is the south-west one."""
        x, y = self.centre_xy
        return (
            x + np.subtract(i, (self.nx - 1) / 2) * self.dx,
            y + np.subtract(j, (self.ny - 1) / 2) * self.dy,
        )

    def to_lat_lon(self, i: ArrayLike, j: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude of (fractional) indices, the longitude within 180° of the centre's."""
        lat, lon = self.projection.inverse(*self.map_xy(i, j))
        return lat, wrap_longitude(lon, self.centre_lon)

    def to_index(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional indices (i, j) of places; cell i reaches from i − ½ to i + ½."""
        x, y = self.projection.forward(lat, wrap_longitude(lon, self.centre_lon))
        return (
            (x - self.centre_xy[0]) / self.dx + (self.nx - 1) / 2,
            (y - self.centre_xy[1]) / self.dy + (self.ny - 1) / 2,
        )

    @cached_property
    def lat_lon(self) -> tuple[Floats, Floats]:
        """Latitude and longitude of every C+I point."""
        i, j = np.arange(self.nx)[None, :], np.arange(self.ny)[:, None]

        def of_band(band: Band) -> dict[str, Floats]:
            lat, lon = self.to_lat_lon(i, j[band])
            return {"lat": lat, "lon": lon}

        angles = fields_in_bands(of_band, self.shape)
        return angles["lat"], angles["lon"]

    def same_cells(self, other: "Domain") -> bool:
        """Whether both have the same C+I points, to a thousandth of the mesh."""
        if self.shape != other.shape:
            return False
        i, j = np.meshgrid(np.linspace(0, self.nx - 1, 3), np.linspace(0, self.ny - 1, 3))
        other_i, other_j = other.to_index(*self.to_lat_lon(i, j))
        return bool(np.hypot(other_i - i, other_j - j).max() < 1e-3)

    def __str__(self) -> str:
        """The grid with all its digits, since Full-Pos aborts on a centre that is off by 10⁻⁹ degrees."""
        projection = self.projection
        unit = "°" if isinstance(projection, LatLon) else " m"
        mesh = f"{self.dx:.15g}" + (f" × {self.dy:.15g}" if self.dy != self.dx else "")
        text = f"{projection.name}, {self.nx} × {self.ny} points of {mesh}{unit}"
        text += f", centre {place(self.centre_lat, self.centre_lon, 15)}"
        if isinstance(projection, Conformal):
            text += f", reference {place(projection.lat0, projection.lon0, 15)}"
        return text

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cached coordinates behind when the domain travels to a worker."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def to_json(self) -> str:
        """An exact description, for file attributes and cache keys."""
        description = dataclasses.asdict(self)
        description["projection"]["type"] = type(self.projection).__name__
        return json.dumps(description, default=lambda number: number.item())

    @classmethod
    def from_json(cls, text: str) -> "Domain":
        """The inverse of ``to_json``."""
        description = json.loads(text)
        projection = description.pop("projection")
        for pair in ("extension", "coupling", "truncation"):
            description[pair] = tuple(description[pair])
        return cls(_PROJECTIONS[projection.pop("type")](**projection), **description)


def place(lat: float, lon: float, digits: int = 4) -> str:
    """A place as messages name it, such as ``45.5°N 12.25°E``."""
    lon = float(wrap_longitude(lon))
    return (
        f"{abs(lat):.{digits}g}°{'NS'[int(lat < 0)]} {abs(lon):.{min(digits + 1, 15)}g}°{'EW'[int(lon < 0)]}"
    )
