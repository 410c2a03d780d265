"""``clim923 update``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options


def command(
    clim: Annotated[list[Path], typer.Argument(metavar="CLIM...", help="Clim files, or folders of them.")],
    pgd: Annotated[Path, typer.Option("--pgd", metavar="FILE", help="PGD file of the same grid.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the new files.")],
    patch: Annotated[
        list[str] | None,
        typer.Option(
            "--patch",
            metavar="NAMES",
            help="What to repair, separated by commas: land_fraction, stdev, anisotropy, roughness, "
            "soil or vegetation. The default is all, which means the first five. With --ecoclimap"
            " the default is vegetation, and with --namelist or --sfx it is none.",
        ),
    ] = None,
    roughness_method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="Where the new orographic roughness comes from: stdev (the root of the height's "
            "standard deviation) or surfex (SURFEX's Z0REL).",
        ),
    ] = "stdev",
    roughness_factor: Annotated[
        float, typer.Option(metavar="X", help="Factor on the new orographic roughness.")
    ] = 1.0,
    roughness_smoothing: Annotated[
        int, typer.Option(metavar="N", help="Smoothing passes on the new orographic roughness.")
    ] = 0,
    sfx: Annotated[
        Path | None,
        typer.Option(
            "--sfx",
            metavar="FILE",
            help="Surface file of SURFEX, from which the rules of --namelist take the vegetation.",
        ),
    ] = None,
    namelist: Annotated[
        Path | None,
        typer.Option(
            "--namelist",
            metavar="FILE",
            help="Apply the rules of the program fa_sfx2clim, with this namelist (group NAM).",
        ),
    ] = None,
    ecoclimap: options.Ecoclimap = None,
    reprod_oper: options.ReprodOper = False,
    day: Annotated[
        int, typer.Option(metavar="N", help="Take ECOCLIMAP's vegetation for this day of each month.")
    ] = 15,
    data: Annotated[
        str | None,
        typer.Option(
            "--data", metavar="NAME", help="Give the name ecoclimap to download ECOCLIMAP's tables."
        ),
    ] = None,
    store: options.Store = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Repair clim files from a PGD file, into a new folder."""
    from clim923.formats.suffixes import warn_of_file_name
    from clim923.repair.update import update
    from clim923.reports.text_table import aligned

    warn_of_file_name(output)
    changes = update(
        clim,
        output,
        pgd=pgd,
        patches=patch or None,
        roughness_method=roughness_method,
        roughness_factor=roughness_factor,
        roughness_smoothing=roughness_smoothing,
        sfx=sfx,
        namelist=namelist,
        ecoclimap=ecoclimap,
        reprod_oper=reprod_oper,
        day=day,
        data=data,
        store=store,
        overwrite=overwrite,
    )
    rows: list[tuple[str, ...]] = [
        ("field", "FA name", "unit", "points", "largest change", "median before", "median after")
    ]
    for name, row in changes.to_pandas().iterrows():
        numbers = (f"{row[key]:.4g}" for key in ("largest_change", "median_before", "median_after"))
        rows.append((name, row["fa_name"], row["units"].removeprefix("1"), str(row["points"]), *numbers))
    if len(rows) > 1:
        print(*aligned(rows, right=range(3, 7)), "The medians are those over land.", sep="\n")
    else:
        print("No field changed.")
    print(f"Wrote the files and provenance.json to {output}.")
