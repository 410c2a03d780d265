"""Whether the user's sources cover the land or the sea of the domain, known before the long work."""

from collections.abc import Sequence

import numpy as np

from clim923.inputs.rasters.cover_inputs import NOT_ON_ICE_CAPS
from clim923.inputs.rasters.land_and_relief import LandAndRelief
from clim923.inputs.rasters.plausibility import warn_of_inverted_mask
from clim923.inputs.rasters.temperature_inputs import OF_LAND
from pgd.sources.spec import StoredFiles


def check_coverage(ground: LandAndRelief, inputs: Sequence[str], used: list[str]) -> None:
    """Refuse a source among ``used`` that leaves out part of the domain, and name those that no step uses."""
    sources = ground.sources
    used = used + ["temperature_height"] * any(name in OF_LAND for name in inputs)
    used += ["sst", "sea_ice"] * ("sst" in inputs)
    for name in (name for name in sources.given if name in used or name not in sources.for_pgd_file):
        if name not in used:
            sources.context.note(f"unused {name}", f"The source for {name} is not used by these steps.")
        elif name == "land_cover":
            _ = ground.cover  # reads the legend
        if name in used and name != ground.coast_source and not sources[name].covered.all():
            _require_cover(ground, name)
        if name in used and any(spec.land_mask for spec in sources.given[name]):
            warn_of_inverted_mask(sources[name], ground.atlas["sea"])


def _require_cover(ground: LandAndRelief, name: str) -> None:
    """Only open sea and solid land count here. The exact test follows when the coast is final."""
    source, land_fraction = ground.sources[name], ground.stated_land
    land = land_fraction > 0.99
    if name == "orography":
        ground.require_heights(land_fraction)
    elif name == "sst":
        source.require_cover((land_fraction == 0) & (ground.atlas["sea"] > 0.99), "sea")
    elif name in NOT_ON_ICE_CAPS:
        source.require_cover(land & (ground.cover.surfaces["ice"] < 0.1))
    elif name != "sea_ice":  # it is needed only where the sea is cold
        source.require_cover(land)


def coverage_lines(ground: LandAndRelief) -> list[str]:
    """A line for each of the user's sources: its pixels, and how much of the domain it covers."""
    lines = []
    for name, specs in ground.sources.given.items():
        if isinstance(specs[-1], StoredFiles) and specs[-1].is_stand_in:
            lines.append(f"{name}: not known until its data set is fetched")
            continue
        source, land = ground.sources[name], ground.stated_land >= 0.5
        sizes = " and ".join(f"{layer.mosaics[0].pixel_height:.0f} m" for layer in source.layers)
        line = f"{name}: {source.origin}" + (f", pixels of {sizes}" if sizes else "")
        line += f", covers {source.covered.mean():.1%} of the domain"
        lines.append(line + (f" and {source.covered[land].mean():.1%} of its land" if np.any(land) else ""))
    return lines
