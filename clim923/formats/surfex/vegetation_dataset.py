"""The vegetation of a PGD file as variables of a dataset, which are computed when they are asked for."""

import logging
from collections.abc import Callable, Collection
from functools import cached_property, partial

import numpy as np
import xarray as xr

from clim923.formats.cf import GRID_MAPPING, domain_of, field_attributes
from clim923.formats.lazy_variables import editable, lazy_variable
from pgd.arrays import Fields, Floats
from pgd.ecoclimap.vegetation import VEGETATION_FIELDS, Vegetation
from steps.ecoclimap_inputs import plant_inputs, soil_inputs
from steps.land_fraction import is_land
from steps.plant_cover import CoverOptions
from steps.quirks import Quirks
from steps.roughness import SMOOTH_SURFACE
from steps.step02_soil import soil_step
from steps.step04_vegetation import vegetation_step
from steps.surface_type import surface_types

log = logging.getLogger(__name__)

_OF_STEP_2 = ("vegetation_max", "bare_albedo", "emissivity", "soil_depth_max", "soil_depth")
_OF_STEP_4 = ("vegetation", "lai", "stomatal_resistance", "vegetation_albedo", "albedo", "z0_vegetation")
VEGETATION_NAMES = (*_OF_STEP_2, *_OF_STEP_4, "z0", *VEGETATION_FIELDS)
_KEPT_VALUES = 50_000_000  # Step 4 makes all its fields at once, so months are kept up to this size.
_ONE_DATE = "of the one date that the PGD file was made for"


def with_vegetation(physiography: xr.Dataset, vegetation: Vegetation, day: int = 15) -> xr.Dataset:
    """The dataset of a PGD file, with its vegetation under SURFEX's names and under those of ``clim.nc``.

    The second kind are what steps 2 and 4 make of the first with their default settings.
    """
    fields = _Fields(physiography, vegetation, day)
    months = range(1, 13) if vegetation.has_seasons else [1]
    grid = {axis: physiography.sizes[axis] for axis in "yx"}
    sizes = {"month": 12, **grid} if vegetation.has_seasons else grid
    when = f"on day {day} of each month" if vegetation.has_seasons else _ONE_DATE

    def monthly(load: Callable[[str, int], Floats], name: str, attributes: dict) -> xr.Variable:
        loaders = [partial(load, name, month) for month in months]
        return editable(lazy_variable(sizes, loaders, attributes | {"comment": when}))

    variables, origin = {}, "PGD: ECOCLIMAP's covers"
    for name in _OF_STEP_2:
        loader = partial(fields.of_step_2, name)
        variables[name] = editable(lazy_variable(grid, [loader], field_attributes(name, origin)))
    for name in _OF_STEP_4 + ("z0",) * ("z0_orographic" in physiography):
        variables[name] = monthly(fields.of_step_4, name, field_attributes(name, origin))
    for name, (long_name, unit) in VEGETATION_FIELDS.items():
        attributes = {"long_name": long_name, "units": unit, "grid_mapping": GRID_MAPPING}
        variables[name] = monthly(fields.of_surfex, name, attributes)
    dataset = physiography.assign(variables)
    if vegetation.has_seasons:
        dataset.coords["month"] = ("month", np.array(months, np.int32), {"long_name": "month of the year"})
    else:
        log.info("The vegetation of %s has no months: it is that %s.", vegetation.origin, _ONE_DATE)
    return dataset


class _Fields:
    """Computes one map of one variable at a time."""

    def __init__(self, physiography: xr.Dataset, vegetation: Vegetation, day: int) -> None:
        self._vegetation, self._day, self._domain = vegetation, day, domain_of(physiography)
        self._kept: dict[int, Fields] = {}
        self._tiles = tiles = vegetation.tiles
        self._land_fraction = np.clip(1 - tiles["FRAC_SEA"] - tiles["FRAC_WATER"], 0.0, 1.0)
        self._land = is_land(self._land_fraction)
        relief = physiography["z0_orographic"].values if "z0_orographic" in physiography else 0.0
        self._relief_roughness = np.where(self._land, np.fmax(relief, SMOOTH_SURFACE), SMOOTH_SURFACE)

    def of_surfex(self, name: str, month: int) -> Floats:
        return self._surfex(month, [name])[name]

    def of_step_2(self, name: str) -> Floats:
        return self._after_step_2[name].copy()

    def of_step_4(self, name: str, month: int) -> Floats:
        if month in self._kept:
            return self._kept[month][name].copy()
        inputs = plant_inputs(self._surfex, month, self._tiles, self._land, self._domain)
        fields = vegetation_step(self._after_step_2, inputs, CoverOptions(), Quirks())
        if (len(self._kept) + 1) * len(fields) * self._land.size <= _KEPT_VALUES:
            self._kept[month] = fields
        return fields[name].copy()

    def _surfex(self, month: int, names: Collection[str]) -> Fields:
        return self._vegetation.on(month, names, self._day)

    @cached_property
    def _after_step_2(self) -> dict[str, Floats]:
        land, none = self._land, np.zeros(self._land.shape)
        inputs = soil_inputs(self._surfex, self._tiles, land, self._domain)
        inputs["surface_type"] = surface_types(land, none > 0, inputs["ice"], inputs["forest"])
        fields = {"land_fraction": self._land_fraction, "urban_fraction": self._tiles["FRAC_TOWN"]}
        soil = soil_step(fields, inputs | {"clay": none, "sand": none}, CoverOptions.least_cover)
        return fields | soil | {"z0": self._relief_roughness}
