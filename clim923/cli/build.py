"""``clim923 build``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options
from clim923.formats.suffixes import warn_of_file_name
from pgd.errors import InputError


def command(
    config: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[CONFIG.toml | NAMELIST...]",
            help="A settings file, or e923's namelists in the order in which they run.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Folder for the clim files.")
    ] = None,
    centre: options.Centre = None,
    size: options.Size = None,
    bounds: options.Bounds = None,
    dx: options.Dx = None,
    reference: options.Reference = None,
    like: options.Like = None,
    orography: options.Orography = None,
    source: options.Sources = None,
    data: options.Data = None,
    store: options.Store = None,
    pgd: Annotated[
        Path | None,
        typer.Option(
            "--pgd",
            metavar="FILE",
            help="Take the orography, the coast, the towns and the soil from this PGD file.",
        ),
    ] = None,
    surfex: options.Surfex = None,
    ecoclimap: options.Ecoclimap = None,
    reprod_oper: options.ReprodOper = False,
    e923_data: options.E923Data = None,
    neworog: Annotated[
        Path | None,
        typer.Option("--neworog", metavar="FILE", help="Clim or PGD file to import orography and mask from."),
    ] = None,
    start_from: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="PATH",
            help="Continue from these clim files, with the steps that --steps names.",
        ),
    ] = None,
    steps: Annotated[
        str | None,
        typer.Option("--steps", metavar="1,2", help="Which of e923's ten steps to run; by default 1-6,8,9."),
    ] = None,
    months: Annotated[
        str | None, typer.Option("--months", metavar="1,7", help="Months to write; by default all.")
    ] = None,
    file_format: Annotated[
        str | None, typer.Option("--format", metavar="fa|nc|both", help="Files to write; by default both.")
    ] = None,
    no_packing: Annotated[
        bool, typer.Option("--no-packing", help="Write every field in double precision, in FA and in netCDF.")
    ] = False,
    overview: Annotated[
        bool, typer.Option("--overview", help="Also draw maps of six main fields in overview.png.")
    ] = False,
    assignments: options.Assignments = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            help="Build nothing, but check the inputs and print the sources, memory and disk that the "
            "build needs.",
        ),
    ] = False,
    quiet: options.Quiet = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Build the monthly clim files of a domain."""
    if output is None and not dry_run:
        raise InputError("No output folder is given. Add -o DIR, or --dry-run to check only.")
    warn_of_file_name(output)
    from clim923.pipeline.build import run_build

    open_result = run_build(
        config,
        output,
        centre=centre,
        size=size,
        bounds=bounds,
        dx=dx,
        reference=reference,
        like=like,
        orography=orography or None,
        sources=options.named_sources(source),
        data=data or None,
        store=store,
        pgd=pgd,
        surfex=surfex,
        ecoclimap=ecoclimap,
        reprod_oper=reprod_oper or None,
        e923_data=e923_data or None,
        neworog=neworog,
        start_from=start_from,
        steps=steps,
        months=months,
        format=file_format,
        packing=False if no_packing else None,
        overview=overview or None,
        settings=options.assigned_settings(assignments),
        threads=threads,
        scheduler=scheduler,
        cache=cache,
        overwrite=overwrite,
        dry_run=dry_run,
    )
    if dry_run:
        print(open_result().attrs["plan"])
