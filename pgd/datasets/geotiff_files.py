"""GeoTIFFs of the store: the check of a fetched one, and the writing of one that is made."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from pgd.datasets.connection import Fault
from pgd.datasets.store import Origin, Store
from pgd.sources.lattice import Box

_DECODED_PIXELS = 1 << 25  # of a larger file, only the header and the length are checked


@contextmanager
def opened_geotiff(path: str | Path, **options: Any) -> Iterator[rasterio.DatasetReader]:
    """Open a fetched file as a GeoTIFF only: GDAL's other formats can name further files and addresses."""
    try:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GTIFF_DIRECT_IO="NO"):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                dataset = rasterio.open(path, driver="GTiff", **options)
            with dataset:
                if dataset.transform.is_identity:
                    raise Fault("it is a TIFF file that does not say where its pixels lie")
                yield dataset
    except (RasterioError, CPLE_BaseError):
        raise Fault("it is damaged, cut short or not a GeoTIFF") from None


def block_spans(dataset: rasterio.DatasetReader, window: Window) -> Iterator[tuple[int, int]]:
    """Start and length in the file of each stored block that a window touches."""
    (height, width), ((top, bottom), (left, right)) = dataset.block_shapes[0], window.toranges()
    for band in dataset.indexes:
        for y in range(top // height, -(-bottom // height)):
            for x in range(left // width, -(-right // width)):
                start, length = (
                    int(dataset.get_tag_item(f"BLOCK_{key}_{x}_{y}", "TIFF", bidx=band) or 0)
                    for key in ("OFFSET", "SIZE")
                )
                yield start, length


def check_geotiff(path: Path, square: Box | None = None) -> None:
    """Raise a fault unless the file is a whole GeoTIFF and, if it is a tile, lies in its ``square``."""
    with opened_geotiff(path) as dataset:
        west, south, east, north = dataset.bounds
        lat, lon = (south + north) / 2, (west + east) / 2
        if square and dataset.crs and dataset.crs.is_geographic and not square.meets(Box(lat, lat, lon, lon)):
            raise Fault(f"it is the tile of another place, around latitude {lat:.1f} and longitude {lon:.1f}")
        whole = Window(0, 0, dataset.width, dataset.height)
        if dataset.width * dataset.height * dataset.count <= _DECODED_PIXELS:
            dataset.read()
        elif max(map(sum, block_spans(dataset, whole))) > path.stat().st_size:
            raise Fault("it is cut short")


def write_geotiff(
    store: Store, path: Path, values: np.ndarray, origins: list[Origin], like: Any = None, **profile: Any
) -> None:
    """Put (band, row, column) values into the store, with the packing and units of the dataset ``like``."""
    nodata = profile["nodata"]
    is_void = nodata is not None and bool(np.all(np.isnan(values) if np.isnan(nodata) else values == nodata))
    count, height, width = values.shape
    layout = {"count": count, "height": height, "width": width, "dtype": values.dtype, "interleave": "band"}
    packing = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "zlevel": 1}
    # GDAL does not always report a full disk, so the file is made in memory.
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", **layout, **packing, **profile) as made:
            made.write(values)
            if like is not None:
                made.scales, made.offsets = like.scales, like.offsets
                made.units, made.descriptions = like.units, like.descriptions
        with store.writing(path, origins, void=is_void) as partial:
            partial.write_bytes(memory.read())
