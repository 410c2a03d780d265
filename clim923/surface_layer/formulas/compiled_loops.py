"""Compiled loops over a block of columns. Each is compiled on first use, and cached on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numpy.typing import NDArray

from clim923.formats import surface_quantities
from clim923.formats.surface_quantities import CANOPY_LEVELS, LEVEL_RESULTS
from clim923.surface_layer import physics
from clim923.surface_layer.formulas.block_layout import LEVEL_NAMES, ROWS, views
from clim923.surface_layer.formulas.canopy import canopy_column
from clim923.surface_layer.formulas.column import diagnose_column
from clim923.surface_layer.formulas.vector_lanes import WIDTH, column_windows, lane_windows
from pgd import compiled, constants
from pgd.arrays import Booleans, Floats

_FIRST_LEVEL_ROW, _LEVEL_VARIABLES = ROWS["result"][LEVEL_NAMES[0]], len(LEVEL_RESULTS)
COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
_column_at = column_windows if COMPILED else views


def _compiled(loop: Callable[..., None]) -> Callable[..., None]:
    """Compile a loop under a name that holds a digest of its sources, as numba watches only one file."""
    here = Path(__file__).parent
    # The other modules give constants, the order of a block's rows, and the numbers of the schemes.
    others = (Path(str(module.__file__)) for module in (compiled, constants, physics, surface_quantities))
    sources = b"".join(path.read_bytes() for path in [*sorted(here.glob("*.py")), *others])
    loop.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]
    return compiled.kernel(loop)


@_compiled
def chain_loop(settings: NDArray[Any], block: Floats, count: int) -> None:
    """Fill the result rows of the first ``count`` columns, rounded up to whole lanes."""
    for first in range(0, count, WIDTH):
        state, result = lane_windows(block, first)
        diagnose_column(settings[0], state, result)


@_compiled
def canopy_loop(settings: NDArray[Any], block: Floats, complete: Booleans, memory: Floats) -> None:
    """Run Canopy after `chain_loop`. ``complete`` starts with the last column of the previous block."""
    for i in range(len(complete) - 1):
        if complete[i + 1]:
            state, result = _column_at(block, i)
            canopy_column(settings[0], state, result, memory, complete[i])
            for variable in range(_LEVEL_VARIABLES):
                for k in range(CANOPY_LEVELS):
                    block[_FIRST_LEVEL_ROW + variable * CANOPY_LEVELS + k, i] = memory[variable, k]
