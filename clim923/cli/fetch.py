"""``clim923 fetch``."""

from pathlib import Path
from typing import Annotated

import typer

import clim923
from clim923.cli import options
from pgd.errors import InputError


def command(
    config: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[CONFIG.toml | NAMELIST...]", help="The settings or namelists of the build."),
    ] = None,
    centre: options.Centre = None,
    size: options.Size = None,
    bounds: options.Bounds = None,
    dx: options.Dx = None,
    reference: options.Reference = None,
    like: options.Like = None,
    data: options.Data = None,
    store: options.Store = None,
    orography: options.Orography = None,
    source: options.Sources = None,
    assignments: options.Assignments = None,
    show_list: Annotated[
        bool, typer.Option("--list", help="Show each data set with its inputs, resolution, size and licence.")
    ] = False,
    probe: Annotated[
        bool,
        typer.Option("--probe", help="Ask each provider for one small piece, and say what is broken."),
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only tell the size of the download.")] = False,
    quiet: options.Quiet = False,
) -> None:
    """Download the public data that a domain needs.

    A build with the same domain, --data and --store then needs no network.
    """
    if show_list and probe:
        raise InputError("--list and --probe are two errands. Give one of them at a time.")
    if show_list:
        from pgd.datasets.catalogue import load_catalogue
        from pgd.datasets.listing import catalogue_text

        print(catalogue_text(load_catalogue()))
    elif probe:
        _probe(data or [])
    else:
        result = clim923.fetch(
            config,
            centre=centre,
            size=size,
            bounds=bounds,
            dx=dx,
            reference=reference,
            like=like,
            data=data or None,
            store=store,
            orography=orography or None,
            sources=options.named_sources(source),
            settings=options.assigned_settings(assignments),
            dry_run=dry_run,
        )
        print(result)


def _probe(names: list[str]) -> None:
    from pgd.datasets.probing import probe_sets

    probes = probe_sets(names)
    width = max(len(each.name) for each in probes)
    for name, address, fault in probes:
        print(f"{name:{width}}  " + (f"BROKEN  {address}: {fault}" if fault else "ok"))
    if any(each.fault for each in probes):
        print("Check the network, proxy or mirror. CLIM923_CATALOGUE can mend an address that has moved.")
        raise typer.Exit(1)
