"""The extra records with which a netCDF file can become an FA file again without loss.

A converted file carries the whole original. ``clim.nc`` carries only what its C+I fields cannot give back:
the E zone and truncation of the fitted orography, and the FA file's identifier.
"""

import numpy as np

from clim923.formats.cf import Coordinate
from pgd.arrays import Booleans, Floats
from pgd.domain import Domain
from pgd.layout import truncation_of
from steps import spectral
from steps.extension import extend

ORIGINAL = "fa_original"  # This variable of a converted file holds the bytes of the FA file.
EXTENSION = "orography_extension"  # This coordinate of clim.nc restores the E zone of the orography.
IDENTIFIER = "fa_identifier"  # This attribute of clim.nc holds the identifier of the FA files.


def netcdf_name(fa_name: str) -> str:
    """The field's name in netCDF, which forbids a slash and a leading sign. Usual names are unchanged."""
    name = fa_name.replace("/", "_")
    return name if name[0].isalnum() else "_" + name


def in_extension(domain: Domain) -> Booleans:
    """Which points of C+I+E are in the E zone."""
    outside = np.ones(domain.extended_shape, bool)
    outside[: domain.ny, : domain.nx] = False
    return outside


def truncation_of_fit(fitted: Floats, domain: Domain) -> tuple[int, int]:
    """The largest wavenumbers that a fitted orography contains.

    They may be lower than the file's own, as when a quadratic orography is stored on a linear grid.
    """
    amplitudes = np.abs(spectral.to_spectral(fitted, domain.truncation)).reshape(-1, 4).max(axis=1)
    present = amplitudes > 1e-13 * np.abs(fitted).max()
    m, n = (numbers[present] for numbers in spectral.wavenumbers(domain.truncation))
    max_m, max_n = int(m.max(initial=0)), int(n.max(initial=0))
    cubic = truncation_of(domain.extended_shape[::-1], "cubic")
    is_ellipse = ((m * max_n) ** 2 + (n * max_m) ** 2 <= (max_m * max_n) ** 2).all()
    # Flat or idealised ground has few waves, which do not show its truncation. The file's is then taken.
    return (
        (max_m, max_n) if is_ellipse and 2 * max_m > cubic[0] and 2 * max_n > cubic[1] else domain.truncation
    )


def extension_coordinate(extended_height: Floats, domain: Domain, fitted: bool) -> dict[str, Coordinate]:
    """The coordinate of ``clim.nc`` that restores the orography's E zone, which the spectral fit alters.

    It holds the difference from the spline's E zone, so that it still applies after the height is edited.
    """
    if not (fitted or any(domain.extension)):
        return {}
    departure = extended_height - extend(extended_height[: domain.ny, : domain.nx], domain)
    attributes = {
        "long_name": "E zone of the orography, less its plain extension",
        "units": "m",
        "truncation": np.array(truncation_of_fit(extended_height, domain) if fitted else (0, 0), np.int32),
    }
    return {EXTENSION: (("extension_point",), departure[in_extension(domain)], attributes)}
