"""The audit of clim files: which points break which rule, in which months."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, get_type_hints

import numpy as np

from clim923.formats.field_grid import Grid
from clim923.reports.clim_rules import SLACK, Rule, rules, slack
from pgd.arrays import Booleans, Floats
from pgd.domain import place
from steps.fields import FIELDS

if TYPE_CHECKING:  # A build that only writes files does not load xarray, which is slow to import.
    import xarray as xr

FAULTS = (
    "coastline",
    "not finite",
    "bounds",
    "sea value on land",
    "land value at sea",
    "texture",
    "warm ice cap",
    "cover",
    "roughness",
    "spectral orography",
    "chessboard",
    "constant fields",
)
FRAME = "frame"  # A fault of a file's header, and so of no field or point.


class _Row(NamedTuple):
    """One finding, as the result of ``check`` gives it."""

    source: str
    fault: str
    field: str
    description: str
    points: int
    months: str
    i: int
    j: int
    lat: float
    lon: float


@dataclasses.dataclass
class _Finding:
    where: Booleans
    months: list[int]


class Audit:
    """Checks the months of one set of clim fields as they come, holding only the first and the last.

    An array that was given last time, or a constant field with the same values, is not checked again.
    """

    def __init__(self, grid: Grid, source: str = "") -> None:
        self.grid, self.source = grid, source
        self.months: list[int] = []
        self._rules = list(rules(min(grid.steps)))
        self._arrays: dict[str, Any] = {}
        self._first_constants: dict[str, Floats] = {}
        self._broken: dict[Rule, Booleans] = {}
        self._findings: dict[tuple[str, str, str], _Finding] = {}
        self._checked: set[str] = set()

    def add(self, fields: Mapping[str, Floats], month: int | None = None, packing: float = 0.0) -> None:
        """Check one month: its constant and monthly C+I fields, by catalogue name and in SI units.

        ``packing`` is the error (m) that storage adds to the roughness lengths together.
        """
        self.months += [month] if month else []
        with np.errstate(all="ignore"):  # NaN and huge values are findings, not accidents
            fresh = self._take(fields, month)
            self._arrays["packing"] = packing
            extremes = {name: (fields[name].min(), fields[name].max()) for name in fresh & fields.keys()}
            for rule in self._rules:
                if rule.unless in self._arrays or not all(name in self._arrays for name in rule.needs):
                    continue
                self._checked.add(rule.fault)
                if not fresh.isdisjoint(rule.needs):
                    self._broken.pop(rule, None)
                    if rule.within and all(
                        rule.within[0] <= x <= rule.within[1] for x in extremes[rule.field]
                    ):
                        continue
                    if (where := rule.test(*(self._arrays[name] for name in rule.needs))).any():
                        self._broken[rule] = np.asarray(where)
                if rule in self._broken:
                    self.record(rule.fault, rule.field, rule.text, self._broken[rule], month)

    def forget(self, names: Iterable[str]) -> None:
        """Let go of constant fields that will not be given again. Their findings stay."""
        for name in names:
            self._arrays.pop(name, None)
            self._first_constants.pop(name, None)

    def record(self, fault: str, field: str, text: str, where: Booleans, month: int | None) -> None:
        """Note that a check ran, and the points that failed it."""
        self._checked.add(fault)
        if where.any():
            finding = self._findings.setdefault((fault, field, text), _Finding(where, []))
            if finding.where.shape == where.shape:
                finding.where = finding.where | where
            finding.months += [month] if month else []

    def sentences(self) -> list[str]:
        """One sentence per finding so far, for a terminal or a log."""
        return [_sentence(row) for row in self.rows()]

    def rows(self) -> Iterator[_Row]:
        """One row of the result per finding."""
        for key in sorted(self._findings, key=lambda key: FAULTS.index(key[0])):
            where, months = self._findings[key].where, sorted(self._findings[key].months)
            j, i = np.unravel_index(where.argmax(), where.shape)
            lat, lon = self.grid.to_lat_lon(i, j)
            when = ",".join(map(str, months))
            first = int(i), int(j), float(lat), float(lon + 180) % 360 - 180
            yield _Row._make((self.source, *key, int(np.count_nonzero(where)), when, *first))

    @property
    def checked(self) -> set[str]:
        """The kinds of fault that the fields allowed to look for."""
        return self._checked

    def _take(self, fields: Mapping[str, Floats], month: int | None) -> set[str]:
        """Keep the month's arrays and return the names of those that changed."""
        last, self._arrays = self._arrays, {name: fields[name] for name in FIELDS if name in fields}
        fresh = set()
        for name, values in self._arrays.items():
            field, same = FIELDS[name], values is last.get(name)
            if not field.monthly and name in self._first_constants:
                same = same or (name in last and np.array_equal(values, last[name]))
                if (first := self._first_constants[name]) is not values:
                    # γ is stored as its square, and so is as precise as that.
                    change = abs(values**field.fa_power - first**field.fa_power)
                    margin = 2 * min(slack(field), SLACK * np.nanmax(abs(first), initial=0.0))
                    differs = change > margin + 1e-6 * abs(first)
                    self.record("constant fields", name, "differs from the first month", differs, month)
            elif not field.monthly:
                self._first_constants[name] = values
            if not same:
                fresh.add(name)
        if "land_sea_mask" in fresh:
            mask = self._arrays["land_sea_mask"]
            self._arrays |= {"land": mask >= 0.5, "water": mask < 0.5}
            return fresh | {"land", "water"}
        if "land_sea_mask" in self._arrays:
            self._arrays |= {name: last[name] for name in ("land", "water")}
        return fresh


def describe(findings: xr.Dataset) -> list[str]:
    """One sentence per finding, for a terminal or a log."""
    return [
        _sentence(_Row(*row))
        for row in zip(*(findings[name].values.tolist() for name in _Row._fields), strict=True)
    ]


def _sentence(row: _Row) -> str:
    if row.fault == FRAME:
        return f"{FRAME}: {row.description}"
    field = FIELDS.get(row.field)  # The fields of a PGD file keep SURFEX's names.
    name = f"{row.field} ({field.fa_name})" if field and field.fa_name else row.field
    count = f"{row.points} point{'s' * (row.points != 1)}"
    when = f" in month{'s' * (',' in row.months)} {row.months}" if row.months else ""
    when = " in all months" if row.months.count(",") == 11 else when
    first = f"i={row.i} j={row.j}, {place(row.lat, row.lon)}"
    return f"{row.fault}: {name}: {row.description}: {count}{when}, first at {first}"


def skipped_checks(audits: list[Audit]) -> str:
    """The kinds of fault that no audit had the fields to look for."""
    checked = set().union(*(audit.checked for audit in audits))
    return ", ".join(fault for fault in FAULTS if fault not in checked)


def findings_dataset(audits: list[Audit], frame_faults: Iterable[tuple[str, str]] = ()) -> xr.Dataset:
    """The result of ``check``. Each fault of a frame is the name of a file and a sentence."""
    rows = [_Row(source, FRAME, "", text, 0, "", -1, -1, np.nan, np.nan) for source, text in frame_faults]
    rows += [row for audit in audits for row in audit.rows()]
    columns: dict[str, Any] = {
        name: ("finding", np.array([row[k] for row in rows], dtype=kind))
        for k, (name, kind) in enumerate(get_type_hints(_Row).items())
    }
    import xarray as xr

    return xr.Dataset(columns, attrs={"skipped": skipped_checks(audits)})
