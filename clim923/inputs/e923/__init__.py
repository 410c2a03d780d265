"""Cell values from e923's own input files, sampled as e923 samples them."""
