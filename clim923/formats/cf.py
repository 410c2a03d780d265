"""Fields on a domain as CF datasets: coordinates, grid mapping and attributes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pgd.arrays import Floats
from pgd.constants import EARTH_RADIUS
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.projection import LatLon, Projection, TiltedMercator, wrap_longitude
from steps.fields import FIELDS, SurfaceType

if TYPE_CHECKING:  # A build that only writes files does not load xarray, which is slow to import.
    import xarray as xr

Coordinate = tuple[tuple[str, ...], Any, dict[str, Any]]  # its dimensions, values and attributes

CONVENTIONS = {"Conventions": "CF-1.10"}
GRID_MAPPING = "crs"
DOMAIN_ATTRIBUTE = "clim923_domain"  # on the grid mapping, a coordinate, so that single fields keep it


def map_axes(domain: Domain, extended: bool = False) -> tuple[Floats, Floats]:
    """The x and y axes in the domain's CRS, over C+I or over C+I+E."""
    ny, nx = domain.extended_shape if extended else domain.shape
    x, y = domain.map_xy(np.arange(nx), np.arange(ny))
    proj = domain.projection.proj()
    return x, y + (proj[1] if proj else 0.0)


def grid_mapping(domain: Domain) -> dict[str, Any]:
    """Attributes of the grid mapping variable."""
    import pyproj  # FA files alone do not need it.

    projection, proj = domain.projection, domain.projection.proj()
    attributes: dict[str, Any] = pyproj.CRS(proj[0]).to_cf() if proj else {}
    if attributes.get("grid_mapping_name") == "polar_stereographic":  # pyproj leaves this out; CF needs it.
        attributes["latitude_of_projection_origin"] = math.copysign(90.0, attributes["standard_parallel"])
    elif "grid_mapping_name" not in attributes:
        attributes |= {"earth_radius": EARTH_RADIUS} | _mapping_beyond_pyproj(projection)
    return attributes | {DOMAIN_ATTRIBUTE: domain.to_json()}


def _mapping_beyond_pyproj(projection: Projection) -> dict[str, Any]:
    """CF's nearest description of tilted Mercator, and of SURFEX's rotated grids, for which it has none."""
    if not isinstance(projection, TiltedMercator):
        return {"grid_mapping_name": "latitude_longitude", "comment": "Only lat and lon place the points."}
    return {
        "grid_mapping_name": "oblique_mercator",
        "azimuth_of_central_line": 90.0 + projection.tilt,
        "azimuth": 90.0 + projection.tilt,  # Checkers ask for the same angle under this name.
        "latitude_of_projection_origin": projection.lat0,
        "longitude_of_projection_origin": projection.lon0,
        "scale_factor_at_projection_origin": 1.0,
        "false_easting": 0.0,
        "false_northing": 0.0,
        "comment": "The x axis lies along the central line. crs_wkt is the exact description.",
    }


def grid_coordinates(
    domain: Domain, extended: bool = False, months: Sequence[int] = ()
) -> dict[str, Coordinate]:
    """``x``, ``y``, ``lat``, ``lon`` and the grid mapping, and ``month`` if there are months."""
    x, y = map_axes(domain, extended)
    lat, lon = (
        domain.to_lat_lon(np.arange(x.size), np.arange(y.size)[:, None]) if extended else domain.lat_lon
    )
    east = {"standard_name": "longitude", "units": "degrees_east"}
    north = {"standard_name": "latitude", "units": "degrees_north"}
    if isinstance(domain.projection, LatLon):
        x_attributes, y_attributes = east, north
        # CF allows one variable of each of these standard names, and here those are the axes.
        east, north = ({"long_name": axis["standard_name"], "units": axis["units"]} for axis in (east, north))
    else:
        x_attributes, y_attributes = (
            {"standard_name": f"projection_{a}_coordinate", "units": "m"} for a in "xy"
        )
    coordinates: dict[str, Coordinate] = {
        "x": (("x",), x, x_attributes | {"axis": "X"}),
        "y": (("y",), y, y_attributes | {"axis": "Y"}),
        "lat": (("y", "x"), lat, north),
        "lon": (("y", "x"), wrap_longitude(lon), east),
        GRID_MAPPING: ((), np.int32(0), grid_mapping(domain)),
    }
    if len(months):
        coordinates["month"] = ("month",), np.array(months, np.int32), {"long_name": "month of the year"}
    return coordinates


def grid_dataset(domain: Domain, extended: bool = False, months: Sequence[int] = ()) -> xr.Dataset:
    """A dataset that has the coordinates of the grid, and no fields."""
    import xarray as xr

    return xr.Dataset(coords=grid_coordinates(domain, extended, months), attrs=dict(CONVENTIONS))


def field_attributes(name: str, source: str | None = None) -> dict[str, Any]:
    """CF attributes of a field of the catalogue; ``source`` says where its values came from."""
    field = FIELDS[name]
    attributes: dict[str, Any] = {"long_name": field.long_name, "units": field.unit}
    attributes["grid_mapping"] = GRID_MAPPING
    if field.fa_name:
        attributes["fa_name"] = field.fa_name
    if source:
        attributes["source"] = source
    if name == "surface_type":
        attributes["flag_values"] = np.array(list(SurfaceType), dtype=np.float32)
        attributes["flag_meanings"] = " ".join(kind.name.lower() for kind in SurfaceType)
    return attributes


def clim_dataset(
    domain: Domain,
    fields: Mapping[str, Floats],
    months: Sequence[int] = (),
    sources: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """C+I fields of the catalogue, laid out like ``clim.nc``. Monthly ones have a leading axis."""
    variables = {
        name: (("month", "y", "x")[-values.ndim :], values, field_attributes(name, (sources or {}).get(name)))
        for name, values in fields.items()
    }
    return grid_dataset(domain, months=months).assign(variables)


def domain_of(data: xr.Dataset | xr.DataArray) -> Domain:
    """The domain of a dataset or field that this package made or opened."""
    mapping = data[GRID_MAPPING] if GRID_MAPPING in getattr(data, "variables", data.coords) else None
    try:
        return Domain.from_json(mapping.attrs[DOMAIN_ATTRIBUTE])  # type: ignore[union-attr]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{data.encoding.get('source', 'The dataset')} does not describe a model grid: it lacks a valid "
            f"'{DOMAIN_ATTRIBUTE}' attribute on a variable '{GRID_MAPPING}'. Keep that variable when editing."
        ) from None
