"""Peaks and variance at e923's two scales, 30″ and 2.5′, whatever the resolution of the DEM."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgd.arrays import Floats, Singles
from pgd.compiled import kernel
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain
from pgd.row_bands import Band, fields_in_bands
from pgd.shared_work import for_each
from pgd.sources.interpolation import bilinear, on_lattice
from pgd.sources.lattice import Lattice, Window, domain_box
from pgd.sources.layer import THIRTY_SECONDS

SMOOTHING_WIDTH = 15_000.0  # m, the standard deviation of a Gaussian
_CUT_OFF = 2.5  # widths
_SIDE = 5  # 30″ bins along a 2.5′ square
_MEAN, _VARIANCE, _PEAKS, _LAND = range(4)


class Squares(NamedTuple):
    """For each 2.5′ square: mean height, variance × share of land, 30″ peaks, share of land."""

    window: Window
    values: Singles


@dataclass(frozen=True)
class PeakScales:
    """The 30″ bins and 2.5′ squares of a DEM, counted from its own north-west corner."""

    dem: Lattice

    @property
    def pixels_per_bin(self) -> tuple[float, float]:
        """Whole numbers where pixels can simply be averaged; else the bins are interpolated."""
        ratios = THIRTY_SECONDS / self.dem.dlat, THIRTY_SECONDS / self.dem.dlon
        if all(ratio > 2.5 or (ratio > 0.5 and abs(ratio - round(ratio)) < 0.05) for ratio in ratios):
            return round(ratios[0]), round(ratios[1])
        return ratios

    @property
    def _averaged(self) -> bool:
        return isinstance(self.pixels_per_bin[0], int)

    @property
    def unit(self) -> tuple[int, int]:
        """Blocks cut on multiples of so many pixels share no square."""
        rows, columns = self.pixels_per_bin
        return (int(rows) * _SIDE, int(columns) * _SIDE) if self._averaged else (1, 1)

    @property
    def lattice(self) -> Lattice:
        """The lattice of the squares."""
        rows, columns = self.pixels_per_bin
        return self.dem.refined(1 / (rows * _SIDE), 1 / (columns * _SIDE))

    @property
    def width(self) -> float:
        """A coarse DEM has so few peaks that they would show one by one at the usual width."""
        return max(SMOOTHING_WIDTH, 5 * self.dem.pixel_height)

    @property
    def margin(self) -> float:
        """How far beyond the domain (m) the terrain bears on it."""
        return _CUT_OFF * self.width + 4 * self.lattice.pixel_height

    def _squares(self, block: Window) -> Window:
        """The squares whose centre lies in the block."""
        sides = np.repeat(self.pixels_per_bin, 2) * _SIDE
        return Window(*np.ceil(np.divide(block, sides) - 0.5).astype(int).tolist())

    def _bins(self, block: Window) -> Window:
        return Window(*(edge * _SIDE for edge in self._squares(block))).grown(1, 1)

    def _bin_positions(self, block: Window) -> tuple[Floats, Floats]:
        bins, (rows, columns) = self._bins(block), self.pixels_per_bin
        return (
            (np.arange(bins.top, bins.bottom) + 0.5) * rows - 0.5,
            (np.arange(bins.left, bins.right) + 0.5) * columns - 0.5,
        )

    def needs(self, block: Window) -> Window:
        """The pixels that ``count`` reads for this block."""
        if self._averaged:
            return Window(*np.multiply(self._bins(block), np.repeat(self.pixels_per_bin, 2)).tolist())
        return Window.around(*self._bin_positions(block), 1, 2)

    def count(self, heights: Singles, read: Window, block: Window) -> Squares:
        """The squares of a block, from the ``heights`` of the window ``read``."""
        if self.pixels_per_bin == (1, 1):
            bins = np.ascontiguousarray(heights[self.needs(block).within(read)])
        elif self._averaged:
            rows, columns = self.pixels_per_bin
            first = self.needs(block).moved(-read.top, -read.left)
            bins = _average(heights, first.top, first.left, *self._bins(block).shape, int(rows), int(columns))
        else:
            row_at, column_at = self._bin_positions(block)
            bins = on_lattice(heights, row_at - read.top, column_at - read.left, True)
        return Squares(self._squares(block), _summarise(bins))


class PeakMap:
    """Collects the squares around a domain and turns them into smooth values at its points."""

    def __init__(self, scales: PeakScales, domain: Domain) -> None:
        self.scales, self.domain = scales, domain
        self.window = scales.lattice.window(domain_box(domain).grown(scales.margin))
        self.values = np.zeros((4, *self.window.shape), np.float32)
        self.values[_MEAN] = np.nan

    def add(self, squares: Squares) -> None:
        turn = self.scales.lattice.turn
        for window in (squares.window.moved(0, lap * turn) for lap in (-1, 0, 1)):
            if (shared := window.overlap(self.window)).size:
                self.values[:, *shared.within(self.window)] = squares.values[:, *shared.within(window)]

    def at_points(self) -> dict[str, Floats]:
        """The variance within squares (m²) and the peaks per m² of land at both scales."""
        lattice, (mean, variance, fine_peaks, land) = self.scales.lattice, self.values
        lat, _ = lattice.centres(self.window)
        cos = np.maximum(np.cos(np.radians(lat)), 1e-4)
        area = (lattice.dlat * lattice.dlon * METRES_PER_DEGREE**2 * cos).astype(np.float32)[:, None]
        coarse_peaks = _peaks(np.pad(mean, 1, constant_values=np.nan)).astype(np.float32)

        width = self.scales.width / lattice.pixel_height
        # Beside a pole the squares are slivers; the cap keeps the cost in bounds.
        row_widths = np.minimum(width * lattice.dlat / lattice.dlon / cos, 100.0)
        wraps = self.window.shape[1] >= lattice.turn
        # Only land counts, or the sea would make the peaks of a coast or an island sparse.
        maps = [land * area, variance * area, fine_peaks, coarse_peaks]

        def smooth(k: int) -> None:
            maps[k] = _smooth(maps[k], width, row_widths, wraps)

        def of_band(band: Band) -> dict[str, Floats]:
            rows, columns = lattice.position(*(angle[band] for angle in self.domain.lat_lon))
            rows, columns = (
                rows - self.window.top + 1,
                (columns - self.window.left + 0.5) % lattice.turn + 0.5,
            )
            land_area, *sums = (
                bilinear(each, rows.ravel(), columns.ravel()).reshape(rows.shape) for each in maps
            )
            land_area[~(land_area > 0)] = np.inf
            names = ("fine_variance", "fine_density", "coarse_density")
            return {name: np.fmax(total / land_area, 0.0) for name, total in zip(names, sums, strict=True)}

        for_each(smooth, range(len(maps)))
        return fields_in_bands(of_band, self.domain.shape)


@kernel
def _gaussian(width: float) -> Singles:
    reach = int(_CUT_OFF * width)
    weights, total = np.empty(2 * reach + 1, np.float32), 0.0
    for k in range(weights.size):
        weights[k] = math.exp(-0.5 * ((k - reach) / width) ** 2)
        total += weights[k]
    for k in range(weights.size):
        weights[k] /= total
    return weights


@kernel
def _smooth(values: Singles, width: float, row_widths: Floats, wraps: bool) -> Singles:
    """A Gaussian mean, with a rim of one that repeats the first and last rows and wraps the columns."""
    rows, n = values.shape
    out, down = np.empty((rows + 2, n + 2), np.float32), _gaussian(width)
    for padded_row in range(rows + 2):
        row = min(max(padded_row - 1, 0), rows - 1)
        along = _gaussian(row_widths[row])
        reach, first = along.size // 2, row - down.size // 2
        line, total = np.zeros(n + 2 * reach, np.float32), np.zeros(n, np.float32)
        middle = line[reach:]
        for r in range(max(first, 0), min(first + down.size, rows)):
            source, weight = values[r], down[r - first]
            for c in range(n):
                middle[c] += weight * source[c]
        for c in range(reach if wraps else 0):
            line[reach - 1 - c], middle[n + c] = middle[(-1 - c) % n], middle[c % n]
        for k in range(along.size):
            shifted, weight = line[k:], along[k]
            for c in range(n):
                total[c] += weight * shifted[c]
        target = out[padded_row, 1:]
        for c in range(n):
            target[c] = total[c]
        out[padded_row, 0], target[n] = total[n - 1], total[0]
    return out


@kernel
def _average(heights: Singles, top: int, left: int, rows: int, columns: int, tall: int, wide: int) -> Singles:
    """Means of the valid pixels in bins of tall × wide."""
    bins, total = np.empty((rows, columns), np.float32), np.empty(columns * wide, np.float32)
    step, pixels = np.uint64(wide), np.float32(tall * wide)
    for row in range(rows):
        first, target, voids = top + row * tall, bins[row], 0
        total[:] = 0
        for r in range(first, first + tall):
            line = heights[r, left:]
            for c in range(total.size):
                total[c] += line[c]
        target[:] = 0
        for k in range(step):
            for c in range(np.uint64(columns)):
                target[c] += total[c * step + k]
        for c in range(columns):
            target[c] /= pixels
            voids += np.isnan(target[c])
        for c in range(columns if voids else 0):
            if np.isnan(target[c]):
                target[c] = _valid_mean(heights, first, left + c * wide, tall, wide)
    return bins


@kernel
def _valid_mean(heights: Singles, top: int, left: int, tall: int, wide: int) -> float:
    total = count = 0.0
    for r in range(top, top + tall):
        for c in range(left, left + wide):
            if not np.isnan(heights[r, c]):
                total += heights[r, c]
                count += 1
    return total / count


@kernel
def _peaks(heights: Singles) -> np.ndarray:
    """1 at the inner points that stand above their eight neighbours; of two equal ones, at the first."""
    peaks = np.empty((heights.shape[0] - 2, heights.shape[1] - 2), np.uint8)
    for row in range(peaks.shape[0]):
        above, here, below, found = heights[row], heights[row + 1], heights[row + 2], peaks[row]
        for c in range(found.size):
            h = here[c + 1]
            earlier = (h > above[c]) & (h > above[c + 1]) & (h > above[c + 2]) & (h > here[c])
            later = (h >= here[c + 2]) & (h >= below[c]) & (h >= below[c + 1]) & (h >= below[c + 2])
            found[c] = earlier & later
    return peaks


@kernel
def _summarise(bins: Singles) -> Singles:
    """The four values of each square, from its bins and a rim of one."""
    peaks = _peaks(bins)
    rows, columns = peaks.shape[0] // _SIDE, peaks.shape[1] // _SIDE
    squares = np.empty((4, rows, columns), np.float32)
    n = columns * _SIDE
    total, square = np.empty(n), np.empty(n)
    tallies = np.empty(n, np.int32)  # a byte each: valid bins, peaks, land
    for row in range(rows):
        total[:] = square[:] = 0.0
        tallies[:] = 0
        for r in range(row * _SIDE, (row + 1) * _SIDE):
            line, is_peak = bins[r + 1, 1:], peaks[r]
            for c in range(n):
                void = np.isnan(line[c])
                h: float = np.float64(np.float32(0) if void else line[c])
                total[c] += h
                square[c] += h * h
                tallies[c] += (not void) | is_peak[c] << 8 | (h != 0) << 16
        mean, variance, summits, land = (
            squares[_MEAN, row],
            squares[_VARIANCE, row],
            squares[_PEAKS, row],
            squares[_LAND, row],
        )
        for column in range(columns):
            h, hh, tally = 0.0, 0.0, 0
            for c in range(_SIDE):
                k = np.uint64(column * _SIDE + c)
                h, hh, tally = h + total[k], hh + square[k], tally + tallies[k]
            valid, share = float(tally & 255), (tally >> 16) * (1 / _SIDE**2)
            spread = (hh * valid - h * h) / valid**2
            mean[column], variance[column] = h / valid, share * spread if spread > 0 else 0.0
            summits[column], land[column] = tally >> 8 & 255, share
    return squares
