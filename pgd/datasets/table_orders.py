"""Small tables: Tegen's aerosols, which come as Fortran text, and files that are only put in one folder."""

import re
import shutil
from pathlib import Path

import numpy as np

from pgd.arrays import Floats
from pgd.datasets.connection import Connection, Fault
from pgd.datasets.download import Download
from pgd.datasets.netcdf_orders import write_maps
from pgd.datasets.orders import Order

# The rows run from south to north, although the comments in the files say otherwise.
_LAT, _LON = np.arange(-90.0, 91.0, 4.0), np.arange(-180.0, 180.0, 5.0)
_ASSIGNMENT = re.compile(r"ZAER\s*\(\s*:\s*,\s*(\d{1,2})\s*,\s*(\d{1,2})\s*\)\s*=\s*\(/([^/]*)/\)")


def read_tegen(path: Path) -> Floats:
    """Optical depth at 550 nm over (month, lat, lon). Only the numbers of the text are read."""
    text = re.sub(r"!.*", "", path.read_text(encoding="latin-1"))
    table = np.full((12, _LAT.size, _LON.size), np.nan)
    try:
        for row, month, numbers in _ASSIGNMENT.findall(text):
            items = numbers.replace("_JPRB", "").replace("&", "").split(",")
            table[int(month) - 1, int(row) - 1] = np.reshape([float(item) for item in items], _LON.size)
    except (ValueError, IndexError):
        raise Fault(f"its row {row} of month {month} is not {_LON.size} numbers of the table") from None
    if not np.isfinite(table).all():
        raise Fault("it is not a whole table of Tegen's aerosols")
    return table


class TegenOrder(Order):
    """The sum of an input's tables, as netCDF."""

    @property
    def _product(self) -> Path:
        return self.made() / f"{self.name}.nc"

    def stored(self) -> list[Path] | None:
        return [self._product] if self.store.holds(self._product) else None

    def downloads(self) -> list[Download]:
        return [Download(file, self.store, read_tegen) for file in self.dataset.files_of(self.name)]

    def finish(self, connection: Connection) -> None:
        with self.store.locked(self._product):
            if not self.store.holds(self._product):
                paths = [download.path for download in self.downloads()]
                depth = np.sum([read_tegen(path) for path in paths], axis=0)[:, ::-1]
                origins = self.store.origins(paths)
                write_maps(self.store, self._product, {self.name: depth}, _LAT[::-1], _LON, origins)


class FolderOrder(Order):
    """Files that are read by their names from one folder, wherever each came from."""

    def _copies(self) -> dict[Path, Download]:
        downloads = [
            Download(file, self.store, lambda path: None) for file in self.dataset.files_of(self.name)
        ]
        return {self.made() / download.path.name: download for download in downloads}

    def stored(self) -> list[Path] | None:
        return list(self._copies()) if all(map(self.store.holds, self._copies())) else None

    def downloads(self) -> list[Download]:
        return list(self._copies().values())

    def finish(self, connection: Connection) -> None:
        with self.store.locked(self.made()):
            for copy, download in self._copies().items():
                if not self.store.holds(copy):
                    with self.store.writing(copy, self.store.origins([download.path])) as partial:
                        shutil.copyfile(download.path, partial)
