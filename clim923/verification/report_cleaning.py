"""Reports made ready to score: one for each station and time, with a count of what is left out."""

import unicodedata

import numpy as np
import pandas as pd

from clim923.formats.stations.columns import OBSERVED
from clim923.formats.stations.report_tables import FAULT
from clim923.formats.stations.screening import GAP_MARK, GROSS_ERROR
from clim923.surface_layer.formulas.thermodynamics import WATER, saturation_pressure
from clim923.verification.schemes import SCORED
from pgd.domain import place
from pgd.errors import InputError

_DEW_POINT_EXCESS = 0.5  # K; a dew point further above the temperature is a gross error


def with_scored_variables(reports: pd.DataFrame) -> pd.DataFrame:
    """The reports with a speed from the wind's components and a humidity from the dew point, if needed."""
    derived = {}
    if "wind10" not in reports and "u10" in reports and "v10" in reports:
        derived["wind10"] = np.hypot(reports["u10"], reports["v10"])
        derived["wind10" + FAULT] = np.maximum(reports["u10" + FAULT], reports["v10" + FAULT])
    if "rh2m" not in reports and "td2m" in reports and "t2m" in reports:
        vapour, saturation = (saturation_pressure(reports[key].to_numpy(), WATER) for key in ("td2m", "t2m"))
        gross = reports["td2m"] > reports["t2m"] + _DEW_POINT_EXCESS
        derived["rh2m"] = np.where(gross, np.nan, np.minimum(vapour / saturation, 1.0))
        derived["rh2m" + FAULT] = np.where(gross, GROSS_ERROR, reports["td2m" + FAULT])
    spare = [name + ending for name in OBSERVED if name not in SCORED for ending in ("", FAULT)]
    return reports.assign(**derived).drop(columns=spare, errors="ignore")


def fault_counts(reports: pd.DataFrame) -> dict[str, int]:
    """How many values of each variable were gap marks, and how many gross errors."""
    return {
        f"{words} of {name}": count
        for name in SCORED
        if name in reports
        for fault, words in ((GAP_MARK, "gap marks"), (GROSS_ERROR, "gross errors"))
        if (count := int((reports[name + FAULT] == fault).sum()))
    }


def station_keys(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """For each row, a key that all spellings of its station share, and the first of those spellings.

    A station without a name is named after its place. Both results are categorical, to save memory.
    """
    names = table["station"].to_numpy(object, copy=True) if "station" in table else np.full(len(table), None)
    if "lat" in table and (unnamed := pd.isna(names)).any():
        codes, distinct = pd.factorize((table["lat"] + 1j * table["lon"]).to_numpy()[unnamed])
        names[unnamed] = np.array([*(place(z.real, z.imag, 7) for z in distinct), None], object)[codes]
    elif "station" not in table:
        names[:] = "unnamed"
    name_codes, spellings = pd.factorize(names)
    key_codes, keys = pd.factorize(np.array([_station_key(name) for name in spellings], object))
    codes = np.append(key_codes, -1)[name_codes]
    labels = spellings[np.unique(key_codes, return_index=True)[1]]
    key, label = (pd.Series(pd.Categorical.from_codes(codes, part), table.index) for part in (keys, labels))
    return key, label


def _station_key(name: str) -> str:
    """One spelling for 01234, 1234 and 1234.0, and for any letter case."""
    text = name.upper().removesuffix(".0")
    return (text.lstrip("0") or "0") if text.isdecimal() else unicodedata.normalize("NFC", text)


def one_report_each(reports: pd.DataFrame, source: str) -> tuple[pd.DataFrame, dict[str, int]]:
    """One report for each ``slot``, a number that stands for a station and a time.

    Reports that complete each other are joined, and values that contradict each other are left out.
    """
    counts, names = {"reports given twice": 0}, [name for name in SCORED if name in reports]
    if not (shared := reports["slot"].duplicated(keep=False)).any():
        return reports, counts
    repeated = reports[shared].drop_duplicates(["slot", *names])
    counts["reports given twice"] = int(shared.sum()) - len(repeated)
    groups = repeated.groupby("slot", sort=False)
    contradictory = groups[names].nunique() > 1
    doubtful = repeated["slot"].isin(contradictory.index[contradictory.any(axis=1)])
    if 2 * doubtful.sum() > len(reports):
        where = " at ".join(map(str, repeated[doubtful].iloc[0].filter(["station", "time"])))
        raise InputError(
            f"{source} has two different reports for station {where}, and likewise for most others. "
            "Keep one, or tell them apart by station, by lat and lon, or by time."
        )
    joined = groups.first()
    joined[names] = joined[names].mask(contradictory)
    others = {
        "reports that contradict each other": int(doubtful.sum()),
        "reports joined to another of their time": int(repeated["slot"][~doubtful].duplicated().sum()),
    }
    counts |= {fate: count for fate, count in others.items() if count}
    return pd.concat([reports[~shared], joined.reset_index()], ignore_index=True), counts
