"""Where the points of a GRIB message lie, and in which order it stores them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from pgd.arrays import Floats, Integers
from pgd.errors import InputError
from pgd.sources.crs import source_crs
from pgd.sources.grib_messages import MAX_POINTS, Keys, Message, damaged, opened
from pgd.sources.pixel_axes import place_on_axes
from pgd.sources.reduced_rows import ReducedRows

Arrange = Callable[[Floats], Floats]  # from a message's values to rows and columns
Placed = tuple[dict[str, Any], Arrange]  # the fields of a ``Plane`` that say where it lies, and that function


def place_of(message: Message, stated_crs: str | None, origin: str, name: str) -> Placed:
    """The place of a message's grid. One that cannot be placed is refused by its ecCodes name."""
    with opened(message) as keys:
        kind = keys["gridType"]
        if keys["numberOfDataPoints"] > MAX_POINTS:
            raise InputError(f"{origin} has more than {MAX_POINTS:,} points in a message. Cut it smaller.")
        placer = _PLACERS.get(kind) if not keys.number("angleOfRotationInDegrees") else None
        placed = placer and placer(keys, origin, partial(_crs, stated_crs, origin, name))
    if not placed:
        raise InputError(
            f"{origin} is on a GRIB grid of the type '{kind}', whose points cannot be placed. "
            "Retrieve it on a regular latitude-longitude grid, as with grid = 0.25/0.25 at ECMWF."
        )
    return placed


def _crs(stated: str | None, origin: str, name: str, own: str) -> str | None:
    return source_crs(own, stated, origin, name)


def _regular(keys: Keys, origin: str, crs_of: Callable[[str], str | None]) -> Placed:
    """A grid of even longitudes and even or Gaussian latitudes, perhaps about a rotated pole."""
    rows, columns = _shape(keys, origin)
    first, last = (keys[f"longitudeOf{end}GridPointInDegrees"] for end in ("First", "Last"))
    sign = -1 if keys["iScansNegatively"] else 1
    span = sign * (last - first) % 360 or 360.0
    if abs(span + span / max(columns - 1, 1) - 360) < 0.002:  # GRIB 1 rounds to thousandths of a degree
        span = 360 - 360 / columns
    own = "EPSG:4326"
    if keys["gridType"].startswith("rotated"):
        pole = {
            "grid_north_pole_latitude": -keys["latitudeOfSouthernPoleInDegrees"],
            "grid_north_pole_longitude": keys["longitudeOfSouthernPoleInDegrees"] - 180,
        }
        own = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole}).to_wkt()
        first = (first + sign * span / 2 + 180) % 360 - 180 - sign * span / 2  # as PROJ counts them
    x = first + sign * np.linspace(0, span, columns)
    return place_on_axes(_latitudes(keys, rows), x, crs_of(own), origin), _scanning(keys, (rows, columns))


def _latitudes(keys: Keys, count: int) -> Floats:
    ends = [keys[f"latitudeOf{end}GridPointInDegrees"] for end in ("First", "Last")]
    if not keys["gridType"].endswith("_gg"):
        return np.linspace(ends[0], ends[1], count)
    gaussian = np.array(list(keys.eccodes.codes_get_gaussian_latitudes(keys["N"])))
    north = int(np.abs(gaussian - max(ends)).argmin())
    return gaussian[north : north + count][:: 1 if ends[0] >= ends[1] else -1]


