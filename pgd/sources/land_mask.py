"""The setting ``land_mask``: a source keeps its values on land, or at sea if it is an input of the sea."""

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.projection import wrap_longitude
from pgd.sources.lattice import Window
from pgd.sources.mosaic import Mosaic
from pgd.sources.plane import Plane
from pgd.sources.resampling import values_at
from pgd.sources.units import is_per_cent


class LandMask:
    """A map that is 1 on land, on any grid. Each pixel of the source goes by the nearest one of the map."""

    def __init__(self, mosaics: list[Mosaic], keeps_sea: bool) -> None:
        self.mosaics, self.keeps_sea = mosaics, keeps_sea
        self._latest: tuple[object, Booleans] | None = None  # every date asks for the same window

    def __call__(self, plane: Plane, window: Window) -> Booleans:
        """Which pixels of the window count. None does outside the mask's files."""
        key, latest = (plane.crs, plane.transform, plane.shape, window), self._latest
        if latest is None or latest[0] != key:
            land, covered = self.at(*plane.centres(window))
            latest = self._latest = key, covered & (land != self.keeps_sea)
        return latest[1]

    def at(self, lat: Floats, lon: Floats) -> tuple[Booleans, Booleans]:
        """Which places are land, and which lie within the mask's files. A void in the mask is water."""
        land, covered = np.zeros((2, *lat.shape), bool)
        for mosaic in self.mosaics:
            near = wrap_longitude(lon, mosaic.boxes[0, 2:].mean())
            half = 50.0 if is_per_cent(mosaic.planes[0].unit) else 0.5
            land |= values_at(mosaic, *mosaic.position(lat, near), None, nearest=True) >= half
            covered |= mosaic.covers(lat, near)
        return land, covered
