"""Small synthetic sources, and builds from them."""

import numpy as np
import rasterio
from rasterio.transform import from_origin

import clim923
from pgd.constants import METRES_PER_DEGREE

SECONDS_30 = 1 / 120


def centres(box, step, lon_step=None):
    """Latitudes (a column, north first) and longitudes of the pixels in (south, north, west, east)."""
    south, north, west, east = box
    lon_step = lon_step or step
    lat = north - (np.arange(round((north - south) / step)) + 0.5) * step
    return lat[:, None], west + (np.arange(round((east - west) / lon_step)) + 0.5) * lon_step


def write(path, values, transform, crs="EPSG:4326", **options):
    values = values[None] if values.ndim == 2 else values
    profile = {"driver": "GTiff", "count": len(values), "height": values.shape[1], "width": values.shape[2]}
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open(
        path, "w", dtype=values.dtype, crs=crs, transform=transform, **profile | options
    ) as file:
        file.write(values)
    return str(path)


def raster(path, function, box, step=SECONDS_30, dtype="float32", lon_step=None, **options):
    """A GeoTIFF of ``function(lat, lon)``."""
    lat, lon = centres(box, step, lon_step)
    values = (function(lat, lon) + 0 * lat * lon).astype(dtype)
    return write(path, values, from_origin(box[2], box[1], lon_step or step, step), **options)


def local_metres(lat, lon, centre):
    """East and north of ``centre``, in a plane that is good for a degree or so."""
    east = ((lon - centre[1] + 180) % 360 - 180) * np.cos(np.radians(centre[0]))
    return east * METRES_PER_DEGREE, (lat - centre[0]) * METRES_PER_DEGREE


def hills(lat, lon):
    """Smooth terrain with peaks at several scales, periodic in longitude."""
    lat, lon = np.radians(lat), np.radians(lon)
    waves = [(400, 1900, 700, 0.3), (250, -900, 3100, 1.1), (150, 5200, 2300, 2.0), (90, -4100, 6900, 0.7)]
    return 1200 + sum(height * np.sin(m * lon + n * lat + phase) for height, m, n, phase in waves)


def build(centre=(46, 10), size=(12, 10), dx=4000, steps="1", settings=None, reference=None, **sources):
    """A build in memory and in double precision, without fit or smoothing."""
    settings = {"orography.fit": "none", "roughness.smoothing": 0, "months": [1, 7]} | (settings or {})
    return clim923.build(
        centre=centre, size=size, dx=dx, reference=reference, steps=steps,
        sources=sources, settings=settings, packing=False,
    )  # fmt: skip


TERRAIN = ["orography_mean", "orography_stdev", "anisotropy", "direction", "z0_orographic", "land_fraction"]


def assert_same(one, other, names=TERRAIN, tolerance=1e-9):
    for name in names:
        scale = float(abs(other[name]).max())
        np.testing.assert_allclose(one[name], other[name], rtol=0, atol=tolerance * scale, err_msg=name)
