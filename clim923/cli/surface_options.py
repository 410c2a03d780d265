"""The options that ``diagnose`` and ``verify`` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from clim923.surface_layer.physics import FAULTS, FIXES
from pgd.errors import InputError

if TYPE_CHECKING:
    from clim923.surface_layer.physics import Physics

State = Annotated[
    list[Path],
    typer.Argument(metavar="STATE...", help="A CSV file, or netCDF or FA history files, or their folder."),
]
Clim = Annotated[
    Path | None,
    typer.Option(
        metavar="PATH", help="Take the roughness, mask and vegetation from these clim files or this PGD file."
    ),
]
Namelist = Annotated[Path | None, typer.Option(metavar="fort.4", help="Take the physics from this namelist.")]
SurfexNamelist = Annotated[
    Path | None,
    typer.Option(
        metavar="EXSEG1.nam", help="Compute what SURFEX does with this namelist. It needs --namelist too."
    ),
]
PhysicsName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Whose exchange coefficients to use: alaro1 (the default), alaro0, surfex, "
        "surfex-arp, surfex-toucans or defaults.",
    ),
]
Z0 = Annotated[
    float | None,
    typer.Option(
        "--z0",
        metavar="METRES",
        help="One roughness length for all points. The length for heat keeps its ratio to it, up to 1.",
    ),
]
Z0h = Annotated[
    float | None,
    typer.Option("--z0h", metavar="METRES", help="One roughness length for heat, for all points."),
]
Z0Factor = Annotated[
    float | None,
    typer.Option("--z0-factor", metavar="X", help="Multiply the roughness length on land by this factor."),
]
Fixes = Annotated[
    list[str] | None, typer.Option("--fix", metavar="NAME", help=f"Correct the model: {', '.join(FIXES)}.")
]
Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="NAME", help=f"Imitate an old fault: {', '.join(FAULTS)}."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Set a namelist key of the physics, as in EDD=1. Repeatable."
    ),
]
StepInTime = Annotated[
    bool,
    typer.Option(
        "--step-in-time",
        help="Step the Canopy scheme through each time series, instead of taking its steady state "
        "at each time.",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Number of threads; by default one for each core that the job may use."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]


def physics_of(
    name: str | None,
    namelist: Path | None,
    surfex_namelist: Path | None,
    fixes: list[str] | None,
    faults: list[str] | None,
    assignments: list[str] | None,
) -> "Physics":
    """The physics that the options describe."""
    from clim923.surface_layer.prepared_state import choose_physics

    changes: dict[str, Any] = {"fixes": fixes or (), "faults": faults or ()}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or key.lower() in changes:
            raise InputError(f"--set {assignment} is not a new KEY=VALUE. Give each key once, as in EDD=1.")
        changes[key.lower()] = _value(text.lower())
    return choose_physics(name, namelist, surfex_namelist).replace(**changes)


def _value(text: str) -> bool | float | str:
    if text.strip(".") in ("t", "true", "f", "false"):
        return "t" in text
    try:
        return float(text.replace("d", "e"))
    except ValueError:
        return text
