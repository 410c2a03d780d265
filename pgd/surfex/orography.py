"""The height and sub-grid orography fields of a PGD file, from the sums of the terrain pass."""

import dataclasses
import logging
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.domain import Domain, place
from pgd.surfex.filling import Filling, plan_filling
from pgd.surfex.radiation import Facets
from pgd.surfex.roughness import FRONTAL_AREAS, HALF_HEIGHTS
from pgd.surfex.rounding import eight_decimals
from pgd.surfex.subgrid import Tops, link_statistics, silhouette

log = logging.getLogger(__name__)

HEIGHTS = ("AVG_ZS", "SIL_ZS", "MIN_ZS", "MAX_ZS")
SUBGRID = ("SSO_STDEV", "SSO_ANIS", "SSO_DIR", "SSO_SLOPE", *HALF_HEIGHTS, *FRONTAL_AREAS)
OrographyKind = Literal["AVG", "ENV", "SIL", "MAX"]

_FAR = 3  # cells; a value from farther away says little about the cell


@dataclass(frozen=True)
class HeightSums:
    """What the pass knows of each cell's pixels. Sums are weighted, and heights are in metres."""

    void: Floats  # weight of the pixels without a height
    count: Floats  # number of those with one
    weight: Floats
    total: Floats
    squares: Floats
    lowest: Floats
    highest: Floats
    sea: Floats  # weight of those that are sea
    tops: Tops
    facets: Facets | None = None  # only for the orographic radiation fields

    @property
    def variance(self) -> Floats:
        """The variance (m²), which is NaN without pixels and exactly 0 on level ground."""
        with np.errstate(invalid="ignore", divide="ignore"):
            variance = np.maximum(self.squares / self.weight - (self.total / self.weight) ** 2, 0.0)
        return np.where(self.highest == self.lowest, 0.0, variance)

    def divided(self, divisor: float) -> "HeightSums":
        """The sums of the same map with every value divided by a positive number."""
        if divisor == 1:
            return self
        linear = {
            name: getattr(self, name) / np.float64(divisor) for name in ("total", "lowest", "highest", "tops")
        }
        facets = self.facets and self.facets._replace(divisor=divisor)
        return dataclasses.replace(self, squares=self.squares / divisor**2, facets=facets, **linear)


@dataclass(frozen=True)
class OrographyOptions:
    """How ZS is made. ``original`` keeps SURFEX's quirks, and warns where they do harm."""

    kind: OrographyKind = "ENV"  # COROGTYPE
    envelope: float = 0.0  # XENV
    filter_passes: int = 1  # NZSFILTER
    halo: int = 0  # NHALO
    original: bool = False


def orography_fields(
    sums: HeightSums, sea: Floats, lake: Floats, domain: Domain, options: OrographyOptions, threads: int = 1
) -> dict[str, Floats]:
    """ZS and its statistics, NaN where undefined. ``sea`` and ``lake`` are FRAC_SEA and FRAC_WATER."""
    ashore = sea < 1

    def plan(donor: Booleans) -> Filling:
        return plan_filling(donor, ashore, domain, options.halo)

    filling = plan(sums.count >= 1)
    if options.original:
        warn_of_far_filling("height", filling, domain)
    fields = _heights(sums, filling, sea, domain, options.original)
    fields["SSO_STDEV"] = plan(sums.count >= 2).apply(eight_decimals(np.sqrt(sums.variance)), 0.0)

    links = link_statistics(sums.tops, fields["AVG_ZS"], ashore, domain, threads)
    for axis in "IJ":
        filling = plan(~np.isnan(links[f"AOS{axis}P"]))
        for name in (f"{kind}{axis}{sense}" for kind in ("AOS", "HO2") for sense in "PM"):
            fields[name] = filling.apply(links[name], 0.0)
    slope, anisotropy, direction = _principal_axes(links, options.original)
    filling = plan(links["paired"] >= 1)
    fields["SSO_SLOPE"] = filling.apply(slope, 0.0)
    fields["SSO_DIR"] = _fill_direction(direction, filling, lake < 1, options.original)
    fields["SSO_ANIS"] = plan(links["paired"] >= 2).apply(anisotropy, 0.0 if options.original else 1.0)

    fields = _over_water(fields, sea, lake)
    return {"ZS": _model_height(fields, sea, options), **fields}


def flat_fields(height: float, shape: tuple[int, int]) -> dict[str, Floats]:
    """The fields of a plain at one height (XUNIF_ZS), which SURFEX gives to the sea as well."""
    return {name: np.full(shape, 0.0 if name in SUBGRID else height) for name in ("ZS", *HEIGHTS, *SUBGRID)}


def filtered(height: Floats, weight: Floats, passes: int) -> Floats:
    """SURFEX's diffusion of ZS between neighbours, which conserves the sum and leaves the sea alone."""
    east, north = weight[:, 1:] * weight[:, :-1] / 8, weight[1:] * weight[:-1] / 8
    for _ in range(passes):
        flux_x, flux_y = east * np.diff(height, axis=1), north * np.diff(height, axis=0)
        height = height.copy()
        height[:, :-1] += flux_x
        height[:, 1:] -= flux_x
        height[:-1] += flux_y
        height[1:] -= flux_y
    return height


