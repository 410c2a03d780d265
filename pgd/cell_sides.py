"""The true size of a grid's cells, which the map factor makes differ from the mesh."""

import numpy as np

from pgd.arrays import Floats
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain
from pgd.projection import LatLon


def cell_sides(domain: Domain) -> tuple[Floats, Floats]:
    """Lengths on the Earth (m) of each cell's sides along x and y."""
    lat, lon = domain.lat_lon
    if isinstance(domain.projection, LatLon):
        side_x = domain.dx * METRES_PER_DEGREE * np.maximum(np.cos(np.radians(lat)), 1e-6)
        return side_x, np.full(domain.shape, domain.dy * METRES_PER_DEGREE)
    stretch = domain.projection.map_factor(lat, lon)
    return domain.dx / stretch, domain.dy / stretch
