"""Writes ``clim.nc`` a field and a month at a time, so that the year is never held in memory."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from clim923.formats.cf import CONVENTIONS, Coordinate, field_attributes, grid_coordinates
from clim923.formats.write_behind import WriteBehind
from pgd.arrays import Fields, Floats, Singles
from pgd.domain import Domain


class ClimWriter:
    """Fills a new CF file, with no time stamp or path of its own, so that equal fields give equal bytes."""

    def __init__(
        self,
        file: netCDF4.Dataset,
        domain: Domain,
        months: Sequence[int],
        doubles: bool,
        attributes: Mapping[str, Any],
    ) -> None:
        self._file, self._months, self._doubles = file, list(months), doubles
        self._behind = WriteBehind(Path(file.filepath()))
        self._auxiliary: list[str] = []
        self._fields: dict[str, netCDF4.Variable] = {}
        self._file.setncatts({**CONVENTIONS, **attributes})
        self.add_coordinates(grid_coordinates(domain, months=months))

    def add_coordinates(self, coordinates: Mapping[str, Coordinate]) -> None:
        """Store variables that describe the grid, with any dimensions that are new."""
        for name, (dimensions, values, attributes) in coordinates.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in self._file.dimensions:
                    self._file.createDimension(dimension, size)
            variable = self._file.createVariable(name, values.dtype, dimensions)
            variable.setncatts(attributes)
            variable[...] = values
            if name not in (*dimensions, "lat", "lon"):
                self._auxiliary.append(name)
        # Listed globally, they become coordinates in xarray, and GDAL does not take them for positions.
        self._file.setncattr("coordinates", " ".join(self._auxiliary))

    def add(self, fields: Fields, sources: Mapping[str, str], month: int | None = None) -> None:
        """Store constant C+I fields of the catalogue, or one month of monthly ones, in their order."""
        # All are defined first, since the library rewrites the file's header at each turn to the values.
        for name in fields:
            if name not in self._fields:
                self._fields[name] = self._define(name, sources.get(name), is_monthly=bool(month))
        place = self._months.index(month) if month else ...
        for name, values in fields.items():
            self._fields[name][place] = stored = values if self._doubles else _singles(name, values)
            self._behind.wrote(stored.nbytes)

    def _define(self, name: str, source: str | None, is_monthly: bool) -> netCDF4.Variable:
        dimensions = ("month", "y", "x") if is_monthly else ("y", "x")
        kind = np.float64 if self._doubles else np.float32
        variable = self._file.createVariable(name, kind, dimensions, contiguous=True)
        variable.set_auto_maskandscale(False)
        attributes: dict[str, Any] = field_attributes(name, source) | {"coordinates": "lat lon"}
        if "flag_values" in attributes:
            attributes["flag_values"] = attributes["flag_values"].astype(kind)
        variable.setncatts(attributes)
        return variable


def _singles(name: str, values: Floats) -> Singles:
    """The values in single precision, rounded so that θ stays within ±π/2 and no water cell becomes land."""
    singles = values.astype(np.float32)
    if name == "direction":  # the single nearest to π/2 is larger than it
        crossed = np.abs(singles) == np.float32(np.pi / 2)
    elif name == "land_fraction":
        crossed = (singles == 0.5) & (values < 0.5)
    else:
        return singles
    singles[crossed] = np.nextafter(singles[crossed], np.float32(0))
    return singles
