"""``provenance.json``: the record of what a command was asked for, what it read, and what it had to say."""

import importlib.metadata
import json
import logging
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from clim923.version import __version__
from pgd.errors import InputError
from pgd.sources.remote import redact
from pgd.text import read_text

PROVENANCE = "provenance.json"
FORMAT_VERSION = 1  # It is raised when a key is removed or changes its meaning.

_LIBRARIES = ("numpy", "scipy", "numba", "rasterio", "pyproj", "netCDF4", "xarray")
_LARGEST_RECORD = 100_000_000  # bytes


class _Recorder(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())
        # Python prints a warning that no handler takes, and being recorded must not count as taken.
        others = [*logging.getLogger(record.name.partition(".")[0]).handlers, *logging.root.handlers]
        if logging.lastResort and all(handler is self for handler in others):
            logging.lastResort.handle(record)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """A list that receives the warnings of the enclosed work."""
    recorder = _Recorder()
    loggers = [logging.getLogger(name) for name in ("clim923", "steps", "pgd")]
    for logger in loggers:
        logger.addHandler(recorder)
    try:
        yield recorder.messages
    finally:
        for logger in loggers:
            logger.removeHandler(recorder)


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    """Write a record, without any credentials that its URLs hold."""
    text = json.dumps(_redacted({"format_version": FORMAT_VERSION, **record}), indent=2, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8", errors="replace")


def read_record(path: Path) -> dict[str, Any]:
    """The record that an earlier command wrote."""
    try:
        record = json.loads(read_text(path, _LARGEST_RECORD))
    except (json.JSONDecodeError, RecursionError):
        record = None
    if not isinstance(record, dict) or record.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path} is not a provenance record of format {FORMAT_VERSION}.")
    return record


def versions() -> dict[str, str | None]:
    """The versions of this package, of Python, and of the libraries that can change a result."""
    found: dict[str, str | None] = {"clim923": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:  # A site's modules may lack their metadata.
            found[name] = None
    return found


def file_entries(files: Iterable[str | Path]) -> list[dict[str, Any]]:
    """The path and size of each file, once."""
    return [{"path": file, "bytes": _size(file)} for file in dict.fromkeys(map(str, files))]


def _size(file: str) -> int | None:
    try:
        return Path(file).stat().st_size
    except OSError:  # a URL, or a member of an archive
        return None


def _redacted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _redacted(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_redacted(item) for item in value]
    return redact(value) if isinstance(value, str) else value
