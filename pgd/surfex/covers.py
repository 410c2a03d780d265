"""The shares of ECOCLIMAP covers in each cell, and the tile fractions that follow from them."""

from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Floats, Integers
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import COVER_COUNT, SEA, TILES, WATER, CoverOptions, tile_shares
from pgd.errors import InputError
from pgd.surfex.filling import plan_filling
from pgd.surfex.orography import warn_of_far_filling
from pgd.surfex.rounding import eight_decimals

_RIVER = 3


@dataclass(frozen=True)
class Covers:
    """Shares of covers in cells, one entry for each pair that occurs: a cell holds few of the 573."""

    shape: tuple[int, int]
    cell: Integers  # flat index; entries are sorted by cell, then by number
    number: Integers
    share: Floats

    @classmethod
    def summed(cls, shape: tuple[int, int], cell: Integers, number: Integers, share: Floats) -> "Covers":
        """From entries in any order, in which a pair may repeat."""
        keys, entry = np.unique(cell.astype(np.int64) * (COVER_COUNT + 1) + number, return_inverse=True)
        cell, number = np.divmod(keys, COVER_COUNT + 1)
        return cls(shape, cell, number, np.asarray(np.bincount(entry, share, keys.size), float))

    @classmethod
    def of_fields(cls, fields: dict[int, Floats]) -> "Covers":
        """From one field for each cover number."""
        numbers = np.array(sorted(fields))
        shares = np.stack([fields[number] for number in numbers], axis=-1)
        cell, column = np.nonzero(shares.reshape(-1, numbers.size))
        return cls(shares.shape[:2], cell, numbers[column], shares[shares != 0])

    @property
    def numbers(self) -> list[int]:
        """The covers that occur."""
        return np.flatnonzero(np.bincount(self.number)).tolist()

    def field(self, number: int) -> Floats:
        """The share of one cover in every cell."""
        return self.per_cell(self.share * (self.number == number))

    def per_cell(self, values: Floats) -> Floats:
        """The sum over each cell of one value for each entry."""
        sums = np.bincount(self.cell, values, self.shape[0] * self.shape[1])
        return np.asarray(sums, float).reshape(self.shape)

    def only(self, keep: Booleans) -> "Covers":
        return Covers(self.shape, self.cell[keep], self.number[keep], self.share[keep])

    def normalised(self) -> "Covers":
        """With shares that sum to 1 in each cell."""
        share = self.share / self.per_cell(self.share).ravel()[self.cell]
        return Covers(self.shape, self.cell, self.number, share)


def check_numbers(numbers: list[int], options: CoverOptions, origin: str) -> None:
    """Refuse numbers that are no cover."""
    known = set(np.flatnonzero(~np.isnan(tile_shares(options)[:, 0])).tolist())
    if unknown := sorted(set(numbers) - known):
        version = "ECOCLIMAP-SG" if options.second_generation else "ECOCLIMAP I or II"
        raise InputError(
            f"{origin} has codes that are no cover of {version}: {', '.join(map(str, unknown[:20]))}. "
            "Check its nodata value and record type, and LECOSG."
        )


def cover_shares(counts: Covers, domain: Domain, halo: int = 0) -> Covers:
    """Shares from counts of pixels, cells without pixels being filled from their neighbours."""
    shares = counts.normalised()
    cell, number, share = shares.cell, shares.number, eight_decimals(shares.share)
    has_pixels = counts.per_cell(counts.share) > 0
    filling = plan_filling(has_pixels, np.ones(domain.shape, bool), domain, halo)
    warn_of_far_filling("cover", filling, domain)
    if not filling.gaps.size:
        return Covers(domain.shape, cell, number, share).normalised()
    # Each gap takes every entry of each of its donors.
    first, last = (np.searchsorted(cell, filling.donors.ravel(), side) for side in ("left", "right"))
    pair = np.repeat(np.arange(first.size), last - first)
    entry = first[pair] + np.arange(pair.size) - np.searchsorted(pair, pair)
    return Covers.summed(
        domain.shape,
        np.concatenate([cell, filling.gaps[pair // filling.donors.shape[1]]]),
        np.concatenate([number, number[entry]]),
        np.concatenate([share, share[entry] * filling.weights.ravel()[pair]]),
    ).normalised()


def pruned(covers: Covers, options: CoverOptions) -> Covers:
    """Without the covers that SURFEX's limits remove."""
    shares, rounded = tile_shares(options), eight_decimals(covers.share)
    order = np.lexsort((-covers.share, covers.cell))  # stable, so the lowest number wins a tie
    largest = np.zeros(order.size, bool)
    largest[order[np.diff(covers.cell, prepend=-1) > 0]] = True
    sea, water = (shares[covers.number, tile] == 1 for tile in (SEA, WATER))

    minor = (rounded <= options.min_cover) | (options.remove_rivers & (covers.number == _RIVER))
    keep = largest | ~minor
    keep &= ~(water & (rounded <= options.min_lake)) & ~(sea & (rounded <= options.min_sea))
    if options.whole_cell < 1:
        for number in (*np.unique(covers.number[sea]), *np.unique(covers.number[water])):
            takes_all = keep & (covers.number == number) & (rounded >= options.whole_cell)
            keep &= takes_all | (covers.per_cell(takes_all).ravel()[covers.cell] == 0)
    emptied = covers.per_cell(keep).ravel()[covers.cell] == 0
    return covers.only(keep | (emptied & largest)).normalised()


def tile_fractions(covers: Covers, options: CoverOptions) -> dict[str, Floats]:
    """The four tile fractions."""
    shares, total = tile_shares(options), covers.per_cell(covers.share)
    return {
        name: covers.per_cell(covers.share * shares[covers.number, tile]) / total
        for tile, name in enumerate(TILES)
    }


def pure_covers(fractions: dict[str, Floats], options: CoverOptions) -> Covers:
    """The covers that give these tile fractions and say nothing more."""
    numbers = (1, 2, 24, 4) if options.second_generation else (1, 2, 254, 4)
    return Covers.of_fields({n: fractions[name] for n, name in zip(numbers, TILES, strict=True)})
