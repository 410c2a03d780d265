"""A PGD file in SURFEX's netCDF layout, or in FA."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from clim923.formats.fa import Date, FaWriter, Frame, surfex_articles
from clim923.formats.surfex.netcdf_writer import write_netcdf
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import TILES, CoverOptions
from pgd.errors import InputError
from pgd.projection import Conformal, TiltedMercator
from pgd.surfex.covers import Covers
from pgd.surfex.geometry import origin

_NO_DATE = Date(datetime(2000, 1, 1))  # FA needs one
_GRID_FIELDS = ("XX", "YY", "DX", "DY")


@dataclass(frozen=True)
class Physiography:
    """All that a PGD file holds. ``fields`` have SURFEX's names and units, and NaN where undefined."""

    domain: Domain
    fields: dict[str, Floats]
    covers: Covers
    cover_options: CoverOptions

    def scalars(self) -> dict[str, Any]:
        options = self.cover_options
        counts = {name.replace("FRAC", "DIM"): int((self.fields[name] > 0).sum()) for name in TILES}
        return {
            "VERSION": 8,
            "BUG": 1,
            "STORAGETYPE": "PGD",
            "DIM_FULL": self.domain.nx * self.domain.ny,
            **counts,
            "ECOSG": options.second_generation,
            "WATER_TO_NAT": options.water_to_nature,
            "TOWN_TO_ROCK": options.town_to_rock,
            "GARDEN": options.gardens,
            **_grid_scalars(self.domain),
            "COVER_LIST": np.isin(np.arange(1, options.cover_count + 1), self.covers.numbers),
        }

    def names(self) -> list[str]:
        """The fields in the order of the file."""
        grid = _GRID_FIELDS if isinstance(self.domain.projection, Conformal) else ()
        others = [name for name in self.fields if name not in TILES]
        return [*grid, *TILES, *(f"COVER{number:03}" for number in self.covers.numbers), *others]

    def field(self, name: str) -> Floats:
        """Any of ``names``. Covers are expanded one at a time."""
        if name.startswith("COVER"):
            return self.covers.field(int(name.removeprefix("COVER")))
        if name not in _GRID_FIELDS:
            return self.fields[name]
        j, i = np.indices(self.domain.shape) + 1.0
        steps = {"XX": i, "YY": j}.get(name, np.ones_like(i))
        return steps * (self.domain.dx if "X" in name else self.domain.dy)


def check_format(path: Path, domain: Domain) -> None:
    """Refuse, before the long work, a name or a grid that cannot be written."""
    if path.suffix.lower() not in (".nc", ".fa"):
        raise InputError(f"The name {path} does not say which format to write. End it in .nc or .fa.")
    if path.suffix.lower() == ".fa":
        _frame(domain).articles()
    elif isinstance(domain.projection, TiltedMercator):
        raise InputError("SURFEX's netCDF layout cannot describe a tilted Mercator grid. Write an .fa file.")


def write_pgd(path: Path, physiography: Physiography) -> None:
    """Write in the format that the suffix names."""
    names, domain = physiography.names(), physiography.domain
    if path.suffix.lower() == ".nc":
        comments = {name: _comment(name) for name in names}
        write_netcdf(path, domain.shape, physiography.scalars(), comments, map(physiography.field, names))
        return
    with FaWriter(path, _frame(domain), _NO_DATE) as file:
        for name, article in _articles(physiography):
            file.add(name, article)


def _articles(physiography: Physiography) -> Iterator[tuple[str, Any]]:
    """Unpacked, with an undefined E zone, and followed by the directory that AROME's dialect has."""
    domain, names = physiography.domain, physiography.names()
    widths = (0, domain.extension[1]), (0, domain.extension[0])
    placeholders = dict.fromkeys(names, np.zeros((1, 1)))
    masks = dict.fromkeys(("CLAY", "SAND"), "NATURE")
    for key, article in surfex_articles(physiography.scalars() | placeholders, domain, masks).items():
        if (name := key.removeprefix("SFX.")) in placeholders:
            beyond = 1.0 if name in _GRID_FIELDS else np.nan
            values = np.pad(physiography.field(name), widths, constant_values=beyond)
            article = surfex_articles({name: values}, domain)[key]
        yield key, article


def _frame(domain: Domain) -> Frame:
    projection = domain.projection
    if isinstance(projection, Conformal):  # namelists give the tangent cone's constant to a few digits
        tangent = math.sin(math.radians(projection.lat0))
        if abs(projection.cone - tangent) < 1e-6:
            domain = dataclasses.replace(domain, projection=dataclasses.replace(projection, cone=tangent))
    return Frame(domain, "SURFEX.PGD", fitted=False)


def _grid_scalars(domain: Domain) -> dict[str, Any]:
    projection = domain.projection
    if isinstance(projection, TiltedMercator):
        return {"IMAX": domain.nx, "JMAX": domain.ny}
    if not isinstance(projection, Conformal):
        edges = domain.map_xy([-0.5, domain.nx - 0.5], [-0.5, domain.ny - 0.5])
        bounds = zip(("LONMIN", "LONMAX", "LATMIN", "LATMAX"), np.ravel(edges).tolist(), strict=True)
        return {"GRID_TYPE": "LONLAT REG", **dict(bounds), "NLON": domain.nx, "NLAT": domain.ny}
    angles = (projection.lat0, projection.lon0, projection.cone, projection.rotation, *origin(domain))
    reals = zip(("LAT0", "LON0", "RPK", "BETA", "LATORI", "LONORI"), map(float, angles), strict=True)
    return {"GRID_TYPE": "CONF PROJ", **dict(reals), "IMAX": domain.nx, "JMAX": domain.ny}


def _comment(name: str) -> str:
    if name.endswith("ZS") or name.startswith("HO2") or name in ("SSO_STDEV", "Z0REL", *_GRID_FIELDS):
        return f"X_Y_{name} (M)"
    return f"X_Y_{name} ({'DEG' if name == 'SSO_DIR' else '-'})"
