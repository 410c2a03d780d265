"""Observations joined to a state by place and time, with a count of all that could not be joined."""

import unicodedata
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from clim923.formats.field_grid import Grid
from clim923.formats.surface_quantities import RESULTS, Quantity, impossibility
from clim923.surface_layer.files.states import ROW, Records
from clim923.surface_layer.files.station_cells import cells_of, directions, positions
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.schemes import SCORED
from pgd.constants import EARTH_RADIUS
from pgd.domain import place
from pgd.errors import InputError

OBSERVED = {
    "t2m": ("t2m_obs",),
    "rh2m": ("rh2m_obs",),
    "wind10": ("wind10_obs", "wind10m_obs", "wind_obs", "ff10_obs"),
}
_QUANTITIES = {
    "t2m": RESULTS["t2m"],
    "rh2m": Quantity("2 m relative humidity", "1", (0.0, 1.2), "If it is in per cent, divide it by 100."),
    "wind10": replace(RESULTS["wind10"], bounds=(0.0, 150.0)),
}
_SAME_PLACE = 1000.0  # m; coordinates rounded to 0.01° move a station by less


@dataclass(frozen=True)
class Matched:
    """A state as a table, and the observations of each of its rows."""

    case: PreparedState
    observed: pd.DataFrame
    counts: dict[str, int] = field(default_factory=dict)


def observed_values(records: Records, bare_names: bool = False) -> dict[str, xr.DataArray]:
    """The observed variables that the records hold. ``bare_names`` also accepts ``t2m`` for ``t2m_obs``."""
    found = {}
    for variable, names in OBSERVED.items():
        name = next((name for name in (*names, *[variable] * bare_names) if records.find(name)), None)
        if name is not None:
            found[variable] = _checked(records, name, _QUANTITIES[variable])
    for suffix in ("_obs", *[""] * bare_names):
        if "wind10" not in found and records.find(f"u10{suffix}") and records.find(f"v10{suffix}"):
            u, v = (_checked(records, name + suffix, RESULTS[name]) for name in ("u10", "v10"))
            found["wind10"] = (u**2 + v**2) ** 0.5
    return found


def _checked(records: Records, name: str, quantity: Quantity) -> xr.DataArray:
    values = records.numbers(name, quantity)
    if (wrong := (values.values < quantity.bounds[0]) | (values.values > quantity.bounds[1])).any():
        index = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
        where = records.place(name, dict(zip(values.dims, index, strict=True)))
        raise InputError(f"{where}: {impossibility(quantity, values.values[index])}")
    return values


def as_table(records: Records) -> Records:
    """One row for each point and time. Dimensions other than time become the ``station``."""
    data = records.data
    if set(data.dims) == {ROW}:
        return replace(records, data=xr.broadcast(data)[0])
    dims = max((values.dims for values in data.data_vars.values()), key=len)
    times = records.times()
    across = [dim for dim in dims if times is None or dim not in times.dims]
    if across and not records.find("station"):
        shape = [data.sizes[dim] for dim in across]
        data = data.assign(station=(across, np.arange(np.prod(shape)).reshape(shape)))
    sizes = {dim: data.sizes[dim] for dim in dims}
    columns = {
        name: (ROW, values.set_dims(sizes).transpose(*dims).values.ravel(), values.attrs)
        for name, values in data.variables.items()
        if set(values.dims) <= set(dims) and name not in ("x", "y", "crs")
    }
    return replace(records, data=xr.Dataset(columns), table=None)


def at_cells(case: PreparedState, j: np.ndarray, i: np.ndarray, names: np.ndarray) -> PreparedState:
    """The series of some cells of a gridded state, as a table."""
    data = case.records.data.isel(y=xr.DataArray(j, dims="station"), x=xr.DataArray(i, dims="station"))
    return replace(case, records=as_table(replace(case.records, data=data.assign_coords(station=names))))


