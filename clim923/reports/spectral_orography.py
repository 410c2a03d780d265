"""The orography of a file that holds it only as waves, as initial and coupling files do."""

from pathlib import Path

import xarray as xr

from clim923.formats.any_file import Source, files_in, open_fields, open_stored, physical_zone
from clim923.formats.cf import field_attributes
from clim923.formats.lfi import is_lfi
from pgd.constants import GRAVITY
from steps.fields import SPECTRAL_OROGRAPHY


def open_with_orography(source: Source) -> xr.Dataset:
    """Like ``open_fields``, but SPECSURFGEOPOTEN becomes ``orography`` (m) where the source has no other."""
    fields = holder = open_fields(source)
    if "orography" in fields:
        return fields
    if SPECTRAL_OROGRAPHY not in fields and not isinstance(source, xr.Dataset):
        path = files_in(Path(source))[0]  # the reader of clim files leaves the waves out
        holder = physical_zone(open_stored(path)) if is_lfi(path) else fields
    if SPECTRAL_OROGRAPHY not in holder:
        return fields
    geopotential = holder.variables[SPECTRAL_OROGRAPHY]  # the readers have brought it to the grid points
    attributes = field_attributes("orography") | {"fa_name": SPECTRAL_OROGRAPHY}
    height = xr.Variable(geopotential.dims, geopotential.values / GRAVITY, attributes)
    return fields.drop_vars(SPECTRAL_OROGRAPHY, errors="ignore").assign(orography=height)
