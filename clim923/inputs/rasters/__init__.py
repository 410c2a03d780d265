"""Cell values from rasters, netCDF files, land-cover maps and constants, and from the starter data."""

from clim923.inputs.rasters.raster_provider import raster_samplers

__all__ = ["raster_samplers"]
