"""MODIS's land cover with its taiga and ice shelves corrected, and how green its plants get."""

import numpy as np
import xarray as xr
from scipy import ndimage

from pgd.constants import LAPSE_RATE
from pgd.sources.legend import load_legend
from starter_data.world_maps import TARGET, block_mean, centres, from_nearest, resized

WATER, NEEDLELEAF, LARCH, WOODY_SAVANNA, SAVANNA, TOWN, ICE = 0, 1, 3, 8, 9, 13, 15  # IGBP classes
BARE_NDVI, FULL_NDVI = 0.1, 0.8  # of bare soil, and of a closed canopy


def with_ice_shelves(modis, shelves):
    """The classes with ice on the Antarctic shelves, which are given at 5′."""
    return np.where((modis == WATER) & (resized(shelves, modis.shape) > 0.5), np.uint8(ICE), modis)


def temperatures(heights, shape):
    """The mean temperatures (°C) of the year and of its coldest month, from climate.nc."""
    with xr.open_dataset(TARGET / "climate.nc", engine="netcdf4") as climate:
        year = climate.surface_temperature.load() - 273.15
    lat, lon = centres(heights.shape)
    at = np.broadcast_arrays(
        np.interp(lat, year.lat, np.arange(year.lat.size)), lon % 360 / 360 * year.lon.size
    )
    at_sea_level = (
        ndimage.map_coordinates(field.values, at, order=1, mode="grid-wrap")
        for field in (year.mean("month"), year.min("month"))
    )
    return [resized(field - LAPSE_RATE * heights, shape) for field in at_sea_level]


def with_taiga(modis, mean, coldest):
    """The classes with the savannas of the boreal climate one step denser.

    IGBP calls any land with 10 to 60 % of tree crowns a savanna, and so most of the taiga. That is larch
    where the winters are hardest. A fixed dither spreads each border over some degrees of temperature.
    """
    dither = np.random.default_rng(0).uniform(-1, 1, modis.shape).astype(np.float32)
    boreal = (mean + 2 * dither < 6) & (coldest + 2 * dither < -2) & (centres(modis.shape)[0] > 40)
    trees = np.where(coldest + 3 * dither < -31, np.uint8(LARCH), np.uint8(NEEDLELEAF))
    denser = np.where(modis == WOODY_SAVANNA, trees, np.uint8(WOODY_SAVANNA))
    return np.where(boreal & np.isin(modis, (WOODY_SAVANNA, SAVANNA)), denser, modis)


def greenness(modis, highest_ndvi, lowest_ndvi, coldest):
    """Two maps at 0.1°, in per cent: the plants' ``vigour`` and their ``dry_season`` share.

    The vigour is the green cover at its peak over the largest cover of the plants' class. The dry-season
    share is the green cover at its lowest over that at its peak. Where snow hides the plants it says nothing,
    and is 100.
    """
    table = load_legend("igbp").table["vegetation_max"]
    of_class = table.reindex(range(256), fill_value=0).to_numpy(np.float32)[modis]
    plants = (of_class > 0) & (modis != TOWN) & (highest_ndvi > -1) & (lowest_ndvi > -1)
    peak, low, of_class = (
        block_mean(np.where(plants, cover, 0), 2)
        for cover in (_green_cover(highest_ndvi), _green_cover(lowest_ndvi), of_class)
    )
    vigour = np.minimum(peak / np.maximum(of_class, 1e-6), 1)
    snowy = np.clip((6 - block_mean(coldest, 2)) / 8, 0, 1)
    dry_season = np.minimum(low / np.maximum(peak, 1e-6), 1) * (1 - snowy) + snowy
    # Far from any plants the maps hold 100, which keeps the files small.
    near = ndimage.binary_dilation(of_class > 0, np.ones((3, 3)), iterations=3)
    return [
        np.where(near, 2 * np.round(50 * from_nearest(share, of_class > 0)), 100).astype(np.uint8)
        for share in (vigour, dry_season)
    ]


def _green_cover(ndvi):
    return np.clip((ndvi - BARE_NDVI) / (FULL_NDVI - BARE_NDVI), 0, 1)
