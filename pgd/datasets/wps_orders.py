"""Sets in WPS archives, such as the MODIS vegetation. The tiles that a domain needs become GeoTIFFs."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from pgd.arrays import Singles
from pgd.datasets.connection import Connection
from pgd.datasets.download import Download
from pgd.datasets.geotiff_files import write_geotiff
from pgd.datasets.orders import Order
from pgd.datasets.wps_archives import Archive
from pgd.progress import track

_ROUND_OFF = 1e-5


class WpsOrder(Order):
    """The values of one archive, perhaps divided by those of a second."""

    @cached_property
    def _archives(self) -> list[Archive]:
        divisor = self.dataset.inputs[self.name].divided_by
        files = self.dataset.files_of(self.name) + ([self.dataset.files[divisor]] if divisor else [])
        return [Archive(file, self.dataset.name, self.store) for file in files]

    @property
    def _folder(self) -> Path:
        return self.made(self._archives[-1].folder.name, self.dataset.inputs[self.name].maximum)

    def _tiles(self) -> dict[Path, str]:
        boxes, folder = self._archives[0].boxes, self._folder
        meets = self.area.meets(list(boxes.values()))
        return {folder / f"{tile}.tif": tile for tile, is_met in zip(boxes, meets, strict=True) if is_met}

    def stored(self) -> list[Path] | None:
        if not all(archive.is_unpacked for archive in self._archives):
            return None
        paths = list(self._tiles())
        return paths if all(map(self.store.holds, paths)) else None

    def downloads(self) -> list[Download]:
        return [archive.download for archive in self._archives]

    def reading(self) -> dict[str, Any]:
        is_monthly = self._archives[0].index.months == 12
        return ({"months": tuple(range(1, 13))} if is_monthly else {}) | super().reading()

    def finish(self, connection: Connection) -> None:
        for archive in self._archives:
            archive.unpack()
        origins = self.store.origins(archive.contents for archive in self._archives)
        with self.store.locked(self._folder):
            lacking = {path: tile for path, tile in self._tiles().items() if not self.store.holds(path)}
            for path, tile in track(lacking.items(), f"Converting {self.name}", len(lacking)):
                index, box = self._archives[0].index, self._archives[0].boxes[tile]
                values = self._values(tile)[:, :: -1 if index.dlat > 0 else 1, :: 1 if index.dlon > 0 else -1]
                transform = Affine(abs(index.dlon), 0, box.west, 0, -abs(index.dlat), box.north)
                write_geotiff(
                    self.store, path, values, origins, crs="EPSG:4326", transform=transform, nodata=np.nan
                )

    def _values(self, tile: str) -> Singles:
        first, *others = self._archives
        values, maximum = first.read(tile), self.dataset.inputs[self.name].maximum or np.inf
        values[values > maximum + _ROUND_OFF] = np.nan
        for divisor in others:
            share = divisor.read_at(*first.index.centres(tile))
            share[share > 1 + _ROUND_OFF] = np.nan
            np.divide(values, share, out=values, where=share != 0)
            values[share == 0] = 0.0  # ground without plants has no leaves, which is a value and no gap
        if self.water_at and (is_zero := (values == 0).all(axis=0)).any():
            # An archive may hold 0 on water, which would thin the plants of every coast.
            values[:, is_zero & self.water_at(*first.index.centres(tile))] = np.nan
        return np.minimum(values, np.float32(maximum), out=values)
