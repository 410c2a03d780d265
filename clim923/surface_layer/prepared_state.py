"""A state with its physics and its roughness, ready for ``diagnose`` and ``verify`` to compute on."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.staging import check_outputs
from clim923.formats.surface_quantities import INPUTS, Quantity
from clim923.surface_layer.array_functions import evaluate
from clim923.surface_layer.block_runner import ImpossibleValue
from clim923.surface_layer.files.state_records import ROW, Records
from clim923.surface_layer.files.states import Source, open_records, source_paths
from clim923.surface_layer.files.uniform_roughness import check_lengths, with_uniform_roughness
from clim923.surface_layer.input_selection import Selection, select_inputs
from clim923.surface_layer.physics import Physics, as_physics
from clim923.surface_layer.time_steps import intervals, seconds
from pgd.arrays import Floats, Integers
from pgd.errors import InputError

log = logging.getLogger(__name__)

_LEAD = Quantity("forecast lead time", "h")


def choose_physics(
    physics: Physics | str | None, namelist: str | Path | None, surfex_namelist: str | Path | None = None
) -> Physics:
    """The named physics, by default ALARO-1.

    A namelist's keys are set over the named physics if there is one, and otherwise over the model's defaults.
    """
    if namelist is None:
        if surfex_namelist is not None:
            raise InputError("SURFEX's namelist needs the model's too. Add --namelist with the fort.4.")
        return as_physics(physics or "alaro1")
    return Physics.from_namelist(namelist, surfex_namelist, as_physics(physics or "defaults"))


def protected_inputs(output: str | Path | None, overwrite: bool, *sources: Any) -> list[Path]:
    """The files behind these sources. An output that would replace one, or cannot be written, is refused."""
    paths = []
    for source in sources:
        if isinstance(source, str | Path) and Path(source).is_dir():
            paths += [
                *Path(source).glob("Const.Clim*"),
                *Path(source).glob("clim.nc"),
                *Path(source).glob("ICMSH*"),
            ]
        else:
            paths += source_paths(source)
    if output is not None:
        check_outputs(Path(output).parent, [Path(output).name], overwrite, paths)
    return paths


@dataclass(frozen=True)
class PreparedState:
    """The records of a state, and the physics with which they are computed."""

    records: Records
    physics: Physics

    @classmethod
    def open(
        cls,
        state: Source,
        physics: Physics,
        clim: str | Path | xr.Dataset | None,
        z0: float | None,
        z0h: float | None,
    ) -> "PreparedState":
        """Read a state, and give it the roughness of the clim files or of the two constants."""
        check_lengths(z0, z0h)
        return cls(open_records(state, physics.geometric_levels), physics).with_roughness(clim, z0, z0h)

    def with_roughness(
        self, clim: str | Path | xr.Dataset | None, z0: float | None, z0h: float | None
    ) -> "PreparedState":
        """The same state with the surface of the clim files, and then with the uniform lengths (m)."""
        records, physics = self.records, self.physics
        if clim is not None:
            from clim923.surface_layer.files.clim_roughness import with_clim

            overridden = ("z0", "z0h") if z0 is not None else ("z0h",) * (z0h is not None)
            records, physics = with_clim(records, clim, overridden), physics.replace(iterate_sea=True)
        return PreparedState(with_uniform_roughness(records, z0, z0h), physics)

    def with_data(self, data: xr.Dataset) -> "PreparedState":
        """The same physics on a part of the records."""
        return replace(self, records=replace(self.records, data=data, table=None))

    def select(self, results: Sequence[str], physics: Physics | None = None) -> Selection:
        """The inputs for these results, and the assumptions behind them."""
        records = self.records
        keys = {name: records.find(name) for name in INPUTS}
        offered: dict[Any, Any] = {key: None for key in records.data.data_vars if key not in keys.values()}
        offered |= {name: records.numbers(name) if name == "land" else None for name in INPUTS if keys[name]}
        try:
            return select_inputs(offered, physics or self.physics, results)
        except InputError as error:
            raise InputError(f"{records.name}: {error}") from None

    def compute(
        self, selection: Selection, results: Sequence[str], step: bool = False, threads: int | None = None
    ) -> xr.Dataset:
        """The results, on the records' own dimensions. With ``step``, Canopy steps through time."""
        inputs = xr.Dataset({name: self.records.numbers(name).variable for name in selection.used})
        drivers, order = {}, None
        if step:
            dim, order, steps = self.sequence()
            inputs, drivers = (
                inputs.isel({dim: order}, missing_dims="ignore"),
                {"interval": xr.DataArray(steps, dims=dim)},
            )
        try:
            found = evaluate(inputs, selection, results, drivers, threads)
        except ImpossibleValue as error:
            position = dict(zip(error.dims, error.index, strict=False))
            if order is not None and dim in position:
                position[dim] = int(order[position[dim]])
            raise error.at(self.records.place(error.name, position)) from None
        return found if order is None else found.isel({dim: np.argsort(order)})

    def leads(self) -> xr.DataArray | None:
        """Forecast lead times in hours, if the records have them or their runs' base times."""
        if self.records.find("lead"):
            return self.records.numbers("lead", _LEAD)
        base, times = self.records.times("base_time"), self.records.times()
        return None if base is None or times is None else (times - base) / np.timedelta64(1, "h")

    def sequence(self) -> tuple[str, Integers, Floats]:
        """The dimension of time, the order of its records by series and time, and the seconds between."""
        records, times = self.records, self.records.times()
        if times is None or times.ndim != 1:
            raise InputError(f"{records.name} has no series of times. Add a column or an axis named time.")
        clock, dim = seconds(times.values), str(times.dims[0])
        keys = {name: records.data[key] for name in ("station", "lat", "lon") if (key := records.find(name))}
        keys = {"station": keys["station"]} if "station" in keys else keys
        columns = {name: values.values for name, values in keys.items() if values.dims == (dim,)}
        if (leads := self.leads()) is not None and leads.dims == (dim,):
            columns["run"] = np.round((clock - 3600 * leads.values) / 60)
        series = np.zeros(len(clock), int)
        if columns:
            series = (
                pd.DataFrame(columns).groupby(list(columns), dropna=False, sort=False).ngroup().to_numpy()
            )
        order = np.lexsort((clock, series))
        try:
            return dim, order, intervals(times.values[order], series[order])
        except InputError as error:
            raise InputError(f"{records.name}: {error}") from None

    def announce(self, selection: Selection) -> list[str]:
        """Log every assumption, and return them."""
        assumptions = [*self.records.assumptions, *selection.assumptions]
        for assumption in assumptions:
            log.info("Assumption: %s", assumption)
        return assumptions


def count_noun(records: Records) -> str:
    """What messages call one column of these records."""
    return "rows" if ROW in records.data.dims else "points"
