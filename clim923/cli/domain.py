"""``clim923 domain``."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import clim923
from clim923.cli import options

log = logging.getLogger(__name__)


def command(
    config: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[CONFIG.toml | NAMELIST...]", help="Settings, e923's namelists, or SURFEX's OPTIONS.nam."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="MAP.png",
            help="Draw the zones on coasts and borders (.png, .pdf or .svg), or write the namelists (.nam).",
        ),
    ] = None,
    centre: options.Centre = None,
    size: options.Size = None,
    bounds: options.Bounds = None,
    dx: options.Dx = None,
    reference: options.Reference = None,
    like: options.Like = None,
    namelists: Annotated[
        bool,
        typer.Option(
            "--namelists", help="Print the namelist groups that state this domain to e923, PGD and Full-Pos."
        ),
    ] = False,
    assignments: options.Assignments = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Show where a domain lies, without building it."""
    preview = clim923.domain(
        config,
        output,
        centre=centre,
        size=size,
        bounds=bounds,
        dx=dx,
        reference=reference,
        like=like,
        settings=options.assigned_settings(assignments),
        overwrite=overwrite,
    )
    print(preview.namelists().rstrip() if namelists else preview)
    if output is not None:
        log.info("Wrote %s", output)
