"""The provider of e923's own input files, and the choice of the quirks that go with them."""

from collections.abc import Collection, Sequence, Set
from pathlib import Path

from clim923.inputs.catalogue import INPUTS, inputs_of
from clim923.inputs.e923.climate_files import AquaPlanet, Atmosphere, Climate, NewerClimate
from clim923.inputs.e923.regional_files import RegionalLand, RegionalWater
from clim923.inputs.e923.step_files import StepFiles
from clim923.inputs.e923.step_inputs import StepInputs
from clim923.inputs.e923.surface_files import Relief, Soil, Vegetation
from clim923.inputs.notes import Notes
from clim923.inputs.provider import Provider, Run
from pgd.legacy_sampling.interpolation import Interpolator
from pgd.sources.legacy_grid import LegacyGrid
from pgd.sources.legacy_tree import LegacyTree
from steps.quirks import Quirks

_OF_STEP: dict[int, type[StepInputs]] = {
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


class E923Provider(Provider):
    """Cell values from ``--e923-data``. Each run has files of its own, which ``open_run`` finds.

    It claims every input, so that a missing file is an error and not a quiet use of the starter data.
    """

    supplies = dict.fromkeys(INPUTS, "e923's files")
    notes: Notes

    def __init__(self, folders: Sequence[str | Path], steps: Collection[int]) -> None:
        self.tree, self.notes = LegacyTree(folders, steps), Notes()
        self._interpolators: dict[tuple[LegacyGrid, int], Interpolator] = {}
        self._runs: list[StepFiles] = []

    @staticmethod
    def quirks(names: Set[str]) -> Quirks:
        """A quirk is on if all the inputs that it concerns are among ``names``, which e923's files give."""
        return Quirks(
            kept_over_water=frozenset(names),
            fraction_ignores_imported_mask="land_fraction" in names,
            roughness_ignores_imported_mask={"z0_orographic", "land_fraction"} <= names,
            flat_without_land="orography" in names,
            sea_at_fitted_height="sst" in names,
            deep_water_overshoots={"dew_point", "soil_water"} <= names,
            vegetation_counts_twice={*inputs_of(4)} <= names,
            resistance_without_leaves={"lai", "stomatal_resistance"} <= names,
            stale_relaxation=frozenset(names),
        )

    def open_run(
        self, run: Run, names: Collection[str], owned: Set[str], months: Sequence[int]
    ) -> StepInputs:
        """Find and check the files that give one run the inputs ``names``.

        The regional steps lay their files only over ``owned``, the inputs that have no better provider.
        """
        if run.step == 5:
            names = owned
        elif run.step == 7:
            temperatures = ["surface_temperature", "deep_temperature"] * ("sst" in owned)
            names = ["soil_depth", *temperatures, *owned & {"surface_type"}]
        files = StepFiles(self.tree, run.domain, run.settings, months, self.notes, self._interpolators)
        inputs = _OF_STEP[run.step](files, names)
        self._runs.append(files)
        self.files = sorted({*self.files, *map(str, files.paths.values())})
        return inputs

    def check(self, names: Sequence[str]) -> None:
        """``open_run`` has checked the files. What is left is to say which NPINT was chosen."""
        if chosen := {run.step: str(run.samples) for run in self._runs if run.samples_chosen}:
            self.notes.add(
                f"NPINT is not given: clim923's own rule takes {', '.join(chosen.values())} in "
                f"step{'s' * (len(chosen) > 1)} {', '.join(map(str, chosen))}. e923's log has its values."
            )
