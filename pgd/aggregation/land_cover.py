"""A land-cover source on the model grid: shares of the surfaces, and mean properties of the land."""

import logging
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from pgd.aggregation.class_shares import class_shares, whole_shares
from pgd.aggregation.coast import Said, WaterMap
from pgd.aggregation.source import Source
from pgd.arrays import Booleans, Floats, Integers
from pgd.errors import InputError
from pgd.row_bands import Band, bands_of, fields_in_bands, in_band
from pgd.shared_work import for_each
from pgd.sources.cover_classes import SURFACES, Cover, cover_classes
from pgd.sources.layer import Layer
from pgd.sources.legend import Legend, load_legend
from pgd.sources.legend_guess import differing_codes, has_unknown_legend, likely_legends

log = logging.getLogger(__name__)

LAND_SURFACES = ("ice", "forest", "low")

# Given each cell's shares of the surfaces and of towns, says why they cannot be right, or None.
Objection = Callable[[dict[str, Floats]], str | None]


def shares_of(source: Source, layer: Layer, sharp: bool = False) -> dict[int, Floats]:
    """Each code's share of each cell. The result is cached between runs if the settings ask for that."""
    context = source.context

    def compute() -> dict[str, Floats]:
        if (own := layer.on_own_grid(context.domain)) is not None:
            shares = whole_shares(own, layer.origin)
        else:
            shares = class_shares(layer, context.domain, context.workers, layer.origin, sharp)
        return {str(code): share for code, share in shares.items()}

    key = id(layer), sharp
    if source.counted and key in source.counted:
        return {code: _whole(context.domain.shape, *sparse) for code, sparse in source.counted[key].items()}
    kept = context.kept(source.quantity.name, [layer], sharp, compute)
    shares = dict(sorted((int(code), share) for code, share in kept.items()))
    if source.counted is not None:  # A cell holds few of the codes, so only the shares above 0 are kept.
        source.counted[key] = {code: (np.flatnonzero(each), each[each != 0]) for code, each in shares.items()}
    return shares


def _whole(shape: tuple[int, int], cells: Integers, shares: Floats) -> Floats:
    field = np.zeros(shape)
    field.put(cells, shares)
    return field


