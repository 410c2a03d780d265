"""The frame of an FA file: its grid, zones, truncation and levels."""

import math
from dataclasses import dataclass, field

import numpy as np

from clim923.formats.lfi import Article, LfiFile, damaged, from_integers, from_reals
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import MAX_POINTS, MAX_SIDE
from pgd.projection import Conformal, LatLon, Projection, TiltedMercator, wrap_longitude

DIMENSIONS = "CADRE-DIMENSIONS"
_PLANE = "CADRE-FRANKSCHMI"
_ZONES = "CADRE-REDPOINPOL"
GEOMETRY = "CADRE-SINLATITUD"
_LEVELS = "CADRE-FOCOHYBRID"
FRAME_ARTICLES = (DIMENSIONS, _PLANE, _ZONES, GEOMETRY, _LEVELS)

CLIM_IDENTIFIER = "Const.Clim.Surfa"
PLAIN_ANISOTROPY_IDENTIFIER = "Const.Clim.Gamma"  # SURFVAR.GEOP.ANI holds γ, not γ²
_LATLON_CONE = -9.0
_MAX_LEVELS = 10_000


@dataclass(frozen=True)
class Frame:
    """What an FA file says before its first field. The defaults are those of a clim file.

    The pressure on half level k, counted from 0 at the top, is
    ``hybrid_a[k] * reference_pressure + hybrid_b[k] * surface pressure``.
    """

    domain: Domain
    identifier: str = CLIM_IDENTIFIER
    fitted: bool = True  # False in SURFEX's files, and where the orography had no spectral fit
    reference_pressure: float = 101325.0
    hybrid_a: tuple[float, ...] = (0.0, 0.0)
    hybrid_b: tuple[float, ...] = (0.0, 1.0)
    origin: tuple[int, int] = (0, 0)  # E-zone points that the file puts before C+I; none in practice
    on_map: bool = True  # False for an idealised plane (LMAP false), whose domain is put on the equator
    first_zone_word: int = field(default=10, compare=False)  # of CADRE-REDPOINPOL; Full-Pos tests it

    @property
    def levels(self) -> int:
        return len(self.hybrid_a) - 1

    def articles(self) -> dict[str, Article]:
        domain = self.domain
        (ny, nx), (max_m, max_n), (i0, j0) = domain.extended_shape, domain.truncation, self.origin
        flag = 1 if self.fitted and not isinstance(domain.projection, LatLon) else -1
        zones = [10, flag, i0 + 1, i0 + domain.nx, j0 + 1, j0 + domain.ny, *domain.coupling, max_n, max_m]
        ends = np.cumsum(row_lengths(domain.truncation))
        table = np.column_stack([np.append(0, ends[:-1]) + 1, ends]).ravel()
        return {
            DIMENSIONS: from_integers([max_n, ny, nx, self.levels, -max_m]),
            _PLANE: from_reals([0.0] * 4),
            _ZONES: from_integers([*zones, *table]),
            GEOMETRY: from_reals(_geometry_words(domain)),
            _LEVELS: from_reals([self.reference_pressure, *self.hybrid_a, *self.hybrid_b]),
            self.identifier: from_integers([1]),
        }


