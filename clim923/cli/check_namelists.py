"""``clim923 check-namelists``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    fort4: Annotated[Path, typer.Argument(metavar="fort.4", help="The model's namelist.")],
    exseg: Annotated[Path, typer.Argument(metavar="EXSEG1.nam", help="SURFEX's namelist.")],
) -> None:
    """Check that the model's and SURFEX's namelists agree.

    The command exits with 1 if it finds an error or a warning.
    """
    from clim923.surface_layer.namelist_consistency import check_namelists

    findings = check_namelists(fort4, exseg)
    if not findings.attrs["applies"]:
        print(f"{fort4} does not set LMSE in NAMARPHY: it runs without SURFEX, so the rules do not apply.")
        return
    for finding in findings.to_dataframe().itertuples():
        print(f"Rule {finding.rule} ({finding.severity}): {finding.consequence}")
        print(f"  atmosphere: {finding.atmosphere}\n  SURFEX:     {finding.surfex}")
        print(f"  write in    {finding.remedy}\n")
    count = int((findings["severity"] != "note").sum())
    print(f"{count} finding{'s' * (count > 1)}." if count else "The namelists agree.")
    raise typer.Exit(int(count > 0))
