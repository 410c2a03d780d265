"""What a command shows while it runs: notices and progress, on stderr."""

import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pgd.progress import shown_on

_PROGRESS_SECONDS = 10.0  # between two progress lines in a batch log

_quiet = threading.Event()  # worker threads log too, so a context variable would not reach them


def set_quiet(asked: bool) -> bool:
    """The callback of ``--quiet``: for the rest of the command, show only warnings and errors."""
    if asked:
        _quiet.set()
    return asked


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            print(f"warning: {record.getMessage()}", file=sys.stderr)
        elif not _quiet.is_set():
            print(record.getMessage(), file=sys.stderr)


def _bar(items: Iterable[Any], description: str, total: int) -> Iterator[Any]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track

    yield from track(items, escape(description), total, console=Console(stderr=True), transient=True)


def _lines(items: Iterable[Any], description: str, total: int) -> Iterator[Any]:
    last = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last > _PROGRESS_SECONDS:
            print(f"{description}: {done} of {total}", file=sys.stderr, flush=True)
            last = time.monotonic()


def _progress(items: Iterable[Any], description: str, total: int) -> Iterable[Any]:
    if _quiet.is_set():
        return items
    return (_bar if sys.stderr.isatty() else _lines)(items, description, total)


@contextmanager
def reporting() -> Iterator[None]:
    """Show the notices of all three packages, with a bar on a terminal and plain lines elsewhere."""
    handler = _Notices()
    loggers = [logging.getLogger(name) for name in ("clim923", "steps", "pgd")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        with shown_on(_progress):
            yield
    finally:
        _quiet.clear()
        for logger, level in zip(loggers, levels, strict=True):
            logger.removeHandler(handler)
            logger.setLevel(level)
