"""Step 1: the coast, the orography, its sub-grid statistics and the orographic roughness."""

from dataclasses import dataclass

import numpy as np

from pgd.arrays import Fields, Floats
from pgd.domain import Domain
from steps.anisotropy import principal_direction
from steps.bounds import bounded, with_sea_values
from steps.extension import extend
from steps.fit import fit_orography, is_fitted
from steps.land_fraction import fraction_within_mask, is_land, urban_on_land
from steps.quirks import Quirks
from steps.roughness import orographic_roughness
from steps.smoothing import smooth
from steps.spectral import Truncation


@dataclass(frozen=True)
class OrographyOptions:
    """The settings of step 1."""

    envelope: float  # FENVN: standard deviations that are added to the mean height
    smoothing: int  # NLISSR: passes of the smoother over the height
    fit: str  # the method of ``fit_orography``
    truncation: str | Truncation
    sea_weight: float
    import_mask: bool  # LNLSM: the mask comes with the imported height
    import_final: bool  # NLISSP=1: the imported height gets no envelope and only a plain fit
    roughness_factor: float  # FACZ0
    roughness_smoothing: int  # NLISSZ


@dataclass(frozen=True)
class Orography:
    """A surface with its E zone: what step 1 makes, and what it can import (LNORO)."""

    label: str  # how messages name it
    extended: Floats  # height (m) on its own C+I+E
    mask: Floats | None  # on C+I
    mean: Floats | None = None  # the cell's mean height (m) before any fit, if it is known
    from_pgd: bool = False
    only_spectral: bool = False  # the file held the coefficients alone
    fitted: bool = False


def orography_step(
    inputs: Fields, imported: Orography | None, domain: Domain, options: OrographyOptions, quirks: Quirks
) -> tuple[dict[str, Floats], Orography]:
    """The fields of step 1 on C+I, and the final surface with its E zone."""
    # The coast.
    mask = imported_mask(imported, options)
    fields = coast_fields(inputs["land_fraction"], mask, quirks)
    fraction, land = fields["land_fraction"], is_land(fields["land_sea_mask"])

    # The sub-grid relief and the towns, which water does not have.
    relief = {
        "orography_stdev": np.maximum(inputs["orography_stdev"], 0.0),
        "anisotropy": bounded("anisotropy", inputs["anisotropy"]),
        "direction": principal_direction(inputs["direction"]),
        "urban_fraction": urban_on_land(inputs["urban_fraction"], fraction),
    }
    fields |= relief | with_sea_values({n: relief[n] for n in relief.keys() - quirks.kept_over_water}, ~land)

    # The roughness of the relief, which is the whole roughness until step 4 adds the vegetation.
    rough = is_land(inputs["land_fraction"]) if quirks.roughness_ignores_imported_mask else land
    fields["z0_orographic"] = fields["z0"] = orographic_roughness(
        inputs["z0_orographic"], rough, options.roughness_factor, options.roughness_smoothing
    )

    # The height: an envelope over the mean, made periodic, and fitted by a truncated series.
    mean = imported.mean if imported and imported.mean is not None else inputs["orography"]
    stdev, weight, method = fields["orography_stdev"], fraction if mask is None else mask, options.fit
    if imported and is_final(imported, options):
        lacking = np.subtract(domain.extended_shape, imported.extended.shape)
        method, padded = "plain", np.pad(imported.extended, [(0, width) for width in lacking])
        extended = fit_orography(padded, fraction, domain, method)
    elif quirks.flat_without_land and not land.any():
        extended = np.zeros(domain.extended_shape)
    else:
        if imported:  # as in e923, it is not smoothed, and only a PGD file's height gets the envelope
            height = imported.extended[: domain.ny, : domain.nx]
            target = envelope(height, stdev, weight, options.envelope * imported.from_pgd)
        else:
            target = smooth(envelope(mean, stdev, weight, options.envelope), land, options.smoothing)
        share = extend(fraction_within_mask(fraction, land), domain)
        extended = fit_orography(
            extend(target, domain), share, domain, method, options.truncation, options.sea_weight
        )
    fields |= {"orography": extended[: domain.ny, : domain.nx].copy(), "orography_mean": mean}

    label = imported.label if imported else "the first run of step 1"
    return fields, Orography(label, extended, fields["land_sea_mask"], mean, fitted=is_fitted(domain, method))


def coast_fields(land_fraction: Floats, mask: Floats | None, quirks: Quirks) -> dict[str, Floats]:
    """The land fraction and the land-sea mask. An imported ``mask`` overrules the fraction."""
    fraction = bounded("land_fraction", land_fraction)
    land = is_land(fraction if mask is None else mask)
    if mask is not None and not quirks.fraction_ignores_imported_mask:
        fraction = fraction_within_mask(fraction, land)
    return {"land_fraction": fraction, "land_sea_mask": land.astype(float)}


def envelope(mean: Floats, stdev: Floats, land_fraction: Floats, factor: float) -> Floats:
    """The mean height (m) raised by FENVN standard deviations, in proportion to the land in the cell."""
    return mean + factor * stdev * land_fraction


def imported_mask(imported: Orography | None, options: OrographyOptions) -> Floats | None:
    """The mask that comes with an imported surface, if LNLSM asks for it."""
    return imported.mask if imported and options.import_mask else None


def is_final(imported: Orography, options: OrographyOptions) -> bool:
    """Whether an imported surface is taken as it is, E zone included."""
    return options.import_final or imported.only_spectral
