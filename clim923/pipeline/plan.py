"""The plan of a build: its runs, months and inputs, all checked before any long work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clim923.inputs.notes import Notes
from clim923.inputs.precedence import Inputs
from clim923.inputs.provider import Provider, Run
from clim923.pipeline.blocks import Blocks
from clim923.pipeline.orography_import import planned_imports
from clim923.settings import Settings
from clim923.settings.grid import domain_from
from pgd.domain import Domain
from pgd.errors import InputError
from steps.fields import FIELDS
from steps.fit import is_fitted, orography_truncation
from steps.step01_orography import Orography
from steps.step_table import STEPS

if TYPE_CHECKING:
    from clim923.inputs.existing_files import Start
    from clim923.physiography.beside_clim_files import PgdBesideClimFiles


@dataclass(frozen=True)
class Plan:
    """What a build will do."""

    settings: Settings
    domain: Domain
    runs: Sequence[Run]
    months: tuple[int, ...]  # empty if no field is monthly
    inputs: Inputs
    start: "Start | None"  # the files of --from
    imports: Mapping[Run, Orography | Run]  # what a run of step 1 imports: a file's surface, or a run's
    notes: Notes
    pgd_file: "PgdBesideClimFiles | None" = None  # with --surfex

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.domain.shape)


def runs_of(settings: Settings) -> list[Run]:
    """The runs that the settings ask for, each with its own settings and domain."""
    domains: dict[Any, Domain] = {}  # each is made once, so that it is warned of once
    runs = []
    for run, own in settings.plan():
        if own.domain not in domains:
            domains[own.domain] = domain_from(own)
        domain = domains[own.domain]
        if min(domain.extended_shape) < 3:
            raise InputError("A grid of 2 points holds no wave. Raise the size or domain.extension.")
        if run.step == 1 and is_fitted(domain, own.orography.fit):
            orography_truncation(domain, own.orography.truncation)
        runs.append(Run(run.step, own, domain))
    return runs


def plan_build(settings: Settings, runs: Sequence[Run], providers: Sequence[Provider]) -> Plan:
    """Check all that can be checked about the runs and their inputs. This is quick."""
    steps, domain, months = [run.step for run in runs], runs[-1].domain, settings.wanted_months()
    _check_new_files(runs, settings.start_from)
    start = None
    if settings.start_from:  # if the settings name no months, those of the files are built
        from clim923.inputs.existing_files import Start

        start = Start(Path(settings.start_from), domain, months if settings.months else None)
    _check_order(steps, start)
    is_monthly = (start and start.monthly) or any(STEPS[step].monthly for step in steps)
    months = tuple((start and start.months) or months) if is_monthly else ()

    inputs, notes = Inputs(providers, runs, months), Notes()
    pgd_file = None
    if settings.surfex:
        from clim923.physiography.beside_clim_files import PgdBesideClimFiles

        pgd_file = PgdBesideClimFiles(settings, domain, inputs)
    imports = planned_imports(runs, inputs, settings.neworog, notes)
    inputs.check()
    if inputs.e923:
        inputs.e923.notes.release()
    notes.release()
    return Plan(settings, domain, runs, months, inputs, start, imports, notes, pgd_file)


def _check_new_files(runs: Sequence[Run], start: str | None) -> None:
    """Steps 1 and 10 make new files, and the other steps update them, so all must agree on the grid."""
    steps, last = [run.step for run in runs], runs[-1].domain
    for index, step in enumerate(steps):
        if step in (1, 10) and start:
            raise InputError(
                f"Step {step} makes new files, so it cannot start from {start}. "
                "Name the later steps with --steps, or leave out --from."
            )
        if step in (1, 10) and index and set(steps[: index + 1]) != {1}:
            raise InputError(
                f"Step {step} makes new files, which would discard step {steps[index - 1]}. "
                "Put it first, or run it on its own."
            )
    for run in runs[max(steps.count(1) - 1, 0) :]:
        if (run.domain.extension, run.domain.truncation) != (last.extension, last.truncation):
            raise InputError(
                f"Steps {run.step} and {steps[-1]} differ in NDLON, NDGLG, NMSMAX or NSMAX. "
                "Only a first pass of step 1 may have values of its own."
            )


def _check_order(steps: Sequence[int], start: "Start | None") -> None:
    """Each step must find the fields that it needs."""
    names = set(start.names) if start else set()
    for step in steps:
        if lacking := STEPS[step].needs - names:
            earlier = ", ".join(map(str, sorted({FIELDS[name].step for name in lacking})))
            example = min(str(FIELDS[name].fa_name) for name in lacking)
            where = f", which {start.path} lacks" if start else ""
            raise InputError(
                f"Step {step} needs fields of step {earlier}, such as {example}{where}. "
                "Run those steps before it, or give files that have them with --from."
            )
        names |= STEPS[step].adds
    uneven = sorted(name for name in start.varying if not FIELDS[name].monthly) if start else []
    if uneven and ({2, 5, 7} & set(steps) or {"orography", "land_sea_mask"} & set(uneven)):
        raise InputError(
            f"The files to start from differ between months in {', '.join(uneven)}, which these steps "
            "take as constant. Build one month at a time, with --months."
        )
