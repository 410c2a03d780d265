"""The records of a PGD file: those of the physiography alone, or all that SURFEX starts from."""

from functools import partial

import numpy as np

from clim923.formats.surfex.records import Field, Records
from clim923.physiography.schemes import Schemes
from clim923.physiography.tile_records import Parameters, Physiography, tile_records
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.projection import Conformal, TiltedMercator
from pgd.surfex.geometry import origin

_TILES = ("SEA", "NATURE", "WATER", "TOWN")
_OROGRAPHY = (
    "ZS AVG_ZS SIL_ZS SSO_STDEV MIN_ZS MAX_ZS SSO_ANIS SSO_DIR SSO_SLOPE "
    "HO2IP HO2JP HO2IM HO2JM AOSIP AOSJP AOSIM AOSJM"
)
_TEXTURE = ("CLAY", "SAND")
# Units by the start of a name. All other fields are pure numbers.
_UNITS = {
    "M": ("ZS", "AVG_ZS", "SIL_ZS", "MIN_ZS", "MAX_ZS", "SSO_STDEV", "HO2", "Z0REL"),
    "DEG": ("SSO_DIR",),
    "RAD": ("AVG_SLO", "SLOPE", "ASPECT"),
}


def physiography_records(ground: Physiography) -> Records:
    """A file without schemes. It serves for clim files and comparisons, but SURFEX cannot start from it."""
    return {
        **_version(),
        **_cell_counts(ground),
        **_cover_switches(ground),
        **_ground(ground),
        **_fields({"Z0REL": ground.fields["Z0REL"]}),
        **{name: ground.on_tile("NATURE", partial(ground.fields.__getitem__, name)) for name in _TEXTURE},
    }


def complete_records(
    ground: Physiography, schemes: Schemes, radiation: dict[str, Floats], parameters: Parameters
) -> Records:
    """Every record of SURFEX's NWP branch in its order, followed by Z0REL, which SURFEX does not read."""
    soil = {
        f"{part}{name}": partial(ground.fields.__getitem__, name) for name in _TEXTURE for part in ("", "GD_")
    }
    return {
        **_version(),
        "SPLIT_PATCH": schemes.split_patches,
        "SEA": schemes.sea,
        "WATER": schemes.water,
        "NATURE": schemes.nature,
        "TOWN": schemes.town,
        **_cell_counts(ground),
        "ECOCLIMAP": True,
        **_cover_switches(ground),
        "DATA_IRRIG": False,
        "LCLIM_LAI": schemes.climatological_lai,
        **_ground(ground),
        "LORORAD": bool(schemes.radiation),
        **({"ASPSECTORS": schemes.radiation.sectors, **_fields(radiation)} if schemes.radiation else {}),
        "DUMMY_GR_NBR": 0,
        "CH_EMIS": False,
        **tile_records(ground, schemes, {**soil, **parameters}),
        **_fields({"Z0REL": ground.fields["Z0REL"]}),
    }


def _version() -> Records:
    return {"VERSION": 8, "BUG": 1, "STORAGETYPE": "PGD"}


def _cell_counts(ground: Physiography) -> Records:
    counts = {f"DIM_{tile}": int(ground.has(tile).sum()) for tile in _TILES}
    return {"DIM_FULL": ground.domain.nx * ground.domain.ny, **counts}


def _cover_switches(ground: Physiography) -> Records:
    options = ground.cover_options
    return {
        "ECOSG": options.second_generation,
        "WATER_TO_NAT": options.water_to_nature,
        "TOWN_TO_ROCK": options.town_to_rock,
        "GARDEN": options.gardens,
    }


def _ground(ground: Physiography) -> Records:
    """The grid, the tile fractions, the covers and the orography."""
    numbers = ground.covers.numbers
    return {
        **_grid(ground.domain),
        **_fields({f"FRAC_{tile}": ground.fields[f"FRAC_{tile}"] for tile in _TILES}),
        "COVER_LIST": np.isin(np.arange(1, ground.cover_options.cover_count + 1), numbers),
        **{f"COVER{number:03}": Field(partial(ground.covers.field, number)) for number in numbers},
        **_fields({name: ground.fields[name] for name in _OROGRAPHY.split()}),
    }


def _fields(arrays: dict[str, Floats]) -> Records:
    def unit(name: str) -> str:
        return next((unit for unit, starts in _UNITS.items() if name.startswith(starts)), "-")

    return {name: Field(partial(np.asarray, values), unit=unit(name)) for name, values in arrays.items()}


def _grid(domain: Domain) -> Records:
    def spread(values: np.ndarray | float, unit: str) -> Field:
        return Field(lambda: np.full(domain.shape, values, float), unit=unit)

    projection = domain.projection
    if isinstance(projection, TiltedMercator):
        return {"IMAX": domain.nx, "JMAX": domain.ny}
    if not isinstance(projection, Conformal):
        edges = np.ravel(domain.map_xy([-0.5, domain.nx - 0.5], [-0.5, domain.ny - 0.5])).tolist()
        lon, lat = domain.map_xy(np.arange(domain.nx), np.arange(domain.ny)[:, None])
        return {
            "GRID_TYPE": "LONLAT REG",
            **dict(zip(("LONMIN", "LONMAX", "LATMIN", "LATMAX"), edges, strict=True)),
            "NLON": domain.nx,
            "NLAT": domain.ny,
            "REG_LON": spread(lon, "DEG"),
            "REG_LAT": spread(lat, "DEG"),
        }
    angles = (projection.lat0, projection.lon0, projection.cone, projection.rotation, *origin(domain))
    return {
        "GRID_TYPE": "CONF PROJ",
        **dict(zip(("LAT0", "LON0", "RPK", "BETA", "LATORI", "LONORI"), map(float, angles), strict=True)),
        "IMAX": domain.nx,
        "JMAX": domain.ny,
        "XX": spread(np.arange(1, domain.nx + 1) * domain.dx, "M"),
        "YY": spread(np.arange(1, domain.ny + 1)[:, None] * domain.dy, "M"),
        "DX": spread(domain.dx, "M"),
        "DY": spread(domain.dy, "M"),
    }
