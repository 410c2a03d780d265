"""The vegetation of an ECOCLIMAP map that is given as the source ``land_cover``."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from pgd.aggregation.land_cover import shares_of
from pgd.aggregation.source import Source
from pgd.arrays import Floats
from pgd.ecoclimap.averaging import Averaging, CoverShares
from pgd.ecoclimap.cover_parameters import rearranged
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.ecoclimap.table_files import read_covers
from pgd.ecoclimap.vegetation import Vegetation
from pgd.errors import InputError
from pgd.sources.spec import SourceSpec, is_cover_map


def map_vegetation(source: Source, specs: Sequence[SourceSpec], tables: str, reprod_oper: bool) -> Vegetation:
    """The vegetation of the ECOCLIMAP maps at the head of the list. Each serves where those before it end.

    A map has none of the switches of a PGD file. Gardens count as nature, as by default in SURFEX, and
    the albedos are those of the tables (CALBEDO = 'CM13'), which need no map of sand.
    """
    shares: dict[int, Floats] = {}
    unknown = np.ones(source.context.domain.shape)
    for layer in takewhile(lambda layer: is_cover_map(layer.specs[0]), source.layers):
        if re.search(r"eco(climap)?[-_ ]?sg", Path(layer.origin).name.lower()):
            raise InputError(
                f"{layer.origin} is a map of ECOCLIMAP-SG, whose covers are not those of the tables and have "
                "no leaf area. Make a PGD file from it with clim923 pgd, and give that with --pgd."
            )
        found = shares_of(source, layer) if unknown.max() > 1e-9 else {}
        for number in sorted(found.keys() - {0}):  # 0 marks a gap.
            shares[number] = shares.get(number, 0.0) + found.pop(number) * unknown
        unknown = np.maximum(1 - sum(shares.values(), np.zeros_like(unknown)), 0.0)
    if source.constant is not None and all(map(is_cover_map, specs)):
        shares[int(source.constant)] = shares.get(int(source.constant), 0.0) + unknown
    present = CoverShares(unknown.shape, sorted(shares.items()))
    covers, files = read_covers(tables, present.numbers)
    return Vegetation(
        source.origin,
        present,
        {number: rearranged(cover, CoverOptions()) for number, cover in covers.items()},
        Averaging(reprod_oper, table_albedos=True),
        files=[str(path) for path in files],
    )
