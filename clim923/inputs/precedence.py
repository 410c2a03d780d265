"""Which provider gives which input to which run.

The order is: the user's sources, ECOCLIMAP's vegetation, a PGD file, named data sets, e923's files, the
starter data. Each input belongs to the first of them that has it, in every step.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from clim923.inputs.catalogue import INPUTS, inputs_of
from clim923.inputs.e923.e923_provider import E923Provider
from clim923.inputs.edits.edit_list import Edits
from clim923.inputs.provider import Provider, Request, Run
from clim923.settings import Settings
from pgd.aggregation.workers import Workers
from pgd.arrays import Fields, Floats
from pgd.domain import Domain
from pgd.errors import InputError
from steps.quirks import Quirks

# A step can derive each of these inputs from the others named. It does so if those have a better provider.
_DERIVED_FROM = {
    "deep_temperature": ("surface_temperature",),
    "soil_water": ("dew_point",),
    "deep_soil_water": ("soil_water", "dew_point"),
}
# Each of these serves only to derive the other, and is not needed if that has a source.
_ONLY_FOR = {"dew_point": "soil_water", "ice_cap_fraction": "snow"}


def open_providers(
    settings: Settings, domain: Domain, workers: Workers, dry_run: bool = False
) -> list[Provider]:
    """The providers that the settings call for, in order. A module is imported only if it is needed."""
    providers: list[Provider] = []
    pgd = vegetation = None
    if settings.pgd:
        from clim923.inputs.pgd_file.pgd_provider import PgdProvider

        providers.append(pgd := PgdProvider(settings.pgd, domain))
    if pgd or settings.ecoclimap or settings.data or settings.reprod_oper:
        from clim923.inputs.ecoclimap.ecoclimap_provider import ecoclimap_provider

        vegetation = ecoclimap_provider(settings, domain, pgd.file if pgd else None)
    if settings.data:
        from clim923.inputs.named_data_provider import NamedDataProvider

        in_pgd = [name for provider in (pgd, vegetation) if provider for name in provider.supplies]
        providers.insert(0, NamedDataProvider(settings, domain, workers, in_pgd, dry_run))
    elif settings.sources or not settings.e923_data:
        from clim923.inputs.rasters.raster_provider import RasterProvider

        providers.insert(0, RasterProvider(settings, domain, workers))
    if vegetation:  # It goes first, since it leaves out the inputs for which the user has a source.
        vegetation.connect(providers)
        providers.insert(0, vegetation)
    if settings.e923_data:
        providers.append(E923Provider(settings.e923_data, [run.step for run, _ in settings.plan()]))
    return providers


class Inputs:
    """The inputs of all runs of a build. Making one finds and checks e923's files."""

    def __init__(self, providers: Sequence[Provider], runs: Sequence[Run], months: Sequence[int]) -> None:
        self.providers = providers
        self.scratch: Path | None = None  # a folder for large temporary arrays, if the build writes files
        ruling = next((run for run in runs if run.step == 4), runs[-1])  # edits follow its roughness settings
        self.edits = Edits(ruling.settings, ruling.domain, {run.step for run in runs})
        self.e923 = next((provider for provider in providers if isinstance(provider, E923Provider)), None)
        offers = [(each, each.supplies) for each in providers] + [
            (each, each.fallbacks) for each in providers
        ]
        ranks = {name: rank for rank in reversed(range(len(offers))) for name in offers[rank][1]}
        self._owners = {
            name: offers[rank][0]
            for name, rank in ranks.items()
            if offers[rank][0] is self.e923
            or all(rank <= ranks.get(other, rank) for other in _DERIVED_FROM.get(name, ()))
        }
        self.from_e923 = {name for name, owner in self._owners.items() if owner is self.e923}
        self.quirks = self.e923.quirks(self.from_e923) if self.e923 else Quirks()
        self.of_run = {run: self._assign(run, months) for run in runs}  # for each run, each input's provider
        # Steps 3 and 6 ask for the same monthly values, which are sampled once and kept for that month.
        givers = [(provider, name) for inputs in self.of_run.values() for name, provider in inputs.items()]
        self._asked_twice = {key for key in givers if givers.count(key) > 1 and INPUTS[key[1]].step == 3}
        self._last_asker = {name: run for run, inputs in self.of_run.items() for name in inputs}
        self._kept: dict[int | None, dict[tuple[Provider | None, str], Floats]] = {}

    def _assign(self, run: Run, months: Sequence[int]) -> dict[str, Provider]:
        step = run.step
        if step == 7 and not self.e923:
            raise InputError(
                "Step 7 reads only e923's files. Give --e923-data, or a list of sources for sst."
            )
        names = [name for name in inputs_of(step) if name in self._owners]
        if step == 10 and "sst" not in run.settings.sources.keys() | self.from_e923:
            names = []  # an aqua-planet does not fall back on the Earth's seas
        given = {name: self._owners[name] for name in names if name not in self.from_e923}
        names = [name for name in names if _ONLY_FOR.get(name) not in given]
        given = {name: given[name] for name in names if name in given}
        if self.e923:
            files = self.e923.open_run(run, [n for n in names if n not in given], self.from_e923, months)
            given |= dict.fromkeys(files.supplies, files)
        lacking = [name for name in inputs_of(step) if not INPUTS[name].optional and name not in given]
        if step == 3 and not given.keys() & {"soil_water", "dew_point"}:
            lacking.append("soil_water")
        if lacking and step not in (6, 10):
            raise InputError(f"Step {step} has no source for {', '.join(lacking)}. Give one with --source.")
        return given

    def check(self) -> None:
        """Let each provider check the inputs that the runs take from it."""
        used = {name for given in self.of_run.values() for name in given}
        regional = [given for run, given in self.of_run.items() if run.step == 5]
        self.edits.check(used, {name for given in regional for name in given})
        for provider in self.providers:
            if names := [name for name in INPUTS if name in used and self._owners[name] is provider]:
                provider.check(names)

    def get(
        self, run: Run, names: Iterable[str], fields: Fields, month: int | None = None
    ) -> dict[str, Floats]:
        """The cell values of those of these inputs that have a provider, with the edits made."""
        given, kept = self.of_run[run], self._kept.setdefault(month, {})
        wanted = [(given[name], name) for name in names if name in given]
        values = {key[1]: kept[key] for key in wanted if key in kept}
        fresh: dict[str, Floats] = {}
        for provider in dict.fromkeys(key[0] for key in wanted if key not in kept):
            asked = tuple(name for owner, name in wanted if owner is provider and name not in values)
            fresh |= provider.sample(Request(run, asked, month, fields, self.scratch))
        values |= self.edits.of_inputs(fresh, Request(run, tuple(fresh), month, fields, self.scratch))
        if month:
            self.remember(run, month, values)
        return values

    def remember(self, run: Run, month: int, values: Fields) -> None:
        """Keep those of a run's inputs that another run will ask for in the same month."""
        kept = self._kept.setdefault(month, {})
        for name in values:
            if (key := (self.of_run[run].get(name), name)) in self._asked_twice:
                kept[key] = values[name]
                if run is self._last_asker[name]:
                    del kept[key]

    def forget(self, month: int) -> None:
        """Let go of the values of a month that is done."""
        self._kept.pop(month, None)

    @property
    def origins(self) -> dict[str, str]:
        """The origin of each input in use. It names several if later steps replace or overlay the input."""
        texts: dict[str, list[str]] = {}
        for run, given in self.of_run.items():
            for name, provider in given.items():
                over_water = run.step == 7 and name.endswith("temperature")
                text = provider.supplies.get(name) or provider.fallbacks[name]
                texts.setdefault("sst" if over_water else name, []).append(text)
        return {name: ", then ".join(dict.fromkeys(texts[name])) for name in INPUTS if name in texts}

    @property
    def fallbacks(self) -> dict[str, str]:
        """The origins of those inputs in use that come from the starter data or its constants."""
        starter = {name: text for provider in self.providers for name, text in provider.fallbacks.items()}
        return {name: origin for name, origin in self.origins.items() if starter.get(name) == origin}
