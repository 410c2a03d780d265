"""The rules that a sound PGD file keeps, in SURFEX's own names and units."""

import re
from collections.abc import Iterator

import numpy as np

from clim923.formats.surfex.surfex_file import SurfexFile
from pgd.arrays import Booleans
from pgd.ecoclimap.cover_tiles import TILES
from steps.fields import FIELDS

Fault = tuple[str, str, str, Booleans]  # The kind of fault, the field, a description, and the points.

_SLACK = 1e-4  # This covers single precision, and packing to 16 bits.
_HEIGHT, _FRACTION = FIELDS["orography"].bounds, (0.0, 1.0)
# For each field: its bounds, and the tile on which it must be defined ("" for everywhere, None for nowhere).
_LIMITS: dict[str, tuple[tuple[float, float], str | None]] = {
    **dict.fromkeys(TILES, (_FRACTION, "")),
    "ZS": (_HEIGHT, ""),
    **dict.fromkeys(("AVG_ZS", "MIN_ZS", "MAX_ZS", "SIL_ZS"), (_HEIGHT, None)),
    "SSO_STDEV": (FIELDS["orography_stdev"].bounds, "FRAC_NATURE"),
    "SSO_ANIS": (_FRACTION, None),
    "SSO_DIR": ((-180.0, 180.0), None),
    "CLAY": (_FRACTION, "FRAC_NATURE"),
    "SAND": (_FRACTION, "FRAC_NATURE"),
    "WATER_DEPTH": ((0.0, 2000.0), "FRAC_WATER"),
}


def pgd_faults(file: SurfexFile) -> Iterator[Fault]:
    """The result of every rule for which the file has the fields, whether or not any point breaks it."""
    fields = {name: file.field(name) for name in _LIMITS if name in file}
    for name, values in fields.items():
        (low, high), tile = _LIMITS[name]
        margin = _SLACK * (high - low)
        yield "bounds", name, f"outside {low:g}…{high:g}", (values < low - margin) | (values > high + margin)
        if tile == "":
            yield "not finite", name, "undefined", np.isnan(values)
        elif tile in fields:
            yield (
                "not finite",
                name,
                f"undefined where {tile} > 0",
                np.isnan(values) & (fields[tile] > 0),
            )
    if fields.keys() >= set(TILES):
        total = sum(fields[name] for name in TILES)
        yield "cover", "FRAC_NATURE", "the four tile fractions do not add up to 1", np.abs(total - 1) > _SLACK
    if fields.keys() >= {"CLAY", "SAND"}:
        yield "texture", "CLAY", "clay plus sand exceed 1", fields["CLAY"] + fields["SAND"] > 1 + _SLACK
    if fields.keys() >= {"MIN_ZS", "MAX_ZS"}:
        yield "bounds", "MIN_ZS", "above MAX_ZS", fields["MIN_ZS"] > fields["MAX_ZS"] + 0.1
    yield from _cover_faults(file)


def _cover_faults(file: SurfexFile) -> Iterator[Fault]:
    covers = [name for name in file.names if re.fullmatch(r"COVER\d{3}", name)]
    total = np.zeros(file.domain.shape)
    for name in covers:  # One at a time, since there may be hundreds.
        share = file.field(name)
        yield "bounds", name, "outside 0…1", (share < -_SLACK) | (share > 1 + _SLACK)
        total += np.nan_to_num(share)
    # A file that a script has reduced to a few covers has no list, and its covers need not add up.
    if covers and "COVER_LIST" in file.metadata:
        yield "cover", "COVER_LIST", "the covers do not add up to 1", np.abs(total - 1) > _SLACK * len(covers)
        listed = {f"COVER{index + 1:03}" for index in np.flatnonzero(file.metadata["COVER_LIST"])}
        for name in sorted(listed - set(covers)):
            yield "cover", name, "in COVER_LIST, but not in the file", np.ones(total.shape, bool)
