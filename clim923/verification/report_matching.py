"""Reports joined to a state by place and time, with a count of all that could not be joined."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from clim923.formats.stations.columns import OBSERVED, Observed
from clim923.formats.stations.report_files import Reports, Span, no_match_message, table_in_memory
from clim923.formats.stations.report_tables import reports_within_state
from clim923.surface_layer.files.state_records import Records
from clim923.surface_layer.files.station_cells import directions
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.pairs import Matched, placement_columns
from clim923.verification.report_cleaning import (
    fault_counts,
    one_report_each,
    station_keys,
    with_scored_variables,
)
from clim923.verification.schemes import SCORED
from clim923.verification.station_columns import at_cells
from clim923.verification.station_rules import ModelSurface, Rules
from pgd.constants import EARTH_RADIUS
from pgd.errors import InputError

log = logging.getLogger(__name__)

_SAME_PLACE = 1000.0  # m; coordinates rounded to 0.01° move a station by less
_NEAR_MISS = pd.Timedelta("29min")
_OWN_NAMES = [name for variable in OBSERVED.values() for name in variable.own_names]


class _Sieve:
    """Reports, from which some are taken out and counted under a reason."""

    def __init__(self, reports: Reports) -> None:
        self.table, self.name = with_scored_variables(reports.table), reports.name
        self.counts = {"reports read": len(self.table) + reports.unread}
        self._unread = reports.unread

    def keep(self, wanted: pd.Series | np.ndarray, reason: str) -> None:
        self.counts[reason] = self.counts.get(reason, 0) + int((~wanted).sum())
        self.table = self.table if wanted.all() else self.table[wanted]

    def keep_timely(self, state: Records) -> pd.Index:
        """Keep the reports at the state's times, and give them their ``step`` among those times."""
        times = _times(state)
        if (times is None) == ("time" in self.table):
            lacking = self.name if times is not None else state.name
            raise InputError(f"{lacking} has no time, by which to join the two. Add a column named time.")
        if times is None:
            self.table = self.table.assign(step=0)
            return pd.Index([0])
        self.keep(self.table["time"].notna(), "reports without a time")
        steps = times.dropna().unique().sort_values()
        self.table = self.table.assign(step=steps.get_indexer(self.table["time"]))
        missed = pd.Index(self.table["time"][self.table["step"] < 0])
        self.keep(self.table["step"] >= 0, "reports at unmatched times")
        self.counts["reports at unmatched times"] += self._unread
        if near := int((steps.get_indexer(missed, method="nearest", tolerance=_NEAR_MISS) >= 0).sum()):
            log.warning(
                "Left out: %d reports at unmatched times, which miss the state's by less than half an hour. "
                "To use them, round their times.",
                near,
            )
        if self.table.empty:
            raise InputError(no_match_message(self.name, time_span([state])))
        return steps

    def for_rows(self, state: Records, row_sites: np.ndarray, steps: pd.Index) -> pd.DataFrame:
        """The report of each row of the state. Sites are numbered as in the reports' column ``site``."""
        times = _times(state)
        row_steps = np.zeros(len(row_sites), int) if times is None else steps.get_indexer(times)
        slots = np.where((row_sites < 0) | (row_steps < 0), -1, row_sites * len(steps) + row_steps)
        self.table = self.table.assign(slot=self.table["site"] * len(steps) + self.table["step"])
        if not (timely := self.table["slot"].isin(slots)).all():
            self.keep(timely, "reports at unmatched times")
        if self.table.empty:
            raise InputError(no_match_message(self.name, time_span([state])))
        faults = fault_counts(self.table)
        table, repeats = one_report_each(self.table, self.name)
        self.counts |= repeats | faults
        rows = table.set_index("slot").reindex(slots).reset_index(drop=True)
        return rows.filter(["key", "station", "lat", "lon", "elevation", *SCORED])


def time_span(states: Collection[Records]) -> Span | None:
    """The first and the last time of these states, if they have any."""
    known = [times.dropna() for times in map(_times, states) if times is not None and times.notna().any()]
    if not known:
        return None
    return min(t.min() for t in known).to_datetime64(), max(t.max() for t in known).to_datetime64()


def _times(state: Records) -> pd.DatetimeIndex | None:
    times = state.times()
    return None if times is None else pd.DatetimeIndex(times.values.ravel()).round("s")


def has_observations(state: Records) -> bool:
    """Whether the state itself has a column such as ``t2m_obs``."""
    return any(map(state.find, _OWN_NAMES))


def own_observations(matched: Matched, variables: Mapping[str, Observed]) -> Matched:
    """The pairs of a state whose observations are columns of its own table."""
    table = _own_table(matched.state.records, variables, _OWN_NAMES)
    rows = with_scored_variables(table)
    if rows.filter(SCORED).isna().all(axis=None) and "first_fault" in table.attrs:
        raise InputError(
            f"{table.attrs['first_fault']} is a gap mark or a gross error, and no usable observation is "
            "left. Check the values and their unit."
        )
    rows["key"], rows["station"] = station_keys(rows)
    pairs = rows.filter(["key", "station", "lat", "lon", "elevation", *SCORED])
    return replace(matched, pairs=pairs.join(matched.pairs), counts=fault_counts(rows))


def _own_table(
    state: Records, variables: Mapping[str, Observed], names: Collection[str] = ()
) -> pd.DataFrame:
    """The state's stations and some of its columns, read as reports are."""
    keys = [key for key in map(state.find, ("station", "id", "lat", "lon", "elevation", *names)) if key]
    if not keys:
        return pd.DataFrame(index=pd.RangeIndex(state.data.sizes["row"]))
    in_file = state.table is not None and set(keys) <= set(state.table.columns)
    source = state.table[keys] if state.table is not None and in_file else state.data.reset_coords()[keys]
    return reports_within_state(table_in_memory(source, state.name), variables)


