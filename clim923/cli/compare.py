"""``clim923 compare``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options

_SOURCE = "A clim file (FA or netCDF), a PGD file, a folder of them, or a gridded result of diagnose."


def command(
    a: Annotated[Path, typer.Argument(help=_SOURCE)],
    b: Annotated[Path, typer.Argument(help="The files to compare with A, on the same grid.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="Write a report: .html with maps and spectra, .json, .csv or .txt."
        ),
    ] = None,
    json: Annotated[Path | None, typer.Option(help="Write all statistics as JSON.")] = None,
    tolerance: Annotated[
        float,
        typer.Option(help="A point differs where |A - B| exceeds this share of the field's largest value."),
    ] = 1e-6,
    ecoclimap: options.Ecoclimap = None,
    reprod_oper: options.ReprodOper = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace existing outputs.")] = False,
) -> None:
    """Compare the fields that two sets of files share.

    The command exits with 1 if any field differs.
    """
    from clim923.reports.comparison import compare
    from clim923.reports.comparison_text import terminal_lines

    result = compare(
        a,
        b,
        output,
        json_path=json,
        tolerance=tolerance,
        ecoclimap=ecoclimap,
        reprod_oper=reprod_oper,
        overwrite=overwrite,
    )
    print("\n".join(terminal_lines(result)))
    raise typer.Exit(int(result["differs"].any()))
