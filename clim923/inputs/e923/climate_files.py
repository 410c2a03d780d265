"""The inputs of steps 3, 6, 8, 9 and 10 from the legacy files."""

from collections.abc import Collection, Mapping
from typing import ClassVar

import numpy as np

from clim923.inputs.catalogue import Request
from clim923.inputs.e923.step_files import StepFiles
from clim923.inputs.e923.step_inputs import Feed, at_sea_level, is_missing, land_points
from clim923.inputs.existing_files import read_sst
from pgd.arrays import Booleans, Floats, Integers
from pgd.legacy_sampling.gaps import nearest_cells
from pgd.legacy_sampling.interpolation import CoastAware
from steps.atmosphere import STANDARD_AEROSOLS, STANDARD_OZONE
from steps.regional import TINY

_N108_MONTHLY = ("surface_temperature", "dew_point", "sst")  # after land, geopotential and ice cap


class Climate(Feed):
    """Step 3."""

    FILES: ClassVar = dict.fromkeys((*_N108_MONTHLY, "ice_cap_fraction"), ("N108_GL",))
    _coasts: tuple[CoastAware, CoastAware] | None = None

    def sample(self, request: Request) -> Mapping[str, Floats]:
        interpolator = self.files.interpolator
        land_share, geopotential, ice = (self.files.field("N108_GL", index=index) for index in range(3))
        if request.month is None:
            ice_share, near_land = interpolator.bilinear([ice, land_share])
            return {"ice_cap_fraction": ice_share / np.maximum(near_land, TINY)}
        if self._coasts is None:
            land = land_points(request)
            self._coasts = (
                CoastAware(interpolator, land_share, land),
                CoastAware(interpolator, 1 - land_share, ~land),
            )
        values = {}
        for name in request.names:
            field = self.files.field("N108_GL", index=3 * request.month + _N108_MONTHLY.index(name))
            values[name] = self._coasts[name == "sst"](at_sea_level(field, geopotential))
        return values


class NewerClimate(Feed):
    """Step 6, whose files are all optional."""

    FILES: ClassVar = {
        "surface_temperature": ("tsl_GL", "rel_GL"),
        "deep_temperature": ("tpl_GL", "rel_GL"),
        "soil_water": ("wsl_GL",),
        "deep_soil_water": ("wpl_GL",),
        "snow": ("snl_GL",),
        "sst": ("sst_GL", "itm_GL"),
    }
    _DEEP: ClassVar = {"surface_temperature": "deep_temperature", "soil_water": "deep_soil_water"}
    _WRITES: ClassVar = {
        "surface_temperature": "SURFTEMPERATURE over land",
        "deep_temperature": "PROFTEMPERATURE over land and RELATEMPERATURE",
        "soil_water": "SURFPROP.RMAX.EA, but for its cap,",
        "deep_soil_water": "PROFPROP.RMAX.EA, but for its cap, and RELAPROP.RMAX.EA",
        "snow": "SURFRESERV.NEIGE, but for its limits,",
        "sst": "the temperatures, SURFALBEDO and SURFEMISSIVITE over water",
    }

    def __init__(self, files: StepFiles, names: Collection[str]) -> None:
        super().__init__(files, names)
        self._coast: CoastAware | None = None
        self._nearest: dict[str, tuple[Booleans, Booleans, tuple[Integers, Integers]]] = {}

    def available(self, names: Collection[str]) -> list[str]:
        wanted = super().available(names)
        present = [name for name in wanted if self.files.exists(self.FILES[name][0])]
        for name in wanted:
            if name not in present:
                effect = f"it leaves {self._WRITES[name]} unchanged"
                if self._DEEP.get(name) in present:
                    effect = f"{self.FILES[self._DEEP[name]][0]} serves for the surface too"
                self.files.notes.add(f"Step 6: the optional {self.FILES[name][0]} is absent; {effect}.")
        return present

    def open(self, file: str) -> str:
        needed_by = {"rel_GL": " for the heights of tsl_GL and tpl_GL", "itm_GL": " for the coast of sst_GL"}
        return self.files.open(file, needed_by.get(file, ", as for the other months"))

    def reaches(self, name: str, land: Booleans) -> bool:
        """Whether a land input has data in the domain in every month."""
        file = self.FILES[name][0]
        fields = (self.files.field(file, month) for month in self.files.months)
        return not any(
            self.gap_aware(file, field, is_missing(field), land).regime == "empty" for field in fields
        )

    def sample(self, request: Request) -> Mapping[str, Floats]:
        land = land_points(request)
        values = {}
        for name in request.names:
            file = self.FILES[name][0]
            field = self.files.field(file, request.month)
            if name == "sst":
                if self._coast is None:
                    self._coast = CoastAware(self.files.interpolator, 1 - self.files.field("itm_GL"), ~land)
                values[name] = self._coast(field)
                continue
            missing = is_missing(field)
            if name.endswith("temperature"):
                field = np.where(missing, field, at_sea_level(field, self.files.field("rel_GL")))
            gaps = self.gap_aware(file, field, missing, land)
            if gaps.regime == "empty":
                if land.any():
                    self.files.notes.warn(f"Step 6: {file} has no data in the domain, and counts as absent.")
                continue
            values[name], _ = gaps.estimates(field, 0.0)
            lacking = land & is_missing(values[name])
            if not name.endswith("temperature"):
                values[name][lacking] = 0.0 if name == "snow" else 0.5
            elif lacking.any():
                values[name][lacking] = field[self._nearest_cells(file, missing, lacking)]
        return values

    def _nearest_cells(self, file: str, missing: Booleans, lacking: Booleans) -> tuple[Integers, Integers]:
        known = self._nearest.get(file)
        if not (known and np.array_equal(known[0], missing) and np.array_equal(known[1], lacking)):
            lat, lon = (angle.ravel()[lacking] for angle in self.files.domain.lat_lon)
            known = self._nearest[file] = missing, lacking, nearest_cells(self.files.grid, ~missing, lat, lon)
        return known[2]


class Atmosphere(Feed):
    """Steps 8 and 9."""

    FILES: ClassVar = dict.fromkeys(STANDARD_OZONE, ("abc_coef",)) | dict.fromkeys(
        STANDARD_AEROSOLS, ("aero_GL",)
    )

    def sample(self, request: Request) -> Mapping[str, Floats]:
        order = list(STANDARD_OZONE if self.files.step == 8 else STANDARD_AEROSOLS)
        fields = self.files.fields(self.FILES[order[0]][0], request.month)
        return dict(zip(order, self.files.interpolator.twelve_point(list(fields)), strict=True))


class AquaPlanet(Feed):
    """Step 10: the sea temperature of ``sst_GL``, else of the FA file ``Newsst``, else none."""

    FILES: ClassVar = {"sst": ("sst_GL",)}

    def __init__(self, files: StepFiles, names: Collection[str]) -> None:
        super().__init__(files, names if files.exists("sst_GL") else ())
        self._imported = None
        if "sst" in names and not self.origins:
            if path := files.tree.find(10, "Newsst"):
                self._imported = read_sst(path, files.domain)
                files.paths["Newsst", None] = path
                self.origins["sst"] = "SURFTEMPERATURE of Newsst"
                files.notes.add("Step 10: the optional sst_GL is absent; Newsst gives the sea temperature.")
            else:
                files.notes.add("Step 10: the optional sst_GL and Newsst are absent; the sea is uniform.")

    def sample(self, request: Request) -> Mapping[str, Floats]:
        if self._imported is not None:
            return {"sst": self._imported}
        return {"sst": self.files.interpolator.twelve_point([self.files.field("sst_GL", request.month)])[0]}
