"""The terrain statistics of a source of heights with several layers, gaps and a coast."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy

from pgd.aggregation.coast import Coast
from pgd.aggregation.source import Source
from pgd.aggregation.terrain import Rider, terrain_statistics
from pgd.arrays import Booleans, Fields, Floats
from pgd.row_bands import Band, bands_of, in_band
from pgd.shared_work import for_each
from pgd.sources.layer import THIRTY_SECONDS, Layer

MAX_VOID = 10_000.0  # m; land farther than this from any height is not covered

_SUMS = (
    "mean",
    "variance",
    "slope_xx",
    "slope_yy",
    "slope_xy",
    "fine_variance",
    "fine_density",
    "coarse_density",
)


def is_finer_than_atlas(layer: Layer) -> bool:
    """Whether a DEM knows the coast at least as well as the atlas does."""
    return layer.lattice.dlat < 1.1 * THIRTY_SECONDS


def layered_statistics(
    source: Source,
    coast: Coast,
    coast_layers: Sequence[Layer],
    peaks: bool,
    rider_of: Callable[[Layer], Rider] | None = None,
) -> dict[str, Floats]:
    """``terrain_statistics``, each layer counting for what the earlier ones leave of a cell.

    ``coverage`` is what all cover together, ``fine_coverage`` what those of 30″ or finer do, and
    ``sea`` the share of the cell that these found to be sea. ``coast_layers`` are the coast's maps.
    """
    context, bands = source.context, bands_of(source.context.domain.shape)
    total = {name: np.zeros(context.domain.shape) for name in (*_SUMS, "sea", "coverage", "fine_coverage")}

    def one_pass(layer: Layer) -> dict[str, Floats]:
        rider = rider_of(layer) if rider_of else None
        return terrain_statistics(layer, context.domain, coast, context.workers, peaks, rider)

    for layer in source.near:
        if total["coverage"].min() > 1 - 1e-9:
            break
        tables = [None if water.said_by_code is None else water.said_by_code.tolist() for water in coast.maps]
        result = context.kept(
            "terrain",
            [layer, *coast_layers],
            (peaks, coast.elsewhere, tables),
            partial(one_pass, layer),
        )
        for_each(partial(_add_layer, total, result, is_finer_than_atlas(layer)), bands)
        del result
    if source.constant is not None:
        total["mean"] += (1 - total["coverage"]) * source.constant
        total["coverage"][:] = 1.0
    for_each(partial(_per_covered_area, total), bands)
    return total


def _add_layer(total: Fields, layer: Fields, is_fine: bool, band: Band) -> None:
    sums, layer = in_band(total, band), in_band(layer, band)
    weight = (1 - sums["coverage"]) * layer["coverage"]
    for name in layer.keys() & _SUMS:
        sums[name] += weight * layer[name]
    sums["coverage"] += weight
    if is_fine:
        sums["sea"] += weight * layer["sea"]
        sums["fine_coverage"] += weight


def _per_covered_area(total: Fields, band: Band) -> None:
    sums = in_band(total, band)
    coverage = np.where(sums["coverage"] > 0, sums["coverage"], np.inf)
    for name in _SUMS:
        sums[name] /= coverage


def filled(source: Source, statistics: dict[str, Floats], land: Booleans, sea: Booleans) -> dict[str, Floats]:
    """Cells without any height take the nearest cell's values, unless they are ``sea``.

    Land outside the files, or deep inside a void, is an error.
    """
    source.require_cover(land & (statistics["coverage"] < 0.5))
    empty = statistics["coverage"] == 0
    if (empty & ~sea).any():
        statistics = _from_nearest(source, statistics, empty & ~sea, land)
    if count := int((land & ~empty & (statistics["coverage"] < 0.9)).sum()):
        source.context.note(
            "partly covered",
            f"orography: {source.origin} covers less than 90 % of the cell at {count} land points, "
            "whose statistics are those of the covered part.",
        )
    return statistics


def _from_nearest(
    source: Source, statistics: dict[str, Floats], gaps: Booleans, land: Booleans
) -> dict[str, Floats]:
    empty = statistics["coverage"] == 0
    if empty.all():
        raise source.not_covering(gaps)
    steps, (rows, columns) = scipy.ndimage.distance_transform_edt(empty, return_indices=True)
    if (far := land & ((steps - 0.5) * source.context.domain.mesh > MAX_VOID)).any():
        raise source.not_covering(far)
    if count := int((gaps & land).sum()):
        source.context.note(
            "voids",
            f"orography: {count} land points lie in voids of {source.origin} and take the nearest "
            "point's values.",
        )
    return statistics | {
        name: np.where(gaps, statistics[name][rows, columns], statistics[name]) for name in _SUMS
    }
