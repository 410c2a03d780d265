"""Cell values from e923's own input files: one feed per step, behind one sampler."""
