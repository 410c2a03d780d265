"""SURFEX's netCDF layout, in the 64-bit-offset format."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Final

import netCDF4
import numpy as np

from clim923.formats.netcdf_files import writing
from pgd.arrays import Floats
from pgd.constants import UNDEFINED
from pgd.sources.netcdf_layout import header_bytes
from steps.surfex_conventions import stored

_FORMAT: Final = "NETCDF3_64BIT_OFFSET"
_TEXT_LENGTH = 40


def write_netcdf(
    path: Path,
    shape: tuple[int, int],
    scalars: Mapping[str, Any],
    comments: Mapping[str, str],
    fields: Iterable[Floats],
) -> None:
    """Write scalars, and one field for each name in ``comments``. Fields are taken one at a time."""
    with netCDF4.Dataset("model", "w", format=_FORMAT, diskless=True) as model:
        _define(model, (1, 1), scalars, comments)
        header = header_bytes(model)
    with writing(path, kind=_FORMAT) as file:
        _define(file, shape, scalars, comments, header)
        file.set_auto_maskandscale(False)
        for name, value in scalars.items():
            file[name][...] = _array(value)
        for name, values in zip(comments, fields, strict=True):
            file[name][...] = stored(values)


def _define(
    file: netCDF4.Dataset,
    shape: tuple[int, int],
    scalars: Mapping[str, Any],
    comments: Mapping[str, str],
    header: int = 0,
) -> None:
    for name, value in scalars.items():
        values, attributes = _array(value), dict[str, Any](long_name=name, comment="(-)")
        axes = ("char_len" if isinstance(value, str) else "Number_of_covers",)[: values.ndim]
        if axes:
            attributes["len"] = np.int32(len(value) if isinstance(value, str) else 1)
            if axes[0] not in file.dimensions:
                file.createDimension(axes[0], values.size)
        file.createVariable(name, values.dtype, axes).setncatts(attributes)
    file.createDimension("yy", shape[0])
    file.createDimension("xx", shape[1])
    if header:
        # The library moves all data whenever the header outgrows its place, which would take twenty times
        # as long as writing them. An attribute of the right length, removed again, reserves that place.
        file.setncattr("room", "." * (header - header_bytes(file) - 16))
        file.delncattr("room")
    for name, comment in comments.items():
        variable = file.createVariable(name, "f8", ("yy", "xx"), fill_value=UNDEFINED)
        variable.setncatts({"long_name": name, "comment": comment})


def _array(value: Any) -> np.ndarray:
    if isinstance(value, str):
        return np.frombuffer(value.ljust(_TEXT_LENGTH).encode(), "S1")
    if np.asarray(value).dtype == bool:
        return np.where(value, b"T", b"F")
    return np.array(value, np.int32 if isinstance(value, int) else np.float64)
