"""Which pixels of a DEM are sea, so that the sea counts as 0 m while polders and lakes keep their height."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pgd.aggregation.blocks import file_blocks
from pgd.arrays import Booleans, Floats, Integers, Singles
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.neighbourhoods import largest_within
from pgd.sources.lattice import Grid, Lattice, Window
from pgd.sources.layer import Layer

CASPIAN_LEVEL = -28.0  # m
_DEEPEST_POLDER = -12.0  # m; lower ground beside the sea is its bed


class Ground(IntEnum):
    """The codes of the atlas, a world map of what water near a place would be."""

    LAND = 0
    SEA = 1
    LAKE = 2
    SHORE = 3  # land so near the sea that a finer DEM knows the coast better
    BASIN = 4  # land, below or near sea level
    CASPIAN = 5


class Said(IntEnum):
    """What the user's map says of a pixel."""

    NOTHING = 0
    LAND = 1
    SEA = 2
    LAKE = 3
    WATER = 4  # sea or lake


# What becomes of a pixel at or below 0 m, or void.
_KEEP, _SEA, _SEA_IF_DEEP, _SEA_IF_DEEP_OR_ZERO, _CASPIAN = range(5)


@dataclass(frozen=True)
class WaterMap:
    """A user's land fraction, or land-cover map with what each of its codes says."""

    grid: Grid
    said_by_code: Integers | None = None

    def said(self, values: Singles) -> Integers:
        """What its pixels say."""
        if self.said_by_code is None:
            return (np.uint8(Said.LAND) * (values >= 0.5) + np.uint8(Said.WATER) * (values < 0.5)).astype(
                np.uint8
            )
        table = np.append(self.said_by_code, np.uint8(Said.NOTHING))
        return table[np.fmin(values, table.size - 1).astype(np.int32).clip(0)]


@dataclass(frozen=True)
class AtlasWithBays:
    """The atlas, with a shore in the model cells where the user's map has sea and the atlas has none."""

    atlas: Grid
    domain: Domain
    bays: Booleans

    @classmethod
    def of(cls, atlas: Grid, domain: Domain, bays: Booleans) -> "AtlasWithBays":
        """The bays grow by a pixel of the atlas, so that they hold the centre of each that they touch."""
        cells = 1 + int(atlas.lattice.pixel_height / domain.mesh)
        return cls(atlas, domain, largest_within(bays, cells))

    @property
    def lattice(self) -> Lattice:
        return self.atlas.lattice

    @property
    def boxes(self) -> Floats:
        return self.atlas.boxes

    @property
    def strip_width(self) -> int:
        return self.atlas.strip_width

    def read(self, window: Window) -> Singles:
        lat, lon = self.lattice.centres(window)
        with np.errstate(all="ignore"):
            i, j = (np.nan_to_num(np.rint(index)) for index in self.domain.to_index(lat[:, None], lon))
        j, i = np.clip(j, 0, self.domain.ny - 1).astype(int), np.clip(i, 0, self.domain.nx - 1).astype(int)
        codes = self.atlas.read(window)
        return np.where(
            self.bays[j, i] & (codes != Ground.SEA) & (codes != Ground.CASPIAN),
            np.float32(Ground.SHORE),
            codes,
        )


@dataclass(frozen=True)
class Coast:
    """The atlas, overruled by the user's maps (finest first) and then by what is ``elsewhere``."""

    atlas: Grid
    maps: tuple[WaterMap, ...] = ()
    elsewhere: Said = Said.NOTHING

    def level_sea(self, heights: Singles, dem: Grid, window: Window) -> np.ndarray | None:
        """Set the sea in ``heights`` to 0 m. Returns 1 where it is, or None if there is none."""
        if not _has_low(heights):
            return None
        lat, lon = dem.lattice.centres(window)
        # One row of the atlas serves all rows of a finer DEM that lie in it.
        atlas_rows = np.floor(self.atlas.lattice.position(lat, lon)[0] + 0.5)
        _, first, ground_row = np.unique(atlas_rows, return_index=True, return_inverse=True)
        ground = _look_up(self.atlas, lat[first], lon, None, _as_codes)
        said = np.empty((0, 0), np.uint8)
        for water in self.maps:
            found = _look_up(water.grid, lat, lon, heights, water.said)
            said = np.where(said == Said.NOTHING, found, said) if said.size else found
        return _level(heights, ground, ground_row, said, self._rules(dem.lattice.dlat))

    def _rules(self, dem_step: float) -> Integers:
        rules = np.full((len(Said), len(Ground)), _KEEP, np.uint8)
        rules[[Said.NOTHING, Said.WATER], Ground.SEA] = rules[Said.SEA] = _SEA
        rules[Said.WATER, Ground.SHORE] = _SEA
        finer_than_atlas = dem_step < 0.9 * self.atlas.lattice.dlat
        rules[Said.NOTHING, Ground.SHORE] = _SEA_IF_DEEP_OR_ZERO if finer_than_atlas else _SEA_IF_DEEP
        if self.maps and self.maps[0].grid.lattice.dlat > 1.5 * dem_step:
            rules[Said.LAND, [Ground.SEA, Ground.SHORE]] = _SEA_IF_DEEP
        rules[[Said.NOTHING, Said.SEA, Said.LAKE, Said.WATER], Ground.CASPIAN] = _CASPIAN
        rules[Said.NOTHING] = rules[self.elsewhere]
        return rules


