"""The inputs of steps 1, 2 and 4 from e923's files."""

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from clim923.inputs.e923.step_files import StepFiles, surface_codes
from clim923.inputs.e923.step_inputs import StepInputs, is_missing, land_points
from clim923.inputs.notes import points
from clim923.inputs.provider import Request
from pgd.arrays import Booleans, Fields, Floats
from pgd.errors import InputError
from pgd.legacy_sampling.gaps import GapAware
from pgd.legacy_sampling.relief import RELIEF_FILES, nearest_mean, sample_relief
from pgd.legacy_sampling.surface_types import dominant_types
from pgd.projection import rotated_tensor
from pgd.sources.legacy_grid import MISSING
from steps.anisotropy import anisotropy_and_direction
from steps.bounds import sea_value
from steps.fields import SurfaceType
from steps.regional_blend import TINY
from steps.roughness import SMOOTH_SURFACE, stdev_roughness
from steps.surface_type import is_water_type

_STATISTICS = ("orography", "orography_stdev", "anisotropy", "direction", "z0_orographic")


class Relief(StepInputs):
    """Step 1: the nine files of water, towns, height and sub-grid relief."""

    FILES: ClassVar = {
        "land_fraction": ("Water_Percentage",),
        "urban_fraction": ("Urbanisation",),
    } | dict.fromkeys(_STATISTICS, tuple(RELIEF_FILES)[2:])

    def check_files(self) -> None:
        settings = self.reader.settings
        if "z0_orographic" in self.supplies and settings.roughness.method == "surfex":
            raise InputError(
                "roughness.method is surfex, which e923's relief files cannot give. "
                "Add --orography or --pgd, or choose e923 or stdev."
            )
        self._relief = self.reader.relief()
        super().check_files()
        for name in self.supplies.keys() & _STATISTICS:
            self.supplies[name] += " and the files beside it"

    def values(self, request: Request) -> Fields:
        domain, grid, samples = self.reader.domain, self.reader.grid, self.reader.samples
        values = {}
        if "land_fraction" in request.names:
            water = nearest_mean(domain, grid, samples, self._relief["Water_Percentage"], 0.01)
            values["land_fraction"] = 1 - water
        if "urban_fraction" in request.names:
            values["urban_fraction"] = nearest_mean(domain, grid, samples, self._relief["Urbanisation"], 0.01)
        if set(request.names) & set(_STATISTICS):
            relief = sample_relief(domain, grid, samples, self._relief)
            xx, yy, xy = relief.tensor
            tensor = rotated_tensor(xx, yy, -xy, domain.projection.convergence(*domain.lat_lon))
            values["anisotropy"], values["direction"] = anisotropy_and_direction(*tensor)
            values |= {
                "orography": relief.mean,
                "orography_stdev": relief.stdev,
                "z0_orographic": relief.roughness,
            }
            if request.run.settings.roughness.method == "stdev":
                values["z0_orographic"] = stdev_roughness(relief.stdev)
        return values


# Files that share their gaps: for each its input, and its value where the domain sees no data at all.
_SOIL_GROUPS = (
    {"alb_GL": ("bare_albedo", 0.10), "emi_GL": ("emissivity", 0.943)},
    {"dps_GL": ("soil_depth", 0.1), "arg_GL": ("clay", 3.0), "sab_GL": ("sand", 92.0)},
    {"vgx_GL": ("vegetation_max", 0.0)},
)


