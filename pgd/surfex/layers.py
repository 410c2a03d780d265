"""The sums behind a PGD file from a source of heights with several layers and a coast, as ``build`` has."""

import dataclasses
import logging
import math
from collections.abc import Sequence

import numpy as np

from pgd.aggregation.blocks import refinement
from pgd.aggregation.cache import Arrays
from pgd.aggregation.coast import Coast
from pgd.aggregation.relief import is_finer_than_atlas
from pgd.aggregation.source import Source
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.sources.layer import Layer
from pgd.surfex.geometry import MIN_SUBCELLS, pixels_per_side, subcell_count
from pgd.surfex.orography import HeightSums
from pgd.surfex.radiation import Facets, RadiationOptions
from pgd.surfex.subgrid import EMPTY
from pgd.surfex.summing import HeightPass, HeightTotals

log = logging.getLogger(__name__)

MAX_FACETS = 300_000_000  # in the whole domain; they take 6 bytes each

_SHARES = ("mean", "variance", "sea", "coverage", "fine_coverage")


class LayerSums:
    """The pass over each layer, which is made here unless it has ridden on the terrain pass of ``build``."""

    def __init__(
        self,
        source: Source,
        coast: Coast,
        coast_layers: Sequence[Layer],
        radiation: RadiationOptions | None = None,
    ) -> None:
        self._source, self._coast, self._coast_layers = source, coast, coast_layers
        domain, finest = source.context.domain, source.near[0].lattice if source.near else None
        pixel = (finest.dlat + finest.dlon) / 2 if finest else math.inf
        self._subcells = subcell_count(domain, pixel) if finest else MIN_SUBCELLS
        self._facets = _affordable(radiation.facet_count(domain, pixel), domain) if radiation else 0
        self._ridden: dict[int, HeightTotals] = {}

    def rider(self, layer: Layer) -> HeightTotals:
        """The totals to which the terrain pass hands each block of this layer."""
        self._ridden[id(layer)] = totals = HeightTotals(self._pass(layer))
        return totals

    def merged(self) -> tuple[dict[str, Floats], HeightSums]:
        """The ``mean``, ``variance``, ``sea`` and coverages of ``layered_statistics``, and the sums of a PGD.

        Means blend the layers by their coverage. Extremes and sub-cells cannot be blended: a later layer
        gives them where the earlier ones cover less than half of a cell.
        """
        source, shape = self._source, self._source.context.domain.shape
        total = {name: np.zeros(shape) for name in _SHARES}
        merged = None
        for layer in source.near:
            if total["coverage"].min() > 1 - 1e-9:
                break
            sums = self._of_layer(layer)
            merged = _beneath(merged, sums, total["coverage"]) if merged else sums
            area = np.where(sums.weight > 0, sums.weight, np.inf)
            share = (1 - total["coverage"]) * sums.weight / (area + sums.void)
            total["mean"] += share * (sums.total / area)
            total["variance"] += share * np.nan_to_num(sums.variance)
            total["coverage"] += share
            if is_finer_than_atlas(layer):
                total["sea"] += share * (sums.sea / area)
                total["fine_coverage"] += share
        plain = _plain(source.constant, shape, self._subcells)
        if merged is None:
            facets = Facets(*np.zeros((2, *shape))) if self._facets else None
            merged = dataclasses.replace(plain, tops=plain.tops.copy(), facets=facets)
        elif source.constant is not None and total["coverage"].min() < 0.5:
            merged = _beneath(merged, plain, total["coverage"])
        if source.constant is not None:
            total["mean"] += (1 - total["coverage"]) * source.constant
            total["coverage"][:] = 1.0
        for name in ("mean", "variance"):
            total[name] /= np.where(total["coverage"] > 0, total["coverage"], np.inf)
        return total, merged

    def _pass(self, layer: Layer) -> HeightPass:
        domain = self._source.context.domain
        factors = refinement(layer.lattice, domain)
        # A coarser layer beneath would leave most facets empty, and its cells go by their resolved slope.
        fine = layer.lattice.refined(*factors)
        has_facets = layer is self._source.near[0] or pixels_per_side(domain, fine.dlat) >= self._facets
        return HeightPass(layer, domain, self._subcells, self._coast, factors, self._facets * has_facets)

    def _of_layer(self, layer: Layer) -> HeightSums:
        context, coast, ridden = self._source.context, self._coast, self._ridden.pop(id(layer), None)

        def compute() -> Arrays:
            sums = ridden.sums() if ridden else self._pass(layer).run(context.workers, "Terrain")
            facets = (
                {"facet_total": sums.facets.total, "facet_count": sums.facets.pixels} if sums.facets else {}
            )
            return {name: values for name, values in vars(sums).items() if name != "facets"} | facets

        tables = [None if water.said_by_code is None else water.said_by_code.tolist() for water in coast.maps]
        recipe = (self._subcells, self._facets, coast.elsewhere, tables)
        arrays = dict(context.kept("pgd-terrain", [layer, *self._coast_layers], recipe, compute))
        facets = (
            Facets(arrays.pop("facet_total"), arrays.pop("facet_count")) if "facet_total" in arrays else None
        )
        return HeightSums(**arrays, facets=facets)


