"""Sets of GeoTIFFs: one file or listed tiles, fetched whole or by windows."""

import logging
import math
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from pgd.byte_sizes import readable
from pgd.datasets.byte_ranges import RangesIgnored
from pgd.datasets.connection import Connection
from pgd.datasets.download import Download
from pgd.datasets.geotiff_files import check_geotiff
from pgd.datasets.geotiff_windows import Windows
from pgd.datasets.orders import Order
from pgd.datasets.tile_lists import tile_name
from pgd.sources.lattice import Box

log = logging.getLogger(__name__)

_WHOLE_FROM = 0.6  # a tile of which the area needs this share is fetched whole
_LAND = 17_500.0  # square degrees; a world map's bytes lie almost all on land
_WINDOW_RIM = 4.0  # degrees by which whole windows of a world map exceed the area


@dataclass
class GeotiffOrder(Order):
    """The files of the listed ``squares`` or, in a set without tiles, its one file."""

    squares: list[Box] | None = None

    @cached_property
    def _files(self) -> list[tuple[Download, float]]:
        """Each file, with roughly the share of it that the area needs."""
        (file,), tiling, box = self.dataset.files_of(self.name), self.dataset.tiles, self.area.box
        if tiling is None:
            share = (box.north - box.south + _WINDOW_RIM) * (box.east - box.west + _WINDOW_RIM) / _LAND
            share *= math.cos(math.radians((box.north + box.south) / 2))
            return [(Download(file, self.store, check_geotiff), min(share, 1.0))]
        return [
            (
                Download(
                    file.filled("tile", tile_name(tiling, square)),
                    self.store,
                    partial(check_geotiff, square=square),
                ),
                self.area.share_of(square) if self.dataset.window else 1.0,
            )
            for square in self.squares or ()
        ]

    def _stored(self, whole: Download) -> list[Path] | None:
        if self.dataset.window:
            return Windows(whole, self.dataset.window).stored(self.area)
        return None if whole.is_needed else [whole.path]

    def _lacking(self, by_windows: bool) -> list[tuple[Download, float]]:
        def is_by_windows(whole: Download, share: float) -> bool:
            return bool(self.dataset.window) and share < _WHOLE_FROM and not whole.file.sha256

        return [
            (whole, share)
            for whole, share in self._files
            if is_by_windows(whole, share) == by_windows and self._stored(whole) is None
        ]

    def stored(self) -> list[Path] | None:
        found = [self._stored(whole) for whole, _ in self._files]
        return None if None in found else [path for paths in found for path in paths or ()]

    def downloads(self) -> list[Download]:
        return [whole for whole, _ in self._lacking(by_windows=False)]

    def window_bytes(self) -> float:
        return sum(whole.size * share for whole, share in self._lacking(by_windows=True))

    def finish(self, connection: Connection) -> None:
        description = f"Fetching {self.dataset.name}"
        wholes: list[Download] = []
        for whole, _ in self._lacking(by_windows=True):
            try:
                Windows(whole, self.dataset.window or 0).fetch(self.area, connection, description)
            except RangesIgnored:
                wholes.append(whole)
        if wholes:
            size = sum(whole.size for whole in wholes)
            log.info("The server of %s sends only whole files: about %s.", self.dataset.name, readable(size))
            connection.run([partial(whole.run, connection) for whole in wholes], description, size)
