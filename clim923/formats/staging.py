"""Outputs that appear under their final names only when all are complete."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pgd.errors import InputError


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
    """A hidden folder to write ``names`` in. On success they move to ``folder``; else nothing remains."""
    folder, names = Path(folder), list(names)
    check_outputs(folder, names, overwrite, inputs)
    created = [path for path in (folder.absolute(), *folder.absolute().parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=".clim923-partial-", dir=folder))
    try:
        yield stage
        for name in names:
            (stage / name).replace(folder / name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        for path in created:
            with suppress(OSError):  # succeeds only if the folder is empty, that is after a failure
                path.rmdir()


@contextmanager
def staged_file(path: str | Path, overwrite: bool, inputs: Iterable[str | Path] = ()) -> Iterator[Path]:
    """A temporary path of the same name, which becomes ``path`` on success."""
    path = Path(path)
    with staged_folder(path.parent, [path.name], overwrite, inputs) as stage:
        yield stage / path.name
