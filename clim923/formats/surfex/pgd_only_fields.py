"""Meaning and unit of the PGD fields that have no counterpart in a clim file."""

_WINDS = {"IP": "+x", "IM": "−x", "JP": "+y", "JM": "−y"}

PGD_ONLY = {
    "FRAC_SEA": ("sea fraction", "1"),
    "FRAC_WATER": ("lake and river fraction", "1"),
    "FRAC_NATURE": ("natural land fraction", "1"),
    "SIL_ZS": ("silhouette height", "m"),
    "MIN_ZS": ("lowest height in the cell", "m"),
    "MAX_ZS": ("greatest height in the cell", "m"),
    "SSO_SLOPE": ("root-mean-square slope in the steepest direction", "1"),
    **{f"AOS{key}": (f"frontal area per ground area, wind to {wind}", "1") for key, wind in _WINDS.items()},
    **{f"HO2{key}": (f"half the obstacle height, wind to {wind}", "m") for key, wind in _WINDS.items()},
}
