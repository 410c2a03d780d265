"""What the first bytes and the length of a netCDF file tell."""

import math
from pathlib import Path

import netCDF4
import numpy as np

NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_cut_short(dataset: netCDF4.Dataset, path: str | Path) -> bool:
    """Whether a classic file lacks its end, which the library would read as zeros."""
    if not dataset.data_model.startswith("NETCDF3"):
        return False
    sizes = [int(variable.size) * variable.dtype.itemsize for variable in dataset.variables.values()]
    has_records = any(dimension.isunlimited() for dimension in dataset.dimensions.values())
    data = sum(sizes) + (0 if has_records else sum(-size % 4 for size in sizes[:-1]))  # whole words each
    return Path(path).stat().st_size < header_bytes(dataset) + data


def header_bytes(dataset: netCDF4.Dataset) -> int:
    """The least that the header of a classic file takes: names and values in whole words, with counts."""
    count = 8 if dataset.data_model == "NETCDF3_64BIT_DATA" else 4
    offset = 4 if dataset.data_model == "NETCDF3_CLASSIC" else 8

    def counted(value: object) -> int:
        return count + 4 * math.ceil((len(value) if isinstance(value, str) else np.asarray(value).nbytes) / 4)

    def attributes(owner: netCDF4.Dataset | netCDF4.Variable) -> int:
        return 4 + count + sum(counted(key) + 4 + counted(value) for key, value in vars(owner).items())

    dimensions = sum(counted(name) + count for name in dataset.dimensions)
    variables = sum(
        counted(name) + count * (2 + variable.ndim) + attributes(variable) + 4 + offset
        for name, variable in dataset.variables.items()
    )
    return 3 * (4 + count) + dimensions + attributes(dataset) + variables
