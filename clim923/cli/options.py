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
    typer.Option(
        "--centre", "--center", metavar="LAT LON", help="Centre of the domain, in degrees north and east."
    ),
]
Size = Annotated[
    tuple[int, int] | None,
    typer.Option(
        "--size",
        metavar="NX NY",
        help="Number of grid points from west to east and from south to north, without the "
        "extension (E) zone.",
    ),
]
Bounds = Annotated[
    tuple[float, float, float, float] | None,
    typer.Option(
        "--bounds",
        metavar="S W N E",
        help="Choose the smallest domain that holds this box and suits the model's Fourier "
        "transform. Give it with --dx, in place of --centre and --size.",
    ),
]
Dx = Annotated[
    float | None,
    typer.Option(
        "--dx", metavar="METRES", parser=_mesh, help="Distance between grid points, such as 2300 or 2.3km."
    ),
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
        help="Take the domain from a clim, PGD or other FA file, from a tactus domain file, or "
        "from HARMONIE's table of domains, as in Harmonie_domains.pm:DKCOEXP.",
    ),
]
Orography = Annotated[
    list[str] | None,
    typer.Option(
        "--orography",
        metavar="PATH",
        help="Map of terrain heights: a file, pattern, folder or URL. Give several with the finest first.",
    ),
]
Sources = Annotated[
    list[str] | None,
    typer.Option(
        "--source",
        metavar="NAME=PATH",
        help="Your own data for an input, such as land_cover=map.tif, sst=era5.nc:sst or clay=25. "
        "Repeatable.",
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
        help="Write a PGD file from which SURFEX can start, with the schemes of alaro, arome, "
        "harmonie or your OPTIONS.nam.",
    ),
]
Ecoclimap = Annotated[
    Path | None,
    typer.Option(
        "--ecoclimap",
        metavar="DIR",
        help="Folder of the tables of ECOCLIMAP, SURFEX's land-cover database. They turn a PGD "
        "file's covers into vegetation.",
    ),
]
ReprodOper = Annotated[
    bool,
    typer.Option(
        "--reprod-oper", help="Compute ECOCLIMAP's vegetation as AROME does, with SURFEX's key LREPROD_OPER."
    ),
]
E923Data = Annotated[
    list[Path] | None,
    typer.Option(
        "--e923-data",
        metavar="DIR",
        help="Folder of e923's input files. If you give several, each file comes from the first that has it.",
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set any key of the settings file, such as orography.envelope=1. Repeatable.",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads", metavar="N", help="Number of threads; by default one for each core that the job may use."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Sum the sources' pixels on the Dask cluster with this scheduler.",
    ),
]
Cache = Annotated[
    Path | None,
    typer.Option(
        "--cache",
        metavar="DIR",
        help="Keep the sums of the sources' pixels here, so that a later run can skip them.",
    ),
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
