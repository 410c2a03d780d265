"""A domain as the namelist groups of e923, PGD and Full-Pos, with every digit.

Full-Pos compares the centre with a clim file's to 2.5e-10 degrees and the mesh to 4.4e-8 m, so no number
is rounded.
"""

from pgd.domain import Domain
from pgd.layout import GRID_STEPS, truncation_of, workflow_truncation
from pgd.projection import Conformal, LatLon, TiltedMercator

Groups = dict[str, dict[str, bool | int | float | str]]


def domain_namelists(domain: Domain) -> str:
    """The groups of all three programs as one valid namelist file; everything else in it is a comment."""
    projection = domain.projection
    is_surfex_only = isinstance(projection, Conformal) and (projection.rotation or not projection.is_tangent)
    no_model = "The model has no rotated or secant projection, so this grid is for SURFEX alone."
    no_surfex = "SURFEX has no tilted Mercator projection."
    output_format = "LALON" if isinstance(projection, LatLon) else "LELAM"
    parts = {
        "e923 (fort.4)": no_model if is_surfex_only else _e923_groups(domain),
        "PGD (OPTIONS.nam)": no_surfex if isinstance(projection, TiltedMercator) else _pgd_groups(domain),
        f"Full-Pos (fort.4, with CFPFMT='{output_format}' in NAMFPC)": (
            no_model if is_surfex_only else _fullpos_groups(domain)
        ),
    }
    return "\n".join(
        f"! {title}\n" + (f"! {groups}\n" if isinstance(groups, str) else _as_text(groups))
        for title, groups in parts.items()
    )


def _reference(domain: Domain) -> tuple[float, float]:
    """The model's ELAT0 and ELON0. The tilted Mercator projection keeps its tilt in the longitude."""
    projection = domain.projection
    if isinstance(projection, Conformal):
        return float(projection.lat0), float(projection.lon0)
    return 0.0, float(projection.tilt) if isinstance(projection, TiltedMercator) else 0.0


def _e923_groups(domain: Domain) -> Groups:
    (ny, nx), (lat0, lon0) = domain.extended_shape, _reference(domain)
    return {
        "NAMCT0": {"LRPLANE": not isinstance(domain.projection, LatLon)},
        "NAMDIM": {
            "NDLON": nx,
            "NDGLG": ny,
            "NDLUXG": domain.nx,
            "NDGUXG": domain.ny,
            "NMSMAX": domain.truncation[0],
            "NSMAX": domain.truncation[1],
        },
        "NEMDIM": {"NBZONL": domain.coupling[0], "NBZONG": domain.coupling[1]},
        "NEMGEO": {
            "ELON0": lon0,
            "ELAT0": lat0,
            "ELONC": float(domain.centre_lon),
            "ELATC": float(domain.centre_lat),
            "EDELX": float(domain.dx),
            "EDELY": float(domain.dy),
            **({"LMRT": True} if isinstance(domain.projection, TiltedMercator) else {}),
        },
    }


def _pgd_groups(domain: Domain) -> Groups:
    projection = domain.projection
    if not isinstance(projection, Conformal):
        half_width, half_height = domain.nx * domain.dx / 2, domain.ny * domain.dy / 2
        return {
            "NAM_PGD_GRID": {"CGRID": "LONLAT REG"},
            "NAM_LONLAT_REG": {
                "XLONMIN": domain.centre_lon - half_width,
                "XLONMAX": domain.centre_lon + half_width,
                "XLATMIN": domain.centre_lat - half_height,
                "XLATMAX": domain.centre_lat + half_height,
                "NLON": domain.nx,
                "NLAT": domain.ny,
            },
        }
    return {
        "NAM_PGD_GRID": {"CGRID": "CONF PROJ"},
        "NAM_CONF_PROJ": {
            "XLAT0": float(projection.lat0),
            "XLON0": float(projection.lon0),
            "XRPK": float(projection.cone),
            "XBETA": float(projection.rotation),
        },
        "NAM_CONF_PROJ_GRID": {
            "XLATCEN": float(domain.centre_lat),
            "XLONCEN": float(domain.centre_lon),
            "NIMAX": domain.nx,
            "NJMAX": domain.ny,
            "XDX": float(domain.dx),
            "XDY": float(domain.dy),
            "ILONE": domain.extension[0],
            "ILATE": domain.extension[1],
            "IWIDTH_I_X": domain.coupling[0],
            "IWIDTH_I_Y": domain.coupling[1],
            "XTRUNC": _steps_per_wave(domain),
        },
    }


def _steps_per_wave(domain: Domain) -> float:
    """SURFEX's XTRUNC: that of the kind of grid, or else a number that gives the truncation in x."""
    total = domain.extended_shape[::-1]
    for grid, steps in GRID_STEPS.items():
        if domain.truncation in (workflow_truncation(total, grid), truncation_of(total, grid)):
            return float(steps)
    return max(2.0, round((total[0] - 2) / (domain.truncation[0] + 0.5), 6))


def _fullpos_groups(domain: Domain) -> Groups:
    (ny, nx), (lat0, lon0) = domain.extended_shape, _reference(domain)
    place = {
        "RDELX": float(domain.dx),
        "RDELY": float(domain.dy),
        "RLONC": float(domain.centre_lon),
        "RLATC": float(domain.centre_lat),
    }
    if isinstance(domain.projection, LatLon):
        return {"NAMFPD": {"NLON": domain.nx, "NLAT": domain.ny, **place}}
    return {
        "NAMFPD": {
            "NLON": nx,
            "NLAT": ny,
            "NFPLUX": domain.nx,
            "NFPGUX": domain.ny,
            "NFPBZONL": domain.coupling[0],
            "NFPBZONG": domain.coupling[1],
            **place,
        },
        "NAMFPG": {
            "FPLON0": lon0,
            "FPLAT0": lat0,
            "NMFPMAX": domain.truncation[0],
            "NFPMAX": domain.truncation[1],
            **({"LFPMRT": True} if isinstance(domain.projection, TiltedMercator) else {}),
        },
    }


def _as_text(groups: Groups) -> str:
    return "".join(
        f"&{group}\n" + "".join(f"  {key}={_fortran(value)},\n" for key, value in values.items()) + "/\n"
        for group, values in groups.items()
    )


def _fortran(value: bool | int | float | str) -> str:
    if isinstance(value, bool):
        return ".TRUE." if value else ".FALSE."
    return f"'{value}'" if isinstance(value, str) else str(value)  # a float's shortest exact form
