"""The rules that a sound clim file keeps. Each gives the points that break it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from clim923.reports.chessboard import alternating_cells, cells_in_blocks, holes_in_roughness
from pgd.arrays import Booleans, Floats
from pgd.neighbourhoods import smallest_within
from pgd.row_bands import pointwise
from steps.fields import FIELDS, Field, SurfaceType
from steps.frozen_ground import WARMEST_ICE_CAP
from steps.roughness import SMOOTH_SURFACE, THERMAL_RATIO, effective_roughness

SLACK = 2e-5  # of a field's usual size: above the error of singles, and of packing to 16 bits or more

# What water may hold besides the catalogue's value: sea ice, and what fa_sfx2clim or an aqua-planet writes.
_OTHER_WATER_VALUES = {
    "surface_type": (SurfaceType.LAKE,),
    "albedo": (0.65,),
    "emissivity": (0.97,),
    "clay": (0.0,),
    "sand": (0.0,),
    "z0_orographic": (0.0,),
    "z0_vegetation": (SMOOTH_SURFACE,),
    "vegetation_albedo": (0.0, 0.07),
}
# These do not follow the mask: a water cell with some land in it keeps its relief.
_BY_LAND_FRACTION = ("land_fraction", "orography_stdev", "anisotropy", "direction")
_DEPTHS = ("soil_depth", "soil_depth_max")
_POSITIVE = (1e-30, math.inf)


@dataclass(frozen=True)
class Rule:
    """``test`` takes the arrays named in ``needs``; ``land`` and ``water`` stand for the mask.

    ``packing`` is the error (m) of the roughness lengths, which e923 leaves unpacked but other tools may not.
    The test is skipped if all values of the ``field`` lie ``within`` two numbers.
    """

    fault: str
    field: str
    text: str
    needs: tuple[str, ...]
    test: Callable[..., Booleans | np.bool_]
    unless: str = ""  # a field in whose presence the rule does not hold
    within: tuple[float, float] | None = None


def slack(field: Field) -> float:
    """The largest difference that storage explains."""
    if not field.packed and field.scale == "log":
        return SLACK * SMOOTH_SURFACE
    return SLACK * (field.bounds[1] - field.bounds[0])


def rules(mesh: float) -> Iterator[Rule]:
    """All rules that look at one month, for a grid with this mesh (m)."""
    yield Rule(
        "coastline",
        "land_sea_mask",
        "the mask disagrees with land fraction ≥ 0.5",
        ("land", "water", "land_fraction"),
        lambda land, water, fraction: land & (fraction < 0.5 - SLACK) | water & (fraction > 0.5 + SLACK),
    )
    yield from _value_rules()
    yield from _land_rules()
    yield from _water_rules()
    yield Rule(
        "texture", "clay", "clay plus sand exceed 100 %", ("clay", "sand"), lambda c, s: c + s > 100.005
    )
    yield Rule(
        "warm ice cap",
        "surface_type",
        "an ice cap whose surface is warmer than 10 °C",
        ("surface_type", "surface_temperature"),
        lambda kind, temperature: (
            _near(kind, SurfaceType.ICE_CAP, 0.1) & (temperature > WARMEST_ICE_CAP + 0.01)
        ),
    )
    yield from _cover_rules()
    yield from _roughness_rules()
    yield from _chessboard_rules(mesh)


def _near(values: Floats, target: float, margin: float) -> Booleans:
    return (values >= target - margin) & (values <= target + margin)


def _is_any(field: Field, values: Floats, targets: tuple[float, ...]) -> Booleans:
    found = _near(values, targets[0], slack(field))
    for target in targets[1:]:
        found |= _near(values, target, slack(field))
    return found


def e_zone_faults(
    field: Field, stored: Floats, shape: tuple[int, int]
) -> Iterator[tuple[str, str, Booleans]]:
    """The faults in the E zone of a field as an FA file stores it, whose C+I zone has ``shape``.

    Full-Pos takes the E zone with the rest, so its values reach the coupling files.
    """
    zone = np.ones(stored.shape, bool)
    zone[: shape[0], : shape[1]] = False
    yield "not finite", "NaN or infinite in the E zone", zone & ~np.isfinite(stored)
    if field.name != "orography" and zone.any():  # A spectral series cannot be held within bounds.
        low, high, span = _allowed_range(field)
        with np.errstate(all="ignore"):
            zone[zone] = _outside(field, low, high, stored[zone] / field.fa_scale)
        yield "bounds", f"outside {span} in the E zone", zone


def _allowed_range(field: Field) -> tuple[float, float, str]:
    # e923 adds the grid's rotation to θ and does not reduce the sum.
    low, high = (-math.pi, math.pi) if field.scale == "cyclic" else field.bounds
    return low, high, f"{low:.4g}…{high:.5g} {field.unit}".removesuffix(" 1")


def _value_rules() -> Iterator[Rule]:
    for name, field in FIELDS.items():
        low, high, span = _allowed_range(field)
        sound = low - slack(field), high + slack(field)
        yield Rule("not finite", name, "NaN or infinite", (name,), _not_finite, within=sound)
        yield Rule(
            "bounds", name, f"outside {span}", (name,), partial(_outside, field, low, high), within=sound
        )
        if field.scale == "classes":
            yield Rule("bounds", name, "not a whole number", (name,), lambda v: abs(v - np.rint(v)) > 1e-3)
    for name in ("z0", "z0h"):
        yield Rule(
            "bounds",
            name,
            "zero, which has no logarithm",
            (name,),
            lambda values: values == 0,
            within=_POSITIVE,
        )


def _not_finite(values: Floats) -> Booleans:
    return ~np.isfinite(values)


def _outside(field: Field, low: float, high: float, values: Floats) -> Booleans:
    low, high = low - slack(field), high + slack(field)
    outside = ((values < low) | (values > high)) & np.isfinite(values)
    if 0.0 in _OTHER_WATER_VALUES.get(field.name, ()):
        outside &= ~_near(values, 0.0, slack(field))  # on land, the rules for sea values find it
    return outside


def _land_rules() -> Iterator[Rule]:
    fault, water_types = "sea value on land", (SurfaceType.SEA, SurfaceType.LAKE)
    yield Rule(
        fault,
        "surface_type",
        "land of type sea or lake",
        ("land", "surface_type"),
        lambda land, kind: land & _is_any(FIELDS["surface_type"], kind, water_types),
    )
    yield Rule(
        fault,
        "clay",
        "the sea's 3 % of clay and 6 % of sand, or none",
        ("land", "clay", "sand", "surface_type"),
        lambda land, clay, sand, kind: (
            land & _has_no_soil(clay, sand) & ~_near(kind, SurfaceType.ICE_CAP, 0.1)
        ),
    )
    needs = ("land", "clay", "sand", "surface_type")
    yield Rule(fault, "clay", "the sea's 3 % amid soils with far more", needs, _holes_in_clay)
    for name in ("z0_vegetation", "vegetation_albedo"):
        yield Rule(fault, name, "zero", ("land", name), lambda land, values: land & _near(values, 0.0, 1e-7))


def _has_no_soil(clay: Floats, sand: Floats) -> Booleans:
    # Either lower bound alone is a real soil: a dune has 3 % of clay.
    return (clay < 3.002) & (sand < 6.002) | _near(clay, 0.0, 0.002) | _near(sand, 0.0, 0.002)


def _holes_in_clay(land: Booleans, clay: Floats, sand: Floats, kind: Floats) -> Booleans:
    """Patches at the lower bound that are no dunes, and that no soil round them leads down to."""
    soil = land & ~_near(kind, SurfaceType.ICE_CAP, 0.1) & ~_has_no_soil(clay, sand)
    holes = soil & _near(clay, 3.0, 0.002) & (sand < 70)
    if not holes.any():
        return holes
    others = soil & ~holes
    beside_lean, beside_rich = (
        holes & scipy.ndimage.binary_dilation(others & x) for x in (clay < 8, clay >= 8)
    )
    abrupt, gradual = (scipy.ndimage.binary_propagation(x, mask=holes) for x in (beside_rich, beside_lean))
    return abrupt & ~gradual


def _water_rules() -> Iterator[Rule]:
    fault = "land value at sea"
    for name, field in FIELDS.items():
        if field.sea_value is None or name in ("land_sea_mask", *_BY_LAND_FRACTION, *_DEPTHS):
            continue
        allowed = (field.sea_value, *_OTHER_WATER_VALUES.get(name, ()))
        text = f"water without its value of {field.sea_value:g} {field.unit}".removesuffix(" 1")
        # Towns stay in a water cell until step 2 gives it a type.
        needs = ("water", name, "surface_type") if name == "urban_fraction" else ("water", name)
        yield Rule(fault, name, text, needs, partial(_unlike_water, field, allowed))
    # Step 7 may give seas and lakes a depth of their own, the same in both fields.
    yield Rule(
        fault,
        "soil_depth",
        "water with a useful depth unlike its maximum depth",
        ("water", *_DEPTHS),
        lambda water, useful, greatest: water & (abs(useful - greatest) > 1e-3),
    )
    yield Rule(
        fault,
        "orography_stdev",
        "relief in open sea",
        ("water", "land_fraction", "orography_stdev", "surface_type"),
        # By the coast, heights and land fraction from two sources may not quite agree.
        lambda water, fraction, stdev, kind: (
            smallest_within(water & (fraction <= 0) & _near(kind, SurfaceType.SEA, 0.1)) & (stdev > 1.0)
        ),
    )


def _unlike_water(
    field: Field, allowed: tuple[float, ...], water: Booleans, values: Floats, *_: Floats
) -> Booleans:
    unlike = water & (values != allowed[0])
    if unlike.any():
        others = values[unlike]
        unlike[unlike] = ~_is_any(field, others, allowed) & np.isfinite(others)
    return unlike


def _cover_rules() -> Iterator[Rule]:
    limits = (
        ("vegetation", "vegetation_max", "its yearly maximum"),
        ("vegetation_max", "land_fraction", "the land fraction"),
        ("urban_fraction", "land_fraction", "the land fraction"),
    )
    for name, limit, text in limits:
        yield Rule("cover", name, f"above {text}", (name, limit), lambda part, most: part > most + 2 * SLACK)
    yield Rule(
        "cover",
        "urban_fraction",
        "towns and vegetation fill more than the cell",
        ("urban_fraction", "vegetation_max"),
        lambda urban, plants: urban + plants > 1 + 2 * SLACK,
    )


def _roughness_rules() -> Iterator[Rule]:
    fault = "roughness"
    text = "not √(z0_orographic² + z0_vegetation²)"
    yield Rule(
        fault, "z0", text, ("land", "z0", "z0_orographic", "z0_vegetation", "packing"), _unlike_its_parts
    )
    text = "a tenth neither of z0 nor of z0_vegetation"
    yield Rule(fault, "z0h", text, ("land", "z0h", "z0", "z0_vegetation", "packing"), _unlike_a_tenth)
    yield Rule(
        fault,
        "z0",
        "below z0_orographic",
        ("land", "z0", "z0_orographic", "packing"),
        lambda land, z0, relief, packing: land & (z0 < relief * (1 - SLACK) - packing),
        unless="z0_vegetation",
    )


def _unlike_its_parts(land: Booleans, z0: Floats, relief: Floats, cover: Floats, packing: float) -> Booleans:
    def differs(z0: Floats, relief: Floats, cover: Floats) -> Booleans:
        return abs(z0 - effective_roughness(relief, cover)) > SLACK * z0 + packing

    unlike = land & pointwise(differs, z0, relief, cover, dtype=bool)
    if unlike.any():  # step 5 raises the cover's part to its floor after the sum is formed
        floor = SMOOTH_SURFACE + packing
        unlike &= ~((cover <= floor * (1 + SLACK)) & (abs(z0 - relief) <= floor))
    return unlike


def _unlike_a_tenth(land: Booleans, z0h: Floats, z0: Floats, cover: Floats, packing: float) -> Booleans:
    """LZ0THER is not in the file, so the reading with fewer faults counts. A cover of 0 is a sea value."""

    def unlike(length: Floats) -> Booleans:
        return land & (cover > 0) & pointwise(differs, z0h, length, dtype=bool)

    def differs(thermal: Floats, length: Floats) -> Booleans:
        whole = thermal / THERMAL_RATIO
        return abs(whole - length) > SLACK * whole + packing

    first = unlike(z0)
    return min(first, unlike(cover), key=np.count_nonzero) if first.any() else first


def _chessboard_rules(mesh: float) -> Iterator[Rule]:
    fault, text = "chessboard", "goes up and down from cell to cell"
    yield Rule(
        fault,
        "z0_orographic",
        "holes in rugged terrain that σ does not explain",
        ("z0_orographic", "orography_stdev", "land"),
        partial(holes_in_roughness, mesh=mesh),
    )
    yield Rule(fault, "orography_stdev", "blocks of equal values", ("orography_stdev",), cells_in_blocks)
    for name, field in FIELDS.items():
        if not field.monthly and field.scale == "linear" and field.fa_name:
            amplitude = min(0.5, 0.01 * (field.bounds[1] - field.bounds[0]))
            yield Rule(fault, name, text, (name,), partial(alternating_cells, amplitude=amplitude))
    for name in ("z0_orographic", "z0"):
        yield Rule(fault, name, text, (name,), _alternating_roughness)


def _alternating_roughness(length: Floats) -> Booleans:
    return alternating_cells(np.log(np.maximum(length, 1e-9, dtype=np.float32)), 0.05)
