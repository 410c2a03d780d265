"""The store: a folder of fetched files that several people and runs can use at the same time.

A file lies under the host and path of its address, and what is made from such files lies under ``made``.
Each has a record beside it, ``NAME.json``, that names its origins. Writers work under a lock and rename
a finished file into place, so readers need no lock and no right to write.
"""

import hashlib
import json
import logging
import os
import re
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import filelock
import platformdirs

from pgd.byte_sizes import readable
from pgd.errors import InputError

log = logging.getLogger(__name__)

STORE_VARIABLE = "CLIM923_STORE"

Origin = dict[str, Any]  # address, bytes, and where known sha256, etag and last_modified


class Store:
    """The given folder, else that of CLIM923_STORE, else the platform's cache folder."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        chosen = folder or os.environ.get(STORE_VARIABLE) or platformdirs.user_cache_dir("clim923", False)
        self.folder = Path(chosen).expanduser().absolute()
        self._has_waited = False
        if self.folder.is_file():
            raise InputError(f"The store {self.folder} is a file. Give a folder with --store.")

    def path_of(self, address: str) -> Path:
        """Where the file of an address is kept."""
        parts = urlsplit(address)
        names = [parts.netloc.rpartition("@")[2], *filter(None, parts.path.split("/"))]
        if parts.query:
            names.insert(-1, _digest([parts.query]))
        return self.folder.joinpath(*(re.sub(r"[^\w.+-]|^\.", "_", name) for name in names))

    def made_from(self, set_name: str, label: str, ingredients: Iterable[object]) -> Path:
        """The folder for what is made from these ingredients. Other ingredients give another folder."""
        return self.folder / "made" / set_name / f"{label}-{_digest(ingredients)}"

    def record(self, path: Path) -> dict[str, Any] | None:
        """The record of a file, or None unless the file is there and has the recorded length."""
        try:
            record = json.loads(beside(path, "json").read_bytes())
            return record if path.stat().st_size == record["bytes"] and record["origins"] else None
        except PermissionError as error:
            raise InputError(
                f"Cannot read {error.filename} in the store. Ask its owner for the right to read it, "
                "or give another folder with --store."
            ) from None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def holds(self, path: Path) -> bool:
        return self.record(path) is not None

    def origins(self, paths: Iterable[Path]) -> list[Origin]:
        """The providers' files behind these files of the store, each once."""
        found = (origin for path in paths for origin in (self.record(path) or {}).get("origins", ()))
        return list({origin["address"]: origin for origin in found}.values())

    def commit(self, partial: Path, path: Path, origins: list[Origin], **more: Any) -> None:
        """Give a finished file its final name. The caller holds the lock."""
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        path.unlink(missing_ok=True)
        self.write_json(beside(path, "json"), {"bytes": partial.stat().st_size, "origins": origins, **more})
        self.share(partial)
        partial.replace(path)

    @contextmanager
    def writing(self, path: Path, origins: list[Origin], **more: Any) -> Iterator[Path]:
        """A temporary name that becomes ``path`` on success. The caller holds the lock."""
        self.make_folder(path.parent)
        partial = beside(path, "partial")
        partial.unlink(missing_ok=True)
        try:
            yield partial
            self.commit(partial, path, origins, **more)
        finally:
            partial.unlink(missing_ok=True)

    def write_json(self, path: Path, content: Any) -> None:
        """Replace a small file in one step. The caller holds the lock."""
        partial = beside(path, "partial")
        partial.unlink(missing_ok=True)
        partial.write_text(json.dumps(content, indent=1), encoding="utf-8")
        self.share(partial)
        partial.replace(path)

    def remove(self, path: Path) -> None:
        for each in (path, beside(path, "json")):
            each.unlink(missing_ok=True)

    @contextmanager
    def locked(self, path: Path, while_waiting: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Be the only writer of ``path``. The system frees the lock of a run that is killed."""
        self.make_folder(path.parent)
        lock = filelock.FileLock(beside(path, "lock"), mode=0o666)
        while True:
            with suppress(filelock.Timeout):
                lock.acquire(timeout=2)
                break
            if not self._has_waited:
                self._has_waited = True
                log.info("Waiting for another run that is writing %s.", path)
            while_waiting()
        try:
            yield
        finally:
            lock.release()

    def make_folder(self, folder: Path) -> None:
        """Make a folder and its parents, as open to the team as the store itself is."""
        self.folder.mkdir(parents=True, exist_ok=True)
        current = self.folder
        for name in folder.relative_to(self.folder).parts:
            current /= name
            with suppress(FileExistsError):
                current.mkdir()
                self.share(current)

    def share(self, path: Path) -> None:
        """Give the group the rights that it has in the store's folder, whatever this user's umask."""
        rights = self.folder.stat().st_mode & stat.S_IRWXG & (0o777 if path.is_dir() else 0o666)
        with suppress(OSError):  # it is another user's, or the file system has no such rights
            path.chmod(stat.S_IMODE(path.stat().st_mode) | rights)

    def require_room(self, what: str, size: float) -> None:
        """Refuse to start a download of ``size`` bytes that the store cannot take."""
        nearest = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise self.unwritable(what, "it is read-only")
        if (free := shutil.disk_usage(nearest).free) < size:
            raise self.unwritable(what, f"{readable(free)} are free, and about {readable(size)} are needed")

    def unwritable(self, what: str, cause: str) -> InputError:
        return InputError(
            f"The store {self.folder} lacks {what}, and cannot be written: {cause}. Have its owner run "
            "'clim923 fetch' for this domain, or give another folder with --store."
        )


def beside(path: Path, suffix: str) -> Path:
    """The record, lock or unfinished form of a file."""
    return path.with_name(f"{path.name}.{suffix}")


def _digest(ingredients: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(ingredients)).encode()).hexdigest()[:10]