def _reduced(keys: Keys, origin: str, crs_of: Callable[[str], str | None]) -> Placed | None:
    """A reduced grid, whole or in part. Its rows are spread onto the columns of the densest one."""
    lat, lon, per_turn = keys.array("latitudes"), keys.array("longitudes"), keys.array("pl")
    starts = np.flatnonzero(np.diff(lat, prepend=np.nan))
    counts = np.diff(starts, append=lat.size)
    if starts.size < 2 or counts.max() < 2 or lat[0] < lat[-1] or keys["iScansNegatively"]:
        return None
    densest = int(counts.argmax())
    west = lon[starts[densest]]
    steps = np.where(
        counts > 1, (lon[np.minimum(starts + 1, lon.size - 1)] - lon[starts]) % 360, 360 / per_turn.max()
    )
    firsts = west + (lon[starts] - west + 180) % 360 - 180
    step = steps.min()
    # Twice the densest row's columns keep the shape of the other rows, whose points lie in between.
    span = (counts[densest] - 1) * steps[densest]
    count = round(720 / step) if abs(span + step - 360) < step / 2 else round(2 * span / step) + 1
    columns = west + np.arange(count) * step / 2
    place = place_on_axes(lat[starts], columns, crs_of("EPSG:4326"), origin)
    return place | {"reduced_rows": ReducedRows(counts, firsts, steps, columns)}, partial(_padded, counts)


def _padded(counts: Integers, values: Floats) -> Floats:
    rows = np.full((counts.size, counts.max()), np.nan)
    rows[np.arange(counts.max()) < counts[:, None]] = values
    return rows


def _projected(keys: Keys, origin: str, crs_of: Callable[[str], str | None]) -> Placed | None:
    """A grid on a map projection. GDAL tells the projection, and the message its first point."""
    shape = _shape(keys, origin)
    try:
        with rasterio.MemoryFile(keys.eccodes.codes_get_message(keys.handle)) as file, file.open() as dataset:
            own, transform = dataset.crs, dataset.transform
    except (RasterioError, CPLE_BaseError):
        return None
    if not own or not own.is_projected:
        return None
    flips = (bool(keys["jScansPositively"]), bool(keys["iScansNegatively"]))
    first = [keys.number(f"{angle}OfFirstGridPointInDegrees", np.nan) for angle in ("longitude", "latitude")]
    if np.isfinite(first).all():
        x, y = pyproj.Proj(own.to_wkt())(first[0], first[1])
        column, row = (
            size - 0.5 if flip else 0.5 for size, flip in zip(shape[::-1], flips[::-1], strict=True)
        )
        there = transform @ (column, row)
        transform = transform.translation(x - there[0], y - there[1]) @ transform
    place = {"crs": crs_of(own.to_wkt()), "transform": transform, "shape": shape, "flips": flips}
    return place, _scanning(keys, shape)


def _shape(keys: Keys, origin: str) -> tuple[int, int]:
    rows, columns = (int(keys.number(f"N{a}") or keys.number(f"N{b}")) for a, b in ("jy", "ix"))
    if rows * columns != keys["numberOfDataPoints"]:
        raise damaged(origin, "its numbers of rows and columns do not match its points")
    return rows, columns


def _scanning(keys: Keys, shape: tuple[int, int]) -> Arrange:
    by_column, to_and_fro = (
        bool(keys.number(k)) for k in ("jPointsAreConsecutive", "alternativeRowScanning")
    )
    return partial(_in_rows, shape, by_column, to_and_fro)


def _in_rows(shape: tuple[int, int], by_column: bool, to_and_fro: bool, values: Floats) -> Floats:
    lines = values.reshape(shape[::-1] if by_column else shape)
    if to_and_fro:
        lines = np.where(np.arange(len(lines))[:, None] % 2, lines[:, ::-1], lines)
    return lines.T if by_column else lines


# How to place each of ecCodes' types of grid.
# fmt: off
_PLACERS: dict[str, Callable[[Keys, str, Callable[[str], str | None]], Placed | None]] = {
    **dict.fromkeys(("regular_ll", "regular_gg", "rotated_ll"), _regular),
    **dict.fromkeys(("reduced_gg", "reduced_ll"), _reduced),
    **dict.fromkeys(
        ("lambert", "lambert_lam", "polar_stereographic", "mercator", "transverse_mercator", "albers",
         "lambert_azimuthal_equal_area", "space_view"), _projected,
    ),
}
# fmt: on