def row_lengths(truncation: tuple[int, int]) -> list[int]:
    """Number of spectral coefficients for each wavenumber in y."""
    m, n = truncation
    if n == 0:  # The PGD files of SURFEX's NWP branch state this truncation.
        return [4 * (m + 1)]
    return [4 * (math.isqrt(m * m * (n * n - k * k)) // n + 1) for k in range(n + 1)]


def _geometry_words(domain: Domain) -> list[float]:
    projection, centre_lon = domain.projection, float(wrap_longitude(domain.centre_lon))
    dx, dy = domain.dx, domain.dy
    if isinstance(projection, LatLon):
        start, centre_lon = [-1.0, _LATLON_CONE, 0.0, 0.0], domain.centre_lon
        dx, dy = math.radians(dx), math.radians(dy)
    elif isinstance(projection, TiltedMercator):
        start = [-2.0, 0.0, math.radians(projection.tilt), 0.0]
    elif projection.rotation or not projection.is_tangent:
        raise InputError(
            f"An FA file cannot describe this grid ({domain}), whose projection is rotated or secant. "
            "Write netCDF, or use a tangent projection without rotation."
        )
    else:
        reference = np.radians([float(wrap_longitude(projection.lon0)), projection.lat0])
        start = [-1.0, abs(projection.cone), *reference]
    ny, nx = domain.extended_shape
    lat, lon = domain.to_lat_lon([0, domain.nx - 1], [0, domain.ny - 1])
    corners = np.radians([lon[0] % 360, lat[0], lon[1] % 360, lat[1]])
    periods = [nx * dx, ny * dy]
    centre = np.radians([centre_lon, domain.centre_lat])
    return [*start, *centre, dx, dy, *periods, *(math.tau / period for period in periods), *corners, 0.0, 0.0]


def read_frame(file: LfiFile) -> Frame:
    max_n, ny, nx, levels, minus_max_m = _words(file, DIMENSIONS, 5).view(">i8").tolist()
    if minus_max_m > 0:
        raise InputError(
            f"{file.path} is on a global Gauss grid, which is not supported. "
            "Interpolate it to a limited-area or lat-lon grid with Full-Pos."
        )
    if not (0 < nx <= MAX_SIDE and 0 < ny <= MAX_SIDE and nx * ny <= MAX_POINTS):
        raise damaged(file.path, f"it claims {nx} × {ny} points (the limit is {MAX_SIDE} a side)")
    if not (0 <= max_n <= MAX_SIDE and 0 <= -minus_max_m <= MAX_SIDE and 0 <= levels <= _MAX_LEVELS):
        raise damaged(file.path, "its truncation or its number of levels is impossible")
    on_map = bool(_words(file, _PLANE, 4).view(">f8")[3] != -1)
    first_word, flag, i1, i2, j1, j2, *coupling = _words(file, _ZONES, 8).view(">i8").tolist()
    if not (1 <= i1 <= i2 <= nx and 1 <= j1 <= j2 <= ny and 0 <= min(coupling) <= max(coupling) <= MAX_SIDE):
        raise damaged(file.path, f"its zones do not fit in its {nx} × {ny} points")
    size = i2 - i1 + 1, j2 - j1 + 1
    projection, lat, lon, dx, dy = _read_geometry(file, size) if on_map else _read_plane(file)
    zones = (nx - size[0], ny - size[1]), (coupling[0], coupling[1]), (-minus_max_m, max_n)
    domain = Domain(projection, lat, lon, *size, dx, dy, *zones)
    if not is_on_earth(domain):
        raise damaged(file.path, "its geometry describes no place on Earth")
    pressure, *hybrid = _words(file, _LEVELS, 2 * levels + 3).view(">f8").tolist()
    names = list(file)
    following = names[names.index(_LEVELS) + 1 :][:1]
    identifier = following[0] if following and file.length(following[0]) == 1 else "unknown"
    a, b = tuple(hybrid[: levels + 1]), tuple(hybrid[levels + 1 :])
    return Frame(domain, identifier, flag != -1, pressure, a, b, (i1 - 1, j1 - 1), on_map, first_word)


def is_on_earth(domain: Domain) -> bool:
    """Whether the numbers read from a file make a grid that can be placed."""
    with np.errstate(all="ignore"):
        mesh = domain.mesh > 1e-6 and max(domain.dx, domain.dy) < 1e7 and domain.dx > 0 and domain.dy > 0
        if not (mesh and abs(domain.centre_lat) <= 90 and abs(domain.centre_lon) <= 720):
            return False
        corners = domain.to_lat_lon([0, domain.nx - 1], [0, domain.ny - 1])
        return bool(np.isfinite(corners).all() and np.abs(corners[0]).max() < 90.001)


def _words(file: LfiFile, name: str, count: int) -> Article:
    if file.length(name) < count:
        raise damaged(file.path, f"its article {name} is too short")
    return file.read(name, count=count)


def _degrees(radians: float) -> float:
    """The angle as it was typed, if a short decimal gives these radians to the last bit or two."""
    typed = round(math.degrees(radians), 9)
    return typed if abs(math.radians(typed) - radians) <= 2 * math.ulp(radians) else math.degrees(radians)


def _read_plane(file: LfiFile) -> tuple[Projection, float, float, float, float]:
    """An idealised plane has a mesh but no place. Mercator at the equator distorts it least."""
    is_old = _words(file, GEOMETRY, 1).view(">f8")[0] == 0
    dx, dy = _words(file, GEOMETRY, 16 if is_old else 8).view(">f8")[-2:].tolist()
    return Conformal.tangent(0.0, 0.0), 0.0, 0.0, dx, dy


def _read_geometry(file: LfiFile, size: tuple[int, int]) -> tuple[Projection, float, float, float, float]:
    """The projection, the centre's latitude and longitude, and the mesh."""
    is_old = _words(file, GEOMETRY, 1).view(">f8")[0] >= 0
    words: Floats = _words(file, GEOMETRY, 16 if is_old else 8).view(">f8")
    if not (np.abs(words) < 1e12).all():
        raise damaged(file.path, "its geometry is not made of numbers")
    if words[0] > 0:
        raise InputError(f"{file.path} has an old frame with a rotated pole. Rewrite it with a recent model.")
    cone, lon0, lat0, dx, dy = words[[9, 7, 8, 14, 15] if is_old else [1, 2, 3, 6, 7]].tolist()
    lon0, lat0 = _degrees(lon0), _degrees(lat0)
    lon, lat = _degrees(float(words[4])), _degrees(float(words[5]))
    if cone == _LATLON_CONE:
        dx, dy = _degrees(dx), _degrees(dy)
        if is_old:
            lon = math.degrees(words[3]) + dx * (size[0] - 1) / 2
            lat = math.degrees(words[4]) + dy * (size[1] - 1) / 2
        return LatLon(), lat, lon, dx, dy
    if abs(lat0) > 90.000001 or abs(lon0) > 720:
        raise damaged(file.path, "its reference point is no place on Earth")
    if words[0] == -2:
        return TiltedMercator(lat, lon, lon0), lat, lon, dx, dy
    lat0 = next((exact for exact in (0.0, 90.0, -90.0) if abs(lat0 - exact) < 1e-6), lat0)
    projection = Conformal.tangent(lat0, lon0)
    if abs(cone) > 1 + 1e-6:
        raise damaged(file.path, f"its cone constant {cone:g} is impossible")
    if abs(abs(cone) - abs(projection.cone)) > 1e-6:  # SURFEX allows a secant cone; check reports it.
        projection = Conformal(lat0, lon0, math.copysign(min(abs(cone), 1.0), lat0 or cone))
    if is_old:
        corner_lon = wrap_longitude(np.degrees(words[[3, 5]]), lon0)
        if projection.cone == 0 and corner_lon[1] < corner_lon[0]:
            corner_lon[1] += 360
        x, y = projection.forward(np.degrees(words[[4, 6]]), corner_lon)
        lat, lon = map(float, projection.inverse(x.mean(), y.mean()))
    return projection, lat, lon, dx, dy
