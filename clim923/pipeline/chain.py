"""Runs the steps in order: the constant fields first, then month by month."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from clim923.inputs.catalogue import Sampler
from clim923.inputs.existing_files import Start
from clim923.inputs.notes import Notes
from clim923.inputs.precedence import Supply
from clim923.pipeline.field_origins import field_origins
from clim923.pipeline.stages.base import Fields, Stage
from clim923.pipeline.stages.climate import AquaPlanetStage, ClimateStage, NewerClimateStage
from clim923.pipeline.stages.ground import AtmosphereStage, SoilStage, VegetationStage
from clim923.pipeline.stages.orography import OrographyStage
from clim923.pipeline.stages.regional import RegionalStage
from clim923.settings import ALL_MONTHS, Settings
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from steps.extension import extend_mask
from steps.fields import FIELDS
from steps.fit import is_fitted
from steps.sequence import STEPS

_STAGES: dict[int, type[Stage]] = {
    1: OrographyStage,
    2: SoilStage,
    3: ClimateStage,
    4: VegetationStage,
    5: RegionalStage,
    6: NewerClimateStage,
    7: RegionalStage,
    8: AtmosphereStage,
    9: AtmosphereStage,
    10: AquaPlanetStage,
}
_CREATORS = (1, 10)  # they make a new file; the others update one


@dataclass(frozen=True)
class Run:
    """One run of one step, as one e923 namelist describes it.

    Runs share their C+I points but may differ in truncation and in any setting. The keys of NAMCLI
    that describe a source grid must be unset unless they were given for this very step.
    """

    step: int
    settings: Settings
    domain: Domain


@dataclass(frozen=True)
class Constants:
    """The fields that all months share."""

    fields: dict[str, Floats]  # on C+I, by catalogue name; every field, if no step is monthly
    extended: dict[str, Floats]  # on C+I+E, to be written as they are: orography, land_sea_mask, maybe more
    spectral: bool  # whether the orography is a truncated series, so that its coefficients are written


class Chain:
    """The planned steps of a build. Making one checks all that can be checked, and is quick.

    ``samplers`` come in order of precedence: the user's sources, a PGD file, the legacy files, the
    starter data. ``start`` is ``--from``, and ``neworog`` is ``--neworog``.
    """

    monthly: bool  # whether there are monthly fields; if not, ``months`` yields nothing
    built_months: tuple[int, ...]  # ``months``; or, if the settings name none, those that ``start`` has

    def __init__(
        self,
        runs: Sequence[Run],
        samplers: Sequence[Sampler],
        months: Sequence[int],
        *,
        start: Path | None = None,
        neworog: Path | None = None,
    ) -> None:
        self._steps, self._domain = [run.step for run in runs], runs[-1].domain
        self._notes = Notes()
        self._check_creators(runs, start)
        chosen = months if runs[0].settings.months or tuple(months) != ALL_MONTHS else None
        self._start = Start(start, self._domain, chosen) if start else None
        self._names = self._check_order()
        monthly_start = bool(self._start and self._start.monthly)
        self.monthly = monthly_start or any(STEPS[step].monthly for step in self._steps)
        self.built_months = tuple((self._start and self._start.months) or months) if self.monthly else ()

        self._supply = Supply(samplers)
        if 7 in self._steps and not self._supply.legacy:
            raise InputError(
                "Step 7 reads only e923's files. Give --e923-data, or a list of sources for sst."
            )
        self._stages = [
            _STAGES[run.step](
                run.settings, run.domain, self._supply.plan(run.settings, self.built_months), self._notes
            )
            for run in runs
        ]
        self._plan_imports(neworog)
        climates = [stage for stage in self._stages if isinstance(stage, ClimateStage | NewerClimateStage)]
        for first, second in itertools.pairwise(climates):
            if isinstance(first, ClimateStage) and isinstance(second, NewerClimateStage):
                second.earlier = first
        self._supply.check()
        if self._supply.legacy:
            self._supply.legacy.notes.release()
        self._notes.release()

    def _check_creators(self, runs: Sequence[Run], start: Path | None) -> None:
        for index, run in enumerate(runs):
            if run.step not in _CREATORS:
                continue
            if start:
                raise InputError(
                    f"Step {run.step} makes new files, so it cannot start from {start}. "
                    "Name the later steps with --steps, or leave out --from."
                )
            if index and set(self._steps[: index + 1]) != {1}:
                raise InputError(
                    f"Step {run.step} makes new files, which would discard step {self._steps[index - 1]}. "
                    "Put it first, or run it on its own."
                )
        for run in runs[max(self._steps.count(1) - 1, 0) :]:
            if (run.domain.extension, run.domain.truncation) != (
                self._domain.extension,
                self._domain.truncation,
            ):
                raise InputError(
                    f"Steps {run.step} and {self._steps[-1]} differ in NDLON, NDGLG, NMSMAX or NSMAX. "
                    "Only a first pass of step 1 may have values of its own."
                )

    def _check_order(self) -> set[str]:
        """Returns the fields that the build will have."""
        names = set(self._start.names) if self._start else set()
        for step in self._steps:
            if lacking := STEPS[step].needs - names:
                earlier = ", ".join(map(str, sorted({FIELDS[name].step for name in lacking})))
                example = min(str(FIELDS[name].fa_name) for name in lacking)
                where = f", which {self._start.path} lacks" if self._start else ""
                raise InputError(
                    f"Step {step} needs fields of step {earlier}, such as {example}{where}. "
                    "Run those steps before it, or give files that have them with --from."
                )
            names |= STEPS[step].adds
        uneven = (
            sorted(name for name in self._start.varying if not FIELDS[name].monthly) if self._start else []
        )
        if uneven and ({2, 5, 7} & set(self._steps) or {"orography", "land_sea_mask"} & set(uneven)):
            raise InputError(
                f"The files to start from differ between months in {', '.join(uneven)}, which these steps "
                "take as constant. Build one month at a time, with --months."
            )
        return names

    def _plan_imports(self, neworog: Path | None) -> None:
        earlier, used = None, False
        for stage in self._stages:
            if isinstance(stage, OrographyStage):
                path = neworog
                if path is None and (
                    stage.settings.orography.import_height or stage.settings.orography.import_final
                ):
                    path = self._supply.legacy.tree.find(1, "Neworog") if self._supply.legacy else None
                    path = path or (Path(stage.settings.pgd) if stage.settings.pgd else None)
                stage.plan(path, earlier)
                earlier, used = stage, used or stage.imported is not None
        self._relief = earlier
        if neworog and not used:
            self._notes.warn(f"{neworog.name} is not used: only step 1 with LNORO imports an orography.")

    def constants(self) -> Constants:
        """Compute the constant fields. Call it once, before ``months``."""
        self._initial = self._start.constants() if self._start else {}
        fields = dict(self._initial)
        self._changes: list[Fields] = []
        for stage in self._stages:
            self._changes.append(stage.constants(fields))
            fields = {**fields, **self._changes[-1]}

        surface = self._relief.result if self._relief else self._start and self._start.orography
        extended = {
            "orography": surface.extended if surface else np.zeros(self._domain.extended_shape),
            "land_sea_mask": extend_mask(fields["land_sea_mask"], self._domain),
        }
        spectral = surface.fitted if surface else is_fitted(self._domain, "plain")
        shared = {name: values for name, values in fields.items() if not self._is_monthly(name)}
        return Constants(shared, extended, spectral)

    def months(self) -> Iterator[tuple[int, dict[str, Floats]]]:
        """Each month with its monthly fields on C+I. A field that has not changed is the same array."""
        for month in self.built_months:
            self._supply.shared.clear()
            fields = self._initial | (self._start.month(month) if self._start else {})
            for stage, constant in zip(self._stages, self._changes, strict=True):
                fields = {**fields, **constant, **stage.month(month, fields)}
            yield month, {name: values for name, values in fields.items() if self._is_monthly(name)}

    def _is_monthly(self, name: str) -> bool:
        return self.monthly and (FIELDS[name].monthly or bool(self._start and name in self._start.varying))

    @property
    def input_origins(self) -> dict[str, str]:
        """By input, for those that the build uses."""
        return self._supply.origins

    @property
    def origins(self) -> dict[str, str]:
        """By field."""
        parts = field_origins(self.input_origins)
        if self._start:
            remade = set().union(*(STEPS[step].adds for step in self._steps))
            for name in (self._start.names | {"orography_mean"}) - remade:
                parts[name].insert(0, f"the existing {self._start.path.name}")
        if self._relief and (imported := self._relief.imported):
            parts["orography"] = [f"imported from {imported.label}"]
            if imported.from_pgd:
                parts["orography_mean"] = parts["orography"]
            if self._relief.settings.orography.import_mask:
                parts["land_sea_mask"] = parts["orography"]
        default = "the aqua-planet's constant" if 10 in self._steps else "derived from other fields"
        return {
            name: "; ".join(parts[name]) or default
            for name in FIELDS
            if name in {*self._names, "orography_mean"}
        }

    @property
    def notes(self) -> list[str]:
        """Sentences for the provenance, the samplers' included; complete after the last month."""
        return [*self._supply.notes, *self._notes]
