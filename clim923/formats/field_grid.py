"""Where a field's cells lie, known from its domain or else from its ``lat`` and ``lon``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from clim923.formats.cf import domain_of
from pgd.arrays import Floats
from pgd.constants import EARTH_RADIUS
from pgd.domain import Domain, place
from pgd.errors import InputError

if TYPE_CHECKING:  # A build that only writes files does not load xarray, which is slow to import.
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a (y, x) field. ``directions`` are their unit vectors, where no domain is known."""

    shape: tuple[int, int]
    domain: Domain | None = None
    directions: Floats | None = None

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray) -> Grid:
        """The grid of a dataset or field."""
        shape = (data.sizes.get("y", 0), data.sizes.get("x", 0))
        try:
            domain = domain_of(data)
            if shape == domain.shape:  # else the user has cut a part out
                return cls(shape, domain)
        except InputError:
            pass
        if min(shape) < 2 or "lat" not in data.coords or "lon" not in data.coords:
            raise InputError(
                f"{data.encoding.get('source', 'The data')} is not on a model grid: it needs the dimensions "
                "y and x, two points or more each, with the coordinates lat and lon. Give gridded fields."
            )
        import xarray as xr

        lat, lon = (axis.transpose("y", "x").values for axis in xr.broadcast(data["lat"], data["lon"]))
        return cls(shape, directions=_unit_vectors(lat, lon))

    def to_lat_lon(self, i: ArrayLike, j: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude of fractional indices."""
        if self.domain is not None:
            return self.domain.to_lat_lon(i, j)
        from scipy.interpolate import interpn

        points = np.stack(np.broadcast_arrays(j, i), axis=-1).astype(float)
        axes = [np.arange(size) for size in self.shape]
        vectors = interpn(axes, self.directions, points, bounds_error=False, fill_value=None)
        x, y, z = np.moveaxis(vectors.reshape(*points.shape[:-1], 3), -1, 0)
        return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))

    @property
    def steps(self) -> tuple[float, float]:
        """True sides (m) of the central cell, along x and y."""
        j, i = np.subtract(self.shape, 1) / 2
        ends = _unit_vectors(*self.to_lat_lon([i - 0.5, i, i + 0.5, i], [j, j - 0.5, j, j + 0.5]))
        dx, dy = EARTH_RADIUS * np.linalg.norm(ends[2:] - ends[:2], axis=-1)
        return float(dx), float(dy)

    def same_cells(self, other: Grid) -> bool:
        """Whether both have the same points, to a hundredth of the mesh (coordinates may be singles)."""
        if self.shape != other.shape:
            return False
        if self.domain is not None and other.domain is not None:
            return self.domain.same_cells(other.domain)
        j, i = np.meshgrid(*([0, size // 2, size - 1] for size in self.shape))
        ours, theirs = (_unit_vectors(*grid.to_lat_lon(i, j)) for grid in (self, other))
        return bool(EARTH_RADIUS * np.abs(ours - theirs).max() < 0.01 * min(self.steps))

    def __str__(self) -> str:
        if self.domain is not None:
            return str(self.domain)
        ny, nx = self.shape
        lat, lon = self.to_lat_lon((nx - 1) / 2, (ny - 1) / 2)
        return f"{nx} × {ny} points of about {self.steps[0]:.0f} m, centre {place(float(lat), float(lon))}"


def _unit_vectors(lat: ArrayLike, lon: ArrayLike) -> Floats:
    phi, lam = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)
