"""Makes a PGD file. Each field comes from OPTIONS.nam's maps if it names one, and else from rasters."""

import dataclasses
import logging
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from clim923.formats.namelist import is_namelist
from clim923.formats.staging import check_outputs, staged_file
from clim923.formats.surfex.pgd_writer import Physiography, check_format, write_pgd
from clim923.physiography.namelist_maps import NamedMaps
from clim923.physiography.options_namelist import Options, read_options
from clim923.settings import Settings
from clim923.settings.grid import domain_from
from clim923.settings.loading import load_settings
from pgd.aggregation.cluster import check_workers, connected
from pgd.aggregation.workers import Workers
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import TILES
from pgd.errors import InputError
from pgd.projection import Conformal
from pgd.surfex.covers import Covers, pure_covers, tile_fractions
from pgd.surfex.orography import OrographyKind, OrographyOptions
from pgd.surfex.roughness import relief_roughness
from pgd.text import read_text

if TYPE_CHECKING:
    from clim923.physiography.raster_physiography import Rasters

log = logging.getLogger(__name__)

File = str | PathLike[str]

HEIGHT_KINDS: dict[str, OrographyKind] = {
    "mean": "AVG",
    "envelope": "ENV",
    "silhouette": "SIL",
    "maximum": "MAX",
}
_TEXTURE = ("CLAY", "SAND")
# A raster given for one of these sources takes the place of the namelist's map.
_REPLACES = {
    "orography": ("ZS",),
    "clay": ("CLAY",),
    "sand": ("SAND",),
    **dict.fromkeys(("land_cover", "land_fraction", "urban_fraction"), ("COVER", *TILES)),
}


def domain_options(centre: Any, size: Any, dx: Any, reference: Any, like: Any, bounds: Any) -> dict[str, Any]:
    """The domain's arguments under their dotted keys."""
    given = {"centre": centre, "size": size, "dx": dx, "reference": reference, "like": like, "bounds": bounds}
    return {f"domain.{name}": value for name, value in given.items()}


def produce(
    config: File | None,
    output: File | None,
    *,
    options: Mapping[str, Any],
    sources: Mapping[str, Any],
    height: str | None,
    filter_passes: int | None,
    scheduler: Any,
    overwrite: bool,
) -> Physiography:
    """All of ``make_pgd`` but the dataset: loading xarray would take as long as a small run."""
    path = None if config is None else Path(config)
    is_namelist_file = path is not None and path.suffix.lower() != ".toml" and is_namelist(read_text(path))
    asked = read_options(path) if path and is_namelist_file else Options()
    settings = load_settings(None if is_namelist_file else path, options, sources)
    asked = _overridden(asked, settings, height, filter_passes)
    domain = pgd_domain(asked, settings)
    if output is not None:
        check_format(Path(output), domain)
        check_outputs(Path(output).parent, [Path(output).name], overwrite)
    maps = NamedMaps(asked, domain)
    inputs = [
        *maps.files,
        *(Path(file) for file in (path, settings.domain.like_file, asked.grid_file) if file),
    ]
    with connected(scheduler or settings.scheduler) as client:
        workers = Workers.of(settings.threads, client, settings.cache)
        if client:
            check_workers(client, [str(file.absolute()) for file in maps.files])
        rasters = _rasters(settings, domain, maps, workers)
        inputs += rasters.files if rasters else []
        if output is not None:
            check_outputs(Path(output).parent, [Path(output).name], overwrite, inputs)
        log.info("Computing the physiography of %s", domain)
        result = _compute(asked, domain, maps, rasters, workers)
    if rasters:
        rasters.report_fallbacks()
    if output is not None:
        with staged_file(Path(output), overwrite, inputs) as staged:
            write_pgd(staged, result)
        log.info("Wrote %s", output)
    return result


