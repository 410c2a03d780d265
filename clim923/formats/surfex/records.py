"""What a PGD file holds, whatever its format: named switches, numbers, texts, lists and fields."""

from collections.abc import Callable
from dataclasses import dataclass

from pgd.arrays import Booleans, Floats
from pgd.domain import Domain

TEXT_LENGTH = 40  # SURFEX pads every text with blanks to this length


@dataclass(frozen=True)
class Field:
    """A field that is computed only when it is written, since a file can hold thousands of them."""

    values: Callable[[], Floats]  # on C+I, with NaN where undefined
    tile: str = "FULL"  # or the one tile on which it is defined: SEA, WATER, NATURE or TOWN
    unit: str = "-"


Record = bool | int | float | str | Booleans | Field
Records = dict[str, Record]


@dataclass(frozen=True)
class FaLayout:
    """The choices that only an FA file has."""

    typed: bool = True  # LFAGMAP: integers stay integers, and there is an E zone and a directory
    name: str = "PGD"  # CPGDFILE, which a typed file records as MY_NAME
    points_per_wave: float | None = None  # XTRUNC; None keeps the domain's own truncation


@dataclass(frozen=True)
class PgdFile:
    """The records of a file in their order, on their domain."""

    domain: Domain
    records: Records
    layout: FaLayout = FaLayout()

    def field_names(self) -> list[str]:
        return [name for name, record in self.records.items() if isinstance(record, Field)]

    def field(self, name: str) -> Floats:
        record = self.records[name]
        assert isinstance(record, Field)
        return record.values()