def _look_up(
    grid: Grid, lat: Floats, lon: Floats, heights: Singles | None, meaning: Callable[[Singles], Integers]
) -> np.ndarray:
    """The meaning of the pixel of ``grid`` at each place; perhaps 0 where ``heights`` are above 0."""
    # A place on a pixel's edge goes south and east, however the map is cut and its corner rounded.
    rows, columns = (np.floor(position + 0.5 + 1e-5) for position in grid.lattice.position(lat, lon))
    rows, columns = rows.astype(np.int64), columns.astype(np.int64)
    found = np.zeros((rows.size, columns.size), np.uint8)
    for block in file_blocks(grid, Window.around(rows, columns)):
        # The box is shrunk, so that a block which only borders on a file is left out too.
        if not grid.lattice.box(block).grown(-grid.lattice.pixel_height / 100).meets(grid.boxes):
            continue
        places = Window(*np.searchsorted(rows, block[:2]), *np.searchsorted(columns, block[2:]))
        if heights is not None:
            places = Window(*_around_low(heights, *places))
        if places.size:
            down, across = slice(*places[:2]), slice(*places[2:])
            found[down, across] = _meanings(grid, rows[down], columns[across], meaning)
    return found


def _meanings(
    grid: Grid, rows: Integers, columns: Integers, meaning: Callable[[Singles], Integers]
) -> Integers:
    """The meaning of the pixels in these rows and columns. As few values as possible are interpreted."""
    window = Window.around(rows, columns)
    rows, columns = rows - window.top, (columns - window.left).astype(np.uint32)
    if stored := isinstance(grid, Layer) and grid.read_bytes(window):
        return _gather(np.ascontiguousarray(stored.numbers), rows, columns, meaning(stored.values[None])[0])
    values = grid.read(window)
    if window.size > rows.size * columns.size:
        return meaning(values.take(rows, axis=0).take(columns, axis=1))
    return _gather(meaning(values), rows, columns, np.arange(256, dtype=np.uint8))


@kernel
def _as_codes(values: Singles) -> Integers:
    codes = np.empty(values.shape, np.uint8)
    for row in range(values.shape[0]):
        line, target = values[row], codes[row]
        for column in range(line.size):
            target[column] = np.int32(line[column] if line[column] > 0 else np.float32(0))
    return codes


@kernel
def _around_low(heights: Singles, top: int, bottom: int, left: int, right: int) -> tuple[int, int, int, int]:
    """The smallest part of a window that holds all its pixels that are void or not above 0 m."""
    first_row, last_row, is_low = bottom, top, np.zeros(right - left, np.uint8)
    for row in range(top, bottom):
        line, any_low = heights[row, left:right], np.uint8(0)
        for column in range(line.size):
            low = np.uint8(not line[column] > 0)
            is_low[column] |= low
            any_low |= low
        if any_low:
            first_row, last_row = min(first_row, row), row + 1
    first_column, last_column = right, left
    for column in range(left, right):
        if is_low[column - left]:
            first_column, last_column = min(first_column, column), column + 1
    return first_row, last_row, first_column, last_column


@kernel
def _has_low(heights: Singles) -> bool:
    for row in range(heights.shape[0]):
        line, high = heights[row], 0
        for column in range(line.size):
            high += line[column] > 0
        if high < line.size:
            return True
    return False


@kernel
def _gather(codes: Integers, rows: Integers, columns: Integers, table: Integers) -> Integers:
    """What ``table`` gives for the codes in these rows and columns."""
    out = np.empty((rows.size, columns.size), np.uint8)
    for row in range(rows.size):
        source, target = codes[rows[row]], out[row]
        for column in range(columns.size):
            target[column] = table[source[columns[column]]]
    return out


@kernel
def _level(
    heights: Singles, ground: Integers, ground_row: Integers, said: Integers, rules: Integers
) -> np.ndarray:
    sea = np.empty(heights.shape, np.uint8)
    rule = np.empty(heights.shape[1], np.uint8)
    polder, caspian = np.float32(_DEEPEST_POLDER), np.float32(CASPIAN_LEVEL)
    for row in range(heights.shape[0]):
        line, on, found = heights[row], ground[ground_row[row]], sea[row]
        if said.size:
            if not _has_low(heights[row : row + 1]):
                found[:] = 0
                continue
            for column in range(line.size):
                rule[column] = rules[said[row, column], on[column]]
        elif row == 0 or ground_row[row] != ground_row[row - 1]:
            # With nothing said, a pass for each code vectorises, where looking each pixel up does not.
            for code in range(rules.shape[1]):
                match, value = np.uint8(code), rules[Said.NOTHING.value, code]
                for column in range(line.size):
                    rule[column] = value if on[column] == match else rule[column]
        for column in range(line.size):
            h, kind = line[column], rule[column]
            is_sea = (
                ((kind == _SEA) & (not h > 0))
                | (((kind == _SEA_IF_DEEP) | (kind == _SEA_IF_DEEP_OR_ZERO)) & (h < polder))
                | ((kind == _SEA_IF_DEEP_OR_ZERO) & (h == 0))
            )
            h = caspian if (kind == _CASPIAN) & (not h > caspian) else h
            line[column], found[column] = (np.float32(0) if is_sea else h), is_sea
    return sea
