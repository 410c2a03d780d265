"""The reader of a SURFEX file in any format: its fields and other records by name, and its domain."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import MAX_POINTS, truncation_of
from pgd.projection import Projection
from steps.surfex_conventions import defined

_PATCH_FIRST = re.compile(r"X(\d{3})(.+)")  # as in X001Z0VEG
_PATCH_LAST = re.compile(r"(.+)P(\d{1,2})")  # as in Z0VEGP1, which SURFEX writes with LSPLIT_PATCH


class SurfexFile(ABC):
    """Fields keep SURFEX's own names, such as ``ZS`` or ``COVER001``, and its units. They load on demand.

    A field of one patch may be asked for as ``X001VEG`` or as ``VEGP1``, whichever the file has.
    """

    path: Path
    domain: Domain
    names: Collection[str]  # of the fields, as the file spells them
    month: int | None = None  # The month for which a surface file is valid, if the file states it.

    def __contains__(self, name: str) -> bool:
        return self.stored_name(name) in self.names

    def stored_name(self, name: str) -> str:
        """The file's spelling of a field's name. A name that the file lacks is returned as it is."""
        spellings = [name]
        if found := _PATCH_FIRST.fullmatch(name):
            spellings.append(f"{found[2]}P{int(found[1])}")
        elif found := _PATCH_LAST.fullmatch(name):
            spellings.append(f"X{int(found[2]):03}{found[1]}")
        return next((known for known in spellings if known in self.names), name)

    def field(self, name: str, extended: bool = False) -> Floats:
        """A field on C+I, or on C+I+E if ``extended``, with NaN where it is undefined."""
        self.require([name], "it is needed")
        values = self._values(self.stored_name(name))
        return defined(values if extended else values[: self.domain.ny, : self.domain.nx])

    def require(self, names: Collection[str], purpose: str) -> None:
        """Refuse a file that lacks any of these fields. ``purpose`` tells the user why they are needed."""
        if missing := [name for name in names if name not in self]:
            raise InputError(
                f"{self.path} lacks {', '.join(missing)}, but {purpose}. Give a SURFEX file that has it."
            )

    def require_grid(self, domain: Domain, owner: str) -> None:
        """Refuse a file whose C+I zone is not that of ``domain``. The E zones may differ."""
        if not self.domain.same_cells(domain):
            raise InputError(
                f"{self.path} is for another grid. It has: {self.domain}. But {owner} has: {domain}. "
                "Give a file made for this domain."
            )

    def held_open(self) -> AbstractContextManager[None]:
        """A block in which many fields can be read without opening the file for each."""
        return nullcontext()

    def loses_undefined(self, name: str) -> bool:
        """Whether the field is packed in a way that cannot mark undefined points."""
        return False

    @property
    @abstractmethod
    def metadata(self) -> dict[str, Any]:
        """The records that are not fields, such as ``VERSION``, ``ECOSG`` or ``ISBA``.

        A logical may come as a number, which is 0 for false, because some formats store no types.
        """

    @abstractmethod
    def _values(self, name: str) -> Floats:
        """The stored values of a field, on C+I+E."""

    @abstractmethod
    def copy_with_height(self, target: Path, height: Floats) -> None:
        """Write a copy of the file in which only ZS differs. ``height`` (m) covers C+I+E."""


def plain_domain(
    path: Path,
    projection: Projection,
    size: tuple[float, float],
    mesh: tuple[float, float],
    centre: tuple[float, float] = (0.0, 0.0),
    extension: tuple[int, int] = (0, 0),
) -> Domain:
    """The domain of a file that has no FA frame, and so no I zone or truncation of its own."""
    numbers = (*size, *mesh, *centre)
    if not (np.isfinite(numbers).all() and min(size) >= 1 and min(mesh) > 0) or math.prod(size) > MAX_POINTS:
        raise InputError(
            f"{path} states an impossible grid: {size[0]:g} × {size[1]:g} points, {mesh[0]:g} × {mesh[1]:g} "
            "apart. Make the file again."
        )
    nx, ny = int(size[0]), int(size[1])
    truncation = truncation_of((nx + extension[0], ny + extension[1]), "linear")
    return Domain(projection, *centre, nx, ny, *mesh, extension, (0, 0), truncation)
