"""The edits of the settings, made on a PGD file's tiles, covers, heights and soil as on the clim files."""

import numpy as np

from clim923.inputs.edits.edit_list import Edits
from pgd.arrays import Fields, Floats
from pgd.ecoclimap.cover_tiles import TILES, CoverOptions
from pgd.surfex.covers import Covers, tile_fractions
from pgd.surfex.orography import HEIGHTS, SUBGRID
from steps.bounds import sea_value
from steps.fields import SurfaceType
from steps.land_fraction import is_land
from steps.surfex_conventions import COUNTERPARTS
from steps.surfex_edits import covers_after_edits, tiles_after_edits

_RELIEF = ("orography_stdev", "anisotropy", "direction")
_ROUND_OFF = 1e-9


def edited_surface(
    edits: Edits, covers: Covers | None, tiles: Fields, clim: Fields, options: CoverOptions
) -> tuple[Covers | None, dict[str, Floats]]:
    """The covers and the tile fractions. ``clim`` has a build's constant fields, edited already."""
    land, town = _land_of(tiles), tiles["FRAC_TOWN"]
    if clim:
        land, town = (
            np.where(edits.regions, clim[name], own)
            for name, own in (("land_fraction", land), ("urban_fraction", town))
        )
    else:
        new_land = edits.of_ground({"land_fraction": land}, None)["land_fraction"]
        town = town * np.minimum(new_land / np.maximum(land, _ROUND_OFF), 1.0)
        land, town = new_land, edits.of_ground({"urban_fraction": town}, is_land(new_land))["urban_fraction"]

    # The edits say which water is sea as they do for the clim files: through the surface type.
    was_sea = tiles["FRAC_SEA"] >= tiles["FRAC_WATER"]
    before = np.where(
        is_land(land), SurfaceType.LOW_VEGETATION, np.where(was_sea, SurfaceType.SEA, SurfaceType.LAKE)
    )
    kind = edits.of_ground({"surface_type": before.astype(float)}, is_land(land))["surface_type"]
    classes = edits.stated_covers()
    stated = edits.flipped | classes.get("sea", False) | classes.get("lake", False)
    sea, lake = (stated & (kind == each) for each in (SurfaceType.SEA, SurfaceType.LAKE))
    new = tiles_after_edits(tiles, land, town, sea, lake)

    moved = np.any([np.abs(new[name] - tiles[name]) > _ROUND_OFF for name in TILES], axis=0)
    edited = edits.regions & (moved | edits.with_new_cover)
    if covers is not None and edited.any():
        covers = covers_after_edits(covers, new, edited, classes, options)
        new = tile_fractions(covers, options)
    return covers, {name: np.where(edited, new[name], tiles[name]) for name in tiles}


def edited_relief(edits: Edits, fields: Fields, tiles: Fields) -> dict[str, Floats]:
    """SURFEX's heights and sub-grid orography. A lake that an edit fills is flat."""
    land, result = is_land(_land_of(tiles)), dict(fields)
    result["ZS"], mean = (
        edits.of_ground({"orography": fields[key]}, land)["orography"] for key in ("ZS", "AVG_ZS")
    )
    is_flat = edits.regions & (_land_of(tiles) == 0)
    for key in HEIGHTS:
        result[key] = np.where(is_flat | (key == "AVG_ZS"), mean, fields[key] + (mean - fields["AVG_ZS"]))
    for name in _RELIEF:
        key, factor = COUNTERPARTS[name]
        old = np.nan_to_num(fields[key] * factor, nan=sea_value(name))
        new = edits.of_ground({name: old}, land)[name]
        result[key] = np.where((new != old) & land, new / factor, fields[key])
    for key in SUBGRID:
        result[key] = np.where(is_flat & (tiles["FRAC_SEA"] < 1), float(key == "SSO_ANIS"), result[key])
    return result


def edited_texture(edits: Edits, texture: Fields, tiles: Fields) -> dict[str, Floats]:
    """CLAY and SAND, as fractions."""
    old = {key.lower(): np.nan_to_num(100 * values) for key, values in texture.items()}
    new = edits.of_ground(old, is_land(_land_of(tiles)))
    return {
        name.upper(): np.where(new[name] != old[name], new[name] / 100, texture[name.upper()]) for name in old
    }


def _land_of(tiles: Fields) -> Floats:
    return tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"]
