"""The extension (E) zone, which joins each edge of the physical zone smoothly to the opposite one."""

import numpy as np

from pgd.arrays import Floats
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
    lowest = values.min()
    if lowest == values.max():
        return np.full(domain.extended_shape, lowest, dtype=np.float64)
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
    low = max(field.bounds[0], lowest) if field.scale == "log" else field.bounds[0]
    for strip in (np.s_[: domain.ny, domain.nx :], np.s_[domain.ny :, :]):
        np.clip(extended[strip], low, field.bounds[1], out=extended[strip])
        if sea_value is not None:
            extended[strip][extended_mask[strip] <= 0.5] = sea_value
    return extended


def _close_with_spline(lines: Floats, known: int, ratio: float) -> None:
    """Fill the rows from ``known`` on with a cubic that leads from the last known row to the first."""
    gap = lines.shape[0] - known + 1
    first, last = lines[0], lines[known - 1]
    slope = (first - last) / gap
    bend_last = 6 * (slope - (last - lines[known - 2])) / (gap + 1)
    bend_first = 6 * ((lines[1] - first) - slope) / (gap + 1)
    curvature_last = (2 * bend_last - ratio * bend_first) / (4 - ratio**2)
    curvature_first = (2 * bend_first - ratio * bend_last) / (4 - ratio**2)
    linear = slope - gap * (2 * curvature_last + curvature_first) / 6
    cubic = (curvature_first - curvature_last) / (6 * gap)
    t = np.arange(1.0, gap)[:, None]
    lines[known:] = last + t * (linear + t * (curvature_last / 2 + t * cubic))


def _smooth_zone(extended: Floats, nx: int, ny: int) -> None:
    """Smooth ever narrower bands of the E zone, the eastern and the northern in turn."""
    # Each band is worked on as a compact copy with its two neighbouring lines; they share the corner.
    columns, rows = np.r_[nx - 1 : extended.shape[1], 0], np.r_[ny - 1 : extended.shape[0], 0]
    east, north = np.ascontiguousarray(extended[:, columns].T), extended[rows]
    for margin in range(1, (max(columns.size, rows.size) + 1) // 2):
        _smooth_rows(east, margin)
        north[:, columns] = east[:, rows].T
        _smooth_rows(north, margin)
        east[:, rows] = north[:, columns].T
    extended[:, nx:], extended[ny:] = east[1:-1].T, north[1:-1]


def _smooth_rows(band: Floats, margin: int) -> None:
    """Replace all rows but the outer ``margin`` by their (1, 2, 1) × (1, 2, 1) mean, periodic along rows."""
    if 2 * margin >= len(band):
        return
    rows = band[margin - 1 : len(band) - margin + 1]
    pairs = rows[:-1] + rows[1:]
    across = pairs[:-1] + pairs[1:]
    wrapped = np.concatenate((across[:, -1:], across, across[:, :1]), axis=1)
    pairs = wrapped[:, :-1] + wrapped[:, 1:]
    np.divide(pairs[:, :-1] + pairs[:, 1:], 16, out=rows[1:-1])
