"""What a netCDF file carries besides its fields, so that it can become an FA file again without loss."""

import numpy as np
import xarray as xr

from pgd.arrays import Booleans, Floats
from pgd.domain import Domain
from pgd.layout import truncation_of
from steps import spectral
from steps.extension import extend

ORIGINAL = "fa_original"  # in a converted file: the bytes of the FA file itself
EXTENSION = "orography_extension"  # in clim.nc
IDENTIFIER = "fa_identifier"  # a global attribute of clim.nc


def netcdf_name(fa_name: str) -> str:
    """A name that netCDF accepts; all usual ones are as they were."""
    name = fa_name.replace("/", "_")
    return name if name[0].isalnum() else "_" + name


def in_extension(domain: Domain) -> Booleans:
    """Which points of C+I+E are in the E zone."""
    outside = np.ones(domain.extended_shape, bool)
    outside[: domain.ny, : domain.nx] = False
    return outside


def truncation_in(fitted: Floats, domain: Domain) -> tuple[int, int]:
    """The truncation of a fitted orography, which may be harder than its frame's."""
    amplitudes = np.abs(spectral.to_spectral(fitted, domain.truncation)).reshape(-1, 4).max(axis=1)
    present = amplitudes > 1e-13 * np.abs(fitted).max()
    m, n = (numbers[present] for numbers in spectral.wavenumbers(domain.truncation))
    max_m, max_n = int(m.max(initial=0)), int(n.max(initial=0))
    cubic = truncation_of(domain.extended_shape[::-1], "cubic")
    is_ellipse = ((m * max_n) ** 2 + (n * max_m) ** 2 <= (max_m * max_n) ** 2).all()
    # Flat or idealised ground has few waves, and says nothing of the truncation.
    return (
        (max_m, max_n) if is_ellipse and 2 * max_m > cubic[0] and 2 * max_n > cubic[1] else domain.truncation
    )


def extension_coordinate(extended_height: Floats, domain: Domain, fitted: bool) -> dict[str, xr.Variable]:
    """The coordinate of ``clim.nc`` that restores the orography's E zone, which the spectral fit alters.

    It holds the departure from the plain extension, so that it still applies after the height is edited.
    """
    if not (fitted or any(domain.extension)):
        return {}
    departure = extended_height - extend(extended_height[: domain.ny, : domain.nx], domain)
    attributes = {
        "long_name": "E zone of the orography, less its plain extension",
        "units": "m",
        "truncation": np.array(truncation_in(extended_height, domain) if fitted else (0, 0), np.int32),
    }
    return {EXTENSION: xr.Variable("extension_point", departure[in_extension(domain)], attributes)}
