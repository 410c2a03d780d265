"""``clim923 diagnose``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options
from clim923.cli import surface_options as shared


def command(
    state: shared.State,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="A .csv, .nc or .fa file.")],
    clim: shared.Clim = None,
    namelist: shared.Namelist = None,
    surfex_namelist: shared.SurfexNamelist = None,
    physics: shared.PhysicsName = None,
    scheme: Annotated[
        str | None, typer.Option(metavar="NAME", help="geleyn, kullmann, mixed, revised, paulson or canopy.")
    ] = None,
    a: Annotated[
        float | None, typer.Option("--a", metavar="X", help="The scheme's parameter, a or a_K.")
    ] = None,
    z0: shared.Z0 = None,
    z0h: shared.Z0h = None,
    z0_factor: shared.Z0Factor = None,
    fixes: shared.Fixes = None,
    faults: shared.Faults = None,
    assignments: shared.Assignments = None,
    results: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Write only these, as in t2m,wind10.")
    ] = None,
    step_in_time: shared.StepInTime = False,
    threads: shared.Threads = None,
    ecoclimap: options.Ecoclimap = None,
    reprod_oper: options.ReprodOper = False,
    overwrite: shared.Overwrite = False,
) -> None:
    """Exchange coefficients, fluxes, 2 m temperature and humidity and 10 m wind from a model state."""
    from clim923.surface_layer.diagnosis import diagnose
    from clim923.surface_layer.prepared_state import protected_inputs

    protected_inputs(output, overwrite, state, namelist, surfex_namelist)
    diagnose(
        state,
        output,
        clim=clim,
        physics=shared.physics_of(physics, namelist, surfex_namelist, fixes, faults, assignments),
        scheme=scheme,
        a=a,
        z0=z0,
        z0h=z0h,
        z0_factor=z0_factor,
        results=results.replace(",", " ").lower().split() if results else None,
        step_in_time=step_in_time,
        threads=threads,
        ecoclimap=ecoclimap,
        reprod_oper=reprod_oper,
        overwrite=overwrite,
    )
    print(f"Wrote {output}")
