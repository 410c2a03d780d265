"""The inputs of step 1 that come from the terrain statistics of a DEM."""

import numpy as np

from clim923.inputs.provider import Request
from clim923.inputs.rasters.coarse_terrain import estimated_relief
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from pgd.arrays import Floats
from pgd.row_bands import pointwise
from steps.anisotropy import anisotropy_of, direction_of
from steps.power_law import EstimatedRelief
from steps.roughness import stdev_roughness, two_scale_roughness

_OF_TENSOR = {"anisotropy": anisotropy_of, "direction": direction_of}


def _height(ground: LandAndRelief, name: str, request: Request) -> Floats:
    return ground.relief(request.fields["land_fraction"])["mean"]


def _stdev(ground: LandAndRelief, name: str, request: Request) -> Floats:
    return _estimated(ground, request).stdev


def _shape(ground: LandAndRelief, name: str, request: Request) -> Floats:
    relief = ground.relief(request.fields["land_fraction"])

    def of_band(variance: Floats, *slopes: Floats) -> Floats:
        level = variance == 0  # a level cell may hold the slopes of its neighbour's edge pixels
        return _OF_TENSOR[name](*(np.where(level, 0.0, part) for part in slopes))

    values = pointwise(of_band, *(relief[part] for part in ("variance", "slope_xx", "slope_yy", "slope_xy")))
    return values if name == "direction" else _estimated(ground, request).anisotropy(values)


def _roughness(ground: LandAndRelief, name: str, request: Request) -> Floats:
    relief, estimated = ground.relief(request.fields["land_fraction"]), _estimated(ground, request)
    method = request.run.settings.roughness.method
    if method == "stdev":
        return stdev_roughness(estimated.stdev)
    if method == "surfex":
        return _surfex_roughness(ground, estimated, request.fields["land_fraction"])
    peaks = (relief[part] for part in ("fine_variance", "fine_density", "coarse_density"))
    return estimated.roughness(pointwise(two_scale_roughness, np.sqrt(relief["variance"]), *peaks))


def _estimated(ground: LandAndRelief, request: Request) -> EstimatedRelief:
    return estimated_relief(ground, request.fields["land_fraction"])


def _surfex_roughness(ground: LandAndRelief, estimated: EstimatedRelief, land_fraction: Floats) -> Floats:
    """SURFEX's Z0REL (m) as ``make_pgd`` gives it, and 0 at sea. It takes a second pass over the DEM."""
    from pgd.surfex import layers, orography, roughness  # only this method needs their compiled loops

    relief = ground.relief(land_fraction)
    context, sea = ground.sources.context, ground.sea_fraction(land_fraction, relief["mean"])
    sums = layers.layered_sums(ground.sources["orography"], *ground.coast)[1]
    sums, lake = layers.with_moments(sums, relief["mean"], relief["variance"]), 1 - land_fraction - sea
    options, threads = orography.OrographyOptions(), context.workers.threads
    fields = orography.orography_fields(sums, sea, lake, context.domain, options, threads)
    return np.nan_to_num(roughness.relief_roughness(estimated.surfex_fields(fields)))


ESTIMATED = ("orography_stdev", "anisotropy", "z0_orographic")  # where the DEM is coarse
SAMPLES = {
    "orography": _height,
    "orography_stdev": _stdev,
    "anisotropy": _shape,
    "direction": _shape,
    "z0_orographic": _roughness,
}
