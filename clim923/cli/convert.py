"""``clim923 convert``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli.options import Overwrite


def command(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="An FA, LFI or netCDF file, or a folder of clim files.")
    ],
    output: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help=".nc for netCDF, .tif for GeoTIFF; else an FA file, or their folder."
        ),
    ],
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Write only this field to netCDF or GeoTIFF. Repeatable."),
    ] = None,
    month: Annotated[
        int | None, typer.Option(help="Convert only this month of clim.nc or of a folder.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Convert FA to netCDF or GeoTIFF, or netCDF back to FA."""
    from clim923.formats.conversion import convert

    written = convert(source, output, fields=field or (), month=month, overwrite=overwrite)
    print(f"Wrote {written[0]}" + (f" … {written[-1].name}" if len(written) > 1 else ""))
