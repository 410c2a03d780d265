"""``clim923 init``."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from clim923.cli import options
from pgd.errors import InputError

log = logging.getLogger(__name__)


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[CONFIG.toml]", help="The file to write; by default CONFIG.toml."),
    ] = None,
    namelists: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="NAMELIST...", help="Translate these namelists of e923, in order."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The file to write, or - to print.")
    ] = None,
    centre: options.Centre = None,
    size: options.Size = None,
    bounds: options.Bounds = None,
    dx: options.Dx = None,
    reference: options.Reference = None,
    like: options.Like = None,
    orography: options.Orography = None,
    source: options.Sources = None,
    e923_data: options.E923Data = None,
    assignments: options.Assignments = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a settings file that explains every key.

    With --from, it holds the settings of e923's namelists.
    """
    from clim923.formats.staging import staged_file
    from clim923.formats.suffixes import output_format
    from clim923.settings.loading import combined, load_settings
    from clim923.settings.writing import as_toml, completed

    # An option takes one value, so the namelists after the first arrive as arguments.
    further = [path for path in files or () if namelists and path.suffix.lower() != ".toml"]
    targets = [path for path in [*(files or ()), output] if path and path not in further]
    if len(targets) > 1:
        raise InputError(f"Both {targets[0]} and {targets[1]} are named as the file to write. Keep one.")
    namelists = [*(namelists or ()), *further]
    domain = {
        "centre": centre,
        "size": size,
        "dx": dx,
        "reference": reference,
        "like": like,
        "bounds": bounds,
    }
    given = {f"domain.{key}": value for key, value in domain.items()} | {"e923_data": e923_data or None}
    settings = load_settings(
        namelists,
        combined(given, options.assigned_settings(assignments)),
        combined({"orography": orography or None}, options.named_sources(source)),
    )
    target = targets[0] if targets else Path("CONFIG.toml")
    output_format(target, {".toml": "toml"}, "toml")
    text = as_toml(settings if namelists else completed(settings), target.parent)
    if str(target) == "-":
        print(text, end="")
        return
    with staged_file(target, overwrite, namelists) as staged:
        staged.write_text(text, encoding="utf-8")
    legacy = " --e923-data DIR" if namelists and not settings.e923_data else ""
    if settings.orography.import_height and not (settings.neworog or settings.pgd):
        legacy += " --neworog PGD_FILE"  # LNORO asks for it.
    log.info("Wrote %s. Edit it, then run: clim923 build %s%s -o clim", target, target, legacy)