def layered_sums(
    source: Source, coast: Coast, coast_layers: Sequence[Layer]
) -> tuple[dict[str, Floats], HeightSums]:
    """``LayerSums.merged`` from a pass of its own."""
    return LayerSums(source, coast, coast_layers).merged()


def with_moments(sums: HeightSums, mean: Floats, variance: Floats) -> HeightSums:
    """The sums of cells that have this mean and variance."""
    return dataclasses.replace(sums, weight=np.ones(mean.shape), total=mean, squares=variance + mean**2)


def _affordable(per_side: int, domain: Domain) -> int:
    most = max(1, math.isqrt(MAX_FACETS // (domain.nx * domain.ny)))
    if per_side > most:
        log.info("To save memory, the slopes for radiation come from %d × %d facets a cell.", most, most)
    return min(per_side, most)


def _plain(height: float | None, shape: tuple[int, int], subcells: int) -> HeightSums:
    """Cells of one height, or without any pixel. All are read-only views of one number."""
    level = EMPTY if height is None else height
    none, count, extreme = (
        np.broadcast_to(x, shape) for x in (0.0, (height is not None) * subcells**2.0, level)
    )
    tops = np.broadcast_to(np.float32(level), (shape[0] * subcells, shape[1] * subcells))
    return HeightSums(none, count, none, none, none, extreme, extreme, none, tops)


def _beneath(upper: HeightSums, lower: HeightSums, coverage: Floats) -> HeightSums:
    """The counts, extremes and sub-cells of ``upper``, with those of ``lower`` where it has too few."""
    helps, (ny, nx) = (coverage < 0.5) & (lower.count > 0), coverage.shape

    def by_cell(values: np.ndarray) -> np.ndarray:
        return values.reshape(ny, -1, nx, values.shape[1] // nx)

    tops, others = by_cell(upper.tops), by_cell(lower.tops)
    for j in np.flatnonzero(helps.any(axis=1)):
        np.copyto(tops[j], others[j], where=helps[j, :, None] & (tops[j] == EMPTY))
        if upper.facets and lower.facets:  # whole cells, since a step between two DEMs would pass for a slope
            for own, other in zip(upper.facets[:2], lower.facets[:2], strict=True):
                np.copyto(by_cell(own)[j], by_cell(other)[j], "unsafe", helps[j, :, None])
    return dataclasses.replace(
        upper,
        count=upper.count + helps * lower.count,
        lowest=np.where(helps, np.minimum(upper.lowest, lower.lowest), upper.lowest),
        highest=np.where(helps, np.maximum(upper.highest, lower.highest), upper.highest),
    )
