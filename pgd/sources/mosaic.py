"""Tiles whose pixels line up, read as one raster in their own CRS."""

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from pgd.arrays import Booleans, Floats, Singles
from pgd.projection import wrap_longitude
from pgd.sources.crs import from_lat_lon, metres_per_unit
from pgd.sources.lattice import GLOBE, Box, Lattice, Window
from pgd.sources.plane import Plane, StoredBytes, framed

_ALIGNED = 0.02  # of a pixel


def _apply(transform: Affine, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    x, y, t = np.asarray(x, dtype=float), np.asarray(y, dtype=float), transform
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f


class Mosaic:
    """A tile is a list of the planes that share one place, such as the months of one file.

    Where tiles overlap, as SRTM's do along their edges, the first with a value wins.
    """

    def __init__(self, planes_by_tile: list[list[Plane]]) -> None:
        self._tiles = planes_by_tile
        self.planes = [plane for planes in planes_by_tile for plane in planes]
        tiles = [planes[0] for planes in planes_by_tile]
        self.crs = tiles[0].crs
        first = tiles[0].transform
        corners = np.round([_apply(~first, tile.transform.c, tile.transform.f) for tile in tiles]).astype(int)
        # Counting from the north-west of all makes results independent of how the source is cut.
        left, top = corners.min(axis=0).tolist()
        self.transform = first @ Affine.translation(left, top)
        self._offsets = [(row - top, column - left) for column, row in corners.tolist()]
        parts = [
            (*part.moved(*offset), k)
            for k, (tile, offset) in enumerate(zip(tiles, self._offsets, strict=True))
            for part in tile.filled or [Window(0, tile.shape[0], 0, tile.shape[1])]
        ]
        self._parts = np.array(parts)
        self.extent = Window(0, int(self._parts[:, 1].max()), 0, int(self._parts[:, 3].max()))
        t = self.transform
        plain = self.crs is None and t.b == t.d == 0 and t.a > 0 and tiles[0].uneven_axes is None
        self.lattice = Lattice(t.f, t.c, -t.e, t.a) if plain else None
        self.boxes = np.array([self._box(Window(*part[:4])) for part in parts])

    @staticmethod
    def lines_up(first: Plane, tile: Plane) -> bool:
        """Whether ``tile`` can join the mosaic that ``first`` begins."""
        if tile.crs != first.crs or tile.uneven_axes or first.uneven_axes:
            return False
        corners = np.array([[0, tile.shape[1], 0], [0, 0, tile.shape[0]]])
        shifts = np.array(_apply(~first.transform @ tile.transform, *corners)) - corners
        return bool(np.abs(shifts - np.round(shifts[:, :1])).max() < _ALIGNED)

    @property
    def pixel_height(self) -> float:
        """Nominal size of a pixel along a column, in metres."""
        return float(np.hypot(self.transform.b, self.transform.e)) * metres_per_unit(self.crs)

    def position(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Fractional row and column of places, whole at pixel centres; not finite off the projection."""
        if self.crs:
            lon, lat = np.broadcast_arrays(wrap_longitude(lon), lat)
            x, y = from_lat_lon(self.crs).transform(lon, lat)
        elif self.lattice:
            x, y = np.broadcast_arrays(lon, lat)
        else:
            middle = self.transform.c + self.transform.a * self.extent.right / 2
            x, y = np.broadcast_arrays(wrap_longitude(lon, middle), lat)
        if axes := self.planes[0].uneven_axes:
            return _index_on(-axes[0], -y), _index_on(axes[1], x)
        with np.errstate(invalid="ignore"):
            columns, rows = _apply(~self.transform, x, y)
        return rows - 0.5, columns - 0.5

    def covers(self, lat: Floats, lon: Floats) -> Booleans:
        """Whether places lie in a tile, or within half a pixel of one."""
        rows, columns = self.position(lat, lon)
        covered = np.zeros(rows.shape, bool)
        known = np.isfinite(rows + columns)
        if not known.any():
            return covered
        for _, part, _ in self._parts_in(Window.around(rows[known], columns[known], 1, 1)):
            in_rows = (rows >= part.top - 1) & (rows <= part.bottom)
            covered |= in_rows & (columns >= part.left - 1) & (columns <= part.right)
        return covered

    def at_own_points(self, lat: Floats, lon: Floats, month: int | None) -> Singles | None:
        """The values at a grid's points if its cells are this mosaic's pixels; else None."""
        for part in (np.s_[:2, :2], np.s_[:, :]):  # one corner rules out nearly every source
            position = np.array(self.position(lat[part], lon[part]))
            if not np.isfinite(position).all() or np.abs(position - np.round(position)).max() > _ALIGNED:
                return None
            rows, columns = pixels = np.round(position).astype(int)
            if any((np.abs(np.diff(pixels, axis=axis)).sum(axis=0) != 1).any() for axis in (1, 2)):
                return None
        window = Window.around(*pixels)
        return self.read(window, month)[rows - window.top, columns - window.left]

    def read(self, window: Window, month: int | None) -> Singles:
        """Values of any window; NaN where no tile has one."""
        values = None
        for k, part, turn in self._parts_in(window):
            where = part.overlap(window).within(window)
            if values is not None and not np.isnan(values[where]).any():
                continue
            rows, columns = self._offsets[k]
            frame = window.moved(-rows, -columns - turn)
            own = part.overlap(window).moved(-rows, -columns - turn)
            if values is None:
                values = _mean(self._tiles[k], own, month, frame)
            else:
                np.copyto(
                    values[where], _mean(self._tiles[k], own, month, own), where=np.isnan(values[where])
                )
        return np.full(window.shape, np.nan, np.float32) if values is None else values

    def read_bytes(self, window: Window) -> StoredBytes | None:
        """``Plane.read_bytes``, if the window lies in one plane and meets no other; else None."""
        parts = self._parts_in(window)
        if len(parts) != 1:
            return None
        k, part, turn = parts[0]
        if len(self._tiles[k]) > 1 or part.overlap(window) != window:
            return None
        rows, columns = self._offsets[k]
        return self._tiles[k][0].read_bytes(window.moved(-rows, -columns - turn))

    def _parts_in(self, window: Window) -> list[tuple[int, Window, int]]:
        """Each tile that the window meets, its place, and the whole turns (in columns) that it was moved."""
        turns = [0]
        if self.lattice:
            turn = self.lattice.turn
            laps = range((window.left - self.extent.right) // turn, window.right // turn + 1)
            turns = [lap * turn for lap in sorted(laps, key=abs)]
        top, bottom, left, right, _ = self._parts.T
        in_rows = (top < window.bottom) & (bottom > window.top)
        found = [
            (part[4], Window(*part[:4]).moved(0, turn), turn)
            for turn in turns
            for part in self._parts[
                in_rows & (left + turn < window.right) & (right + turn > window.left)
            ].tolist()
        ]
        return sorted(found, key=lambda item: item[0])

    def _box(self, part: Window) -> Box:
        if self.lattice:
            return self.lattice.box(part)
        columns, rows = np.meshgrid(
            np.linspace(part.left, part.right, 33), np.linspace(part.top, part.bottom, 33)
        )
        lon, lat = _apply(self.transform, columns, rows)
        if self.crs:
            lon, lat = from_lat_lon(self.crs).transform(lon, lat, direction="INVERSE")
        if not np.isfinite(lon + lat).all():  # a world map, whose corners are no places
            return GLOBE
        lon = wrap_longitude(lon, lon[16, 16])
        box = Box(lat.min(), lat.max(), lon.min(), lon.max())
        if box.east - box.west > 180:
            rows, columns = self.position(np.array([-90.0, 90.0]), np.zeros(2))
            poles = (
                (part.top <= rows) & (rows <= part.bottom) & (part.left <= columns) & (columns <= part.right)
            )
            box = Box(-90.0 if poles[0] else box.south, 90.0 if poles[1] else box.north, -180.0, 180.0)
        return box.grown(self.pixel_height * (1 + 0.002 * max(part.shape)))


def _mean(planes: list[Plane], window: Window, month: int | None, frame: Window) -> Singles:
    """The mean of a month's planes, be they years or days. If none is of that month, the mean of all."""
    planes = [plane for plane in planes if plane.month == month] or planes
    if len(planes) == 1:
        return planes[0].read(window, frame)
    total, count = np.zeros((2, *window.shape))
    for plane in planes:
        values = plane.read(window)
        total += np.nan_to_num(values)
        count += ~np.isnan(values)
    divisor = len(planes) if planes[0].quantity.void_is_zero else count
    return framed((total / np.where(count > 0, divisor, np.nan)).astype(np.float32), window, frame)


def _index_on(axis: Floats, values: Floats) -> Floats:
    """Fractional index on a rising axis, continued by its end steps."""
    reach = 1e6
    knots = np.r_[axis[0] - reach * (axis[1] - axis[0]), axis, axis[-1] + reach * (axis[-1] - axis[-2])]
    return np.interp(values, knots, np.r_[-reach, np.arange(axis.size), axis.size - 1 + reach])
