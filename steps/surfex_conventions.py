"""From SURFEX's conventions to those of the clim fields. No other module knows the difference.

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

_SURELY_UNDEFINED = 1e10  # single precision and packing do not return 1e20 exactly
_NO_TILE = 1e-9

# Clim field: its PGD field, and the factor from that to this.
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


def defined(stored: Floats) -> Floats:
    """Values with NaN in place of SURFEX's undefined value."""
    return np.where(np.abs(stored) < _SURELY_UNDEFINED, stored, np.nan)


def stored(values: Floats) -> Floats:
    """The inverse of ``defined``."""
    return np.where(np.isnan(values), UNDEFINED, values)


def ingredients(available: Collection[str]) -> list[str]:
    """Those of a file's fields that ``clim_fields`` uses."""
    keys = [key for key, _ in COUNTERPARTS.values()] + [*FRONTAL_AREAS, *HALF_HEIGHTS, "Z0REL"]
    keys += ["FRAC_SEA", "FRAC_WATER", "FRAC_NATURE"]
    if "FRAC_SEA" not in available:
        keys += ["COVER001", "COVER002", "COVER003"]
    return [key for key in keys if key in available]


def clim_fields(pgd: Fields) -> tuple[dict[str, Floats], dict[str, str]]:
    """Every clim field that these PGD fields (NaN where undefined) give, and what each is made of."""
    fields = {name: pgd[key] * factor for name, (key, factor) in COUNTERPARTS.items() if key in pgd}
    origins = {name: COUNTERPARTS[name][0] for name in fields}
    if all(key in pgd for key in FRONTAL_AREAS + HALF_HEIGHTS):
        fields["z0_orographic"], origins["z0_orographic"] = relief_roughness(pgd), "Z0REL of AOS and HO2"
    elif "Z0REL" in pgd:
        fields["z0_orographic"], origins["z0_orographic"] = pgd["Z0REL"], "Z0REL"
    _undo_per_cent(fields)
    _bound_shape(fields)
    _forget_packed_means(fields, pgd)
    if land := _land_fraction(pgd):
        fields["land_fraction"], fields["land_sea_mask"] = land[0], (land[0] >= 0.5).astype(float)
        origins["land_fraction"] = origins["land_sea_mask"] = land[1]
        for name, values in fields.items():
            if (sea_value := FIELDS[name].sea_value) is not None:
                fields[name] = np.where(np.isnan(values) & (land[0] < 0.5), sea_value, values)
    return {name: fields[name] for name in FIELDS if name in fields}, origins


def _land_fraction(pgd: Fields) -> tuple[Floats, str] | None:
    """From the best that the file has. Old files hold the covers but not the tile fractions."""

    def total(keys: list[str]) -> Floats:
        return np.clip(np.nansum([pgd[key] for key in keys], axis=0), 0.0, 1.0)

    if "FRAC_NATURE" in pgd and "FRAC_TOWN" in pgd and not ("FRAC_SEA" in pgd and "FRAC_WATER" in pgd):
        return total(["FRAC_NATURE", "FRAC_TOWN"]), "FRAC_NATURE + FRAC_TOWN"
    for water in (("FRAC_SEA", "FRAC_WATER"), ("COVER001", "COVER002", "COVER003")):
        if keys := [key for key in water if key in pgd]:
            return 1 - total(keys), " − ".join(["1", *keys])
    return None


def _undo_per_cent(fields: dict[str, Floats]) -> None:
    """SURFEX copies a map of reals as it is, so one in per cent gives a file in per cent."""
    for name in ("clay", "sand"):
        if name in fields and (fields[name] > 150).any():
            log.warning("%s of the PGD file is far above 1, so it is read as per cent.", name.upper())
            fields[name] = fields[name] / 100


def _bound_shape(fields: dict[str, Floats]) -> None:
    """γ in [0, 1] and θ in (−π/2, π/2]. Flat ground, to which SURFEX gives 45°, has θ = 0."""
    if "direction" in fields:
        fields["direction"] = principal_direction(fields["direction"])
    if "anisotropy" in fields:
        fields["anisotropy"] = np.clip(fields["anisotropy"], 0.0, 1.0)
        if "direction" in fields:
            fields["direction"] = np.where(fields["anisotropy"] == 1, 0.0, fields["direction"])


def _forget_packed_means(fields: dict[str, Floats], pgd: Fields) -> None:
    """FA packing puts the field's mean at undefined points, and only the tile fractions tell where."""
    nowhere = np.False_
    sea = pgd["FRAC_SEA"] > 1 - _NO_TILE if "FRAC_SEA" in pgd else nowhere
    no_soil = ~(pgd["FRAC_NATURE"] > _NO_TILE) if "FRAC_NATURE" in pgd else sea
    for name in fields.keys() & {"orography_stdev", "anisotropy", "direction", "z0_orographic"}:
        fields[name] = np.where(sea, np.nan, fields[name])
    for name in fields.keys() & {"clay", "sand"}:
        fields[name] = np.where(no_soil, np.nan, fields[name])
