"""Writes FA clim files from a dataset that is laid out like ``clim.nc``."""

import logging
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats import fa
from clim923.formats.fa.stored_fields import stored_field
from clim923.formats.netcdf_to_fa import (
    NOT_FITTED,
    extended_clim_field,
    fit_again,
    origin_of,
    require_finite,
    single_map,
)
from clim923.formats.round_trip_records import EXTENSION, IDENTIFIER, in_extension
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.progress import track
from pgd.projection import LatLon
from steps import spectral
from steps.extension import extend, extend_mask
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY

log = logging.getLogger(__name__)

_OROGRAPHY = FIELDS["orography"]


def write_clim(dataset: xr.Dataset, domain: Domain, paths: dict[int, Path]) -> None:
    """Write one FA file for each month in ``paths``. All are filled together, one field at a time."""
    if unknown := [
        str(name) for name, field in dataset.data_vars.items() if name not in FIELDS and field.ndim > 1
    ]:
        log.warning("Left out, since they are not clim fields: %s.", ", ".join(unknown))
    identifier = str(dataset.attrs.get(IDENTIFIER, fa.CLIM_IDENTIFIER))
    truncation = _orography_truncation(dataset, domain)
    frame = fa.Frame(domain, identifier, fitted=truncation is not None)

    def physical(name: str, month: int) -> Floats:
        one = dataset.sel(month=month) if "month" in dataset[name].dims else dataset
        values = single_map(one, name)[: domain.ny, : domain.nx].astype(float)
        require_finite(values, name, origin_of(dataset))
        return values

    mask = np.ones(domain.extended_shape)
    if "land_sea_mask" in dataset:
        mask = extend_mask(physical("land_sea_mask", next(iter(paths))), domain)

    def articles(fa_name: str, month: int) -> dict[str, fa.Article]:
        field = stored_field(fa_name, identifier)
        values, stored = physical(field.name, month), dataset[field.name]
        if field.name == _OROGRAPHY.name:
            return _orography_articles(values, dataset, domain, truncation)
        # clim.nc holds doubles only if it was built without packing.
        bits = stored.attrs.get("fa_bits", fa.USUAL_BITS if field.packed and is_packed else 64)
        extended = field.to_fa(extended_clim_field(field.name, values, domain, mask))
        return {fa_name: fa.encode(extended, int(bits) if 0 < bits <= 32 else None)}

    is_packed = any(field.dtype == np.float32 for field in dataset.data_vars.values())
    present = [fa_name for fa_name, field in FA_FIELDS.items() if field.name in dataset]
    with ExitStack() as stack:
        files = {
            m: stack.enter_context(fa.FaWriter(path, frame, fa.Date.of_month(m))) for m, path in paths.items()
        }
        for fa_name in track(present, "Writing", len(present)):
            encoded: dict[str, fa.Article] = {}
            for month, file in files.items():
                if not encoded or "month" in dataset[FA_FIELDS[fa_name].name].dims:
                    encoded = articles(fa_name, month)
                for name, article in encoded.items():
                    file.add_field(name, article)


def _orography_truncation(dataset: xr.Dataset, domain: Domain) -> tuple[int, int] | None:
    """The truncation at which the orography is fitted, or None if it has no spectral fit."""
    if isinstance(domain.projection, LatLon):
        return None
    stated = dataset[EXTENSION].attrs.get("truncation") if EXTENSION in dataset.variables else None
    max_m, max_n = map(int, domain.truncation if stated is None else np.minimum(stated, domain.truncation))
    return (max_m, max_n) if max_m > 0 and max_n > 0 else None


def _orography_articles(
    height: Floats, dataset: xr.Dataset, domain: Domain, truncation: tuple[int, int] | None
) -> dict[str, fa.Article]:
    extended, outside = extend(height, domain), in_extension(domain)
    if EXTENSION in dataset.variables and dataset[EXTENSION].shape == (outside.sum(),):
        extended[outside] += dataset[EXTENSION].values
    geopotential = _OROGRAPHY.to_fa(extended)
    if isinstance(domain.projection, LatLon):
        return {str(_OROGRAPHY.fa_name): fa.encode(geopotential)}
    waves = np.full(spectral.coefficient_count(domain.truncation), NOT_FITTED)
    if truncation:
        geopotential = fit_again(geopotential, truncation, domain)
        waves = spectral.to_spectral(geopotential, domain.truncation)
    return {str(_OROGRAPHY.fa_name): fa.encode(geopotential), SPECTRAL_OROGRAPHY: fa.encode_spectral(waves)}
