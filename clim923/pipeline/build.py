"""``clim923.build``: the ``build`` command as a function."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec

from clim923.formats.provenance_file import PROVENANCE, recorded_warnings
from clim923.formats.staging import check_outputs
from clim923.inputs.precedence import open_providers
from clim923.pipeline.execution import build_files, build_in_memory, check_folder
from clim923.pipeline.field_writers import NETCDF, fa_names
from clim923.pipeline.output_folder import input_files, output_names
from clim923.pipeline.plan import plan_build, runs_of
from clim923.pipeline.resources import memory_needed, result_size
from clim923.pipeline.summaries import describe_plan
from clim923.settings.loading import Config, combined, config_paths, load_settings
from pgd.aggregation.cluster import connected
from pgd.aggregation.workers import Workers
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.memory_check import check_memory
from pgd.shared_work import shared_by

if TYPE_CHECKING:  # A build that only writes files does not load xarray, which is slow to import.
    import xarray as xr

Arguments = ParamSpec("Arguments")
FilePath = str | os.PathLike[str]


def run_build(
    config: Config = None,
    output: FilePath | None = None,
    *,
    centre: tuple[float, float] | None = None,
    size: tuple[int, int] | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    dx: float | str | None = None,
    reference: tuple[float, float] | None = None,
    like: FilePath | None = None,
    orography: Any = None,
    sources: Mapping[str, Any] | None = None,
    data: str | Sequence[str] | None = None,
    store: FilePath | None = None,
    pgd: FilePath | None = None,
    surfex: FilePath | None = None,
    ecoclimap: FilePath | None = None,
    reprod_oper: bool | None = None,
    e923_data: FilePath | Sequence[FilePath] | None = None,
    neworog: FilePath | None = None,
    start_from: FilePath | None = None,
    steps: Sequence[int] | str | None = None,
    months: Sequence[int] | str | None = None,
    format: str | None = None,
    packing: bool | None = None,
    overview: bool | None = None,
    settings: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    cache: FilePath | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
) -> Callable[[], xr.Dataset]:
    """Build the clim fields of a domain. Arguments override the settings file.

    Parameters
    ----------
    config : path or list of paths, optional
        A TOML file, or namelists of e923 in the order in which they run.
    output : path, optional
        Folder for the FA files, ``clim.nc`` and ``provenance.json``. Without it nothing is written.
    centre, reference : (float, float), optional
        Latitude and longitude (degrees) of the centre, and of the projection's reference point.
    size : (int, int), optional
        Points of the physical (C+I) zone in x and y.
    bounds : (float, float, float, float), optional
        South, west, north and east (degrees) of a box, in place of ``centre`` and ``size``. The domain is
        the smallest that holds it and is fast for the model's FFT.
    dx : float or str, optional
        Mesh size (m), or a text such as ``"2.3km"``.
    like : path, optional
        A clim, PGD or other FA file whose domain is taken, a domain file of tactus, or
        ``TABLE:NAME`` in a table of HARMONIE.
    orography : path, URL or list of them, optional
        Terrain, finest first.
    sources : dict, optional
        By name of input: a path, a number, a dict such as ``{"path": ..., "units": "g/kg"}``, or a
        list of them.
    data : str or list of str, optional
        Public data sets by name, such as ``"open"``. They serve what your own sources and ``pgd`` leave.
    store : path, optional
        Folder that keeps their downloads; by default CLIM923_STORE, else the platform's cache folder.
    pgd : path, optional
        A PGD file that supplies orography, fractions and soil texture.
    surfex : {"alaro", "arome", "harmonie"} or path, optional
        Also write a complete PGD file, for the schemes of this name or of this OPTIONS.nam.
    ecoclimap : path, optional
        The folder of SURFEX's parameter tables. The vegetation, soil depths, emissivity and albedos then
        follow the covers of ``pgd``, or of an ECOCLIMAP map given as ``land_cover``.
    reprod_oper : bool, optional
        SURFEX's LREPROD_OPER for that vegetation; false by default.
    e923_data : path or list of paths, optional
        Folders of e923's input files; the first that has a file wins.
    neworog : path, optional
        A clim or PGD file whose orography and mask are imported.
    start_from : path, optional
        Existing clim files from which later steps start.
    steps, months : list of int, optional
        By default steps 1 to 6, 8 and 9, for all twelve months.
    format : {"both", "fa", "nc"}, optional
    packing : bool, optional
        False writes doubles, in both formats.
    overview : bool, optional
        Also write ``overview.png``.
    settings : dict, optional
        Any setting by its dotted key, such as ``{"orography.envelope": 1}``.
    threads : int, optional
        By default, the CPUs that this process is allowed. The result does not depend on it.
    scheduler : str or distributed.Client, optional
        A Dask cluster that runs the raster sums.
    cache : path, optional
        Folder that keeps cell statistics, so that a rerun skips the terrain pass.
    overwrite : bool
        Replace existing outputs.
    dry_run : bool
        Only check. The result has coordinates but no fields, and its attribute ``plan`` tells the
        sources, their coverage, and the memory and disk needed.

    Returns
    -------
    xarray.Dataset
        The fields over (``month``, ``y``, ``x``) in SI units, as in ``clim.nc``: read lazily from the
        files if they were written, else in memory as doubles.

    Raises
    ------
    InputError
        For any setting or file that cannot be used. Nothing is written then.
    """
    client = None if isinstance(scheduler, str) else scheduler
    options = {
        "domain.centre": centre,
        "domain.size": size,
        "domain.bounds": bounds,
        "domain.dx": dx,
        "domain.reference": reference,
        "domain.like": like,
        "data": data,
        "store": store,
        "pgd": pgd,
        "surfex": surfex,
        "ecoclimap": ecoclimap,
        "reprod_oper": reprod_oper,
        "e923_data": e923_data,
        "neworog": neworog,
        "from": start_from,
        "steps": steps,
        "months": months,
        "format": format,
        "packing": packing,
        "overview": overview,
        "threads": threads,
        "scheduler": scheduler if client is None else None,
        "cache": cache,
    }
    with recorded_warnings() as warnings, ExitStack() as stack:
        loaded = load_settings(
            config, combined(options, settings), combined({"orography": orography}, sources)
        )
        client = stack.enter_context(connected(loaded.scheduler if client is None else client))
        runs, folder = runs_of(loaded), None if output is None else Path(output)
        if folder:  # the commonest refusal comes before any source is opened
            check_outputs(folder, [PROVENANCE], overwrite)
        elif loaded.overview:
            raise InputError(
                "An overview needs an output folder. Give one, or use clim923.plot on the result."
            )
        elif loaded.surfex and not dry_run:
            raise InputError("A PGD file needs an output folder. Give one, or leave out surfex.")
        kept = 0 if folder or dry_run else result_size(loaded, runs[-1].domain)
        check_memory(memory_needed(runs[-1].domain, loaded) + kept, dry_run)
        workers = Workers.of(loaded.threads, client, loaded.cache)
        stack.enter_context(shared_by(workers.threads))
        for before_download in (True, False):  # all is checked before a download, and again after it
            plan = plan_build(loaded, runs, open_providers(loaded, runs[-1].domain, workers, before_download))
            read = input_files(plan, config_paths(config))
            if folder:
                check_folder(plan, folder, overwrite, read)
            if dry_run or not any(provider.has_stand_ins for provider in plan.inputs.providers):
                break
        if dry_run:
            return partial(_empty_result, plan.domain, describe_plan(plan, output_names(plan, folder)))
        if folder is None:
            return build_in_memory(plan)
        build_files(plan, folder, overwrite, read, warnings)
    names = fa_names(plan.months) if loaded.format == "fa" else [NETCDF]
    return partial(_written_result, [folder / name for name in names])


def _empty_result(domain: Domain, plan: str) -> xr.Dataset:
    from clim923.formats.fa_datasets import lazy_grid

    return lazy_grid(domain, extended=False).assign_attrs(plan=plan)


def _written_result(paths: list[Path]) -> xr.Dataset:
    from clim923.formats.cf_grids import open_netcdf
    from clim923.formats.clim import open_clim

    return open_netcdf(paths[0]) if paths[0].name == NETCDF else open_clim(paths)


def _with_result(run: Callable[Arguments, Callable[[], xr.Dataset]]) -> Callable[Arguments, xr.Dataset]:
    @wraps(run, assigned=("__doc__",))
    def build(*arguments: Arguments.args, **options: Arguments.kwargs) -> xr.Dataset:
        return run(*arguments, **options)()

    build.__qualname__ = "build"
    return build


# ``run_build`` returns a function that opens the result. The command does not call it, which saves time.
build = _with_result(run_build)
