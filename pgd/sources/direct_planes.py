"""The reader of a source in SURFEX's DIRECT format, in which ECOCLIMAP's maps are distributed."""

from pathlib import Path

import numpy as np
from affine import Affine

from pgd.arrays import Booleans, Floats
from pgd.ecoclimap.cover_tiles import COVER_COUNT
from pgd.sources.direct import open_direct
from pgd.sources.plane import Plane
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity


def direct_planes(path: str, spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The one plane of a map, of which ``path`` names the header ``.hdr`` or the numbers ``.dir``."""
    low, high = (0, COVER_COUNT) if quantity.categorical else quantity.bounds

    def plausible(values: Floats) -> Booleans:  # The byte order is not recorded, so the values must show it.
        return (values >= low) & (values <= high)

    header = Path(path).with_suffix(".hdr")
    grid = open_direct(header, plausible)
    lattice = grid.lattice
    plane = Plane(
        origin=path,
        files=[str(grid.path), str(header)],
        stored=grid.stored,
        crs=None,
        transform=Affine(lattice.dlon, 0, lattice.west, 0, -lattice.dlat, lattice.north),
        shape=grid.shape,
        strip_width=grid.strip_width,
        dtype=grid.dtype.newbyteorder("="),
        scale=1 / grid.divisor,
        gaps=() if np.isnan(grid.nodata) else (grid.nodata,),
    )
    return [plane]