def _rasters(settings: Settings, domain: Domain, maps: NamedMaps, workers: Workers) -> "Rasters | None":
    """The supplier of whatever the namelist has no source for."""
    lacking = [name for name in ("ZS", *_TEXTURE) if not maps.gives(name)]
    lacking += ["COVER"] * (not maps.gives("COVER") and not maps.gives("FRAC_SEA"))
    if settings.data:
        from clim923.inputs.named_data import with_named_data

        wanted = [name for name, fields in _REPLACES.items() if fields[0] in lacking]
        settings = with_named_data(settings, domain, workers, wanted)
    if not lacking and not settings.sources:
        return None
    from clim923.physiography.raster_physiography import Rasters

    return Rasters(settings, domain, lacking, workers)


def _compute(
    options: Options, domain: Domain, maps: NamedMaps, rasters: Any, workers: Workers
) -> Physiography:
    covers: Covers | None
    if maps.gives("COVER"):
        covers = maps.covers(workers)
    else:
        covers = None if maps.gives("FRAC_SEA") else rasters.covers(options.covers)
    if maps.gives("FRAC_SEA"):
        tiles = maps.imposed_fractions(workers)
    else:
        tiles = tile_fractions(covers, options.covers) if covers else rasters.tile_fractions()
    fields = dict(tiles)
    fields |= (
        maps.orography(tiles, workers) if maps.gives("ZS") else rasters.orography(tiles, options.orography)
    )
    fields["Z0REL"] = relief_roughness(fields)
    soil = tiles["FRAC_NATURE"] > 0
    for name in _TEXTURE:
        values = maps.mean(name, soil, workers) if maps.gives(name) else rasters.texture(name, tiles)
        fields[name] = np.where(soil, values, np.nan)
    return Physiography(domain, fields, covers or pure_covers(tiles, options.covers), options.covers)


def _overridden(options: Options, settings: Settings, height: str | None, passes: int | None) -> Options:
    replaced = {name for source in settings.sources for name in _REPLACES.get(source, ())}
    return dataclasses.replace(
        options,
        origins={name: origin for name, origin in options.origins.items() if name not in replaced},
        uniform_covers={} if "COVER" in replaced else options.uniform_covers,
        orography=_height_options(options.orography, settings, height, passes),
    )


def _height_options(
    options: OrographyOptions, settings: Settings, height: str | None, passes: int | None
) -> OrographyOptions:
    if "envelope" in settings.orography.model_fields_set:
        options = dataclasses.replace(options, kind="ENV", envelope=settings.orography.envelope)
    if height is not None:
        if height.lower() not in HEIGHT_KINDS:
            raise InputError(f"--height is '{height}'. Give one of {', '.join(HEIGHT_KINDS)}.")
        options = dataclasses.replace(options, kind=HEIGHT_KINDS[height.lower()])
    if passes is not None and not 0 <= passes <= 1000:
        raise InputError(f"--filter is {passes}. Give a number of passes from 0 to 1000.")
    return options if passes is None else dataclasses.replace(options, filter_passes=passes)


def pgd_domain(options: Options, settings: Settings) -> Domain:
    """The namelist's grid, with whatever the options change in it."""
    given, stated = settings.domain, options.domain
    if (
        given.like
        or given.bounds
        or (given.centre and given.size and given.dx)
        or not (stated or options.grid_file)
    ):
        return domain_from(settings)
    if stated is None:
        return domain_from(settings.changed({"domain.like": str(options.grid_file)}))
    if not given.model_fields_set:
        return stated
    projection = stated.projection
    if not (isinstance(projection, Conformal) and projection.is_tangent and not projection.rotation):
        raise InputError("Options can change only a tangent, unrotated grid. Edit the namelist instead.")
    kept = {
        "centre": (stated.centre_lat, stated.centre_lon),
        "size": (stated.nx, stated.ny),
        "reference": (projection.lat0, projection.lon0),
        **({} if given.dx else {"dx": stated.dx, "dy": stated.dy}),
    }
    return domain_from(
        settings.changed({f"domain.{k}": v for k, v in kept.items() if getattr(given, k) is None})
    )
