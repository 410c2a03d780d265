"""Reads SURFEX's parameter tables of ECOCLIMAP-I and ECOCLIMAP-II, in their binary or text form.

The tables are by Météo-France, CNRS and Université Paul Sabatier, and come with SURFEX under the
CeCILL-C licence. This package does not hold them.
"""

import gzip
import lzma
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pgd.arrays import Floats
from pgd.ecoclimap.cover_parameters import Cover, Stand
from pgd.ecoclimap.vegetation_types import vegetation_type
from pgd.errors import InputError
from pgd.text import read_text

# The vegetation types in the order of the tables.
TABLE_TYPES = (
    *("NO", "ROCK", "SNOW", "TEBD", "BONE", "TRBE", "C3", "C4", "IRR", "GRAS"),
    *("TROG", "PARK", "TRBD", "TEBE", "TENE", "BOBD", "BOND", "BOGR", "SHRB"),
)

_RECORD = 20  # A binary record holds this many big-endian reals of 8 bytes.
_LARGEST_FILE = 100_000_000  # bytes; the larger table has 4.5 million
_OPENERS = {".xz": lzma.open, ".gz": gzip.open}
_REMEDY = "Give --ecoclimap the folder MY_RUN/ECOCLIMAP of SURFEX 8 or later, or use --data ecoclimap."


@dataclass(frozen=True)
class _Table:
    stem: str
    numbers: range
    years: int  # of leaf area
    irrigated: str  # the type that is followed by a record on irrigation


_TABLES = (
    _Table("ecoclimapI_covers_param", range(1, 256), 1, "C4"),
    _Table("ecoclimapII_eu_covers_param", range(301, 574), 5, "IRR"),
)


def read_covers(place: str | Path, numbers: Collection[int]) -> tuple[dict[int, Cover], list[Path]]:
    """The covers of the tables that these cover numbers need, and the files that were read.

    ``place`` is the folder of the tables, SURFEX's own top folder, or one of the table files.
    """
    covers: dict[int, Cover] = {}
    files = []
    for table in _TABLES:
        if any(number in table.numbers for number in numbers):
            files.append(_find(Path(place), table))
            covers |= _read_table(files[-1], table)
    return covers, files


def require_place(place: str | Path) -> None:
    """Refuse a place for the tables that does not exist."""
    if not Path(place).exists():
        raise InputError(f"The folder of ECOCLIMAP's tables, {place}, does not exist. {_REMEDY}")


def _find(place: Path, table: _Table) -> Path:
    require_place(place)
    names = [table.stem + suffix for suffix in (".bin", ".bin.xz", ".bin.gz", ".dat", ".dat.xz", ".dat.gz")]
    if place.is_file() and place.name in names:
        return place
    folder = place.parent if place.is_file() else place
    for candidate in (folder / inner / name for inner in (".", "MY_RUN/ECOCLIMAP") for name in names):
        if candidate.is_file():
            return candidate
    first, last = table.numbers[0], table.numbers[-1]
    raise InputError(f"{folder} has no {names[0]}, which the covers {first} to {last} need. {_REMEDY}")


