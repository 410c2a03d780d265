"""Vegetation and soil depths from the covers of ECOCLIMAP, in a PGD file or in a map."""
