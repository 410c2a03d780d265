"""SURFEX's netCDF layout, in the classic 64-bit-offset format.

The bytes are laid out here, after Unidata's "NetCDF File Format Specification". The netCDF4 package
rewrites the whole header for every variable that it defines, which is too slow for a file of 3600 fields.
"""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clim923.formats.surfex.records import TEXT_LENGTH, Field, PgdFile, Record
from pgd.constants import UNDEFINED
from steps.surfex_conventions import stored

_MAGIC = b"CDF\x02"
_DIMENSION_LIST, _VARIABLE_LIST, _ATTRIBUTE_LIST = 10, 11, 12
_TYPE_CODES = {"|S1": 2, ">i4": 4, ">f8": 6}
_COVER_AXIS, _PARAMETER_AXIS = "Number_of_covers", "Nb_of_input_data"

Plain = int | float | str


class _Variable(NamedTuple):
    description: bytes  # its entry in the header, but for the offset of its data
    size: int  # bytes of data, padding included


def write_netcdf(path: Path, file: PgdFile) -> None:
    """Write every record, with only one field in memory at a time."""
    axes = _axes(file)
    variables = [_describe(name, record, axes) for name, record in file.records.items()]
    dimensions = b"".join(_name(axis) + _count(length) for axis, length in axes.items())
    start = b"".join(
        [_MAGIC, _count(0), _count(_DIMENSION_LIST, len(axes)), dimensions, _count(0, 0)]
    ) + _count(_VARIABLE_LIST, len(variables))
    offset = len(start) + sum(len(variable.description) + 8 for variable in variables)
    with path.open("wb") as stream:
        stream.write(start)
        for variable in variables:
            stream.write(variable.description + struct.pack(">q", offset))
            offset += variable.size
        for name, record in file.records.items():
            if isinstance(record, Field):
                stream.write(stored(record.values()).astype(">f8", order="C").data)
            else:
                stream.write(_padded(_small_array(name, record, axes).tobytes()))


def _axes(file: PgdFile) -> dict[str, int]:
    """Lists share two axes, each as long as its longest list."""
    axes = {"xx": file.domain.nx, "yy": file.domain.ny, "char_len": TEXT_LENGTH}
    for name, record in file.records.items():
        if isinstance(record, np.ndarray):
            axes[_list_axis(name)] = max(axes.get(_list_axis(name), 0), record.size)
    return axes


def _list_axis(name: str) -> str:
    return _PARAMETER_AXIS if name.startswith("L_") else _COVER_AXIS


def _describe(name: str, record: Record, axes: dict[str, int]) -> _Variable:
    """SURFEX stops at a real scalar that has no ``comment``, so every variable gets one."""
    attributes: dict[str, Plain] = {"long_name": name, "comment": "(-)"}
    if isinstance(record, Field):
        kind, own_axes, size = ">f8", ["yy", "xx"], 8 * axes["yy"] * axes["xx"]
        attributes |= {"comment": f"X_Y_{name} ({record.unit})", "_FillValue": UNDEFINED}
    else:
        values = _small_array(name, record, axes)
        kind, own_axes, size = values.dtype.str, [], len(_padded(values.tobytes()))
        if isinstance(record, str):
            own_axes, attributes["len"] = ["char_len"], len(record)
        elif values.ndim:
            own_axes, attributes["len"] = [_list_axis(name)], 1
    parts = [
        _name(name),
        _count(len(own_axes), *map(list(axes).index, own_axes)),
        _count(_ATTRIBUTE_LIST, len(attributes)),
        *(_attribute(key, value) for key, value in attributes.items()),
        _count(_TYPE_CODES[kind], size),
    ]
    return _Variable(b"".join(parts), size)


def _small_array(name: str, record: Record, axes: dict[str, int]) -> np.ndarray:
    """Anything but a field. Logicals are the letters T and F, and texts and lists are padded with blanks."""
    if isinstance(record, np.ndarray):
        letters = np.where(record, b"T", b"F").tobytes()
        return np.frombuffer(letters.ljust(axes[_list_axis(name)]), "S1")
    if isinstance(record, str):
        return np.frombuffer(record.ljust(TEXT_LENGTH).encode("ascii"), "S1")
    if isinstance(record, bool):
        return np.array(b"T" if record else b"F")
    return np.array(record, ">i4" if isinstance(record, int) else ">f8")


def _attribute(key: str, value: Plain) -> bytes:
    if isinstance(value, str):
        values = np.frombuffer(value.encode("ascii"), "S1")
    else:
        values = np.array([value], ">i4" if isinstance(value, int) else ">f8")
    return _name(key) + _count(_TYPE_CODES[values.dtype.str], values.size) + _padded(values.tobytes())


def _name(text: str) -> bytes:
    return _count(len(text)) + _padded(text.encode("ascii"))


def _count(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}I", *numbers)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
