"""The reader of SURFEX's netCDF files, and of those that ``convert`` made from its FA and LFI files."""

import dataclasses
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from clim923.formats.fa.surfex import PREFIX
from clim923.formats.netcdf_files import StoredMap, reading, writing
from clim923.formats.surfex.surfex_file import SurfexFile, plain_domain
from clim923.formats.surfex_grid import GRID_KEYS, surfex_domain
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.netcdf_lock import NETCDF_LOCK
from pgd.projection import LatLon
from steps.surfex_conventions import stored

_LONGEST_LIST = 1000  # SURFEX's lists have up to 720 entries.
_COORDINATES = {"XX", "YY", "DX", "DY", "XLON", "XLAT", "lat", "lon", "REG_LON", "REG_LAT"}
# Files reduced by scripts often keep the namelist's keys as attributes, in place of SURFEX's scalars.
_ALIASES = {"LAT0": "XLAT0", "LON0": "XLON0", "RPK": "XRPK", "BETA": "XBETA", "IMAX": "NIMAX"}
_ALIASES |= {"JMAX": "NJMAX", "DX": "XDX", "DY": "XDY"}


class NetcdfFile(SurfexFile):
    """A PGD or surface file in netCDF.

    Its fields run over (yy, xx) or over one axis of all points. They may include an E zone, or the rim
    of one point that Meso-NH adds.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._held: netCDF4.Dataset | None = None
        with reading(path) as file:
            if "orography" in file.variables:
                raise InputError(f"{path} has the names of clim.nc, not SURFEX's. Give the PGD file itself.")
            self._rim = 0
            self.domain = self._read_domain(file)
            size = np.prod(np.add(self.domain.extended_shape, 2 * self._rim))
            self._variables = {
                name.removeprefix(PREFIX): name
                for name, variable in file.variables.items()
                if variable.size == size and np.dtype(variable.dtype).kind == "f"
            }
            self.names = [name for name in self._variables if name not in _COORDINATES]

    @cached_property
    def metadata(self) -> dict[str, Any]:
        with reading(self.path) as file:
            # convert keeps the records of an FA file as attributes.
            records = {k.removeprefix(PREFIX): v for k, v in file.__dict__.items() if k.startswith(PREFIX)}
            for name, variable in file.variables.items():
                is_record = variable.ndim < 2 and variable.size <= _LONGEST_LIST
                if is_record and name not in (*self._variables, *file.dimensions):
                    records[name] = _record(variable)
        return records

    @contextmanager
    def held_open(self) -> Iterator[None]:
        # Opening takes long if the file has thousands of fields, as one of ECOCLIMAP-SG does.
        with reading(self.path) as self._held:
            try:
                yield
            finally:
                self._held = None

    def _values(self, name: str) -> Floats:
        with NETCDF_LOCK, reading(self.path) if self._held is None else nullcontext(self._held) as file:
            values = StoredMap(file[self._variables[name]]).read()
        rim, (ny, nx) = self._rim, self.domain.extended_shape
        return values.reshape(ny + 2 * rim, nx + 2 * rim)[rim : rim + ny, rim : rim + nx]

    def copy_with_height(self, target: Path, height: Floats) -> None:
        shutil.copyfile(self.path, target)
        with writing(target, "r+") as file:
            StoredMap(file[self._variables["ZS"]]).write(np.pad(stored(height), self._rim, mode="edge"))

    def _read_domain(self, file: netCDF4.Dataset) -> Domain:
        def number(name: str) -> float:
            for key in (name, _ALIASES.get(name, name)):
                if key in file.variables and file[key].size and np.dtype(file[key].dtype).kind in "fi":
                    return float(np.ma.filled(file[key][(0,) * file[key].ndim], -1))
                if key in file.ncattrs() and isinstance(file.getncattr(key), int | float | np.number):
                    return float(file.getncattr(key))
            raise InputError(
                f"{self.path} lacks {name}, so its grid is unknown. "
                "Give a whole PGD file on a CONF PROJ or LONLAT REG grid."
            )

        if {"crs", "x", "y"} <= file.variables.keys():
            return _converted_domain(self.path)
        if "LONMIN" in file.variables:
            west, east, south, north = map(number, ("LONMIN", "LONMAX", "LATMIN", "LATMAX"))
            nx, ny = number("NLON"), number("NLAT")
            mesh = ((east - west) / max(nx, 1), (north - south) / max(ny, 1))
            return plain_domain(self.path, LatLon(), (nx, ny), mesh, ((south + north) / 2, (west + east) / 2))
        grid = surfex_domain({key: number(key) for key in GRID_KEYS}, number("DX"), number("DY"), self.path)
        return dataclasses.replace(grid, extension=self._margins(file, grid))

    def _margins(self, file: netCDF4.Dataset, grid: Domain) -> tuple[int, int]:
        """The width of the E zone, found from the shape of the fields. Two spare points are a rim."""
        for variable in (file[name] for name in ("ZS", "FRAC_SEA", "XX") if name in file.variables):
            if variable.size == grid.nx * grid.ny:
                return 0, 0
            ny, nx = (1, 1, *StoredMap(variable).shape)[-2:]
            if nx < grid.nx or ny < grid.ny or nx * ny > 4 * grid.nx * grid.ny + 1e6:
                raise InputError(
                    f"{variable.name} of {self.path} has {nx} × {ny} points, but IMAX × JMAX is "
                    f"{grid.nx} × {grid.ny}. Give the file as SURFEX wrote it."
                )
            if (nx - grid.nx, ny - grid.ny) != (2, 2):
                return nx - grid.nx, ny - grid.ny
            self._rim = 1
            break
        return 0, 0


def _record(variable: netCDF4.Variable) -> Any:
    """A number, text, logical or list. SURFEX stores logicals as the letters T and F."""
    variable.set_auto_maskandscale(False)
    values = np.asarray(variable[...])
    if values.dtype.kind != "S":
        return values if values.ndim else values.item()
    text = values.tobytes().decode("latin-1").rstrip(" \0")
    if "char_len" in variable.dimensions or text.strip("TF"):
        return text
    return np.array([letter == "T" for letter in text]) if values.ndim else text == "T"


def _converted_domain(path: Path) -> Domain:
    """The domain of a file that ``convert`` wrote, which has a CF grid mapping."""
    from clim923.formats.cf_grids import on_model_grid, open_netcdf  # loads xarray

    with open_netcdf(path) as dataset:
        domain = on_model_grid(dataset)[1]
        extension = dataset.sizes["x"] - domain.nx, dataset.sizes["y"] - domain.ny
    return dataclasses.replace(domain, extension=extension)
