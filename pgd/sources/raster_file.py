"""Access to a raster through GDAL, on disk, in an archive or behind a URL."""

import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar
from weakref import WeakKeyDictionary

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from pgd.errors import InputError
from pgd.sources import remote
from pgd.sources.file_search import file_on_disk
from pgd.sources.retries import Retries

T = TypeVar("T")

_KEPT_OPEN = 6  # files a thread: those around a corner of tiles, and the coast's


class _OpenFiles(threading.local):
    """The datasets that this thread read last. Each closes when it is dropped, or when its file object is."""

    def __init__(self) -> None:
        self.datasets: WeakKeyDictionary[RasterFile, rasterio.DatasetReader] = WeakKeyDictionary()


_OPEN = _OpenFiles()


class RasterFile:
    """Access to one raster from any thread or process. A failed read is always an error."""

    def __init__(self, path: str, fetches: bool = False) -> None:
        self.path = path
        self.fetches = fetches or remote.is_remote(path)

    @property
    def origin(self) -> str:
        return remote.redact(file_on_disk(self.path).removeprefix("/vsicurl/"))

    def use(self, action: Callable[[rasterio.DatasetReader], T]) -> T:
        """The result of ``action`` on the open dataset, tried again after a network fault."""
        retries = Retries(self.path, self.origin) if self.fetches else None
        while True:
            try:
                return self._attempt(action)
            except (RasterioError, CPLE_BaseError) as error:
                # GDAL also quotes the bare file name, with its query string.
                cause = re.sub(r"\?\S+", "", remote.redact(str(error.__cause__ or error)))
            if not (retries and retries.wait(cause)):
                raise InputError(f"Cannot read {self.origin}: {self._diagnosis(cause)}")

    def _attempt(self, action: Callable[[rasterio.DatasetReader], T]) -> T:
        # GTIFF_DIRECT_IO would be faster, but it reads the missing end of a file without complaint.
        with rasterio.Env(GTIFF_DIRECT_IO="NO", **(remote.gdal_options() if self.fetches else {})):
            kept = _OPEN.datasets
            dataset = kept.pop(self, None) or rasterio.open(self.path)
            try:
                result = action(dataset)
            except BaseException:
                dataset.close()
                raise
            kept[self] = dataset
            for file in list(kept)[:-_KEPT_OPEN]:
                kept.pop(file).close()
            return result

    def _diagnosis(self, cause: str) -> str:
        if self.fetches:
            return f"{cause.rstrip('.')}. Check the address, your access and the network."
        if Path(self.path).is_file():
            with Path(self.path).open("rb") as file:
                if b"html" in file.read(512).lower():
                    return "it is an HTML page, not a raster. The download failed; fetch it again."
        return f"{cause.rstrip('.')}. It is damaged, cut short or not a raster; download or copy it again."
