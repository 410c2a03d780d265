"""The static data of WRF's preprocessor (WPS): an archive of raw tiles, described by a text named index.

An archive can be read only from its start, which takes minutes. So it is unpacked once, into tiles that
are compressed one by one, and then removed.
"""

import bz2
import gzip
import json
import re
import shutil
import tarfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from pgd.arrays import Floats, Singles
from pgd.datasets.catalogue import RemoteFile
from pgd.datasets.connection import Fault
from pgd.datasets.download import Download
from pgd.datasets.store import Store
from pgd.errors import InputError
from pgd.progress import track
from pgd.sources.lattice import Box

_TILE_NAME = re.compile(r"(\d{5,6})-(\d{5,6})\.(\d{5,6})-(\d{5,6})")
_MAX_MEMBER, _MAX_UNPACKED = 500e6, 100e9  # bytes; MODIS has tiles of 17 MB, and 11 GB in all


@dataclass(frozen=True)
class Index:
    """What the index says of the tiles. Pixel (1, 1) has its centre at ``lat`` and ``lon``."""

    lat: float
    lon: float
    dlat: float
    dlon: float
    dtype: str
    months: int
    border: int
    is_top_first: bool
    scale: float
    missing: float | None

    @classmethod
    def parse(cls, text: str) -> "Index":
        pairs = (line.partition("#")[0].partition("=") for line in text.lower().splitlines())
        keys = {key.strip(): value.strip(" \t\"'") for key, _, value in pairs}
        try:
            if keys["projection"] != "regular_ll" or keys["wordsize"] not in ("1", "2", "4"):
                raise Fault("its index names a projection other than regular_ll, or an unusual wordsize")
            lat, dlat = _exact_axis(float(keys.get("known_y", 1)), keys["known_lat"], keys["dy"])
            lon, dlon = _exact_axis(float(keys.get("known_x", 1)), keys["known_lon"], keys["dx"])
            levels = int(keys.get("tile_z_end", keys.get("tile_z", 1))) - int(keys.get("tile_z_start", 1)) + 1
            order = "<" if keys.get("endian") == "little" else ">"
            kind = "i" if keys.get("signed") in ("yes", ".true.") else "u"
            return cls(
                lat, lon, dlat, dlon, order + kind + keys["wordsize"], levels, int(keys.get("tile_bdr", 0)),
                keys.get("row_order") == "top_bottom", float(keys.get("scale_factor", 1)),
                float(keys["missing_value"]) if "missing_value" in keys else None,
            )  # fmt: skip
        except (KeyError, ValueError, ArithmeticError) as error:
            raise Fault(f"its index lacks a key or has a wrong value ({error})") from None

    def shape(self, tile: str) -> tuple[int, int, int]:
        """Of the stored numbers of a tile, with its border."""
        x0, x1, y0, y1 = map(int, re.split("[-.]", tile))
        return self.months, y1 - y0 + 1 + 2 * self.border, x1 - x0 + 1 + 2 * self.border

    def centres(self, tile: str) -> tuple[Floats, Floats]:
        """Latitudes of a tile's rows and longitudes of its columns."""
        x0, x1, y0, y1 = map(int, re.split("[-.]", tile))
        return self.lat + np.arange(y0 - 1, y1) * self.dlat, self.lon + np.arange(x0 - 1, x1) * self.dlon

    def box(self, tile: str) -> Box:
        (lat, lon), half_lat, half_lon = self.centres(tile), abs(self.dlat) / 2, abs(self.dlon) / 2
        return Box(lat.min() - half_lat, lat.max() + half_lat, lon.min() - half_lon, lon.max() + half_lon)


def _exact_axis(known_pixel: float, known_place: str, step_text: str) -> tuple[float, float]:
    """Centre of the first pixel and the step. An index rounds them: 0.00833333 stands for 1/120."""
    step = float(step_text)
    if abs((exact := 360 / round(360 / step)) / step - 1) < 1e-4:
        step = exact
    first = float(known_place) - (known_pixel - 1) * step
    on_lattice = round(2 * first / step) * step / 2
    return (on_lattice if abs(on_lattice - first) < 0.02 * abs(step) else first), step


