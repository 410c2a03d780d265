"""``clim923 verify``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import surface_options as shared


def command(
    state: shared.State,
    obs: Annotated[Path | None, typer.Option(metavar="FILE", help="Station reports, as CSV.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="REPORT.html", help="Write a page with figures.")
    ] = None,
    schemes: Annotated[
        list[str] | None, typer.Option("--scheme", metavar="NAME[:A]", help="Repeatable, as in revised:3.")
    ] = None,
    variables: Annotated[
        list[str] | None,
        typer.Option("--variable", metavar="NAME", help="Measure its oscillation. Repeatable."),
    ] = None,
    fit: Annotated[bool, typer.Option("--fit", help="Fit a and a_K.")] = False,
    fit_to: Annotated[
        str | None, typer.Option(metavar="TARGET", help="observations (the default, if any) or canopy.")
    ] = None,
    clim: shared.Clim = None,
    namelist: shared.Namelist = None,
    surfex_namelist: shared.SurfexNamelist = None,
    physics: shared.PhysicsName = None,
    z0: shared.Z0 = None,
    z0h: shared.Z0h = None,
    z0_factor: shared.Z0Factor = None,
    fixes: shared.Fixes = None,
    faults: shared.Faults = None,
    assignments: shared.Assignments = None,
    step_in_time: shared.StepInTime = False,
    threads: shared.Threads = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Score the screen-level schemes against observations, and measure how much they oscillate."""
    from clim923.surface_layer.prepared_state import protected_inputs
    from clim923.verification.tables import terminal_tables
    from clim923.verification.verify import verify

    protected_inputs(output, overwrite, state, namelist, surfex_namelist)
    report = verify(
        state,
        obs,
        output,
        schemes=schemes,
        variables=variables,
        fit=fit,
        fit_to=fit_to,
        clim=clim,
        physics=shared.physics_of(physics, namelist, surfex_namelist, fixes, faults, assignments),
        z0=z0,
        z0h=z0h,
        z0_factor=z0_factor,
        step_in_time=step_in_time,
        threads=threads,
        overwrite=overwrite,
    )
    print("\n\n".join(map(str, terminal_tables(report))))
    if output is not None:
        print(f"\nWrote {output}")
