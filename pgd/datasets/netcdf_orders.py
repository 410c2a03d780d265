"""Sets in netCDF: a file that is read as it is, or one file a year that is averaged by month, as ERA5's."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from pgd.arrays import Floats
from pgd.datasets.catalogue import RemoteFile
from pgd.datasets.connection import Connection, Fault
from pgd.datasets.download import Download
from pgd.datasets.orders import Order
from pgd.datasets.store import Origin, Store
from pgd.netcdf_lock import NETCDF_LOCK
from pgd.progress import track
from pgd.sources.netcdf_layout import is_cut_short

_MASK = "land_mask"


class Maps(NamedTuple):
    """Values over (month, lat, lon), January first, or over (lat, lon). NaN marks the gaps."""

    values: np.ndarray
    lat: Floats
    lon: Floats


class NetcdfOrder(Order):
    """One netCDF file, read as it is."""

    def stored(self) -> list[Path] | None:
        (download,) = self.downloads()
        return None if download.is_needed else [download.path]

    def downloads(self) -> list[Download]:
        return [Download(file, self.store, _check_netcdf) for file in self.dataset.files_of(self.name)]


class YearlyOrder(Order):
    """The mean of each month over the years, with the land mask beside it. The years' files are not kept."""

    @property
    def _product(self) -> Path:
        mask = self._mask
        return self.made(self.dataset.years, mask and mask.file.address[0]) / f"{self.name}.nc"

    @property
    def _mask(self) -> Download | None:
        key = self.dataset.inputs[self.name].mask
        return Download(self.dataset.files[key], self.store, lambda path: _read(path, 1)) if key else None

    @property
    def _years(self) -> list[Download]:
        (file,) = self.dataset.files_of(self.name)
        files: list[RemoteFile] = [file]
        if self._steps == 12 and self.dataset.years:
            first, last = self.dataset.years
            files = [file.filled("year", year) for year in range(first, last + 1)]
        product, steps = self._product, self._steps
        return [Download(each, self.store, lambda path: _read(path, steps), product) for each in files]

    @property
    def _steps(self) -> int:
        return 12 if "{year}" in self.dataset.files_of(self.name)[0].address[0] else 1

    def stored(self) -> list[Path] | None:
        return [self._product] if self.store.holds(self._product) else None

    def downloads(self) -> list[Download]:
        return self._years + ([self._mask] if self._mask else [])

    def reading(self) -> dict[str, Any]:
        return super().reading() | {"variable": self.name} | ({"land_mask": _MASK} if self._mask else {})

    def finish(self, connection: Connection) -> None:
        with self.store.locked(self._product):
            if self.store.holds(self._product):
                return
            years = self._years
            mean = self._mean(years, connection)
            variables = {self.name: mean.values}
            if self._mask:
                variables[_MASK] = self._on_grid_of(mean, self._mask, 1, connection).values
            origins = self.store.origins(download.path for download in self.downloads())
            write_maps(self.store, self._product, variables, mean.lat, mean.lon, origins)
            for download in years:
                self.store.remove(download.path)

    def _mean(self, years: list[Download], connection: Connection) -> Maps:
        first = self._on_grid_of(None, years[0], self._steps, connection)
        total, count = np.nan_to_num(first.values).astype(float), np.isfinite(first.values).astype(np.uint8)
        for year in track(years[1:], f"Averaging {self.name}", len(years) - 1):
            values = self._on_grid_of(first, year, self._steps, connection).values
            total += np.nan_to_num(values)
            count += np.isfinite(values)
        return first._replace(
            values=np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0)
        )

    def _on_grid_of(self, other: Maps | None, download: Download, steps: int, connection: Connection) -> Maps:
        download.run(connection)  # it is there, unless another input's mean has just used and removed it
        try:
            maps = _read(download.path, steps)
            for ours, theirs in zip(maps[1:], (other or maps)[1:], strict=True):
                if ours.shape != theirs.shape or not np.allclose(ours, theirs, atol=1e-4):
                    raise Fault("its grid differs from that of the set's other files")
        except Fault as fault:
            self.store.remove(download.path)
            raise fault.error(download.file.address[0]) from None
        return maps


def write_maps(
    store: Store,
    path: Path,
    variables: Mapping[str, np.ndarray],
    lat: Floats,
    lon: Floats,
    origins: list[Origin],
) -> None:
    """Put monthly or constant maps into the store as netCDF. The caller holds the lock."""
    axes: dict[str, tuple[np.ndarray, str]] = {
        "month": (np.arange(1, 13), ""),
        "lat": (lat, "degrees_north"),
        "lon": (lon, "degrees_east"),
    }
    with store.writing(path, origins) as partial, NETCDF_LOCK:
        try:
            with netCDF4.Dataset(partial, "w") as dataset:
                for name, (values, unit) in axes.items():
                    dataset.createDimension(name, values.size)
                    dataset.createVariable(name, values.dtype, (name,))[:] = values
                    dataset[name].setncatts({"units": unit} if unit else {})
                for name, values in variables.items():
                    # Small chunks let a build inflate only the part around its domain.
                    chunks = (1, min(lat.size, 180), min(lon.size, 180))[-values.ndim :]
                    dimensions = tuple(axes)[-values.ndim :]
                    dataset.createVariable(
                        name, "f4", dimensions, zlib=True, complevel=1, chunksizes=chunks, fill_value=np.nan
                    )[:] = values
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(0, str(error)) from None


@contextmanager
def _opened(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as dataset:
            if is_cut_short(dataset, path):
                raise Fault("it is cut short")
            yield dataset
    except (OSError, RuntimeError):
        raise Fault("it is damaged, cut short or not a netCDF file") from None


def _check_netcdf(path: Path) -> None:
    with _opened(path):
        pass


def _read(path: Path, steps: int) -> Maps:
    """The file's one field, whatever its name: twelve months in their order, or one constant map."""
    with _opened(path) as dataset:
        fields = [each for each in dataset.variables.values() if each.ndim == 3]
        fields = fields or [each for each in dataset.variables.values() if each.ndim == 2 and steps == 1]
        if len(fields) != 1 or not set(fields[0].dimensions[-2:]) <= dataset.variables.keys():
            raise Fault("it does not hold exactly one field over time, latitude and longitude")
        (field,) = fields
        lat, lon = (np.asarray(dataset[name][:], dtype=float) for name in field.dimensions[-2:])
        values = np.ma.filled(field[:].astype(np.float32), np.nan).reshape(-1, lat.size, lon.size)
        months = _months(dataset, field.dimensions[0], len(values)) if steps == 12 else [1] * len(values)
    if sorted(months) != list(range(1, steps + 1)):
        raise Fault(
            f"it holds {len(months)} dates, where {'each month once' if steps > 1 else 'one'} is expected"
        )
    return Maps(values[np.argsort(months)] if steps > 1 else values[0], lat, lon)


def _months(dataset: netCDF4.Dataset, dimension: str, count: int) -> list[int]:
    time = dataset.variables.get(dimension)
    if time is None or " since " not in getattr(time, "units", ""):
        return list(range(1, count + 1))
    try:
        dates = netCDF4.num2date(time[:], time.units, getattr(time, "calendar", "standard"))
    except (ValueError, OverflowError):
        raise Fault(f"its dates, in '{time.units}', cannot be read") from None
    return [date.month for date in np.ravel(np.asarray(dates))]
