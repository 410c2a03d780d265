"""Cell statistics kept between runs, so that tuning a factor does not repeat a pass."""

import hashlib
import logging
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import numpy as np

from pgd.sources.remote import is_remote

log = logging.getLogger(__name__)

Arrays = dict[str, np.ndarray]


@cache
def code_version() -> str:
    """A digest of this package's code and tables, which changes whenever a result could."""
    package = Path(__file__).parents[1]
    files = sorted(file for pattern in ("*.py", "*.csv") for file in package.rglob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def cached(
    folder: Path | None, name: str, recipe: str, files: Iterable[str], compute: Callable[[], Arrays]
) -> Arrays:
    """The result of ``compute``, from ``folder`` if the same code made it from the same recipe and files."""
    files = list(files)
    if folder is None:
        return compute()
    if any(is_remote(file) or not Path(file).exists() for file in files):
        log.info("%s is not cached: nothing shows whether a remote source has changed.", name)
        return compute()
    import pyproj
    import rasterio

    libraries = (np.__version__, rasterio.__gdal_version__, pyproj.proj_version_str)
    key = hashlib.sha256(
        repr((code_version(), libraries, recipe, [_stamp(f) for f in files])).encode()
    ).hexdigest()
    path = folder / f"{name}-{key[:24]}.npz"
    if (arrays := _load(path, key)) is not None:
        log.info("Taking %s from the cache.", name)
        return arrays
    arrays = compute()
    _store(path, key, arrays)
    return arrays


def _stamp(file: str) -> tuple[str, int, int, int]:
    status = Path(file).stat()
    # The change time also moves when a file is replaced by one of the same size and date.
    return file, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _digest(key: str, arrays: Arrays) -> str:
    digest = hashlib.sha256(key.encode())
    for name, values in sorted(arrays.items()):
        digest.update(repr((name, values.dtype.str, values.shape)).encode())
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def _load(path: Path, key: str) -> Arrays | None:
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.load(file) as entry:
            arrays = dict(entry)
        if str(arrays.pop("digest")) == _digest(key, arrays):
            return arrays
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, TypeError, zipfile.BadZipFile):
        pass
    log.warning("The cache entry %s is damaged: computing it again.", path)
    return None


def _store(path: Path, key: str, arrays: Arrays) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as stage:
            np.savez(Path(stage, path.name), digest=_digest(key, arrays), **arrays)  # type: ignore[arg-type]
            Path(stage, path.name).replace(path)
    except OSError as error:
        log.warning("Cannot write to the cache %s: %s.", path.parent, os.strerror(error.errno or 0))
