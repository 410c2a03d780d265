"""The classes of land cover to which every legend maps its codes."""

import csv
from functools import cache
from pathlib import Path

Cover = dict[str, float]  # a value for each of the SURFACES and PROPERTIES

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
RANGES = (("vegetation_min", "vegetation_max"), ("lai_min", "lai_max"))


@cache
def cover_classes() -> dict[str, Cover]:
    """Each class by its name."""
    return {
        row["cover"]: {name: float(row[name]) for name in PROPERTIES}
        | {name: float(row["surface"] == name) for name in SURFACES}
        for row in built_in_rows("covers")
    }


def cover_names() -> list[str]:
    """The classes that stand for some ground."""
    return [name for name in cover_classes() if name != "nodata"]


def built_in_rows(name: str) -> list[dict[str, str]]:
    """The rows of one of the package's tables. Importing pandas for them would slow every build."""
    with (Path(__file__).with_name("legends") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return [{key: text for key, text in row.items() if text} for row in csv.DictReader(file)]
