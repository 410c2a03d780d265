"""``clim923 verify``."""

from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import surface_options as shared
from pgd.errors import InputError


def command(
    state: Annotated[
        list[str],
        typer.Argument(
            metavar="STATE...",
            help="A CSV file, or netCDF or FA history files, or their folder. "
            "To compare experiments, name each: old=run1/ new=run2/.",
        ),
    ],
    obs: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="Station reports: vobs files, harp's OBSTABLE or a table. "
            "A file, a folder or a pattern. Repeatable.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write a page (.html), or the scores (.csv, .json, .nc, .txt).",
        ),
    ] = None,
    pairs: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write every scored report with the model's values."),
    ] = None,
    json: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the scores as JSON.")] = None,
    schemes: Annotated[
        list[str] | None,
        typer.Option(
            "--scheme", metavar="NAME[:A]", help="A scheme to score, such as revised:3. Repeatable."
        ),
    ] = None,
    variables: Annotated[
        list[str] | None,
        typer.Option(
            "--variable",
            metavar="NAME",
            help="Measure how much this variable jumps back and forth in time. Repeatable.",
        ),
    ] = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="Fit the schemes' parameter a, and print its namelist line.")
    ] = False,
    fit_to: Annotated[
        str | None,
        typer.Option(
            metavar="TARGET",
            help="What --fit aims at: observations (the default, if there are any) or canopy.",
        ),
    ] = None,
    clim: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]PATH",
            help="Take the roughness, mask, vegetation and height from these clim files or this PGD "
            "file. Repeat it to compare several.",
        ),
    ] = None,
    nearest_land: Annotated[
        bool, typer.Option(help="Let a station in a water cell take the nearest land cell.")
    ] = True,
    land_distance: Annotated[
        float | None,
        typer.Option(
            metavar="METRES", help="How far away the nearest land cell may be; by default two mesh lengths."
        ),
    ] = None,
    height_correction: Annotated[
        bool, typer.Option(help="Bring the temperature to the station's height, at 6.5 K per km.")
    ] = True,
    t2m_limits: Annotated[
        tuple[float, float] | None,
        typer.Option(
            "--t2m-limits",
            metavar="LOW HIGH",
            help="Leave out reported temperatures outside these limits, in K; by default 223 333.",
        ),
    ] = None,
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
    """Score a forecast against weather stations.

    The scores are those of the 2 m temperature and humidity and the 10 m wind, for one experiment or
    several.
    """
    from clim923.formats.stations.report_files import is_service_file
    from clim923.surface_layer.prepared_state import protected_inputs
    from clim923.verification.score_tables import terminal_text
    from clim923.verification.verify import verify

    written = [path for path in (output, pairs, json) if path is not None]
    for path in written:
        protected_inputs(path, True, namelist, surfex_namelist)
    # The shell expands --obs vobs* to many words, of which all but the first arrive among the states.
    strays = [word for word in state if obs and is_service_file(Path(word))]
    report = verify(
        _states([word for word in state if word not in strays]),
        [*obs, *strays] if obs else None,
        output,
        schemes=schemes,
        variables=variables,
        fit=fit,
        fit_to=fit_to,
        clim=_clims(clim or []),
        physics=shared.physics_of(physics, namelist, surfex_namelist, fixes, faults, assignments),
        z0=z0,
        z0h=z0h,
        z0_factor=z0_factor,
        nearest_land=nearest_land,
        land_distance=land_distance,
        height_correction=height_correction,
        t2m_limits=t2m_limits,
        pairs=pairs,
        json_path=json,
        step_in_time=step_in_time,
        threads=threads,
        overwrite=overwrite,
    )
    text = terminal_text(report)
    notice = "\n".join(f"Wrote {path}" for path in written)
    parts = (
        [notice, text] if "fitted" in report.coords else [text, notice]
    )  # a fit ends with its namelist line
    print("\n\n".join(filter(None, parts)))


def _name_and_path(word: str) -> tuple[str, str]:
    """The two parts of NAME=PATH. A file whose own name has an equals sign is just a path."""
    name, equals, path = word.partition("=")
    if equals and name and path and "/" not in name and not Path(word).exists():
        return name, str(Path(path).expanduser())
    return "", word


def _states(words: list[str]) -> list[str] | dict[str, list[str]]:
    runs: dict[str, list[str]] = {}
    for name, path in map(_name_and_path, words):
        runs.setdefault(name, []).append(path)
    if "" in runs and len(runs) > 1:
        raise InputError(f"{runs[''][0]} has no name, while other runs have. Write each as NAME=PATH.")
    return runs.get("") or runs or []


def _clims(words: list[str]) -> str | dict[str, str] | None:
    named = [_name_and_path(word) for word in words]
    if len(named) < 2:
        return named[0][1] if named else None
    clims = {name or path: path for name, path in named}
    if len(clims) < len(named):
        raise InputError(
            "--clim gives the same name twice. Give each set of clim files its own, as NAME=PATH."
        )
    return clims