class Soil(StepInputs):
    """Step 2: the global files of surface type, soil, bare ground and largest cover."""

    FILES: ClassVar = {"surface_type": ("itp_GL",), "root_depth": ("dpr_GL", "vgx_GL")} | {
        name: (file, *(other for other in group if other != file))
        for group in _SOIL_GROUPS
        for file, (name, _) in group.items()
    }

    def check_files(self) -> None:
        super().check_files()
        files = self.reader
        if "surface_type" in self.supplies:
            files.check_types("itp_GL")
        radiative = self.supplies.keys() & {"bare_albedo", "emissivity"}
        if radiative and (is_missing(files.field("alb_GL")) | is_missing(files.field("emi_GL"))).all():
            raise InputError(f"{files.path('alb_GL')} and emi_GL have no cell with data. Check both files.")

    def values(self, request: Request) -> Fields:
        files, land = self.reader, land_points(request)
        values: dict[str, Floats] = {}
        for group in _SOIL_GROUPS:
            names, defaults = zip(*group.values(), strict=True)
            if set(names) & set(request.names):
                fields = [files.field(file) for file in group]
                unusable = np.logical_or.reduce([is_missing(field) for field in fields])
                gaps = self.gap_aware(" and ".join(group), np.minimum.reduce(fields), unusable, land)
                values |= dict(zip(names, gaps(fields, list(defaults)), strict=True))
        if "root_depth" in request.names:
            roots = files.field("dpr_GL")
            unusable = is_missing(roots) | (
                files.field("vgx_GL") < request.run.settings.surface.min_vegetation
            )
            values["root_depth"] = self.gap_aware("dpr_GL", roots, unusable, land, True)([roots], [0.1])[0]
        if "surface_type" in request.names:
            values["surface_type"] = self._types(land)
        return values

    def _types(self, land: Booleans) -> Floats:
        codes = surface_codes(self.reader.field("itp_GL"))
        shares = self.reader.interpolator.bilinear([codes == code for code in SurfaceType])
        types = dominant_types(shares, land).astype(float)
        if count := int((land & is_water_type(types)).sum()):
            self.reader.notes.warn(
                f"Step 2: as in e923, {points(count, 'land')} got the type sea or lake, and with it the "
                "albedo and soil of water. A land_cover source avoids this."
            )
        return types


class Vegetation(StepInputs):
    """Step 4: the global files of monthly cover and leaf area, and of the plants' properties."""

    FILES: ClassVar = {
        "vegetation": ("veg_GL",),
        "lai": ("lai_GL", "rsm_GL", "veg_GL"),
        "stomatal_resistance": ("rsm_GL", "lai_GL", "veg_GL"),
        "z0_vegetation": ("z0v_GL", "veg_GL"),
        "vegetation_albedo": ("alv_GL", "veg_GL"),
    }

    def __init__(self, files: StepFiles, names: Collection[str]) -> None:
        super().__init__(files, names)
        self._yearly: dict[str, tuple[GapAware, Floats]] = {}

    def values(self, request: Request) -> Fields:
        files, month, least = self.reader, request.month, request.run.settings.surface.min_vegetation
        land = land_points(request)
        planted = land & (request.fields["vegetation"].ravel() >= least)
        cover = files.field("veg_GL", month)
        bare = cover < least

        def filled(file: str, field: Floats, unusable: Booleans, wanted: Booleans, default: float) -> Floats:
            return self.gap_aware(file, field, unusable, wanted)([field], [default])[0]

        def yearly(file: str, field: Floats, unusable: Booleans, default: float) -> Floats:
            """A field that changes only when the bare ground does."""
            gaps = self.gap_aware(file, field, unusable, planted)
            if file not in self._yearly or self._yearly[file][0] is not gaps:
                self._yearly[file] = gaps, gaps([field], [default])[0]
            return self._yearly[file][1]

        values = {}
        if "vegetation" in request.names:
            values["vegetation"] = filled("veg_GL", cover, is_missing(cover), land, 0.0)
        if "z0_vegetation" in request.names:
            length = files.field("z0v_GL")
            unusable = bare | (length < TINY)
            logarithm = np.where(unusable, MISSING, np.log(np.maximum(length, TINY)))
            logarithm = yearly("z0v_GL", logarithm, unusable, np.log(SMOOTH_SURFACE))
            values["z0_vegetation"] = np.exp(np.maximum(logarithm, -100.0))  # underflow is slow
        if "vegetation_albedo" in request.names:
            albedo = files.field("alv_GL")
            values["vegetation_albedo"] = yearly("alv_GL", albedo, bare | is_missing(albedo), 0.10)
        if {"lai", "stomatal_resistance"} & set(request.names):
            lai, resistance = files.field("lai_GL", month), files.field("rsm_GL")
            unusable = bare | is_missing(lai) | (resistance <= TINY)
            lai, conductance = (
                filled("lai_GL", np.where(unusable, MISSING, field), unusable, planted, 0.0)
                for field in (lai, lai / np.maximum(resistance, TINY))
            )
            values["lai"] = lai
            # Without leaves this gives the lowest resistance, which must not meet another source's leaves.
            values["stomatal_resistance"] = np.maximum(lai, 0.0) / np.maximum(conductance, TINY)
            if "lai" not in request.names:
                values["stomatal_resistance"][lai <= 0] = sea_value("stomatal_resistance")
        return values
