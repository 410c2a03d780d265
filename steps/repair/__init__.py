"""The rules by which ``update`` repairs existing clim files from SURFEX's fields."""
