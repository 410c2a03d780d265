"""A SURFEX file of any format, as named fields on a domain."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from pathlib import Path

import numpy as np

from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import MAX_POINTS, truncation_of
from pgd.projection import Projection
from steps.surfex_conventions import defined


class SurfexFile(ABC):
    """Fields go by SURFEX's own names (``ZS``, ``COVER001``, ``X001VEG``) and units, and load on demand."""

    path: Path
    domain: Domain
    names: Collection[str]
    month: int | None = None  # for which a surface file is valid, if it says

    def field(self, name: str, extended: bool = False) -> Floats:
        """A field on C+I, or on C+I+E, with NaN where it is undefined."""
        self.require([name], "it is needed")
        values = self._values(name)
        return defined(values if extended else values[: self.domain.ny, : self.domain.nx])

    def require(self, names: Collection[str], purpose: str) -> None:
        """Refuse a file that lacks any of these fields."""
        if missing := [name for name in names if name not in self.names]:
            raise InputError(
                f"{self.path} lacks {', '.join(missing)}, but {purpose}. Give a SURFEX file that has it."
            )

    def require_grid(self, domain: Domain, owner: str) -> None:
        """Refuse a file of another domain. E zones may differ."""
        if not self.domain.same_cells(domain):
            raise InputError(
                f"{self.path} is for another grid. It has: {self.domain}. But {owner} has: {domain}. "
                "Give a file made for this domain."
            )

    def loses_undefined(self, name: str) -> bool:
        """Whether the field is packed in a way that cannot mark undefined points."""
        return False

    @abstractmethod
    def _values(self, name: str) -> Floats:
        """The stored values, of the domain's extended shape."""

    @abstractmethod
    def copy_with_height(self, target: Path, height: Floats) -> None:
        """Write a copy in which only ZS differs. ``height`` has the domain's extended shape."""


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
