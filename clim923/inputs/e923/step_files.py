"""e923's files for one run of a step: their grid, how densely they are sampled, and their content."""

import math
import re
import statistics
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from clim923.inputs.notes import Notes
from clim923.settings import ALL_MONTHS, Settings
from pgd.arrays import Floats, Integers
from pgd.domain import Domain, place
from pgd.errors import InputError
from pgd.legacy_sampling.interpolation import Interpolator
from pgd.legacy_sampling.relief import RELIEF_FILES, source_rows
from pgd.legacy_sampling.samples import least_samples, outline
from pgd.sources import legacy_formats
from pgd.sources.legacy_grid import LegacyGrid
from pgd.sources.legacy_tree import LegacyTree, has_month_in_name

MAX_SAMPLES = 500_000_000  # on one source grid, at 20 bytes each
_DEGREE, _EUROPE = LegacyGrid(360, 180), LegacyGrid(860, 420, -25.0, 30.0, 61.0, 72.0)
_USUAL_GRIDS = {
    1: LegacyGrid(8640, 4320),
    3: LegacyGrid(432, 216),
    5: _EUROPE,
    7: _EUROPE,
    8: LegacyGrid(144, 73),
    9: LegacyGrid(72, 45),
}
_CAMS = LegacyGrid(120, 60)
_MONTHLY_STEMS = ("veg", "lai", "tsl", "tpl", "wsl", "wpl", "snl", "sst", "abc", "aero")


