"""Writing a PGD file as netCDF, or as FA in either of SURFEX's two dialects."""

import dataclasses
import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from clim923.formats.fa import Date, Frame, surfex_articles
from clim923.formats.fa.dates import DATE
from clim923.formats.fa.surfex import PREFIX
from clim923.formats.lfi import Article, LfiWriter, from_integers, from_reals
from clim923.formats.surfex.netcdf_writer import write_netcdf
from clim923.formats.surfex.records import TEXT_LENGTH, FaLayout, Field, PgdFile, Record, Records
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.projection import Conformal, LatLon, TiltedMercator
from steps.surfex_conventions import stored

_NO_DATE = Date(datetime(1992, 1, 1))  # FA needs a date, and SURFEX writes this one
_DIRECTORY = [f"{PREFIX}_FBUF_{column}" for column in ("NAME", "TYPE", "MASK", "DIM1", "DIM2", "SIZE")]
_GRID_FIELDS = ("XX", "YY", "DX", "DY")  # SURFEX sets these to 1 in the E zone, and leaves all else undefined
_UNPACKED_TYPED, _UNPACKED_ALL_REAL = 0, -1  # KNGRIB
_MAX_LATLON_WAVENUMBER = 21


def check_format(path: Path, domain: Domain) -> None:
    """Refuse, before the long work, a name or a grid that cannot be written."""
    if path.suffix.lower() not in (".nc", ".fa"):
        raise InputError(f"The name {path} does not say which format to write. End it in .nc or .fa.")
    if path.suffix.lower() == ".fa":
        _frame(domain, FaLayout()).articles()
    elif isinstance(domain.projection, TiltedMercator):
        raise InputError("SURFEX's netCDF layout cannot describe a tilted Mercator grid. Write an .fa file.")


def write_pgd(path: Path, file: PgdFile) -> None:
    """Write in the format that the suffix names."""
    if path.suffix.lower() == ".nc":
        write_netcdf(path, file)
        return
    articles = _typed_articles(file) if file.layout.typed else _all_real_articles(file)
    with LfiWriter(path) as writer:
        for name, article in _frame_articles(file).items():
            writer.add(name, article)
        writer.add(DATE, _NO_DATE.articles()[DATE])
        for name, article in articles:
            writer.add(name, article)


def _typed_articles(file: PgdFile) -> Iterator[tuple[str, Article]]:
    """The dialect of LFAGMAP. The directory needs only the names and tiles, so no field is held for it."""
    domain, records = file.domain, file.records | _closing_records(file.layout)
    fields = {name: record for name, record in records.items() if isinstance(record, Field)}
    tiles = {name: field.tile for name, field in fields.items()}
    articles = surfex_articles(records | dict.fromkeys(fields, np.zeros((1, 1))), domain, tiles)
    margins = (0, domain.extension[1]), (0, domain.extension[0])
    for name in records:
        if name in fields:
            beyond = 1.0 if name in _GRID_FIELDS else np.nan
            values = np.pad(fields[name].values(), margins, constant_values=beyond)
            yield PREFIX + name, _field_article(_UNPACKED_TYPED, values)
        else:
            yield PREFIX + name, articles[PREFIX + name]
    yield from ((name, articles[name]) for name in _DIRECTORY)


def _all_real_articles(file: PgdFile) -> Iterator[tuple[str, Article]]:
    """The dialect without LFAGMAP, in which even letters are reals and the directory is empty."""
    for name, record in file.records.items():
        yield PREFIX + name, _as_reals(record)
    yield from ((name, from_integers([])) for name in _DIRECTORY[:-1])
    yield _DIRECTORY[-1], from_integers([0])


def _as_reals(record: Record) -> Article:
    if isinstance(record, Field):
        return _field_article(_UNPACKED_ALL_REAL, record.values())
    if isinstance(record, str):
        return from_reals(record.ljust(TEXT_LENGTH).encode("ascii"))
    return from_reals(np.ravel(record))


def _field_article(packing: int, values: np.ndarray) -> Article:
    """Two words say that the field is unpacked and not spectral, and the values follow."""
    words = np.empty(2 + values.size, ">f8")
    words[:2].view(">i8")[:] = packing, 0
    words[2:] = stored(values).ravel()
    return words.view(np.uint8)


def _closing_records(layout: FaLayout) -> Records:
    """The records, inherited from Meso-NH, with which a typed file ends."""
    return {
        "MASDEV": 47,
        "BUGFIX": 0,
        "BIBUSER": "",
        "MY_NAME": layout.name[:TEXT_LENGTH],
        "DAD_NAME": "",
        "PROGRAM": "SURFEX",
        "KMAX": 0,
        "STORAGE_TYPE": "SU",
        "CARTESIAN": False,
        "THINSHELL": True,
    }


def _frame_articles(file: PgdFile) -> dict[str, Article]:
    """The frame of a namelist's own grid leaves out what the NWP branch leaves out."""
    frame = _frame(file.domain, file.layout)
    articles = frame.articles()
    if file.layout.points_per_wave and isinstance(frame.domain.projection, Conformal):
        articles["CADRE-SINLATITUD"].view(">f8")[10:] = 0.0  # the wavenumbers' units and the corners
        articles["CADRE-REDPOINPOL"].view(">i8")[1] = -int(any(frame.domain.extension))
    return articles


def _frame(domain: Domain, layout: FaLayout) -> Frame:
    projection = domain.projection
    if isinstance(projection, Conformal):  # namelists give the tangent cone's constant to a few digits
        tangent = math.sin(math.radians(projection.lat0))
        if abs(projection.cone - tangent) < 1e-6:
            domain = dataclasses.replace(domain, projection=dataclasses.replace(projection, cone=tangent))
    if not layout.typed:
        domain = dataclasses.replace(domain, extension=(0, 0))
    if layout.points_per_wave:  # the NWP branch states a truncation along x only
        waves = max(int((domain.extended_shape[1] - 2) / layout.points_per_wave), 1)
        waves = min(waves, _MAX_LATLON_WAVENUMBER) if isinstance(projection, LatLon) else waves
        domain = dataclasses.replace(domain, truncation=(waves, 0))
    return Frame(domain, "header", fitted=False, hybrid_b=(0.0, 0.0))
