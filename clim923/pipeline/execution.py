"""Carries out a plan: the fields go to their writers and through the checks, one month at a time."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from clim923.formats.field_grid import Grid
from clim923.formats.provenance_file import PROVENANCE
from clim923.formats.staging import check_outputs, staged_folder
from clim923.inputs.starter_warning import warn_of_starter_data
from clim923.pipeline import resources
from clim923.pipeline.field_writers import (
    CompletePgdSink,
    FaSink,
    MemorySink,
    NetcdfSink,
    OverviewSink,
    PgdSink,
    Sink,
)
from clim923.pipeline.output_folder import output_names, pgd_copy_name, pgd_to_copy, warn_of_leftovers
from clim923.pipeline.plan import Plan
from clim923.pipeline.provenance import write_provenance
from clim923.pipeline.run_steps import run_steps
from clim923.pipeline.streaming import stream_fields
from clim923.pipeline.summaries import listed
from clim923.reports.audit import Audit
from pgd.progress import track

if TYPE_CHECKING:  # A build that only writes files does not load xarray, which is slow to import.
    import xarray as xr

log = logging.getLogger(__name__)


def check_folder(plan: Plan, folder: Path, overwrite: bool, read: Sequence[str]) -> None:
    """Refuse a build that would replace files without leave, or fill the disk."""
    check_outputs(folder, output_names(plan, folder), overwrite, read)
    resources.check_disk(folder, resources.file_sizes(plan.settings, plan.domain, len(plan.months)))


def build_in_memory(plan: Plan) -> Callable[[], xr.Dataset]:
    """Make the fields, and return a function that lays them out like ``clim.nc``."""
    memory = MemorySink(plan.domain, plan.months, plan.settings)
    _stream(plan, [memory])
    return memory.dataset


def build_files(plan: Plan, folder: Path, overwrite: bool, read: Sequence[str], warnings: list[str]) -> None:
    """Write all outputs. ``read`` are the input files, and ``warnings`` grows during the run."""
    settings, domain, months, outputs = plan.settings, plan.domain, plan.months, output_names(plan, folder)
    warn_of_leftovers(folder, outputs, read)
    with staged_folder(folder, outputs, overwrite, read) as stage:
        with ExitStack() as stack:
            sinks: list[Sink] = []
            if settings.format != "nc":
                sinks.append(FaSink(stage, domain, months, settings, stack))
            if settings.format != "fa":
                sinks.append(NetcdfSink(stage, domain, months, settings, stack))
            if settings.overview:
                sinks.append(OverviewSink(stage, domain, months))
            if pgd_copy := pgd_copy_name(plan, folder):
                sinks.append(PgdSink(stage / pgd_copy, domain, str(pgd_to_copy(plan))))
            if plan.pgd_file:
                sinks.insert(0, CompletePgdSink(stage, plan.pgd_file.write))
            plan.inputs.scratch = stage
            origins = _stream(plan, sinks)
        write_provenance(
            stage / PROVENANCE,
            settings,
            domain,
            outputs=outputs,
            files=read,
            datasets=[each for provider in plan.inputs.providers for each in provider.datasets],
            edits=plan.inputs.edits.records(),
            fields=origins,
            inputs=plan.inputs.origins,
            fallbacks=_fallbacks(plan),
            notes=[*(note for provider in plan.inputs.providers for note in provider.notes), *plan.notes],
            warnings=warnings,
        )
    log.info("Wrote %s in %s", listed(outputs), folder)


def _stream(plan: Plan, sinks: Sequence[Sink]) -> dict[str, str]:
    """Hand every field to the sinks, and return the origins of the fields."""
    log.info("Building %s", plan.domain)
    audit = Audit(Grid(plan.domain.shape, plan.domain))
    constants, months = run_steps(plan)
    stream_fields(constants, track(months, "Months", len(plan.months)), sinks, audit)
    for finding in audit.sentences():
        log.warning("check: %s", finding)
    _report_edits(plan)
    estimates = [sentence for provider in plan.inputs.providers for sentence in provider.estimates]
    warn_of_starter_data(_fallbacks(plan), estimates)
    return constants.origins


def _fallbacks(plan: Plan) -> dict[str, str]:
    return plan.inputs.fallbacks | (plan.pgd_file.defaults if plan.pgd_file else {})


def _report_edits(plan: Plan) -> None:
    edits, pgd = plan.inputs.edits, plan.settings.pgd
    edits.report(if_unused="this build does not run its step or month")
    if pgd and (labels := edits.changed_any(("land_fraction", "urban_fraction", "clay", "sand"))):
        log.warning(
            "%s changed the clim files, but the copy of %s gets only their height. "
            "Make the PGD file with the same edits, by clim923 pgd.",
            ", ".join(labels),
            pgd,
        )
