"""The lines on a map, in grid indices: the graticule, the mask's coast, and real coasts and borders."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from clim923.formats.field_grid import Grid
from clim923.reports.locating import indices_of
from clim923.reports.outline_store import Kind, land_raster, lines_between
from pgd.arrays import Booleans, Floats
from pgd.box import Box
from pgd.constants import METRES_PER_DEGREE
from pgd.projection import wrap_longitude

_LATTICE = 121  # points a side on which the lines are traced
_SPACINGS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45, 60, 90)
_BREAK = np.full((1, 2), np.nan)
_MAP_PIXELS = 1000  # along the longer side; sets the detail of coasts and borders
_COLOURS: dict[Kind, str] = {"coast": "#0a4a8c", "border": "#9c1f5f"}


@dataclass(frozen=True)
class _Line:
    label: str
    points: Floats  # (i, j), pieces parted by NaN
    is_meridian: bool


def draw_coast(ax: Axes, land: Booleans) -> None:
    """Draw the cell edges that part land from water."""
    j, i = np.nonzero(land[:, 1:] != land[:, :-1])
    upright = np.stack([i + 0.5, j - 0.5, i + 0.5, j + 0.5], axis=-1)
    j, i = np.nonzero(land[1:] != land[:-1])
    level = np.stack([i - 0.5, j + 0.5, i + 0.5, j + 0.5], axis=-1)
    edges = np.pad(np.concatenate([upright, level]), ((0, 0), (0, 2)), constant_values=np.nan)
    ax.plot(*edges.reshape(-1, 2).T, color="#1a1a1a", linewidth=0.45, scalex=False, scaley=False)


def draw_geography(ax: Axes, grid: Grid) -> None:
    """Draw the real shores of seas and lakes, and the borders of countries."""
    width = np.interp(_pixel(grid), [0.002, 0.03], [0.65, 0.3])  # on a wide map, fjords and lakes would clot
    halo = [
        withStroke(linewidth=2.4 * width, foreground="white", alpha=0.5)
    ]  # so that it shows on dark cells
    for kind, colour in _COLOURS.items():
        style: dict[str, Any] = {"color": colour, "linewidth": width, "path_effects": halo, "label": kind}
        ax.plot(*geography(grid, kind).T, scalex=False, scaley=False, **style)


def draw_box(ax: Axes, grid: Grid, box: Box, label: str) -> Line2D:
    """Draw the edges of a box of latitude and longitude."""
    style: dict[str, Any] = {"color": "#d95f02", "linewidth": 1.4, "linestyle": "--", "zorder": 4}
    return ax.plot(*indices_of(grid, *box.rim(201)), scalex=False, scaley=False, label=label, **style)[0]


@lru_cache(maxsize=4)
def geography(grid: Grid, kind: Kind) -> Floats:
    """The coasts or the borders that cross a grid, as rows of (i, j) with NaN between the pieces."""
    south, west, north, east = _bounds(grid)
    lon, lat = np.r_[lines_between(kind, west, east, _pixel(grid)), _BREAK].T
    # A step is needed if its own bounds meet the map's, even when both of its ends lie outside.
    needed = np.ones(lon.size - 1, dtype=bool)
    for angle, low, high in ((lat, south, north), (lon, west, east)):
        needed &= (np.maximum(angle[:-1], angle[1:]) >= low) & (np.minimum(angle[:-1], angle[1:]) <= high)
    starts, ends = np.r_[needed, False], np.r_[False, needed]
    points = np.column_stack(indices_of(grid, lat[starts | ends], lon[starts | ends]))
    # A line that leaves by one side of the projection's cut must not be joined to the other side.
    leaps = np.hypot(*np.diff(points, axis=0, append=_BREAK).T) > max(grid.shape) / 2
    is_last = ~starts[starts | ends] | (leaps & (east - west > 90))
    return np.insert(points, np.flatnonzero(is_last) + 1, np.nan, axis=0)


def land_picture(grid: Grid, pixels: tuple[int, int]) -> Booleans:
    """Where the real land is, in an image of so many rows and columns that covers the grid."""
    south, west, north, east = _bounds(grid)
    count = 2 * max(pixels)
    land = land_raster(np.linspace(south, north, count), np.linspace(west, east, count))
    j, i = ((np.arange(n) + 0.5) * size / n - 0.5 for n, size in zip(pixels, grid.shape, strict=True))
    lat, lon = grid.to_lat_lon(*np.meshgrid(i, j))
    shares = (lat - south) / (north - south), (wrap_longitude(lon, (west + east) / 2) - west) / (east - west)
    row, column = (np.rint(share * (count - 1)).clip(0, count - 1).astype(int) for share in shares)
    return land[row, column]


def _pixel(grid: Grid) -> float:
    """Degrees of latitude in a pixel of the map."""
    return max(np.multiply(grid.steps, grid.shape[::-1])) / METRES_PER_DEGREE / _MAP_PIXELS


def _bounds(grid: Grid) -> tuple[float, float, float, float]:
    """South, west, north and east of the grid; the longitudes run on across 180°."""
    _, _, lat, lon = _lattice(grid)
    south, north = float(lat.min()), float(lat.max())
    if _holds_pole(lon):
        return (south, -180.0, 90.0, 180.0) if north > -south else (-90.0, -180.0, north, 180.0)
    lon = wrap_longitude(lon, float(lon[_LATTICE // 2, _LATTICE // 2]))
    return south, float(lon.min()), north, float(lon.max())


def draw_graticule(ax: Axes, grid: Grid, labelled: bool = True) -> None:
    """Draw parallels and meridians, named where they meet the left and bottom edges."""
    lines = _graticule(grid)
    points = np.concatenate([_BREAK, *(line.points for line in lines)])
    ax.plot(*points.T, color="#555555", linewidth=0.4, alpha=0.55, scalex=False, scaley=False)
    # Round a pole, only the meridians reach the edges in order; parallels are then named on the map.
    polar = _holds_pole(_lattice(grid)[3])
    for along, axis in enumerate((ax.xaxis, ax.yaxis)):
        wanted = [line for line in lines if labelled and line.is_meridian == (polar or along == 0)]
        ticks = _edge_labels(wanted, along, grid.shape[1 - along] * (0.14 if along == 0 else 0.06))
        axis.set_ticks(list(ticks), list(ticks.values()))
    ax.tick_params(length=2, pad=2, labelsize=7.5, colors="#444444")
    for line in lines if polar and labelled else ():
        if not line.is_meridian:
            i, j = line.points[np.nanargmax(line.points.sum(axis=1) - np.abs(np.diff(line.points))[:, 0])]
            backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            ax.text(i, j, line.label, size=7, ha="right", va="top", bbox=backing, clip_on=True)


def _edge_labels(lines: list[_Line], along: int, gap: float) -> dict[float, str]:
    """Places on the bottom (``along`` 0) or left edge where lines end, no two closer than ``gap``."""
    crossings = sorted(
        (float(point[along]), line.label)
        for line in lines
        for point in line.points[np.abs(line.points[:, 1 - along] + 0.5) < 1e-9]
    )
    ticks: dict[float, str] = {}
    for position, label in crossings:
        if position - max(ticks, default=-np.inf) >= gap:
            ticks[position] = label
    return ticks


@lru_cache(maxsize=2)
def _lattice(grid: Grid) -> tuple[Floats, Floats, Floats, Floats]:
    j, i = (np.linspace(-0.5, size - 0.5, _LATTICE) for size in grid.shape)
    return i, j, *grid.to_lat_lon(*np.meshgrid(i, j))


def _holds_pole(lon: Floats) -> bool:
    """Whether the longitude makes a whole turn along the rim."""
    rim = np.concatenate([lon[0], lon[:, -1], lon[-1, ::-1], lon[::-1, 0]])
    return bool(abs(wrap_longitude(np.diff(rim)).sum()) > 180)


@lru_cache(maxsize=2)
def _graticule(grid: Grid) -> list[_Line]:
    i, j, lat, lon = _lattice(grid)

    def traced(values: Floats) -> Floats:
        return np.asarray(contour_generator(i, j, values, line_type="ChunkCombinedNan").lines(0.0)[0][0])

    lon = wrap_longitude(lon, float(lon[_LATTICE // 2, _LATTICE // 2]))
    meridians = np.arange(-180.0, 180, 30) if _holds_pole(lon) else _round_values(lon)
    lines = [_Line(_degrees(at, "NS"), traced(lat - at), False) for at in _round_values(lat) if abs(at) < 90]
    for at in np.unique(wrap_longitude(meridians)):
        east = wrap_longitude(lon - at)  # the jump on the far side of the Earth is masked
        lines.append(_Line(_degrees(at, "EW"), traced(np.ma.masked_outside(east, -90, 90)), True))
    return [
        _Line(line.label, np.concatenate([line.points, _BREAK]), line.is_meridian)
        for line in lines
        if line.points.ndim == 2
    ]


def _round_values(angles: Floats) -> Floats:
    low, high = np.nanmin(angles), np.nanmax(angles)
    span = np.ptp(np.nanquantile(angles, [0.05, 0.95]))  # a corner near the pole must not thin out the rest
    step = next((step for step in _SPACINGS if span <= 6 * step), _SPACINGS[-1])
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def _degrees(angle: float, sides: str) -> str:
    angle = round(angle, 6)
    return f"{abs(angle):g}°" + ("" if angle % 180 == 0 else sides[int(angle < 0)])
