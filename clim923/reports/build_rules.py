"""What the rules of a build make of a PGD file's fields, so that ``compare`` can tell that from other data.

A rule is claimed at a point if applying it to the PGD file's value gives the clim files' value. Where the
two follow different formulas, the provenance must show that one build made both.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clim923.formats.any_file import Source, land_of
from clim923.formats.field_grid import Grid
from clim923.formats.provenance_file import PROVENANCE, read_record
from clim923.formats.surfex.pgd_only_fields import PGD_ONLY
from clim923.formats.surfex.pgd_reader import is_pgd, read_surfex
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError
from pgd.nearest_point import from_nearest
from steps.bounds import bounded
from steps.fields import FIELDS, SurfaceType
from steps.fit import SEA_WEIGHT
from steps.land_fraction import urban_beside_vegetation
from steps.quirks import Quirks
from steps.roughness import SMOOTH_SURFACE, orographic_roughness, stdev_roughness
from steps.step01_orography import OrographyOptions, orography_step
from steps.step02_soil import texture
from steps.surface_type import ICE_CAP, SEA_ICE

_COAST = ("land_sea_mask", "land_fraction")
# What SURFEX derives from the vegetation types of a PGD file by formulas and constants of its own.
# Its bare ground includes a cell's glaciers, and a town has that of the nearest soil.
_BY_VEGETATION_TYPE = (
    "vegetation", "vegetation_max", "z0_vegetation", "z0", "stomatal_resistance", "albedo", "emissivity",
    "soil_depth", "soil_depth_max", "bare_albedo",
)  # fmt: skip
_MEAN_OF_TYPES = 1e-3  # relative; the types' values are found by a few rounds of iteration
_USUAL_SMOOTHING = 3  # NLISSZ


@dataclass(frozen=True)
class Outcome:
    """What a rule gives. ``values`` is NaN where the rule does not hold."""

    rule: str
    values: Floats
    is_of_whole_map: bool = False  # such a rule explains most points or none; a few agree by chance


def is_from_pgd(fields: xr.Dataset) -> bool:
    """Whether these are the fields of a PGD file, as ``open_pgd`` gives them."""
    return any(name in fields for name in PGD_ONLY)


class BuildRules:
    """The rules between a PGD file and clim files, with the provenance's settings or else the defaults."""

    def __init__(self, clim: xr.Dataset, pgd: xr.Dataset, clim_source: Source) -> None:
        self._clim, self._pgd, self._domain = clim, pgd, Grid.of(clim).domain
        self._record = _provenance_beside(clim_source)
        self._land, self._pgd_land = land_of(clim), land_of(pgd)

    def outcomes(self, name: str, of_clim: Floats, of_pgd: Floats) -> Iterator[Outcome]:
        """The rules that a build may have applied to a field, the cheapest first."""
        if name not in FIELDS or name in _COAST or self._land is None:
            return
        land, sea_value = self._land, FIELDS[name].sea_value
        if sea_value is not None:
            water = ~land if self._pgd_land is None else ~land & ~self._pgd_land
            yield Outcome("water has its fixed sea value", np.where(water, sea_value, np.nan))
            if np.isfinite(of_pgd[land]).any():
                filled = np.where(land & np.isnan(of_pgd), of_clim, np.nan)
                yield Outcome("land without a value in the PGD file has another's", filled)
            if name in SEA_ICE:
                yield Outcome("frozen water has its fixed value", np.where(water, SEA_ICE[name], np.nan))
        if name in (*ICE_CAP, "urban_fraction") and "surface_type" in self._clim:
            ice = np.rint(_map(self._clim, "surface_type")) == SurfaceType.ICE_CAP
            yield Outcome("an ice cap has its fixed value", np.where(ice, ICE_CAP.get(name, 0.0), np.nan))
        yield Outcome("the field is kept within its bounds", self._within_bounds(name, of_pgd))
        with suppress(KeyError, TypeError, ValueError):  # a field is missing, or the provenance is not ours
            if self._is_from_the_same_build:
                yield from self._of_own_vegetation(name, of_clim, of_pgd, land)
                yield from self._of_cover_map(name, of_clim, of_pgd, land)
                if name == "urban_fraction" and np.any(self._switches.get("TOWN_TO_ROCK")):
                    yield Outcome("the PGD file's towns are rock (LTOWN_TO_ROCK)", of_clim)
            if name == "z0_orographic":
                yield from self._roughness(of_clim, land)
            elif name == "z0" and self._origin("z0_orographic").startswith("PGD"):
                ours, theirs = (_map(side, "z0_orographic") for side in (self._clim, self._pgd))
                squared = of_pgd**2 - np.fmax(theirs, SMOOTH_SURFACE) ** 2 + ours**2
                yield Outcome("its orographic part is scaled and smoothed", np.sqrt(np.maximum(squared, 0.0)))
            elif name == "orography":
                yield Outcome("it is ZS after the spectral fit", self._fitted_height, is_of_whole_map=True)
            elif name == "orography_mean" and self._origin("orography").endswith(": ZS"):
                # The build's copy of the PGD file has lost that height to the fitted one.
                height = _map(self._pgd, "orography")
                is_copy = np.allclose(height, _map(self._clim, "orography"), rtol=0, atol=0.01)
                yield Outcome("it is ZS before the fit, and not AVG_ZS", of_clim if is_copy else height)

    @cached_property
    def _is_from_the_same_build(self) -> bool:
        """Whether the PGD file is the one that ``--surfex`` wrote beside these clim files."""
        return bool(dict(self._record.get("settings", {})).get("surfex")) and all(
            np.allclose(_map(self._clim, name), _map(self._pgd, name), rtol=0, atol=limit)
            for name, limit in (("orography", 0.01), ("land_fraction", 1e-6))
        )

    def _of_own_vegetation(
        self, name: str, of_clim: Floats, of_pgd: Floats, land: Booleans
    ) -> Iterator[Outcome]:
        if name in _BY_VEGETATION_TYPE:
            rule = "SURFEX derives it by its own formulas from the same land cover"
            yield Outcome(rule, np.where(land, of_clim, np.nan))
        elif name in ("lai", "vegetation_albedo"):
            is_near = np.isclose(of_clim, of_pgd, rtol=_MEAN_OF_TYPES, atol=0)
            yield Outcome(
                "the vegetation types are fitted to it within 0.1 %", np.where(is_near, of_clim, np.nan)
            )
            is_bare = of_clim < 0.15 if name == "lai" else np.isclose(of_clim, FIELDS[name].sea_value or 0.0)
            yield Outcome(
                "ground that is nearly bare has no plants of its own", np.where(is_bare, of_clim, np.nan)
            )

    def _of_cover_map(self, name: str, of_clim: Floats, of_pgd: Floats, land: Booleans) -> Iterator[Outcome]:
        """Clim files read a map of ECOCLIMAP in one way, whatever switches the PGD file has."""
        switches = {} if np.any(self._switches.get("ECOSG")) else self._switches
        if name in ("urban_fraction", "lai", "vegetation_albedo") and np.any(switches.get("GARDEN")):
            where = of_clim <= of_pgd if name == "urban_fraction" else _map(self._pgd, "urban_fraction") > 0
            rule = "gardens are town in the PGD file (LGARDEN), and vegetation in clim files"
            yield Outcome(rule, np.where(land & where, of_clim, np.nan))
        has_constants = switches and str(switches.get("ALBEDO")).strip() != "CM13"
        if name == "vegetation_albedo" and has_constants and self._origin(name).startswith("ECOCLIMAP"):
            rule = "clim files have the albedos of ECOCLIMAP's tables, which SURFEX takes only with 'CM13'"
            yield Outcome(rule, np.where(land, of_clim, np.nan))

    @cached_property
    def _switches(self) -> dict[str, Any]:
        """The records of the PGD file that are not fields, if it is on disk."""
        path = self._pgd.encoding.get("source")
        return dict(read_surfex(path).metadata) if path and is_pgd(path) else {}

    def _within_bounds(self, name: str, values: Floats) -> Floats:
        if name in ("clay", "sand") and "clay" in self._pgd and "sand" in self._pgd:
            return texture(_map(self._pgd, "clay"), _map(self._pgd, "sand"))[name == "sand"]
        if name == "urban_fraction" and "vegetation_max" in self._clim:
            return urban_beside_vegetation(values, _map(self._clim, "vegetation_max"))
        return bounded(name, values)

    def _roughness(self, of_clim: Floats, land: Booleans) -> Iterator[Outcome]:
        given = self._settings("roughness")
        factor, passes = given.get("factor", 1.0), given.get("smoothing", _USUAL_SMOOTHING)
        unscaled = self._on_land("z0_orographic", land)
        rule = "it is Z0REL after the factor, the floor of 1 mm and the smoothing"
        yield Outcome(rule, orographic_roughness(unscaled, land, factor, passes), is_of_whole_map=True)
        unscaled = stdev_roughness(np.maximum(self._on_land("orography_stdev", land), 0.0))
        rule = "it is √σ, smoothed, and not Z0REL"
        yield Outcome(rule, orographic_roughness(unscaled, land, factor, passes), is_of_whole_map=True)
        # e923's formula counts peaks, which a PGD file does not hold. The same σ shows the same terrain.
        if given.get("method") == "e923" and not self._origin("z0_orographic").startswith("PGD"):
            ours, theirs = (_map(side, "orography_stdev") for side in (self._clim, self._pgd))
            is_same = np.abs(ours - theirs) <= 1e-4 * (1 + np.nanmax(ours))
            if is_same[land].all():
                yield Outcome(
                    "it follows e923's formula, and Z0REL SURFEX's", np.where(land, of_clim, np.nan)
                )

    @cached_property
    def _fitted_height(self) -> Floats:
        if self._domain is None or self._land is None or not any(self._domain.extension):
            return np.full(_map(self._pgd, "orography").shape, np.nan)
        given = self._settings("orography")
        truncation = given.get("truncation", "auto")
        options = OrographyOptions(
            envelope=given.get("envelope", 0.0),
            smoothing=given.get("smoothing", 0),
            fit=given.get("fit", "optimised"),
            truncation=truncation if isinstance(truncation, str) else (truncation[0], truncation[1]),
            sea_weight=given.get("sea_weight", SEA_WEIGHT),
            import_mask=False,
            import_final=False,
            roughness_factor=1.0,
            roughness_smoothing=0,
        )
        unused = ("anisotropy", "direction", "urban_fraction", "z0_orographic", "orography_stdev")
        inputs = dict.fromkeys(unused, np.zeros(self._domain.shape))
        inputs |= {name: np.nan_to_num(_map(self._pgd, name)) for name in ("orography", "land_fraction")}
        if "orography_stdev" in self._pgd:
            inputs["orography_stdev"] = self._on_land("orography_stdev", self._land)
        return orography_step(inputs, None, self._domain, options, Quirks())[0]["orography"]

    def _on_land(self, name: str, land: Booleans) -> Floats:
        values = _map(self._pgd, name)
        if self._domain is not None:
            known = np.isfinite(values) & (_map(self._pgd, "land_fraction") > 0)
            values = from_nearest(known, land & ~known, self._domain)(values)
        return np.nan_to_num(values)

    def _settings(self, section: str) -> dict[str, Any]:
        return dict(dict(self._record.get("settings", {})).get(section, {}))

    def _origin(self, name: str) -> str:
        return str(dict(self._record.get("inputs", {})).get(name, ""))


def _map(fields: xr.Dataset, name: str) -> Floats:
    field = fields[name]
    first = {axis: 0 for axis in field.dims if axis not in ("y", "x")}
    return field.isel(first).transpose("y", "x").values.astype(float)


def _provenance_beside(source: Source) -> dict[str, Any]:
    place = source.encoding.get("source") if isinstance(source, xr.Dataset) else source
    if place is not None:
        with suppress(InputError):
            return read_record((Path(place) if Path(place).is_dir() else Path(place).parent) / PROVENANCE)
    return {}