def own_observations(case: PreparedState) -> Matched:
    """The observations that are columns of the state."""
    observed_values(case.records)  # so that an error names the cell as the file has it
    case = replace(case, records=as_table(case.records))
    columns = {name: values.values for name, values in observed_values(case.records).items()}
    return Matched(case, pd.DataFrame(columns, index=pd.RangeIndex(case.records.data.sizes[ROW])))


def join_observations(case: PreparedState, observations: Records) -> Matched:
    """Give each row of the state the report of its station and time. A grid is sampled at the stations."""
    if _ids_name_places(case.records, observations):
        state, observations = (
            part.with_variables(station=part.data[part.find("id")].variable)
            for part in (case.records, observations)
        )
        case = replace(case, records=state)
    reports = _reports(observations)
    counts = {"reports read": len(reports)}

    def keep(wanted: pd.Series | np.ndarray, reason: str) -> pd.DataFrame:
        counts[reason] = int((~wanted).sum())
        return reports[wanted]

    if case.records.is_gridded:
        if "lat" not in reports:
            raise InputError(
                f"{observations.name} has no lat and lon, which a gridded state needs. Add both."
            )
        grid = Grid.of(case.records.data)
        reports = keep(reports[["lat", "lon"]].notna().all(axis=1), "reports without a place")
        reports = _one_cell_a_station(reports, grid)
        stations = reports.drop_duplicates("station")
        j, i, inside = cells_of(grid, stations["lat"].to_numpy(), stations["lon"].to_numpy())
        if not inside.any():
            raise InputError(
                f"No station of {observations.name} lies in the domain ({grid}). Check lat and lon."
            )
        names = stations["station"].to_numpy()[inside]
        counts["stations outside the domain"] = int((~inside).sum())
        reports = keep(reports["station"].isin(names), "reports outside the domain")
        case = at_cells(case, j[inside], i[inside], names)
        rows = _keys(case.records)
    else:
        case = replace(case, records=as_table(case.records))
        rows = _keys(case.records)
        reports = _with_state_stations(reports, rows, observations, case.records)
        known = reports["station"].isin(rows["station"].dropna())
        if not known.any():
            raise InputError(
                f"No station of {observations.name} (such as {reports['station'].iloc[0]!r}) is in "
                f"{case.records.name} (such as {rows['station'].iloc[0]!r}). Check their names or places."
            )
        counts["stations that the state lacks"] = int(reports.loc[~known, "station"].nunique())
        reports = keep(known, "reports of places that the state lacks")

    if ("time" in rows) != ("time" in reports):
        lacking = observations if "time" in rows else case.records
        raise InputError(f"{lacking.name} has no time, by which to join the two. Add a column named time.")
    keys, variables = [key for key in ("station", "time") if key in rows], [v for v in SCORED if v in reports]
    reports = keep(reports[keys].notna().all(axis=1), "reports without a time")
    reports = keep(~reports.duplicated([*keys, *variables]), "reports given twice")
    if (twice := reports.duplicated(keys)).any():
        where = " at ".join(str(value) for value in reports.loc[twice.idxmax(), keys])
        raise InputError(
            f"{observations.name} has two different reports for station {where}. "
            "Keep one, or tell them apart by station, by lat and lon, or by time."
        )
    timely = pd.MultiIndex.from_frame(reports[keys]).isin(pd.MultiIndex.from_frame(rows[keys]))
    reports = keep(timely, "reports at unmatched times")
    if reports.empty:
        spans = (
            f" The state runs from {rows['time'].min()} to {rows['time'].max()} UTC."
            if "time" in rows
            else ""
        )
        raise InputError(
            f"No report of {observations.name} matches the state in place and time.{spans} "
            "Check the dates and the time zone."
        )
    return Matched(case, rows[keys].merge(reports, "left", keys)[variables], counts)


