"""The records of SURFEX's four tiles, in the order in which its NWP branch writes them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from clim923.formats.surfex.records import Field, Records
from clim923.physiography.schemes import SEASONAL_STEMS, Isba, Schemes, type_record
from pgd.arrays import Booleans, Floats
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.surfex.covers import Covers
from pgd.surfex.vegetation_types import type_count

Parameters = Mapping[str, Callable[[], Floats]]

_LAKE_UNITS = {"WATER_DEPTH": "M", "WATER_FETCH": "M", "T_BS": "K", "DEPTH_BS": "M", "EXTCOEF_WAT": "1/M"}
_SOIL_FIELDS = ("CLAY", "SAND", "RUNOFFB", "WDRAIN")

# A flag L_X says that the file gives the parameter X, which SURFEX would else take from the covers.
_FLAGS_BY_PERIOD = (
    "VEG LAI Z0 EMIS H_VEG GNDLITTER Z0LITTER ALBNIR_VEG ALBVIS_VEG ALBUV_VEG "
    "ALBNIR_SOIL ALBVIS_SOIL ALBUV_SOI"
)
_FLAGS_BY_TYPE = (
    "RSMIN GAMMA WRMAX_CF RGL CV Z0_O_Z0H DG ROOTFRAC GROUND_DPT ROOT_DEPTH ROOT_EXT ROOT_LIN DICE GMES "
    "BSLAI LAIMIN SEFOLD GC DMAX F2I STRESS H_TREE RE25 CE_NITRO CF_NITRO CNA_NITRO"
)
_TOWN_FLAGS = (
    "BLDTYPE BLD_AGE USETYPE Z0_TOWN BLD GARDEN GREENROOF ROAD_DIR "
    "ALB_ROOF EMIS_ROOF HC_ROOF TC_ROOF D_ROOF ALB_ROAD EMIS_ROAD HC_ROAD TC_ROAD D_ROAD "
    "ALB_WALL EMIS_WALL HC_WALL TC_WALL D_WALL BLD_HEIGHT WALL_O_HOR H_TRAF LE_TRAF H_IND LE_IND "
    "ROUGH_ROOF ROUGH_WALL F_RESIDENT EMIS_PANEL ALB_PANEL EFF_PANEL FRAC_PANEL"
)
_TOWN_FIELDS = {flag: f"D_{flag}"[:10] for flag in _TOWN_FLAGS.split()}  # SURFEX cuts their names short
_LIST_LENGTH = 20  # of the flags by type, even where there are only 19 types
_FLAG_LENGTH = 12


@dataclass(frozen=True)
class Physiography:
    """The ground on which the schemes run. ``fields`` have SURFEX's names and units, and NaN if undefined."""

    domain: Domain
    fields: dict[str, Floats]
    covers: Covers
    cover_options: CoverOptions

    def has(self, tile: str) -> Booleans:
        """The cells with some of a tile: SEA, WATER, NATURE or TOWN."""
        return self.fields[f"FRAC_{tile}"] > 0

    def on_tile(self, tile: str, values: Callable[[], Floats], unit: str = "-") -> Field:
        """A field that is undefined in the cells without this tile."""
        return Field(lambda: np.where(self.has(tile), np.asarray(values(), float), np.nan), tile, unit)


def tile_of(parameter: str) -> str:
    """The tile whose cells need a parameter, given by its record name."""
    if parameter == "BATHY":
        return "SEA"
    if parameter in _LAKE_UNITS:
        return "WATER"
    return "TOWN" if parameter in _TOWN_FIELDS.values() or parameter.startswith("GD_") else "NATURE"


def written_tiles(schemes: Schemes, fractions: Mapping[str, Floats]) -> list[str]:
    """The tiles that have records: those that occur, and whose scheme has any."""
    chosen = {"SEA": schemes.sea, "WATER": schemes.water, "NATURE": schemes.nature, "TOWN": schemes.town}
    return [
        tile
        for tile, name in chosen.items()
        if name not in ("NONE", "WATFLX") and fractions[f"FRAC_{tile}"].any()
    ]


def tile_records(ground: Physiography, schemes: Schemes, parameters: Parameters) -> Records:
    """The parts of the file that follow the general one."""
    parts = {"SEA": _sea, "WATER": _lakes, "NATURE": _nature, "TOWN": _town}
    records: Records = {}
    for tile in written_tiles(schemes, ground.fields):
        records |= parts[tile](ground, schemes, parameters)
    return records


def _sea(ground: Physiography, schemes: Schemes, parameters: Parameters) -> Records:
    return {"BATHY": ground.on_tile("SEA", parameters["BATHY"], "M"), "SST_DATA": False}


