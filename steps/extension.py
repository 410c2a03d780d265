"""The extension (E) zone, which joins each edge of the physical zone smoothly to the opposite one."""

import numpy as np

from pgd.arrays import Floats, Integers
from pgd.compiled import kernel
from pgd.domain import Domain
from steps.fields import FIELDS

# The heights keep the spline's overshoots, since the spectral fit needs a smooth field.
_UNBOUNDED = ("orography", "orography_mean")
# These do not take their sea value in the E zone, as in e923. Nor do the fields that have none.
_WITHOUT_COAST = ("emissivity", "bare_albedo", "bare_albedo_copy")


def extend(values: Floats, domain: Domain) -> Floats:
    """A C+I field made doubly periodic on C+I+E, by the model's spline and smoothing.

    The result is linear in ``values``, keeps constants, and leaves C+I as it is.
    """
    if values.shape != domain.shape:
        raise ValueError(f"a field of shape {values.shape} is not on a domain of shape {domain.shape}")
    ny, nx = domain.shape
    extended = np.empty(domain.extended_shape)
    extended[:ny, :nx] = values
    # The model couples the two end curvatures with the x gap's ratio in both directions.
    ratio = (domain.extension[0] + 1) / (domain.extension[0] + 2)
    _close_with_spline(extended[:ny].T, nx, ratio)
    _close_with_spline(extended, ny, ratio)
    _smooth_zone(extended, nx, ny)
    return extended


def extend_mask(mask: Floats, domain: Domain) -> Floats:
    """The land-sea mask on C+I+E. An extension of exactly one half is sea."""
    return (extend(mask, domain) > 0.5).astype(np.float64)


def extend_field(name: str, values: Floats, domain: Domain, extended_mask: Floats) -> Floats:
    """A field of the catalogue on C+I+E, with the spline's overshoots held within the field's bounds.

    ``extended_mask`` comes from ``extend_mask``. Values are in the catalogue's units.
    """
    if name == "land_sea_mask":
        return extend_mask(values, domain)
    if all((part == values[0, 0]).all() for part in (values[::16, ::16], values)):  # a sample is quicker
        return np.full(domain.extended_shape, values[0, 0], dtype=np.float64)
    if name == "surface_type":
        commonest = np.bincount(np.rint(values).astype(np.intp).ravel()).argmax()
        widths = ((0, domain.extension[1]), (0, domain.extension[0]))
        return np.pad(values.astype(np.float64), widths, constant_values=commonest)
    extended = extend(values, domain)
    if name in _UNBOUNDED:
        return extended
    field = FIELDS[name]
    sea_value = None if name in _WITHOUT_COAST else field.sea_value
    # The model takes the logarithm of roughness lengths, so they must not be clipped to zero.
    low = max(field.bounds[0], values.min()) if field.scale == "log" else field.bounds[0]
    for strip in (np.s_[: domain.ny, domain.nx :], np.s_[domain.ny :, :]):
        np.clip(extended[strip], low, field.bounds[1], out=extended[strip])
        if sea_value is not None:
            extended[strip][extended_mask[strip] <= 0.5] = sea_value
    return extended


@kernel
def _close_with_spline(lines: Floats, known: int, ratio: float) -> None:
    """Fill the rows from ``known`` on with a cubic that leads from the last known row to the first."""
    gap = lines.shape[0] - known + 1
    for k in range(lines.shape[1] if gap > 1 else 0):
        first, last = lines[0, k], lines[known - 1, k]
        slope = (first - last) / gap
        bend_last = 6 * (slope - (last - lines[known - 2, k])) / (gap + 1)
        bend_first = 6 * ((lines[1, k] - first) - slope) / (gap + 1)
        curvature_last = (2 * bend_last - ratio * bend_first) / (4 - ratio**2)
        curvature_first = (2 * bend_first - ratio * bend_last) / (4 - ratio**2)
        linear = slope - gap * (2 * curvature_last + curvature_first) / 6
        cubic = (curvature_first - curvature_last) / (6 * gap)
        for t in range(1, gap):
            lines[known - 1 + t, k] = last + t * (linear + t * (curvature_last / 2 + t * cubic))


def _smooth_zone(extended: Floats, nx: int, ny: int) -> None:
    """Smooth ever narrower bands of the E zone, the eastern and the northern in turn."""
    # Each band is worked on as a compact copy with its two neighbouring lines; they share the corner.
    height, width = extended.shape
    columns, rows = np.arange(nx - 1, width + 1) % width, np.arange(ny - 1, height + 1) % height
    east, north = np.ascontiguousarray(extended.take(columns, axis=1).T), extended[rows]
    _smooth_in_turn(east, columns, north, rows)
    extended[:, nx:], extended[ny:] = east[1:-1].T, north[1:-1]


@kernel
def _smooth_in_turn(east: Floats, columns: Integers, north: Floats, rows: Integers) -> None:
    for margin in range(1, (max(columns.size, rows.size) + 1) // 2):
        _smooth_rows(east, margin)
        _copy_corner(east, rows, north, columns)
        _smooth_rows(north, margin)
        _copy_corner(north, columns, east, rows)


@kernel
def _copy_corner(source: Floats, in_source: Integers, target: Floats, in_target: Integers) -> None:
    """Bring one band up to date where the other crosses it."""
    for k in range(in_source.size):
        for m in range(in_target.size):
            target[k, in_target[m]] = source[m, in_source[k]]


@kernel
def _smooth_rows(band: Floats, margin: int) -> None:
    """Replace all rows but the outer ``margin`` by their (1, 2, 1) × (1, 2, 1) mean, periodic along rows."""
    if 2 * margin >= len(band):
        return
    n = band.shape[1]
    pair, across = np.empty(n), np.empty(n + 2)  # the sum of a row and the one before; of two such pairs
    for i in range(n):
        pair[i] = band[margin - 1, i] + band[margin, i]
    for row in range(margin, len(band) - margin):
        here, following = band[row], band[row + 1]
        for i in range(n):
            next_pair = here[i] + following[i]
            across[i + 1], pair[i] = pair[i] + next_pair, next_pair
        across[0], across[n + 1] = across[n], across[1]
        for i in range(n):
            here[i] = ((across[i] + across[i + 1]) + (across[i + 1] + across[i + 2])) / 16
