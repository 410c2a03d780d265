"""The two rules by which a station meets the model: the nearest land cell, and the height correction."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from clim923.formats.any_file import land_of, open_fields
from clim923.formats.field_grid import Grid
from clim923.formats.surface_quantities import Quantity
from clim923.surface_layer.files.state_records import Records
from clim923.surface_layer.files.station_cells import cells_of, nearest_land
from pgd.arrays import Booleans, Floats, Integers
from pgd.errors import InputError

LAPSE_RATE = 0.0065  # K/m, that of the standard atmosphere
MODEL_HEIGHT = Quantity("height of the model's surface", "m")
_REACH_IN_MESHES = 2.0  # enough for any place in a water cell that touches the coast
_SHORTEST_REACH = 100.0  # m; less is most likely meant in km


@dataclass(frozen=True)
class Rules:
    """Which rules apply. ``land_distance`` (m) is by default two mesh lengths."""

    nearest_land: bool = True
    land_distance: float | None = None
    height_correction: bool = True

    def __post_init__(self) -> None:
        if self.land_distance is not None and not (
            self.land_distance == 0 or self.land_distance >= _SHORTEST_REACH
        ):
            raise InputError(
                f"--land-distance is {self.land_distance:g}. Give it in metres, {_SHORTEST_REACH:g} or more."
            )


class Placement(NamedTuple):
    """The cell of each place. ``moved`` places took a land cell, and those ``on_water`` found none."""

    j: Integers
    i: Integers
    inside: Booleans
    moved: Booleans
    on_water: Booleans


@dataclass(frozen=True)
class ModelSurface:
    """The model's grid, with its land and its height (m) where they are known."""

    grid: Grid
    land: Booleans | None
    height: Floats | None

    @classmethod
    def of_clim(cls, clim: str | Path | xr.Dataset) -> "ModelSurface":
        """The surface of clim files or of a PGD file."""
        fields = open_fields(clim)
        height = _plane(fields["orography"]) if "orography" in fields else None
        return cls(Grid.of(fields), land_of(fields), height)

    @classmethod
    def of_state(cls, records: Records, clim: str | Path | xr.Dataset | None) -> "ModelSurface":
        """The surface of a gridded state. Without a height of its own, it takes that of the clim files."""
        surface = cls(Grid.of(records.data), None, None)
        if mask := next(filter(records.find, ("land", "lsm", "land_fraction", "land_area_fraction")), None):
            surface = replace(surface, land=_plane(_on_grid(records, mask, Quantity("land", "1"))) >= 0.5)
        # On a grid, a variable named elevation or altitude can only be the model's.
        if name := next(filter(records.find, ("orography", "elevation")), None):
            return replace(surface, height=_plane(_on_grid(records, name, MODEL_HEIGHT)))
        return surface if clim is None else replace(surface, height=cls.of_clim(clim).height)

    def reach(self, rules: Rules) -> float:
        """The distance (m) within which a station on water takes a land cell."""
        return _REACH_IN_MESHES * max(self.grid.steps) if rules.land_distance is None else rules.land_distance

    def place(self, lat: Floats, lon: Floats, rules: Rules) -> Placement:
        """The cell that holds each place, or the nearest land cell if that one is water."""
        codes, distinct = pd.factorize(lat + 1j * lon, use_na_sentinel=False)
        j, i, inside = cells_of(self.grid, distinct.real, distinct.imag)
        water = inside & ~self.land[j, i] if self.land is not None else np.zeros_like(inside)
        moved = np.zeros_like(water)
        if rules.nearest_land and self.land is not None and water.any():
            land_j, land_i, distance = nearest_land(
                self.grid, self.land, distinct.real[water], distinct.imag[water]
            )
            moved[water] = near = distance <= self.reach(rules)
            j[moved], i[moved] = land_j[near], land_i[near]
        return Placement(*(part[codes] for part in (j, i, inside, moved, water & ~moved)))

    def describe(self, rules: Rules) -> str:
        """The rule of the cells, in words."""
        if not rules.nearest_land:
            return "Each station takes the cell in which it lies, be it land or water."
        if self.land is None:
            return "The state has no land-sea mask, so each station takes the cell in which it lies."
        return (
            f"A station in a water cell takes the nearest land cell within {self.reach(rules) / 1000:.3g} km."
        )


def _on_grid(records: Records, name: str, quantity: Quantity) -> xr.DataArray:
    """A variable at its first time, on every point of the grid."""
    others = {dim: 0 for dim in records.data.dims if dim not in ("y", "x")}
    values = replace(records, data=records.data.isel(others)).numbers(name, quantity).variable
    return xr.DataArray(values.set_dims({dim: records.data.sizes[dim] for dim in "yx"}))


def _plane(field: xr.DataArray) -> Floats:
    first = field.isel({dim: 0 for dim in field.dims if dim not in ("y", "x")})
    return first.transpose("y", "x").values.astype(float)


def height_correction(model_height: Floats, station_height: Floats) -> Floats:
    """What is added to the model's temperature (K) to bring it to the station; 0 if a height (m) is NaN."""
    return np.nan_to_num(LAPSE_RATE * (model_height - station_height))


def describe_correction(pairs: pd.DataFrame, rules: Rules) -> str:
    """What was done to the temperature of these pairs, in words."""
    if not rules.height_correction:
        return "The temperature is not corrected for height, as asked."
    if pairs["elevation"].isna().all():
        return "The stations' heights are unknown (no column elevation), so the temperature is not corrected."
    if pairs["model_height"].isna().all():
        return (
            "The model's height is unknown, so the temperature is not corrected to the stations' heights. "
            "Add orography to the state, or give --clim."
        )
    known = pairs["height_correction"][pairs["elevation"].notna() & pairs["model_height"].notna()]
    return (
        f"The temperature is brought to each station's height at {1000 * LAPSE_RATE:g} K per km: by "
        f"{known.mean():+.2f} K on average, from {known.min():+.2f} to {known.max():+.2f} K."
    )
