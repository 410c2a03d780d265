"""NAM_DATA_ISBA: the maps and values that a namelist gives for each vegetation type and period."""

from pathlib import Path
from typing import TypeVar

from clim923.formats.namelist_keys import Keys
from clim923.physiography.field_origin import Origin
from clim923.physiography.schemes import SEASONAL_STEMS, type_record
from pgd.constants import UNDEFINED
from pgd.errors import InputError
from pgd.surfex.vegetation_types import tree_types, type_count

T = TypeVar("T")

_GROUP = "NAM_DATA_ISBA"
_KINDS = {float: "numbers", bool: ".TRUE. or .FALSE.", str: "texts in quotes"}
VEGETATION_KEYS = "NTIME XUNIF_RSMIN XUNIF_CV XUNIF_H_TREE " + " ".join(
    f"CFNAM_{key} CFTYP_{key}" for key in (*SEASONAL_STEMS, "H_TREE")
)


def vegetation_parameters(keys: Keys, periods: int, second_generation: bool) -> dict[str, Origin]:
    """The origin of every field that the group asks for, by record name."""
    types, origins = range(1, type_count(second_generation) + 1), dict[str, Origin]()
    for key in ("RSMIN", "CV"):
        given = elements(keys, _GROUP, f"XUNIF_{key}", float)
        origins |= {type_record(f"D_{key}", k): Origin(uniform=given.get((k, 1))) for k in types}
    heights, maps = elements(keys, _GROUP, "XUNIF_H_TREE", float), _maps(keys, "H_TREE", 1, second_generation)
    for k in tree_types(second_generation):
        named = maps.get((k, 1), Origin())
        default = heights.get((1 if named.vegetation_type else k, 1))  # a typed map has one default for all
        origins[type_record("D_H_TREE", k)] = Origin(None, named.header, default, named.vegetation_type)
    for key, stem in SEASONAL_STEMS.items():
        maps = _maps(keys, key, periods, second_generation)
        origins |= {type_record(stem, k, period): origin for (k, period), origin in maps.items()}
    return origins


def elements(keys: Keys, group: str, key: str, kind: type[T]) -> dict[tuple[int, int], T]:
    """The elements that are set in an array of one or two dimensions, by Fortran's two indices."""
    given = keys.raw(group, key)
    given = given if isinstance(given, list) else [given]
    columns = given if any(isinstance(column, list) for column in given) else [given]
    found = {}
    for second, column in enumerate(columns, 1):
        for first, value in enumerate(column or [], 1):
            value = float(value) if kind is float and type(value) is int else value
            value = value.strip() if isinstance(value, str) else value
            if value is not None and type(value) is not kind:
                raise keys.error(group, key, f"Give {_KINDS[kind]}.")
            if value not in (None, "", UNDEFINED):
                found[first, second] = value
    return found


def _maps(keys: Keys, key: str, periods: int, second_generation: bool) -> dict[tuple[int, int], Origin]:
    """One typed map serves all types of a period. A plain map serves the type for which it is named."""
    names, kinds = (elements(keys, _GROUP, f"{prefix}_{key}", str) for prefix in ("CFNAM", "CFTYP"))
    types, maps = range(1, type_count(second_generation) + 1), dict[tuple[int, int], Origin]()
    for period in range(1, periods + 1):
        named = [k for k in types if (k, period) in names]
        if named[:1] == [1] and kinds.get((1, period), "").upper() == "DIRTYP":
            if not second_generation:
                raise keys.error(_GROUP, f"CFTYP_{key}", "Typed maps are read only with LECOSG = .TRUE.")
            maps |= {(k, period): Origin(None, _header(keys, names[1, period]), None, k) for k in types}
            continue
        if any(kinds.get((k, period), "").upper() != "DIRECT" for k in named):
            raise keys.error(
                _GROUP, f"CFTYP_{key}", f"Give 'DIRTYP' or 'DIRECT' for each map of CFNAM_{key}."
            )
        # Once two types have a map, SURFEX gives the first of these maps to every later type without one.
        for k in types[named[0] - 1 :] if len(named) > 1 else named:
            maps[k, period] = Origin(header=_header(keys, names.get((k, period), names[named[0], period])))
    if len(maps) != periods * len({k for k, _ in maps}):
        raise InputError(
            f"{keys.path}: CFNAM_{key} of {_GROUP} does not name a map for each of the {periods} periods. "
            "Name them all, or change NTIME."
        )
    return maps


def _header(keys: Keys, stem: str) -> Path:
    return keys.path.parent / f"{stem}.hdr"
