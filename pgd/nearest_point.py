"""Values for points that have none, from the nearest point of the grid that has."""

from collections.abc import Callable

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.cell_sides import cell_sides
from pgd.domain import Domain


def from_nearest(donors: Booleans, vacant: Booleans, domain: Domain) -> Callable[[Floats], Floats]:
    """A function that gives the vacant points of a field their nearest donor's value, if there is a donor."""
    if not (vacant.any() and donors.any()):
        return lambda values: values
    from scipy.ndimage import distance_transform_edt

    sides = [side.mean() for side in cell_sides(domain)[::-1]]
    rows, columns = distance_transform_edt(~donors, sides, return_distances=False, return_indices=True)
    nearest = rows[vacant], columns[vacant]

    def filled(values: Floats) -> Floats:
        result = np.array(values, dtype=float)
        result[vacant] = values[nearest]
        return result

    return filled