class LandCover:
    """The land cover of the cells. Each layer counts for the part that earlier ones leave without data."""

    def __init__(
        self, source: Source, constant_legend: str | None = None, objection: Objection | None = None
    ) -> None:
        self.source = source
        self._objection = objection  # is asked about a legend that is only a guess
        stated = [layer.specs[0].legend for layer in source.layers]
        self._legends = [load_legend(name) if name else None for name in stated]
        self._constant: tuple[str, Cover] | None = None
        self._classes: list[tuple[str, Cover, Floats]] | None = None
        if source.constant is not None:
            legend = load_legend(constant_legend or "igbp")
            legend.require([int(source.constant)], "The constant given for land_cover")
            self._constant = legend.class_names[int(source.constant)], legend.covers[int(source.constant)]

    @cached_property
    def _sums(self) -> dict[str, Floats]:
        shape = self.source.context.domain.shape
        sums = {name: np.zeros(shape) for name in _additive(cover_classes()["nodata"])}
        unknown = np.ones(shape)
        for k, layer in enumerate(self.source.layers):
            shares = shares_of(self.source, layer) if unknown.max() > 1e-9 else {}
            if shares:
                legend = self._legends[k] = self._legends[k] or self._guessed_legend(layer, shares)
                legend.require(list(shares), layer.origin)
                if k:
                    shares = {code: shares.pop(code) * unknown for code in list(shares)}
                self._add(sums, [(legend.covers[code], share) for code, share in shares.items()])
                if self._classes is not None:
                    self._classes += [(legend.class_names[c], legend.covers[c], shares[c]) for c in shares]
                del shares
                unknown = np.maximum(1 - sum(sums[name] for name in SURFACES), 0.0)
        if self._constant is not None:
            self._add(sums, [(self._constant[1], unknown)])
            if self._classes is not None:
                self._classes.append((*self._constant, unknown))
        return sums

    def _add(self, sums: dict[str, Floats], shares: list[tuple[Cover, Floats]]) -> None:
        """Add each cover's part to those of the additive quantities that ``sums`` holds."""
        parts = [(_additive(cover), share) for cover, share in shares]

        def add(band: Band) -> None:
            for quantities, share in (part for part in parts if part[1][band].any()):
                for name in (name for name in sums if quantities[name]):
                    sums[name][band] += quantities[name] * share[band]

        for_each(add, bands_of(self.source.context.domain.shape))

    def keep_classes(self) -> None:
        """Keep each code's share of the cells for ``natural_classes``. Call it before anything else."""
        self._classes = []

    def natural_classes(self) -> Iterator[tuple[str, Floats, Floats]]:
        """For each code of the land: its class, and the cell's shares that are unbuilt and under plants."""
        _ = self._sums
        for name, row, share in self._classes or ():
            if land := sum(row[surface] for surface in LAND_SURFACES):
                yield name, share * land * (1 - row["urban"]), share * land * row["vegetation_max"]

    def _guessed_legend(self, layer: Layer, shares: dict[int, Floats]) -> Legend:
        """The legend of a map for which none is stated. If it is in doubt, the user is told or asked."""
        if has_unknown_legend(layer):
            raise InputError(
                f"{layer.origin} has a legend of MODIS that is not built in. Take its LC_Type1, "
                "or set sources.land_cover.legend to a CSV file with its codes."
            )
        legend, *rivals = likely_legends(layer, list(shares))
        legend.require(list(shares), layer.origin)
        if not rivals:
            log.info("%s is read with the legend '%s'.", layer.origin, legend.name)
            return legend
        others = " or ".join(f"'{rival.name}'" for rival in rivals)
        cover = {name: np.zeros(self.source.context.domain.shape) for name in (*SURFACES, "urban")}
        self._add(cover, [(legend.covers[code], share) for code, share in shares.items()])
        if reason := self._objection and self._objection(cover):
            raise InputError(
                f"{layer.origin} fits the legend '{legend.name}', but that would give {reason}. "
                f"Set sources.land_cover.legend to {others}, or to '{legend.name}' if that is right."
            )
        codes = ", ".join(map(str, differing_codes(legend, rivals[0], list(shares))))
        self.source.context.note(
            f"legend of {layer.origin}",
            f"{layer.origin} is read with the legend '{legend.name}', but it also fits {others}, in which "
            f"the codes {codes} mean something else. Set sources.land_cover.legend to the right one.",
        )
        return legend

    @property
    def surfaces(self) -> dict[str, Floats]:
        """Each surface's share of the cell. Where they add up to less than 1, the rest has no data."""
        return {name: self._sums[name] for name in SURFACES}

    def water_maps(self) -> tuple[tuple[Layer, WaterMap], ...]:
        """What each layer says of the sea, for the terrain pass."""
        maps = []
        for layer, legend in self._in_use():
            said = np.zeros(max(legend.covers) + 1, np.uint8)
            said[legend.codes_of(*LAND_SURFACES)] = Said.LAND
            for surface in ("sea", "lake", "water"):
                said[legend.codes_of(surface)] = Said[surface.upper()]
            maps.append((layer, WaterMap(layer, said)))
        return tuple(maps)

    def of_land(self, land: Booleans) -> dict[str, Floats]:
        """Shares of ``ice``, ``forest`` and ``urban`` in the land, and the legend's other properties.

        Points of ``land`` where the map sees none take its nearest land class.
        """
        self.source.require_cover(land)
        sums = self._sums
        means = fields_in_bands(lambda band: _means(in_band(sums, band)), land.shape)
        if (gaps := land & (sum(sums[name] for name in LAND_SURFACES) < 1e-9)).any():
            if not self._in_use():
                raise InputError(
                    f"{self.source.origin} shows no land, but the domain has some. Give another land_cover."
                )
            layers, legends = zip(*self._in_use(), strict=True)
            codes, which = self.source.nearest(
                gaps, layers, [each.codes_of(*LAND_SURFACES) for each in legends]
            )
            pairs, of_gap = np.unique(np.array([which, codes], int), axis=1, return_inverse=True)
            rows = [_additive(legends[k].covers[code]) for k, code in pairs.T.tolist()]
            for name, values in _means(
                {name: np.array([row[name] for row in rows]) for name in sums}
            ).items():
                means[name][gaps] = values[of_gap.ravel()]
        return means

    def _in_use(self) -> list[tuple[Layer, Legend]]:
        _ = self._sums  # a legend that is not stated is known only once the codes are
        return [
            (layer, legend) for layer, legend in zip(self.source.layers, self._legends, strict=True) if legend
        ]


def _additive(cover: Cover) -> dict[str, float]:
    """A cover as quantities that add up over the classes of a cell."""
    land = sum(cover[name] for name in LAND_SURFACES)
    plants = land * cover["vegetation_max"]
    of_land = ("urban", "vegetation_min", "vegetation_max", "soil_depth", "emissivity")
    of_plants = {name: cover[name] for name in ("lai_min", "lai_max", "vegetation_albedo", "root_depth")}
    of_plants["log_roughness"] = float(np.log(max(cover["z0_vegetation"], 1e-4)))
    of_plants["conductance"] = cover["lai_max"] / max(cover["stomatal_resistance"], 1.0)
    return (
        {name: cover[name] for name in SURFACES}
        | {name: cover[name] * land for name in of_land}
        | {name: value * plants for name, value in of_plants.items()}
    )


def _means(sums: dict[str, Floats]) -> dict[str, Floats]:
    def over(weight: Floats, name: str, default: float) -> Floats:
        return np.divide(sums[name], weight, out=np.full(weight.shape, default), where=weight > 1e-12)

    land, plants = sum(sums[name] for name in LAND_SURFACES), sums["vegetation_max"]
    of_land = {
        "ice": 0,
        "forest": 0,
        "urban": 0,
        "vegetation_min": 0,
        "vegetation_max": 0,
        "soil_depth": 1,
        "emissivity": 0.96,
    }
    of_plants = {"lai_min": 0, "lai_max": 0, "vegetation_albedo": 0.2, "root_depth": 0.5}
    means = {name: over(np.asarray(land), name, float(default)) for name, default in of_land.items()}
    means |= {name: over(plants, name, float(default)) for name, default in of_plants.items()}
    means["z0_vegetation"] = np.exp(over(plants, "log_roughness", np.log(0.013)))
    means["stomatal_resistance"] = over(sums["conductance"], "lai_max", 5000.0)
    return means
