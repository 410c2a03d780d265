"""The inputs of step 1 that come from the terrain statistics of a DEM."""

import numpy as np

from clim923.inputs.provider import Request
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from pgd.aggregation.relief import is_finer_than_atlas
from pgd.arrays import Fields, Floats
from steps.anisotropy import anisotropy_and_direction
from steps.roughness import stdev_roughness, two_scale_roughness


def _height(ground: LandAndRelief, name: str, request: Request) -> Floats:
    return ground.relief(request.fields["land_fraction"])["mean"]


def _stdev(ground: LandAndRelief, name: str, request: Request) -> Floats:
    return np.sqrt(ground.relief(request.fields["land_fraction"])["variance"])


def _shape(ground: LandAndRelief, name: str, request: Request) -> Floats:
    relief = ground.relief(request.fields["land_fraction"])
    level = relief["variance"] == 0  # a level cell may hold the slopes of its neighbour's edge pixels
    tensor = (np.where(level, 0.0, relief[f"slope_{part}"]) for part in ("xx", "yy", "xy"))
    return anisotropy_and_direction(*tensor)[name == "direction"]


def _roughness(ground: LandAndRelief, name: str, request: Request) -> Floats:
    relief, stdev = ground.relief(request.fields["land_fraction"]), _stdev(ground, name, request)
    count = ((request.fields["land_sea_mask"] > 0) & (relief["fine_coverage"] < 0.5)).sum()
    if count and not all(map(is_finer_than_atlas, ground.sources["orography"].near)):
        context = ground.sources.context
        (context.note if "orography" in ground.sources.given else context.estimate)(
            "coarse DEM",
            f"The DEM is coarser than 30″ (30 arc-seconds) at {count} land points: the sub-grid "
            "orography and its roughness are too small there. Give a finer one with --orography.",
        )
    method = request.run.settings.roughness.method
    if method == "stdev":
        return stdev_roughness(stdev)
    if method == "surfex":
        return _surfex_roughness(ground, relief, request.fields["land_fraction"])
    return two_scale_roughness(
        stdev, *(relief[n] for n in ("fine_variance", "fine_density", "coarse_density"))
    )


def _surfex_roughness(ground: LandAndRelief, relief: Fields, land_fraction: Floats) -> Floats:
    """SURFEX's Z0REL (m) as ``make_pgd`` gives it, and 0 at sea. It takes a second pass over the DEM."""
    from pgd.surfex import layers, orography, roughness  # only this method needs their compiled loops

    context, sea = ground.sources.context, ground.sea_fraction(land_fraction, relief["mean"])
    sums = layers.layered_sums(ground.sources["orography"], *ground.coast)[1]
    sums, lake = layers.with_moments(sums, relief["mean"], relief["variance"]), 1 - land_fraction - sea
    options, threads = orography.OrographyOptions(), context.workers.threads
    fields = orography.orography_fields(sums, sea, lake, context.domain, options, threads)
    return np.nan_to_num(roughness.relief_roughness(fields))


SAMPLES = {
    "orography": _height,
    "orography_stdev": _stdev,
    "anisotropy": _shape,
    "direction": _shape,
    "z0_orographic": _roughness,
}
