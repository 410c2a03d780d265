"""PGD fields from the maps and files that an OPTIONS.nam names, as SURFEX computes them."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from clim923.formats.surfex.pgd_reader import read_surfex
from clim923.formats.surfex.surfex_file import SurfexFile
from clim923.physiography.field_origin import Origin
from clim923.physiography.options_namelist import Options
from pgd.aggregation.workers import Workers
from pgd.arrays import Booleans, Floats
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import TILES
from pgd.errors import InputError
from pgd.sources.direct import DirectMap, Plausible, open_direct
from pgd.surfex import covers
from pgd.surfex.covers import Covers
from pgd.surfex.filling import plan_filling
from pgd.surfex.geometry import subcell_count
from pgd.surfex.orography import (
    HEIGHTS,
    SUBGRID,
    HeightSums,
    flat_fields,
    orography_fields,
    warn_of_far_filling,
)
from pgd.surfex.radiation import Facets, RadiationOptions, flat_radiation_fields, radiation_fields
from pgd.surfex.rounding import eight_decimals
from pgd.surfex.summing import CoverPass, HeightPass

_HEIGHT_RANGE = (-12000.0, 15000.0)  # m
_OROGRAPHY = ("ZS", *HEIGHTS, *SUBGRID)


class NamedMaps:
    """Opens and checks all that the namelist names, so that no fault waits for the long work."""

    def __init__(self, options: Options, domain: Domain) -> None:
        self._options, self._domain = options, domain
        self._maps: dict[str, DirectMap] = {}
        self._imported: dict[str, SurfexFile] = {}
        for name, origin in options.origins.items():
            if origin.imported:
                self._imported[name] = file = read_surfex(origin.imported)
                file.require_grid(domain, "the new PGD file")
                file.require({"ZS": _OROGRAPHY, "COVER": ()}.get(name, [name]), f"LIMP_{name} copies it")
            elif origin.header and not (name == "COVER" and options.uniform_covers):
                self._maps[name] = open_direct(origin.header, self._plausible(name))

    @property
    def files(self) -> list[Path]:
        data = [grid.path for grid in self._maps.values()]
        return [
            *data,
            *(path.with_suffix(".hdr") for path in data),
            *(f.path for f in self._imported.values()),
        ]

    def gives(self, name: str) -> bool:
        """Whether the namelist has a source for ZS, COVER, CLAY, SAND or a tile fraction."""
        return name in self._options.origins or (name == "COVER" and bool(self._options.uniform_covers))

    def covers(self, workers: Workers) -> Covers:
        options, domain = self._options, self._domain
        if options.uniform_covers:
            return Covers.of_fields({n: np.full(domain.shape, s) for n, s in options.uniform_covers.items()})
        if file := self._imported.get("COVER"):
            names = [name for name in file.names if name[:5] == "COVER" and name[5:].isdecimal()]
            file.require(names or ["COVER001"], "LIMP_COVER copies the covers")
            shares = Covers.of_fields({int(name[5:]): np.nan_to_num(file.field(name)) for name in names})
            covers.check_numbers(shares.numbers, options.covers, str(file.path))
            if not (shares.per_cell(shares.share) > 0).all():
                raise InputError(f"{file.path} has cells without any cover. Give a whole PGD file.")
            return shares
        grid = self._maps["COVER"]
        counts = CoverPass(grid, domain, str(grid.path)).run(workers)
        covers.check_numbers(counts.numbers, options.covers, str(grid.path))
        return covers.pruned(covers.cover_shares(counts, domain, options.orography.halo), options.covers)

    def imposed_fractions(self, workers: Workers) -> dict[str, Floats]:
        everywhere = np.ones(self._domain.shape, bool)
        means = {name: self.mean(name, everywhere, workers) for name in TILES}
        total = sum(means.values())
        if not np.all(total > 0):
            raise InputError("The four fractions of NAM_FRAC are all 0 in some cells. Correct them.")
        return {name: mean / total for name, mean in means.items()}

    def orography(
        self, tiles: Mapping[str, Floats], radiation: RadiationOptions | None, workers: Workers
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The heights with their statistics, and the orographic radiation fields if they are wanted."""
        sea, lake, domain, options = (
            tiles["FRAC_SEA"],
            tiles["FRAC_WATER"],
            self._domain,
            self._options.orography,
        )
        if (height := self._options.origins["ZS"].uniform) is not None:
            return flat_fields(height, domain.shape), flat_radiation_fields(
                sea.shape, radiation
            ) if radiation else {}
        if file := self._imported.get("ZS"):
            fields = {name: file.field(name) for name in _OROGRAPHY}
            facets: Facets | None = Facets(
                *np.zeros((2, *domain.shape))
            )  # only the resolved slopes are known
        else:
            grid = self._maps["ZS"]
            pixel = (grid.lattice.dlat + grid.lattice.dlon) / 2
            per_side = radiation.facet_count(domain, pixel) if radiation else 0
            job = HeightPass(grid, domain, subcell_count(domain, pixel), facets=per_side)
            sums = self._sums("ZS", job, grid.divisor, _HEIGHT_RANGE, workers)
            original = dataclasses.replace(options, original=True)
            fields, facets = orography_fields(sums, sea, lake, domain, original, workers.threads), sums.facets
        if not (radiation and facets):
            return fields, {}
        return fields, radiation_fields(fields["AVG_ZS"], facets, sea, domain, radiation, workers.threads)

    def mean(self, name: str, wanted: Booleans, workers: Workers) -> Floats:
        """A fraction: the cell mean of its map, filled at the wanted cells, or else its uniform value."""
        origin: Origin = self._options.origins[name]
        if file := self._imported.get(name):
            values = file.field(name)
            return plan_filling(~np.isnan(values), wanted, self._domain).apply(values, 0.33)
        if name not in self._maps:
            return np.full(self._domain.shape, origin.uniform)
        grid = self._maps[name]
        divisor = grid.divisor if grid.dtype.kind == "f" or name in TILES else 100.0
        sums = self._sums(name, HeightPass(grid, self._domain, 1), divisor, (0.0, 100.0), workers)
        filling = plan_filling(sums.count > 0, wanted, self._domain, self._options.orography.halo)
        warn_of_far_filling(name.lower(), filling, self._domain)
        return filling.apply(eight_decimals(sums.total / np.maximum(sums.weight, 1)), origin.uniform or 0.0)

    def _sums(
        self, name: str, job: HeightPass, divisor: float, bounds: tuple[float, float], workers: Workers
    ) -> HeightSums:
        grid = self._maps[name]
        sums = job.run(workers, name.capitalize()).divided(divisor)
        if sums.lowest.min() < bounds[0] or sums.highest.max() > bounds[1]:
            raise InputError(
                f"{grid.path} has values from {sums.lowest.min():g} to {sums.highest.max():g}, which no "
                f"map of {name} can hold. Check nodata, fact and recordtype in its header."
            )
        return sums

    def _plausible(self, name: str) -> Plausible:
        if name == "COVER":
            known = np.flatnonzero(~np.isnan(covers.tile_shares(self._options.covers)[:, 0]))
            return lambda values: np.isin(values, [0, *known])
        low, high = _HEIGHT_RANGE if name == "ZS" else (0.0, 100.0)
        return lambda values: (values >= low) & (values <= high)
