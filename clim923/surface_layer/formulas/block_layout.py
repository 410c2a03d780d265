"""The structures that compiled code reads and fills: the settings, and a block of columns."""

import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clim923.formats.surface_quantities import CANOPY_LEVELS, DRIVERS, INPUTS, LEVEL_RESULTS, RESULTS
from clim923.surface_layer.physics import COEFFICIENTS, FAULTS, FIXES, SCHEMES, Physics

GELEYN, KULLMANN, MIXED, REVISED, PAULSON, CANOPY = map(float, range(len(SCHEMES)))
LOUIS, TOUCANS, SURFEX = map(float, range(len(COEFFICIENTS)))

LEVEL_NAMES = tuple(f"{name}_{level}" for name in LEVEL_RESULTS for level in range(CANOPY_LEVELS))
_STATE, _RESULT = (*INPUTS, *DRIVERS), (*RESULTS, "residual", *LEVEL_NAMES)

# A block has one row for each input and each result, and stays in the processor's cache.
BLOCK = 4096  # columns
ROW_LENGTH = BLOCK + 8  # the excess keeps the rows from competing for the same cache lines
ROWS = {
    "state": {name: row for row, name in enumerate(_STATE)},
    "result": {name: row for row, name in enumerate(_RESULT, len(_STATE))},
}
BLOCK_SHAPE = (len(_STATE) + len(_RESULT), ROW_LENGTH)


class BlockView:
    """The state or the results at some columns of a block, as attributes.

    It is to plain Python what `vector_lanes.Window` is to compiled code.
    """

    def __init__(self, block: NDArray[Any], part: str, columns: int | slice) -> None:
        vars(self).update(_block=block, _rows=ROWS[part], _columns=columns)

    def __getattr__(self, name: str) -> Any:
        return self._block[self._rows[name], self._columns].copy()

    def __setattr__(self, name: str, value: Any) -> None:
        self._block[self._rows[name], self._columns] = value


def views(block: NDArray[Any], columns: int | slice) -> tuple[BlockView, BlockView]:
    """The state and the results of these columns."""
    return BlockView(block, "state", columns), BlockView(block, "result", columns)


def settings_record(physics: Physics, given: Collection[str], frozen: bool = False) -> NDArray[Any]:
    """The settings as a record of numbers, with flags such as ``has_z0`` for the inputs that are given.

    With ``frozen``, derivatives treat the interpolation weights as constants.
    """
    values = {f.name: getattr(physics, f.name) for f in dataclasses.fields(physics)}
    for name in ("fixes", "faults", "revised_a", "kullmann_a", "mixed_a"):
        del values[name]
    toucans = physics.coefficients == "toucans"
    critical, limit = physics.toucans_constants if toucans else (0.0, 0.0)
    values |= {
        "scheme": SCHEMES.index(physics.scheme),
        "coefficients": COEFFICIENTS.index(physics.coefficients),
        "a": physics.a or 0.0,
        "critical_rif": critical,
        "toucans_r": limit,
        "ri_damping": physics.inverse_critical_ri * physics.critical_ri_factor,
        "heat_factor": physics.c3 if toucans and "no-c3" not in physics.faults else 1.0,
        "frozen": frozen,
    }
    values |= {f"fix_{name.replace('-', '_')}": name in physics.fixes for name in FIXES}
    values |= {f"fault_{name.replace('-', '_')}": name in physics.faults for name in FAULTS}
    values |= {f"has_{name}": name in given for name in _STATE}
    return np.array([tuple(values.values())], dtype=[(name, np.float64) for name in values])