def _read_table(path: Path, table: _Table) -> dict[int, Cover]:
    """Read the covers in order. The unused ones, which have no share of any tile, are left out."""
    covers, number = {}, table.numbers[0]
    try:
        rows = _TextRows(path) if ".dat" in path.suffixes else _BinaryRows(path)
        for number in table.numbers:
            cover = _read_cover(rows, number, table)
            if cover.town + cover.nature + cover.water + cover.sea > 0:
                covers[number] = cover
    except (ValueError, IndexError, StopIteration, EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        cause = str(error) or "the file ends there"
        raise InputError(
            f"{path} cannot be read at cover {number}: {cause}. The file is damaged, or is a table of "
            f"SURFEX 7, which has another layout. {_REMEDY}"
        ) from error
    return covers


def _read_cover(rows: "_Rows", number: int, table: _Table) -> Cover:
    rows.begin(number)
    town, nature, water, sea = _shares(rows.take(4), "tiles").tolist()
    stands = _read_stands(rows, table, with_albedos=True) if nature > 0 else {}
    if town == 0:
        return Cover(town, nature, water, sea, stands)
    roughness, _, _, _, garden = rows.take(5).tolist()
    rows.skip(rows.town_rows - 1)
    if garden > 0 and nature == 0:
        stands = _read_stands(rows, table, with_albedos=False)
    return Cover(town, nature, water, sea, stands, roughness, garden)


def _read_stands(rows: "_Rows", table: _Table, with_albedos: bool) -> dict[str, Stand]:
    shares = _shares(rows.take(len(TABLE_TYPES)), "vegetation types")
    soil_albedos = rows.series(2) if with_albedos else None
    stands = {}
    for name, share in zip(TABLE_TYPES, shares.tolist(), strict=True):
        if share > 0:
            form = vegetation_type(name).form
            root_depth, soil_depth, _ = rows.take(3).tolist()
            lai = np.zeros((1, 36)) if form == "ground" else rows.series(table.years)
            height = float(rows.take(1)[0]) if form == "tree" else 0.0
            albedos = rows.series(2) if with_albedos and form != "ground" else None
            rows.skip(name == table.irrigated)
            stands[name] = Stand(share, root_depth, soil_depth, lai, height, albedos, soil_albedos)
    return stands


def _shares(values: Floats, what: str) -> Floats:
    if values.any() and abs(values.sum() - 1) > 0.02:
        raise ValueError(f"the shares of its {what} sum to {values.sum():.3g}")
    return values


def _content(path: Path) -> bytes:
    with _OPENERS.get(path.suffix, open)(path, "rb") as file:  # type: ignore[operator]
        content = file.read(_LARGEST_FILE + 1)
    if len(content) > _LARGEST_FILE:
        raise ValueError(f"it holds more than {_LARGEST_FILE // 10**6} MB")
    return bytes(content)


class _Rows:
    """The rows of numbers in a table, which are the same in both forms but for those of a town."""

    town_rows: int
    _rows: Iterator[Floats]

    def begin(self, number: int) -> None:
        """Check that the next cover has this number."""
        raise NotImplementedError

    def take(self, count: int) -> Floats:
        """The first values of the next row."""
        values = next(self._rows)[:count].astype(float)
        if values.size < count or not ((values >= 0) & (values < 1e4)).all():
            raise ValueError("a value is missing or impossible")
        return values

    def series(self, count: int) -> Floats:
        """This many series of 36 periods, each of which fills three rows."""
        return np.reshape([self.take(12) for _ in range(3 * count)], (count, 36))

    def skip(self, count: int) -> None:
        for _ in range(count):
            next(self._rows)


class _BinaryRows(_Rows):
    town_rows = 13

    def __init__(self, path: Path) -> None:
        content = _content(path)
        records = np.frombuffer(content, ">f8", len(content) // (8 * _RECORD) * _RECORD)
        self._rows = iter(records.reshape(-1, _RECORD))

    def begin(self, number: int) -> None:
        if next(self._rows).view(">i4")[0] != number:
            raise ValueError("its number is not where it belongs")


class _TextRows(_Rows):
    """A line of data starts with its cover's number, and perhaps a type's name. Other lines are captions."""

    town_rows = 6

    def __init__(self, path: Path) -> None:
        text = _content(path).decode("latin-1") if path.suffix in _OPENERS else read_text(path)
        self._number = 0
        self._rows = (self._values(words) for words in map(str.split, text.splitlines()) if _is_data(words))

    def begin(self, number: int) -> None:
        self._number = number

    def _values(self, words: list[str]) -> Floats:
        if int(words[0]) != self._number:
            raise ValueError(f"a line of cover {words[0]} stands among its own")
        return np.array(words[2:] if words[1][0].isalpha() else words[1:], float)


def _is_data(words: list[str]) -> bool:
    return len(words) > 1 and words[0].isdigit()
