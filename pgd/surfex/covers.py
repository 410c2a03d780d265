"""The shares of ECOCLIMAP covers in each cell, and the tile fractions that follow from them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pgd.arrays import Booleans, Floats, Integers
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import COVER_COUNT, SEA, TILES, WATER, CoverOptions, tile_shares
from pgd.errors import InputError
from pgd.surfex.filling import Filling, plan_filling
from pgd.surfex.orography import warn_of_far_filling
from pgd.surfex.rounding import eight_decimals

_RIVER = 3
_TRACE = 0.001  # the weight with which a cell gets the covers of a tile that is imposed on it


@dataclass(frozen=True)
class Covers:
    """The shares of covers in cells. Only the pairs that occur are kept, since a cell has few covers."""

    shape: tuple[int, int]
    cell: Integers  # flat index; entries are sorted by cell, then by number
    number: Integers
    share: Floats

    @classmethod
    def summed(cls, shape: tuple[int, int], cell: Integers, number: Integers, share: Floats) -> "Covers":
        """The covers of entries that come in any order. The shares of a repeated pair are added."""
        keys, entry = np.unique(cell.astype(np.int64) * (COVER_COUNT + 1) + number, return_inverse=True)
        cell, number = np.divmod(keys, COVER_COUNT + 1)
        return cls(shape, cell, number, np.asarray(np.bincount(entry, share, keys.size), float))

    @classmethod
    def joined(cls, parts: list["Covers"]) -> "Covers":
        """The sum of several sets of shares on one grid."""
        columns = (np.concatenate([getattr(p, name) for p in parts]) for name in ("cell", "number", "share"))
        return cls.summed(parts[0].shape, *columns)

    @classmethod
    def of_fields(cls, fields: dict[int, Floats]) -> "Covers":
        """The covers that are given as one field for each cover number."""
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
        values, own = np.zeros(self.shape), self.number == number
        values.ravel()[self.cell[own]] = self.share[own]
        return values

    def per_cell(self, values: Floats) -> Floats:
        """The sum over each cell of one value for each entry."""
        sums = np.bincount(self.cell, values, self.shape[0] * self.shape[1])
        return np.asarray(sums, float).reshape(self.shape)

    def only(self, keep: Booleans) -> "Covers":
        return Covers(self.shape, self.cell[keep], self.number[keep], self.share[keep])

    def normalised(self) -> "Covers":
        """The same covers, scaled so that their shares sum to 1 in each cell."""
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
    shares = dataclasses.replace(shares, share=eight_decimals(shares.share))
    has_pixels = counts.per_cell(counts.share) > 0
    filling = plan_filling(has_pixels, np.ones(domain.shape, bool), domain, halo)
    warn_of_far_filling("cover", filling, domain)
    return _filled(shares, filling).normalised()


def _filled(covers: Covers, filling: Filling) -> Covers:
    """The covers, with those of each gap replaced by the weighted covers of its donors."""
    if not filling.gaps.size:
        return covers
    covers = covers.only(~np.isin(covers.cell, filling.gaps))
    cell, number, share = covers.cell, covers.number, covers.share
    first, last = (np.searchsorted(cell, filling.donors.ravel(), side) for side in ("left", "right"))
    pair = np.repeat(np.arange(first.size), last - first)
    entry = first[pair] + np.arange(pair.size) - np.searchsorted(pair, pair)
    return Covers.summed(
        covers.shape,
        np.concatenate([cell, filling.gaps[pair // filling.donors.shape[1]]]),
        np.concatenate([number, number[entry]]),
        np.concatenate([share, share[entry] * filling.weights.ravel()[pair]]),
    )


def pruned(covers: Covers, options: CoverOptions) -> Covers:
    """The covers without those that the limits of NAM_COVER (XRM_COVER and the like) remove."""
    shares, rounded, largest = tile_shares(options), eight_decimals(covers.share), _is_largest(covers)
    sea, water = (shares[covers.number, tile] == 1 for tile in (SEA, WATER))

    minor = (rounded <= options.min_cover) | (options.remove_rivers & (covers.number == _RIVER))
    keep = largest | ~minor
    keep &= ~(water & (rounded <= options.min_lake)) & ~(sea & (rounded <= options.min_sea))
    if options.whole_cell < 1:
        for number in (*np.unique(covers.number[sea]), *np.unique(covers.number[water])):
            takes_all = keep & (covers.number == number) & (rounded >= options.whole_cell)
            keep &= takes_all | (covers.per_cell(takes_all).ravel()[covers.cell] == 0)
    emptied = covers.per_cell(keep).ravel()[covers.cell] == 0
    covers = covers.only(keep | (emptied & largest))
    return (_without_mixed_shores(covers, options) if options.min_water else covers).normalised()


def _without_mixed_shores(covers: Covers, options: CoverOptions) -> Covers:
    """XRM_WM: a small share of water passes to the largest land cover, and a small share of land to water."""
    shares = tile_shares(CoverOptions(second_generation=options.second_generation))
    is_wet = shares[covers.number, SEA] + shares[covers.number, WATER] > 0
    wet = covers.per_cell(covers.share * is_wet).ravel()[covers.cell]
    is_mixed = (wet > 1e-7) & (np.abs(wet - 1) > 1e-7)
    floods = is_mixed & (wet > 1 - options.min_water)
    dries = is_mixed & ~floods & (wet < options.min_water)
    dries &= covers.per_cell(~is_wet).ravel()[covers.cell] > 0
    keep = ~(floods & ~is_wet) & ~(dries & is_wet)
    gain = np.select([floods, dries], [1 - wet, wet], 0.0)[keep]
    kept = covers.only(keep)
    return dataclasses.replace(kept, share=kept.share + gain * _is_largest(kept))


def _is_largest(covers: Covers) -> Booleans:
    """Which entries are the largest of their cell. The sort is stable, so the lowest number wins a tie."""
    order = np.lexsort((-covers.share, covers.cell))
    largest = np.zeros(order.size, bool)
    largest[order[np.diff(covers.cell, prepend=-1) > 0]] = True
    return largest


def fitted_to_fractions(
    covers: Covers, imposed: Mapping[str, Floats], options: CoverOptions, domain: Domain, halo: int = 0
) -> Covers:
    """Covers in which every cell has a trace of each tile that NAM_FRAC imposes on it, taken from nearby."""
    shares, own = tile_shares(options), tile_fractions(covers, options)
    plain_covers = (1, 2, 24, 4) if options.second_generation else (1, 2, 7, 4)
    copies = []
    for tile, (name, plain) in enumerate(zip(TILES, plain_covers, strict=True)):
        wanted = imposed[name] > 0
        is_whole = (imposed[name] == 1) & (tile in (SEA, WATER))
        donor = is_whole | (wanted & (own[name] > 0))
        if donor.any():
            copy = _filled(_with_pure(covers, is_whole, plain), plan_filling(donor, wanted, domain, halo))
        else:
            copy = _with_pure(covers, wanted, next((n for n in covers.numbers if shares[n, tile]), plain))
        copies.append(dataclasses.replace(copy, share=_TRACE * copy.share))
    return Covers.joined([covers, *copies]).normalised()


def _with_pure(covers: Covers, where: Booleans, number: int) -> Covers:
    """The covers, with the one of this number alone in some cells."""
    cells = np.flatnonzero(where)
    pure = Covers(covers.shape, cells, np.full(cells.size, number), np.ones(cells.size))
    return Covers.joined([covers.only(~where.ravel()[covers.cell]), pure])


def tile_fractions(covers: Covers, options: CoverOptions) -> dict[str, Floats]:
    """The four tile fractions."""
    shares, total = tile_shares(options), covers.per_cell(covers.share)
    return {
        name: covers.per_cell(covers.share * shares[covers.number, tile]) / total
        for tile, name in enumerate(TILES)
    }


def pure_covers(fractions: dict[str, Floats], options: CoverOptions) -> Covers:
    """Covers that stand for these tile fractions and say nothing of the vegetation."""
    town_cover, land = (
        24 if options.second_generation else 254,
        fractions["FRAC_TOWN"] + fractions["FRAC_NATURE"],
    )
    built = tile_shares(options)[town_cover, TILES.index("FRAC_TOWN")] or 1.0  # the rest of it is gardens
    town = np.minimum(fractions["FRAC_TOWN"] / built, land)
    nature = np.maximum(fractions["FRAC_NATURE"] - (town - fractions["FRAC_TOWN"]), 0.0)
    return Covers.of_fields(
        {1: fractions["FRAC_SEA"], 2: fractions["FRAC_WATER"], 4: nature, town_cover: town}
    )
