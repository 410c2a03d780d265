"""The polygons of a GeoJSON file (RFC 7946)."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pgd.arrays import Floats
from pgd.errors import InputError
from pgd.polygons import Polygon
from pgd.text import read_text

MAX_BYTES = 100_000_000

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_AS_DEGREES = "Save it as GeoJSON in WGS 84 (EPSG:4326), with the longitude first."


def read_polygons(path: str | Path) -> list[Polygon]:
    """All polygons of a file."""
    try:
        content = json.loads(read_text(path, MAX_BYTES).replace("\xa0", " "))
        return polygons_in(content, str(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). {_AS_DEGREES}") from None


def polygons_in(content: Any, origin: str) -> list[Polygon]:
    """All polygons of a geometry, a feature, or a collection of either. ``origin`` names it in messages."""
    if polygons := [[_ring(ring, origin) for ring in rings] for rings in _polygons(content, origin) if rings]:
        return polygons
    raise InputError(f"{origin} holds no polygon. Draw the region as a Polygon or MultiPolygon.")


def _polygons(content: Any, origin: str) -> Iterator[list[Any]]:
    def listed(value: Any) -> list[Any]:
        if not isinstance(value, list | tuple):
            raise InputError(f"{origin}: a {kind} lacks its list of members or coordinates. {_AS_DEGREES}")
        return list(value)

    kind = str(content.get("type")) if isinstance(content, dict) else None
    if kind in _MEMBERS:
        for member in listed(content.get(_MEMBERS[kind])):
            yield from _polygons(member, origin)
    elif kind == "Feature":
        yield from _polygons(content["geometry"], origin) if content.get("geometry") else ()
    elif kind == "Polygon":
        yield listed(content.get("coordinates"))
    elif kind == "MultiPolygon":
        yield from map(listed, listed(content.get("coordinates")))
    elif kind in ("Point", "MultiPoint", "LineString", "MultiLineString"):
        raise InputError(f"{origin} holds a {kind}, which has no area. Keep only polygons in it.")
    else:
        raise InputError(
            f"{origin} is not GeoJSON: it needs a type such as Polygon or Feature. {_AS_DEGREES}"
        )


def _ring(positions: Any, origin: str) -> Floats:
    try:
        ring = np.array([position[:2] for position in positions], dtype=float)  # a height may follow
    except (TypeError, ValueError, KeyError, OverflowError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3:
        raise InputError(
            f"{origin} has a ring that is not a list of three or more [longitude, latitude]. "
            "A Polygon's coordinates are a list of such rings: [[[14, 45], [15, 45], [15, 46], [14, 45]]]."
        )
    if (wrong := ~(np.abs(ring) <= (360, 90)).all(axis=1)).any():
        lon, lat = ring[wrong][0]
        raise InputError(f"{origin} has the position [{lon:g}, {lat:g}], which is no place. {_AS_DEGREES}")
    return ring
