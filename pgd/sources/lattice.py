"""Regular latitude-longitude lattices of pixels, the form in which every source is summed."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pgd.arrays import Floats, Singles
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain


class Box(NamedTuple):
    """An area in degrees. ``east`` may exceed 180, so that it always lies above ``west``."""

    south: float
    north: float
    west: float
    east: float

    def grown(self, metres: float) -> "Box":
        """The box that holds every place within ``metres`` of this one, at most one turn wide."""
        degrees = metres / METRES_PER_DEGREE
        south, north = max(-90.0, self.south - degrees), min(90.0, self.north + degrees)
        half_width = (self.east - self.west) / 2 + degrees / max(
            1e-9, math.cos(math.radians(max(-south, north)))
        )
        middle = (self.east + self.west) / 2
        return Box(south, north, middle - min(180.0, half_width), middle + min(180.0, half_width))

    def meets(self, boxes: ArrayLike) -> bool:
        """Whether it overlaps any of the boxes, whatever turn their longitudes are in."""
        south, north, west, east = np.reshape(boxes, (-1, 4)).T
        apart = np.abs(((west + east - self.west - self.east) / 2 + 180) % 360 - 180)
        in_longitude = apart <= (east - west + self.east - self.west) / 2
        return bool((in_longitude & (south <= self.north) & (north >= self.south)).any())


GLOBE = Box(-90.0, 90.0, -180.0, 180.0)


def domain_box(domain: Domain) -> Box:
    """The box that holds all cells of C+I."""
    i, j = np.arange(domain.nx + 1) - 0.5, np.arange(domain.ny + 1) - 0.5
    edges = [domain.to_lat_lon(i, j[[0, -1], None]), domain.to_lat_lon(i[[0, -1], None], j)]
    lat, lon = (np.concatenate([edge[k].ravel() for edge in edges]) for k in (0, 1))
    south, north, west, east = lat.min(), lat.max(), lon.min(), lon.max()
    whole_turn = domain.centre_lon - 180.0, domain.centre_lon + 180.0
    if domain.projection.name == "latlon":
        west, east = np.clip(domain.map_xy(i[[0, -1]], 0)[0], *whole_turn)
    for pole in (-90.0, 90.0):
        with np.errstate(all="ignore"):
            pole_i, pole_j = domain.to_index(pole, domain.centre_lon)
        if domain.projection.name != "latlon" and i[0] <= pole_i <= i[-1] and j[0] <= pole_j <= j[-1]:
            south, north, (west, east) = min(south, pole), max(north, pole), whole_turn
    # The edge bulges a little between the corners of its cells.
    return Box(float(south), float(north), float(west), float(east)).grown(0.25 * domain.mesh)


class Window(NamedTuple):
    """Rows and columns of a lattice, the ends excluded. They may lie outside the data."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def size(self) -> int:
        return max(0, self.bottom - self.top) * max(0, self.right - self.left)

    def grown(self, rows: int, columns: int) -> "Window":
        return Window(self.top - rows, self.bottom + rows, self.left - columns, self.right + columns)

    def moved(self, rows: int, columns: int) -> "Window":
        return Window(self.top + rows, self.bottom + rows, self.left + columns, self.right + columns)

    def overlap(self, other: "Window") -> "Window":
        top, left = max(self.top, other.top), max(self.left, other.left)
        return Window(top, min(self.bottom, other.bottom), left, min(self.right, other.right))

    def union(self, other: "Window") -> "Window":
        top, left = min(self.top, other.top), min(self.left, other.left)
        return Window(top, max(self.bottom, other.bottom), left, max(self.right, other.right))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Where this window lies in an array that holds ``outer``."""
        inner = self.moved(-outer.top, -outer.left)
        return slice(inner.top, inner.bottom), slice(inner.left, inner.right)

    def split(self, rows: int, columns: int) -> list["Window"]:
        """Windows of at most this shape that tile it, row by row."""
        return [
            Window(top, min(top + rows, self.bottom), left, min(left + columns, self.right))
            for top in range(self.top, self.bottom, rows)
            for left in range(self.left, self.right, columns)
        ]

    @classmethod
    def around(cls, rows: np.ndarray, columns: np.ndarray, before: int = 0, after: int = 0) -> "Window":
        """The pixels at the floor of these positions, with a rim."""
        top, bottom, left, right = (
            math.floor(x) for x in (rows.min(), rows.max(), columns.min(), columns.max())
        )
        return cls(top - before, bottom + after + 1, left - before, right + after + 1)


@dataclass(frozen=True)
class Lattice:
    """Pixel (0, 0) has its north-west corner at (``north``, ``west``); rows run south."""

    north: float
    west: float
    dlat: float
    dlon: float

    @property
    def turn(self) -> int:
        """Columns round the Earth."""
        return round(360.0 / self.dlon)

    @property
    def pixel_height(self) -> float:
        """North-south size of a pixel in metres."""
        return self.dlat * METRES_PER_DEGREE

    def centres(self, window: Window) -> tuple[Floats, Floats]:
        """Latitude of each row and longitude of each column."""
        rows, columns = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
        return self.north - (rows + 0.5) * self.dlat, self.west + (columns + 0.5) * self.dlon

    def position(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional row and column, whole at pixel centres. Longitudes are not wrapped."""
        return np.subtract(self.north, lat) / self.dlat - 0.5, np.subtract(lon, self.west) / self.dlon - 0.5

    def box(self, window: Window) -> Box:
        south, north = (self.north - row * self.dlat for row in (window.bottom, window.top))
        return Box(south, north, self.west + window.left * self.dlon, self.west + window.right * self.dlon)

    def window(self, box: Box) -> Window:
        """The pixels that the box touches, none of them twice."""
        rows, columns = self.position([box.north - 1e-9, box.south + 1e-9], [box.west, box.east])
        window = Window.around(rows + 0.5, columns + 0.5)
        return window._replace(right=min(window.right, window.left + self.turn))

    def refined(self, rows: float, columns: float) -> "Lattice":
        """The lattice with so many pixels in place of each one."""
        return Lattice(self.north, self.west, self.dlat / rows, self.dlon / columns)


class Grid(Protocol):
    """Values on a lattice. A grid is pickled for Dask workers and read by several threads at once."""

    @property
    def lattice(self) -> Lattice: ...

    @property
    def boxes(self) -> Floats:
        """Rows of (south, north, west, east) outside which there are no data."""

    @property
    def strip_width(self) -> int:
        """Pixels that the file stores together in a row; 0 if it is tiled."""

    def read(self, window: Window) -> Singles:
        """A new array of the window's shape, NaN in voids and outside the data. Columns wrap round."""
