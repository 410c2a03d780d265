"""The world's heights at 5′: Mapzen's, put in their place, with the surfaces of the ice sheets and lakes."""

import numpy as np
from scipy import ndimage

from pgd.aggregation.coast import CASPIAN_LEVEL, Ground
from starter_data.land_cover import ICE
from starter_data.world_maps import WRAPPED, block_mean, centres, resized

STEP, LOWEST, NO_HEIGHT = 28.0, -450.0, 255  # pvlib stores a height as LOWEST + STEP · code (m)
# pvlib's map was cut from a Mercator picture whose scale is off by this much, both ways. That moves a place
# by up to 11 km. The figure was measured against GLOBE from 0° to 90°E, and holds worldwide
# against the heights of ITU-R P.1511.
SCALE_ERROR = 1 / 1800

# A point in each lake (°N, °E) and its usual level (m). Mapzen shows the beds of some, and its steps and
# steep shores hide the level of the others.
LAKE_LEVELS = {
    "Superior": (47.7, -87.5, 183), "Michigan": (44.0, -87.0, 176), "Huron": (44.8, -82.4, 176),
    "Erie": (42.2, -81.2, 174), "Ontario": (43.7, -77.9, 75), "Winnipeg": (53.0, -98.0, 217),
    "Great Bear": (66.0, -120.5, 156), "Great Slave": (61.4, -114.5, 156), "Athabasca": (59.3, -109.5, 213),
    "Great Salt": (41.1, -112.5, 1279), "Salton": (33.3, -115.83, -70), "Nicaragua": (11.6, -85.4, 32),
    "Titicaca": (-15.8, -69.4, 3812), "Ladoga": (60.8, 31.5, 5), "Onega": (61.7, 35.6, 33),
    "Vänern": (58.95, 13.5, 44), "Vättern": (58.3, 14.55, 88), "Peipus": (58.7, 27.5, 30),
    "Van": (38.63, 42.8, 1645), "Sevan": (40.3, 45.4, 1900), "Dead Sea": (31.5, 35.48, -430),
    "Balkhash": (46.2, 74.3, 342), "Issyk-Kul": (42.4, 77.3, 1607), "Baikal": (53.2, 107.8, 456),
    "Khövsgöl": (51.1, 100.5, 1645), "Qinghai": (36.9, 100.2, 3196), "Victoria": (-1.0, 33.0, 1134),
    "Tanganyika": (-6.3, 29.55, 770), "Malawi": (-12.0, 34.45, 474), "Turkana": (3.6, 36.05, 361),
    "Albert": (1.7, 30.9, 619), "Kivu": (-1.9, 29.15, 1460), "Tana": (12.0, 37.3, 1787),
    "IJsselmeer": (52.8, 5.35, 0),
}  # fmt: skip


def placed_heights(codes, sea):
    """Mapzen's heights (m) without their steps, and where they belong. ``sea`` is GLOBE's mask at 30″."""
    known = codes != NO_HEIGHT
    heights = without_terraces(np.where(known, LOWEST + STEP * codes, 0).astype(np.float32), known)
    lat, lon = centres(codes.shape)
    stored_lat = np.degrees(np.arctan(np.sinh(np.arcsinh(np.tan(np.radians(lat))) / (1 - SCALE_ERROR))))
    at = np.broadcast_arrays((90 - stored_lat) * 12 - 0.5, (lon / (1 + SCALE_ERROR) + 180) * 12 - 0.5)

    # pvlib masked its sea after the misplacement, and so took some land with it. That land is filled
    # from its neighbours.
    land = 1 - block_mean(sea, 10)
    around = ndimage.uniform_filter(np.maximum(heights, 0), 3, mode=WRAPPED)
    heights = np.where(known, heights, np.float32(0))
    placed = ndimage.map_coordinates(heights, at, order=3, mode="nearest")
    lost = ndimage.map_coordinates((~known).astype(np.float32), at, order=1, mode="nearest")
    placed += lost * land * ndimage.map_coordinates(around, at, order=1, mode="nearest")
    # A cubic overshoots beside a cliff, where it must not dig below the lowest pixel nearby.
    lowest = ndimage.map_coordinates(ndimage.minimum_filter(heights, 3), at, order=0, mode="nearest")
    return np.maximum(placed, lowest)


def without_terraces(heights, known):
    """Plains that slope evenly from one step to the next. Hills and mountains keep their values."""

    def spread(pixels):
        return ndimage.maximum_filter(heights, pixels) - ndimage.minimum_filter(heights, pixels)

    plain = np.float32(1) * known * np.clip((4 * STEP - spread(3)) / (3 * STEP), 0, 1)
    smooth = heights
    # Each pass moves a pixel towards its surroundings, by less than half a step. Wide terraces go first.
    for width in (31, 15, 15, 9, 9, 5, 5, 3, 3):
        pull = ndimage.uniform_filter(smooth, width, mode=WRAPPED) - heights
        smooth = heights + STEP / 2 * plain * np.tanh(pull / (STEP / 2))
    # That leaves a small edge at each step, which shows most on the levellest land.
    level = plain * ndimage.uniform_filter((spread(9) <= STEP).astype(np.float32), 3)
    for weight, pixels in ((plain, 0.8), (level, 3.0), (plain, 0.8)):
        smooth = smooth + weight * (ndimage.gaussian_filter(smooth, pixels, mode=WRAPPED) - smooth)
    return smooth


