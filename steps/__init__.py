"""The science of the clim fields, as pure functions of arrays on the model grid.

Each of e923's ten steps has one module, ``step01_orography`` to ``step10_aqua_planet``, whose first
function is that step from top to bottom. The other modules hold the formulas that several steps share.
Values are in SI units, except clay and sand, which are in per cent. No function here opens a file.
"""
