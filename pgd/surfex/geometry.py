"""What SURFEX derives from a grid: its sub-cells, and the origin that its files record."""

import numpy as np

from pgd.cell_sides import cell_sides
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain

MIN_SUBCELLS, MAX_SUBCELLS = 3, 10  # along each side of a cell


def pixels_per_side(domain: Domain, pixel: float) -> float:
    """The mean side of a cell over that of a pixel, which is ``pixel`` degrees."""
    side_x, side_y = cell_sides(domain)
    return float(np.sqrt(side_x * side_y).mean() / METRES_PER_DEGREE / pixel)


def subcell_count(domain: Domain, pixel: float) -> int:
    """Sub-cells along a cell's side (NSSO), for a map whose mean pixel side is ``pixel`` degrees."""
    return int(np.clip(np.floor(pixels_per_side(domain, pixel) + 0.5), MIN_SUBCELLS, MAX_SUBCELLS))


def origin(domain: Domain) -> tuple[float, float]:
    """LATORI and LONORI: the place one step outside the south-west point, in x and in y."""
    lat, lon = domain.to_lat_lon(-1, -1)
    return float(lat), float(lon)
