"""Step 8: the ozone profile. The ozone above the pressure p is A / (1 + (B / p)^(C / 2))."""

from pgd.arrays import Fields, Floats

# The aqua-planet's values, typical of the middle latitudes.
STANDARD_OZONE = {"ozone_a": 0.066, "ozone_b": 3166.0, "ozone_c": 3.0}


def ozone_step(inputs: Fields) -> dict[str, Floats]:
    """The three coefficients of the ozone profile, as they come."""
    return {name: inputs[name] for name in STANDARD_OZONE}
