"""The part of a large remote GeoTIFF that a domain needs.

The file is cut into a fixed grid of square windows, each kept as a GeoTIFF of its own at full
resolution. Overlapping domains therefore share what they fetch.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from affine import Affine
from rasterio.windows import Window

from pgd.constants import METRES_PER_DEGREE
from pgd.datasets.area import Area
from pgd.datasets.byte_ranges import ByteRanges, GdalView
from pgd.datasets.connection import Connection, Fault
from pgd.datasets.download import Download
from pgd.datasets.geotiff_files import block_spans, opened_geotiff, write_geotiff
from pgd.datasets.store import beside
from pgd.progress import track
from pgd.sources.crs import from_lat_lon, metres_per_unit

Layout = dict[str, Any]  # shape, transform and crs of the whole file, and its length in bytes

_SMALL_FILE = 1_000_000  # bytes; such a file is simply fetched whole


class Windows:
    """The windows of ``side`` pixels of one file."""

    def __init__(self, whole: Download, side: int) -> None:
        self.whole, self.side, self.store = whole, side, whole.store
        self.folder = beside(whole.path, f"windows-{side}")
        self._layout = self.folder / "layout"

    def stored(self, area: Area) -> list[Path] | None:
        """The files that serve the area, or None if the store lacks any."""
        if not self.whole.is_needed:
            return [self.whole.path]
        if not self.store.holds(self._layout):
            return None
        paths = list(self._needed(json.loads(self._layout.read_bytes()), area))
        return paths if all(map(self.store.holds, paths)) else None

    def fetch(self, area: Area, connection: Connection, description: str) -> None:
        """Fetch the windows that the store lacks. ``RangesIgnored`` tells that the whole file is needed."""
        errors = []
        with self.store.locked(self.folder):
            for address in self.whole.file.address:
                if self.stored(area) is not None:
                    return
                try:
                    ranges = ByteRanges(address, self.folder / "chunks.partial", self.store, connection)
                    if ranges.size > _SMALL_FILE:
                        return self._cut(ranges, area, description)
                    ranges.discard()
                    return self.whole.run(connection)
                except Fault as fault:
                    errors.append(fault.error(address))
        raise errors[0]

    def _cut(self, ranges: ByteRanges, area: Area, description: str) -> None:
        view = GdalView(ranges)
        is_downloading = False
        try:
            with opened_geotiff(view.NAME, opener=view) as dataset:
                crs = dataset.crs.to_wkt() if dataset.crs else None
                layout = {"shape": dataset.shape, "transform": dataset.transform[:6], "crs": crs}
                view.check()
                self._require_same_version(ranges)
                needed = self._needed(layout, area)
                lacking = {path: window for path, window in needed.items() if not self.store.holds(path)}
                spans = [span for window in lacking.values() for span in block_spans(dataset, window)]
                view.check()
                is_downloading = True
                ranges.prefetch(spans, description)
                is_downloading = False
                for path, window in track(lacking.items(), f"{description} (windows)", len(lacking)):
                    values = dataset.read(window=window)
                    view.check()
                    place = {"crs": dataset.crs, "transform": dataset.window_transform(window)}
                    write_geotiff(
                        self.store, path, values, [ranges.origin], dataset, nodata=dataset.nodata, **place
                    )
                    self._keep_layout(layout, ranges)  # only now is the header known to be sound
                self._keep_layout(layout, ranges)
        except Fault:
            view.check()  # a request that failed is the true cause of GDAL's complaint
            if not is_downloading:
                ranges.discard()  # the bytes came, but are not sound
            raise
        ranges.discard()

    def _keep_layout(self, layout: Layout, ranges: ByteRanges) -> None:
        if not self.store.holds(self._layout):
            with self.store.writing(self._layout, [ranges.origin]) as partial:
                partial.write_text(json.dumps(layout), encoding="utf-8")

    def _require_same_version(self, ranges: ByteRanges) -> None:
        """The length tells, since a mirror and its provider give one file different ETags and dates."""
        if any(origin["bytes"] != ranges.size for origin in self.store.origins([self._layout])):
            raise Fault(
                "the provider has changed the file since the store took other parts of it",
                f"Remove {self.folder} to fetch the new version.",
            )

    def _needed(self, layout: Layout, area: Area) -> dict[Path, Window]:
        (height, width), side = layout["shape"], self.side
        transform = Affine(*layout["transform"])
        if layout["crs"] is None or pyproj.CRS(layout["crs"]).is_geographic:
            rows, columns = (each.ravel() for each in np.mgrid[:height:side, :width:side])
            west, north = transform @ (columns, rows)
            east, south = transform @ (np.minimum(columns + side, width), np.minimum(rows + side, height))
            meets = area.meets(np.vstack([np.sort([south, north], axis=0), np.sort([west, east], axis=0)]).T)
            corners = np.column_stack([rows, columns])[meets]
        else:
            corners = _projected_corners(area, layout["crs"], transform, side)
        return {
            self.folder / f"{row}-{column}.tif": Window(
                column, row, min(side, width - column), min(side, height - row)
            )
            for row, column in corners.tolist()
            if 0 <= row < height and 0 <= column < width
        }


def _projected_corners(area: Area, crs: str, transform: Affine, side: int) -> np.ndarray:
    """Row and column of the windows that hold any corner of a fine net of squares over the area.

    Going from places to pixels also works for interrupted projections, such as that of SoilGrids.
    """
    window_degrees = side * abs(transform.e) * metres_per_unit(crs) / METRES_PER_DEGREE
    squares = np.array(area.squares(1 / np.ceil(8 / window_degrees)))
    lat, lon = squares[:, [0, 0, 1, 1]].ravel(), squares[:, [2, 3, 2, 3]].ravel()
    x, y = from_lat_lon(crs).transform(np.clip(lon, -180 + 1e-9, 180 - 1e-9), lat)
    known = np.isfinite(x + y)
    columns, rows = ~transform @ (x[known], y[known])
    return np.unique(np.column_stack([rows, columns]) // side, axis=0).astype(int) * side
