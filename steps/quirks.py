"""The accidents of e923 that a rule can repeat, so that its results can be reproduced exactly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quirks:
    """Each switch is off by default, which gives the sound rule."""

    # Step 1: these fields keep their sampled values over water, in place of their sea values.
    kept_over_water: frozenset[str] = frozenset()
    # Step 1: the land fraction is left as it is where an imported mask contradicts it.
    fraction_ignores_imported_mask: bool = False
    # Step 1: the orographic roughness follows the coast of the land fraction, not an imported mask.
    roughness_ignores_imported_mask: bool = False
    # Step 1: a domain without a land point is flat, even if it holds islets or a high lake.
    flat_without_land: bool = False
    # Steps 3 and 6: the sea lies at the fitted height, so the fit's ripples show in its temperature.
    sea_at_fitted_height: bool = False
    # Step 3: the deep soil water that is derived from the annual cycle may leave the range 0 to 1.
    deep_water_overshoots: bool = False
    # Step 4: a second run adds the vegetation to the albedo and the roughness once more.
    vegetation_counts_twice: bool = False
    # Step 4: plants without leaves keep their stomatal resistance, in place of the largest one.
    resistance_without_leaves: bool = False
    # Step 6: if the step has only these inputs, the relaxation fields may fall behind the deep ones.
    stale_relaxation: frozenset[str] = frozenset()
