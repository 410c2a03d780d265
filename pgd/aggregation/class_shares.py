"""The share of each class of a map in each cell. Codes are counted, never interpolated."""

from dataclasses import dataclass

import numpy as np

from pgd.aggregation.blocks import (
    Factors,
    plan_blocks,
    plan_file_blocks,
    refinement,
    source_positions,
    sums_of_pieces,
)
from pgd.aggregation.cells import Partial, area_weights, is_separable, locate
from pgd.aggregation.class_runs import count_runs
from pgd.aggregation.means import Stencil, is_coarse
from pgd.aggregation.workers import Workers
from pgd.arrays import Floats, Integers, Singles
from pgd.compiled import kernel
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.row_bands import Band, bands_of
from pgd.shared_work import for_each, results_of
from pgd.sources.lattice import Grid, Window
from pgd.sources.layer import Layer

MAX_CODE = 65_534
_VOID = MAX_CODE + 1


def class_shares(
    grid: Layer, domain: Domain, workers: Workers, origin: str, sharp: bool = False
) -> dict[int, Floats]:
    """For each code that occurs, its share of each cell. Voids make up the rest.

    Where pixels are not much smaller than cells, each place is shared between the four nearest
    pixels, so that they do not show as blocks. With ``sharp`` it goes whole to the class with the
    largest share, which draws a smooth boundary without blurring it.
    """
    if is_coarse(grid.lattice, domain) and not sharp:
        stencil = Stencil.of(grid.lattice, domain)
        codes, slots = _slots(grid.read(stencil.window), origin)
        valid = [k for k, code in enumerate(codes) if code != _VOID]
        shares = results_of(lambda k: stencil((slots == k).astype(np.float32)), valid)
        return {codes[k]: each for k, each in zip(valid, shares, strict=True) if each.any()}

    factors = refinement(grid.lattice, domain)
    if factors == (1, 1) and is_separable(domain):
        results = workers.map(_RunJob(grid, domain, origin), plan_file_blocks(grid, domain), "Classes")
    else:
        job = _ShareJob(grid, domain, factors, origin, sharp)
        results = workers.map(
            job, plan_blocks(grid, domain, factors), "Classes", shares_tiles=factors == (1, 1)
        )
    areas: dict[int, Floats] = {}
    for codes, partials in results:
        for window, sums in partials:
            for code, area in zip(codes, sums.T, strict=True):
                if area.any():
                    total = areas[code] if code in areas else areas.setdefault(code, np.zeros(domain.shape))
                    total[window.top : window.bottom, window.left : window.right] += area.reshape(
                        window.shape
                    )
    in_order = [areas[code] for code in sorted(areas)]

    def make_shares(band: Band) -> None:
        whole = np.maximum(sum(area[band] for area in in_order), 1e-300)
        for area in in_order:
            area[band] /= whole

    for_each(make_shares, bands_of(domain.shape))
    return {code: areas[code] for code in sorted(areas) if code != _VOID}


def whole_shares(values: Singles, origin: str) -> dict[int, Floats]:
    """The shares of a map that holds one code for each cell: 1 for that code, and 0 for the others."""
    codes, slots = _slots(values, origin)
    return {code: (slots == k).astype(float) for k, code in enumerate(codes) if code != _VOID}


def _slots(values: Singles, origin: str) -> tuple[list[int], Integers]:
    """The codes that occur, and each pixel's place in that list."""
    codes = _checked_codes(values, origin)
    return _number(codes).tolist(), codes


def _checked_codes(values: Singles, origin: str) -> Integers:
    codes, wrong = _as_codes(values)
    if not np.isnan(wrong):
        raise InputError(
            f"{origin} holds the value {wrong:g}, which is no class code (0 to {MAX_CODE}). "
            "Give a map of classes that has not been interpolated, or set its nodata value."
        )
    return codes