def _ids_name_places(state: Records, observations: Records) -> bool:
    """Whether ``id`` is all that links the two. In one series of times it merely counts the rows."""
    both = (state, observations)
    if not all(part.find("id") for part in both) or any(
        all(part.find(key) for part in both) for key in ("station", "lat")
    ):
        return False
    times = state.times()
    return (
        times is None
        or times.dims != state.data[state.find("id")].dims
        or not pd.Index(times.values).is_unique
    )


def _one_cell_a_station(reports: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """Stations without a name, and those that move, as ships do, are told apart by their places."""
    j, i, inside = cells_of(grid, reports["lat"].to_numpy(), reports["lon"].to_numpy())
    cells = pd.Series(np.where(inside, j * grid.shape[1] + i, -1), reports.index)
    vague = reports[cells.groupby(reports["station"]).transform("nunique") != 1]
    names = (vague["station"].fillna("") + " " + _place_names(vague)).str.strip()
    return reports.assign(station=names.reindex(reports.index).combine_first(reports["station"]))


def _place_names(keys: pd.DataFrame) -> np.ndarray:
    codes, distinct = pd.factorize(keys["lat"] + 1j * keys["lon"])
    return np.array([*(place(z.real, z.imag, 7) for z in distinct), None], object)[codes]


def _reports(observations: Records) -> pd.DataFrame:
    if not observed_values(observations, bare_names=True):
        raise InputError(f"{observations.name} has none of t2m_obs, rh2m_obs and wind10_obs. Add one.")
    table = as_table(observations)
    return _keys(table).assign(
        **{name: v.values for name, v in observed_values(table, bare_names=True).items()}
    )


def _keys(records: Records) -> pd.DataFrame:
    """Station, place and time of each row. Without names, a station is named after its place."""
    keys = pd.DataFrame(index=pd.RangeIndex(records.data.sizes[ROW]))
    if places := positions(records):
        keys["lat"], keys["lon"] = places[0].values, places[1].values
    if name := records.find("station"):
        keys["station"] = pd.Series(records.data[name].values).map(_station_name, na_action="ignore")
    elif places:
        keys["station"] = _place_names(keys)
    else:
        keys["station"] = "unnamed"
    if (times := records.times()) is not None:
        keys["time"] = pd.Series(times.values).dt.round("s")
    return keys.astype({"station": object})


def _station_name(name: object) -> str:
    """One spelling for 01234, 1234 and 1234.0, and for any letter case."""
    text = (name.decode() if isinstance(name, bytes) else str(name)).strip().upper().removesuffix(".0")
    return str(int(text)) if text.isdecimal() else unicodedata.normalize("NFC", text)


def _with_state_stations(
    reports: pd.DataFrame, rows: pd.DataFrame, observations: Records, state: Records
) -> pd.DataFrame:
    """The reports under the state's names of their stations: by name, by place, or as the only one."""
    named = observations.find("station") and state.find("station")
    if named and (
        "lat" not in rows or "lat" not in reports or reports["station"].isin(rows["station"]).any()
    ):
        return reports
    if (
        "lat" in rows
        and "lat" in reports
        and len(sites := rows.dropna(subset=["lat", "lon"]).drop_duplicates("station"))
    ):
        tree = KDTree(directions(sites["lat"].to_numpy(), sites["lon"].to_numpy()))
        sought = np.nan_to_num(directions(reports["lat"].to_numpy(), reports["lon"].to_numpy()))
        distance, nearest = tree.query(sought)
        near = distance * EARTH_RADIUS <= _SAME_PLACE
        elsewhere = reports["station"].astype(str) + " (elsewhere)"
        return reports.assign(station=np.where(near, sites["station"].to_numpy()[nearest], elsewhere))
    if rows["station"].nunique() == reports["station"].nunique() == 1:
        return reports.assign(station=rows["station"].dropna().iloc[0])
    raise InputError(
        f"{state.name} and {observations.name} have no way of naming a place in common. "
        "Give both a column named station, or both lat and lon."
    )
