"""How a PGD file divides its water into sea and inland water."""

from pathlib import Path

import numpy as np

from clim923.formats.surfex.pgd_reader import is_pgd, read_surfex
from pgd.arrays import Floats
from pgd.domain import Domain

# Old files hold the covers, but not the tile fractions. COVER003 is the rivers.
_SEA_AND_INLAND = ((["FRAC_SEA"], ["FRAC_WATER"]), (["COVER001"], ["COVER002", "COVER003"]))


def sea_and_inland_water(path: str | Path, domain: Domain) -> tuple[Floats, Floats] | None:
    """The two shares of each cell, or None if this is no PGD file or has no water."""
    if not is_pgd(path):
        return None
    file = read_surfex(path)
    file.require_grid(domain, "the build")

    def total(names: list[str]) -> Floats:
        shares = (np.nan_to_num(file.field(name)) for name in names if name in file.names)
        return np.clip(sum(shares, np.zeros(domain.shape)), 0.0, 1.0)

    for sea, inland in _SEA_AND_INLAND:
        if any(name in file.names for name in sea + inland):
            return total(sea), total(inland)
    return None
