"""The fields of the schemes' parameters, from the maps and values that an OPTIONS.nam names."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from clim923.formats.surfex.pgd_reader import read_surfex
from clim923.physiography.field_origin import Origin
from clim923.physiography.schemes import Schemes
from clim923.physiography.tile_records import Physiography, tile_of
from pgd.aggregation.workers import Workers
from pgd.arrays import Booleans, Floats, Singles
from pgd.errors import InputError
from pgd.sources.direct import DirectMap, open_direct
from pgd.surfex import lake_depth
from pgd.surfex.class_sums import ClassPass, ClassSums, Recoded
from pgd.surfex.filling import Filling, plan_filling
from pgd.surfex.lake_depth import LakeRule
from pgd.surfex.orography import warn_of_far_filling
from pgd.surfex.rounding import eight_decimals
from pgd.surfex.summing import HeightPass
from pgd.surfex.vegetation_types import BARE_TYPES, TYPE_COVERS, type_shares

_OF_PLANTS = ("D_LAI", "D_ANV", "D_AVV")  # these are 0 for the types that have no plants
_PLAUSIBLE = (0.0, 20_000.0)  # of any stored number; it only tells the byte order
_DRAG_HEIGHT = 20.0  # m; roughness lengths are averaged through their drag at this height


class ParameterFault(InputError):
    """A map that only the complete file needs cannot give its field."""


def _inverse(values: Singles) -> Floats:
    with np.errstate(divide="ignore"):
        return 1 / values.astype(float)


def _drag(divisor: float, values: Singles) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(_DRAG_HEIGHT * divisor / values.astype(float)) ** -2.0


class ParameterMaps:
    """Making one opens and checks the maps. Each is read only when its first field is written."""

    def __init__(self, schemes: Schemes, wanted: Mapping[str, Origin]) -> None:
        self._schemes, self._origins = schemes, wanted
        origins, statuses = wanted.values(), schemes.lake_status if "WATER_DEPTH" in wanted else None
        headers = dict.fromkeys(filter(None, [*(origin.header for origin in origins), statuses]))
        self._maps = {path: open_direct(path, _is_plausible) for path in headers}
        self._imported = {
            origin.imported: read_surfex(origin.imported) for origin in origins if origin.imported
        }
        self._latest_sums: tuple[Path, ClassSums] | None = None
        self._fillings: dict[int, tuple[Booleans, Filling]] = {}

    @property
    def files(self) -> list[Path]:
        return [*(grid.path for grid in self._maps.values()), *self._imported]

    def fields(
        self, ground: Physiography, workers: Workers, halo: int, lake_rule: LakeRule
    ) -> Mapping[str, Callable[[], Floats]]:
        """For each parameter, the function that computes its field."""
        self._ground, self._workers, self._halo, self._lake_rule = ground, workers, halo, lake_rule
        return {name: partial(self._field, name) for name in self._origins}

    def _field(self, name: str) -> Floats:
        try:
            if name == "WATER_DEPTH":
                return self._water_depth()
            if self._origins[name].vegetation_type:
                return self._of_type(name)
            return self._by_map_rule(name)
        except InputError as error:
            raise ParameterFault(str(error)) from None

    def _water_depth(self) -> Floats:
        schemes, domain, rule = self._schemes, self._ground.domain, self._lake_rule
        most = schemes.max_lake_depth or lake_depth.DEFAULT_MAX_DEPTH[rule]
        depths, statuses = self._origins["WATER_DEPTH"].header, schemes.lake_status
        if not (depths and statuses):
            return np.minimum(self._by_map_rule("WATER_DEPTH"), np.inf if rule == "nwp" else most)
        depth = lake_depth.commonest_depth(self._maps[depths], domain, self._workers)
        counts = lake_depth.status_counts(self._maps[statuses], domain, self._workers)
        return lake_depth.lake_depth(depth, counts, rule, schemes.min_lake_depth, most)

    def _by_map_rule(self, name: str) -> Floats:
        """The mean of each cell's pixels, filled over the tile. Without a map, the uniform value."""
        origin, domain = self._origins[name], self._ground.domain
        if origin.imported:
            self._imported[origin.imported].require_grid(domain, "the new PGD file")
            means = self._imported[origin.imported].field(name)
        elif origin.header:
            means = eight_decimals(self._means(name, self._maps[origin.header]))
        else:
            return np.full(domain.shape, origin.uniform)
        donors = 1 if name == "WATER_DEPTH" else 3
        filling = plan_filling(~np.isnan(means), self._ground.has(tile_of(name)), domain, self._halo, donors)
        filled = _filled(name, origin, means, filling)
        if name != "WATER_DEPTH":  # a map of lakes is expected to have gaps
            warn_of_far_filling(name, filling, domain)
        return filled

    def _means(self, name: str, grid: DirectMap) -> Floats:
        """Depths have harmonic means, and roughness the mean of its drag. NaN for a cell without pixels."""

        def mean_of(values: DirectMap | Recoded) -> Floats:
            sums = HeightPass(values, self._ground.domain, 1).run(self._workers, name)
            return sums.total / np.where(sums.weight > 0, sums.weight, np.nan)

        divisor = _divisor(name, grid)
        with np.errstate(divide="ignore"):
            if name in ("WATER_DEPTH", "DEPTH_BS"):
                return 1 / mean_of(Recoded(grid, _inverse)) / divisor
            if name == "D_Z0_TOWN":
                return _DRAG_HEIGHT * np.exp(-(mean_of(Recoded(grid, partial(_drag, divisor))) ** -0.5))
        return mean_of(grid) / divisor

    def _of_type(self, name: str) -> Floats:
        """One type's field of a typed map. The types of a map are written in a row, and share its pass."""
        origin, ground = self._origins[name], self._ground
        assert origin.header and origin.vegetation_type
        k, grid = origin.vegetation_type, self._maps[origin.header]
        if k in BARE_TYPES and name.startswith(_OF_PLANTS):
            return np.zeros(ground.domain.shape)
        if not self._latest_sums or self._latest_sums[0] != origin.header:
            self._latest_sums = None  # frees the last map's sums before the next are made
            sums = ClassPass(grid, ground.domain, TYPE_COVERS).run(self._workers, origin.header.stem)
            self._latest_sums = origin.header, sums
        count, total = (sums[k - 1] for sums in self._latest_sums[1])
        has_pixels, means = count > 0, np.full(count.shape, np.nan)
        means[has_pixels] = eight_decimals(total[has_pixels] / grid.divisor / count[has_pixels])
        # The maps of one data set have their gaps in the same places, so the search for donors is kept.
        if k not in self._fillings or not np.array_equal(self._fillings[k][0], has_pixels):
            wanted = (type_shares(ground.covers, ground.cover_options, k) > 0) & ground.has("NATURE")
            self._fillings[k] = has_pixels, plan_filling(has_pixels, wanted, ground.domain, self._halo)
        return _filled(name, origin, means, self._fillings[k][1])


def _is_plausible(values: Floats) -> Booleans:
    return (values >= _PLAUSIBLE[0]) & (values <= _PLAUSIBLE[1])


def _divisor(name: str, grid: DirectMap) -> float:
    """Integer maps of depth are in decimetres, and those of soil carbon in hundredths unless they say."""
    if grid.dtype.kind == "f":
        return grid.divisor
    if name.startswith("SOC") and grid.divisor == 1:
        return 100.0
    return 10.0 if name == "WATER_DEPTH" else grid.divisor


def _filled(name: str, origin: Origin, means: Floats, filling: Filling) -> Floats:
    if filling.gaps.size and not filling.donors.size and origin.uniform is None:
        which = f" of the vegetation type {origin.vegetation_type}" if origin.vegetation_type else ""
        raise InputError(
            f"{origin.header or origin.imported} has no value{which} in the domain, but {filling.gaps.size} "
            f"cells need one for {name}. Use a map that covers the domain and matches its covers."
        )
    return filling.apply(means, origin.uniform or 0.0)
