"""A remote file that is read in parts. The parts wait on disk, so that a killed run goes on from them."""

import io
import shutil
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from rasterio.abc import FileContainer

from pgd.datasets.connection import (
    Connection,
    Fault,
    PassingFault,
    content_range,
    is_same_version,
    version_of,
)
from pgd.datasets.store import Origin, Store, beside
from pgd.sources.remote import redact

CHUNK = 1 << 16  # bytes; the unit in which the file is fetched and kept
_CHUNKS_A_REQUEST = 16


class RangesIgnored(Exception):
    """The server sends only whole files."""


class ByteRanges:
    """The chunks of one version of a file. Making one asks for the first. The caller holds the lock."""

    def __init__(self, address: str, folder: Path, store: Store, connection: Connection) -> None:
        self.address, self._folder, self._store, self._connection = address, folder, store, connection
        self.size = 0
        self.origin: Origin = {}
        first = self._request(0, CHUNK)
        note = folder / "version"
        if not note.is_file() or note.read_text(errors="replace") != repr(self.origin):
            self.discard()
            store.make_folder(folder)
            note.write_text(repr(self.origin))
        self._keep(0, first)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def prefetch(self, spans: Iterable[tuple[int, int]], description: str) -> None:
        """Fetch these (start, length) spans side by side, neighbours in one request."""
        wanted = sorted({k for start, length in spans for k in self._chunks(start, length)})
        runs: list[list[int]] = []
        for k in (k for k in wanted if not self._has(k)):
            if runs and runs[-1][-1] == k - 1 and len(runs[-1]) < _CHUNKS_A_REQUEST:
                runs[-1].append(k)
            else:
                runs.append([k])
        tasks = [partial(self._fetch, run[0], len(run)) for run in runs]
        self._connection.run(tasks, description, CHUNK * sum(map(len, runs)))

    def read(self, start: int, length: int) -> bytes:
        chunks = self._chunks(start, length)
        for k in chunks:
            if not self._has(k):
                self._fetch(k, 1)
        data = b"".join((self._folder / str(k)).read_bytes() for k in chunks)
        return data[start % CHUNK :][:length]

    def _chunks(self, start: int, length: int) -> range:
        end = min(start + length, self.size)
        return range(start // CHUNK, -(-end // CHUNK)) if end > start else range(0)

    def _has(self, k: int) -> bool:
        path = self._folder / str(k)
        return path.is_file() and path.stat().st_size == min(CHUNK, self.size - k * CHUNK)

    def _fetch(self, first: int, count: int) -> None:
        data = self._request(first * CHUNK, min((first + count) * CHUNK, self.size))
        for k in range(count):
            self._keep(first + k, data[k * CHUNK : (k + 1) * CHUNK])

    def _keep(self, k: int, data: bytes) -> None:
        path = self._folder / str(k)
        unfinished = beside(path, "partial")
        unfinished.unlink(missing_ok=True)
        unfinished.write_bytes(data)
        self._store.share(unfinished)
        unfinished.replace(path)

    def _request(self, start: int, end: int) -> bytes:
        data = bytearray()

        def attempt() -> None:
            position = start + len(data)
            if self.size and position >= min(end, self.size):
                return
            with self._connection.get(self.address, {"Range": f"bytes={position}-{end - 1}"}) as reply:
                begins, total = content_range(reply)
                if reply.status_code != 206 or total is None or begins != position:
                    raise RangesIgnored
                origin = {"address": redact(self.address), "bytes": total} | version_of(reply)
                if self.size and not (total == self.size and is_same_version(origin, self.origin)):
                    raise Fault("the file changed while it was being read", "Run the command again.")
                self.size, self.origin = total, self.origin or origin
                for part in self._connection.body(reply):
                    data.extend(part)
                    if start + len(data) > end:
                        break
            if start + len(data) < min(end, self.size):
                raise PassingFault("the reply was cut short")

        self._connection.persist(attempt, lambda: len(data))
        return bytes(data[: end - start])


class GdalView(FileContainer):
    """Shows the file to GDAL under ``NAME``. No exception can pass through GDAL, so ``check`` raises it."""

    NAME = "remote.tif"

    def __init__(self, ranges: ByteRanges) -> None:
        self.ranges = ranges
        self.failure: BaseException | None = None

    def check(self) -> None:
        if self.failure:
            raise self.failure

    def open(self, path: str, mode: str = "r", **options: Any) -> "_Reader":
        if path != self.NAME:
            raise FileNotFoundError(path)
        return _Reader(self)

    def isfile(self, path: str) -> bool:
        return path == self.NAME

    def isdir(self, path: str) -> bool:
        return False

    def ls(self, path: str) -> list[str]:
        return []

    def mtime(self, path: str) -> int:
        return 0

    def size(self, path: str) -> int:
        return self.ranges.size if path == self.NAME else 0

    def rm(self, path: str) -> None:
        raise PermissionError(path)


class _Reader(io.RawIOBase):
    def __init__(self, view: GdalView) -> None:
        self._view, self._position = view, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._view.ranges.size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        view = self._view
        try:
            view.check()
            data = view.ranges.read(self._position, view.ranges.size if size < 0 else size)
        except BaseException as failure:
            view.failure, data = failure, b""
        self._position += len(data)
        return data
