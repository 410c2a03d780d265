"""A mosaic in any CRS, read on a latitude-longitude lattice."""

import numpy as np

from pgd.arrays import Floats, Singles
from pgd.sources.interpolation import at_points, on_lattice
from pgd.sources.lattice import Lattice, Window
from pgd.sources.mosaic import Mosaic

_PIECE = 768  # pixels a side resampled at once
_NODE_SPACING = 4000.0  # m between projected points; the map is straight to about a metre in between
_MAX_BEND = 0.4  # pixels, in the second difference of the nodes; eight times the error


def resample(mosaic: Mosaic, lattice: Lattice, window: Window, month: int | None, nearest: bool) -> Singles:
    """Values at the pixel centres of ``window``: cubic, or the nearest for class maps."""
    values = np.full(window.shape, np.nan, np.float32)
    for piece in window.split(_PIECE, _PIECE):
        if lattice.box(piece).meets(mosaic.boxes):
            rows, columns = _positions(mosaic, lattice, piece)
            values[piece.within(window)] = values_at(mosaic, rows, columns, month, nearest)
    return values


def _positions(mosaic: Mosaic, lattice: Lattice, window: Window) -> tuple[Floats, Floats]:
    """Source rows and columns, interpolated from sparse nodes because projecting each pixel is slow."""
    step = int(np.clip(_NODE_SPACING / lattice.pixel_height, 1, 32))
    nodes = Window(*(edge // step for edge in window)).grown(2, 2)
    node_lat, node_lon = lattice.refined(1 / step, 1 / step).centres(nodes)
    at_nodes = mosaic.position(node_lat[:, None], node_lon[None, :])
    with np.errstate(invalid="ignore"):
        smooth = all((np.abs(np.diff(a, 2, axis)) < _MAX_BEND).all() for a in at_nodes for axis in (0, 1))
    if step == 1 or not smooth:  # such as across a cut in the projection
        lat, lon = lattice.centres(window)
        return mosaic.position(lat[:, None], lon[None, :])
    rows = (np.arange(window.top, window.bottom) + 0.5) / step - 0.5 - nodes.top
    columns = (np.arange(window.left, window.right) + 0.5) / step - 0.5 - nodes.left
    # Counting from a whole pixel nearby keeps single precision enough.
    bases = [np.floor(a[0, 0]) for a in at_nodes]
    source_rows, source_columns = (
        on_lattice((a - base).astype(np.float32), rows, columns, False).astype(float) + base
        for a, base in zip(at_nodes, bases, strict=True)
    )
    return source_rows, source_columns


def values_at(mosaic: Mosaic, rows: Floats, columns: Floats, month: int | None, nearest: bool) -> Singles:
    """Values at fractional rows and columns of the mosaic; NaN outside it."""
    inside = (rows > -1) & (rows < mosaic.extent.bottom) & np.isfinite(columns)
    if not mosaic.lattice:
        inside &= (columns > -1) & (columns < mosaic.extent.right)
    if not inside.any():
        return np.full(rows.shape, np.nan, np.float32)
    needed = Window.around(rows[inside], columns[inside], 1, 2)
    if needed.size > 16 * _PIECE**2:  # the points lie on both sides of a cut
        axis = int(rows.shape[1] > rows.shape[0])
        halves = zip(np.array_split(rows, 2, axis), np.array_split(columns, 2, axis), strict=True)
        return np.concatenate([values_at(mosaic, *half, month, nearest) for half in halves], axis)
    values = mosaic.read(needed, month)
    found = at_points(values, (rows - needed.top).ravel(), (columns - needed.left).ravel(), nearest)
    return found.reshape(rows.shape)