def _lakes(ground: Physiography, schemes: Schemes, parameters: Parameters) -> Records:
    return {name: ground.on_tile("WATER", parameters[name], unit) for name, unit in _LAKE_UNITS.items()}


def _nature(ground: Physiography, schemes: Schemes, parameters: Parameters) -> Records:
    isba = schemes.isba

    def fields(*names: str, unit: str = "-") -> Records:
        return {
            name: ground.on_tile("NATURE", parameters[name], unit) for name in names if name in parameters
        }

    def flagged(keys: str, periods: int | None) -> Records:
        """Each parameter's list of flags, followed by one field for each flag that is true."""
        records: Records = {}
        types = type_count(ground.cover_options.second_generation) if periods else _LIST_LENGTH
        for key in keys.split():
            stem, times = SEASONAL_STEMS.get(key, f"D_{key}"), range(1, periods + 1) if periods else [None]
            names = [type_record(stem, k, period) for period in times for k in range(1, types + 1)]
            records[f"L_{key}"[:_FLAG_LENGTH]] = np.array([name in parameters for name in names])
            records |= fields(*names)
        return records

    canopy = {
        "FORC_MEASURE": isba.measured_forcing,
        "MEB_LITTER": isba.litter,
        "MEB_GNDRES": isba.ground_resistance,
    }
    return {
        "ISBA": isba.soil,
        "PEDOTF": isba.pedotransfer,
        "PHOTO": "NON",
        "TR_ML": isba.canopy,
        "ALBEDO": isba.albedo,
        "RM_PATCH": isba.min_patch,
        "GROUND_LAYER": isba.layers,
        **_soil_grid("SOILGRID", isba),
        "NBIOMASS": 0,
        "PATCH_NUMBER": len(isba.canopy_patches),
        "MEB_PATCH": np.array(isba.canopy_patches),
        **(canopy if any(isba.canopy_patches) else {}),
        **fields("CLAY", "SAND"),
        "SOCP": "SOC_TOP" in parameters,
        **fields("SOC_TOP", "SOC_SUB", unit="KG/M2"),
        **_false("PERMAFROST NO"),
        **fields("RUNOFFB", "WDRAIN"),
        **_false("CTI L_VEGTYPE"),
        "NDATA_TIME": isba.periods,
        **flagged(_FLAGS_BY_PERIOD, isba.periods),
        **flagged(_FLAGS_BY_TYPE, None),
        **flagged("IRRIG WATSUP", isba.periods),
        **flagged("SEED_M SEED_D REAP_M REAP_D", None),
        **_false("L_CONDSAT L_MPOTSAT L_BCOEF L_WWILT L_WFC L_WSAT"),
    }


def _town(ground: Physiography, schemes: Schemes, parameters: Parameters) -> Records:
    teb = schemes.teb
    records: Records = {
        "TEB_PATCH": teb.patches,
        **dict(zip(("ROOF_LAYER", "ROAD_LAYER", "WALL_LAYER"), teb.layers, strict=True)),
        "BEM": "DEF",
        "BLD_ATYPE": teb.building_average,
        "SOLAR_PANEL": False,
        **(_gardens(ground, schemes.isba, parameters) if ground.cover_options.gardens else {}),
    }
    for flag, name in _TOWN_FIELDS.items():
        records[f"L_{flag}"] = name in parameters
        if name in parameters:
            records[name] = ground.on_tile("TOWN", parameters[name])
    return records | _false("PAR_GARDEN L_PAR_GD_IRR L_PAR_GR_IRR L_PAR_RD_IRR")


def _gardens(ground: Physiography, isba: Isba, parameters: Parameters) -> Records:
    return {
        **_false("LGREENROOF LURBAN_HYDRO"),
        "GD_PEDOTF": isba.pedotransfer,
        "GD_PHOTO": "NON",
        "GD_TR_ML": isba.garden_radiation,
        "GD_ALBEDO": isba.albedo,
        "GD_ISBA": isba.soil,
        **_soil_grid("GD_SGRID", isba),
        "GD_LAYER": isba.layers,
        "GD_NTIME": 12,
        **{f"GD_{name}": ground.on_tile("TOWN", parameters[f"GD_{name}"]) for name in _SOIL_FIELDS},
    }


def _soil_grid(stem: str, isba: Isba) -> Records:
    return {f"{stem}{layer}": depth for layer, depth in enumerate(isba.soil_grid, 1)}


def _false(names: str) -> Records:
    return dict.fromkeys(names.split(), False)
