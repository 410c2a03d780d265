"""Whether a user's source can be what it is said to be, judged by the starter data and the fields' bounds."""

import numpy as np

from clim923.inputs.rasters.named_sources import Sources
from pgd.aggregation.blocks import true_mesh
from pgd.aggregation.coast import Ground
from pgd.aggregation.land_cover import LandCover, shares_of
from pgd.aggregation.relief import is_finer_than_atlas
from pgd.aggregation.source import Source
from pgd.arrays import Booleans, Fields, Floats
from pgd.constants import GRAVITY, LAPSE_RATE
from pgd.neighbourhoods import largest_within, smallest_within
from pgd.sources.land_mask import LandMask
from pgd.sources.lattice import Window
from pgd.sources.plane import BYTE_ORDER_REMEDY, looks_byte_swapped
from steps.fields import FIELDS

_MUCH = 1 / 3  # of the points; a bound that clips more than this gets a warning
_FIELD_OF_SOURCE = {"soil_depth": "soil_depth_max", "soil_water": "surface_soil_water"}
_THIN_SNOW, _DEEP_SNOW = 2.0, 10.0  # kg m-2
_TOO_WARM_FOR_ICE = 288.15  # K in the warmest month, on the highest ground nearby
_LEAST_AREA = 4e8  # m²; in a smaller domain the starter data may miss a real town, lake or hill
# The units that a DEM may be in by mistake: the ratio to metres, and the setting that mends it.
_HEIGHT_UNITS = {
    1 / 0.3048: "It is likely in feet: set sources.orography.units to 'ft'.",
    GRAVITY: "It is likely geopotential: set sources.orography.units to 'm2 s-2' ('dm' for decimetres).",
    0.001: "It is likely in kilometres: set sources.orography.units to 'km'.",
}


def warn_of_values(sources: Sources, name: str, month: int, values: Floats, wanted: Booleans) -> None:
    """Warn of a user's source whose cell values at the ``wanted`` points suggest another unit."""
    if name in sources.given and wanted.any():
        _warn_of_clipping(sources[name], values[wanted])
        if name == "snow" and sources[name].layers:
            _warn_of_thin_snow(sources, month, values[wanted], wanted)


def _warn_of_thin_snow(sources: Sources, month: int, snow: Floats, wanted: Booleans) -> None:
    """Snow in metres of water is possible as kg m-2 too, so only the climate can tell."""
    if 0 < np.median(snow) < _THIN_SNOW:
        usual = np.median(sources.starter("snow").values(month, wanted)[wanted])
        if usual > _DEEP_SNOW and np.median(snow) < usual / 200:
            sources.context.note(
                "thin snow",
                f"{sources['snow'].origin} gives {np.median(snow):.2g} kg m-2 of snow in month {month}, "
                f"where the starter data have {usual:.0f}. If it is in metres of water, set "
                "sources.snow.units to 'm'.",
            )


def _warn_of_clipping(source: Source, values: Floats) -> None:
    """Warn if the bounds of its field cut off much of the values."""
    name = source.quantity.name
    field = FIELDS.get(_FIELD_OF_SOURCE.get(name, name))
    if field is None:
        return
    low, high = field.bounds
    slack = 0.001 * (high - low)  # for the rounding of packed values
    beyond = (values < low - min(slack, 0.02)) | (values > high + slack)
    if any(plane.quantity.clipped for layer in source.layers for plane in layer.planes[:1]):
        beyond |= values > high - slack  # volumetric soil water was clipped as it was read
    if beyond.mean() > _MUCH:
        unit = "" if field.unit == "1" else f" {field.unit}"
        source.context.note(
            f"clipped {name}",
            f"{name} from {source.origin} is clipped to the bounds {low:g} to {high:g}{unit} at "
            f"{100 * beyond.mean():.0f} % of its points, where its median is {np.median(values[beyond]):.3g}"
            f"{unit}. If its unit is another, set sources.{name}.units or sources.{name}.factor.",
        )


def warn_of_inverted_mask(source: Source, atlas_sea: Floats) -> None:
    """Warn of a ``land_mask`` that is mostly 1 at sea and 0 elsewhere, going by the atlas's share of sea."""
    masks = {
        plane.mask for layer in source.near for plane in layer.planes if isinstance(plane.mask, LandMask)
    }
    for mask in masks:
        land, covered = mask.at(*source.context.domain.lat_lon)
        at_sea, ashore = land[covered & (atlas_sea > 0.99)], land[covered & (atlas_sea < 0.01)]
        if at_sea.size and ashore.size and at_sea.mean() > 0.5 > ashore.mean():
            name = source.quantity.name
            source.context.note(
                f"mask of {name}",
                f"sources.{name}.land_mask is mostly 1 at sea and 0 on land, so {name} keeps the wrong "
                "values. Give a mask that is 1 on land, for the inputs of the sea too.",
            )


