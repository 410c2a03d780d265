"""The blend by which steps 5 and 7 lay regional data over the fields that exist."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pgd.arrays import Floats

TINY = 1e-10  # a resistance or conductance at or below it counts as none


@dataclass(frozen=True)
class Window:
    """The regional cells about each point."""

    cells: Floats  # how many there are
    data_cells: Floats  # how many of them hold data
    share: Floats  # of the model cell that the data are meant for: its land, or its water

    @cached_property
    def expected(self) -> Floats:
        """How many cells would hold data if the set were complete."""
        return np.maximum(self.data_cells, self.cells * self.share)

    @cached_property
    def old_weight(self) -> Floats:
        return 1 - self.data_cells / self.expected

    def blend(self, total: Floats | None, old: Floats) -> Floats:
        """The window's mean, from its sum; the old value stands in for cells without data."""
        if total is None:
            return old
        # Times the reciprocal, as in e923: covers often equal the bare-ground threshold but for rounding.
        return total * (1 / self.expected) + self.old_weight * old