@dataclass(frozen=True)
class _RunJob:
    """Counts a map whose pixels are so small that each goes whole to one cell."""

    layer: Layer
    domain: Domain
    origin: str

    def __call__(self, block: Window) -> tuple[list[int], list[Partial]]:
        stored = self.layer.read_bytes(block)
        numbers = stored.numbers if stored else _checked_codes(self.layer.read(block), self.origin)
        counted = count_runs(numbers, self.domain, *self.layer.lattice.centres(block))
        if counted is None:
            return [], []
        found, partial = counted
        codes = _checked_codes(stored.values[None, found], self.origin)[0] if stored else found
        return codes.tolist(), [partial]


@dataclass(frozen=True)
class _ShareJob:
    """Counts a map sample by sample, where its pixels must be split or the projection is tilted."""

    grid: Grid
    domain: Domain
    factors: Factors
    origin: str
    sharp: bool

    def __call__(self, block: Window) -> tuple[list[int], list[Partial]]:
        read = block.grown(1, 1)
        codes, slots = _slots(self.grid.read(read), self.origin)

        def of_piece(piece: Window) -> Partial | None:
            lat, lon = self.grid.lattice.refined(*self.factors).centres(piece)
            if not (cells := locate(self.domain, lat, lon)):
                return None
            sums = np.zeros((cells.window.size, len(codes)))
            at = source_positions(piece, self.factors, read)
            _count(slots, *at, self.factors != (1, 1), self.sharp, cells.flat, area_weights(lat), sums)
            return Partial(cells.window, sums)

        return codes, sums_of_pieces(of_piece, block, self.factors)


@kernel
def _as_codes(values: Singles) -> tuple[Integers, float]:
    codes, wrong = np.empty(values.shape, np.uint16), np.nan
    for row in range(values.shape[0]):
        line, target, faults = values[row], codes[row], 0
        for column in range(line.size):
            x = line[column]
            fits = (x >= 0) & (x <= MAX_CODE) & (x == np.floor(x))
            faults += (not fits) & (not np.isnan(x))
            target[column] = np.uint16(x if fits else np.float32(_VOID))
        for column in range(line.size if faults else 0):
            if target[column] == _VOID and not np.isnan(line[column]):
                wrong = line[column]
    return codes, wrong


@kernel
def _number(codes: Integers) -> Integers:
    """Replace each code by its rank of first occurrence, and return the codes in that order."""
    slot, found, count = np.full(_VOID + 1, -1, np.int32), np.empty(_VOID + 1, np.int64), 0
    flat = codes.reshape(-1)
    for k in range(flat.size):
        if slot[flat[k]] < 0:
            slot[flat[k]], found[count] = count, flat[k]
            count += 1
        flat[k] = slot[flat[k]]
    return found[:count]


@kernel
def _count(
    slots: Integers, rows: Floats, columns: Floats, between: bool, sharp: bool,
    cells: Integers, area: Floats, sums: Floats,
) -> None:  # fmt: skip
    left = np.floor(columns).astype(np.uint32)
    right = left + np.uint32(1)
    for row in range(rows.size):
        top = int(rows[row])
        upper, lower, index, down = slots[top], slots[top + 1], cells[row], rows[row] - top
        run_cell, run_slot, run = -1, 0, 0
        for column in range(columns.size):
            cell, a = index[column], upper[left[column]]
            if between and cell >= 0:
                b, c, d = upper[right[column]], lower[left[column]], lower[right[column]]
                if a != b or a != c or a != d:
                    t = columns[column] - left[column]
                    wa, wb, wc, wd = (1 - t) * (1 - down), t * (1 - down), (1 - t) * down, t * down
                    if not sharp:
                        for slot, weight in ((a, wa), (b, wb), (c, wc), (d, wd)):
                            sums[cell, slot] += area[row] * weight
                        continue
                    best, most = a, -1.0
                    for slot in (a, b, c, d):
                        share = wa * (a == slot) + wb * (b == slot) + wc * (c == slot) + wd * (d == slot)
                        if share > most:
                            best, most = slot, share
                    a = best
            if cell != run_cell or a != run_slot:
                if run_cell >= 0:
                    sums[run_cell, run_slot] += area[row] * run
                run_cell, run_slot, run = cell, a, 0
            run += 1
        if run_cell >= 0:
            sums[run_cell, run_slot] += area[row] * run
