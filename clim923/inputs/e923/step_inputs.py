"""What all steps have in common when they take their inputs from e923's files."""

from collections.abc import Collection, Mapping
from typing import ClassVar

from clim923.inputs.e923.step_files import StepFiles
from clim923.inputs.notes import points
from clim923.inputs.provider import Provider, Request
from pgd.arrays import Booleans, Fields, Floats
from pgd.constants import GRAVITY, LAPSE_RATE
from pgd.legacy_sampling.gaps import GapAware
from pgd.sources.legacy_grid import MISSING_BELOW
from steps.land_fraction import is_land


class StepInputs(Provider):
    """One run's inputs from e923's files. Making one checks the files."""

    FILES: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # each input's own file, then the others it needs

    def __init__(self, files: StepFiles, names: Collection[str]) -> None:
        self.reader = files
        self.supplies: dict[str, str] = {}
        for name in self.available(names):
            own, *_ = map(self.open, self.FILES[name])
            self.supplies[name] = f"e923's {own}"
        self._gaps: dict[str, GapAware] = {}
        self._spoilt: set[str] = set()
        if self.supplies:
            self.check_files()

    def available(self, names: Collection[str]) -> list[str]:
        """Those of the inputs that this run gives."""
        return [name for name in self.FILES if name in names]

    def open(self, file: str) -> str:
        return self.reader.open(file)

    def check_files(self) -> None:
        """Check that the files cover the domain, and choose how densely they are sampled."""
        self.reader.check_coverage()
        self.reader.choose_samples()

    def sample(self, request: Request) -> Fields:
        """The requested inputs on C+I. Step 6 leaves out those whose files have no data in the domain."""
        values = self.values(request)
        return {
            name: values[name].reshape(request.run.domain.shape) for name in request.names if name in values
        }

    def values(self, request: Request) -> Fields:
        """At least the requested inputs, on C+I or in e923's scan order, which is row after row."""
        raise NotImplementedError

    def gap_aware(
        self, file: str, field: Floats, unusable: Booleans, wanted: Booleans, strict: bool = False
    ) -> GapAware:
        """The interpolation for a file's gaps, shared by all files and months that have the same."""
        known = (gaps for gaps in self._gaps.values() if gaps.serves(unusable, wanted, strict))
        gaps = next(known, None) or GapAware.of(self.reader.interpolator, unusable, wanted, strict)
        is_new, self._gaps[file] = gaps is not self._gaps.get(file), gaps
        if is_new and file not in self._spoilt and (count := gaps.spoilt(field)):
            self._spoilt.add(file)
            self.reader.notes.warn(
                f"Step {self.reader.step}: the domain only grazes the gaps of {file}, so, as in e923, "
                f"their -9999 is averaged into {points(count, 'land')}, which come out too low. "
                "Another source for it, or a slightly larger domain, avoids this."
            )
        return gaps


def land_points(request: Request) -> Booleans:
    """Whether each point is land, in scan order."""
    return is_land(request.fields["land_sea_mask"]).ravel()


def is_missing(values: Floats) -> Booleans:
    return values <= MISSING_BELOW


def at_sea_level(temperature: Floats, geopotential: Floats) -> Floats:
    """A source's temperature, reduced from the source's own height."""
    return temperature + LAPSE_RATE / GRAVITY * geopotential
