"""The atlas: sea, lakes, shores and closed basins at 30″."""

import numpy as np
from scipy import ndimage

from pgd.aggregation.coast import Ground
from starter_data.land_cover import ICE, WATER
from starter_data.world_maps import grown

PER_DEGREE = 120  # GLOBE's pixels
MODIS_PIXEL = 6  # in GLOBE's
ALPS = (37, 50, 2, 26)  # south, north, west, east


def make_atlas(sea, modis, below_sea_level, alps):
    """GLOBE's coast, with the lakes and the Antarctic ice of ``modis``, and the closed basins at 5′."""
    near_sea = grown(sea.reshape(modis.shape[0], MODIS_PIXEL, -1, MODIS_PIXEL).any(axis=(1, 3)), 1)
    lakes = (modis == WATER) & ~near_sea
    lakes[(90 + 60) * 20 :] = False  # Antarctica has no open lakes
    labels, _ = ndimage.label(lakes, np.ones((3, 3)))
    caspian = grown(labels == labels[(90 - 42) * 20, (180 + 51) * 20], 1)
    shelves = (modis == ICE) & (np.arange(modis.shape[0]) > (90 + 60) * 20)[:, None]
    inland = ~grown(sea[::10, ::10], 4)
    basins = grown(below_sea_level & inland, 3) & inland
    basins[(90 + 60) * 12 :] = False

    atlas = np.empty(sea.shape, np.uint8)
    for top in range(0, sea.shape[0], 1200):
        rows = np.clip(np.arange(top - 2, top + 1202), 0, sea.shape[0] - 1)
        is_sea = sea[rows] & ~smooth_outline(shelves, rows)
        is_lake = smooth_outline(lakes, rows)
        band = np.where(np.repeat(basins[rows // 10], 10, axis=1), Ground.BASIN, Ground.LAND).astype(np.uint8)
        band[grown(is_sea, 2)] = Ground.SHORE
        band[is_lake] = Ground.LAKE
        band[is_lake & np.repeat(caspian[rows // MODIS_PIXEL], MODIS_PIXEL, axis=1)] = Ground.CASPIAN
        band[is_sea] = Ground.SEA
        atlas[top : top + 1200] = band[2:-2]
    top, left = (90 - ALPS[1]) * PER_DEGREE, (180 + ALPS[2]) * PER_DEGREE
    dam_ijsselmeer(atlas)
    sharpen_lakes(atlas[top : top + alps.shape[0], left : left + alps.shape[1]], alps)
    return atlas


def dam_ijsselmeer(atlas) -> None:
    """Make a lake of the water behind the Afsluitdijk, which GLOBE counts as sea."""
    top, left = round((90 - 53.2) * PER_DEGREE), round((180 + 4.8) * PER_DEGREE)
    area = atlas[top : top + PER_DEGREE, left : left + round(1.4 * PER_DEGREE)]
    rows, columns = np.indices(area.shape)
    lat, lon = 53.2 - (rows + 0.5) / PER_DEGREE, 4.8 + (columns + 0.5) / PER_DEGREE
    # The dam runs from 52.93°N 5.04°E to 53.08°N 5.34°E, and this line is extended over the land.
    behind = lat < 52.93 + (lon - 5.04) / 2
    area[behind & (area == Ground.SEA)] = Ground.LAKE
    area[behind & (area == Ground.SHORE) & ~grown(area == Ground.SEA, 2)] = Ground.LAND


def smooth_outline(coarse, rows):
    """Rows of the 30″ lattice that lie within the half contour of a 0.05° mask."""
    position = np.clip((rows + 0.5) / MODIS_PIXEL - 0.5, 0, coarse.shape[0] - 1.001)
    top, down = position.astype(int), (position % 1).astype(np.float32)[:, None]
    lines = np.repeat(coarse[top] * (1 - down) + coarse[top + 1] * down, MODIS_PIXEL, axis=1)
    return ndimage.convolve1d(lines, np.r_[0.5, np.ones(5), 0.5] / 6, axis=1, mode="wrap") > 0.45


def sharpen_lakes(atlas, heights) -> None:
    """Where GLOBE shows a lake as a level surface, take that outline."""
    labels, _ = ndimage.label(atlas == Ground.LAKE, np.ones((3, 3)))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        box = tuple(slice(max(0, side.start - 12), side.stop + 12) for side in box)
        rough = labels[box] == label
        levels, counts = np.unique(heights[box][rough], return_counts=True)
        if counts.max() > 0.35 * rough.sum() and levels[counts.argmax()] > 0:
            flats, _ = ndimage.label(heights[box] == levels[counts.argmax()], np.ones((3, 3)))
            lake = np.isin(flats, flats[rough & (flats > 0)]) & ndimage.binary_dilation(rough, iterations=10)
            lake |= ndimage.binary_erosion(rough, iterations=2) | (
                rough & (heights[box] <= levels[counts.argmax()])
            )
            atlas[box][rough] = Ground.LAND
            atlas[box][lake] = Ground.LAKE
