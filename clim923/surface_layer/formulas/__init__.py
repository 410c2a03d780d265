"""The physics of a column, written once and run on three kinds of number.

- `vector_lanes`, several columns in one vector register, compiled: the results.
- Plain floats, compiled: the surface exchange inside Canopy.
- Complex numpy arrays, whose imaginary part carries an exact derivative (the complex step).

So a formula may branch on the settings, but chooses between values with ``where``. It compares ``x.real``,
never updates in place, and takes ``exp``, ``larger`` and the like from `elementary`.
"""
