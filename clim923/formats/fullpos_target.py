"""The grids that a namelist asks for: Full-Pos's targets in NAMFPD and NAMFPG, or the grid of e923."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clim923.formats.namelist import read_namelist
from pgd.errors import InputError
from pgd.layout import MIN_MESH

# Each quantity of a frame, with its key for Full-Pos and its key for e923.
_KEYS = {
    "nx": ("NAMFPD.NFPLUX", "NAMDIM.NDLUXG"),
    "ny": ("NAMFPD.NFPGUX", "NAMDIM.NDGUXG"),
    "total_x": ("NAMFPD.NLON", "NAMDIM.NDLON"),
    "total_y": ("NAMFPD.NLAT", "NAMDIM.NDGLG"),
    "coupling_x": ("NAMFPD.NFPBZONL", "NEMDIM.NBZONL"),
    "coupling_y": ("NAMFPD.NFPBZONG", "NEMDIM.NBZONG"),
    "dx": ("NAMFPD.RDELX", "NEMGEO.EDELX"),
    "dy": ("NAMFPD.RDELY", "NEMGEO.EDELY"),
    "centre_lon": ("NAMFPD.RLONC", "NEMGEO.ELONC"),
    "centre_lat": ("NAMFPD.RLATC", "NEMGEO.ELATC"),
    "reference_lon": ("NAMFPG.FPLON0", "NEMGEO.ELON0"),
    "reference_lat": ("NAMFPG.FPLAT0", "NEMGEO.ELAT0"),
    "waves_x": ("NAMFPG.NMFPMAX", "NAMDIM.NMSMAX"),
    "waves_y": ("NAMFPG.NFPMAX", "NAMDIM.NSMAX"),
}
_OTHER_GROUPS = ("NAMFPC", "NAMCT0", "NAMRIP")


@dataclass(frozen=True)
class StatedGrid:
    """What a namelist or a file states of a grid, in degrees and metres. What it leaves out is not tested."""

    name: str  # How messages name the namelist or file.
    values: dict[str, float]
    is_latlon: bool
    keys: dict[str, str]  # The namelist key of each value.
    month: int | None = None


def read_targets(path: str | Path) -> list[StatedGrid]:
    """The grids of a namelist. Full-Pos may have several lat-lon targets, whose keys are then arrays."""
    names = {key.partition(".")[0] for keys in _KEYS.values() for key in keys}
    groups = read_namelist(path, [*names, *_OTHER_GROUPS])
    for program in (0, 1):
        keys = {quantity: both[program].split(".") for quantity, both in _KEYS.items()}
        stated = {q: groups[group][key] for q, (group, key) in keys.items() if key in groups.get(group, ())}
        if stated.keys() & {"dx", "centre_lat", "total_x", "nx"}:
            break
    else:
        raise InputError(
            f"{path} states no grid. Give Full-Pos's namelist with its groups NAMFPD and NAMFPG, or e923's."
        )
    labels = {quantity: key for quantity, (_, key) in keys.items()}
    lists = {quantity: value if isinstance(value, list) else [value] for quantity, value in stated.items()}
    targets = []
    for index in range(max(map(len, lists.values()))):
        values = {
            quantity: _number(items[index], labels[quantity], path)
            for quantity, items in lists.items()
            if index < len(items) and items[index] is not None
        }
        own_labels = dict(labels)
        for axis in "xy":  # A target that states one size only has no E zone.
            if f"n{axis}" not in values and f"total_{axis}" in values:
                values[f"n{axis}"], own_labels[f"n{axis}"] = values[f"total_{axis}"], labels[f"total_{axis}"]
        if values:
            month = None if program else _month(groups)
            targets.append(
                StatedGrid(str(path), values, _is_latlon(groups, values, program), own_labels, month)
            )
    return targets


def _number(value: Any, key: str, path: str | Path) -> float:
    if type(value) not in (int, float):
        raise InputError(f"{path}: {key} is {str(value)[:40]}. Give a number, as the model will get it.")
    return float(value)


def _is_latlon(groups: dict[str, dict[str, Any]], values: dict[str, float], program: int) -> bool:
    if program:
        return groups.get("NAMCT0", {}).get("LRPLANE") is False
    kind = str(groups.get("NAMFPC", {}).get("CFPFMT", "")).strip().upper()
    return kind == "LALON" if kind in ("LALON", "LELAM") else values.get("dx", MIN_MESH) < MIN_MESH


def _month(groups: dict[str, dict[str, Any]]) -> int | None:
    """The month of the run, if the namelist has a date. With NFPCLI = 1 Full-Pos does not test it."""
    date = groups.get("NAMRIP", {}).get("NINDAT")
    if not isinstance(date, int) or groups.get("NAMFPC", {}).get("NFPCLI") in (0, 1):
        return None
    return date // 100 % 100
