"""A layer: the mosaics of one resolution, presented as a single grid."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Floats, Singles
from pgd.constants import METRES_PER_DEGREE
from pgd.domain import Domain
from pgd.sources.lattice import Box, Lattice, Window
from pgd.sources.mosaic import Mosaic
from pgd.sources.plane import UNDATED, Plane, StoredBytes
from pgd.sources.resampling import resample
from pgd.sources.spec import SourceSpec, StoredFiles
from pgd.sources.units import Quantity

THIRTY_SECONDS = 1 / 120  # degrees


@dataclass(frozen=True)
class Layer:
    """A ``Grid`` in which the first mosaic with a value wins. Mosaics off its lattice are resampled."""

    quantity: Quantity
    specs: tuple[SourceSpec, ...]
    mosaics: tuple[Mosaic, ...]
    lattice: Lattice
    month: int | None = None

    @classmethod
    def of(cls, quantity: Quantity, specs: list[SourceSpec], mosaics: list[Mosaic], area: Box) -> "Layer":
        """The layer of these mosaics, on the finest lattice that they use in ``area``."""
        near = [mosaic for mosaic in mosaics if area.meets(mosaic.boxes)] or mosaics
        lattices = [mosaic.lattice for mosaic in near if mosaic.lattice]
        lattice = min(lattices, key=lambda each: round(each.dlon, 9)) if lattices else _lattice_like(near[0])
        return cls(quantity, tuple(specs), tuple(mosaics), lattice)

    @property
    def planes(self) -> list[Plane]:
        return [plane for mosaic in self.mosaics for plane in mosaic.planes]

    @property
    def origin(self) -> str:
        """Its files in a few words."""
        if all(labels := [spec.label if isinstance(spec, StoredFiles) else "" for spec in self.specs]):
            return " and ".join(dict.fromkeys(labels))
        first, *others = dict.fromkeys(plane.origin for plane in self.planes)
        return first + (f" and {len(others)} more" if others else "")

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(file for plane in self.planes for file in plane.files))

    @property
    def is_monthly(self) -> bool:
        return any(plane.month != UNDATED for plane in self.planes)

    @property
    def is_plain(self) -> bool:
        """Whether it is all in latitude and longitude, so that its boxes are its exact extent."""
        return all(mosaic.crs is None for mosaic in self.mosaics)

    @property
    def boxes(self) -> Floats:
        return np.concatenate([mosaic.boxes for mosaic in self.mosaics])

    @property
    def strip_width(self) -> int:
        return max(plane.strip_width for plane in self.planes)

    def in_month(self, month: int | None) -> "Layer":
        return dataclasses.replace(self, month=month if self.is_monthly else None)

    def covers(self, lat: Floats, lon: Floats) -> Booleans:
        """Whether places lie in a tile, be its pixels void or not."""
        return np.logical_or.reduce([mosaic.covers(lat, lon) for mosaic in self.mosaics])

    def on_own_grid(self, domain: Domain) -> Singles | None:
        """The cell values as they are, if the layer's pixels are the domain's cells; else None."""
        values = np.full(domain.shape, np.nan, np.float32)
        for mosaic in self.mosaics:
            found = mosaic.at_own_points(*domain.lat_lon, self.month)
            if found is None:
                return None
            np.copyto(values, found, where=np.isnan(values))
        return values

    def read(self, window: Window) -> Singles:
        """A new array of the window's values, with NaN in voids and outside the data."""
        values = self._read(self.mosaics[0], window)
        for mosaic in self.mosaics[1:]:
            if self.lattice.box(window).meets(mosaic.boxes) and (gaps := np.isnan(values)).any():
                np.copyto(values, self._read(mosaic, window), where=gaps)
        return values

    def read_bytes(self, window: Window) -> StoredBytes | None:
        """``Plane.read_bytes``, if a single file on the layer's lattice gives the window; else None."""
        near = [mosaic for mosaic in self.mosaics if self.lattice.box(window).meets(mosaic.boxes)]
        return near[0].read_bytes(window) if len(near) == 1 and near[0].lattice == self.lattice else None

    def _read(self, mosaic: Mosaic, window: Window) -> Singles:
        if mosaic.lattice == self.lattice:
            return mosaic.read(window, self.month)
        return resample(mosaic, self.lattice, window, self.month, self.quantity.categorical)


def _lattice_like(mosaic: Mosaic) -> Lattice:
    """A lattice nowhere coarser than the mosaic, in whole fractions of 30″ if it is finer than that."""
    south, north = mosaic.boxes[:, 0].min(), mosaic.boxes[:, 1].max()
    dlat = mosaic.pixel_height / METRES_PER_DEGREE
    dlon = dlat / math.cos(math.radians(min(80.0, max(0.0, south, -north))))
    span = THIRTY_SECONDS if dlat < 1.5 * THIRTY_SECONDS else 180.0
    return Lattice(90.0, 0.0, span / math.ceil(span / dlat), span / math.ceil(span / dlon))
