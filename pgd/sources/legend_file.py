"""The reader of a user's own legend, a CSV file with a row for each code."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pgd.errors import InputError, suggestion
from pgd.sources.cover_classes import PROPERTIES, RANGES, cover_classes
from pgd.sources.units import Quantity
from pgd.tables import cell_place, numbers, read_table

_UNITS = {"z0_vegetation": "m", "root_depth": "m", "soil_depth": "m", "stomatal_resistance": "s m-1"}


def read_legend_file(path: str) -> list[dict[str, Any]]:
    """For each row its ``code``, its ``cover`` and the properties that it states."""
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
        if cover not in cover_classes():
            raise InputError(
                f"{cell_place(table, 'cover', k)}: '{cover}' is no cover. "
                f"{suggestion(cover, cover_classes())}"
            )
    for name in table.columns.intersection(list(PROPERTIES)):
        unit = table.attrs["units"].get(name)
        factor, _ = Quantity(name, _UNITS.get(name, "1")).conversion(unit, path, stated=False)
        rows[name] = numbers(table, name) * factor
        if (wrong := np.flatnonzero((rows[name] < 0) | (rows[name] > PROPERTIES[name]))).size:
            raise InputError(
                f"{cell_place(table, name, wrong[0])}: give a value from 0 to {PROPERTIES[name]:g}."
            )
    for least, most in RANGES:
        if least in rows and most in rows and (wrong := np.flatnonzero(rows[least] > rows[most])).size:
            raise InputError(f"{cell_place(table, least, wrong[0])}: give a value no larger than {most}.")
    return [
        {str(name): value for name, value in row.items() if pd.notna(value)}
        for row in rows.to_dict("records")
    ]
