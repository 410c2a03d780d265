"""The schemes that a PGD file is made for, and the three sets of them that have names."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

from clim923.physiography.field_origin import Origin
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.surfex.lake_depth import DEFAULT_DEPTH
from pgd.surfex.radiation import RadiationOptions

SOIL_GRID = (0.01, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 12.0)  # m, bottoms of layers

# The parameters that every file has, by record name, with SURFEX's defaults.
USUAL_PARAMETERS = {
    "BATHY": -300.0,
    "WATER_DEPTH": DEFAULT_DEPTH,
    "WATER_FETCH": 1000.0,
    "T_BS": 286.0,
    "DEPTH_BS": 1.0,
    "EXTCOEF_WAT": 3.0,
    "RUNOFFB": 0.5,
    "WDRAIN": 0.0,
}
# The parameters of each vegetation type and period: the key of NAM_DATA_ISBA, and the stem of its records.
SEASONAL_STEMS = {
    "LAI": "D_LAI",
    "ALBNIR_VEG": "D_ANV",
    "ALBVIS_VEG": "D_AVV",
    "ALBNIR_SOIL": "D_ANS",
    "ALBVIS_SOIL": "D_AVS",
}


def type_record(stem: str, vegetation_type: int, period: int | None = None) -> str:
    """The name of one vegetation type's field, such as D_H_TREE_V05 or D_LAI_T07V05."""
    return f"{stem}_{'' if period is None else f'T{period:02}'}V{vegetation_type:02}"


def uniform_parameters(**values: float) -> dict[str, Origin]:
    """The usual parameters, with these added or changed."""
    return {name: Origin(uniform=value) for name, value in (USUAL_PARAMETERS | values).items()}


@dataclass(frozen=True)
class Isba:
    """The options of the scheme for natural land, from NAM_ISBA and NAM_MEB_ISBA."""

    soil: str = "3-L"  # CISBA
    soil_grid: tuple[float, ...] = ()  # XSOILGRID, with DIF only
    pedotransfer: str = "CH78"  # CPEDO_FUNCTION
    albedo: str = "DRY"  # CALBEDO
    min_patch: float = 0.0  # XRM_PATCH
    canopy: bool = False  # LMEB
    canopy_patches: tuple[bool, ...] = (False,)  # LMEB_PATCH, one for each of the NPATCH patches
    measured_forcing: bool = False  # LFORC_MEASURE
    litter: bool = False  # LMEB_LITTER
    ground_resistance: bool = False  # LMEB_GNDRES
    garden_radiation: bool = False  # LTR_ML, which only the gardens' records repeat
    periods: int = 36  # NTIME

    @property
    def layers(self) -> int:
        return len(self.soil_grid) or int(self.soil[0])


@dataclass(frozen=True)
class Teb:
    """The options of the scheme for towns, from NAM_TEB."""

    patches: int = 1  # NTEB_PATCH
    layers: tuple[int, ...] = (5, 5, 5)  # of roofs, roads and walls
    building_average: str = "MAJ"  # CBLD_ATYPE


@dataclass(frozen=True)
class Schemes:
    """All that a complete file needs beyond the physiography. ``parameters`` go by their record names."""

    sea: str = "SEAFLX"
    water: str = "WATFLX"
    nature: str = "ISBA"
    town: str = "TEB"
    isba: Isba = Isba()
    teb: Teb = Teb()
    radiation: RadiationOptions | None = None  # with LORORAD
    split_patches: bool = True  # LSPLIT_PATCH
    climatological_lai: bool = True  # LCLIM_LAI
    parameters: dict[str, Origin] = field(default_factory=uniform_parameters)
    needs_soil_carbon: bool = False  # SOCP
    lake_status: Path | None = None  # the header of its statuses, if WATER_DEPTH is the Global Lake Database
    min_lake_depth: float = 1.0  # XMIN_DEPTH
    max_lake_depth: float | None = None  # XMAX_DEPTH, whose default differs between the versions


# HARMONIE-AROME's least stomatal resistance (s/m) and thermal coefficient (K m²/J) of the twenty types.
_HARMONIE_RSMIN = (*[40] * 3, *[169.5] * 4, 175, *[216] * 3, 169.5, 40, 40, 120, 60, 60, 135.6, 150, 40)
_HARMONIE_CV = (*[2e-5] * 3, *[1e-5] * 9, *[2e-5] * 6, 1e-5, 2e-5)

_ALARO = Schemes(isba=Isba("DIF", SOIL_GRID), parameters=uniform_parameters(D_H_TRAF=0.0, D_LE_TRAF=0.0))
_AROME = Schemes(
    isba=Isba("DIF", SOIL_GRID, "CO84", canopy=True, canopy_patches=(False, True, False), litter=True),
    radiation=RadiationOptions(),
    parameters=uniform_parameters(RUNOFFB=0.2),
    needs_soil_carbon=True,
)
_HARMONIE = dataclasses.replace(
    _AROME,
    radiation=None,
    parameters=uniform_parameters(
        RUNOFFB=0.2,
        BATHY=0.0,
        **{type_record("D_RSMIN", k): float(value) for k, value in enumerate(_HARMONIE_RSMIN, 1)},
        **{type_record("D_CV", k): value for k, value in enumerate(_HARMONIE_CV, 1)},
    ),
)

# The choices of the ACCORD consortium's three model configurations in cycle 49t2.
NAMED_SCHEMES = {
    "alaro": (_ALARO, CoverOptions(gardens=True)),
    "arome": (_AROME, CoverOptions()),
    "harmonie": (_HARMONIE, CoverOptions()),
}
