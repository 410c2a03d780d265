"""Which built-in legend a land-cover map has, from its name, metadata, pixel size and codes."""

import math
import re
from collections.abc import Collection
from pathlib import Path

from pgd.constants import METRES_PER_DEGREE
from pgd.sources.layer import Layer
from pgd.sources.legend import Legend, load_legend

# Words that name a legend, and words that name only a product with several legends.
_WORDS = {
    "worldcover": r"worldcover",
    "lc100": r"lc100|cgls|discrete.classification",
    "cci": r"esacci|esa.cci|c3s.lc|lccs",
    "corine": r"corine|clc\d{2}",
    "umd": r"(?<![a-z])umd(?![a-z])|(lc|cover).?type.?2",
    "igbp": r"igbp|(lc|cover).?type.?1",
    "ecoclimap": r"ecoclimap",
}
_MODIS, _MODIS_LEGENDS = r"m[co]d12", ["igbp", "umd"]
_OTHER_MODIS_LEGEND = r"(lc|cover).?type.?[345]|lc.?prop\d"

# The pixel heights (m) in which each product is published.
_MODIS_PIXELS = (463.3127, METRES_PER_DEGREE / 240, METRES_PER_DEGREE / 20)
_PIXELS = {
    "worldcover": (METRES_PER_DEGREE / 12000,),
    "lc100": (METRES_PER_DEGREE / 1008,),
    "cci": (METRES_PER_DEGREE / 360,),
    "corine": (100.0, 250.0),
    "igbp": _MODIS_PIXELS,
    "umd": _MODIS_PIXELS,
}


def has_unknown_legend(layer: Layer) -> bool:
    """Whether the map says that it has one of MODIS's legends that are not built in."""
    return not _named(texts := _texts(layer)[:2]) and any(re.search(_OTHER_MODIS_LEGEND, t) for t in texts)


def likely_legends(layer: Layer, codes: Collection[int]) -> list[Legend]:
    """The legends that the map may have, the likeliest first. Each of the others reads some code otherwise.

    If none holds all the codes, the result is the one that lacks the fewest.
    """
    names = _named(_texts(layer)[:2]) or _in_order_of_likelihood(layer, codes)
    mentioned = [name for name in _named(_texts(layer)) if _fits(load_legend(name), codes)]
    legends = [load_legend(name) for name in mentioned or names]  # metadata may speak of another legend too
    fitting = [legend for legend in legends if _fits(legend, codes)]
    if not fitting:
        return [min(legends, key=lambda legend: len(set(codes) - set(legend.covers)))]
    # Each of these clues rules legends out, unless it would rule out all of them.
    declared = [int(flag) for flag in layer.planes[0].flags]
    fitting = [legend for legend in fitting if _fits(legend, declared)] or fitting
    fitting = [legend for legend in fitting if _has_its_pixels(legend, layer)] or fitting
    first, *others = fitting
    return [first, *(other for other in others if differing_codes(first, other, codes))]


def differing_codes(one: Legend, other: Legend, codes: Collection[int]) -> list[int]:
    """Those of the codes that the two legends read differently."""
    return [code for code in sorted(codes) if one.covers[code] != other.covers[code]]


def _texts(layer: Layer) -> list[str]:
    """What may name the legend, the most telling first: the variable, the file's name, its metadata."""
    plane = layer.planes[0]
    return [text.lower() for text in (plane.variable, Path(plane.origin).name, plane.description)]


def _named(texts: list[str]) -> list[str]:
    """The legends that the first telling one of the texts names."""
    for text in texts:
        if names := [name for name, words in _WORDS.items() if re.search(words, text)]:
            return names
        if re.search(_OTHER_MODIS_LEGEND, text):
            return []
    return _MODIS_LEGENDS if any(re.search(_MODIS, text) for text in texts) else []


def _in_order_of_likelihood(layer: Layer, codes: Collection[int]) -> list[str]:
    """The legends for a map that names none. The order decides between those that fit equally."""
    is_european = "Azimuthal" in (layer.mosaics[0].crs or "")  # the projection in which CORINE comes
    names = ["corine", "igbp"] if is_european else ["igbp"]
    names += ["cci", "worldcover"] if abs(layer.lattice.dlat * 360 - 1) < 0.01 else ["worldcover", "cci"]
    is_too_fine = layer.lattice.pixel_height < 100  # for MODIS, whose grassland is WorldCover's forest
    if not any(code % 10 for code in codes) and (max(codes, default=0) > 17 or is_too_fine):
        names.append(names.pop(0))
    # Elsewhere CORINE's 44 small codes would explain away a stray value in any other map.
    if not is_european and any(code > 110 for code in codes):
        names.append("corine")
    return [*names, "lc100", "umd"]


def _fits(legend: Legend, codes: Collection[int]) -> bool:
    # UMD's barren land is 15 from MODIS collection 6 on, and was 16 before. No map has both.
    return set(codes) <= set(legend.covers) and not (legend.name == "umd" and {15, 16} <= set(codes))


def _has_its_pixels(legend: Legend, layer: Layer) -> bool:
    height = layer.mosaics[0].pixel_height
    return any(math.isclose(height, own, rel_tol=0.002) for own in _PIXELS.get(legend.name, ()))
