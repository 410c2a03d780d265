"""The regional legacy files of steps 5 and 7, summed over a window about each point."""

from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar

import numpy as np

from clim923.inputs.e923.step_files import StepFiles, surface_codes
from clim923.inputs.e923.step_inputs import StepInputs, at_sea_level, is_missing
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError
from pgd.legacy_sampling.windows import Windows
from steps.fields import SurfaceType
from steps.regional_blend import TINY
from steps.surface_type import LAND_TYPES, WATER_TYPES


class Regional(StepInputs):
    """What steps 5 and 7 share. The mask msk_HR says where there are data, and the rest is optional."""

    TYPES: ClassVar[tuple[SurfaceType, ...]]
    UNCHANGED: ClassVar[Mapping[str, str]]  # by input, what stays as it is without it

    def available(self, names: Collection[str]) -> list[str]:
        files, label = self.reader, f"Step {self.reader.step}"
        wanted = super().available(names)
        if not wanted:
            return []
        files.choose_samples()
        if not self._is_near():
            files.notes.add(f"{label} changes nothing: its files ({files.grid}) lie outside the domain.")
            return []
        files.open("msk_HR")
        complete = [name for name in self.FILES if all(map(files.exists, self.optional_files(name)))]
        if not complete:
            listed = ", ".join(dict.fromkeys(group[0] for group in self.FILES.values()))
            raise InputError(f"{label} finds msk_HR but no data beside it. Add some of {listed}.")
        for name in wanted:
            if name not in complete:
                own = self.FILES[name][0]
                absent = next(file for file in self.optional_files(name) if not files.exists(file))
                cause = (
                    f"the optional {own} is absent" if absent == own else f"{own} is unused without {absent}"
                )
                files.notes.add(f"{label}: {cause}; it leaves {self.UNCHANGED[name]} unchanged.")
        return [name for name in wanted if name in complete]

    def _is_near(self) -> bool:
        """Whether the domain is within e923's margin, from where windows still reach north or south."""
        grid, (lat, lon) = self.reader.grid, self.reader.domain.lat_lon
        x, y = grid.position(lat, lon)
        margin = self.reader.samples // 2 + 1
        return bool(((x <= grid.columns) & (y >= -margin) & (y <= grid.rows + margin)).any())

    def optional_files(self, name: str) -> list[str]:
        return [file for file in self.FILES[name] if file != "rel_HR"]

    def check_files(self) -> None:
        files = self.reader
        mask = files.field("msk_HR")
        if not ((mask == 1) | is_missing(mask)).all():
            raise InputError(
                f"{files.path('msk_HR')} holds other values than 1 and -9999. Mark gaps with -9999."
            )
        for name in self.supplies:
            file = self.FILES[name][0]
            if gaps := int((is_missing(files.fields(file, files.months[0])[0]) & (mask == 1)).sum()):
                files.notes.warn(
                    f"Step {files.step}: {file} is missing in {gaps:,} cells that {files.path('msk_HR')} "
                    "marks as data. As in e923, they count as 0. Check that the files belong together."
                )

    def windows(self, targets: Booleans) -> Windows:
        """The window of regional cells about each of the ``targets`` points that the data reach."""
        files = self.reader
        return Windows(files.domain, files.grid, files.samples, files.field("msk_HR") == 1, targets)

    def votes(self, windows: Windows) -> dict[SurfaceType, Floats]:
        """For each type that the step may set, its cells in each window."""
        if "surface_type" not in self.supplies:
            return {}
        codes = surface_codes(self.reader.field("itp_HR"))
        return {code: windows.total(codes == code) for code in self.TYPES}

    def sums(self, windows: Windows, names: Iterable[str], month: int | None = None) -> dict[str, Floats]:
        """The window sums of those of these inputs that this run gives."""
        return {name: windows.total(self.source(name, month)) for name in names if name in self.supplies}

    def is_monthly(self, name: str) -> bool:
        """Whether the input's sums change with the month."""
        return name in ("vegetation", "lai", "stomatal_resistance") or name.endswith("temperature")

    def source(self, name: str, month: int | None) -> Floats:
        return self.reader.field(self.FILES[name][0], month)


class RegionalLand(Regional):
    """Step 5: the regional files of soil and vegetation."""

    TYPES = LAND_TYPES
    FILES: ClassVar = {
        "surface_type": ("itp_HR",),
        "vegetation_max": ("vgx_HR", "veg_HR"),
        "vegetation": ("veg_HR", "vgx_HR"),
        "lai": ("lai_HR", "rsm_HR"),
        "stomatal_resistance": ("rsm_HR", "lai_HR"),
        "z0_vegetation": ("z0v_HR",),
        "vegetation_albedo": ("alv_HR",),
        "root_depth": ("dpr_HR",),
        "bare_albedo": ("als_HR",),
        "emissivity": ("emi_HR",),
        "soil_depth": ("dps_HR",),
        "clay": ("arg_HR", "sab_HR"),
        "sand": ("sab_HR", "arg_HR"),
    }
    UNCHANGED: ClassVar = {
        "surface_type": "SURFIND.VEG.DOMI",
        "vegetation_max": "SURFPROP.VEG.MAX",
        "vegetation": "SURFPROP.VEGETAT",
        "lai": "SURFIND.FOLIAIRE",
        "stomatal_resistance": "SURFRESI.STO.MIN",
        "z0_vegetation": "the plants' part of SURFZ0VEG.FOIS.G",
        "vegetation_albedo": "SURFALBEDO.VEG",
        "root_depth": "the roots' part of SURFEPAIS.SOL",
        "bare_albedo": "SURFALBEDO.SOLNU and SURFALBEDO.COMPL",
        "emissivity": "SURFEMISSIVITE",
        "soil_depth": "SURFEPAI.SOL.MAX",
        "clay": "SURFPROP.ARGILE",
        "sand": "SURFPROP.SABLE",
    }

    def __init__(self, files: StepFiles, names: Collection[str]) -> None:
        # These are blended as pairs, so another source for one of them takes both out of the step.
        pairs = ({"vegetation_max", "vegetation"}, {"lai", "stomatal_resistance"})
        broken = [pair for pair in pairs if len(pair & set(names)) == 1]
        for pair in broken:
            files.notes.add(f"Step 5 leaves {' and '.join(sorted(pair))} alone: one has another source.")
        super().__init__(files, set(names).difference(*broken))

    def source(self, name: str, month: int | None) -> Floats:
        """The values of the file, except that a resistance becomes a conductance, which can be summed."""
        values = super().source(name, month)
        if name != "stomatal_resistance":
            return values
        return np.where(values > TINY, super().source("lai", month) / np.maximum(values, TINY), 0.0)


class RegionalWater(Regional):
    """Step 7: the regional files of the kind, depth and temperature of water."""

    TYPES = WATER_TYPES
    FILES: ClassVar = {
        "surface_type": ("itp_HR",),
        "soil_depth": ("dps_HR",),
        "surface_temperature": ("tsl_HR", "rel_HR"),
        "deep_temperature": ("tpl_HR", "rel_HR"),
    }
    UNCHANGED: ClassVar = {
        "surface_type": "SURFIND.VEG.DOMI",
        "soil_depth": "SURFEPAI.SOL.MAX",
        "surface_temperature": "SURFTEMPERATURE",
        "deep_temperature": "PROFTEMPERATURE",
    }

    def source(self, name: str, month: int | None) -> Floats:
        values = super().source(name, month)
        return at_sea_level(values, self.reader.field("rel_HR")) if name.endswith("temperature") else values