def join_on_grid(
    state: PreparedState, surface: ModelSurface, reports: Reports, rules: Rules, also: Collection[str]
) -> Matched:
    """Read a gridded state at the cells of the stations, and give each of those rows its report.

    A *site* is a station in one cell, so a ship has a new site whenever it enters another cell.
    """
    sieve = _Sieve(reports)
    if "lat" not in sieve.table:
        raise InputError(f"{reports.name} has no lat and lon, which a gridded state needs. Add both.")
    if "station" not in sieve.table and "id" in sieve.table and _id_names_places(sieve.table):
        sieve.table = sieve.table.rename(columns={"id": "station"})
    sieve.keep(sieve.table["lat"].notna(), "reports without a place")
    key, label = station_keys(sieve.table)
    placement = surface.place(sieve.table["lat"].to_numpy(), sieve.table["lon"].to_numpy(), rules)
    if not placement.inside.any():
        raise InputError(
            f"No station of {reports.name} lies in the domain ({surface.grid}). Check lat and lon."
        )
    cell = np.ravel_multi_index((placement.j, placement.i), surface.grid.shape)
    sieve.table = sieve.table.assign(
        key=key, station=label, cell=cell, **placement_columns(surface, placement)
    )
    sieve.counts["stations outside the domain"] = key.nunique() - key[placement.inside].nunique()
    sieve.keep(placement.inside, "reports outside the domain")
    steps = sieve.keep_timely(state.records)

    site = sieve.table.groupby(["key", "cell"], observed=True, sort=False).ngroup()
    sieve.table = sieve.table.assign(site=site)
    sites = sieve.table[~site.duplicated()].reset_index(drop=True)
    j, i = np.unravel_index(sites["cell"].to_numpy(), surface.grid.shape)
    state = at_cells(state, (j, i), also)
    row_sites = state.records.data["station"].values
    pairs = sieve.for_rows(state.records, row_sites, steps)
    for name in ("key", "station", "model_height", "moved", "on_water"):
        pairs[name] = sites[name].array.take(row_sites)
    return Matched(state, pairs, sieve.counts, surface)


def join_on_table(matched: Matched, reports: Reports) -> Matched:
    """Give each row of a state that is a table the report of its station and time."""
    state, sieve = matched.state.records, _Sieve(reports)
    rows = _own_table(state, OBSERVED)
    linked = any(name in rows and name in sieve.table for name in ("station", "lat"))
    if (
        not linked
        and "id" in rows
        and "id" in sieve.table
        and _id_names_places(rows.assign(**_time_of(state)))
    ):
        rows, sieve.table = rows.assign(station=rows["id"]), sieve.table.assign(station=sieve.table["id"])
    named = "station" in rows and "station" in sieve.table
    rows["key"], rows["station"] = station_keys(rows)
    key, label = station_keys(sieve.table)
    sieve.table = sieve.table.assign(key=key, station=label)
    sieve.table["site"] = site = _sites_of_reports(
        sieve.table, rows, named, f"{state.name} and {reports.name}"
    )
    if (site < 0).all():
        raise InputError(
            f"No station of {reports.name} (such as {label.iloc[0]!r}) is in {state.name} "
            f"(such as {rows['station'].iloc[0]!r}). Check their names or places."
        )
    sieve.counts["stations that the state lacks"] = key[site < 0].nunique()
    sieve.keep(site >= 0, "reports of places that the state lacks")
    steps = sieve.keep_timely(state)
    pairs = sieve.for_rows(state, rows["key"].cat.codes.to_numpy(int), steps)
    if "station" not in reports.table:
        pairs[["key", "station"]] = rows[["key", "station"]]
    for name in rows.columns.intersection(["lat", "lon", "elevation"]):
        pairs[name] = pairs[name].fillna(rows[name]) if name in pairs else rows[name]
    return replace(matched, pairs=pairs.join(matched.pairs), counts=sieve.counts)


def _time_of(state: Records) -> dict[str, pd.DatetimeIndex]:
    times = _times(state)
    return {} if times is None else {"time": times}


def _id_names_places(table: pd.DataFrame) -> bool:
    """Whether ``id`` can be a station's code. In a single series of times it merely counts the rows."""
    return "time" not in table or not (table["time"].is_unique and table["id"].is_unique)


def _sites_of_reports(reports: pd.DataFrame, rows: pd.DataFrame, named: bool, both: str) -> np.ndarray:
    """The number of each report's station among the state's, or −1: by name, by place, or as the only one."""
    stations, placed = rows["key"].cat.categories, "lat" in rows and "lat" in reports
    by_name = np.append(stations.get_indexer(reports["key"].cat.categories), -1)[reports["key"].cat.codes]
    if named and (not placed or (by_name >= 0).any()):
        return by_name
    if placed and len(sites := rows.dropna(subset=["lat", "key"]).drop_duplicates("key")):
        tree = KDTree(directions(sites["lat"].to_numpy(), sites["lon"].to_numpy()))
        chord, nearest = tree.query(np.nan_to_num(directions(*reports[["lat", "lon"]].to_numpy().T)))
        return np.where(
            chord * EARTH_RADIUS <= _SAME_PLACE, sites["key"].cat.codes.to_numpy(int)[nearest], -1
        )
    if len(stations) == reports["key"].nunique() == 1:
        return np.zeros(len(reports), int)
    raise InputError(
        f"{both} have no way of naming a place in common. "
        "Give both a column named station, or both lat and lon."
    )
