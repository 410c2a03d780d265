"""SURFEX's tiles and covers after an edit of the coast, the towns or the land cover."""

from collections.abc import Mapping

import numpy as np

from pgd.arrays import Booleans, Fields, Floats
from pgd.ecoclimap.cover_tiles import TILES, CoverOptions, tile_shares
from pgd.surfex.covers import Covers, pure_covers
from steps.coast_edits import joins_sea

# For each class of land cover, a cover that is like it: in ECOCLIMAP I, and in ECOCLIMAP-SG.
# Any other class, and the unbuilt part of a town, is grass.
_COVER_NUMBERS = {
    "bare": (4, 4),
    "rock": (5, 5),
    "ice": (6, 6),
    "sparse": (236, 4),
    "tundra": (225, 16),
    "grass": (182, 17),
    "crop": (166, 19),
    "orchard": (180, 15),
    "mosaic": (189, 19),
    "wetland": (238, 23),
    "open_shrub": (87, 15),
    "shrub": (231, 15),
    "savanna": (49, 18),
    "woodland": (235, 8),
    "evergreen_needleleaf": (211, 13),
    "deciduous_needleleaf": (24, 14),
    "evergreen_broadleaf": (21, 11),
    "deciduous_broadleaf": (203, 8),
    "mixed_forest": (219, 8),
}
_BARE_NATURE = 4  # the cover in which ``pure_covers`` puts the nature tile


def tiles_after_edits(
    old: Fields, land: Floats, town: Floats, sea: Booleans, lake: Booleans
) -> dict[str, Floats]:
    """The four tile fractions, given the new shares of land and town, and where edits made sea or lake.

    Other water keeps its proportion of sea, and water in a cell that had none is sea if it joins the sea.
    """
    old_water = old["FRAC_SEA"] + old["FRAC_WATER"]
    fresh = (old_water == 0) & (land < 1) & ~lake
    share = old["FRAC_SEA"] / np.where(old_water > 0, old_water, 1.0)
    share = np.select(
        [lake, sea | joins_sea(fresh, sea | (~lake & (old["FRAC_SEA"] >= 0.5)))], [0.0, 1.0], share
    )
    town = np.clip(town, 0.0, land)
    return {
        "FRAC_SEA": (1 - land) * share,
        "FRAC_WATER": (1 - land) * (1 - share),
        "FRAC_TOWN": town,
        "FRAC_NATURE": land - town,
    }


def covers_after_edits(
    old: Covers, tiles: Fields, edited: Booleans, classes: Mapping[str, Booleans], options: CoverOptions
) -> Covers:
    """Covers that give the new ``tiles`` in the ``edited`` cells. ``classes`` is where each class was stated.

    Without a stated class, the natural land keeps its natural covers, and is grass if it had none.
    """
    plain = pure_covers(dict(tiles), options)
    nature, is_edited = plain.field(_BARE_NATURE).ravel(), edited.ravel()
    parts = [
        old.only(~is_edited[old.cell]),
        plain.only(is_edited[plain.cell] & (plain.number != _BARE_NATURE)),
    ]

    number = np.zeros(nature.size, dtype=int)
    for name, where in classes.items():
        number[where.ravel()] = _cover_number(name, options)
    is_natural = tile_shares(options)[old.number, TILES.index("FRAC_NATURE")] == 1
    kept = old.only(is_edited[old.cell] & is_natural & (number[old.cell] == 0) & (old.share > 0)).normalised()
    parts.append(Covers(old.shape, kept.cell, kept.number, kept.share * nature[kept.cell]))

    cells = np.setdiff1d(np.flatnonzero(is_edited), kept.cell)
    numbers = np.where(number[cells] > 0, number[cells], _cover_number("grass", options))
    parts.append(Covers(old.shape, cells, numbers, nature[cells]))
    cell, cover, share = (
        np.concatenate([getattr(p, key) for p in parts]) for key in ("cell", "number", "share")
    )
    return Covers.summed(old.shape, cell[share > 0], cover[share > 0], share[share > 0])


def _cover_number(name: str, options: CoverOptions) -> int:
    return _COVER_NUMBERS.get(name, _COVER_NUMBERS["grass"])[options.second_generation]