def warn_of_dem(sources: Sources, height: Floats, land: Booleans) -> None:
    """Warn of a DEM that is too coarse for the mesh, or whose cell means (m) are far from the starter's."""
    dem = sources["orography"]
    if not land.any() or not dem.near:
        return
    finest, mesh = min(dem.near, key=lambda layer: layer.lattice.dlat), true_mesh(sources.context.domain)
    pixel = finest.mosaics[0].pixel_height
    if pixel > 0.99 * mesh and is_finer_than_atlas(finest):  # a coarser DEM has a warning of its own
        tell = sources.context.note if "orography" in sources.given else sources.context.estimate
        tell(
            "mesh finer than DEM",
            f"The mesh of {mesh:.0f} m is no coarser than the pixels of {dem.origin} ({pixel:.0f} m), so the "
            "sub-grid orography and its roughness measure nothing. Give a finer DEM with --orography.",
        )
    if "orography" not in sources.given:
        return
    lowest, usual, highest = (each[land] for each in _starter_heights(sources))
    # The starter's pixels flatten coasts, and may miss the one hill or island that fills a small domain.
    least = 400.0 if land.sum() * mesh**2 < _LEAST_AREA else np.where(lowest <= 0, 200.0, 50.0)
    margin = least + 0.25 * (highest - lowest.clip(min=0)) + 0.1 * np.abs(highest)
    own = height[land]
    if ((own < lowest - margin) | (own > highest + margin)).mean() > 0.5:
        sources.context.note(
            "implausible DEM",
            f"{dem.origin} puts the land at {np.median(own):.0f} m in the median, but the starter terrain at "
            f"{np.median(usual):.0f} m. {_likely_cause(dem, np.median(own) / max(np.median(usual), 1.0))}",
        )


def _starter_heights(sources: Sources) -> tuple[Floats, Floats, Floats]:
    """The global starter terrain (m) at each point, between the lowest and the highest pixel around it."""
    layer = sources.starter("orography").layers[-1]
    stencil = sources.context.stencil(layer.lattice)
    heights = np.nan_to_num(layer.read(stencil.window.grown(2, 2))).clip(min=-430.0)
    around = (smallest_within(heights, 2), heights, largest_within(heights, 2))
    lowest, usual, highest = (stencil(np.ascontiguousarray(each[2:-2, 2:-2])) for each in around)
    return lowest, usual, highest


def _likely_cause(dem: Source, ratio: float) -> str:
    layer, domain = dem.near[0], dem.context.domain
    middle = Window.around(*layer.lattice.position([domain.centre_lat], [domain.centre_lon]), 16, 16)
    pixels = layer.read(middle)
    if layer.planes[0].dtype.itemsize == 2 and looks_byte_swapped(pixels[~np.isnan(pixels)]):
        return BYTE_ORDER_REMEDY
    for factor, remedy in _HEIGHT_UNITS.items():
        if 0.7 < ratio / factor < 1.4:
            return remedy
    return (
        "It may show another place: check its georeferencing, or set sources.orography.crs. "
        "If it is in another unit, set sources.orography.units."
    )


def implausible_cover(sources: Sources, cover: Fields) -> str | None:
    """Why the shares that a guessed legend gives cannot be right, or None if they can.

    ``cover`` holds each cell's share of the legend's surfaces and of ``urban``.
    """
    domain = sources.context.domain
    if (ice := cover["ice"]).any():
        air = sources.starter("surface_temperature")
        warmest = np.max([air.values(month, ice > 0) for month in (1, 2, 7, 8)], axis=0)
        is_warm = warmest - LAPSE_RATE * _starter_heights(sources)[2] > _TOO_WARM_FOR_ICE
        if ice[is_warm].sum() > 0.5 * ice.sum():
            return "permanent ice in a warm climate"
    atlas = shares_of(sources["atlas"], sources["atlas"].layers[0], sharp=True)
    none = np.zeros(domain.shape)
    sea = atlas.get(Ground.SEA, none)
    land = 1 - sum((atlas.get(kind, none) for kind in (Ground.SEA, Ground.LAKE, Ground.CASPIAN)), none)
    towns = (
        LandCover(sources.starter("land_cover")).of_land(none > 0)["urban"] if cover["urban"].any() else none
    )
    contradictions = {
        "dry land over the open sea": (sea > 0.99, cover["ice"] + cover["forest"] + cover["low"]),
        "water over most of the land": (land > 0.99, cover["sea"] + cover["lake"] + cover["water"]),
        "towns over most of the countryside": ((land > 0.99) & (towns < 0.01), cover["urban"]),
    }
    for words, (where, share) in contradictions.items():
        if where.sum() * domain.mesh**2 > _LEAST_AREA and share[where].mean() > 0.6:
            return words
    return None
