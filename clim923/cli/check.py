"""``clim923 check``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    clim: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Clim files, PGD files, or folders of them."),
    ],
    namelist: Annotated[
        Path | None,
        typer.Option(
            metavar="fort.4",
            help="Also check that the files have the grid of this namelist of Full-Pos or e923.",
        ),
    ] = None,
) -> None:
    """Look for faults in clim and PGD files.

    The command counts the points of each fault, and exits with 1 if it finds any.
    """
    from clim923.reports.audit import describe
    from clim923.reports.file_check import check

    findings = check(clim, namelist=namelist)
    lines, heading = describe(findings), None
    for source, line in zip(findings["source"].values, lines, strict=True):
        if source != heading:
            print(heading := source)
        print(f"  {line}")
    print(f"{len(lines)} finding{'s' * (len(lines) > 1)}." if lines else "No faults found.")
    if skipped := findings.attrs["skipped"]:
        print(f"Not checked, for lack of the fields or of a second month: {skipped}.")
    raise typer.Exit(int(bool(lines)))
