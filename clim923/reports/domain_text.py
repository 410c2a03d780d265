"""A domain in words: where it lies, its zones, and how well it suits the model."""

import numpy as np

from pgd.arrays import Floats
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain
from pgd.layout import GRID_STEPS, MIN_EXTENSION, fast_size_advice, truncation_of, workflow_truncation
from pgd.projection import LatLon, wrap_longitude

_LATTICE = 401  # points a side on which extremes are sought


def corners(domain: Domain) -> dict[str, tuple[float, float]]:
    """Latitude and longitude of the four outermost C+I points, named by the grid's own axes."""
    lat, lon = domain.to_lat_lon([0, domain.nx - 1] * 2, [0, 0, domain.ny - 1, domain.ny - 1])
    names = ("south-west", "south-east", "north-west", "north-east")
    return {name: (float(lat[k]), float(wrap_longitude(lon[k]))) for k, name in enumerate(names)}


def geographic_bounds(domain: Domain) -> tuple[float, float, float, float]:
    """South, west, north and east of the C+I points. Round a pole they span all longitudes."""
    lat, lon = _lattice(domain)
    for pole in () if isinstance(domain.projection, LatLon) else (90.0, -90.0):
        with np.errstate(all="ignore"):
            i, j = domain.to_index(pole, domain.centre_lon)
        if 0 <= i <= domain.nx - 1 and 0 <= j <= domain.ny - 1:
            return min(float(lat.min()), pole), -180.0, max(float(lat.max()), pole), 180.0
    west, east = wrap_longitude([lon.min(), lon.max()])
    return float(lat.min()), float(west), float(lat.max()), float(east)


def map_factor_range(domain: Domain) -> tuple[float, float]:
    """The least and the largest ratio of the mesh on the map to the mesh on the ground."""
    factor = domain.projection.map_factor(*_lattice(domain))
    return float(factor.min()), float(factor.max())


def extent(domain: Domain) -> tuple[float, float]:
    """Distance (m) from the first C+I point to the last in x and y: on the map, or through the centre."""
    width, height = (domain.nx - 1) * domain.dx, (domain.ny - 1) * domain.dy
    if isinstance(domain.projection, LatLon):
        return width * METRES_PER_DEGREE * float(
            np.cos(np.radians(domain.centre_lat))
        ), height * METRES_PER_DEGREE
    return width, height


def location_lines(domain: Domain) -> list[str]:
    """The corners and the extent, as ``domain`` and ``build --dry-run`` print them."""
    at = {
        name: f"{name} {_latitude(lat, 4)} {_longitude(lon, 4)}"
        for name, (lat, lon) in corners(domain).items()
    }
    south, west, north, east = geographic_bounds(domain)
    width, height = (f"{round(side / 1000, 1):g}" for side in extent(domain))
    longitudes = "all longitudes" if east - west == 360 else f"{_longitude(west, 2)} to {_longitude(east, 2)}"
    return [
        "Corners:",
        f"  {at['north-west']:<34}{at['north-east']}",
        f"  {at['south-west']:<34}{at['south-east']}",
        f"Extent: {width} × {height} km; {_latitude(south, 2)} to {_latitude(north, 2)}, {longitudes}",
    ]


def model_lines(domain: Domain, workflow: str | None = None) -> list[str]:
    """The zones, the truncation, the map factor and the speed of the FFT."""
    inner = (size - 2 * width for size, width in zip((domain.nx, domain.ny), domain.coupling, strict=True))
    zones = "Zones: C {} × {}, I {} × {} wide, E {} × {} wide; in all {} × {} points".format(
        *inner, *domain.coupling, *domain.extension, *domain.extended_shape[::-1]
    )
    if isinstance(domain.projection, LatLon):
        south, _, north, _ = geographic_bounds(domain)
        widths = domain.dx * METRES_PER_DEGREE * np.cos(np.radians([south, north, np.clip(0, south, north)]))
        return [
            zones,
            "Truncation: none, since a lat-lon grid has no waves",
            f"Map factor: none; the mesh on the ground is {widths.min():.0f} to {widths.max():.0f} m in x, "
            f"and {domain.dy * METRES_PER_DEGREE:.0f} m in y",
        ]
    least, largest = map_factor_range(domain)
    return [
        zones,
        "Truncation: {} × {}".format(*domain.truncation) + _kind_of_grid(domain, workflow),
        f"Map factor: {least:.5f} to {largest:.5f}; "
        f"the mesh on the ground is {domain.dx / largest:.1f} to {domain.dx / least:.1f} m",
        f"FFT: {_fft_verdict(domain)}",
    ]


def _kind_of_grid(domain: Domain, workflow: str | None) -> str:
    total = domain.extended_shape[::-1]
    for grid in GRID_STEPS:
        if domain.truncation == workflow_truncation(total, grid):
            return f", {grid}" + (f" by the rule of {workflow}" if workflow else "")
        if domain.truncation == truncation_of(total, grid):
            return ", {}; tactus and HARMONIE would take {} × {}".format(
                grid, *workflow_truncation(total, grid)
            )
    return f", as {workflow} has it" if workflow else ""


def _fft_verdict(domain: Domain) -> str:
    size = domain.nx, domain.ny
    if advice := fast_size_advice(size, domain.extension):
        return (
            "slow, since a side with its E zone is odd or has a prime factor above 5. "
            f"The nearest good sizes are {advice}"
        )
    if max(domain.extension) > MIN_EXTENSION and (advice := fast_size_advice(size, (MIN_EXTENSION,) * 2)):
        return (
            f"fast with this E zone, but slow with the usual one of {MIN_EXTENSION}. "
            f"For that, the nearest good sizes are {advice}"
        )
    return "fast"


def _lattice(domain: Domain) -> tuple[Floats, Floats]:
    i, j = (np.linspace(0, size - 1, _LATTICE) for size in (domain.nx, domain.ny))
    return domain.to_lat_lon(*np.meshgrid(i, j))


def _latitude(lat: float, decimals: int) -> str:
    return f"{abs(lat):.{decimals}f}°{'NS'[lat < 0]}"


def _longitude(lon: float, decimals: int) -> str:
    return f"{abs(lon):.{decimals}f}°{'EW'[lon < 0]}"