class StepFiles:
    """Finds, checks and reads a run's files. They go by e923's names for them, such as ``veg_GL``."""

    samples: int  # NPINT, after ``choose_samples``
    samples_chosen = False  # whether by clim923's own rule

    def __init__(
        self,
        tree: LegacyTree,
        domain: Domain,
        settings: Settings,
        months: Sequence[int],
        notes: Notes,
        interpolators: dict[tuple[LegacyGrid, int], Interpolator],
    ) -> None:
        self.tree, self.domain, self.settings, self.months, self.notes = tree, domain, settings, months, notes
        self.step = settings.run.step
        self._interpolators = interpolators
        self.paths: dict[tuple[str, int | None], Path] = {}
        self._contents: dict[Path, Floats] = {}

    def _months_of(self, name: str) -> Sequence[int | None]:
        return self.months if name.partition("_")[0] in _MONTHLY_STEMS else [None]

    def exists(self, name: str) -> bool:
        """Whether an optional file is there. If any month has it, all must."""
        return any(self.tree.find(self.step, name, month) for month in self._months_of(name))

    def open(self, name: str, reason: str = "") -> str:
        """Find and check a file for every month. Returns its name as found, with MM for the month."""
        for month in self._months_of(name):
            path = self.paths[name, month] = self.tree.require(self.step, name, month, reason)
            if month and len(self.months) > 1 and not has_month_in_name(path, name):
                raise InputError(
                    f"{path} holds one month, but {len(self.months)} are to be built. "
                    "Say which it is with --months, or add the folder of the monthly files before it."
                )
            if self.step != 1 and path not in self._contents:
                self._contents[path] = self._read(path, name)
        found = re.sub(f"{month:02d}", "MM", path.name) if month in ALL_MONTHS else path.name
        return f"{path.parent.name}/{found}"

    def path(self, name: str, month: int | None = None) -> Path:
        """Where an opened file lies."""
        return self.paths.get((name, month)) or self.paths[name, None]

    def fields(self, name: str, month: int | None = None) -> Floats:
        """All fields of an opened file, not yet loaded."""
        return self._contents[self.path(name, month)]

    def field(self, name: str, month: int | None = None, index: int = 0) -> Floats:
        """One field of an opened file."""
        return np.array(self.fields(name, month)[index], dtype=float)

    def _read(self, path: Path, name: str) -> Floats:
        binary = self.settings.run.binary
        if self.step in (8, 9) and binary:
            raise InputError(f"LIEEE is true in step {self.step}, whose files are text. Set LIEEE=.FALSE.")
        if self.step == 8:
            return legacy_formats.read_ozone(path, self.grid)
        if self.step == 9:
            return legacy_formats.read_aerosols(
                path, self.grid, self.settings.legacy.aerosol_format == "cams"
            )
        return legacy_formats.read_fields(path, self.grid, 39 if name == "N108_GL" else 1, binary)

    @cached_property
    def _relief_bytes(self) -> dict[str, legacy_formats.Bytes]:
        return {name: legacy_formats.file_bytes(path) for (name, _), path in self.paths.items()}

    def relief(self) -> dict[str, Integers]:
        """The opened files of step 1, in the byte order that their values suggest."""
        grid, rows = self.grid, source_rows(self.domain, self.grid)
        files = {
            name: legacy_formats.bare_integers(self.path(name), content, grid, ">" + RELIEF_FILES[name])
            for name, content in self._relief_bytes.items()
        }
        # The domain's own rows, and others in case those hold nothing but sea.
        band = [*rows[:: max(1, len(rows) // 32)], *range(0, grid.rows, max(1, grid.rows // 16))]
        if legacy_formats.is_big_endian([values[band] for values in files.values() if values.itemsize > 1]):
            return files
        return {name: values.view(values.dtype.newbyteorder("<")) for name, values in files.items()}

    @cached_property
    def _usual_grid(self) -> LegacyGrid:
        if self.step == 9 and self.settings.legacy.aerosol_format == "cams":
            return _CAMS
        return _USUAL_GRIDS.get(self.step, _DEGREE)

    @cached_property
    def grid(self) -> LegacyGrid:
        """The source grid: what NAMCLI says, else the step's usual one."""
        run, usual = self.settings.run, self._usual_grid
        size = run.columns or usual.columns, run.rows or usual.rows
        if self.step == 1 and not (run.columns or run.rows or run.is_global is False):
            size = self._relief_size() or size
        given = (run.west, run.south, run.east, run.north)
        if self.step == 7 and run.columns:  # e923 has no usual grid there
            usual = _DEGREE
        if usual.is_global if run.is_global is None else run.is_global:
            if any(edge is not None for edge in given):
                self.notes.warn(f"Step {self.step}: ELONSW…ELATNE have no effect, since LGLOBE is true.")
            return LegacyGrid(*size)
        if self.step == 6:
            raise InputError("LGLOBE is false in step 6, whose files must be global. Set LGLOBE=.TRUE.")
        defaults = (usual.west, usual.south, usual.east, usual.north)
        grid = LegacyGrid(*size, *(b if a is None else a for a, b in zip(given, defaults, strict=True)))
        if not (0 < grid.east - grid.west <= 360 and -90 <= grid.south < grid.north <= 90):
            raise InputError(
                f"Step {self.step}: the regional files' grid, {grid}, is impossible. "
                "Give ELONSW below ELONNE and ELATSW below ELATNE in NAMCLI."
            )
        return grid

    def _relief_size(self) -> tuple[int, int] | None:
        """The global grid of square cells that most relief files fit, if there is one."""
        cells = statistics.mode(
            content.size // int(RELIEF_FILES[name][1]) for name, content in self._relief_bytes.items()
        )
        rows = math.isqrt(cells // 2)
        if not rows or cells != 2 * rows * rows:
            return None
        if rows != self._usual_grid.rows:
            self.notes.add(
                f"Step 1: NDATX and NDATY are not given; the files hold {2 * rows} × {rows} cells."
            )
        return 2 * rows, rows

    def check_coverage(self) -> None:
        """Refuse regional files that do not hold the whole domain."""
        if self.grid.is_global:
            return
        for lat, lon in (outline(self.domain), self.domain.lat_lon):
            outside = ~self.grid.holds(lat, lon)
            if outside.any():
                raise InputError(
                    f"Step {self.step}: the regional files ({self.grid}) do not cover the domain at "
                    f"{place(lat[outside][0], lon[outside][0])}. Use larger files, or check ELONSW…ELATNE."
                )

    def choose_samples(self) -> None:
        """Settle NPINT. A given value is never raised, so that the one in e923's log can be repeated."""
        given = self.settings.legacy.samples
        least = least_samples(self.domain, self.grid)
        if self.step in (5, 7, 8):
            self.samples = 1 if self.step == 8 else min(given or 1, 2)
        elif given:
            self.samples = given | 1
            if self.samples < least:
                self.notes.warn(f"Step {self.step}: NPINT={given} skips source cells; {least} would not.")
        else:
            self.samples = max(least, least_samples(self.domain, self._usual_grid))
            self.samples_chosen = True
        if self.samples**2 * self.domain.nx * self.domain.ny > MAX_SAMPLES:
            raise InputError(
                f"Step {self.step}: NPINT={self.samples} makes more than the limit of {MAX_SAMPLES:,} "
                "samples. Lower it."
            )

    @cached_property
    def interpolator(self) -> Interpolator:
        """Shared with every other run that has the same grid and NPINT."""
        key = self.grid, self.samples
        if key not in self._interpolators:
            self._interpolators[key] = Interpolator.of(self.domain, *key)
        return self._interpolators[key]

    def check_types(self, name: str) -> None:
        """Refuse a map of surface types that holds other codes than 1 to 5."""
        codes = surface_codes(self.field(name))
        wrong = np.unique(codes[(codes < 1) | (codes > 5)])
        if wrong.size:
            raise InputError(
                f"{self.path(name)} holds surface types outside 1…5: "
                f"{', '.join(f'{code:g}' for code in wrong[:8])}. Check that it is the right file."
            )


def surface_codes(values: Floats) -> Floats:
    """Surface types rounded to whole numbers, halves upwards."""
    return np.floor(values + 0.5)
