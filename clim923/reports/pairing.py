"""Which fields of two sources belong together, and which of their months or times."""

import calendar
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.any_file import Source, files_in, gridded, land_of, months_of, source_name
from clim923.formats.fa import FaFile
from clim923.formats.fa_datasets import open_file
from clim923.formats.field_grid import Grid
from clim923.formats.lfi import is_lfi
from clim923.reports.build_rules import BuildRules, Outcome, is_from_pgd
from clim923.reports.spectral_orography import open_with_orography
from pgd.arrays import Floats
from pgd.errors import InputError
from steps.fields import FA_FIELDS, FIELDS


@dataclass(frozen=True)
class Pair:
    """One field in both sources, as a series of maps."""

    name: str
    fields: tuple[xr.DataArray, xr.DataArray]
    steps: list[dict[str, tuple[str, int, int]]]  # per map and axis: a label, the index in A, that in B

    @property
    def is_axis(self) -> bool:
        return self.name in FIELDS and FIELDS[self.name].scale == "cyclic"

    def label(self, number: int) -> str:
        """The month or time of a map; empty for a constant field."""
        return ", ".join(label for label, _, _ in self.steps[number].values())

    def maps(self, number: int) -> tuple[Floats, Floats]:
        """A and B, each (y, x)."""
        a, b = (
            field.isel(
                {axis: at[side] for axis, (_, *at) in self.steps[number].items()}, missing_dims="ignore"
            )
            for side, field in enumerate(self.fields)
        )
        return a.transpose("y", "x").values.astype(float), b.transpose("y", "x").values.astype(float)


class Pairing:
    """Two sources on one grid. Making it reads the masks only."""

    def __init__(self, a: Source, b: Source) -> None:
        self.names = source_name(a), source_name(b)
        datasets = open_with_orography(a), open_with_orography(b)
        self.grid, other = map(Grid.of, datasets)
        if not self.grid.same_cells(other):
            raise InputError(
                f"The grids differ.\n  {self.names[0]}: {self.grid}\n  {self.names[1]}: {other}\n"
                "Build one on the grid of the other, with --like."
            )
        self.lands = land_of(datasets[0]), land_of(datasets[1])
        self.land = self.lands[1] if self.lands[0] is None else self.lands[0]
        ours, theirs = map(gridded, datasets)
        self.only = [[name for name in x if name not in y] for x, y in ((ours, theirs), (theirs, ours))]
        names = [name for name in dict.fromkeys([*FIELDS, *ours]) if name in ours and name in theirs]
        if not names:
            raise InputError(
                f"{self.names[0]} and {self.names[1]} have no field in common. "
                "Give clim or PGD files, or two results of diagnose."
            )
        self.pairs = {name: self._pair(name, ours[name], theirs[name]) for name in names}
        self.months = [months_of(dataset) for dataset in datasets]
        self.bits = _packing_bits(a), _packing_bits(b)
        self._rules, self._clim_side = None, int(is_from_pgd(datasets[0]))
        if is_from_pgd(datasets[0]) != is_from_pgd(datasets[1]):
            side = self._clim_side
            self._rules = BuildRules(datasets[side], datasets[1 - side], (a, b)[side])

    def rule_outcomes(self, name: str, maps: tuple[Floats, Floats]) -> Iterator[tuple[Floats, Outcome]]:
        """Between clim files and a PGD file: the clim files' map, with what each rule makes of the other."""
        of_clim, of_pgd = maps[self._clim_side], maps[1 - self._clim_side]
        for outcome in self._rules.outcomes(name, of_clim, of_pgd) if self._rules else ():
            yield of_clim, outcome

    def _pair(self, name: str, a: xr.DataArray, b: xr.DataArray) -> Pair:
        axes = [str(axis) for axis in dict.fromkeys(a.dims + b.dims) if axis not in ("y", "x")]
        steps = [self._match(axis, _labels(a, axis), _labels(b, axis)) for axis in axes]
        return Pair(name, (a, b), [dict(zip(axes, step, strict=True)) for step in itertools.product(*steps)])

    def _match(self, axis: str, ours: list[str], theirs: list[str]) -> list[tuple[str, int, int]]:
        if not ours or not theirs:  # a field without this axis holds all along it
            return [(label, k, k) for k, label in enumerate(ours or theirs)]
        if shared := [(label, k, theirs.index(label)) for k, label in enumerate(ours) if label in theirs]:
            return shared
        if len(ours) == len(theirs) == 1:
            return [(f"{ours[0]} against {theirs[0]}", 0, 0)]
        raise InputError(
            f"{self.names[0]} ({', '.join(ours[:12])}) and {self.names[1]} ({', '.join(theirs[:12])}) "
            f"have no {axis} in common. Give sources that share one, or one {axis} of each."
        )


def _packing_bits(source: Source) -> dict[str, int]:
    """The bits per value of the clim fields that an FA file holds packed."""
    if isinstance(source, xr.Dataset) or not is_lfi(path := files_in(Path(source))[0]):
        return {}
    file = open_file(path)
    headers = file.fields if isinstance(file, FaFile) else {}
    return {
        FA_FIELDS[name].name: header.bits
        for name, header in headers.items()
        if name in FA_FIELDS and 0 < header.bits < 32
    }


def _labels(field: xr.DataArray, axis: str) -> list[str]:
    """Names of the steps along an axis. A single month of a monthly field counts as such an axis."""
    known = FIELDS.get(str(field.name))
    if axis not in field.dims and not (axis in field.coords and known and known.monthly):
        return []
    values = np.atleast_1d(field[axis].values)
    if axis == "month" and np.isin(values, range(1, 13)).all():
        return [calendar.month_name[int(month)] for month in values]
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, "s"))
    return [f"{axis} {value}" for value in values]
