"""``clim923 diagnose``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options
from clim923.cli import surface_options as shared


def command(
    state: shared.State,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT", help="The file for the results: .csv, .nc or .fa."),
    ],
    clim: shared.Clim = None,
    namelist: shared.Namelist = None,
    surfex_namelist: shared.SurfexNamelist = None,
    physics: shared.PhysicsName = None,
    scheme: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="How to interpolate to 2 m: geleyn, kullmann, mixed, revised, paulson or canopy. By "
            "default the physics decides.",
        ),
    ] = None,
    a: Annotated[
        float | None,
        typer.Option("--a", metavar="X", help="The parameter of the scheme kullmann, mixed or revised."),
    ] = None,
    z0: shared.Z0 = None,
    z0h: shared.Z0h = None,
    z0_factor: shared.Z0Factor = None,
    fixes: shared.Fixes = None,
    faults: shared.Faults = None,
    assignments: shared.Assignments = None,
    results: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Write only these results, as in t2m,wind10.")
    ] = None,
    step_in_time: shared.StepInTime = False,
    threads: shared.Threads = None,
    ecoclimap: options.Ecoclimap = None,
    reprod_oper: options.ReprodOper = False,
    overwrite: shared.Overwrite = False,
) -> None:
    """Compute the 2 m temperature from a model state.

    The results also hold the 2 m humidity, the 10 m wind, the exchange coefficients and the fluxes.
    """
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
