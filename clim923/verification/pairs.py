"""The rows of a state, each paired with a station's report."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from clim923.surface_layer.files.station_cells import positions
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.schemes import SCORED
from clim923.verification.station_columns import as_table
from clim923.verification.station_rules import (
    MODEL_HEIGHT,
    ModelSurface,
    Placement,
    Rules,
    describe_correction,
    height_correction,
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Matched:
    """A state as a table, and what goes with each of its rows.

    ``pairs`` has the observed variables, NaN in rows without a report, and the columns ``key`` and
    ``station`` (see `station_keys`), ``lat``, ``lon``, ``elevation`` and ``model_height`` (m),
    ``height_correction`` (K), ``moved`` and ``on_water``. ``counts`` says what became of the reports.
    """

    state: PreparedState
    pairs: pd.DataFrame
    counts: dict[str, int] = field(default_factory=dict)
    surface: ModelSurface | None = None
    notes: tuple[str, ...] = ()

    @property
    def variables(self) -> list[str]:
        """The variables that were observed."""
        return [name for name in SCORED if name in self.pairs]

    def temperature_at_model_height(self) -> np.ndarray:
        """The observed 2 m temperature (K) less the height correction, to set beside uncorrected values."""
        return (self.pairs["t2m"] - self.pairs["height_correction"]).to_numpy()


def placement_columns(surface: ModelSurface, placement: Placement) -> dict[str, np.ndarray]:
    """The columns of the pairs that follow from their cells."""
    height = np.nan if surface.height is None else surface.height[placement.j, placement.i]
    model_height = np.where(placement.inside, height, np.nan)
    return {"model_height": model_height, "moved": placement.moved, "on_water": placement.on_water}


def rows_of_table(
    state: PreparedState,
    clim: str | Path | xr.Dataset | None,
    z0: float | None,
    z0h: float | None,
    rules: Rules,
) -> Matched:
    """A state that is given at places, with the clim files' surface from the cell that each place meets."""
    state = replace(state, records=as_table(state.records))
    records, places = state.records, positions(state.records)
    pairs, surface = pd.DataFrame(index=pd.RangeIndex(records.data.sizes["row"])), None
    if clim is not None and places:
        surface = ModelSurface.of_clim(clim)
        placement = surface.place(places[0].values, places[1].values, rules)
        pairs = pairs.assign(**placement_columns(surface, placement))
        own = {records.find(name): records.data[records.find(name)] for name in ("lat", "lon")}
        centres = zip(own, places, surface.grid.to_lat_lon(placement.i, placement.j), strict=True)
        moved = {
            key: given.copy(data=np.where(placement.moved, centre, given)) for key, given, centre in centres
        }
        state = replace(state, records=replace(records, data=records.data.assign(moved)))
        state = state.with_roughness(clim, z0, z0h)
        state = replace(state, records=replace(state.records, data=state.records.data.assign(own)))
    else:
        state = state.with_roughness(clim, z0, z0h)
    if records.find("orography"):
        pairs["model_height"] = records.numbers("orography", MODEL_HEIGHT).values
    return Matched(replace(state, records=as_table(state.records)), pairs, surface=surface)


def with_rules_applied(matched: Matched, rules: Rules) -> Matched:
    """The pairs with their height correction, and counts and notes that tell what both rules did."""
    absent = dict.fromkeys(("lat", "lon", "elevation", "model_height"), np.nan) | {
        "moved": False,
        "on_water": False,
    }
    pairs = matched.pairs.assign(
        **{name: value for name, value in absent.items() if name not in matched.pairs}
    )
    correction = height_correction(pairs["model_height"].to_numpy(), pairs["elevation"].to_numpy())
    pairs["height_correction"] = correction if rules.height_correction else 0.0
    reported = pairs[pairs[matched.variables].notna().any(axis=1)]
    counts, notes = dict(matched.counts), []
    if matched.surface is not None:
        notes.append(matched.surface.describe(rules))
        if matched.surface.land is not None:
            counts["stations moved to the nearest land cell"] = reported["key"][reported["moved"]].nunique()
            counts["stations left in a water cell"] = reported["key"][reported["on_water"]].nunique()
    if "t2m" in reported and len(reported := reported[reported["t2m"].notna()]):
        notes.append(describe_correction(reported, rules))
        if rules.height_correction and reported["model_height"].notna().any():
            unknown = reported["elevation"].isna() | reported["model_height"].isna()
            counts["stations corrected for height"] = reported["key"][~unknown].nunique()
            counts["stations not corrected, for lack of a height"] = reported["key"][unknown].nunique()
    # Only on a grid is a missing model height something to mend: a mast has the station's own height.
    lacking = rules.height_correction and matched.surface is not None and matched.surface.height is None
    for note in notes:
        log.log(logging.WARNING if lacking and "model's height" in note else logging.INFO, "%s", note)
    return replace(matched, pairs=pairs, counts=counts, notes=tuple(notes))
