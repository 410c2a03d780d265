"""SURFEX's PGD and surface files, in FA, LFI and netCDF."""
