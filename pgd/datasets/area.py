"""Which tiles lie within a margin of a domain. The domain's outline decides, not its bounding box."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pgd.arrays import Booleans, Floats
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain
from pgd.sources.lattice import Box, domain_box

_OUTLINE_STEP = 1500.0  # m between the points that stand for the outline
_AT_ONCE = 500  # boxes; bounds the memory of the comparison with the outline


class Area:
    """The cells of a domain and all that lies within ``margin`` metres north, south, east or west of them."""

    def __init__(self, domain: Domain, margin: float) -> None:
        self.domain, self.margin = domain, margin
        self.box = domain_box(domain).grown(margin)

    @cached_property
    def _outline(self) -> tuple[Floats, Floats]:
        counts = np.clip(np.multiply(self.domain.shape, self.domain.mesh / _OUTLINE_STEP), 8, 2000).astype(
            int
        )
        j, i = (np.linspace(-0.5, n - 0.5, count) for n, count in zip(self.domain.shape, counts, strict=True))
        sides = [self.domain.to_lat_lon(i, j[[0, -1], None]), self.domain.to_lat_lon(i[[0, -1], None], j)]
        lat, lon = (np.concatenate([side[k].ravel() for side in sides]) for k in (0, 1))
        return lat, lon

    def meets(self, boxes: ArrayLike) -> Booleans:
        """For each row of (south, north, west, east), whether it reaches into the area."""
        rows = np.reshape(np.asarray(boxes, dtype=float), (-1, 4))
        (south, north, west, east), box = rows.T, self.box
        apart = np.abs(((west + east - box.west - box.east) / 2 + 180) % 360 - 180)
        meets = (
            (south <= box.north) & (north >= box.south) & (apart <= (east - west + box.east - box.west) / 2)
        )
        near = np.flatnonzero(meets)
        for k in range(0, near.size, _AT_ONCE):
            meets[near[k : k + _AT_ONCE]] = self._meets(*rows[near[k : k + _AT_ONCE]].T)
        return meets

    def _meets(self, south: Floats, north: Floats, west: Floats, east: Floats) -> Booleans:
        lat, lon = self._outline
        rim, middle = self.margin / METRES_PER_DEGREE, (west + east) / 2
        rim_in_longitude = rim / np.cos(np.radians(np.minimum(np.abs(lat) + rim, 89.99)))
        in_rows = (lat >= south[:, None] - rim) & (lat <= north[:, None] + rim)
        apart = np.abs((lon - middle[:, None] + 180) % 360 - 180) - (east - middle)[:, None]
        with np.errstate(all="ignore"):
            i, j = self.domain.to_index(np.clip((south + north) / 2, -90, 90), middle)
        inside = (i >= -0.5) & (i <= self.domain.nx - 0.5) & (j >= -0.5) & (j <= self.domain.ny - 0.5)
        return inside | (in_rows & (apart <= rim_in_longitude)).any(axis=1)

    def squares(self, side: float) -> list[Box]:
        """The squares of a world grid of ``side`` degrees that reach into the area, west from -180."""
        box, turn = self.box, round(360 / side)
        rows = range(math.floor(box.south / side), math.ceil(box.north / side))
        columns = range(math.floor((box.west + 180) / side), math.ceil((box.east + 180) / side))
        wests = sorted({column % turn * side - 180 for column in columns})
        squares = [Box(row * side, (row + 1) * side, west, west + side) for row in rows for west in wests]
        return [square for square, meets in zip(squares, self.meets(squares), strict=True) if meets]

    def share_of(self, box: Box) -> float:
        """Roughly the share of a box that lies in the area."""
        lat, lon = np.meshgrid(np.linspace(box.south, box.north, 9), np.linspace(box.west, box.east, 9))
        step_lat, step_lon = lat[0, 1] - lat[0, 0], lon[1, 0] - lon[0, 0]
        parts = np.stack([lat, lat + step_lat, lon, lon + step_lon], axis=-1)[:-1, :-1]
        return float(self.meets(parts).mean())
