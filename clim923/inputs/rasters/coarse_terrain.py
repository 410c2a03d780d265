"""Finds where a DEM is too coarse to measure the sub-grid relief, and has it estimated there."""

from dataclasses import dataclass

import numpy as np

from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.named_sources import Sources
from pgd.aggregation.blocks import true_mesh
from pgd.aggregation.cells import area_weights
from pgd.aggregation.coast import Coast
from pgd.aggregation.means import cell_means, is_coarse
from pgd.aggregation.relief import is_finer_than_atlas
from pgd.arrays import Floats, Singles
from pgd.sources.lattice import Lattice, Window
from pgd.sources.layer import Layer
from steps.power_law import EstimatedRelief, hidden_slopes, hidden_variance, ruggedness

_MAX_STRIDE = 16  # columns; reached 4° from a pole


def may_be_coarse(sources: Sources) -> bool:
    """Whether the DEM has a layer coarser than 30″ near the domain, as the starter's has everywhere."""
    return "orography" not in sources.given or not all(map(is_finer_than_atlas, sources["orography"].near))


def estimated_relief(ground: LandAndRelief, land_fraction: Floats) -> EstimatedRelief:
    """The sub-grid relief with the part that coarse pixels hide. The run is told where that is estimated."""
    return ground.sources.kept("relief", land_fraction, lambda: _estimate(ground, land_fraction))


def _estimate(ground: LandAndRelief, land_fraction: Floats) -> EstimatedRelief:
    relief, context = ground.relief(land_fraction), ground.sources.context
    mesh, (hidden, slopes) = true_mesh(context.domain), np.zeros((2, *land_fraction.shape))
    left = np.where((relief["fine_coverage"] < 0.999) & (land_fraction > 0), 1 - relief["fine_coverage"], 0.0)
    for layer in ground.sources["orography"].near:
        if left.any() and not is_finer_than_atlas(layer):
            rugged, coverage = _ruggedness_of_cells(ground, layer)
            share, pixel = left * coverage, layer.lattice.pixel_height
            hidden += share * land_fraction * hidden_variance(rugged, pixel, mesh)
            slopes += share * hidden_slopes(pixel)
            left -= share
    if count := np.count_nonzero((land_fraction >= 0.5) & (relief["fine_coverage"] < 0.5) & (slopes > 0)):
        (context.note if "orography" in ground.sources.given else context.estimate)(
            "coarse DEM",
            f"The DEM is coarser than 30″ (30 arc-seconds) at {count} land points, so the sub-grid orography "
            "and its roughness are estimated by a power law there. Give a finer one with --orography.",
        )
    return EstimatedRelief.of(relief["variance"], hidden, slopes, mesh)


def _ruggedness_of_cells(ground: LandAndRelief, layer: Layer) -> tuple[Floats, Floats]:
    """The ruggedness (m) of a layer in each cell, and the share of the cell where it is known."""
    context, grid = ground.sources.context, _Ruggedness(layer, ground.coast[0])
    if is_coarse(layer.lattice, context.domain):
        stencil = context.stencil(layer.lattice)
        values = stencil(grid.read(stencil.window))
        return np.nan_to_num(values), np.isfinite(values).astype(float)
    means = cell_means(grid, context.domain, context.workers, "Ruggedness")
    return means["mean"], means["coverage"]


@dataclass(frozen=True)
class _Ruggedness:
    """A ``Grid`` of how far the heights (m) around each pixel of a DEM depart from a plane."""

    dem: Layer
    coast: Coast

    @property
    def lattice(self) -> Lattice:
        return self.dem.lattice

    @property
    def boxes(self) -> Floats:
        return self.dem.boxes

    @property
    def strip_width(self) -> int:
        return self.dem.strip_width

    def read(self, window: Window) -> Singles:
        # Towards the poles the neighbours lie several columns away, so that they form a square on the ground.
        width = self.lattice.dlon * np.maximum(area_weights(self.lattice.centres(window)[0]), 1e-9)
        strides = np.clip(np.round(self.lattice.dlat / width), 1, _MAX_STRIDE).astype(int)
        reach = int(strides.max())
        wider = window.grown(1, reach)
        heights = self.dem.read(wider)
        self.coast.level_sea(heights, self.dem, wider)
        result = np.empty(window.shape, np.float32)
        for stride in np.unique(strides):
            rows = np.flatnonzero(strides == stride)
            columns = [slice(reach + side, reach + side + window.shape[1]) for side in (-stride, 0, stride)]
            result[rows] = ruggedness(np.array([[heights[rows + k, c] for c in columns] for k in range(3)]))
        return result
