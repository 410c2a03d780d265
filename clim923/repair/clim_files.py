"""The clim files that ``update`` is given, and how a repaired copy of each kind is written."""

import dataclasses
import logging
import shutil
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from clim923.formats.cf import domain_of
from clim923.formats.clim import clim_paths, open_clim
from clim923.formats.fa import FaFile, encode, rewrite
from clim923.formats.fa.stored_fields import stored_field
from clim923.formats.lfi import is_lfi
from clim923.formats.netcdf_files import StoredMap, reading, writing
from pgd.arrays import Fields, Floats
from pgd.domain import Domain
from pgd.errors import InputError
from steps.fields import FA_FIELDS, FIELDS

log = logging.getLogger(__name__)

File = str | PathLike[str]


class Repaired(NamedTuple):
    """The new fields of one month, on C+I+E."""

    fields: dict[str, Floats]
    bits: dict[str, int | None]  # for those whose packing is prescribed; None means unpacked


# This makes the new fields from the old ones, their domain and their month.
Repair = Callable[[Fields, Domain, int], Repaired]


def open_clim_files(clim: File | Sequence[File]) -> list["FaClim | NetcdfClim"]:
    """The files and the contents of the folders. A folder's ``clim.nc`` is updated with its FA files."""
    given = [Path(clim)] if isinstance(clim, str | PathLike) else [Path(path) for path in clim]
    paths = [*clim_paths(given), *(path / "clim.nc" for path in given if (path / "clim.nc").is_file())]
    by_name: dict[str, Path] = {}
    for path in paths:
        if (other := by_name.setdefault(path.name, path)).resolve() != path.resolve():
            raise InputError(f"{other} and {path} would get the same name. Update them one at a time.")
    return [(FaClim if is_lfi(path) else NetcdfClim)(path) for path in by_name.values()]


class FaClim:
    """The FA file of one month."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, FaFile(path)
        self.domain, self.months = self._file.domain, [self._file.date.valid.month]
        self.names = [field.name for fa_name, field in FA_FIELDS.items() if fa_name in self._file]

    def write(self, target: Path, repair: Repair) -> None:
        """Write the repaired copy. Fields that do not change keep their bytes."""
        file = self._file
        stored = {
            field.name: stored_field(fa_name, file.frame.identifier) for fa_name, field in FA_FIELDS.items()
        }
        old = {name: stored[name].from_fa(file.read(str(stored[name].fa_name))) for name in self.names}
        _require_finite(self.path, old)
        new, bits = repair(old, self.domain, self.months[0])
        articles = {}
        for name, values in new.items():
            fa_name, in_fa = str(stored[name].fa_name), stored[name].to_fa(values)
            articles[fa_name] = (
                encode(in_fa, bits[name]) if name in bits else file.encode_like(fa_name, in_fa)
            )
        rewrite(file, target, articles)


class NetcdfClim:
    """A file ``clim.nc``, which holds any number of months and no E zone."""

    def __init__(self, path: Path) -> None:
        with open_clim(path) as dataset:
            self.path, self.domain = path, dataclasses.replace(domain_of(dataset), extension=(0, 0))
            self.months = np.atleast_1d(dataset["month"]).tolist() if "month" in dataset.coords else []
        with reading(path) as file:
            self.names = [name for name in FIELDS if name in file.variables]
            if not self.names:
                raise InputError(f"{path} has FA names. Turn it into an FA file with clim923 convert first.")
            for name in (name for name in self.names if {*file[name].dimensions} - {"month"} != {"y", "x"}):
                raise InputError(f"{path}: {name} runs over {file[name].dimensions}. Give it (month, y, x).")
            self._constants = {name for name in self.names if "month" not in file[name].dimensions}

    def write(self, target: Path, repair: Repair) -> None:
        """Write the repaired copy. A field that the file holds once for all months gets their mean."""
        shutil.copyfile(self.path, target)
        means: dict[str, Floats] = {}
        varying = set()
        for index, month in enumerate(self.months or [1]):
            with reading(self.path) as source:
                old = {name: StoredMap(source[name], index).read() for name in self.names}
                origins = {name: getattr(source[name], "source", "unknown") for name in self.names}
            _require_finite(self.path, old)
            new = repair(old, self.domain, month).fields
            for name in new.keys() - old.keys():
                raise InputError(f"{self.path} has no {name} to replace. Give a complete clim file.")
            for name in new.keys() & self._constants:
                mean = means.get(name, new[name])
                varying |= set() if np.allclose(mean, new[name], 1e-6, 0) else {name}
                new[name] = means[name] = mean + (new[name] - mean) / (index + 1)
            with writing(target, "r+") as copy:
                for name, values in new.items():
                    StoredMap(copy[name], index).write(_toward_zero(values, copy[name].dtype))
                    if not np.allclose(values, old[name], 1e-6, 0):
                        copy[name].source = f"{origins[name]}; updated from a PGD file"
        if varying:
            names = " and ".join(sorted(varying))
            log.info("%s holds %s once for the year, so it gets the mean of the months.", target.name, names)


def _toward_zero(values: Floats, kind: np.dtype) -> np.ndarray:
    """The values in the file's precision, rounded towards zero so that none passes a bound such as π/2."""
    rounded = values.astype(kind)
    return np.where(abs(rounded) > abs(values), np.nextafter(rounded, kind.type(0)), rounded)


def _require_finite(path: Path, fields: Fields) -> None:
    if broken := [name for name, values in fields.items() if not np.isfinite(values).all()]:
        raise InputError(
            f"{path} has values that are not finite in {', '.join(broken)}. Make the file again."
        )
