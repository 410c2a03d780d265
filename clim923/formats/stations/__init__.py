"""Station reports as weather services keep them: vobs files, harp's OBSTABLE, and tables."""
