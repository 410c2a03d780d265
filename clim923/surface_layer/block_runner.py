"""Run the compiled chain over arrays of any shape, block by block, on several threads."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clim923.formats.surface_quantities import DRIVERS, INPUTS, impossibility
from clim923.surface_layer.formulas.block_layout import BLOCK, BLOCK_SHAPE, ROWS, settings_record, views
from clim923.surface_layer.formulas.canopy import MEMORY_SHAPE
from clim923.surface_layer.formulas.column import diagnose_column
from clim923.surface_layer.formulas.compiled_loops import COMPILED, canopy_loop, chain_loop
from clim923.surface_layer.formulas.paulson import extrapolate
from clim923.surface_layer.physics import Physics
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError
from pgd.progress import track
from pgd.threads import available_threads

_TASK = 64 * BLOCK  # columns that a thread takes at a time; Canopy takes one block
_QUANTITIES = INPUTS | DRIVERS
_STATE = list(ROWS["state"])


class ImpossibleValue(InputError):
    """An input outside its bounds. A caller who knows a better name for the place raises `at` instead."""

    def __init__(self, name: str, index: tuple[int, ...], cause: str, dims: tuple[Any, ...] = ()) -> None:
        self.name, self.index, self.cause, self.dims = name, index, cause, dims
        where = f", row {index[0] + 1} (index {index[0]})" if len(index) == 1 else f", index {index}"
        along = f" along {', '.join(map(str, dims))}" if len(dims) > 1 else ""
        super().__init__(f"'{name}'{where if index else ''}{along}: {cause}")

    def __reduce__(self) -> tuple[Any, ...]:  # to come back from a Dask worker
        return type(self), (self.name, self.index, self.cause, self.dims)

    def at(self, place: str) -> InputError:
        """The same error, with the place in the caller's words."""
        return InputError(f"{place}: {self.cause}")