def warn_of_far_filling(what: str, filling: Filling, domain: Domain) -> None:
    """Warn of cells that take their values from far away, which SURFEX does in silence."""
    if (far := filling.reach > _FAR).any():
        lat, lon = (axis.flat[filling.gaps[filling.reach.argmax()]] for axis in domain.lat_lon)
        origin = f"from up to {filling.reach.max():.0f} cells away" if filling.donors.size else "by a default"
        log.warning(
            "The %s map does not cover %d cells, as at %s. As in SURFEX, they are filled %s.",
            *(what, far.sum(), place(lat, lon), origin),
        )


def _heights(
    sums: HeightSums, filling: Filling, sea: Floats, domain: Domain, original: bool
) -> dict[str, Floats]:
    with np.errstate(invalid="ignore", divide="ignore"):
        means = eight_decimals(sums.total / sums.weight), eight_decimals(silhouette(sums.tops, domain))
    fields = {
        name: np.where(sea == 1, 0.0, filling.apply(values, 1.0))
        for name, values in zip(HEIGHTS, (*means, sums.lowest, sums.highest), strict=True)
    }
    if original:
        lowered = (sea > 0) & (sea < 1) & (sums.lowest <= 0) & (fields["AVG_ZS"] * sea > 0.01)
        if lowered.any():
            log.warning(
                "The height map has values at sea, so SURFEX lowers %d coastal cells twice, by up to %.1f m "
                "too much. Mark the sea as nodata in the map, or give it with --orography.",
                *(lowered.sum(), (fields["AVG_ZS"] * sea)[lowered].max()),
            )
        fields["AVG_ZS"] *= 1 - sea
        fields["SIL_ZS"] *= 1 - sea
        fields["MIN_ZS"][sea > 0] = 0.0
    else:  # the sea is among the pixels already, and a polder keeps its depth
        mean = fields["AVG_ZS"] = np.where(sums.weight > 0, means[0], fields["AVG_ZS"])
        fields["MIN_ZS"] = np.minimum(fields["MIN_ZS"], np.where(sea > 0, np.minimum(mean, 0.0), mean))
        fields["MAX_ZS"] = np.maximum(fields["MAX_ZS"], mean)
        level = np.minimum(mean, 0.0)  # a map may call the Caspian a sea
        fields = {name: np.where(sea == 1, level, values) for name, values in fields.items()}
    return fields


def _principal_axes(links: dict[str, Floats], original: bool) -> tuple[Floats, Floats, Floats]:
    """Steepest root-mean-square slope, anisotropy, and direction in degrees."""
    mean, contrast, cross = (links["xx"] + links["yy"]) / 2, (links["xx"] - links["yy"]) / 2, links["xy"]
    spread = np.sqrt(contrast**2 + cross**2)
    with np.errstate(invalid="ignore"):
        anisotropy = np.where(mean == 0, 1.0, np.sqrt(np.maximum(mean - spread, 0.0) / (mean + spread)))
    direction = _half_angle(cross, contrast)
    if original:
        direction[np.abs(contrast) <= 1e-30] = 45.0
    return np.sqrt(mean + spread), anisotropy, direction


def _half_angle(sine: Floats, cosine: Floats) -> Floats:
    """Half the angle of a vector, in degrees within (−90, 90]."""
    angle = np.degrees(np.arctan2(sine, cosine)) / 2
    return np.where(angle <= -90, 90.0, angle)


def _fill_direction(direction: Floats, filling: Filling, matters: Booleans, original: bool) -> Floats:
    """An axis is averaged through its double angle; SURFEX averages the number, so 89° and −89° give 0°."""
    if not filling.gaps.size:
        return direction
    double = np.radians(2 * direction)
    as_axis = _half_angle(filling.apply(np.sin(double), 0), filling.apply(np.cos(double), 1))
    if not original:
        return np.where(np.isnan(direction), as_axis, direction)
    as_number = filling.apply(direction, 0.0)
    if turned := np.count_nonzero(matters & (np.abs((as_number - as_axis + 90) % 180 - 90) > 20)):
        log.warning(
            "SURFEX fills SSO_DIR as a plain number, which turns it by over 20° in %d cells without slopes. "
            "Use a finer height map, or give it with --orography.",
            turned,
        )
    return as_number


def _over_water(fields: dict[str, Floats], sea: Floats, lake: Floats) -> dict[str, Floats]:
    for name in SUBGRID:
        fields[name][lake == 1] = 1.0 if name == "SSO_ANIS" else 0.0
        fields[name][sea == 1] = np.nan
    return {name: fields[name] for name in HEIGHTS + SUBGRID}


def _model_height(fields: dict[str, Floats], sea: Floats, options: OrographyOptions) -> Floats:
    if options.kind == "ENV":
        height = fields["AVG_ZS"] + options.envelope * np.nan_to_num(fields["SSO_STDEV"])
    else:
        height = fields[f"{options.kind}_ZS"].copy()
    return filtered(height, 1 - sea, options.filter_passes)
