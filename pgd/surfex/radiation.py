"""The fields of AROME's orographic radiation scheme (LORORAD): slopes by aspect, horizons and sky view."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pgd.arrays import Floats
from pgd.cell_sides import cell_sides
from pgd.domain import Domain
from pgd.surfex.geometry import pixels_per_side
from pgd.surfex.horizon import horizon

SkyViewMethod = Literal["MANNERS", "SENKOVA"]

_FACETS_AT_ONCE = 1 << 17  # they stay in the processor's cache


@dataclass(frozen=True)
class RadiationOptions:
    """The keys of NAM_ZS that act with LORORAD."""

    sectors: int = 8  # NSECTORS
    facets_per_pixel: float = 1.0  # XRFSSO
    max_facets: int = 30  # NFSSOMAX, along a cell's side
    horizon_radius: float = 20_000.0  # XHALORADIUS, m
    sky_view: SkyViewMethod = "MANNERS"  # CSVF
    sky_view_of_facets: bool = False  # LFSSOSVF

    def facet_count(self, domain: Domain, pixel: float) -> int:
        """Facets along a cell's side, for a map whose mean pixel side is ``pixel`` degrees."""
        count = np.floor(self.facets_per_pixel * np.floor(pixels_per_side(domain, pixel)) + 0.5)
        return int(np.clip(count, 1, self.max_facets))


class Facets(NamedTuple):
    """The small squares into which cells are cut to measure slopes. Both have the shape (ny · f, nx · f)."""

    total: np.ndarray  # of the heights of a facet's pixels, in the map's unit
    pixels: np.ndarray  # how many there are
    divisor: float = 1.0  # from that unit to metres

    def heights(self, first: int, last: int) -> Floats:
        """Mean heights (m) of some rows with a rim of one facet; NaN without pixels and beyond the grid."""
        rows, rim = slice(max(first - 1, 0), last + 1), (int(first == 0), int(last == len(self.total)))
        with np.errstate(invalid="ignore"):
            means = self.total[rows] / (self.pixels[rows] * np.float64(self.divisor))
        return np.pad(means, (rim, (1, 1)), constant_values=np.nan)


def radiation_fields(
    height: Floats, facets: Facets, sea: Floats, domain: Domain, options: RadiationOptions, threads: int = 1
) -> dict[str, Floats]:
    """The fields in the order of the file, from AVG_ZS and FRAC_SEA. Angles are in radians."""
    sectors, (side_x, side_y) = options.sectors, cell_sides(domain)
    turn = domain.projection.convergence(*domain.lat_lon)
    along_x, along_y = _resolved_gradient(height, side_x), _resolved_gradient(height.T, side_y.T).T
    slope, aspect = _slope_and_aspect(along_x, along_y, turn, sectors)
    mean_slope, slopes, shares = _facet_statistics(facets, slope, aspect, domain, sectors)
    slope, mean_slope = np.where(sea == 1, 0.0, slope), np.where(sea == 1, 0.0, mean_slope)
    skyline = horizon(height, domain, options.horizon_radius, sectors, threads)
    sky_view = _sky_view(skyline.mean, slope, aspect, slopes, shares, options)
    return _named(mean_slope, slope, aspect, slopes, shares, sky_view, skyline.least, skyline.largest)


def flat_radiation_fields(shape: tuple[int, int], options: RadiationOptions) -> dict[str, Floats]:
    """The fields of a plain (XUNIF_ZS), which sees the whole sky."""
    zero, zeros = np.zeros(shape), np.broadcast_to(0.0, (options.sectors, *shape))
    return _named(zero, zero, zero, zeros, zeros, np.ones(shape), zeros, zeros)


def _named(
    mean_slope: Floats, slope: Floats, aspect: Floats, slopes: Floats, shares: Floats,
    sky_view: Floats, least: Floats, largest: Floats,
) -> dict[str, Floats]:  # fmt: skip
    def by_sector(stem: str, fields: Floats) -> dict[str, Floats]:
        return {f"{stem}_DIR{k:02}": field for k, field in enumerate(fields, 1)}

    return {
        "AVG_SLO": mean_slope,
        "SLOPE": slope,
        "ASPECT": aspect,
        **by_sector("SLOPE", slopes),
        **by_sector("FRAC", shares),
        "SVF": sky_view,
        **by_sector("HMINS", least),
        **by_sector("HMAXS", largest),
    }


def _resolved_gradient(height: Floats, side: Floats) -> Floats:
    """The gradient between cells along the last axis: centred, and one-sided at both ends."""
    if height.shape[1] == 1:
        return np.zeros(height.shape)
    between = np.pad(np.diff(height) / (0.5 * (side[:, 1:] + side[:, :-1])), ((0, 0), (1, 1)), "edge")
    return 0.5 * between[:, 1:] + 0.5 * between[:, :-1]