@dataclass(frozen=True)
class Job:
    """All that defines a calculation but its arrays. With ``derivative`` the arrays are complex."""

    physics: Physics
    constants: Mapping[str, float]
    results: Sequence[str]
    derivative: bool = False
    frozen: bool = False

    def run(self, arrays: Mapping[str, Any], threads: int | None = None) -> dict[str, NDArray[Any]]:
        """Results in the common shape of the arrays. With an ``interval``, the last axis is time."""
        inputs = {name: _numeric(name, values) for name, values in arrays.items()}
        try:
            shape = np.broadcast_shapes(*(values.shape for values in inputs.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {values.shape}" for name, values in inputs.items() if values.ndim)
            raise InputError(f"The inputs differ in shape: {shapes}. Give them one shape.") from None
        if threads is not None and threads < 1:
            raise InputError(f"The number of threads is {threads}. Give 1 or more.")
        size = math.prod(shape)
        outputs = [np.empty(size, complex if self.derivative else float) for _ in self.results]
        series = max(shape[-1], 1) if "interval" in inputs and shape else 1  # never split between tasks
        length = -(-(BLOCK if self.physics.scheme == "canopy" else _TASK) // series) * series
        spans = [(start, min(start + length, size)) for start in range(0, size, length)]
        if len(spans) == 1:
            self._run_span(inputs, shape, outputs, spans[0])
        elif spans:
            pool = ThreadPoolExecutor(threads or available_threads())
            try:
                done = pool.map(lambda span: self._run_span(inputs, shape, outputs, span), spans)
                for _ in track(done, "Surface layer", len(spans)):
                    pass
            finally:
                pool.shutdown(cancel_futures=True)
        return {name: values.reshape(shape) for name, values in zip(self.results, outputs, strict=True)}

    def _run_span(
        self,
        inputs: Mapping[str, NDArray[Any]],
        shape: tuple[int, ...],
        outputs: Sequence[NDArray[Any]],
        span: tuple[int, int],
    ) -> None:
        names, number = list(inputs), complex if self.derivative else float
        settings = settings_record(self.physics, [*names, *self.constants], self.frozen)
        block, memory, complete = _aligned_block(number), np.ones(MEMORY_SHAPE), np.zeros(1, bool)
        for name, value in self.constants.items():
            block[ROWS["state"][name]] = value
        input_rows = [block[ROWS["state"][name]] for name in names]
        result_rows = [block[ROWS["result"][name]] for name in self.results]
        first, last = min(map(ROWS["state"].__getitem__, names)), max(map(ROWS["state"].__getitem__, names))
        bounds = np.array(
            [_QUANTITIES[name].bounds if name in names else (-np.inf, np.inf) for name in _STATE]
        )
        low, high = bounds[first : last + 1].T

        # The iterator broadcasts and casts one block at a time, so no input is ever copied whole.
        pieces = np.nditer(
            [np.broadcast_to(values, shape or (1,)) for values in inputs.values()],
            flags=["external_loop", "buffered", "ranged"],
            op_dtypes=[number] * len(names),
            order="C",
            casting="same_kind",
            buffersize=BLOCK,
        )
        pieces.iterrange = span  # type: ignore[misc]
        start = span[0]
        for piece in pieces:
            columns: Any = piece if len(names) > 1 else [piece]  # a lone operand comes without its tuple
            for row, values in zip(input_rows, columns, strict=True):
                count = len(values)
                row[:count] = values
            state = block[first : last + 1, :count].real
            complete = np.concatenate([complete[-1:], np.ones(count, bool)])
            clean = ((state.min(axis=1) >= low) & (state.max(axis=1) <= high)).all()
            if not clean:
                _check_bounds(state, low, high, _STATE[first:], start, shape)
                complete[1:] = ~np.isnan(state).any(axis=0)
            self._compute(settings, block, complete, memory)
            if not self.physics.min_shear and "z_l" in names:
                _check_wind(block[ROWS["result"]["wind"], :count].real, names, start, shape)
            for values, row in zip(outputs, result_rows, strict=True):
                values[start : start + count] = (
                    row[:count] if clean else np.where(complete[1:], row[:count], np.nan)
                )
            start += count

    def _compute(
        self, settings: NDArray[Any], block: NDArray[Any], complete: Booleans, memory: Floats
    ) -> None:
        count = len(complete) - 1
        named = settings.view(np.recarray)  # has attributes in Python too, but numba is slow to accept it
        with np.errstate(all="ignore"):  # gaps, and the side of a ``where`` that is not chosen
            if COMPILED and not self.derivative:
                chain_loop(settings, block, count)
            else:
                diagnose_column(named[0], *views(block, slice(count)))
            if self.physics.scheme == "canopy":
                canopy_loop(settings if COMPILED else named, block, complete, memory)
            elif self.physics.scheme == "paulson":
                extrapolate(named[0], *views(block, slice(count)))


def _aligned_block(number: type) -> NDArray[Any]:
    """A block of zeros whose rows start on the processor's cache lines."""
    size = math.prod(BLOCK_SHAPE)
    space: NDArray[Any] = np.zeros(size + 8, number)
    offset = -space.ctypes.data % 64 // space.itemsize
    return space[offset : offset + size].reshape(BLOCK_SHAPE)


def _numeric(name: str, values: Any) -> NDArray[Any]:
    if np.ma.isMaskedArray(values):
        return np.ma.filled(values.astype(float), np.nan)
    array = np.asarray(values)
    try:
        return array if array.dtype.kind in "fiubc" else array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"'{name}' holds something other than numbers. Give it as floats.") from None


def _check_wind(wind: Floats, names: Sequence[str], start: int, shape: tuple[int, ...]) -> None:
    if (calm := wind == 0.0).any():
        index = tuple(map(int, np.unravel_index(start + calm.argmax(), shape)))
        cause = "the air is calm and GCISMIN is 0, so Ri is undefined. Set GCISMIN above 0."
        raise ImpossibleValue("u_l" if "u_l" in names else "wind_l", index, cause)


def _check_bounds(
    state: Floats, low: Floats, high: Floats, names: Sequence[str], start: int, shape: tuple[int, ...]
) -> None:
    if (outside := (low > state.T) | (high < state.T)).any():
        column, row = np.argwhere(outside)[0]
        index = tuple(map(int, np.unravel_index(start + column, shape)))
        raise ImpossibleValue(names[row], index, impossibility(_QUANTITIES[names[row]], state[row, column]))
