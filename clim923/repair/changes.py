"""What ``update`` changed: the points, the largest change and the medians of each field."""

import logging

import numpy as np
import xarray as xr

from pgd.arrays import Booleans, Fields
from steps.fields import FIELDS
from steps.land_fraction import is_land
from steps.roughness import SMOOTH_SURFACE, THERMAL_RATIO

log = logging.getLogger(__name__)

_PACKING = 2e-7  # A change below this share of a field's largest value is within the error of packing.
_SEVERALFOLD = 3.0
# The roughness fields, each with its length (m) over smooth ground. Changes below that do not matter.
_SMOOTH = dict.fromkeys(("z0_orographic", "z0_vegetation", "z0"), SMOOTH_SURFACE)
_SMOOTH["z0h"] = THERMAL_RATIO * SMOOTH_SURFACE


class Changes:
    """Collects the changes of all months."""

    def __init__(self) -> None:
        self._points: dict[str, Booleans] = {}
        self._largest: dict[str, float] = {}
        self._medians: dict[str, dict[int, tuple[float, float]]] = {}  # by month: before and after

    def record(self, old: Fields, new: Fields, month: int) -> None:
        """Add the C+I fields of one month. ``new`` holds only those that are written."""
        land = is_land(new.get("land_sea_mask", old["land_sea_mask"]))
        zone = land if land.any() else ~land
        for name, after in new.items():
            before = old.get(name, np.full_like(after, np.nan))
            medians = float(np.median(before[zone])), float(np.median(after[zone]))
            self._medians.setdefault(name, {}).setdefault(month, medians)
            change = abs(after - before)
            moved = ~(change <= _PACKING * (abs(after).max() if FIELDS[name].packed else abs(after)))
            if moved.any():
                self._points[name] = self._points.get(name, moved) | moved
                self._largest[name] = max(self._largest.get(name, 0.0), np.nan_to_num(change).max())

    def warn_of_roughness(self, remedy: str) -> None:
        """Warn if the median of a roughness length rose or fell severalfold in any month."""
        findings = []
        for name in (name for name in _SMOOTH if name in self._points):
            factor, before, after = max((_factor(name, pair), *pair) for pair in self._medians[name].values())
            if factor >= _SEVERALFOLD:
                findings.append(f"{name} from {before:.3g} to {after:.3g} m")
        if findings:
            log.warning(
                "The roughness over land changes severalfold, which changes the model's low-level wind. "
                "Its median goes: %s. %s",
                ", ".join(findings),
                remedy,
            )

    def summary(self) -> xr.Dataset:
        """One row for each field that changed. Its medians are the medians of those of the months."""
        names = [name for name in FIELDS if name in self._points]
        medians = [np.median(list(self._medians[name].values()), axis=0) for name in names]
        columns = {
            "points": np.array([self._points[name].sum() for name in names], int),
            "largest_change": np.array([self._largest[name] for name in names], float),
            "median_before": np.array([before for before, _ in medians], float),
            "median_after": np.array([after for _, after in medians], float),
            "units": np.array([FIELDS[name].unit for name in names], str),
            "fa_name": np.array([FIELDS[name].fa_name or "" for name in names], str),
        }
        return xr.Dataset({key: ("field", values) for key, values in columns.items()}, {"field": names})


def _factor(name: str, medians: tuple[float, float]) -> float:
    """The larger of two lengths over the smaller. It is 1 for a field that the old file lacked."""
    smaller, larger = np.maximum(np.sort(medians), _SMOOTH[name])
    return float(np.nan_to_num(larger / smaller, nan=1.0))
