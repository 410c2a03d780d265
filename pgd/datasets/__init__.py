"""Public data sets by name: their catalogue, the store that keeps them, and the downloads that fill it."""
