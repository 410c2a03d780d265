"""The map of a domain before it is built: its C, I and E zones on coasts and borders."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from clim923.formats.field_grid import Grid
from clim923.reports.colours import WATER
from clim923.reports.locating import part_of
from clim923.reports.maps import map_size
from clim923.reports.notebook_figure import NotebookFigure
from clim923.reports.outlines import draw_box, draw_geography, draw_graticule, land_picture
from pgd.box import Box
from pgd.domain import Domain
from pgd.projection import LatLon

_LAND = "#f3efe2"
_MARGIN = 0.07  # of the longer side, shown round the zones
_MAP_INCHES = 6.3
_DPI = 130
_C_ZONE: dict[str, Any] = {"facecolor": "none", "edgecolor": "#1b6b3a", "linewidth": 1.0}
_I_ZONE: dict[str, Any] = {"facecolor": "#1b6b3a40", "edgecolor": "#1b6b3a", "linewidth": 1.0}
_E_ZONE: dict[str, Any] = {"facecolor": "#77777726", "edgecolor": "#555555", "linewidth": 0.7, "hatch": "///"}


def domain_map(domain: Domain, box: Box | None = None) -> Figure:
    """The zones in the model's own projection, with the ``box`` that the domain was made to hold."""
    rows, columns = _view(domain)
    view = part_of(domain, rows, columns)
    grid = Grid(view.shape, view)
    width, height = map_size(grid, _MAP_INCHES)
    page = max(width + 0.9, 7.2), height + 1.15
    figure = NotebookFigure(page, _DPI)
    ax = figure.add_axes((0.65 / page[0], 0.8 / page[1], width / page[0], height / page[1]))
    dx, dy = grid.steps
    ax.imshow(
        land_picture(grid, (round(height * _DPI), round(width * _DPI))),
        ListedColormap([WATER, _LAND]),
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(-0.5, view.nx - 0.5, -0.5, view.ny - 0.5),
        aspect=dy / dx,
        interpolation="nearest",
    )
    draw_geography(ax, grid)
    draw_graticule(ax, grid)
    legend = _draw_zones(ax, domain, origin=(-columns.start, -rows.start))
    if box is not None:
        legend.append(draw_box(ax, grid, box, "the box asked for"))
    corner = 0.55 / page[0], 0.03 / page[1]
    figure.legend(
        handles=legend, loc="lower left", bbox_to_anchor=corner, ncols=2, frameon=False, fontsize=8.5
    )
    ax.set_title(str(domain), size=8.5, loc="left", wrap=True)
    return figure


def _view(domain: Domain) -> tuple[slice, slice]:
    """The rows and columns of C+I+E with a margin, short of the poles on a lat-lon grid."""
    ny, nx = domain.extended_shape
    margin = _MARGIN * max(nx * domain.dx, ny * domain.dy)
    beside, beyond = math.ceil(margin / domain.dx), math.ceil(margin / domain.dy)
    first, stop = -beyond, ny + beyond
    if isinstance(domain.projection, LatLon):
        poles = domain.to_index([-90, 90], [domain.centre_lon] * 2)[1]
        first, stop = max(first, math.ceil(poles[0] - 1e-6)), min(stop, math.floor(poles[1] + 1e-6) + 1)
        beside = min(beside, max(0, int((360 / domain.dx - nx) / 2)))
    return slice(first, stop), slice(-beside, nx + beside)


def _draw_zones(ax: Axes, domain: Domain, origin: tuple[int, int]) -> list[Artist]:
    """Draw each zone that exists, and return their entries in the legend."""

    def rim(inset: tuple[int, int], size: tuple[int, int], turn: int = 1) -> Path:
        corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])[::turn]
        return Path(corners * size + np.add(origin, inset) - 0.5, closed=True)

    physical, whole, none = (domain.nx, domain.ny), domain.extended_shape[::-1], (0, 0)
    inner = domain.nx - 2 * domain.coupling[0], domain.ny - 2 * domain.coupling[1]
    zones = [([rim(domain.coupling, inner)], _C_ZONE, "C, central: {} × {} points".format(*inner))]
    if any(domain.coupling):
        label = "I, coupling: {} × {} wide".format(*domain.coupling)
        zones.append(([rim(none, physical), rim(domain.coupling, inner, -1)], _I_ZONE, label))
    if any(domain.extension):
        label = "E, extension: {} × {} wide, no real place".format(*domain.extension)
        zones.append(([rim(none, whole), rim(none, physical, -1)], _E_ZONE, label))
    for rims, style, _ in reversed(zones):
        ax.add_artist(PathPatch(Path.make_compound_path(*rims), zorder=3, **style))
    return [Patch(label=label, **style) for _, style, label in zones]
