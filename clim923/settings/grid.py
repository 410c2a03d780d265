"""From the settings to the model grid."""

import dataclasses
import logging

from clim923.settings.model import DomainSettings, Settings
from clim923.settings.shorthand import spelled_out
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import make_domain, workflow_truncation
from pgd.projection import LatLon

log = logging.getLogger(__name__)

_NEEDED = {
    "centre": "--centre LAT LON (ELATC, ELONC)",
    "size": "--size NX NY (NDLUXG, NDGUXG)",
    "dx": "--dx METRES (EDELX)",
}
_PLACEMENT = (*_NEEDED, "dy", "reference", "latlon", "tilt")


def domain_from(settings: Settings) -> Domain:
    """The domain that the settings state or, if they state none, that of the files they start from."""
    given = spelled_out(settings.domain)
    stated = [
        name for name in _PLACEMENT if getattr(given, name) is not None and getattr(given, name) is not False
    ]
    if given.like and stated:
        raise InputError(f"The domain is given both by --like and by its {stated[0]}. Keep one of the two.")
    model = given.like or (None if stated else settings.start_from or settings.pgd or settings.neworog)
    if model:
        from clim923.formats.clim import read_domain

        return _with_zones(read_domain(model), given)
    if given.centre is None or given.size is None or given.dx is None:
        missing = [form for name, form in _NEEDED.items() if name not in stated]
        raise InputError(
            f"The domain is not complete. Add {' and '.join(missing)}. "
            "You can also state it by --bounds with --dx, or by --like FILE."
        )
    if given.latlon + (given.tilt is not None) + (given.reference is not None) > 1:
        raise InputError(
            "domain.reference, domain.latlon and domain.tilt each choose a projection. Keep one."
        )
    domain = make_domain(
        given.centre,
        given.size,
        given.dx,
        given.dy,
        reference=given.reference,
        latlon=given.latlon,
        tilt=given.tilt,
        extension=given.extension,
        coupling=_fitting(given.coupling, given.size),
        truncation=given.truncation or "linear",
    )
    _warn_of_other_rule(domain, given.truncation or "linear")
    return domain


def _warn_of_other_rule(domain: Domain, grid: str | tuple[int, int]) -> None:
    """Warn if tactus and HARMONIE derive another truncation from the same kind of grid."""
    if not isinstance(grid, str) or isinstance(domain.projection, LatLon):
        return
    theirs = workflow_truncation(domain.extended_shape[::-1], grid)
    if theirs != domain.truncation:
        log.warning(
            "This %s grid gets the truncation %d × %d, but tactus and HARMONIE give the model %d × %d, and "
            "Full-Pos aborts on a difference. For those suites, add --set domain.truncation=%d,%d.",
            *(grid, *domain.truncation, *theirs, *theirs),
        )


def _fitting(coupling: tuple[int, int] | None, size: tuple[int, int]) -> tuple[int, int] | None:
    """The I zone only goes into the header, so one that is too wide shrinks."""
    if coupling is None:
        return None
    fitting = (min(coupling[0], (size[0] - 1) // 2), min(coupling[1], (size[1] - 1) // 2))
    if fitting != coupling:
        log.warning(
            "An I zone of %d × %d points does not fit in the domain: using %d × %d.", *coupling, *fitting
        )
    return fitting


def _with_zones(domain: Domain, given: DomainSettings) -> Domain:
    """A file's grid, with the zones that the settings change or that the file, such as a PGD, lacks."""
    latlon = isinstance(domain.projection, LatLon)
    extension = given.extension or (domain.extension if any(domain.extension) or latlon else None)
    is_whole = extension == domain.extension and min(domain.truncation) > 1
    size = (domain.nx, domain.ny)
    # Zones depend on the size alone, so a small stand-in mesh lets make_domain fill and check them.
    zones = make_domain(
        (0.0, 0.0),
        size,
        0.001 if latlon else 100.0,
        latlon=latlon,
        extension=extension,
        coupling=_fitting(given.coupling or (domain.coupling if is_whole else None), size),
        truncation=given.truncation or (domain.truncation if is_whole and not latlon else "linear"),
    )
    if isinstance(given.truncation, str) or not (given.truncation or is_whole):
        _warn_of_other_rule(zones, given.truncation or "linear")
    return dataclasses.replace(
        domain, extension=zones.extension, coupling=zones.coupling, truncation=zones.truncation
    )
