"""The reader of GRIB 1 and 2: the messages of one parameter as planes."""

import math
from collections import Counter
from functools import partial

import numpy as np

from pgd.errors import InputError
from pgd.sources.file_search import file_on_disk
from pgd.sources.grib_grids import Arrange, place_of
from pgd.sources.grib_messages import Header, Message, are_alike, damaged, read_headers, read_values
from pgd.sources.lattice import Window
from pgd.sources.local_copies import local_copy, shown_name
from pgd.sources.plane import UNDATED, Plane
from pgd.sources.plane_choice import choose_variable
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

_ZERO_CELSIUS = 273.15  # K
_SURELY_KELVIN = 150.0  # no temperature on Earth is this high in °C, or this low in K


def grib_planes(path: str, spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The messages of the parameter that ``variable`` or ``band`` names. Bands count all of a file's."""
    shown = shown_name(path)
    headers = read_headers(local_copy(path))
    name = _short_name(headers, spec, shown, quantity)
    origin = f"{shown} ({name})"
    chosen = [(band, header) for band, header in enumerate(headers, 1) if header.short_name == name]
    chosen = [(band, header) for band, header in chosen if band == spec.band] or chosen
    on_grid = {header.grid: header.message for _, header in chosen}
    places = {grid: place_of(message, spec.crs, origin, quantity.name) for grid, message in on_grid.items()}
    shift = _shift_to_celsius(chosen[0][1], spec, quantity)
    is_undated = _is_year_of_one_date([header for _, header in chosen])

    planes = []
    steps: dict[str, int] = {}  # the number of messages so far on each level
    for band, header in chosen:
        place, arrange = places[header.grid]
        steps[header.level] = steps.get(header.level, 0) + 1
        planes.append(
            Plane(
                origin=origin,
                files=[file_on_disk(path)],
                stored=partial(_cut, header.message, arrange, shift),
                variable=name,
                description=header.long_name,
                band=band,
                level=header.level,
                step=steps[header.level] - 1,
                month=UNDATED if is_undated else header.month,
                dtype=np.dtype("float64"),
                unit=None if _is_converted_by_settings(header.unit, spec, quantity) else header.unit,
                **place,
            )
        )
    return planes


def _short_name(headers: list[Header], spec: SourceSpec, shown: str, quantity: Quantity) -> str:
    """The parameter meant. ``variable`` may also be its name in netCDF (t2m for 2t), or its number."""
    names = {name.lower(): header.short_name for header in headers for name in header.other_names}
    names |= {header.short_name.lower(): header.short_name for header in headers}
    wanted = spec.variable and names.get(spec.variable.lower(), spec.variable)
    if spec.band and wanted not in names.values():
        if spec.band > len(headers):
            raise InputError(
                f"{shown} has {len(headers)} messages. Set sources.{quantity.name}.band to one of them."
            )
        return headers[spec.band - 1].short_name
    return choose_variable(list(dict.fromkeys(h.short_name for h in headers)), wanted, shown, quantity.name)


def _is_year_of_one_date(headers: list[Header]) -> bool:
    """Whether whole years of messages all carry one date, as when a tool writes bands that have none."""
    return all(count % 12 == 0 for count in Counter(h.level for h in headers).values()) and are_alike(headers)


def _is_converted_by_settings(unit: str, spec: SourceSpec, quantity: Quantity) -> bool:
    """Whether ``scale`` or ``offset`` already converts the unit, as in settings that were written for GDAL.

    GDAL gives no unit. A scale is such a conversion if it is nearer to the unit's factor than to 1.
    """
    if spec.scale is None and spec.offset is None:
        return False
    if (conversion := quantity.known_conversion(unit)) is None:
        return True
    scale = abs(spec.scale or 1.0)
    by_scale = abs(math.log(scale / conversion[0])) < abs(math.log(scale))
    return by_scale or bool(spec.offset and conversion[1])


def _shift_to_celsius(header: Header, spec: SourceSpec, quantity: Quantity) -> float:
    """What to add to the values if the settings convert from °C, in which GDAL gives most temperatures."""
    stated_shift = quantity.conversion(spec.units, "", stated=True)[1] + (spec.offset or 0)
    expects_celsius = header.unit == "K" and stated_shift > _SURELY_KELVIN
    return -_ZERO_CELSIUS if expects_celsius and (read_values(header.message) > _SURELY_KELVIN).any() else 0.0


def _cut(message: Message, arrange: Arrange, shift: float, window: Window) -> np.ndarray:
    values = read_values(message)
    try:
        rows = arrange(values)
    except ValueError:
        raise damaged(message.path, "a message has more or fewer values than points") from None
    return rows[window.top : window.bottom, window.left : window.right] + shift
