"""The smallest good domain that holds a box of latitude and longitude."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pgd.box import Box
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import (
    MAX_POINTS,
    MAX_SIDE,
    MIN_EXTENSION,
    MIN_SIDE,
    USUAL_COUPLING,
    check_extension,
    check_mesh,
    check_place,
    fast_sizes_around,
    meets_lambert_gap,
)
from pgd.projection import Conformal, LatLon, Projection, TiltedMercator, wrap_longitude

Place = tuple[float, float]

_LEAST_SIDE = 2 * USUAL_COUPLING + 1  # the I zone on both sides, and a point between
_CENTRING_ROUNDS = 20


class Placement(NamedTuple):
    """The arguments of ``make_domain`` that a box stands for."""

    centre: Place
    size: tuple[int, int]
    reference: Place | None


def placement_around(
    box: Box,
    mesh: tuple[float, float],
    *,
    reference: Place | None = None,
    latlon: bool = False,
    tilt: float | None = None,
    extension: tuple[int, int] | None = None,
) -> Placement:
    """The fewest C+I points that span the box and, with the E zone, are fast for the model's FFT.

    The projection is chosen as for any domain. Where Lambert cannot map the box, it is polar stereographic.
    """
    check_mesh(*mesh, latlon)
    check_place("reference", reference or (0.0, 0.0))
    check_extension(extension or (0, 0))
    widths = None if latlon else extension or (MIN_EXTENSION, MIN_EXTENSION)

    def projection_at(centre: Place) -> Projection:
        if latlon:
            return LatLon()
        return Conformal.tangent(*(reference or centre)) if tilt is None else TiltedMercator(*centre, tilt)

    if reference is None and tilt is None and not latlon and abs(box.centre[0]) > 45:
        near_pole = max(box.north, -box.south) == 90 or box.width > 180
        if near_pole or meets_lambert_gap(_centred_on(box, mesh, widths, projection_at)):
            reference = (math.copysign(90.0, box.centre[0]), float(wrap_longitude(box.centre[1])))
    domain = _centred_on(box, mesh, widths, projection_at)
    return Placement((domain.centre_lat, domain.centre_lon), (domain.nx, domain.ny), reference)


def _centred_on(
    box: Box,
    mesh: tuple[float, float],
    extension: tuple[int, int] | None,
    projection_at: Callable[[Place], Projection],
) -> Domain:
    rim_lat, rim_lon = box.rim()
    centre = box.centre[0], float(wrap_longitude(box.centre[1]))
    rim_lon += centre[1] - box.centre[1]

    def spanning(centre: Place) -> Domain:
        projection = projection_at(centre)
        reach = np.abs(
            np.subtract(projection.forward(rim_lat, rim_lon), np.c_[[*projection.forward(*centre)]])
        )
        points = 2 * reach.max(axis=1) / mesh + 1
        if not (points.max() <= MAX_SIDE and points.prod() <= MAX_POINTS):
            raise InputError(
                f"The box {box} needs more than the limit of {MAX_SIDE} points a side or {MAX_POINTS:,} in "
                "all. Give a smaller box or a larger mesh."
            )
        nx, ny = (max(math.ceil(count - 1e-6), MIN_SIDE) for count in points)
        if extension is not None:
            nx = fast_sizes_around(max(nx, _LEAST_SIDE), extension[0])[1]
            ny = fast_sizes_around(max(ny, _LEAST_SIDE), extension[1])[1]
        return Domain(projection, *centre, nx, ny, *mesh)

    # The projection moves with the centre, so the middle of the mapped box is found by iteration.
    with np.errstate(all="ignore"):
        for _ in range(_CENTRING_ROUNDS):
            projection = projection_at(centre)
            lat, lon = projection.inverse(
                *((v.min() + v.max()) / 2 for v in projection.forward(rim_lat, rim_lon))
            )
            centre = float(lat), float(wrap_longitude(lon, centre[1]))
        if abs(centre[0]) > 90 - 1e-6:  # the pole has every longitude
            centre = math.copysign(90.0, centre[0]), float(wrap_longitude(box.centre[1]))
        exact = spanning(centre)
    # People copy the centre into namelists, so it gets as few decimals as the same size allows.
    for decimals in range(1, 13):
        short = spanning((round(centre[0], decimals) + 0.0, round(centre[1], decimals) + 0.0))
        i, j = exact.to_index(short.centre_lat, short.centre_lon)
        if short.shape == exact.shape and math.hypot(i - (exact.nx - 1) / 2, j - (exact.ny - 1) / 2) < 0.5:
            return short
    return exact
