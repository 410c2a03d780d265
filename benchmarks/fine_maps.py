"""Made-up sources of the size and form of Copernicus GLO-30 and WorldCover, over 45–47°N, 12–14°E.

The starter data give the Alps, the coast and the lakes. Seeded noise adds the detail.
"""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
from common import FOLDER
from rasterio.transform import from_origin
from rasterio.windows import from_bounds
from scipy import ndimage

import clim923.data
from pgd.aggregation.coast import Ground

NORTH, WEST, DEGREES = 47, 12, 2
_TILE = 1024  # pixels a side, as in both products
_WATER, _LAND_CLASSES = 80, np.array([10, 30, 40, 10, 50, 20, 40, 60], np.uint8)


def dem() -> Path:
    """Heights at 1″ as float32, with the sea at 0 m."""
    heights, sea = _starter("globe_alps.tif"), _starter("atlas.tif") == Ground.SEA
    detail = _noise(7200, 4.0, seed=1)

    def rows(top: int, bottom: int) -> np.ndarray:
        smooth = np.maximum(_enlarged(heights, 7200, top, bottom), 0)
        rough = 1 + smooth + (0.5 + 0.01 * smooth) * detail[: bottom - top]
        return np.where(_enlarged(sea, 7200, top, bottom) > 0.5, np.float32(0), rough)

    return _made("dem_1s.tif", 7200, rows, dtype="float32", predictor=3)


def land_cover() -> Path:
    """WorldCover's codes at 10 m, in patches some hundred metres wide."""
    water = np.isin(_starter("atlas.tif"), [Ground.SEA, Ground.LAKE])
    patches = _LAND_CLASSES[np.floor(1.2 * _noise(24_000, 10.0, seed=2)).astype(np.int8) % _LAND_CLASSES.size]

    def rows(top: int, bottom: int) -> np.ndarray:
        is_water = _enlarged(water, 24_000, top, bottom) > 0.5
        return np.where(is_water, np.uint8(_WATER), np.roll(patches[: bottom - top], top, axis=1))

    return _made("cover_10m.tif", 24_000, rows, dtype="uint8", nodata=0)


def _starter(name: str) -> np.ndarray:
    with rasterio.open(Path(clim923.data.__file__).with_name(name)) as file:
        window = from_bounds(WEST, NORTH - DEGREES, WEST + DEGREES, NORTH, file.transform)
        return file.read(1, window=window).astype(np.float32)


def _noise(width: int, smoothing: float, seed: int) -> np.ndarray:
    """A row of tiles of smooth noise, with a standard deviation of 1."""
    white = np.random.default_rng(seed).standard_normal((_TILE, 1500), np.float32)
    smooth = ndimage.gaussian_filter(white, smoothing, mode="wrap")
    return np.tile(smooth / smooth.std(), -(-width // 1500))[:, :width]


def _enlarged(coarse: np.ndarray, side: int, top: int, bottom: int) -> np.ndarray:
    """Some rows of the bilinear enlargement of a square map to ``side`` pixels."""
    at, known = (np.arange(side) + 0.5) * len(coarse) / side - 0.5, np.arange(len(coarse))
    wide = np.array([np.interp(at, known, row) for row in coarse.astype(float)], np.float32)
    upper = np.clip(at[top:bottom].astype(int), 0, len(coarse) - 2)
    down = np.clip(at[top:bottom] - upper, 0, 1).astype(np.float32)[:, None]
    return wide[upper] * (1 - down) + wide[upper + 1] * down


def _made(name: str, side: int, rows: Callable[[int, int], np.ndarray], **profile: object) -> Path:
    """The file of this name, written from ``rows(top, bottom)`` unless an earlier run has left it."""
    path, step = FOLDER / name, DEGREES / side
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        profile |= {"driver": "GTiff", "count": 1, "height": side, "width": side, "crs": "EPSG:4326"}
        profile |= {"compress": "deflate", "tiled": True, "blockxsize": _TILE, "blockysize": _TILE}
        partial = path.with_suffix(f".{os.getpid()}.part")
        with rasterio.open(partial, "w", transform=from_origin(WEST, NORTH, step, step), **profile) as file:
            for top in range(0, side, _TILE):
                bottom = min(top + _TILE, side)
                file.write(rows(top, bottom), 1, window=((top, bottom), (0, side)))
        partial.replace(path)
    return path
