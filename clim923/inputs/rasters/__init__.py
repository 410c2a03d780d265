"""Cell values from rasters, netCDF files, land-cover maps and constants, and from the starter data."""
