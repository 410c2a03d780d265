"""Legends: from the codes of a land-cover map to what the ground is and how its plants behave."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from pgd.ecoclimap.cover_tiles import TILES, CoverOptions, tile_shares
from pgd.errors import InputError, suggestion
from pgd.sources.units import Quantity
from pgd.tables import cell_place, numbers, read_table

_FOLDER = Path(__file__).with_name("legends")
BUILT_IN = ("igbp", "umd", "worldcover", "lc100", "cci", "corine", "ecoclimap")
BY_NAME = "cover_names"  # the legend whose codes count through ``cover_names()``
SURFACES = ("sea", "lake", "water", "ice", "forest", "low")  # "water" may be either of the first two

# The columns that a legend may set, with their largest values.
PROPERTIES = {
    "urban": 1.0,
    "vegetation_min": 1.0,
    "vegetation_max": 1.0,
    "lai_min": 15.0,
    "lai_max": 15.0,
    "z0_vegetation": 20.0,
    "vegetation_albedo": 1.0,
    "stomatal_resistance": 5000.0,
    "root_depth": 100.0,
    "soil_depth": 100.0,
    "emissivity": 1.0,
}

_RANGES = (("vegetation_min", "vegetation_max"), ("lai_min", "lai_max"))
_UNITS = {"z0_vegetation": "m", "root_depth": "m", "soil_depth": "m", "stomatal_resistance": "s m-1"}


@dataclass(frozen=True)
class Legend:
    """For each code: its shares of the SURFACES (all 0 for no data), and the PROPERTIES of its land."""

    name: str
    table: pd.DataFrame

    def require(self, codes: Collection[int], origin: str) -> None:
        """Refuse codes that the legend lacks."""
        if unknown := sorted(set(codes) - set(self.table.index)):
            listed = ", ".join(map(str, unknown[:40])) + (", …" if len(unknown) > 40 else "")
            raise InputError(
                f"{origin} holds codes that the legend '{self.name}' lacks: {listed}. Set "
                f"sources.land_cover.legend to one of {', '.join(BUILT_IN)}, or to a CSV file with "
                "these codes."
            )

    def codes_of(self, *surfaces: str) -> list[int]:
        """The codes that are mostly of these surfaces."""
        return self.table.index[self.table[list(surfaces)].sum(axis=1) >= 0.5].tolist()


def load_legend(name: str) -> Legend:
    """A built-in legend, or the user's CSV file."""
    key = re.sub(r"^(esa|modis|copernicus|cgls)|[\s_-]", "", name.lower())
    if key == "ecoclimap":
        return _ecoclimap()
    if name == BY_NAME:
        return Legend(name, _with_covers(pd.DataFrame(enumerate(cover_names()), columns=["code", "cover"])))
    if key in BUILT_IN:
        return Legend(key, _with_covers(pd.read_csv(_FOLDER / f"{key}.csv")))
    if not Path(name).is_file():
        raise InputError(f"The legend '{name}' is neither a CSV file nor one of {', '.join(BUILT_IN)}.")
    return Legend(name, _with_covers(_read_user_table(name)))


def cover_names() -> list[str]:
    """The classes that all legends are made of."""
    return [name for name in cover_classes().index if name != "nodata"]


@cache
def cover_classes() -> pd.DataFrame:
    """The classes to which every legend maps its codes, with their SURFACES and PROPERTIES."""
    covers = pd.read_csv(_FOLDER / "covers.csv", index_col="cover")
    surface = covers.pop("surface")
    return covers.assign(**{name: surface == name for name in SURFACES}).astype(float)


def _with_covers(rows: pd.DataFrame) -> pd.DataFrame:
    table = cover_classes().loc[rows["cover"]].set_index(rows["code"].astype(int))
    table["cover_number"] = cover_classes().index.get_indexer(rows["cover"])  # its row in ``cover_classes``
    for name in rows.columns.intersection(list(PROPERTIES)):
        table[name] = np.where(rows[name].isna(), table[name], rows[name])
    for least, most in _RANGES:  # a cover's own value gives way to the one that is stated
        stated = rows[least].notna().to_numpy() if least in rows else False
        table[most] = np.where(stated, table[[least, most]].max(axis=1), table[most])
        table[least] = table[[least, most]].min(axis=1)
    return table


def _read_user_table(path: str) -> pd.DataFrame:
    table = read_table(path, ["code", "cover"]).dropna(how="all")  # such as a row of dashes for units
    for name in ("code", "cover"):
        if name not in table:
            raise InputError(f"The legend {path} has no column '{name}'. It needs 'code' and 'cover'.")
    for name in table.columns.difference(["code", "cover", *PROPERTIES]):
        if (
            table[name].dtype.kind in "fiu" and table[name].notna().any()
        ):  # text, such as a label, is a comment
            raise InputError(
                f"The legend {path} has an unknown column '{name}'. {suggestion(name, PROPERTIES)}"
            )
    rows = pd.DataFrame({"code": numbers(table, "code")})
    rows["cover"] = [re.sub(r"[\s-]+", "_", str(cover).strip().lower()) for cover in table["cover"]]
    for k, (code, cover) in enumerate(rows.itertuples(index=False)):
        if not 0 <= code < 65535 or code % 1 or code in rows["code"][:k].to_numpy():
            raise InputError(
                f"{cell_place(table, 'code', k)}: give each code once, as a whole number from 0."
            )
        if cover not in cover_classes().index:
            raise InputError(
                f"{cell_place(table, 'cover', k)}: '{cover}' is no cover. "
                f"{suggestion(cover, cover_classes().index)}"
            )
    for name in table.columns.intersection(list(PROPERTIES)):
        unit = table.attrs["units"].get(name)
        factor, _ = Quantity(name, _UNITS.get(name, "1")).conversion(unit, path, stated=False)
        rows[name] = numbers(table, name) * factor
        if (wrong := np.flatnonzero((rows[name] < 0) | (rows[name] > PROPERTIES[name]))).size:
            raise InputError(
                f"{cell_place(table, name, wrong[0])}: give a value from 0 to {PROPERTIES[name]:g}."
            )
    for least, most in _RANGES:
        if least in rows and most in rows and (wrong := np.flatnonzero(rows[least] > rows[most])).size:
            raise InputError(f"{cell_place(table, least, wrong[0])}: give a value no larger than {most}.")
    return rows


def _ecoclimap() -> Legend:
    """ECOCLIMAP's shares of sea, lake and town. Lacking its vegetation tables, nature is a mosaic."""
    tiles = pd.DataFrame(tile_shares(CoverOptions()), columns=list(TILES)).dropna()
    sea, lake, nature, town = (
        tiles[f"FRAC_{name}"].to_numpy() for name in ("SEA", "WATER", "NATURE", "TOWN")
    )
    covers = [{4: "bare", 5: "rock", 6: "ice"}.get(code, "mosaic") for code in tiles.index]
    table = _with_covers(pd.DataFrame({"code": tiles.index, "cover": covers}))
    table[["ice", "low"]] = table[["ice", "low"]].mul(nature + town, axis=0)
    table["sea"], table["lake"], table["urban"] = sea, lake, town / np.maximum(nature + town, 1e-12)
    table[["vegetation_min", "vegetation_max"]] = table[["vegetation_min", "vegetation_max"]].mul(
        1 - table["urban"], axis=0
    )
    table.loc[0] = cover_classes().loc["nodata"]
    return Legend("ecoclimap", table)
