"""The inputs of steps 3, 6, 8, 9 and 10 from e923's files."""

from collections.abc import Collection
from typing import ClassVar

import numpy as np

from clim923.inputs.e923.step_files import StepFiles
from clim923.inputs.e923.step_inputs import StepInputs, at_sea_level, is_missing, land_points
from clim923.inputs.provider import Request
from pgd.arrays import Booleans, Fields, Integers
from pgd.legacy_sampling.gaps import nearest_cells
from pgd.legacy_sampling.interpolation import CoastAware
from steps.regional_blend import TINY
from steps.step08_ozone import STANDARD_OZONE
from steps.step09_aerosols import STANDARD_AEROSOLS

_N108_MONTHLY = ("surface_temperature", "dew_point", "sst")  # after land, geopotential and ice cap


class Climate(StepInputs):
    """Step 3: the file N108_GL, which holds the monthly temperatures of land, air and sea."""

    FILES: ClassVar = dict.fromkeys((*_N108_MONTHLY, "ice_cap_fraction"), ("N108_GL",))
    _coasts: tuple[CoastAware, CoastAware] | None = None

    def values(self, request: Request) -> Fields:
        interpolator = self.reader.interpolator
        land_share, geopotential, ice = (self.reader.field("N108_GL", index=index) for index in range(3))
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
            field = self.reader.field("N108_GL", index=3 * request.month + _N108_MONTHLY.index(name))
            values[name] = self._coasts[name == "sst"](at_sea_level(field, geopotential))
        return values


class NewerClimate(StepInputs):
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
        present = [name for name in wanted if self.reader.exists(self.FILES[name][0])]
        for name in wanted:
            if name not in present:
                effect = f"it leaves {self._WRITES[name]} unchanged"
                if self._DEEP.get(name) in present:
                    effect = f"{self.FILES[self._DEEP[name]][0]} serves for the surface too"
                self.reader.notes.add(f"Step 6: the optional {self.FILES[name][0]} is absent; {effect}.")
        return present

    def open(self, file: str) -> str:
        needed_by = {"rel_GL": " for the heights of tsl_GL and tpl_GL", "itm_GL": " for the coast of sst_GL"}
        return self.reader.open(file, needed_by.get(file, ", as for the other months"))

    def replaces_step_3(self, land: Booleans) -> bool:
        """Whether the files have data in the domain, in every month, for all that step 3 gives the land."""
        names = ("deep_temperature", "deep_soil_water", "snow")  # a deep value serves the surface too
        files = [self.FILES[name][0] for name in names]
        fields = ((file, self.reader.field(file, month)) for file in files for month in self.reader.months)
        return all(name in self.supplies for name in names) and not any(
            self.gap_aware(file, field, is_missing(field), land).regime == "empty" for file, field in fields
        )

    def values(self, request: Request) -> Fields:
        land = land_points(request)
        values = {}
        for name in request.names:
            file = self.FILES[name][0]
            field = self.reader.field(file, request.month)
            if name == "sst":
                if self._coast is None:
                    self._coast = CoastAware(self.reader.interpolator, 1 - self.reader.field("itm_GL"), ~land)
                values[name] = self._coast(field)
                continue
            missing = is_missing(field)
            if name.endswith("temperature"):
                field = np.where(missing, field, at_sea_level(field, self.reader.field("rel_GL")))
            gaps = self.gap_aware(file, field, missing, land)
            if gaps.regime == "empty":
                if land.any():
                    self.reader.notes.warn(f"Step 6: {file} has no data in the domain, and counts as absent.")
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
            lat, lon = (angle.ravel()[lacking] for angle in self.reader.domain.lat_lon)
            known = self._nearest[file] = (
                missing,
                lacking,
                nearest_cells(self.reader.grid, ~missing, lat, lon),
            )
        return known[2]


class Atmosphere(StepInputs):
    """Steps 8 and 9: the monthly tables of ozone and of aerosols."""

    FILES: ClassVar = dict.fromkeys(STANDARD_OZONE, ("abc_coef",)) | dict.fromkeys(
        STANDARD_AEROSOLS, ("aero_GL",)
    )

    def values(self, request: Request) -> Fields:
        order = list(STANDARD_OZONE if self.reader.step == 8 else STANDARD_AEROSOLS)
        fields = self.reader.fields(self.FILES[order[0]][0], request.month)
        interpolate = self.reader.interpolator.twelve_point
        return {name: interpolate([field])[0] for name, field in zip(order, fields, strict=True)}


class AquaPlanet(StepInputs):
    """Step 10: the sea temperature of ``sst_GL``, else of the FA file ``Newsst``, else none."""

    FILES: ClassVar = {"sst": ("sst_GL",)}

    def __init__(self, files: StepFiles, names: Collection[str]) -> None:
        super().__init__(files, names if files.exists("sst_GL") else ())
        self._imported = None
        if "sst" in names and not self.supplies:
            if path := files.tree.find(10, "Newsst"):
                from clim923.inputs.existing_files import read_sst

                self._imported = read_sst(path, files.domain)
                files.paths["Newsst", None] = path
                self.supplies["sst"] = "SURFTEMPERATURE of Newsst"
                files.notes.add("Step 10: the optional sst_GL is absent; Newsst gives the sea temperature.")
            else:
                files.notes.add("Step 10: the optional sst_GL and Newsst are absent; the sea is uniform.")

    def values(self, request: Request) -> Fields:
        if self._imported is not None:
            return {"sst": self._imported}
        return {"sst": self.reader.interpolator.twelve_point([self.reader.field("sst_GL", request.month)])[0]}