class Archive:
    """One archive, and its unpacked form in the store."""

    def __init__(self, file: RemoteFile, set_name: str, store: Store) -> None:
        self.store = store
        self.folder = store.made_from(set_name, "unpacked", [file.address[0], file.sha256])
        self.contents = self.folder / "contents"  # written last: the index and the names of the tiles
        self.download = Download(file, store, _check_start, self.contents)

    @property
    def is_unpacked(self) -> bool:
        return self.store.holds(self.contents)

    @cached_property
    def _contents(self) -> dict[str, str]:
        return dict(json.loads(self.contents.read_bytes()))

    @cached_property
    def index(self) -> Index:
        return Index.parse(self._contents["index"])

    @cached_property
    def boxes(self) -> dict[str, Box]:
        return {tile: self.index.box(tile) for tile in self._contents["tiles"].split()}

    def read(self, tile: str) -> Singles:
        """Values over (month, row, column) in the order of ``Index.centres``, with NaN in the gaps."""
        index = self.index
        try:
            data = gzip.decompress((self.folder / f"{tile}.gz").read_bytes())
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{self.folder} is damaged. Remove it, so that it is fetched again.") from None
        stored = np.frombuffer(data, index.dtype).reshape(index.shape(tile))
        inner = slice(index.border, -index.border or None)
        stored = stored[:, inner, inner][:, :: -1 if index.is_top_first else 1]
        values = stored * np.float32(index.scale)
        values[stored == index.missing] = np.nan
        return values.astype(np.float32, copy=False)

    def read_at(self, lat: Floats, lon: Floats) -> Singles:
        """Values over (month, lat, lon) of the pixels that hold these places."""
        values = np.full((self.index.months, lat.size, lon.size), np.nan, np.float32)
        wanted = Box(lat.min(), lat.max(), lon.min(), lon.max())
        for tile in (tile for tile, box in self.boxes.items() if wanted.meets(box)):
            own_lat, own_lon = self.index.centres(tile)
            rows = np.floor((lat - own_lat[0]) / self.index.dlat + 0.5).astype(int)
            columns = np.floor((lon - own_lon[0]) / self.index.dlon + 0.5).astype(int)
            columns %= round(360 / abs(self.index.dlon))
            in_rows, in_columns = np.flatnonzero((rows >= 0) & (rows < own_lat.size)), columns < own_lon.size
            found = self.read(tile)[:, rows[in_rows]][:, :, columns[in_columns]]
            values[:, in_rows[:, None], np.flatnonzero(in_columns)] = found
        return values

    def unpack(self) -> None:
        """Replace the downloaded archive by its tiles. One that proves damaged is removed."""
        with self.store.locked(self.folder):
            if self.is_unpacked:
                return
            try:
                contents = self._unpack_members()
            except Fault as fault:
                shutil.rmtree(self.folder, ignore_errors=True)
                self.store.remove(self.download.path)
                raise fault.error(self.download.file.address[0]) from None
            with self.store.writing(self.contents, self.store.origins([self.download.path])) as partial:
                partial.write_text(json.dumps(contents), encoding="utf-8")
            self.store.remove(self.download.path)

    def _unpack_members(self) -> dict[str, str]:
        self.store.make_folder(self.folder)
        text, sizes, path = "", {}, self.download.path
        megabytes = path.stat().st_size // 1_000_000

        def ticks() -> Iterator[None]:
            nonlocal text
            shown = 0
            with path.open("rb") as file:
                for name, data in _members(file):
                    if name == "index":
                        text = data.decode("latin-1")
                    else:
                        sizes[name] = len(data)
                        self._keep(name, data)
                    while shown < file.tell() // 1_000_000:
                        shown += 1
                        yield None

        for _ in track(ticks(), f"Unpacking {path.name} (MB)", megabytes):
            pass
        if not (text and sizes):
            raise Fault("it does not hold both an index and tiles")
        index = Index.parse(text)
        for tile, size in sizes.items():
            if size != np.prod(index.shape(tile)) * np.dtype(index.dtype).itemsize:
                raise Fault(f"its tile {tile} does not have the length that its index gives")
        return {"index": text, "tiles": " ".join(sorted(sizes))}

    def _keep(self, tile: str, data: bytes) -> None:
        path = self.folder / f"{tile}.gz"
        if not self.store.holds(path):  # else a killed run has left it
            with self.store.writing(path, self.store.origins([self.download.path])) as partial:
                partial.write_bytes(gzip.compress(data, 1, mtime=0))


def _members(file: IO[bytes]) -> Iterator[tuple[str, bytes]]:
    """The index and the tiles. No path of the archive is ever used, so none can lead out of the store."""
    total = 0
    try:
        with bz2.open(file) as stream, tarfile.open(fileobj=stream, mode="r|", bufsize=1 << 20) as archive:
            for member in archive:
                name, total = PurePosixPath(member.name).name, total + member.size
                if member.size > _MAX_MEMBER or total > _MAX_UNPACKED:
                    raise Fault(
                        f"it unpacks to over {_MAX_UNPACKED / 1e9:.0f} GB, or has a file of over "
                        f"{_MAX_MEMBER / 1e6:.0f} MB"
                    )
                is_wanted = member.isfile() and (name == "index" or _TILE_NAME.fullmatch(name))
                if is_wanted and (content := archive.extractfile(member)):
                    yield name, content.read()
            stream.read(1 << 24)  # the checksum of the whole comes after the archive's padding
    except (tarfile.TarError, EOFError, OSError):
        raise Fault("it is damaged or cut short") from None


def _check_start(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(3) != b"BZh":
            raise Fault("it is not a bzip2 archive")
