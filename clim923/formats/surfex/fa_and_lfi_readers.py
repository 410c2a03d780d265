"""Readers of SURFEX's FA files, and of its LFI files, which have no FA frame and which Meso-NH uses."""

from pathlib import Path
from typing import Any

import numpy as np

from clim923.formats.fa import FaFile, rewrite
from clim923.formats.fa.headers import PACKED, PLAIN_GRIB
from clim923.formats.lfi import LfiFile, LfiWriter
from clim923.formats.mesonh import MesoNhFile
from clim923.formats.surfex.surfex_file import SurfexFile
from pgd.arrays import Floats
from pgd.errors import InputError
from steps.surfex_conventions import defined

PREFIXES = ("S1D_", "SFX.")  # If a file has a field under both, the one under SFX. is taken.


class FaSurfexFile(SurfexFile):
    """A PGD or surface file in FA. Its fields are named without the prefix ``SFX.``."""

    def __init__(self, container: LfiFile) -> None:
        self._file = FaFile(container)
        self.path, self.domain, self.month = container.path, self._file.domain, self._file.date.valid.month
        self._articles = {name: name for name in self._file.fields if name[0] == "X" and name[1:4].isdigit()}
        for prefix in PREFIXES:
            self._articles |= {n.removeprefix(prefix): n for n in self._file.fields if n.startswith(prefix)}
        self.names = list(self._articles)
        if not self.names:
            raise InputError(f"{self.path} holds no field of SURFEX, such as SFX.ZS. Give a SURFEX file.")

    @property
    def metadata(self) -> dict[str, Any]:
        return self._file.metadata

    def loses_undefined(self, name: str) -> bool:
        return self._file.fields[self._articles[self.stored_name(name)]].encoding in (PLAIN_GRIB, PACKED)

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
    """A PGD or surface file in LFI. Its fields may have a rim of one point, which is left out."""

    def __init__(self, container: LfiFile) -> None:
        self._file = MesoNhFile(container)
        if self._file.domain is None:
            raise InputError(f"{container.path} describes no conformal grid. Give a PGD file of CONF PROJ.")
        self.path, self.domain = container.path, self._file.domain
        self.names = [name for name in self._file.fields if name not in ("XX", "YY", "DX", "DY")]

    @property
    def metadata(self) -> dict[str, Any]:
        return self._file.metadata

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
