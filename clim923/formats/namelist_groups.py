"""Finds the groups of a namelist whose names are probably misspelt, which Fortran would pass over."""

from collections.abc import Collection, Mapping

# Groups of the model and of SURFEX whose names are one slip from a group that is read here.
_REAL_GROUPS = frozenset((
    "NAEPHY", "NAMCA", "NAMCT1", "NAMDIMO", "NAMDPHY", "NAMPHY0", "NAMPHY2", "NAMPHY3", "NAMRIP0", "NAMRPP",
    "NAMSCC", "NEMCT0", "NAMDFI", "NAMDIF", "NAMCLD", "NAM_ISBAN", "NAM_TEBN", "NAM_SSON", "NAM_FLAKEN",
))  # fmt: skip


def intended_group(
    name: str,
    keys: Collection[str],
    known: Mapping[str, Collection[str]],
    given: Mapping[str, Collection[str]],
) -> str | None:
    """The known group that the unknown group ``name``, which sets ``keys``, was probably meant to be.

    ``known`` has the keys that are read in each group, and ``given`` those that the file sets there.
    """
    if name == "NAMFPD":  # Full-Pos's grid, which ``clim923 domain`` writes too, shares NLON with SURFEX's.
        return None
    for group, own_keys in known.items():
        if any(key in own_keys and key not in given.get(group, ()) for key in keys):
            return group
    if not keys or name in _REAL_GROUPS:
        return None
    return next((group for group in known if _is_one_slip(name, group)), None)


def _is_one_slip(typed: str, meant: str) -> bool:
    """Whether one letter is wrong, missing or extra, or two neighbouring letters are swapped."""
    while typed and meant and typed[0] == meant[0]:
        typed, meant = typed[1:], meant[1:]
    is_swap = typed[:2] == meant[1::-1] and typed[2:] == meant[2:]
    return is_swap or typed[1:] in (meant, meant[1:]) or typed == meant[1:]
