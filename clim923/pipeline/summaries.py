"""A build in words: its plan for ``--dry-run``, and its lists of sources and outputs."""

from collections.abc import Mapping, Sequence

from clim923.inputs.notes import points
from clim923.pipeline import resources
from clim923.pipeline.field_writers import fa_names
from clim923.pipeline.plan import Plan
from clim923.reports.domain_text import location_lines
from clim923.settings import ALL_MONTHS


def describe_plan(plan: Plan, outputs: Sequence[str]) -> str:
    """What the build would read, write and need."""
    domain, (ny, nx) = plan.domain, plan.domain.extended_shape
    disk = sum(resources.file_sizes(plan.settings, domain, len(plan.months)))
    coverage = [line for provider in plan.inputs.providers for line in provider.survey()]
    edits = plan.inputs.edits.all
    lines = [
        f"Domain: {domain}",
        *location_lines(domain),
        f"With the E zone: {nx} × {ny} points, truncation {' × '.join(map(str, domain.truncation))}",
        f"Steps: {', '.join(str(run.step) for run in plan.runs)}",
        "Sources:",
        *lines_by_origin(plan.inputs.origins),
        *(f"{edit.label}, {edit.action}: its region holds {points(edit.points.size)}" for edit in edits),
        "Coverage:",
        *(f"  {line}" for line in coverage or ["no source of your own to survey"]),
        *(provider.downloads for provider in plan.inputs.providers if provider.downloads),
        f"Outputs: {listed(outputs)}",
        f"Memory: about {resources.readable(resources.memory_needed(domain, plan.settings))}",
        f"Disk: about {resources.readable(disk)}",
    ]
    return "\n".join(lines)


def lines_by_origin(origins: Mapping[str, str]) -> list[str]:
    """One line for each origin, with the inputs that come from it."""
    names: dict[str, list[str]] = {}
    for name, origin in origins.items():
        names.setdefault(origin, []).append(name)
    return [f"  {', '.join(group)}: {origin}" for origin, group in names.items()]


def listed(outputs: Sequence[str]) -> str:
    """The names of the outputs, with a whole year of FA files shortened."""
    return ", ".join(outputs).replace(", ".join(fa_names(ALL_MONTHS)), "Const.Clim.01 … 12")
