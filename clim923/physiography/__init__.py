"""The ``pgd`` command: SURFEX's PGD file, from its own namelist or from any raster."""
