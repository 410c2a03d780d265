"""The sampler of e923's own input files. Its quirks are here and in ``pgd.legacy_sampling``."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from clim923.inputs.catalogue import INPUTS, Request
from clim923.inputs.e923.climate_files import AquaPlanet, Atmosphere, Climate, NewerClimate
from clim923.inputs.e923.regional_files import RegionalLand, RegionalWater
from clim923.inputs.e923.step_files import StepFiles
from clim923.inputs.e923.step_inputs import Feed
from clim923.inputs.e923.surface_files import Relief, Soil, Vegetation
from clim923.inputs.notes import Notes
from clim923.settings import Settings
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.legacy_sampling.interpolation import Interpolator
from pgd.sources.legacy_grid import LegacyGrid
from pgd.sources.legacy_tree import LegacyTree

_FEEDS: dict[int, type[Feed]] = {
    1: Relief,
    2: Soil,
    3: Climate,
    4: Vegetation,
    5: RegionalLand,
    6: NewerClimate,
    7: RegionalWater,
    8: Atmosphere,
    9: Atmosphere,
    10: AquaPlanet,
}


class LegacySampler:
    """Cell values from ``--e923-data``, as e923 obtains them.

    It answers for every input, so that a missing file is an error and not a quiet use of starter data.
    Each step has files of its own, so the chain prepares a ``Feed`` for each run.
    """

    supplies: Mapping[str, str] = dict.fromkeys(INPUTS, "e923's files")

    def __init__(self, folders: Sequence[str | Path], domain: Domain, steps: Collection[int]) -> None:
        self.tree = LegacyTree(folders, steps)
        self.notes = Notes()
        self._domain = domain
        self._interpolators: dict[tuple[LegacyGrid, int], Interpolator] = {}
        self._feeds: dict[int, Feed] = {}

    def prepare(self, settings: Settings, names: Collection[str], months: Sequence[int]) -> Feed:
        """Find and check the files that one run needs for those of its inputs in ``names``."""
        files = StepFiles(self.tree, self._domain, settings, months, self.notes, self._interpolators)
        feed = self._feeds[id(settings)] = _FEEDS[files.step](files, names)
        return feed

    @property
    def files(self) -> list[str]:
        """The files that the prepared runs read."""
        return sorted({str(path) for feed in self._feeds.values() for path in feed.files.paths.values()})

    def check(self, names: Sequence[str]) -> None:
        """``prepare`` has checked the files. What is left is to say which NPINT was chosen."""
        runs = (feed.files for feed in self._feeds.values())
        if chosen := {run.step: str(run.samples) for run in runs if run.samples_chosen}:
            self.notes.add(
                f"NPINT is not given: clim923's own rule takes {', '.join(chosen.values())} in "
                f"step{'s' * (len(chosen) > 1)} {', '.join(map(str, chosen))}. e923's log has its values."
            )

    def sample(self, request: Request) -> Mapping[str, Floats]:
        """The values of a prepared run. Step 6 leaves out those of files that miss the domain."""
        values = self._feeds[id(request.settings)].sample(request)
        return {name: values[name].reshape(self._domain.shape) for name in request.names if name in values}
