"""The columns that station reports may have, under our names, harp's and HARMONIE's."""

from collections.abc import Collection
from dataclasses import dataclass

from clim923.formats.typed_times import TIME_NAMES


@dataclass(frozen=True)
class Observed:
    """An observed variable. A value outside ``limits`` (in the SI ``unit``) is a gross error."""

    long_name: str
    unit: str
    limits: tuple[float, float]
    own_names: tuple[str, ...]  # these also count in a state's table, where t2m is the model's value
    other_names: tuple[str, ...]


# The limits of temperature, humidity and speed are those of harp's gross error check.
OBSERVED = {
    "t2m": Observed("2 m temperature", "K", (223.0, 333.0), ("t2m_obs",), ("t2m", "tt", "air_temperature")),
    "rh2m": Observed(
        "2 m relative humidity", "1", (0.0, 1.0), ("rh2m_obs",), ("rh2m", "rh", "relative_humidity")
    ),
    "wind10": Observed(
        "10 m wind speed",
        "m s-1",
        (0.0, 100.0),
        ("wind10_obs", "wind10m_obs", "wind_obs", "ff10_obs"),
        ("wind10", "s10m", "ff", "wind_speed"),
    ),
    "td2m": Observed(
        "2 m dew point", "K", (173.0, 333.0), ("td2m_obs",), ("td2m", "td", "dew_point_temperature")
    ),
    "u10": Observed("10 m x wind", "m s-1", (-100.0, 100.0), ("u10_obs",), ("u10", "u10m")),
    "v10": Observed("10 m y wind", "m s-1", (-100.0, 100.0), ("v10_obs",), ("v10", "v10m")),
}
LABELS = {
    "station": ("station", "station_id", "sid", "station_name", "site"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude"),
    "elevation": ("elevation", "elev", "station_height", "station_elevation", "altitude", "alt"),
}
# In a file of reports these can mean nothing else, as they might in a model's state.
REPORT_LABELS = LABELS | {
    "station": (*LABELS["station"], "stationid", "stid", "wmo", "wmo_id", "name"),
    "elevation": (*LABELS["elevation"], "height", "hgt"),
}
# A long table has a row for each value, and names its variable in a column.
LONG_COLUMNS = {
    "parameter": ("parameter", "variable", "param", "element"),
    "value": ("value", "obs", "observation"),
    "units": ("units", "unit"),
}
_OBSERVED_NAMES = {name: key for key, v in OBSERVED.items() for name in (*v.own_names, *v.other_names)}
_LABEL_NAMES = [name for names in (*REPORT_LABELS.values(), *LONG_COLUMNS.values()) for name in names]
EXPECTED_HEADINGS = [*_OBSERVED_NAMES, *_LABEL_NAMES, *TIME_NAMES]


def first_present(names: tuple[str, ...], columns: Collection[str]) -> str | None:
    """The first of these names that is a column."""
    return next((name for name in names if name in columns), None)


def variable_named(name: str) -> str | None:
    """The key in `OBSERVED` of a column or parameter whose name is in lower case."""
    return _OBSERVED_NAMES.get(name)


def is_known_column(name: str) -> bool:
    """Whether a column whose name is in lower case holds an observed variable or describes the station."""
    return name in _OBSERVED_NAMES or name in _LABEL_NAMES
