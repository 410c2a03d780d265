"""Converts the physiography of a PGD file from SURFEX's conventions to those of the clim fields.

=============== ============================== ==============================================
quantity        PGD file                       here
=============== ============================== ==============================================
heights, z0     metres                         metres; only a clim FA file multiplies by g
anisotropy      γ                              γ; only a clim FA file holds γ²
direction       degrees, from the x axis       radians, same sign, no further rotation
clay, sand      fractions                      per cent
undefined       1e20                           the sea value over water, NaN on land
=============== ============================== ==============================================
"""

import logging
from collections.abc import Collection

import numpy as np

from pgd.arrays import Fields, Floats
from pgd.constants import UNDEFINED
from pgd.surfex.roughness import FRONTAL_AREAS, HALF_HEIGHTS, relief_roughness
from steps.anisotropy import principal_direction
from steps.fields import FIELDS

log = logging.getLogger(__name__)

_SURELY_UNDEFINED = 1e10  # Single precision and packing do not give 1e20 back exactly.
_NO_TILE = 1e-9  # A tile with a smaller share of a cell is absent from it.

# For each clim field: its field in the PGD file, and the factor that converts the unit.
COUNTERPARTS = {
    "orography": ("ZS", 1.0),
    "orography_mean": ("AVG_ZS", 1.0),
    "orography_stdev": ("SSO_STDEV", 1.0),
    "anisotropy": ("SSO_ANIS", 1.0),
    "direction": ("SSO_DIR", np.pi / 180),
    "urban_fraction": ("FRAC_TOWN", 1.0),
    "clay": ("CLAY", 100.0),
    "sand": ("SAND", 100.0),
}


def clim_fields(pgd: Fields) -> tuple[dict[str, Floats], dict[str, str]]:
    """The clim fields that these PGD fields give, and for each the PGD fields that it is made from.

    The PGD fields are NaN where they are undefined.
    """
    # Most fields differ in their unit only.
    fields = {name: pgd[key] * factor for name, (key, factor) in COUNTERPARTS.items() if key in pgd}
    origins = {name: COUNTERPARTS[name][0] for name in fields}

    # SURFEX derives the orographic roughness from the obstacles' frontal area A/S and half height h/2.
    if all(key in pgd for key in FRONTAL_AREAS + HALF_HEIGHTS):
        fields["z0_orographic"], origins["z0_orographic"] = relief_roughness(pgd), "Z0REL of AOS and HO2"
    elif "Z0REL" in pgd:
        fields["z0_orographic"], origins["z0_orographic"] = pgd["Z0REL"], "Z0REL"

    # Values that a clim file cannot hold are mended.
    _undo_per_cent(fields)
    _bound_shape(fields)
    _forget_packed_means(fields, pgd)

    # The land fraction gives the mask, and undefined points on water take the sea's values.
    if land := _land_fraction(pgd):
        fields["land_fraction"], fields["land_sea_mask"] = land[0], (land[0] >= 0.5).astype(float)
        origins["land_fraction"] = origins["land_sea_mask"] = land[1]
        for name, values in fields.items():
            if (sea_value := FIELDS[name].sea_value) is not None:
                fields[name] = np.where(np.isnan(values) & (land[0] < 0.5), sea_value, values)
    return {name: fields[name] for name in FIELDS if name in fields}, origins


def defined(stored: Floats) -> Floats:
    """Values with NaN in place of SURFEX's undefined value."""
    return np.where(np.abs(stored) < _SURELY_UNDEFINED, stored, np.nan)


def stored(values: Floats) -> Floats:
    """Values with SURFEX's undefined value, 1e20, in place of NaN."""
    return np.where(np.isnan(values), UNDEFINED, values)


def ingredients(available: Collection[str]) -> list[str]:
    """Those of a file's fields that ``clim_fields`` uses."""
    keys = [key for key, _ in COUNTERPARTS.values()] + [*FRONTAL_AREAS, *HALF_HEIGHTS, "Z0REL"]
    keys += ["FRAC_SEA", "FRAC_WATER", "FRAC_NATURE"]
    if "FRAC_SEA" not in available:
        keys += ["COVER001", "COVER002", "COVER003"]
    return [key for key in keys if key in available]


def _land_fraction(pgd: Fields) -> tuple[Floats, str] | None:
    """The land fraction and its formula. Old files have no tile fractions, so their covers serve."""

    def total(keys: list[str]) -> Floats:
        return np.clip(np.nansum([pgd[key] for key in keys], axis=0), 0.0, 1.0)

    if "FRAC_NATURE" in pgd and "FRAC_TOWN" in pgd and not ("FRAC_SEA" in pgd and "FRAC_WATER" in pgd):
        return total(["FRAC_NATURE", "FRAC_TOWN"]), "FRAC_NATURE + FRAC_TOWN"
    for water in (("FRAC_SEA", "FRAC_WATER"), ("COVER001", "COVER002", "COVER003")):
        if keys := [key for key in water if key in pgd]:
            return 1 - total(keys), " − ".join(["1", *keys])
    return None


def _undo_per_cent(fields: dict[str, Floats]) -> None:
    """Correct clay or sand that is in per cent already. SURFEX does not convert a map of real numbers."""
    for name in ("clay", "sand"):
        if name in fields and (fields[name] > 150).any():
            log.warning("%s of the PGD file is far above 1, so it is read as per cent.", name.upper())
            fields[name] = fields[name] / 100


def _bound_shape(fields: dict[str, Floats]) -> None:
    """Bring γ into [0, 1] and θ into (−π/2, π/2]. Flat ground gets θ = 0, where SURFEX has 45°."""
    if "direction" in fields:
        fields["direction"] = principal_direction(fields["direction"])
    if "anisotropy" in fields:
        fields["anisotropy"] = np.clip(fields["anisotropy"], 0.0, 1.0)
        if "direction" in fields:
            fields["direction"] = np.where(fields["anisotropy"] == 1, 0.0, fields["direction"])


def _forget_packed_means(fields: dict[str, Floats], pgd: Fields) -> None:
    """Make relief undefined at sea and soil outside nature. A packed FA file has the field's mean there."""
    nowhere = np.False_
    sea = pgd["FRAC_SEA"] > 1 - _NO_TILE if "FRAC_SEA" in pgd else nowhere
    no_soil = ~(pgd["FRAC_NATURE"] > _NO_TILE) if "FRAC_NATURE" in pgd else sea
    for name in fields.keys() & {"orography_stdev", "anisotropy", "direction", "z0_orographic"}:
        fields[name] = np.where(sea, np.nan, fields[name])
    for name in fields.keys() & {"clay", "sand"}:
        fields[name] = np.where(no_soil, np.nan, fields[name])
