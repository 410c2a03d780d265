"""An xarray dataset written as a netCDF file, with the guards of `netcdf_files.writing`."""

from pathlib import Path

import xarray as xr
from xarray.backends import DummyFileManager, NetCDF4DataStore

from clim923.formats.netcdf_files import writing
from pgd.netcdf_lock import NETCDF_LOCK


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset that is in memory to a staged path."""
    with writing(path) as file:
        # The file takes our lock at each use, so xarray must hold that reentrant lock and not its own.
        dataset.dump_to_store(NetCDF4DataStore(DummyFileManager(file), lock=NETCDF_LOCK))
