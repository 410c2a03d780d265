"""ECOCLIMAP, the land-cover database of SURFEX."""
