"""Lets a command that reads any gridded file take ``--ecoclimap`` for the PGD files among them."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TypeVar

import xarray as xr

from clim923.formats.any_file import files_in
from clim923.formats.surfex.pgd_reader import is_pgd, open_pgd
from pgd.errors import InputError

Given = TypeVar("Given")


def with_tables(
    sources: Sequence[Given], ecoclimap: str | Path | None, reprod_oper: bool
) -> list[Given | xr.Dataset]:
    """The sources, with each PGD file opened together with the vegetation that these options give it."""
    if not (ecoclimap or reprod_oper):
        return list(sources)
    paths = [files_in(Path(source))[0] if isinstance(source, str | PathLike) else None for source in sources]
    paths = [path if path and is_pgd(path) else None for path in paths]
    if not any(paths):
        raise InputError(
            f"{'--ecoclimap' if ecoclimap else '--reprod-oper'} acts on the covers of a PGD file, and none "
            "is given by its path. Give one, or leave the option out. In Python, open_pgd takes it too."
        )
    return [
        open_pgd(path, ecoclimap, reprod_oper=reprod_oper) if path else source
        for source, path in zip(sources, paths, strict=True)
    ]
