"""The audit of clim files: which points break which rule, in which months."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clim923.formats.any_file import (
    Source,
    files_in,
    months_of,
    open_fields,
    open_stored,
    physical_zone,
    source_name,
)
from clim923.formats.field_grid import Grid
from clim923.formats.lfi import is_lfi
from clim923.reports.clim_rules import SLACK, Rule, rules, slack
from pgd.arrays import Booleans, Floats
from pgd.constants import GRAVITY
from pgd.domain import place
from pgd.errors import InputError
from pgd.progress import track
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY

FAULTS = (
    "coastline",
    "not finite",
    "bounds",
    "sea value on land",
    "land value at sea",
    "texture",
    "cover",
    "roughness",
    "spectral orography",
    "chessboard",
    "constant fields",
)
_ROUGHNESS = {"z0": 1, "z0_orographic": 1, "z0_vegetation": 1, "z0h": 10}  # weights in the rules
_COLUMNS = {
    "source": str,
    "fault": str,
    "field": str,
    "description": str,
    "points": int,
    "months": str,
    "i": int,
    "j": int,
    "lat": float,
    "lon": float,
}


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
            for rule in self._rules:
                if rule.unless in self._arrays or not all(name in self._arrays for name in rule.needs):
                    continue
                self._checked.add(rule.fault)
                if not fresh.isdisjoint(rule.needs):
                    self._broken.pop(rule, None)
                    if (where := rule.test(*(self._arrays[name] for name in rule.needs))).any():
                        self._broken[rule] = np.asarray(where)
                if rule in self._broken:
                    self.record(rule.fault, rule.field, rule.text, self._broken[rule], month)

    def record(self, fault: str, field: str, text: str, where: Booleans, month: int | None) -> None:
        """Note that a check ran, and the points that failed it."""
        self._checked.add(fault)
        if where.any():
            finding = self._findings.setdefault((fault, field, text), _Finding(where, []))
            if finding.where.shape == where.shape:
                finding.where = finding.where | where
            finding.months += [month] if month else []

    def findings(self) -> xr.Dataset:
        """What was found so far, as ``check`` returns it."""
        return _as_dataset([self])

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """One row of the result per finding."""
        for key in sorted(self._findings, key=lambda key: FAULTS.index(key[0])):
            where, months = self._findings[key].where, sorted(self._findings[key].months)
            j, i = np.unravel_index(where.argmax(), where.shape)
            lat, lon = self.grid.to_lat_lon(i, j)
            when = ",".join(map(str, months))
            yield self.source, *key, np.count_nonzero(where), when, i, j, lat, (lon + 180) % 360 - 180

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


def check(*sources: Source | Iterable[Source]) -> xr.Dataset:
    """Audit clim files, ours or e923's, and count the points of each fault.

    Parameters
    ----------
    *sources : path or xarray.Dataset, or lists of them
        FA clim files, ``clim.nc``, or folders of them. FA files of one grid and of different months
        are taken as one set, whose constant fields must agree.

    Returns
    -------
    xarray.Dataset
        Along the dimension ``finding``, which is empty for sound files: ``source``, ``fault``,
        ``field``, ``description``, the number of ``points`` at fault in any of the ``months``, and
        the first such point as ``i``, ``j`` (from 0, south-west) and ``lat``, ``lon`` (degrees).
        The attribute ``skipped`` lists the checks for which the files lack the fields.
    """
    files = list(_each_file(sources))
    if not files:
        raise InputError("There is nothing to check. Give clim files, or a folder of them.")
    audits: list[Audit] = []
    fa_sets: dict[Path | None, list[Audit]] = {}
    for source, folder in track(files, "Checking", len(files)):
        if isinstance(source, xr.Dataset) or not is_lfi(source):
            audits.append(_audit_dataset(source))
        else:
            _audit_fa(source, fa_sets.setdefault(folder, []))
    return _as_dataset([*itertools.chain(*fa_sets.values()), *audits])


def describe(findings: xr.Dataset) -> list[str]:
    """One sentence per finding, for a terminal or a log."""
    lines = []
    for row in findings.to_dataframe().itertuples():
        field = FIELDS[str(row.field)]
        name = field.name + (f" ({field.fa_name})" if field.fa_name else "")
        count, months = f"{row.points} point{'s' * (row.points != 1)}", str(row.months)
        when = f" in month{'s' * (',' in months)} {months}" if months else ""
        when = " in all months" if months.count(",") == 11 else when
        first = f"i={row.i} j={row.j}, {place(row.lat, row.lon)}"
        lines.append(f"{row.fault}: {name}: {row.description}: {count}{when}, first at {first}")
    return lines


def _each_file(
    sources: Iterable[Source | Iterable[Source]],
) -> Iterator[tuple[Path | xr.Dataset, Path | None]]:
    """Each file or dataset, and the folder if that is what was given."""
    for source in sources:
        if isinstance(source, xr.Dataset):
            yield source, None
        elif isinstance(source, str | Path):
            yield from (
                (file, Path(source) if Path(source).is_dir() else None) for file in files_in(Path(source))
            )
        else:
            yield from _each_file(source)


def _require_clim(source: Source, has_clim_fields: bool) -> None:
    if not has_clim_fields:
        raise InputError(
            f"{source_name(source)} is not a clim file. Give Const.Clim files, clim.nc, or their folder."
        )


def _audit_dataset(source: Path | xr.Dataset) -> Audit:
    stored = source if isinstance(source, xr.Dataset) else open_stored(source)
    dataset = open_fields(stored)
    fields = {name: dataset[name] for name in FIELDS if name in dataset}
    _require_clim(source, bool(fields))
    audit = Audit(Grid.of(dataset), source_name(source))
    for name, field in fields.items():
        if set(field.dims) - {"month"} != {"y", "x"}:
            raise InputError(
                f"{audit.source}: {name} runs over {field.dims}. Give it (month, y, x) or (y, x)."
            )
    shared = {name: f.transpose("y", "x").values for name, f in fields.items() if "month" not in f.dims}
    for index, month in enumerate(months_of(dataset) or [0]):
        own = (name for name in fields if name not in shared)
        audit.add(shared | {n: fields[n].isel(month=index).transpose("y", "x").values for n in own}, month)
    _check_spectral_orography(audit, stored, None)
    return audit


def _audit_fa(path: Path, sets: list[Audit]) -> None:
    """Add a file to the set of its grid that lacks its month. Raw values show what conversion would hide."""
    with open_stored(path) as stored:
        _require_clim(path, any(name in stored for name in FA_FIELDS))
        grid, month = Grid.of(physical_zone(stored)), int(stored["time"].dt.month)
        audit = next((a for a in reversed(sets) if a.grid.same_cells(grid) and month not in a.months), None)
        if audit is None:
            sets.append(audit := Audit(grid, str(path)))
        elif audit.months:
            audit.source = audit.source.removesuffix(" and its other months") + " and its other months"
        fields, (ny, nx), packing = {}, grid.shape, 0.0
        for fa_name, field in FA_FIELDS.items():
            if fa_name in stored:
                raw = stored[fa_name].values
                values = field.from_fa(raw[:ny, :nx])
                if field.fa_power != 1:
                    values = np.where(raw[:ny, :nx] < -SLACK, raw[:ny, :nx], values)
                if field.name in _ROUGHNESS and stored[fa_name].attrs["fa_encoding"] > 0:
                    step = (
                        np.ptp(np.nan_to_num(raw)) / GRAVITY / 2.0 ** (stored[fa_name].attrs["fa_bits"] - 1)
                    )
                    values = np.where(
                        abs(values - (field.sea_value or 0.0)) <= step, (field.sea_value or 0.0), values
                    )
                    packing += step * _ROUGHNESS[field.name]
                fields[field.name] = values
                beyond = ~np.isfinite(raw)
                beyond[:ny, :nx] = False
                audit.record("not finite", field.name, "NaN or infinite in the E zone", beyond, month)
        audit.add(fields, month, packing)
        _check_spectral_orography(audit, stored, month)


def _check_spectral_orography(audit: Audit, stored: xr.Dataset, month: int | None) -> None:
    names = SPECTRAL_OROGRAPHY, str(FIELDS["orography"].fa_name)
    if not all(name in stored and {*stored[name].dims} == {"y", "x"} for name in names):
        return
    stored = stored[list(names)].sortby(["y", "x"])
    series, heights = (stored[name].transpose("y", "x").values / GRAVITY for name in names)
    if np.isclose(series.mean() * GRAVITY, -9999.0):  # e923's mark for an orography that it did not fit
        return
    margin = 0.001 + SLACK * np.nanmax(abs(heights), initial=0.0)
    differs = ~(abs(series - heights) <= margin) & np.isfinite(heights)
    audit.record("spectral orography", "orography", f"differs from {SPECTRAL_OROGRAPHY}", differs, month)


def _as_dataset(audits: list[Audit]) -> xr.Dataset:
    rows = [row for audit in audits for row in audit.rows()]
    columns: dict[str, Any] = {
        name: ("finding", np.array([row[k] for row in rows], dtype=kind))
        for k, (name, kind) in enumerate(_COLUMNS.items())
    }
    checked = set().union(*(audit.checked for audit in audits))
    return xr.Dataset(columns, attrs={"skipped": ", ".join(f for f in FAULTS if f not in checked)})
