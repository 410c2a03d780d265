"""The ``pgd`` command: reads and checks its inputs, has the contents computed, and writes the file."""

import dataclasses
import logging
from collections.abc import Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clim923.formats.disk_space import check_disk
from clim923.formats.namelist import is_namelist, read_namelist
from clim923.formats.staging import check_outputs, staged_file
from clim923.formats.surfex.pgd_writer import check_format, write_pgd
from clim923.formats.surfex.records import PgdFile
from clim923.physiography.complete_file import require_surfex_grid
from clim923.physiography.namelist_maps import NamedMaps
from clim923.physiography.options_namelist import Options, read_options
from clim923.physiography.parameter_maps import ParameterFault
from clim923.physiography.pgd_contents import PgdContents
from clim923.physiography.scheme_choice import SchemeChoice, chosen_schemes, schemes_of_namelist
from clim923.settings import Settings
from clim923.settings.grid import domain_from
from clim923.settings.loading import load_settings
from pgd.aggregation.cluster import check_workers, connected
from pgd.aggregation.workers import Workers
from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import TILES
from pgd.errors import InputError
from pgd.memory_check import check_memory
from pgd.projection import Conformal
from pgd.shared_work import shared_by
from pgd.surfex.orography import OrographyKind, OrographyOptions
from pgd.text import read_text

if TYPE_CHECKING:
    from clim923.inputs.edits.edit_list import Edits
    from clim923.physiography.raster_physiography import Rasters

log = logging.getLogger(__name__)

_PROGRAM_BYTES, _BYTES_PER_POINT = 250_000_000, 900  # A little below the peak memory of a plain run.

File = str | PathLike[str]

HEIGHT_KINDS: dict[str, OrographyKind] = {
    "mean": "AVG",
    "envelope": "ENV",
    "silhouette": "SIL",
    "maximum": "MAX",
}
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
) -> PgdFile:
    """All of ``make_pgd`` but the dataset, whose library takes as long to load as a small run takes.

    It returns the physiography, whatever else the written file holds.
    """
    path = None if config is None else Path(config)
    namelist = path if path and path.suffix.lower() != ".toml" and is_namelist(read_text(path)) else None
    if namelist and read_namelist(namelist, ["NEMGEO", "NAM_PGD_GRID"]).keys() == {"NEMGEO"}:
        namelist = None  # It is e923's, and gives the domain of the PGD file that LNORO asks for.
    asked = read_options(namelist) if namelist else Options()
    settings = load_settings(None if namelist else path, options, sources)
    domain, target = pgd_domain(asked, settings), None if output is None else Path(output)
    choice, obstacle = _schemes(namelist, asked, settings, domain)
    if choice and settings.surfex:
        asked = asked if namelist else Options(orography=choice.orography, layout=choice.layout)
        asked = dataclasses.replace(asked, covers=choice.arranged(asked.covers))
    asked = _overridden(asked, settings, height, filter_passes)
    if target:
        check_format(target, domain)
        check_outputs(target.parent, [target.name], overwrite)
    check_memory(_PROGRAM_BYTES + _BYTES_PER_POINT * domain.nx * domain.ny)
    maps = NamedMaps(asked, domain)
    named = (path, settings.domain.like_file, asked.grid_file, choice.file if choice else None)
    inputs = [*maps.files, *(Path(file) for file in named if file)]
    edits = _edits(settings, domain)
    inputs += map(Path, edits.files if edits else ())
    choice = choice if target else None  # the schemes' records serve only the file

    with ExitStack() as stack:
        client = stack.enter_context(connected(scheduler or settings.scheduler))
        workers = Workers.of(settings.threads, client, settings.cache)
        stack.enter_context(shared_by(workers.threads))
        if client:
            check_workers(client, [str(file.absolute()) for file in maps.files])
        rasters = _rasters(settings, domain, maps, choice, workers)
        inputs += map(Path, rasters.provider.files if rasters else ())
        if target:
            check_outputs(target.parent, [target.name], overwrite, inputs)
        log.info("Computing the physiography of %s", domain)
        contents = PgdContents(domain, settings, asked, choice, rasters, maps, workers, obstacle, edits)
        plain, complete = contents.compute()
        if target:
            with staged_file(target, overwrite, inputs) as staged:
                _write(staged, plain, complete, contents)
    if edits:
        edits.report(if_unused="this PGD file does not hold that", level=logging.INFO)
    if rasters:
        rasters.warn_of_fallbacks(contents.defaults)
    if target:
        _report(target, contents)
    return plain


def _edits(settings: Settings, domain: Domain) -> "Edits | None":
    if not settings.edits:
        return None
    from clim923.inputs.edits.edit_list import Edits

    return Edits(settings, domain)


def _schemes(
    namelist: Path | None, options: Options, settings: Settings, domain: Domain
) -> tuple[SchemeChoice | None, InputError | None]:
    """The schemes, or else why the namelist's cannot be written. With ``--surfex`` that is an error."""
    if settings.surfex:
        require_surfex_grid(domain)
        return chosen_schemes(settings.surfex, namelist), None
    if not namelist:
        return None, None
    try:
        require_surfex_grid(domain)
        return schemes_of_namelist(namelist, options.covers), None
    except InputError as error:
        return None, error


def _rasters(
    settings: Settings, domain: Domain, maps: NamedMaps, choice: SchemeChoice | None, workers: Workers
) -> "Rasters | None":
    """The supplier of whatever the namelist has no map for."""
    lacking = [name for name in ("ZS", "CLAY", "SAND") if not maps.gives(name)]
    lacking += ["COVER"] * (not maps.gives("COVER") and not maps.gives("FRAC_SEA"))
    if not (lacking or settings.sources or settings.surfex or settings.data):
        return None
    from clim923.inputs.rasters.raster_provider import RasterProvider
    from clim923.physiography.raster_physiography import Rasters, sources_used

    used = sources_used(lacking, settings)
    if unused := [name for name in settings.sources if name not in used]:
        log.info("This PGD file takes nothing from the sources for %s.", ", ".join(unused))
    if settings.data:
        from clim923.inputs.named_data import with_named_data

        settings = with_named_data(settings, domain, workers, used)
    settings = settings.model_copy(
        update={"sources": {n: s for n, s in settings.sources.items() if n in used or n == "land_cover"}}
    )
    radiation = choice.schemes.radiation if choice else None
    rasters = Rasters(RasterProvider(settings, domain, workers), settings, lacking, radiation)
    rasters.require_soil_cover()
    return rasters


def _write(path: Path, plain: PgdFile, complete: PgdFile | None, contents: PgdContents) -> None:
    """The maps of the parameters are read while the file is written, so some faults show only here."""
    file, (ny, nx) = complete or plain, plain.domain.shape
    check_disk(
        path.parent.parent, [8 * nx * ny * len(file.field_names())], "choose an output on another disk"
    )
    try:
        write_pgd(path, file)
    except ParameterFault as fault:
        contents.give_up(fault)
        write_pgd(path, plain)


def _report(target: Path, contents: PgdContents) -> None:
    if contents.obstacle:
        log.warning(
            "SURFEX cannot start from %s, which holds the physiography alone. %s", target, contents.obstacle
        )
    hint = (
        ""
        if contents.choice or contents.obstacle
        else ", the physiography alone. --surfex makes a file for SURFEX."
    )
    log.info("Wrote %s%s", target, hint)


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
