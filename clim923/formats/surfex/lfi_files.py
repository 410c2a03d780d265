"""SURFEX files in the LFI container: FA files, and the frameless kind that Meso-NH uses."""

from pathlib import Path

import numpy as np

from clim923.formats.fa import FaFile, rewrite
from clim923.formats.fa.headers import PACKED, PLAIN_GRIB
from clim923.formats.lfi import LfiFile, LfiWriter
from clim923.formats.mesonh import MesoNhFile
from clim923.formats.surfex.surfex_file import SurfexFile
from pgd.arrays import Floats
from pgd.errors import InputError
from steps.surfex_conventions import defined

PREFIXES = ("S1D_", "SFX.")  # the later one wins


class FaSurfexFile(SurfexFile):
    def __init__(self, container: LfiFile) -> None:
        self._file = FaFile(container)
        self.path, self.domain, self.month = container.path, self._file.domain, self._file.date.valid.month
        self._articles = {name: name for name in self._file.fields if name[0] == "X" and name[1:4].isdigit()}
        for prefix in PREFIXES:
            self._articles |= {n.removeprefix(prefix): n for n in self._file.fields if n.startswith(prefix)}
        self.names = list(self._articles)
        if not self.names:
            raise InputError(f"{self.path} holds no field of SURFEX, such as SFX.ZS. Give a SURFEX file.")

    def loses_undefined(self, name: str) -> bool:
        return self._file.fields[self._articles[name]].encoding in (PLAIN_GRIB, PACKED)

    def _values(self, name: str) -> Floats:
        values = self._file.read(self._articles[name])
        is_packed = self._file.fields[self._articles[name]].packed_bits is not None
        if is_packed and (np.isnan(defined(values)) & ~np.isnan(values)).any():
            raise InputError(
                f"{self.path}: {name} was packed together with the undefined value 1e20, which destroyed "
                "its other values. Write the file unpacked (NGRIB 0)."
            )
        return values

    def copy_with_height(self, target: Path, height: Floats) -> None:
        name = self._articles["ZS"]
        rewrite(self._file, target, {name: self._file.encode_like(name, height)})


class LfiSurfexFile(SurfexFile):
    def __init__(self, container: LfiFile) -> None:
        self._file = MesoNhFile(container)
        if self._file.domain is None:
            raise InputError(f"{container.path} describes no conformal grid. Give a PGD file of CONF PROJ.")
        self.path, self.domain = container.path, self._file.domain
        self.names = [name for name in self._file.fields if name not in ("XX", "YY", "DX", "DY")]

    def _values(self, name: str) -> Floats:
        return self._file.read(name)

    def copy_with_height(self, target: Path, height: Floats) -> None:
        rim = int(self._file.size("ZS") > height.size)
        values = np.pad(height, rim, mode="edge").astype(">f8").ravel().view(np.uint8)
        container = self._file.container
        with LfiWriter(target) as copy:
            for name in container:
                article = container.read(name)
                copy.add(name, *((article[: -values.size], values) if name == "ZS" else (article,)))
