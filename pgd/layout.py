"""From what a user says about a domain to a complete and possible one."""

import itertools
import logging
import math
import re
from decimal import Decimal

import numpy as np

from pgd.domain import Domain
from pgd.errors import InputError
from pgd.projection import Conformal, LatLon, Projection, TiltedMercator, wrap_longitude

log = logging.getLogger(__name__)

GRID_STEPS = {"linear": 2, "quadratic": 3, "cubic": 4}  # grid steps in the shortest wave
MIN_EXTENSION = 11
USUAL_COUPLING = 8
MIN_SIDE = 2
MAX_SIDE = 20_000
MAX_EXTENSION = 2000
MAX_POINTS = 100_000_000
MIN_MESH = 50.0  # m; a mesh up to this number was surely meant in km
FA_LIBRARY_MAX_SIDE = 4000

_MESH = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)\s*(km|m)?\s*", re.IGNORECASE)


def make_domain(
    centre: tuple[float, float],
    size: tuple[int, int],
    dx: float,
    dy: float | None = None,
    *,
    reference: tuple[float, float] | None = None,
    latlon: bool = False,
    tilt: float | None = None,
    extension: tuple[int, int] | None = None,
    coupling: tuple[int, int] | None = None,
    truncation: str | tuple[int, int] = "linear",
) -> Domain:
    """A checked domain. Places are (latitude, longitude) and other pairs (x, y).

    The reference point, by default the centre, gives Mercator at the equator, polar stereographic
    at a pole and Lambert elsewhere. ``latlon`` takes the mesh in degrees; ``tilt`` selects the
    tilted Mercator projection.
    """
    dy = dx if dy is None else dy
    check_place("centre", centre)
    check_place("reference", reference or centre)
    _check_size(size)
    check_mesh(dx, dy, latlon)
    if extension is None:
        extension = (0, 0) if latlon else (_usual_extension(size[0]), _usual_extension(size[1]))
    total = (size[0] + extension[0], size[1] + extension[1])
    if coupling is None:
        coupling = (min(USUAL_COUPLING, (size[0] - 1) // 2), min(USUAL_COUPLING, (size[1] - 1) // 2))
    if isinstance(truncation, str):
        truncation = truncation_of(total, truncation)
    _check_zones(size, extension, coupling, truncation)

    def on(projection: Projection) -> Domain:
        return Domain(projection, *centre, *size, dx, dy, extension, coupling, truncation)

    if latlon:
        domain = on(LatLon())
    elif tilt is not None:
        domain = on(TiltedMercator(*centre, tilt))
    else:
        domain = on(Conformal.tangent(*(reference or centre)))
        if reference is None and abs(centre[0]) > 45 and meets_lambert_gap(domain):
            log.warning("The domain holds the pole, which Lambert cannot map: using polar stereographic.")
            domain = on(Conformal.tangent(math.copysign(90.0, centre[0]), centre[1]))
    _check_fits_on_earth(domain)
    _warn_of_model_limits(domain, total)
    if reference and reference[0] * centre[0] < 0 and not latlon and tilt is None:
        stretch = float(domain.projection.map_factor(*centre))
        if stretch > 1.2:
            log.warning(
                "The reference point lies in the other hemisphere, so the mesh is only %.0f m on the ground. "
                "Check the signs of the latitudes.",
                dx / stretch,
            )
    return domain


def truncation_of(total: tuple[int, int], grid: str) -> tuple[int, int]:
    """Largest wavenumbers of a linear, quadratic or cubic grid of ``total`` points, E zone included."""
    return max(1, (total[0] - 1) // GRID_STEPS[grid]), max(1, (total[1] - 1) // GRID_STEPS[grid])


def workflow_truncation(total: tuple[int, int], grid: str | float) -> tuple[int, int]:
    """The same by the rule of tactus and HARMONIE, at times one less. ``grid`` may be a number of steps."""
    steps = GRID_STEPS[grid] if isinstance(grid, str) else grid
    return max(1, math.floor((total[0] - 2) / steps)), max(1, math.floor((total[1] - 2) / steps))


def parse_mesh(text: str) -> float:
    """The number that a typed mesh such as ``2300``, ``500m`` or ``2.3km`` stands for, in metres."""
    if not (match := _MESH.fullmatch(text)):
        raise InputError(f"'{text[:40]}' is not a mesh. Write it like 2300 or 2.3km, with a decimal point")
    # In binary, 1000 times a number of km may miss the metres by the last digit.
    return float(Decimal(match[1]).scaleb(3 if (match[2] or "").lower() == "km" else 0))


def is_fft_friendly(points: int) -> bool:
    """Whether the number is even and has no prime factor but 2, 3 and 5."""
    return points % 2 == 0 and 30 ** points.bit_length() % points == 0


def fast_sizes_around(points: int, extension: int) -> tuple[int | None, int]:
    """The nearest C+I sizes, at most and at least ``points``, that are FFT-friendly with this E zone."""
    below = (size for size in range(points, MIN_SIDE - 1, -1) if is_fft_friendly(size + extension))
    above = (size for size in itertools.count(points) if is_fft_friendly(size + extension))
    return next(below, None), next(above)


def fast_size_advice(size: tuple[int, int], extension: tuple[int, int]) -> str:
    """The nearest fast C+I sizes of each slow side, such as ``97 or 109 in x``; empty if none is slow."""
    return ", and ".join(
        f"{' or '.join(str(fast) for fast in fast_sizes_around(points, width) if fast)} in {axis}"
        for axis, points, width in zip("xy", size, extension, strict=True)
        if not is_fft_friendly(points + width)
    )


def _usual_extension(points: int) -> int:
    width = MIN_EXTENSION
    while not is_fft_friendly(points + width):
        width += 1
    return width


def check_place(name: str, point: tuple[float, float]) -> None:
    """Refuse a latitude and longitude that are no place."""
    lat, lon = point
    if not -90 <= lat <= 90:
        raise InputError(
            f"The {name} has latitude {lat:g}, outside -90…90. Give the latitude first, then the longitude."
        )
    if not -360 <= lon <= 360:
        raise InputError(f"The {name} has longitude {lon:g}, outside -360…360. Give it in degrees east.")


def _check_size(size: tuple[int, int]) -> None:
    if min(size) < MIN_SIDE:
        raise InputError(
            f"The size {size[0]} × {size[1]} is too small. Give {MIN_SIDE} points a side or more."
        )
    if max(size) > MAX_SIDE or size[0] * size[1] > MAX_POINTS:
        raise InputError(
            f"The size {size[0]} × {size[1]} is above the limit of {MAX_SIDE} points a side "
            f"and {MAX_POINTS:,} in all. Give the number of points, not the extent."
        )


def check_mesh(dx: float, dy: float, latlon: bool) -> None:
    """Refuse a mesh that is not positive, or that is surely in another unit."""
    for name, step in (("dx", dx), ("dy", dy)):
        if not (math.isfinite(step) and step > 0):
            raise InputError(f"The mesh {name} is {step:g}. Give a positive number.")
        if latlon and step > 30:
            raise InputError(f"The mesh {name} is {step:g}, but a lat-lon grid takes it in degrees.")
        if not latlon and step <= MIN_MESH:
            raise InputError(
                f"The mesh {name} is {step:g} m, which looks like km. Give it in metres: {step * 1000:g}, "
                f"or write {step:g}km. The mesh must be above {MIN_MESH:g} m."
            )


def check_extension(extension: tuple[int, int]) -> None:
    """Refuse an E zone that is negative or absurdly wide."""
    for axis, width in zip("xy", extension, strict=True):
        if not 0 <= width <= MAX_EXTENSION:
            raise InputError(f"The extension zone in {axis} is {width} points. Give 0 to {MAX_EXTENSION}.")


def _check_zones(
    size: tuple[int, int], extension: tuple[int, int], coupling: tuple[int, int], truncation: tuple[int, int]
) -> None:
    check_extension(extension)
    for axis, points, e_zone, i_zone, waves in zip("xy", size, extension, coupling, truncation, strict=True):
        if not 0 <= 2 * i_zone < points:
            raise InputError(
                f"A coupling zone of {i_zone} does not fit twice in {points} points in {axis}. "
                f"Give 0 to {(points - 1) // 2}."
            )
        if not 1 <= waves <= max(1, (points + e_zone - 1) // 2):
            raise InputError(
                f"The truncation in {axis} is {waves}, but {points + e_zone} points "
                f"hold 1 to {(points + e_zone - 1) // 2}. Lower it."
            )


def meets_lambert_gap(domain: Domain) -> bool:
    """Whether cells reach the pole or the wedge behind it, which is no place on Earth."""
    if domain.projection.name != "lambert":
        return False
    x, y = domain.map_xy([-0.5, domain.nx - 0.5], [-0.5, domain.ny - 0.5])
    assert isinstance(domain.projection, Conformal)
    if x[0] <= 0 <= x[1] and (math.copysign(1, domain.projection.cone) * y >= 0).any():
        return True
    lon = domain.projection.inverse(x[None, :], y[:, None])[1]
    return bool((np.abs(lon - domain.projection.lon0) >= 180).any())


def _check_fits_on_earth(domain: Domain) -> None:
    if meets_lambert_gap(domain):
        raise InputError(
            f"The domain ({domain}) reaches the pole or the gap behind it, which Lambert cannot map. "
            "Make it smaller, or give a reference latitude of 90 or -90."
        )
    i, j = np.meshgrid([0, (domain.nx - 1) / 2, domain.nx - 1], [0, (domain.ny - 1) / 2, domain.ny - 1])
    with np.errstate(all="ignore"):
        lat, lon = domain.projection.inverse(*domain.map_xy(i, j))
        stretch = domain.projection.map_factor(lat, wrap_longitude(lon))
    if isinstance(domain.projection, LatLon):
        too_large = np.abs(lat).max() > 90 + 1e-9 or np.ptp(lon) > 360 + 1e-9
    else:
        cylindrical = domain.projection.name.endswith("mercator")
        too_large = not (stretch < 12).all() or (cylindrical and domain.nx * domain.dx > 4.004e7)
    if too_large:
        raise InputError(
            f"The domain ({domain}) does not fit on the Earth in this projection. "
            "Check the size, the mesh and the reference point."
        )


def _warn_of_model_limits(domain: Domain, total: tuple[int, int]) -> None:
    if max(total) > FA_LIBRARY_MAX_SIDE:
        log.warning(
            "The grid has %d × %d points with its E zone: beyond %d a side, "
            "the official FA library needs its limits raised.",
            *total,
            FA_LIBRARY_MAX_SIDE,
        )
    if not isinstance(domain.projection, LatLon) and not all(map(is_fft_friendly, total)):
        log.warning(
            "The grid of %d × %d points with its E zone is not FFT-friendly (even, 2^a 3^b 5^c), so the "
            "model may run slowly. The nearest good sizes are %s.",
            *total,
            fast_size_advice((domain.nx, domain.ny), domain.extension),
        )
