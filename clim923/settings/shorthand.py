"""The two short ways to state a domain, a box and a workflow's file, turned into centre, size and zones."""

from clim923.settings.model import DomainSettings
from clim923.settings.workflow_domains import read_workflow_domain
from pgd.box import Box
from pgd.enclosing import placement_around
from pgd.errors import InputError
from pgd.layout import workflow_truncation

_ZONES = {"extension", "coupling", "truncation"}


def spelled_out(given: DomainSettings) -> DomainSettings:
    """The same domain without ``bounds``, and without ``like`` if that names a workflow's file."""
    if given.bounds is not None:
        return _around_box(given, Box(*given.bounds))
    changes = given.model_dump(exclude_defaults=True, exclude={"like"})
    # With more than the zones beside it, ``like`` stays, and is refused as for any other file.
    if given.like and changes.keys() <= _ZONES and (workflow := read_workflow_domain(given.like)):
        keys = workflow.settings | changes
        if not isinstance(keys["truncation"], tuple):
            (nx, ny), (ex, ey) = keys["size"], keys["extension"]
            keys["truncation"] = workflow_truncation((nx + ex, ny + ey), keys["truncation"])
        return DomainSettings(**keys)
    return given


def _around_box(given: DomainSettings, box: Box) -> DomainSettings:
    for name in ("centre", "size", "like"):
        if getattr(given, name) is not None:
            raise InputError(f"The domain is given both by --bounds and by --{name}. Keep one of the two.")
    if given.dx is None:
        raise InputError("--bounds needs the mesh of the domain. Add --dx, such as --dx 2.5km.")
    placement = placement_around(
        box,
        (given.dx, given.dx if given.dy is None else given.dy),
        reference=given.reference,
        latlon=given.latlon,
        tilt=given.tilt,
        extension=given.extension,
    )
    return given.model_copy(update={"bounds": None, **placement._asdict()})
