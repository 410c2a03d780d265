"""SURFEX's OPTIONS.nam: the keys that decide the physiography."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

from clim923.formats.namelist_keys import Keys
from clim923.formats.surfex.records import FaLayout
from clim923.formats.surfex.surfex_file import plain_domain
from clim923.physiography.field_origin import Origin, map_header, surfex_file, uniform_value
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import TILES, CoverOptions
from pgd.errors import InputError
from pgd.projection import Conformal, LatLon
from pgd.surfex.covers import check_numbers
from pgd.surfex.orography import OrographyKind, OrographyOptions

_TILE_KEYS = [name.removeprefix("FRAC_") for name in TILES]
KEYS = {
    "NAM_PGD_GRID": "CGRID NOVMX YINIFILE YINIFILETYPE YFILETYPE",
    "NAM_CONF_PROJ": "XLAT0 XLON0 XRPK XBETA",
    "NAM_CONF_PROJ_GRID": "XLATCEN XLONCEN NIMAX NJMAX XDX XDY ILONE ILATE IWIDTH_I_X IWIDTH_I_Y XTRUNC",
    "NAM_LONLAT_REG": "XLONMIN XLONMAX XLATMIN XLATMAX NLON NLAT",
    "NAM_COVER": "XUNIF_COVER YCOVER YCOVERFILETYPE XRM_COVER XRM_COAST XRM_LAKE XRM_SEA LRM_RIVER "
    "XRM_WM LIMP_COVER LORCA_GRID XLAT_ANT",
    "NAM_PGD_ARRANGE_COVER": "LWATER_TO_NATURE LTOWN_TO_ROCK",
    "NAM_FRAC": "LECOCLIMAP LECOSG " + " ".join(f"XUNIF_{t} CFNAM_{t} CFTYP_{t}" for t in _TILE_KEYS),
    "NAM_ZS": "XUNIF_ZS YZS YZSFILETYPE COROGTYPE XENV LIMP_ZS LEXPLICIT_SLOPE YSLOPE YSLOPEFILETYPE "
    "LORORAD NSECTORS XRFSSO XHALORADIUS NFSSOMAX CSVF LFSSOSVF",
    "NAM_ZS_FILTER": "NZSFILTER NOPTFILTER RCOFILTER RTHFILTER",
    "NAM_ISBA": "YCLAY YCLAYFILETYPE XUNIF_CLAY LIMP_CLAY YSAND YSANDFILETYPE XUNIF_SAND LIMP_SAND",
    "NAM_IO_OFFLINE": "NHALO LFAGMAP",
    "NAM_PGD_SCHEMES": "LGARDEN",
}
# These groups also hold keys of the schemes, which must not keep the physiography from being computed.
_OPEN_GROUPS = ("NAM_ISBA", "NAM_IO_OFFLINE", "NAM_PGD_SCHEMES")
_NOT_COMPUTED = (("NAM_ZS", "LEXPLICIT_SLOPE"), ("NAM_COVER", "LORCA_GRID"), ("NAM_ZS_FILTER", "NOPTFILTER"))
_USUAL_TEXTURE = 0.33


@dataclass(frozen=True)
class Options:
    """What a namelist asks for. Without one, every field comes from rasters."""

    domain: Domain | None = None
    grid_file: Path | None = None
    origins: dict[str, Origin] = field(default_factory=dict)  # by ZS, COVER, CLAY, SAND and tile fraction
    uniform_covers: dict[int, float] = field(default_factory=dict)
    covers: CoverOptions = field(default_factory=CoverOptions)
    orography: OrographyOptions = field(default_factory=OrographyOptions)
    layout: FaLayout = field(default_factory=FaLayout)


def read_options(path: Path, with_maps: bool = True) -> Options:
    """Read and check an OPTIONS.nam, whose maps lie beside it. Its grid and maps can be left unread."""
    keys = Keys(path, KEYS, "SURFEX's OPTIONS.nam", _OPEN_GROUPS)
    for group, key in _NOT_COMPUTED:
        if keys.raw(group, key):
            raise keys.error(group, key, "That option is not computed here: remove the key.")
    if not with_maps:
        return Options(covers=_cover_options(keys), orography=_orography_options(keys), layout=_layout(keys))
    origins = {
        "ZS": _origin(keys, "NAM_ZS", "ZS", (-1000, 10000)),
        "COVER": _origin(keys, "NAM_COVER", "COVER", None),
        "CLAY": _origin(keys, "NAM_ISBA", "CLAY", (0, 1)) or Origin(uniform=_USUAL_TEXTURE),
        "SAND": _origin(keys, "NAM_ISBA", "SAND", (0, 1)) or Origin(uniform=_USUAL_TEXTURE),
    }
    covers, grid_file = _cover_options(keys), keys.get("NAM_PGD_GRID", "YINIFILE", "")
    return Options(
        None if grid_file else _domain(keys),
        surfex_file(keys, grid_file) if grid_file else None,
        {name: origin for name, origin in (origins | _imposed_fractions(keys)).items() if origin},
        _uniform_covers(keys, covers),
        covers,
        _orography_options(keys),
        _layout(keys),
    )


def _layout(keys: Keys) -> FaLayout:
    name = keys.raw("NAM_IO_OFFLINE", "CPGDFILE")
    return FaLayout(
        typed=keys.get("NAM_IO_OFFLINE", "LFAGMAP", False),
        name=name.strip() if isinstance(name, str) else FaLayout.name,
        points_per_wave=keys.get("NAM_CONF_PROJ_GRID", "XTRUNC", 2.0, 1, 100),
    )


def _domain(keys: Keys) -> Domain | None:
    kind = keys.get("NAM_PGD_GRID", "CGRID", "CONF PROJ").upper()
    if kind == "LONLAT REG":
        group = "NAM_LONLAT_REG"
        west, east = (keys.need(group, f"XLON{end}", 0.0, -360, 360) for end in ("MIN", "MAX"))
        south, north = (keys.need(group, f"XLAT{end}", 0.0, -90, 90) for end in ("MIN", "MAX"))
        nx, ny = (keys.need(group, key, 0, 1, 20_000) for key in ("NLON", "NLAT"))
        mesh = ((east - west) / nx, (north - south) / ny)
        return plain_domain(keys.path, LatLon(), (nx, ny), mesh, ((south + north) / 2, (west + east) / 2))
    if kind != "CONF PROJ":
        raise keys.error("NAM_PGD_GRID", "CGRID", "Give 'CONF PROJ' or 'LONLAT REG'.")
    if not keys.groups.keys() & {"NAM_CONF_PROJ", "NAM_CONF_PROJ_GRID"}:
        return None
    limits = {"XLAT0": 90, "XLON0": 360, "XRPK": 1, "XBETA": 360}
    lat0, lon0, cone, rotation = (keys.need("NAM_CONF_PROJ", k, 0.0, -x, x) for k, x in limits.items())
    projection = Conformal(
        lat0, lon0, float(round(cone)) if abs(cone - round(cone)) < 1e-10 else cone, rotation
    )
    group = "NAM_CONF_PROJ_GRID"
    centre = keys.need(group, "XLATCEN", 0.0, -90, 90), keys.need(group, "XLONCEN", 0.0, -360, 360)
    nx, ny = (keys.need(group, key, 0, 1, 20_000) for key in ("NIMAX", "NJMAX"))
    dx, dy = (keys.need(group, key, 0.0, 0, 1e7) for key in ("XDX", "XDY"))
    for key, step in (("XDX", dx), ("XDY", dy)):
        if step < 20:
            raise keys.error(group, key, "That looks like km: give it in metres.")
    extension = keys.get(group, "ILONE", 0, 0, 5000), keys.get(group, "ILATE", 0, 0, 5000)
    domain = plain_domain(keys.path, projection, (nx, ny), (dx, dy), centre, extension)
    coupling = [
        min(keys.get(group, f"IWIDTH_I_{a}", 8, 0, 5000), (n - 1) // 2) for a, n in (("X", nx), ("Y", ny))
    ]
    return Domain(
        projection, *centre, nx, ny, dx, dy, extension, (coupling[0], coupling[1]), domain.truncation
    )


def _origin(keys: Keys, group: str, name: str, bounds: tuple[float, float] | None) -> Origin:
    stem = keys.get(group, f"Y{name}", "")
    if keys.get(group, f"LIMP_{name}", False):
        if not stem:
            raise keys.error(group, f"LIMP_{name}", f"Name the PGD file to copy from in Y{name}.")
        return Origin(imported=surfex_file(keys, stem))
    uniform = uniform_value(keys, group, f"XUNIF_{name}", bounds) if bounds else None
    if name == "ZS" and uniform is not None:
        return Origin(uniform=uniform)
    if uniform is None and group == "NAM_ISBA" and stem:
        uniform = _USUAL_TEXTURE
    return Origin(header=map_header(keys, group, f"Y{name}", f"Y{name}FILETYPE"), uniform=uniform)


def _imposed_fractions(keys: Keys) -> dict[str, Origin]:
    origins = {
        f"FRAC_{tile}": Origin(
            header=map_header(keys, "NAM_FRAC", f"CFNAM_{tile}", f"CFTYP_{tile}"),
            uniform=uniform_value(keys, "NAM_FRAC", f"XUNIF_{tile}", (0, 1)),
        )
        for tile in _TILE_KEYS
    }
    if any(origins.values()) and not all(origins.values()):
        missing = ", ".join(name.replace("FRAC", "XUNIF") for name, origin in origins.items() if not origin)
        raise InputError(f"{keys.path}: NAM_FRAC must give all four tiles or none. Add {missing}.")
    return origins


def _uniform_covers(keys: Keys, options: CoverOptions) -> dict[int, float]:
    given = keys.raw("NAM_COVER", "XUNIF_COVER")
    shares = {n: share for n, share in enumerate(given if isinstance(given, list) else [given], 1) if share}
    numeric = all(type(share) in (int, float) and share > 0 for share in shares.values())
    if shares and not (numeric and abs(sum(shares.values()) - 1) < 1e-6):
        raise InputError(
            f"{keys.path}: XUNIF_COVER of NAM_COVER must be fractions that sum to 1. Correct it."
        )
    check_numbers(list(shares), options, f"XUNIF_COVER of {keys.path}")
    return shares


def _cover_options(keys: Keys) -> CoverOptions:
    return CoverOptions(
        min_cover=keys.get("NAM_COVER", "XRM_COVER", CoverOptions.min_cover, 0, 1),
        min_lake=keys.get("NAM_COVER", "XRM_LAKE", 0.0, 0, 1),
        min_sea=keys.get("NAM_COVER", "XRM_SEA", 0.0, 0, 1),
        whole_cell=keys.get("NAM_COVER", "XRM_COAST", 1.0, 0),
        remove_rivers=keys.get("NAM_COVER", "LRM_RIVER", False),
        gardens=keys.get("NAM_PGD_SCHEMES", "LGARDEN", False),
        water_to_nature=keys.get("NAM_PGD_ARRANGE_COVER", "LWATER_TO_NATURE", False),
        town_to_rock=keys.get("NAM_PGD_ARRANGE_COVER", "LTOWN_TO_ROCK", False),
        second_generation=keys.get("NAM_FRAC", "LECOSG", False),
        min_water=keys.get("NAM_COVER", "XRM_WM", 0.0, 0, 1),
    )


def _orography_options(keys: Keys) -> OrographyOptions:
    kind: Any = keys.get("NAM_ZS", "COROGTYPE", "ENV").upper()
    if kind not in get_args(OrographyKind):
        raise keys.error("NAM_ZS", "COROGTYPE", "Give 'AVG', 'ENV', 'SIL' or 'MAX'.")
    return OrographyOptions(
        kind,
        keys.get("NAM_ZS", "XENV", 0.0, -10, 10),
        keys.get("NAM_ZS_FILTER", "NZSFILTER", 1, 0, 1000),
        keys.get("NAM_IO_OFFLINE", "NHALO", 0, 0, 20_000),
    )