def ice_shelves(codes, heights, etopo):
    """Antarctica with its ice shelves, at 5′. MODIS and GLOBE take the shelves for sea."""
    lat, lon = centres(codes.shape)
    # pvlib's mask reaches a pixel into the sea. North of 70°S its heights are those of the bed.
    solid = ndimage.binary_erosion((codes != NO_HEIGHT) | (lat < -84), np.ones((3, 3)), border_value=1)
    shelves = solid & (lat < -65) & ((heights > 10) | (lat > -70.1)) | (lat < -84)
    # The bed under Larsen C is too deep for pvlib's codes. ETOPO5 gives the inner part of that shelf.
    larsen = (etopo[:-1] >= 0) & (abs(lat + 68.2) < 2) & (abs(lon + 63) < 3)
    return ndimage.binary_fill_holes(shelves | larsen)


def with_ice_sheets(heights, etopo, modis):
    """ETOPO5's ice where Mapzen shows the bed or nothing: Greenland, and Antarctica outside 70–85°S."""
    lat = centres(heights.shape)[0]
    # ETOPO5 lies on the grid lines, and on the ice it has the terraces of the contours that it was read from.
    surface = np.maximum(etopo, 0).astype(np.float32)
    surface = (surface[:-1] + surface[1:]) / 2
    surface = ndimage.gaussian_filter((surface + np.roll(surface, -1, axis=1)) / 2, (1.5, 4), mode=WRAPPED)
    ice = resized(modis == ICE, heights.shape)

    sheets, _ = ndimage.label(ndimage.binary_opening(ice > 0.5, np.ones((3, 7))))
    greenland = ndimage.binary_fill_holes(sheets == sheets[(90 - 72) * 12, (180 - 40) * 12])
    weight = np.clip(2 * ndimage.gaussian_filter(greenland.astype(np.float32), (1.5, 4)) - 0.8, 0, 1)
    heights = heights + weight * np.maximum(surface - heights, 0)

    # Beyond each end of Mapzen's ice, the difference between the two maps fades over some 100 km.
    for edge, side in ((-70.2, 1), (-84.7, -1)):
        row = int((90 - edge) * 12)
        beyond = side * (lat - lat[row])
        difference = ndimage.gaussian_filter1d(heights[row] - surface[row], 4, mode="wrap")
        joined = surface + difference * np.exp(-np.abs(beyond))
        heights = np.where(
            (beyond > 0) & (lat < -60), np.maximum(joined, heights) if side > 0 else joined, heights
        )
    shelf_height = 40.0  # m; the usual freeboard of an ice shelf
    return np.where(lat < -60, np.maximum(heights, shelf_height * ice), heights)


def with_water_levels(heights, atlas):
    """The heights in whole metres, with the sea at 0 m and each large lake at one level."""
    ground = atlas[5::10, 5::10]
    share = block_mean(np.isin(atlas, (Ground.LAKE, Ground.CASPIAN)), 10)
    heights = np.where(np.isin(ground, (Ground.BASIN, Ground.CASPIAN, Ground.LAKE)), heights, heights.clip(0))
    heights[block_mean(atlas == Ground.SEA, 10) == 1] = 0
    labels, _ = ndimage.label(share >= 0.5, np.ones((3, 3)))
    levels = {_label_at(labels, 42.0, 51.0): CASPIAN_LEVEL}
    levels |= {_label_at(labels, lat, lon): level for lat, lon, level in LAKE_LEVELS.values()}
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        box = tuple(slice(max(0, side.start - 2), side.stop + 2) for side in box)
        lake, near = labels[box] == label, heights[box]
        if label in levels:
            shore = ndimage.binary_dilation(lake, np.ones((3, 3))) & (labels[box] == 0)
            near[shore] = np.maximum(near[shore], levels[label])
            near[lake] = levels[label]
        elif (open_water := near[lake & (share[box] > 0.9)]).size and np.ptp(open_water) < 2 * STEP:
            near[lake] = np.median(open_water)  # a wide river or a chain of reservoirs keeps its slope
    return np.round(np.maximum(heights, LAKE_LEVELS["Dead Sea"][2])).astype(np.int16)


def _label_at(labels, lat, lon):
    label = labels[int((90 - lat) * 12), int((180 + lon) * 12)]
    if not label:
        raise ValueError(f"The atlas has no lake at {lat}°N, {lon}°E.")
    return label
