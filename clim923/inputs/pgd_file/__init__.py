"""Cell values from a PGD file of SURFEX."""
