"""Cell statistics from e923's nine relief files, by sampling the nearest source cell."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Fields, Floats, Integers
from pgd.compiled import kernel
from pgd.constants import EARTH_RADIUS
from pgd.domain import Domain
from pgd.legacy_sampling.samples import sample_positions
from pgd.progress import track
from pgd.row_bands import fields_in_bands, in_band
from pgd.sources.legacy_grid import LegacyGrid

RELIEF_FILES = {
    "Water_Percentage": "u1",
    "Urbanisation": "u1",
    "Oro_Mean": "i2",
    "Sigma": "i2",
    "Nb_Peaks": "u1",
    "Hmax-HxH-Hmin_ov4": "i4",
    "Dh_over_Dx_square": "i4",
    "Dh_over_Dy_square": "i4",
    "Dh_over_Dx_Dh_over_Dy": "i4",
}
_SLOPE_FILES = tuple(RELIEF_FILES)[-3:]
_SLOPE_UNIT = 1e-6
_SPIN_UP_ROWS = 12  # the smoothing before the search for peaks fades a thousandfold per row


@dataclass(frozen=True)
class Relief:
    """Step 1's cell values on C+I."""

    mean: Floats
    stdev: Floats
    roughness: Floats  # before factor, floor and smoothing
    tensor: tuple[Floats, Floats, Floats]  # xx, yy, xy (m²); e923 reads it as if y pointed south


def nearest_mean(domain: Domain, grid: LegacyGrid, per_side: int, field: Integers, unit: float) -> Floats:
    """The mean over the samples of the source cell that each falls in."""
    total = np.zeros(domain.nx * domain.ny)
    for x, y in sample_positions(domain, grid, per_side):
        total += field[grid.cell(x.astype(int), y.astype(int))] * unit
    return (total * (1 / per_side**2)).reshape(domain.shape)


def source_rows(domain: Domain, grid: LegacyGrid) -> range:
    """The rows that the domain's samples can fall in."""
    lat = domain.lat_lon[0]
    cell = max(np.abs(np.diff(lat, axis=axis)).max() for axis in (0, 1))
    south, north = ((edge - grid.south) / grid.dlat for edge in (lat.min() - 2 * cell, lat.max() + 2 * cell))
    return range(max(int(south) - 1, 0), min(int(north) + 2, grid.rows))


def sample_relief(domain: Domain, grid: LegacyGrid, per_side: int, files: Mapping[str, Integers]) -> Relief:
    """The statistics, in e923's order of evaluation: flat ground and thresholds depend on it."""
    rows = source_rows(domain, grid)
    peaks = find_peaks(files["Oro_Mean"], grid, rows)
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros(domain.nx * domain.ny))
    for x, y in track(sample_positions(domain, grid, per_side), "Relief", per_side**2):
        row, column = grid.cell(x.astype(int), y.astype(int))
        # On a fine mesh many samples fall in one cell, whose values are then worked out once.
        cells, of_sample = _distinct((row - rows.start) * grid.columns + column, peaks.size)
        row, column = np.divmod(cells, grid.columns)
        for name, values in _cell_values(grid, files, peaks.take(cells), row + rows.start, column).items():
            sums[name] += values.take(of_sample)
    totals = {name: total.reshape(domain.shape) for name, total in sums.items()}
    relief = fields_in_bands(lambda band: _statistics(in_band(totals, band), per_side**2), domain.shape)
    return Relief(
        relief["mean"], relief["stdev"], relief["roughness"], (relief["xx"], relief["yy"], relief["xy"])
    )


def _distinct(numbers: Integers, limit: int) -> tuple[Integers, Integers]:
    """``np.unique`` with its inverse, without sorting, for whole numbers below ``limit``."""
    occurs, place = np.zeros(limit, bool), np.empty(limit, np.int32)
    occurs[numbers] = True
    distinct = np.flatnonzero(occurs)
    place[distinct] = np.arange(distinct.size)
    return distinct, place.take(numbers).astype(np.intp)


def _statistics(totals: Fields, samples: int) -> Fields:
    mean = {name: total * (1 / samples) for name, total in totals.items()}
    resolved, unresolved = mean["height²"] - mean["height"] ** 2, mean["sigma²"]
    coarse = _shares(resolved, mean["xx"], mean["yy"], mean["xy"])
    fine = _shares(unresolved, *(mean[name] for name in _SLOPE_FILES))
    return {
        "mean": mean["height"],
        "stdev": np.sqrt(np.maximum(resolved + unresolved + mean["finest"], 0.0)),
        "roughness": resolved * np.sqrt(mean["peak density"]) + mean["fine roughness"],
    } | {name: coarse[k] + fine[k] for k, name in enumerate(("xx", "yy", "xy"))}


