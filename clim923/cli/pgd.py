"""``clim923 pgd``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options


def command(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PGD.nc|PGD.fa", help="The file to write.")
    ],
    config: Annotated[
        Path | None,
        typer.Argument(metavar="[OPTIONS.nam | CONFIG.toml]", help="SURFEX's namelist, or a settings file."),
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
    surfex: options.Surfex = None,
    height: Annotated[
        str | None,
        typer.Option(
            "--height",
            metavar="KIND",
            help="What the model's height ZS is: mean, silhouette, maximum or envelope. The default is"
            " envelope, which is the mean unless you set orography.envelope.",
        ),
    ] = None,
    filter_passes: Annotated[
        int | None,
        typer.Option(
            "--filter", metavar="N", help="Passes of SURFEX's smoothing filter on the height; by default 1."
        ),
    ] = None,
    assignments: options.Assignments = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    cache: options.Cache = None,
    quiet: options.Quiet = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Make SURFEX's PGD file from rasters or from OPTIONS.nam."""
    from clim923.physiography.pgd_job import domain_options, produce
    from clim923.settings.loading import combined

    given = domain_options(centre, size, dx, reference, like, bounds) | {"threads": threads, "cache": cache}
    given |= {"data": data or None, "store": store, "surfex": surfex}
    produce(
        config,
        output,
        options=combined(given, options.assigned_settings(assignments)),
        sources=combined({"orography": orography or None}, options.named_sources(source)),
        height=height,
        filter_passes=filter_passes,
        scheduler=scheduler,
        overwrite=overwrite,
    )