def _slope_and_aspect(along_x: Floats, along_y: Floats, turn: Floats, sectors: int) -> tuple[Floats, Floats]:
    """The aspect is the way downhill, clockwise from north, counted from the lower edge of sector 1."""
    downhill = np.arctan2(-along_y, -along_x)
    on_axis = np.abs(along_x * along_y) <= 1e-12  # SURFEX takes such a gradient to lie exactly along x or y
    x, y = along_x[on_axis], along_y[on_axis]
    downhill[on_axis] = np.where(np.abs(x) < 1e-6, np.where(y >= 0, -0.5, 0.5), x >= 0) * np.pi
    aspect, edge = np.pi / 2 - downhill + turn, np.pi / sectors
    aspect -= 2 * np.pi * np.floor((aspect + edge) / (2 * np.pi))
    return np.arctan(np.sqrt(along_x**2 + along_y**2)), aspect


def _sector_of(aspect: Floats, sectors: int) -> np.ndarray:
    return np.clip((aspect * (sectors / (2 * np.pi)) + 0.5).astype(np.intp), 0, sectors - 1)


def _facet_statistics(
    facets: Facets, slope: Floats, aspect: Floats, domain: Domain, sectors: int
) -> tuple[Floats, Floats, Floats]:
    """AVG_SLO, SLOPE_DIR and FRAC_DIR. A cell with an empty facet counts as one facet of its own slope."""
    (ny, nx), per_side = domain.shape, len(facets.total) // domain.ny
    step_x, step_y = (side / per_side for side in cell_sides(domain))
    turn = domain.projection.convergence(*domain.lat_lon)
    sums, counts = np.zeros((2, sectors, ny, nx))
    rows_at_once = max(1, _FACETS_AT_ONCE // (nx * per_side**2))
    for first in range(0, ny, rows_at_once):
        band = slice(first, min(first + rows_at_once, ny))
        heights = facets.heights(band.start * per_side, band.stop * per_side)
        by_cell, of_cell = (-1, per_side, nx, per_side), (band, None, slice(None), None)
        middle = heights[1:-1, 1:-1]
        along_x = (
            _difference(heights[1:-1, :-2], middle, heights[1:-1, 2:]).reshape(by_cell) / step_x[of_cell]
        )
        along_y = (
            _difference(heights[:-2, 1:-1], middle, heights[2:, 1:-1]).reshape(by_cell) / step_y[of_cell]
        )
        has_gap = np.isnan(middle.reshape(by_cell) + along_x + along_y).any(axis=(1, 3), keepdims=True)
        slopes, aspects = _slope_and_aspect(along_x, along_y, turn[of_cell], sectors)
        if has_gap.any():
            slopes, aspects = (
                np.where(has_gap, slope[of_cell], slopes),
                np.where(has_gap, aspect[of_cell], aspects),
            )
        cells = np.arange(has_gap.size).reshape(has_gap.shape)
        slot = (_sector_of(aspects, sectors) * cells.size + cells).ravel()
        for target, weights in ((sums, slopes), (counts, slopes > 0)):
            target[:, band] = np.bincount(slot, weights.ravel(), sectors * cells.size).reshape(
                sectors, -1, nx
            )
    return sums.sum(axis=0) / per_side**2, sums / np.maximum(counts, 1), counts / per_side**2


def _difference(behind: Floats, middle: Floats, ahead: Floats) -> Floats:
    """The rise over one facet: centred, or one-sided beside an empty facet."""
    rise = (ahead - behind) / 2
    if (gaps := np.isnan(rise)).any():
        forward, backward = ahead[gaps] - middle[gaps], middle[gaps] - behind[gaps]
        rise[gaps] = np.where(np.isnan(forward), backward, forward)
    return rise


def _sky_view(
    sines: Floats, slope: Floats, aspect: Floats, slopes: Floats, shares: Floats, options: RadiationOptions
) -> Floats:
    """SVF, the share of the sky that the ground sees, from the mean horizon of each sector."""
    if options.sky_view == "SENKOVA":
        return 1 - sines.mean(axis=0)
    azimuths = np.arange(options.sectors) * np.pi / 4  # as in SURFEX, whatever the number of sectors
    seen_from = _tilted_sky_view(np.arccos(sines), azimuths)
    view = seen_from(slope, aspect)
    if options.sky_view_of_facets:
        of_facets = sum(
            share * seen_from(*facing) for share, *facing in zip(shares, slopes, azimuths, strict=True)
        )
        view = np.where(sum(shares) >= 0.99, of_facets, view)
    return view


def _tilted_sky_view(zenith_angles: Floats, azimuths: Floats) -> Callable[[Floats, Floats], Floats]:
    """The sky view of a plane of some slope and aspect under this horizon, after Manners et al. (2012)."""

    def seen_from(slope: Floats, aspect: Floats) -> Floats:
        total, tangent = np.zeros(slope.shape), np.tan(slope)
        for zenith_angle, azimuth in zip(zenith_angles, azimuths, strict=True):
            own_plane = np.pi / 2 + np.arctan(tangent * np.cos(aspect - azimuth))
            total += np.cos(own_plane - np.minimum(zenith_angle, own_plane)) ** 2
        return total / len(azimuths)

    return seen_from
