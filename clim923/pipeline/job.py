"""One build: checked when it is made, then described or run."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import xarray as xr

from clim923.formats.field_grid import Grid
from clim923.formats.staging import check_outputs, staged_folder
from clim923.pipeline import resources
from clim923.pipeline.chain import Chain, Run
from clim923.pipeline.output import (
    NETCDF,
    OVERVIEW,
    FaSink,
    MemorySink,
    NetcdfSink,
    OverviewSink,
    PgdSink,
    Sink,
    fa_names,
)
from clim923.pipeline.provenance import PROVENANCE, write_provenance
from clim923.pipeline.samplers import Samplers
from clim923.reports.audit import Audit, describe
from clim923.settings import ALL_MONTHS, Settings
from clim923.settings.grid import domain_from
from pgd.aggregation.workers import Workers
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.progress import track
from steps.fit import is_fitted, orography_truncation

log = logging.getLogger(__name__)

_EARLIER_OUTPUTS = (*fa_names(ALL_MONTHS), *fa_names(()), NETCDF, OVERVIEW)


class Job:
    """A build whose settings, inputs and output folder have been checked. Making one is quick."""

    def __init__(
        self, settings: Settings, config: Sequence[Path], folder: Path | None, overwrite: bool, client: Any
    ) -> None:
        self.settings, self.folder = settings, folder
        self._config, self._overwrite = config, overwrite
        self.runs = _runs(settings)
        self.domain = self.runs[-1].domain
        if folder is None and settings.overview:
            raise InputError(
                "An overview needs an output folder. Give one, or use clim923.plot on the result."
            )
        if folder is not None:  # the commonest refusal comes before any source is opened
            check_outputs(folder, [PROVENANCE], overwrite)
        workers = Workers.of(settings.threads, client, settings.cache)
        self._samplers = Samplers(settings, self.domain, workers)
        start, neworog = (Path(path) if path else None for path in (settings.start_from, settings.neworog))
        months = settings.wanted_months()
        self._chain = Chain(self.runs, self._samplers.in_order, months, start=start, neworog=neworog)
        self.months = self._chain.built_months
        self._pgd_copy = self._pgd_copy_name()
        self.outputs = self._output_names()
        if folder is not None:
            check_outputs(folder, self.outputs, overwrite, self._input_files())
            resources.check_disk(folder, resources.file_sizes(settings, self.domain, len(self.months)))

    def describe(self) -> str:
        """What the build would read, write and need."""
        ny, nx = self.domain.extended_shape
        disk = sum(resources.file_sizes(self.settings, self.domain, len(self.months)))
        lines = [
            f"Domain: {self.domain}",
            f"With the E zone: {nx} × {ny} points, truncation {' × '.join(map(str, self.domain.truncation))}",
            f"Steps: {', '.join(str(run.step) for run in self.runs)}",
            "Sources:",
            *_by_origin(self._chain.input_origins),
        ]
        coverage = self._samplers.survey() or ["no source of your own to survey"]
        lines += ["Coverage:", *(f"  {line}" for line in coverage)]
        lines += [
            f"Outputs: {_shortened(self.outputs)}",
            f"Memory: about {resources.readable(resources.memory_needed(self.domain))}",
            f"Disk: about {resources.readable(disk)}",
        ]
        return "\n".join(lines)

    def compute(self) -> xr.Dataset:
        """Build in memory."""
        memory = MemorySink(self.domain, self.months, self.settings)
        self._stream([memory])
        return memory.dataset()

    def write(self, warnings: list[str]) -> None:
        """Build into the folder. ``warnings`` grows during the run and goes into the provenance."""
        assert self.folder is not None
        settings, domain, months = self.settings, self.domain, self.months
        self._warn_of_leftovers(self.folder)
        with staged_folder(self.folder, self.outputs, self._overwrite, self._input_files()) as stage:
            with ExitStack() as stack:
                sinks: list[Sink] = []
                if settings.format != "nc":
                    sinks.append(FaSink(stage, domain, months, settings, stack))
                if settings.format != "fa":
                    sinks.append(NetcdfSink(stage, domain, months, settings, stack))
                if settings.overview:
                    sinks.append(OverviewSink(stage, domain, months))
                if self._pgd_copy:
                    sinks.append(PgdSink(stage / self._pgd_copy, domain, str(settings.pgd)))
                self._stream(sinks)
            write_provenance(
                stage / PROVENANCE,
                settings,
                domain,
                outputs=self.outputs,
                files=self._input_files(),
                fields=self._chain.origins,
                inputs=self._chain.input_origins,
                fallbacks=self._samplers.fallbacks(self._chain.input_origins),
                notes=self._chain.notes,
                warnings=warnings,
            )
        log.info("Wrote %s in %s", _shortened(self.outputs), self.folder)

    def _stream(self, sinks: Sequence[Sink]) -> None:
        log.info("Building %s", self.domain)
        audit = Audit(Grid(self.domain.shape, self.domain))
        constants = self._chain.constants()
        for sink in sinks:
            sink.add_constants(constants, self._chain.origins)
        if not self.months:
            audit.add(constants.fields)
        for month, fields in track(self._chain.months(), "Months", len(self.months)):
            for sink in sinks:
                sink.add_month(month, fields)
            audit.add(constants.fields | fields, month)
            # Let go of this month before the next is made, which saves a fifth of the memory.
            fields.clear()
            audit.add(constants.fields)
        for finding in describe(audit.findings()) if any(audit.rows()) else ():
            log.warning("check: %s", finding)
        if fallbacks := self._samplers.fallbacks(self._chain.input_origins):
            heading = "These inputs had no source, and fell back on starter data or constants:"
            log.warning("\n".join([heading, *_by_origin(fallbacks)]))

    def _output_names(self) -> list[str]:
        settings = self.settings
        names = fa_names(self.months) if settings.format != "nc" else []
        names += [NETCDF] * (settings.format != "fa") + [OVERVIEW] * settings.overview
        return [*names, *filter(None, [self._pgd_copy]), PROVENANCE]

    def _pgd_copy_name(self) -> str | None:
        """That of the PGD file itself, unless the copy would then replace it or another output."""
        if not self.settings.pgd or all(run.step != 1 for run in self.runs):
            return None
        source = Path(self.settings.pgd)
        beside = self.folder is not None and (self.folder / source.name).resolve() == source.resolve()
        return (
            f"{source.stem}.fitted{source.suffix}"
            if beside or source.name in _EARLIER_OUTPUTS
            else source.name
        )

    def _input_files(self) -> list[str]:
        settings = self.settings
        named = [*self._config, settings.domain.like, settings.pgd, settings.neworog, settings.start_from]
        files: list[str] = []
        for path in (Path(path) for path in named if path):
            inside = (
                sorted(path.glob("Const.Clim*")) or sorted(path.glob(NETCDF)) if path.is_dir() else [path]
            )
            files += map(str, inside)
        return files + self._samplers.files()

    def _warn_of_leftovers(self, folder: Path) -> None:
        inputs = {Path(file).absolute() for file in self._input_files()}
        stale = [
            name
            for name in _EARLIER_OUTPUTS
            if name not in self.outputs
            and (folder / name).exists()
            and (folder / name).absolute() not in inputs
        ]
        if stale:
            log.warning(
                "The output folder also holds %s of an earlier run, which this one does not replace. "
                "Remove them unless they belong together.",
                ", ".join(stale),
            )
        for partial in sorted(folder.glob(".clim923-partial-*")):
            log.warning(
                "%s is left from a killed run, unless one is still going. It can be removed.", partial
            )


def _runs(settings: Settings) -> list[Run]:
    domains: dict[Any, Domain] = {}  # each is made, and warned of, once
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


def _by_origin(origins: dict[str, str]) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, origin in origins.items():
        names.setdefault(origin, []).append(name)
    return [f"  {', '.join(group)}: {origin}" for origin, group in names.items()]


def _shortened(names: list[str]) -> str:
    return ", ".join(names).replace(", ".join(fa_names(ALL_MONTHS)), "Const.Clim.01 … 12")
