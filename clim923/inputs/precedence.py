"""Which sampler gives which input to which run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from clim923.inputs.catalogue import INPUTS, Request, Sampler, inputs_of
from clim923.inputs.e923.e923_provider import LegacySampler
from clim923.inputs.e923.regional_files import RegionalLand
from clim923.inputs.e923.step_inputs import Feed
from clim923.settings import Settings
from pgd.arrays import Floats
from pgd.errors import InputError

# An input that the rules can derive from another does not outrank a better source of that other.
_DERIVED_FROM = {
    "deep_temperature": ("surface_temperature",),
    "soil_water": ("dew_point",),
    "deep_soil_water": ("soil_water", "dew_point"),
}


@dataclass
class RunInputs:
    """The inputs that one run can have."""

    settings: Settings
    samplers: dict[str, Sampler]  # by input
    feed: Feed | None  # the run's legacy files
    # Step 3 leaves the month's values here, since step 6 asks the same samplers for the same.
    shared: dict[str, Floats] = field(repr=False)

    def __contains__(self, name: str) -> bool:
        return name in self.samplers

    def is_legacy(self, *names: str) -> bool:
        """Whether all of these come from e923's files, so that e923's quirks go with them."""
        return all(isinstance(self.samplers.get(name), LegacySampler) for name in names)

    def get(
        self, names: Iterable[str], fields: Mapping[str, Floats], month: int | None = None
    ) -> dict[str, Floats]:
        """Those of these inputs that have a source. Each sampler is asked once."""
        asked: dict[int, list[str]] = {}
        for name in filter(self.__contains__, names):
            asked.setdefault(id(self.samplers[name]), []).append(name)
        values: dict[str, Floats] = {}
        for group in asked.values():
            request = Request(tuple(group), self.settings.run.step, month, fields, self.settings)
            sampled = self.samplers[group[0]].sample(request)
            values |= {name: sampled[name] for name in group if name in sampled}
        return values


class Supply:
    """Each input belongs to the first sampler that supplies it, in every step."""

    def __init__(self, samplers: Sequence[Sampler]) -> None:
        self.legacy = next((sampler for sampler in samplers if isinstance(sampler, LegacySampler)), None)
        self._samplers = samplers
        ranks = {name: rank for rank in reversed(range(len(samplers))) for name in samplers[rank].supplies}
        self._owners = {
            name: samplers[rank]
            for name, rank in ranks.items()
            if samplers[rank] is self.legacy
            or all(rank <= ranks.get(other, rank) for other in _DERIVED_FROM.get(name, ()))
        }
        self._planned: list[RunInputs] = []
        self.shared: dict[str, Floats] = {}

    def plan(self, settings: Settings, months: Sequence[int]) -> RunInputs:
        """Assign a run's inputs, and check its legacy files."""
        step = settings.run.step
        names = [name for name in inputs_of(step) if name in self._owners]
        if step == 10 and "sst" not in settings.sources and self._owners.get("sst") is not self.legacy:
            names = []  # an aqua-planet does not fall back on the Earth's seas
        samplers = {name: self._owners[name] for name in names if self._owners[name] is not self.legacy}
        for name, replaced_by in (("dew_point", "soil_water"), ("ice_cap_fraction", "snow")):
            if replaced_by in samplers and name in names:
                names.remove(name)
                samplers.pop(name, None)
        feed = None
        if self.legacy:
            own = [name for name in names if name not in samplers]
            feed = self.legacy.prepare(settings, self._regional(step) if step in (5, 7) else own, months)
            samplers |= dict.fromkeys(feed.origins, self.legacy)
        lacking = [name for name in inputs_of(step) if not INPUTS[name].optional and name not in samplers]
        if step == 3 and not samplers.keys() & {"soil_water", "dew_point"}:
            lacking.append("soil_water")
        if lacking and step not in (6, 10):
            raise InputError(f"Step {step} has no source for {', '.join(lacking)}. Give one with --source.")
        self._planned.append(RunInputs(settings, samplers, feed, self.shared))
        return self._planned[-1]

    def _regional(self, step: int) -> list[str]:
        """The inputs that the regional files may overlay: never what the user gave another source for."""
        if step == 5:
            return [name for name in RegionalLand.FILES if self._owners[name] is self.legacy]
        temperatures = ["surface_temperature", "deep_temperature"] * (self._owners["sst"] is self.legacy)
        return [
            "soil_depth",
            *temperatures,
            *["surface_type"] * (self._owners["surface_type"] is self.legacy),
        ]

    def check(self) -> None:
        """Let each sampler check the inputs that the planned runs take from it."""
        for sampler in self._samplers:
            taken = {
                name for run in self._planned for name, owner in run.samplers.items() if owner is sampler
            }
            if taken:
                sampler.check([name for name in INPUTS if name in taken])

    @property
    def origins(self) -> dict[str, str]:
        """Of each input in use; several, if later steps replace or overlay it."""
        texts: dict[str, list[str]] = {}
        for run in self._planned:
            for name, sampler in run.samplers.items():
                text = (
                    run.feed.origins[name] if run.feed and sampler is self.legacy else sampler.supplies[name]
                )
                over_water = run.settings.run.step == 7 and name.endswith("temperature")
                texts.setdefault("sst" if over_water else name, []).append(text)
        return {name: ", then ".join(dict.fromkeys(texts[name])) for name in INPUTS if name in texts}

    @property
    def notes(self) -> list[str]:
        return [note for sampler in self._samplers for note in sampler.notes]
