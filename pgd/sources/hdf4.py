"""The reader of HDF4 files with HDF-EOS grids, the format in which MODIS's land products come."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from affine import Affine

from pgd.errors import InputError
from pgd.sources.cf_variables import value_fields
from pgd.sources.crs import source_crs
from pgd.sources.file_search import file_on_disk
from pgd.sources.lattice import Window
from pgd.sources.local_copies import local_copy, original_name, shown_name
from pgd.sources.plane import UNDATED, Plane
from pgd.sources.plane_choice import choose_variable
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

_LIBRARY = threading.Lock()  # the HDF4 library is not thread-safe
# The types of numbers, by HDF4's codes for them.
_TYPES = {3: "u1", 5: "f4", 6: "f8", 20: "i1", 21: "u1", 22: "i2", 23: "u2", 24: "i4", 25: "u4"}


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    try:
        from pyhdf.error import HDF4Error
        from pyhdf.SD import SD
    except ImportError:
        raise InputError(f"{path} is HDF4, which needs pyhdf. Install it with: pip install pyhdf") from None
    try:
        with _LIBRARY:
            file = SD(path)
            try:
                yield file
            finally:
                file.end()
    except InputError:
        raise
    except (HDF4Error, ValueError) as error:
        raise InputError(
            f"Cannot read {original_name(path)}: {error}. It is damaged or cut short; copy it again."
        ) from None


def hdf4_planes(path: str, spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The planes of one field of an HDF-EOS grid. A third dimension gives levels."""
    local, shown = local_copy(path), shown_name(path)
    with _opened(local) as file:
        metadata = {key.lower(): str(text) for key, text in file.attributes().items()}
        fields = file.datasets()
        structure = "".join(text for key, text in metadata.items() if key.startswith("structmetadata"))
        grids = {
            name: grid
            for grid in re.split(r"\bGROUP=GRID_\d+", structure)[1:]
            for name in re.findall(r'DataFieldName="([^"]+)"', grid)
            if name in fields and fields[name][2] in _TYPES
        }
        if not grids:
            raise InputError(
                f"{shown} is an HDF4 file without an HDF-EOS grid, so its pixels cannot be placed. "
                "Give a gridded product (MODIS level 3 or 4), or regrid this one to GeoTIFF or netCDF."
            )
        name = choose_variable(grids, spec.variable, shown, quantity.name)
        field = file.select(name)
        attributes = field.attributes()
        field.endaccess()

    origin, (dimensions, sizes, type_code, _) = f"{shown} ({name})", fields[name]
    on_map = [dimension.startswith(("YDim", "XDim")) for dimension in dimensions]
    shape = tuple(size for size, is_on_map in zip(sizes, on_map, strict=True) if is_on_map)
    if len(shape) != 2 or not dimensions[on_map.index(True)].startswith("YDim"):
        raise InputError(f"{origin} does not lie along YDim and XDim. Choose another variable.")
    values = value_fields(attributes, np.dtype(_TYPES[type_code]))
    values["offset"] *= -values["scale"]  # HDF4 subtracts its offset before it scales
    layers = list(np.ndindex(*(size for size, is_on_map in zip(sizes, on_map, strict=True) if not is_on_map)))
    return [
        Plane(
            origin=origin,
            files=[file_on_disk(path)],
            stored=partial(_cut, local, name, on_map, layer),
            variable=name,
            description=str(attributes.get("long_name", "")),
            band=band,
            level=f"layer={band}" if len(layers) > 1 else "",
            month=_month(metadata.get("coremetadata.0", "")),
            **_place(grids[name], shape, spec, origin, quantity.name),
            **values,
        )
        for band, layer in enumerate(layers, 1)
    ]


def _place(grid: str, shape: tuple[int, ...], spec: SourceSpec, origin: str, name: str) -> dict[str, Any]:
    """Where a grid lies, from its description in the attribute StructMetadata."""
    entries = dict(re.findall(r"(\w+)=\(?([^\n)]*)", grid))
    projection = entries.get("Projection", "unnamed").strip()
    try:
        west, north, east, south = (
            float(number)
            for key in ("UpperLeftPointMtrs", "LowerRightMtrs")
            for number in entries[key].split(",")
        )
        parameters = [float(number) for number in entries.get("ProjParams", "0").split(",")] + [0.0] * 8
    except (KeyError, ValueError):
        raise InputError(f"{origin} does not say where its corners lie. Download it again.") from None
    own = None
    if projection == "GCTP_GEO":
        own = "EPSG:4326"
        west, north, east, south = map(_degrees, (west, north, east, south))
    elif projection == "GCTP_SNSOID" and parameters[0] > 0:
        radius, meridian, x0, y0 = parameters[0], _degrees(parameters[4]), parameters[6], parameters[7]
        own = f"+proj=sinu +R={radius} +lon_0={meridian} +x_0={x0} +y_0={y0}"
    elif not spec.crs:
        raise InputError(
            f"{origin} is in the projection {projection}, which is not known. "
            f"Set sources.{name}.crs to its EPSG code or PROJ string."
        )
    transform = Affine((east - west) / shape[1], 0, west, 0, (south - north) / shape[0], north)
    return {"crs": source_crs(own, spec.crs, origin, name), "transform": transform, "shape": shape}


def _degrees(packed: float) -> float:
    """An angle that HDF-EOS writes as DDDMMMSSS.SS. Some products write plain degrees instead."""
    size = abs(packed)
    angle = size if size <= 360 else size // 1e6 + size % 1e6 // 1e3 / 60 + size % 1e3 / 3600
    return float(np.copysign(angle, packed))


def _month(inventory: str) -> int:
    """The month in the middle of the period that the file covers."""
    found = re.findall(r'RANGE(?:BEGINNING|ENDING)DATE\s+NUM_VAL[^"]*"(\d{4}-\d\d-\d\d)"', inventory)
    days = [date.fromisoformat(text).toordinal() for text in found]
    return date.fromordinal(sum(days) // len(days)).month if days else UNDATED


def _cut(path: str, name: str, on_map: list[bool], layer: tuple[int, ...], window: Window) -> np.ndarray:
    spans, others = iter(zip((window.top, window.left), window.shape, strict=True)), iter(layer)
    start, count = zip(
        *(next(spans) if is_on_map else (next(others), 1) for is_on_map in on_map), strict=True
    )
    with _opened(path) as file:
        field = file.select(name)
        try:
            return field.get(list(map(int, start)), list(map(int, count))).reshape(window.shape)
        finally:
            field.endaccess()
