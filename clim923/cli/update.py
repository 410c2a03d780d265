"""``clim923 update``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli.options import Overwrite


def command(
    clim: Annotated[list[Path], typer.Argument(metavar="CLIM...", help="Clim files, or folders of them.")],
    pgd: Annotated[Path, typer.Option("--pgd", metavar="FILE", help="PGD file of the same grid.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the new files.")],
    patch: Annotated[
        list[str] | None,
        typer.Option(
            "--patch",
            metavar="NAMES",
            help="Of land_fraction, stdev, anisotropy, roughness, soil, all; repeatable or with commas. "
            "By default all, or none with --sfx or --namelist.",
        ),
    ] = None,
    roughness_method: Annotated[
        str, typer.Option(metavar="NAME", help="Roughness patch: stdev (√σ) or surfex (Z0REL).")
    ] = "stdev",
    roughness_factor: Annotated[float, typer.Option(metavar="X", help="Factor on that roughness.")] = 1.0,
    roughness_smoothing: Annotated[int, typer.Option(metavar="N", help="Smoothing passes on it.")] = 0,
    sfx: Annotated[
        Path | None,
        typer.Option("--sfx", metavar="FILE", help="SURFEX surface file, for fa_sfx2clim's rules."),
    ] = None,
    namelist: Annotated[
        Path | None, typer.Option("--namelist", metavar="FILE", help="Namelist of fa_sfx2clim (group NAM).")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Repair clim files from a PGD file, into a new folder."""
    from clim923.formats.suffixes import warn_of_file_name
    from clim923.repair.update import update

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
        overwrite=overwrite,
    )
    rows = zip(
        *(changes[name].values for name in ("field", "fa_name", "points", "largest_change", "units")),
        strict=True,
    )
    if changes.sizes["field"]:
        print(f"{'field':24}{'FA name':18}{'points':>9}  largest change")
    else:
        print("No field changed.")
    for name, fa_name, points, largest, unit in rows:
        print(f"{name:24}{fa_name:18}{points:9d}  {largest:.4g} {unit}".removesuffix(" 1"))
    print(f"Wrote the files to {output}.")
