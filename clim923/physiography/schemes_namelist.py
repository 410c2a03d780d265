"""The keys of OPTIONS.nam that choose SURFEX's schemes and their parameters."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from clim923.formats.namelist_keys import Keys
from clim923.physiography.field_origin import Origin, map_header, surfex_file, uniform_value
from clim923.physiography.options_namelist import KEYS as PHYSIOGRAPHY_KEYS
from clim923.physiography.schemes import SOIL_GRID, Isba, Schemes, Teb, uniform_parameters
from clim923.physiography.vegetation_namelist import VEGETATION_KEYS, elements, vegetation_parameters
from pgd.constants import UNDEFINED
from pgd.errors import InputError
from pgd.surfex.radiation import RadiationOptions
from pgd.surfex.vegetation_types import type_count

# Record: the X of the keys XUNIF_X and YX, and the values that it can have.
_LAKE_PARAMETERS = {
    "WATER_DEPTH": ("WATER_DEPTH", (0, 2000)),
    "WATER_FETCH": ("WATER_FETCH", (0, 1e7)),
    "T_BS": ("T_BS", (200, 350)),
    "DEPTH_BS": ("DEPTH_BS", (0, 1000)),
    "EXTCOEF_WAT": ("EXTCOEF_WATER", (0, 1000)),
}
_SOIL_PARAMETERS = {"RUNOFFB": ("RUNOFFB", (0, 100)), "WDRAIN": ("WDRAIN", (0, 1))}
# Likewise for the keys XUNIF_X, CFNAM_X and CFTYP_X of NAM_DATA_TEB.
_TOWN_PARAMETERS = {
    "D_Z0_TOWN": ("Z0_TOWN", (0, 20)),
    "D_BLD": ("BLD", (0, 1)),
    "D_GARDEN": ("GARDEN", (0, 1)),
    "D_BLD_HEIG": ("BLD_HEIGHT", (0, 1000)),
    "D_WALL_O_H": ("WALL_O_HOR", (0, 100)),
    "D_H_TRAF": ("H_TRAFFIC", (0, 1e4)),
    "D_LE_TRAF": ("LE_TRAFFIC", (0, 1e4)),
    "D_H_IND": ("H_INDUSTRY", (0, 1e4)),
    "D_LE_IND": ("LE_INDUSTRY", (0, 1e4)),
}

# Keys whose records are not written here. They are harmless only while they are blank, false or 0.
_LEFT_OUT = {
    "NAM_ISBA": "YCTI LIMP_CTI YPERM XUNIF_PERM LIMP_PERM YPH XUNIF_PH YFERT XUNIF_FERT",
    "NAM_TEB": "LGREENROOF LHYDRO LSOLAR_PANEL",
    "NAM_SEABATHY": "YSEABATHY",
    "NAM_DATA_SEAFLUX": "LSST_DATA",
    "NAM_ECOCLIMAP2": "YIRRIG",
    "NAM_DUMMY_PGD": "NDUMMY_NBR",
    "NAM_CH_EMIS_PGD": "NEMIS_PGD_NBR",
    "NAM_CH_SNAP_EMIS_PGD": "NEMIS_NBR",
    "NAM_PGD_TOPD": "CCAT LCOUPL_TOPD",
}
# In these groups the same holds for every key but those listed.
_ONLY = {
    "NAM_DATA_ISBA": VEGETATION_KEYS,
    "NAM_DATA_TEB": "CBLD_ATYPE "
    + " ".join(f"XUNIF_{x} CFNAM_{x} CFTYP_{x}" for x, _ in _TOWN_PARAMETERS.values()),
    "NAM_DATA_TEB_GARDEN": "",
    "NAM_DATA_TEB_IRRIG": "",
}
_KEYS = {
    **dict.fromkeys(
        [*_LEFT_OUT, *_ONLY, "NAM_FRAC", "NAM_ZS", "NAM_IO_OFFLINE", "NAM_COVER", "NAM_CONF_PROJ"], ""
    ),
    "NAM_PGD_SCHEMES": "CSEA CWATER CNATURE CTOWN LGARDEN",
    "NAM_WRITE_SURF_ATM": "LSPLIT_PATCH LNOWRITE_TEXFILE LNOWRITE_CANOPY LNOWRITE_COVERS",
    "NAM_ISBA": f"{PHYSIOGRAPHY_KEYS['NAM_ISBA']} {_LEFT_OUT['NAM_ISBA']} NPATCH NGROUND_LAYER CISBA "
    "CPEDO_FUNCTION CPHOTO LTR_ML CALBEDO XRM_PATCH LMEB XSOILGRID YSOC_TOP YSOC_SUB YSOCFILETYPE "
    "XUNIF_SOC_TOP XUNIF_SOC_SUB LIMP_SOC YRUNOFFB YRUNOFFBFILETYPE XUNIF_RUNOFFB YWDRAIN YWDRAINFILETYPE "
    "XUNIF_WDRAIN YCTIFILETYPE YPERMFILETYPE YPHFILETYPE YFERTFILETYPE",
    "NAM_MEB_ISBA": "LMEB_PATCH LFORC_MEASURE LMEB_LITTER LMEB_GNDRES",
    "NAM_TEB": f"{_LEFT_OUT['NAM_TEB']} NTEB_PATCH NROOF_LAYER NROAD_LAYER NWALL_LAYER NFLOOR_LAYER CBEM "
    "CCOOL_COIL CHEAT_COIL LAUTOSIZE",
    "NAM_SEABATHY": "YSEABATHY YSEABATHYFILETYPE YNCVARNAME XUNIF_SEABATHY",
    "NAM_DATA_FLAKE": "YWATER_DEPTH_STATUS XMIN_DEPTH XMAX_DEPTH "
    + " ".join(f"XUNIF_{x} Y{x} Y{x}FILETYPE" for x, _ in _LAKE_PARAMETERS.values()),
}
_LAKE_DEPTHS, _LAKE_STATUSES = "GlobalLakeDepth", "GlobalLakeStatus"
# The patches of trees, which alone may have the canopy scheme MEB, by the number of patches.
_TREE_PATCHES: dict[int, Collection[int]] = {1: [1], 7: [3], 8: [3], 9: [3], 10: [3]}
_TREE_PATCHES |= dict.fromkeys(range(2, 7), (2,))


def known_keys() -> dict[str, tuple[list[str], list[str]]]:
    """For each group, the keys that are accepted and those whose records are left out, for the manual."""
    known = {}
    for group in {**PHYSIOGRAPHY_KEYS, **_KEYS}:
        left_out = _LEFT_OUT.get(group, "").split()
        listed = " ".join(table.get(group, "") for table in (PHYSIOGRAPHY_KEYS, _KEYS, _ONLY)).split()
        known[group] = [key for key in dict.fromkeys(listed) if key not in left_out], left_out
    return known


def read_schemes(path: Path) -> Schemes:
    """Read and check the schemes. Any fault, or any request that is not met here, is an ``InputError``."""
    keys = Keys(path, _KEYS, "SURFEX's OPTIONS.nam", [group for group, known in _KEYS.items() if not known])
    _refuse_what_is_left_out(keys)
    second_generation = keys.get("NAM_FRAC", "LECOSG", False)
    isba, carbon = _isba(keys, second_generation), _soil_carbon(keys)
    parameters = uniform_parameters(BATHY=keys.get("NAM_SEABATHY", "XUNIF_SEABATHY", -300.0, -12_000, 12_000))
    for group, table in (("NAM_DATA_FLAKE", _LAKE_PARAMETERS), ("NAM_ISBA", _SOIL_PARAMETERS)):
        for name, (x, bounds) in table.items():
            uniform = uniform_value(keys, group, f"XUNIF_{x}", bounds)
            header = map_header(keys, group, f"Y{x}", f"Y{x}FILETYPE")
            parameters[name] = Origin(None, header, parameters[name].uniform if uniform is None else uniform)
    for name, (x, bounds) in _TOWN_PARAMETERS.items():
        header = map_header(keys, "NAM_DATA_TEB", f"CFNAM_{x}", f"CFTYP_{x}")
        parameters[name] = Origin(None, header, uniform_value(keys, "NAM_DATA_TEB", f"XUNIF_{x}", bounds))
    parameters |= carbon | vegetation_parameters(keys, isba.periods, second_generation)
    return Schemes(
        sea=_choice(keys, "NAM_PGD_SCHEMES", "CSEA", "SEAFLX", "NONE"),
        water=_choice(keys, "NAM_PGD_SCHEMES", "CWATER", "WATFLX", "FLAKE", "NONE"),
        nature=_choice(keys, "NAM_PGD_SCHEMES", "CNATURE", "ISBA", "NONE"),
        town=_choice(keys, "NAM_PGD_SCHEMES", "CTOWN", "TEB", "NONE"),
        isba=isba,
        teb=_teb(keys),
        radiation=_radiation(keys) if keys.get("NAM_ZS", "LORORAD", False) else None,
        split_patches=keys.get("NAM_WRITE_SURF_ATM", "LSPLIT_PATCH", True),
        climatological_lai=keys.get("NAM_ECOCLIMAP2", "LCLIM_LAI", True),
        parameters={name: origin for name, origin in parameters.items() if origin},
        needs_soil_carbon=bool(carbon),
        lake_status=_lake_status(keys),
        min_lake_depth=keys.get("NAM_DATA_FLAKE", "XMIN_DEPTH", 1.0, 0),
        max_lake_depth=keys.get("NAM_DATA_FLAKE", "XMAX_DEPTH", 0.0, 0) or None,
    )


def _refuse_what_is_left_out(keys: Keys) -> None:
    for group, values in keys.groups.items():
        for key, value in values.items():
            is_left_out = (
                key not in _ONLY[group].split() if group in _ONLY else key in _LEFT_OUT.get(group, "").split()
            )
            if is_left_out and _is_set(key, value):
                raise keys.error(group, key, "Its records are not written here: remove the key.")
    if not keys.get("NAM_FRAC", "LECOCLIMAP", True):
        raise keys.error(
            "NAM_FRAC", "LECOCLIMAP", "Files without covers are not written here: remove the key."
        )
    _choice(keys, "NAM_ISBA", "CPHOTO", "NON")
    _choice(keys, "NAM_TEB", "CBEM", "DEF")


def _is_set(key: str, value: Any) -> bool:
    if isinstance(value, list):
        return any(_is_set(key, item) for item in value)
    if key.startswith("XUNIF"):
        return value not in (None, UNDEFINED)
    return bool(value.strip() if isinstance(value, str) else value)


def _choice(keys: Keys, group: str, key: str, *choices: str) -> Any:
    """One of the ``choices``, by default the first."""
    value = keys.get(group, key, choices[0]).upper()
    if value not in choices:
        raise keys.error(
            group, key, f"Its records are not written here: give {' or '.join(map(repr, choices))}."
        )
    return value


def _isba(keys: Keys, second_generation: bool) -> Isba:
    soil, canopy = (
        _choice(keys, "NAM_ISBA", "CISBA", "3-L", "2-L", "DIF"),
        keys.get("NAM_ISBA", "LMEB", False),
    )
    pedotransfer = _choice(keys, "NAM_ISBA", "CPEDO_FUNCTION", "CH78", "CO84")
    patches = keys.get("NAM_ISBA", "NPATCH", 1, 1, type_count(second_generation))
    if keys.get("NAM_ISBA", "LTR_ML", False) and not canopy:
        raise keys.error("NAM_ISBA", "LTR_ML", "SURFEX allows it only with LMEB: remove the key.")
    if (periods := keys.get("NAM_DATA_ISBA", "NTIME", 36)) not in (1, 2, 12, 36):
        raise keys.error("NAM_DATA_ISBA", "NTIME", "Give 1, 2, 12 or 36.")
    litter = keys.get("NAM_MEB_ISBA", "LMEB_LITTER", False)
    return Isba(
        soil=soil,
        soil_grid=_soil_grid(keys) if soil == "DIF" else (),
        pedotransfer=pedotransfer if soil == "DIF" else "CH78",
        albedo=_choice(keys, "NAM_ISBA", "CALBEDO", "DRY", "WET", "MEAN", "EVOL", "USER", "CM13"),
        min_patch=min(max(keys.get("NAM_ISBA", "XRM_PATCH", 0.0), 0.0), 1.0),
        canopy=canopy,
        canopy_patches=_canopy_patches(keys, patches) if canopy else (False,) * patches,
        measured_forcing=keys.get("NAM_MEB_ISBA", "LFORC_MEASURE", False),
        litter=litter,
        ground_resistance=keys.get("NAM_MEB_ISBA", "LMEB_GNDRES", False) and not litter,
        garden_radiation=keys.get("NAM_ISBA", "LTR_ML", False),
        periods=periods,
    )


def _soil_grid(keys: Keys) -> tuple[float, ...]:
    given = elements(keys, "NAM_ISBA", "XSOILGRID", float)
    layers = keys.get("NAM_ISBA", "NGROUND_LAYER", len(SOIL_GRID), 1, 150 if given else len(SOIL_GRID))
    if not given:
        return SOIL_GRID[:layers]
    depths = tuple(given.get((layer, 1), 0.0) for layer in range(1, layers + 1))
    if not 0 < depths[0] <= 0.01 or list(depths) != sorted(set(depths)):
        raise keys.error("NAM_ISBA", "XSOILGRID", f"Give {layers} rising depths (m), the first at most 0.01.")
    return depths


def _canopy_patches(keys: Keys, patches: int) -> tuple[bool, ...]:
    """SURFEX switches MEB off in those of the first three patches that hold no trees."""
    asked, trees = elements(keys, "NAM_MEB_ISBA", "LMEB_PATCH", bool), _TREE_PATCHES.get(patches, ())
    return tuple(asked.get((k, 1), False) and (k > 3 or k in trees) for k in range(1, patches + 1))


def _soil_carbon(keys: Keys) -> dict[str, Origin]:
    """Both layers, or neither if the namelist does not ask for soil carbon."""
    layers = ("SOC_TOP", "SOC_SUB")
    uniform = {name: uniform_value(keys, "NAM_ISBA", f"XUNIF_{name}", (0, 1000)) for name in layers}
    if not keys.get("NAM_ISBA", "YSOCFILETYPE", "") and None in uniform.values():
        return {}
    origins = {}
    for name in layers:
        stem = keys.get("NAM_ISBA", f"Y{name}", "")
        if stem and keys.get("NAM_ISBA", "LIMP_SOC", False):
            origins[name] = Origin(imported=surfex_file(keys, stem))
        else:
            origins[name] = Origin(
                None, map_header(keys, "NAM_ISBA", f"Y{name}", "YSOCFILETYPE"), uniform[name]
            )
    return origins


def _lake_status(keys: Keys) -> Path | None:
    """SURFEX knows the lake database by the name of its map."""
    if keys.get("NAM_DATA_FLAKE", "YWATER_DEPTH", "") != _LAKE_DEPTHS:
        return None
    if keys.get("NAM_DATA_FLAKE", "YWATER_DEPTH_STATUS", "") != _LAKE_STATUSES:
        raise InputError(
            f"{keys.path}: the map {_LAKE_DEPTHS} needs its map of statuses. "
            f"Set YWATER_DEPTH_STATUS = '{_LAKE_STATUSES}' in NAM_DATA_FLAKE."
        )
    return keys.path.parent / f"{_LAKE_STATUSES}.hdr"


def _teb(keys: Keys) -> Teb:
    return Teb(
        keys.get("NAM_TEB", "NTEB_PATCH", 1, 1, 9),
        tuple(keys.get("NAM_TEB", f"N{surface}_LAYER", 5, 1, 99) for surface in ("ROOF", "ROAD", "WALL")),
        _choice(keys, "NAM_DATA_TEB", "CBLD_ATYPE", "MAJ", "ARI"),
    )


def _radiation(keys: Keys) -> RadiationOptions:
    usual = RadiationOptions()
    return RadiationOptions(
        keys.get("NAM_ZS", "NSECTORS", usual.sectors, 1, 99),
        keys.get("NAM_ZS", "XRFSSO", usual.facets_per_pixel, 0, 100),
        keys.get("NAM_ZS", "NFSSOMAX", usual.max_facets, 1, 1000),
        keys.get("NAM_ZS", "XHALORADIUS", usual.horizon_radius, 0, 1e6),
        _choice(keys, "NAM_ZS", "CSVF", "MANNERS", "SENKOVA"),
        keys.get("NAM_ZS", "LFSSOSVF", False),
    )
