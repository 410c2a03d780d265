"""The coasts and borders that the package ships, as lines of longitude and latitude.

``scripts/make_outlines.py`` writes the archive. It holds each kind of line at two levels of detail, cut
into strips of longitude from pole to pole, so that a map decodes only the strips that it shows.
"""

import lzma
import zipfile
from functools import lru_cache
from importlib.resources import files
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pgd.arrays import Booleans, Floats

Kind = Literal["coast", "border"]

# Degrees in one unit of the stored whole numbers, for each level of detail.
QUANTA = {"fine": 0.001, "coarse": 0.01}
STRIP_DEGREES = 10
LONGEST_STEP = 120  # units; a step must fit in a signed byte

_STRIPS = 360 // STRIP_DEGREES
_COARSE_FROM = 0.015  # degrees in a pixel


def member_name(kind: Kind, detail: str, strip: int) -> str:
    """The archive's entry for the steps whose western end lies in a strip; strip 0 starts at 180°W."""
    return f"{kind}.{detail}.{strip:02d}.xz"


def encoded(lines: list[NDArray[np.int64]]) -> bytes:
    """Lines of (longitude, latitude) in units: their count, lengths and first points, then all steps."""
    starts = np.diff([(0, 0), *(line[0] for line in lines)], axis=0)
    header = np.concatenate([[len(lines)], [len(line) for line in lines], starts.T.ravel()])
    steps = b"".join(np.diff(line, axis=0).astype(np.int8).tobytes() for line in lines)
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 9, "dict_size": 1 << 20, "lc": 3, "lp": 1, "pb": 1}]
    return lzma.compress(header.astype("<i4").tobytes() + steps, filters=filters)


def decoded(member: bytes) -> Floats:
    """The inverse of ``encoded``, as one array of points with a row of NaN after each line."""
    raw = lzma.decompress(member)
    count = int.from_bytes(raw[:4], "little")
    lengths, *starts = np.frombuffer(raw, "<i4", 3 * count, 4).reshape(3, count)
    first = np.cumsum(lengths) - lengths
    steps = np.frombuffer(raw, np.int8, offset=4 + 12 * count).reshape(-1, 2)
    walked = np.cumsum(np.insert(steps, first - np.arange(count), 0, axis=0), axis=0, dtype=float)
    points = walked + np.repeat(np.cumsum(starts, axis=1).T - walked[first], lengths, axis=0)
    return np.insert(points, first + lengths, np.nan, axis=0)


def lines_between(kind: Kind, west: float, east: float, pixel: float) -> Floats:
    """Rows of (longitude, latitude), parted by NaN, detailed enough for pixels of ``pixel`` degrees.

    They hold every line between the two meridians and some beyond. Longitudes run on across 180°.
    """
    detail = "coarse" if pixel >= _COARSE_FROM else "fine"
    reach = LONGEST_STEP * QUANTA[detail]
    first, last = (int((lon + 180) // STRIP_DEGREES) for lon in (west - reach, east))
    return np.concatenate(
        [
            np.add(_strip(kind, detail, strip % _STRIPS), (360 * (strip // _STRIPS), 0))
            for strip in range(first, last + 1)
        ]
    )


def land_raster(lat: Floats, lon: Floats) -> Booleans:
    """Land on evenly spaced, rising axes, as (lat, lon).

    The North Pole is at sea, so a place is land if an odd number of shores lies between the two.
    """
    lat_step, lon_step = lat[1] - lat[0], lon[1] - lon[0]
    points = lines_between("coast", lon[0], lon[-1], lat_step)
    # The offset keeps the columns off the stored points, where round-off could count a shore twice.
    column, row = (points[:, 0] - lon[0]) / lon_step + 1.234e-5, (points[:, 1] - lat[0]) / lat_step
    edge = np.flatnonzero(np.isfinite(np.diff(column)))
    low, high = np.sort(np.ceil([column[edge], column[edge + 1]]).clip(0, lon.size).astype(int), axis=0)
    crossed = high - low
    edge = np.repeat(edge, crossed)
    at = np.arange(edge.size) + np.repeat(high - np.cumsum(crossed), crossed)
    share = (at - column[edge]) / (column[edge + 1] - column[edge])
    rows_below = np.ceil(row[edge] + share * (row[edge + 1] - row[edge])).clip(0, lat.size).astype(int)
    shores = np.zeros((lat.size + 1, lon.size), np.uint8)
    np.add.at(shores, (rows_below, at), 1)
    return np.cumsum(shores[:0:-1], axis=0, dtype=np.uint8)[::-1] % 2 == 1


@lru_cache(maxsize=8)
def _strip(kind: Kind, detail: str, strip: int) -> Floats:
    with (
        (files("clim923.data") / "outlines" / "gshhg.zip").open("rb") as file,
        zipfile.ZipFile(file) as archive,
    ):
        return decoded(archive.read(member_name(kind, detail, strip))) * QUANTA[detail]
