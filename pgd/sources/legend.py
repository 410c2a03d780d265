"""Legends: from the codes of a land-cover map to what the ground is and how its plants behave."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pgd.ecoclimap.cover_tiles import TILES, CoverOptions, tile_shares
from pgd.errors import InputError
from pgd.sources.cover_classes import PROPERTIES, RANGES, Cover, built_in_rows, cover_classes, cover_names

if TYPE_CHECKING:
    import pandas as pd

BUILT_IN = ("igbp", "umd", "worldcover", "lc100", "cci", "corine", "ecoclimap")
BY_NAME = "cover_names"  # the legend whose codes count through ``cover_names()``


@dataclass(frozen=True)
class Legend:
    """For each code: its shares of the SURFACES (all 0 for no data), and the PROPERTIES of its land."""

    name: str
    covers: dict[int, Cover]
    class_names: dict[int, str]  # the class in ``cover_classes`` from which each code's values start

    @property
    def table(self) -> "pd.DataFrame":
        """The covers as a table with a row for each code."""
        import pandas as pd

        return pd.DataFrame.from_dict(self.covers, orient="index")

    def require(self, codes: Collection[int], origin: str) -> None:
        """Refuse codes that the legend lacks."""
        if unknown := sorted(set(codes) - set(self.covers)):
            listed = ", ".join(map(str, unknown[:40])) + (", …" if len(unknown) > 40 else "")
            raise InputError(
                f"{origin} holds codes that the legend '{self.name}' lacks: {listed}. Set "
                f"sources.land_cover.legend to one of {', '.join(BUILT_IN)}, or to a CSV file with "
                "these codes."
            )

    def codes_of(self, *surfaces: str) -> list[int]:
        """The codes that are mostly of these surfaces."""
        return [code for code, cover in self.covers.items() if sum(cover[name] for name in surfaces) >= 0.5]


def load_legend(name: str) -> Legend:
    """A built-in legend, or the user's CSV file."""
    key = re.sub(r"^(esa|modis|copernicus|cgls)|[\s_-]", "", name.lower())
    if key == "ecoclimap":
        return _ecoclimap()
    if name == BY_NAME:
        return _legend(name, ({"code": code, "cover": cover} for code, cover in enumerate(cover_names())))
    if key in BUILT_IN:
        return _legend(key, built_in_rows(key))
    if not Path(name).is_file():
        raise InputError(f"The legend '{name}' is neither a CSV file nor one of {', '.join(BUILT_IN)}.")
    from pgd.sources.legend_file import read_legend_file  # It imports pandas, which is slow.

    return _legend(name, read_legend_file(name))


def _legend(name: str, rows: Iterable[Mapping[str, Any]]) -> Legend:
    """The legend of rows that give a ``code``, its ``cover`` class, and any PROPERTIES of its own."""
    covers, class_names = {}, {}
    for row in rows:
        cover = cover_classes()[row["cover"]] | {key: float(row[key]) for key in PROPERTIES if key in row}
        for least, most in RANGES:  # The class's own value gives way to the one that is stated.
            if least in row:
                cover[most] = max(cover[least], cover[most])
            cover[least] = min(cover[least], cover[most])
        covers[int(row["code"])], class_names[int(row["code"])] = cover, row["cover"]
    return Legend(name, covers, class_names)


def _ecoclimap() -> Legend:
    """ECOCLIMAP's shares of sea, lake and town. Lacking its vegetation tables, nature is a mosaic."""
    covers, class_names = {0: cover_classes()["nodata"]}, {0: "nodata"}
    for code, shares in enumerate(tile_shares(CoverOptions()).tolist()):
        if math.isnan(sum(shares)):
            continue
        tiles = dict(zip(TILES, shares, strict=True))
        land = tiles["FRAC_NATURE"] + tiles["FRAC_TOWN"]
        urban = tiles["FRAC_TOWN"] / max(land, 1e-12)
        class_names[code] = {4: "bare", 5: "rock", 6: "ice"}.get(code, "mosaic")
        cover = cover_classes()[class_names[code]]
        covers[code] = (
            cover
            | {"sea": tiles["FRAC_SEA"], "lake": tiles["FRAC_WATER"], "urban": urban}
            | {name: cover[name] * land for name in ("ice", "low")}
            | {name: cover[name] * (1 - urban) for name in ("vegetation_min", "vegetation_max")}
        )
    return Legend("ecoclimap", covers, class_names)
