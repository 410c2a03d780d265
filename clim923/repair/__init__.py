"""The ``update`` command: existing clim files repaired from SURFEX's files."""
