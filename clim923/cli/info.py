"""``clim923 info``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(help="An FA, LFI or netCDF file, or a folder of clim files.")],
    ranges: Annotated[bool, typer.Option(help="Read every field for its minimum, mean and maximum.")] = True,
    at: Annotated[
        tuple[float, float] | None,
        typer.Option(
            "--at", metavar="LAT LON", help="Show every field at this place instead, month by month."
        ),
    ] = None,
) -> None:
    """Show a file's grid and fields, or its values at a place."""
    from clim923.reports.inventory import as_text, info
    from clim923.reports.point_values import point_text

    print((as_text if at is None else point_text)(info(file, ranges=ranges, at=at)))
