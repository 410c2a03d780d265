"""The catalogue of inputs: the cell values that the steps need, whatever they are made from."""

import math
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Input:
    """A cell value that a step needs, whatever it is made from."""

    name: str
    description: str
    unit: str
    step: int  # the first step that asks for it
    monthly: bool  # asked for month by month; a provider may give the same array every time
    over: Literal["land", "water", "everywhere"]  # where it matters; elsewhere any finite value will do
    plausible: tuple[float, float]  # values beyond these mean a wrong unit; the steps clip more tightly
    optional: bool = False  # the rules derive it, or do without, if nothing supplies it


_FRACTION = (0.0, 1.0)
_KELVIN = (170.0, 350.0)
_OPTICAL_DEPTH = (0.0, 10.0)

# fmt: off
_TABLE = (
    Input("land_fraction", "share of the cell that is neither sea nor lake", "1", 1, False, "everywhere",
          _FRACTION),
    Input("orography", "mean height, sea counting as 0", "m", 1, False, "everywhere", (-500.0, 9000.0)),
    Input("orography_stdev", "standard deviation of height", "m", 1, False, "land", (0.0, 5000.0)),
    Input("anisotropy", "γ, not squared; 1 is isotropic", "1", 1, False, "land", _FRACTION),
    Input("direction", "θ, steepest slope, anticlockwise from the grid's x axis", "rad", 1, False, "land",
          (-math.pi, math.pi)),
    Input("z0_orographic", "orographic roughness length before factor, floor and smoothing", "m", 1, False,
          "land", (0.0, 1000.0)),
    Input("urban_fraction", "urban share of the whole cell", "1", 1, False, "land", _FRACTION),
    Input("surface_type", "1 sea or 5 lake on water; 2 ice cap, 3 low vegetation or 4 forest on land", "1",
          2, False, "everywhere", (1.0, 5.0)),
    Input("bare_albedo", "albedo of bare ground", "1", 2, False, "land", _FRACTION),
    Input("emissivity", "emissivity of the land", "1", 2, False, "land", (0.5, 1.0)),
    Input("soil_depth", "maximum (hydrological) soil depth", "m", 2, False, "land", (0.0, 100.0)),
    Input("root_depth", "root depth of the vegetation", "m", 2, False, "land", (0.0, 100.0)),
    Input("clay", "clay content", "%", 2, False, "land", (0.0, 100.0)),
    Input("sand", "sand content", "%", 2, False, "land", (0.0, 100.0)),
    Input("vegetation_max", "annual maximum vegetation cover of the cell's land", "1", 2, False, "land",
          _FRACTION),
    Input("surface_temperature", "land surface temperature, reduced to sea level", "K", 3, True, "land",
          _KELVIN),
    Input("sst", "water or sea-ice temperature, reduced to sea level; ice at or below TMERGL", "K", 3, True,
          "water", _KELVIN),
    Input("deep_temperature", "deep soil temperature, reduced to sea level", "K", 3, True, "land",
          _KELVIN, True),
    Input("dew_point", "dew point, reduced to sea level; gives soil water if that has no source", "K", 3,
          True, "land", _KELVIN, True),
    Input("soil_water", "surface soil water, as a fraction of saturation", "1", 3, True, "land",
          _FRACTION, True),
    Input("deep_soil_water", "deep soil water, as a fraction of saturation", "1", 3, True, "land",
          _FRACTION, True),
    Input("snow", "snow water equivalent", "kg m-2", 3, True, "land", (0.0, 1e5), True),
    Input("ice_cap_fraction", "ice-cap share of the cell's land; adds to snow if that has no source", "1", 3,
          False, "land", _FRACTION, True),
    Input("vegetation", "vegetation cover of the cell's land", "1", 4, True, "land", _FRACTION),
    Input("lai", "leaf area index of the vegetation", "1", 4, True, "land", (0.0, 15.0)),
    Input("z0_vegetation", "roughness length of the vegetation itself", "m", 4, True, "land", (0.0, 20.0)),
    Input("vegetation_albedo", "albedo of the vegetation", "1", 4, True, "land", _FRACTION),
    Input("stomatal_resistance", "minimum stomatal resistance", "s m-1", 4, True, "land", (0.0, 1e4)),
    Input("ozone_a", "ozone profile coefficient A", "Pa", 8, True, "everywhere", (0.0, 1.0)),
    Input("ozone_b", "ozone profile coefficient B", "Pa", 8, True, "everywhere", (0.0, 1e5)),
    Input("ozone_c", "ozone profile coefficient C", "1", 8, True, "everywhere", (0.0, 100.0)),
    Input("aerosol_sea", "sea-salt optical depth at 550 nm", "1", 9, True, "everywhere", _OPTICAL_DEPTH),
    Input("aerosol_land", "continental optical depth at 550 nm", "1", 9, True, "everywhere", _OPTICAL_DEPTH),
    Input("aerosol_soot", "soot optical depth at 550 nm", "1", 9, True, "everywhere", _OPTICAL_DEPTH),
    Input("aerosol_desert", "desert dust optical depth at 550 nm", "1", 9, True, "everywhere",
          _OPTICAL_DEPTH),
)
# fmt: on

INPUTS = {entry.name: entry for entry in _TABLE}


def inputs_of(step: int) -> tuple[str, ...]:
    """The inputs that a step asks the providers for. Steps 5 and 7 read only e923's regional files."""
    if step == 6:
        return "surface_temperature", "deep_temperature", "soil_water", "deep_soil_water", "snow", "sst"
    if step == 10:
        return ("sst",)
    return tuple(name for name, entry in INPUTS.items() if entry.step == step)
