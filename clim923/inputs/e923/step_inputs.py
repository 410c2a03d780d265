"""What the legacy samplers of all steps have in common."""

from collections.abc import Collection, Mapping
from typing import ClassVar

from clim923.inputs.catalogue import Request
from clim923.inputs.e923.step_files import StepFiles
from clim923.inputs.notes import points
from pgd.arrays import Booleans, Floats
from pgd.constants import GRAVITY, LAPSE_RATE
from pgd.legacy_sampling.gaps import GapAware
from pgd.sources.legacy_grid import MISSING_BELOW
from steps.land_fraction import is_land


class Feed:
    """One run's inputs from the legacy files. Making one checks the files."""

    FILES: ClassVar[Mapping[str, tuple[str, ...]]] = {}  # by input: its own file, then others that it needs

    def __init__(self, files: StepFiles, names: Collection[str]) -> None:
        self.files = files
        self.origins: dict[str, str] = {}
        for name in self.available(names):
            own, *_ = map(self.open, self.FILES[name])
            self.origins[name] = f"e923's {own}"
        self._gaps: dict[str, GapAware] = {}
        self._spoilt: set[str] = set()
        if self.origins:
            self.check()

    def available(self, names: Collection[str]) -> list[str]:
        """Those of the inputs that this run gives."""
        return [name for name in self.FILES if name in names]

    def open(self, file: str) -> str:
        return self.files.open(file)

    def check(self) -> None:
        """Check what opening the files does not."""
        self.files.check_coverage()
        self.files.choose_samples()

    def sample(self, request: Request) -> Mapping[str, Floats]:
        """The requested inputs, in scan order or on C+I."""
        raise NotImplementedError

    def gap_aware(
        self, file: str, field: Floats, unusable: Booleans, wanted: Booleans, strict: bool = False
    ) -> GapAware:
        """The interpolation for a file's gaps, shared by all files and months that have the same."""
        known = (gaps for gaps in self._gaps.values() if gaps.serves(unusable, wanted, strict))
        gaps = next(known, None) or GapAware.of(self.files.interpolator, unusable, wanted, strict)
        is_new, self._gaps[file] = gaps is not self._gaps.get(file), gaps
        if is_new and file not in self._spoilt and (count := gaps.spoilt(field)):
            self._spoilt.add(file)
            self.files.notes.warn(
                f"Step {self.files.step}: the domain only grazes the gaps of {file}, so, as in e923, "
                f"their -9999 is averaged into {points(count, 'land')}, which come out too low. "
                "Another source for it, or a slightly larger domain, avoids this."
            )
        return gaps


def land_points(request: Request) -> Booleans:
    """The mask in scan order."""
    return is_land(request.fields["land_sea_mask"]).ravel()


def is_missing(values: Floats) -> Booleans:
    return values <= MISSING_BELOW


def at_sea_level(temperature: Floats, geopotential: Floats) -> Floats:
    """A source's temperature, reduced from the source's own height."""
    return temperature + LAPSE_RATE / GRAVITY * geopotential
