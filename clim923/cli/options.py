"""Options that several commands share, and their translation into settings."""

from pathlib import Path
from typing import Annotated, Any

import typer

from clim923.cli.console import set_quiet
from pgd.errors import InputError


def _mesh(text: str) -> float:
    from pgd.layout import parse_mesh

    try:
        return parse_mesh(text)
    except InputError as error:
        raise typer.BadParameter(f"{error}.") from None


Centre = Annotated[
    tuple[float, float] | None,
    typer.Option("--centre", "--center", metavar="LAT LON", help="Centre of the domain, degrees."),
]
Size = Annotated[
    tuple[int, int] | None, typer.Option("--size", metavar="NX NY", help="Points of the physical (C+I) zone.")
]
Bounds = Annotated[
    tuple[float, float, float, float] | None,
    typer.Option(
        "--bounds",
        metavar="S W N E",
        help="With --dx, in place of --centre and --size: the smallest good domain that holds this box.",
    ),
]
Dx = Annotated[
    float | None, typer.Option("--dx", metavar="METRES", parser=_mesh, help="Mesh size: 2300, or 2.3km.")
]
Reference = Annotated[
    tuple[float, float] | None,
    typer.Option(
        "--reference",
        metavar="LAT LON",
        help="Reference point of the projection; by default the centre. "
        "Latitude 0 gives Mercator, 90 or -90 polar stereographic, any other Lambert.",
    ),
]
Like = Annotated[
    Path | None,
    typer.Option(
        "--like",
        metavar="FILE",
        help="Take the domain of a clim, PGD or FA file, of a tactus domain file, "
        "or of TABLE:NAME in a table of HARMONIE.",
    ),
]
Orography = Annotated[
    list[str] | None,
    typer.Option(
        "--orography", metavar="PATH", help="Terrain: file, glob, directory or URL. Repeatable, finest first."
    ),
]
Sources = Annotated[
    list[str] | None,
    typer.Option(
        "--source",
        metavar="NAME=PATH",
        help="Another input, such as land_cover=map.tif, sst=era5.nc:sst or clay=25. Repeatable.",
    ),
]
Data = Annotated[
    list[str] | None,
    typer.Option(
        "--data",
        metavar="NAME",
        help="A public data set to fetch and use: open (the recommended ones), or a name from "
        "'clim923 fetch --list'. Repeatable.",
    ),
]
Store = Annotated[
    Path | None,
    typer.Option(
        "--store", metavar="DIR", help="Keep downloads here; by default CLIM923_STORE, else a cache folder."
    ),
]
Surfex = Annotated[
    str | None,
    typer.Option(
        "--surfex",
        metavar="NAME|FILE",
        help="Write a PGD file that SURFEX starts from, for alaro, arome, harmonie or an OPTIONS.nam.",
    ),
]
Ecoclimap = Annotated[
    Path | None,
    typer.Option(
        "--ecoclimap",
        metavar="DIR",
        help="Folder of SURFEX's parameter tables. The vegetation then follows ECOCLIMAP's covers.",
    ),
]
ReprodOper = Annotated[
    bool, typer.Option("--reprod-oper", help="Compute that vegetation with LREPROD_OPER, as AROME does.")
]
E923Data = Annotated[
    list[Path] | None,
    typer.Option(
        "--e923-data", metavar="DIR", help="e923's input files. Repeatable; the first that has a file wins."
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Any setting, such as orography.envelope=1. Repeatable."),
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="Threads; by default the CPUs allowed.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Dask scheduler for the raster sums.")
]
Cache = Annotated[
    Path | None, typer.Option("--cache", metavar="DIR", help="Keep cell statistics here, for fast reruns.")
]
Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", callback=set_quiet, help="Show only warnings and errors.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace existing outputs.")]


def named_sources(options: list[str] | None) -> dict[str, list[str]]:
    """The values of ``--source`` by name, in the order given."""
    sources: dict[str, list[str]] = {}
    for option in options or ():
        name, value = _split(option, "--source", "NAME=PATH")
        sources.setdefault(name, []).append(value)
    return sources


def assigned_settings(options: list[str] | None) -> dict[str, Any]:
    """The values of ``--set`` by dotted key. What is not a TOML value stays text."""
    import tomllib

    values: dict[str, Any] = {}
    for option in options or ():
        key, text = _split(option, "--set", "KEY=VALUE")
        if key in values:
            raise InputError(f"--set gives {key} twice. Keep one of them.")
        try:
            values[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            values[key] = text
    return values


def _split(option: str, flag: str, form: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in option.partition("="))
    if not name or not value:
        raise InputError(f"{flag} takes {form}, but got '{name}' without one of them. Write {flag} {form}.")
    return name.lower(), value
