"""``provenance.json``: what a build was asked for, what it read, and what it had to say."""

import importlib.metadata
import json
import logging
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from clim923.settings import Settings
from clim923.version import __version__
from pgd.domain import Domain
from pgd.sources.remote import redact

PROVENANCE = "provenance.json"
FORMAT_VERSION = 1  # raised when a key is removed or changes its meaning

_LIBRARIES = ("numpy", "scipy", "numba", "rasterio", "pyproj", "netCDF4", "xarray")
_WITHOUT_EFFECT_ON_FIELDS = {"threads", "scheduler", "cache", "store"}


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


def write_provenance(
    path: Path,
    settings: Settings,
    domain: Domain,
    *,
    outputs: Sequence[str],
    files: Iterable[str],
    fields: Mapping[str, str],
    inputs: Mapping[str, str],
    fallbacks: Mapping[str, str],
    notes: Sequence[str],
    warnings: Sequence[str],
    datasets: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Write the record. It holds no time and no credentials."""
    record = {
        "format_version": FORMAT_VERSION,
        "versions": {"clim923": __version__, "python": platform.python_version(), **_versions()},
        "domain": {"description": str(domain), **json.loads(domain.to_json())},
        "steps": [run.step for run, _ in settings.plan()],
        "settings": settings.model_dump(
            mode="json", by_alias=True, exclude_none=True, exclude=_WITHOUT_EFFECT_ON_FIELDS
        ),
        "outputs": list(outputs),
        "fields": dict(fields),
        "inputs": dict(inputs),
        "files": [{"path": file, "bytes": _size(file)} for file in dict.fromkeys(files)],
        "datasets": [dict(dataset) for dataset in datasets],
        "fallbacks": dict(fallbacks),
        "notes": list(dict.fromkeys(notes)),
        "warnings": list(dict.fromkeys(warnings)),
    }
    text = json.dumps(_redacted(record), indent=2, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8", errors="replace")


def _versions() -> dict[str, str | None]:
    versions: dict[str, str | None] = {}
    for name in _LIBRARIES:
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:  # a site's modules may lack their metadata
            versions[name] = None
    return versions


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