def _shares(variance: Floats, xx: Floats, yy: Floats, xy: Floats) -> list[Floats]:
    """A variance shared out as the slopes are; none where the ground is all but flat."""
    trace = xx + yy
    scale = np.divide(variance, trace, out=np.zeros_like(trace), where=trace >= _SLOPE_UNIT)
    return [scale * xx, scale * yy, scale * xy]


def _cell_values(
    grid: LegacyGrid, files: Mapping[str, Integers], is_peak: Booleans, row: Integers, column: Integers
) -> dict[str, Floats]:
    def at(name: str, east: Integers | int = 0, north: int = 0) -> Floats:
        cell = (row, column) if isinstance(east, int) and not north else grid.cell(column + east, row + north)
        return files[name][cell].astype(float)

    dlon, dlat = np.radians(grid.dlon), np.radians(grid.dlat)
    lat = np.radians(grid.south + (np.arange(grid.rows) + 0.5) * grid.dlat)
    area = (EARTH_RADIUS**2 * dlon * (np.sin(lat + dlat / 2) - np.sin(lat - dlat / 2)))[row]
    stride = np.clip((1 / np.cos(lat)).astype(int), 1, max(1, round(360 / grid.dlon) // 4))[row]
    if grid.is_global:
        across, edge_weight = 2 * stride * dlat, np.ones(1)
    else:
        apart = np.minimum(column + stride, grid.columns - 1) - np.maximum(column - stride, 0)
        across = np.maximum(apart, 1) * dlon
        edge_weight = np.where((row == 0) | (row == grid.rows - 1), 0.25, 1.0)  # as in e923
    slope_x = (at("Oro_Mean", stride) - at("Oro_Mean", -stride)) / (EARTH_RADIUS * across * np.cos(lat)[row])
    slope_y = (at("Oro_Mean", north=-1) - at("Oro_Mean", north=1)) / (EARTH_RADIUS * 2 * dlat)
    height, variance = at("Oro_Mean"), at("Sigma") ** 2
    return {
        "height": height,
        "height²": height**2,
        "sigma²": variance,
        "finest": at("Hmax-HxH-Hmin_ov4"),
        "peak density": is_peak / area,
        "fine roughness": variance * np.sqrt(at("Nb_Peaks") / area),
        "xx": slope_x**2,
        "yy": slope_y**2 * edge_weight,
        "xy": slope_x * slope_y,
    } | {name: at(name) * _SLOPE_UNIT for name in _SLOPE_FILES}


def find_peaks(height: Integers, grid: LegacyGrid, rows: range) -> Booleans:
    """Which cells of these rows e923 takes for peaks. It compares squares, so hollows below 0 m count."""
    start, stop = max(rows.start - _SPIN_UP_ROWS, 0), min(rows.stop + 1, grid.rows)
    peaks = np.zeros((stop - start, grid.columns), dtype=bool)
    _mark_peaks(np.array(height[start:stop], dtype=np.int16, order="C"), grid.is_global, peaks)
    return peaks[rows.start - start : rows.stop - start]


@kernel
def _mark_peaks(height: Integers, wraps: bool, peaks: Booleans) -> None:
    """Ties are broken by a slight smoothing, which runs from the south-west over its own results."""
    rows, columns = height.shape
    border = 0 if wraps else 1
    below, here = np.empty(columns), np.empty(columns)
    for b in range(rows):
        below, here = here, below
        for a in range(columns):
            here[a] = float(height[b, a]) ** 2
        if not wraps and (b == 0 or b == rows - 1):
            continue
        for a in range(border, columns - border):
            south = below[a] if b > 0 else here[a]
            north = float(height[min(b + 1, rows - 1), a]) ** 2
            here[a] = 0.996 * here[a] + 0.001 * (here[a - 1] + south + here[(a + 1) % columns] + north)
        if b == 0 or b == rows - 1:
            continue
        for a in range(border, columns - border):
            east = (a + 1) % columns
            highest = max(here[a - 1], here[east])
            for k in (a - 1, a, east):
                highest = max(highest, below[k], float(height[b + 1, k]) ** 2)
            peaks[b, a] = here[a] > highest
