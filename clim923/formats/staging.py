"""Outputs that appear under their final names only when all are complete, and from one run alone."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from pgd.errors import InputError

STAGE_PREFIX = ".clim923-partial-"
_CLAIM = ".outputs"  # In a stage: the names that its run will write. The run keeps the file locked.
_TURN = ".clim923-turn"
_LONGEST_TURN = 20.0  # s. A turn lasts milliseconds, so the run that took a longer one was killed.


def check_outputs(
    folder: str | Path, names: Iterable[str], overwrite: bool, inputs: Iterable[str | Path] = ()
) -> None:
    """Refuse outputs that would replace an input, replace a file unasked, or cannot be written."""
    folder = Path(folder)
    existing_inputs = [Path(path) for path in inputs if Path(path).exists()]
    for target in (folder / name for name in names):
        if not target.exists():
            continue
        if any(target.samefile(path) for path in existing_inputs):
            raise InputError(f"{target} is an input, and inputs are never changed. Choose another output.")
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a file is to be written. Choose another output.")
        if not overwrite:
            raise InputError(f"{target} exists. Add --overwrite to replace it, or choose another output.")
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Cannot write to {folder}: {nearest} is not a writable folder. Choose another output."
        )


@contextmanager
def staged_folder(
    folder: str | Path, names: Iterable[str], overwrite: bool, inputs: Iterable[str | Path] = ()
) -> Iterator[Path]:
    """A hidden folder to write ``names`` in. On success they move to ``folder``, and else nothing remains.

    The run is refused if another one is writing any of the same names there.
    """
    folder, names = Path(folder), list(names)
    check_outputs(folder, names, overwrite, inputs)
    with ExitStack() as cleanup:
        for path in reversed((folder.absolute(), *folder.absolute().parents)):
            if not path.exists():
                cleanup.callback(_remove_if_empty, path)  # It is empty only after a failure.
        folder.mkdir(parents=True, exist_ok=True)
        with _turn_in(folder):
            _refuse_other_runs(folder, names)
            stage = Path(tempfile.mkdtemp(prefix=STAGE_PREFIX, dir=folder))
            cleanup.callback(shutil.rmtree, stage, ignore_errors=True)
            claim = cleanup.enter_context((stage / _CLAIM).open("wb", buffering=0))
            claim.write(os.fsencode("\0".join(names)))
            _take_lock(claim)
        yield stage
        with _turn_in(folder):
            check_outputs(folder, names, overwrite)  # Where locks do not work, another run may have won.
            _publish(stage, folder, names)


@contextmanager
def staged_file(path: str | Path, overwrite: bool, inputs: Iterable[str | Path] = ()) -> Iterator[Path]:
    """A temporary path of the same name, which becomes ``path`` on success."""
    path = Path(path)
    with staged_folder(path.parent, [path.name], overwrite, inputs) as stage:
        yield stage / path.name


def _publish(stage: Path, folder: Path, names: list[str]) -> None:
    try:
        for name in names:
            (stage / name).replace(folder / name)
    except (KeyboardInterrupt, SystemExit):  # Stopping halfway would leave the files of two runs.
        for name in names:
            with suppress(FileNotFoundError):
                (stage / name).replace(folder / name)
        raise


@contextmanager
def _turn_in(folder: Path) -> Iterator[None]:
    """Keep other runs waiting for a moment. Making a folder is atomic on network file systems too."""
    mark, deadline = folder / _TURN, time.monotonic() + _LONGEST_TURN
    try:
        while time.monotonic() < deadline:
            with suppress(FileExistsError):
                mark.mkdir()
                break
            time.sleep(0.01)
        yield
    finally:
        _remove_if_empty(mark)


def _refuse_other_runs(folder: Path, names: list[str]) -> None:
    for path in folder.glob(f"{STAGE_PREFIX}*/{_CLAIM}"):
        with suppress(OSError), path.open("r+b") as claim:
            common = sorted(set(names).intersection(os.fsdecode(claim.read()).split("\0")))
            if common and not _take_lock(claim):
                raise InputError(
                    f"Another run is writing {folder / common[0]}. Wait for it, or choose another output."
                )


def _take_lock(file: IO[bytes]) -> bool:
    """Lock a file until it is closed or its process ends. False means that a living process holds it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # Some parallel file systems have no locks.
            return not isinstance(error, BlockingIOError)
    return True


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
