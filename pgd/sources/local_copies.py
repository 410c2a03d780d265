"""Temporary copies of files in archives or behind URLs, for the libraries that read only plain files."""

import atexit
import gzip
import re
import shutil
import tempfile
import zipfile
import zlib
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import IO

import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from pgd.errors import InputError
from pgd.sources.remote import gdal_options, is_remote, redact

MAX_BYTES = 20 * 10**9  # of one unpacked file; it must fit into the folder for temporary files
_FAULTS = (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile, RasterioError, CPLE_BaseError)
_ORIGINALS: dict[str, str] = {}  # for each copy, the name by which the user knows the file


def local_copy(path: str) -> str:
    """A plain file with the contents of ``path``: itself, or a copy that lasts until the process ends."""
    if not (path.startswith("/vsi") or is_remote(path)):
        return path
    return _copy(path, _changed_at(path))


def shown_name(path: str) -> str:
    """A file as messages name it: a member after its archive, and a URL without its secrets."""
    plain = path.removeprefix("/vsigzip/").removeprefix("/vsicurl/")
    return redact(plain.removeprefix("/vsizip/{").replace("}/", "/", 1) if "/vsizip/{" in path else plain)


def original_name(path: str) -> str:
    """The file of which ``path`` is a copy, for messages; or else ``path`` itself."""
    return _ORIGINALS.get(path, path)


def _changed_at(path: str) -> int:
    archive = Path(path.removeprefix("/vsigzip/").removeprefix("/vsizip/{").rsplit("}/", 1)[0])
    return archive.stat().st_mtime_ns if archive.is_file() else 0


@cache
def _copy(path: str, changed_at: int) -> str:
    try:
        folder = tempfile.mkdtemp(prefix="clim923-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        target = Path(folder, Path(shown_name(path)).name.removesuffix(".gz"))
        if changed_at:
            _unpack(path, target)
        else:
            with rasterio.Env(**gdal_options()):
                rasterio.shutil.copyfiles(path, target)
    except _FAULTS as error:
        cause = re.sub(r"\?\S+", "", redact(str(getattr(error, "strerror", None) or error))).rstrip(".")
        raise InputError(
            f"Cannot copy {shown_name(path)} to {tempfile.gettempdir()}: {cause}. "
            "Download and unpack it yourself, and name the unpacked file."
        ) from None
    _ORIGINALS[str(target)] = shown_name(path)
    return str(target)


def _unpack(path: str, target: Path) -> None:
    with ExitStack() as stack, target.open("wb") as copy:
        packed: IO[bytes] | gzip.GzipFile
        if path.startswith("/vsigzip/"):
            packed = stack.enter_context(gzip.open(path.removeprefix("/vsigzip/")))
        else:
            archive, member = path.removeprefix("/vsizip/{").rsplit("}/", 1)
            packed = stack.enter_context(stack.enter_context(zipfile.ZipFile(archive)).open(member))
        while block := packed.read(1 << 20):
            if copy.write(block) and copy.tell() > MAX_BYTES:
                raise OSError(f"it unpacks to more than {MAX_BYTES / 1e9:.0f} GB")
