"""``clim923 plot``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options


def command(
    file: Annotated[Path, typer.Argument(help="An FA, LFI or netCDF file, or a folder of clim files.")],
    field: Annotated[
        str, typer.Argument(help="A name such as z0, or the file's own, such as SURFZ0.FOIS.G.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The picture: .png, .pdf or .svg.")],
    month: Annotated[
        int | None, typer.Option(help="The month to draw, 1 to 12; by default the first in the file.")
    ] = None,
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option("--bounds", metavar="S W N E", help="Zoom to this box of latitude and longitude."),
    ] = None,
    borders: Annotated[bool, typer.Option(help="Draw the real coasts and borders.")] = True,
    ecoclimap: options.Ecoclimap = None,
    reprod_oper: options.ReprodOper = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing picture.")] = False,
) -> None:
    """Map one field, with a flat square per cell."""
    from clim923.reports.maps import plot

    plot(
        file,
        field,
        output,
        month=month,
        bounds=bounds,
        borders=borders,
        ecoclimap=ecoclimap,
        reprod_oper=reprod_oper,
        overwrite=overwrite,
    )
