"""The files that a build reads and writes, and what else its output folder holds."""

import logging
from collections.abc import Sequence
from pathlib import Path

from clim923.formats.lfi import is_lfi
from clim923.formats.provenance_file import PROVENANCE
from clim923.pipeline.field_writers import NETCDF, OVERVIEW, fa_names
from clim923.pipeline.plan import Plan
from clim923.settings import ALL_MONTHS
from steps.step01_orography import Orography

log = logging.getLogger(__name__)

_POSSIBLE_OUTPUTS = (*fa_names(ALL_MONTHS), *fa_names(()), NETCDF, OVERVIEW)


def output_names(plan: Plan, folder: Path | None) -> list[str]:
    """The files that the build writes."""
    settings = plan.settings
    names = fa_names(plan.months) if settings.format != "nc" else []
    names += [NETCDF] * (settings.format != "fa") + [OVERVIEW] * settings.overview
    names += [plan.pgd_file.name] if plan.pgd_file else []
    return [*names, *filter(None, [pgd_copy_name(plan, folder)]), PROVENANCE]


def pgd_to_copy(plan: Plan) -> Path | None:
    """The PGD file that is to get the fitted height: that of ``--pgd``, or the one that step 1 imports."""
    if all(run.step != 1 for run in plan.runs):
        return None
    if plan.settings.pgd:
        return Path(plan.settings.pgd)
    imports_pgd = any(isinstance(each, Orography) and each.from_pgd for each in plan.imports.values())
    return Path(plan.settings.neworog) if plan.settings.neworog and imports_pgd else None


def pgd_copy_name(plan: Plan, folder: Path | None) -> str | None:
    """The name of the PGD file's copy with the fitted height.

    It is the file's own, or for an FA file of ``--neworog`` the name that tactus gives it. If that name
    is taken, ``.fitted`` is put before its suffix.
    """
    if not (source := pgd_to_copy(plan)):
        return None
    is_imported_fa = not plan.settings.pgd and source.suffix.lower() != ".lfi" and is_lfi(source)
    name = Path("Const.Clim.sfx" if is_imported_fa else source.name)
    beside = folder is not None and (folder / name).resolve() == source.resolve()
    is_taken = beside or name.name in (*_POSSIBLE_OUTPUTS, plan.pgd_file and plan.pgd_file.name)
    return f"{name.stem}.fitted{name.suffix}" if is_taken else name.name


def input_files(plan: Plan, config: Sequence[Path]) -> list[str]:
    """The paths and URLs that the build reads, none of which it may replace."""
    settings, files = plan.settings, list[str]()
    named = [*config, settings.domain.like_file, settings.pgd, settings.neworog, settings.start_from]
    named += plan.pgd_file.files if plan.pgd_file else []
    for path in (Path(path) for path in named if path):
        inside = sorted(path.glob("Const.Clim*")) or sorted(path.glob(NETCDF)) if path.is_dir() else [path]
        files += map(str, inside)
    return (
        files
        + plan.inputs.edits.files
        + [file for provider in plan.inputs.providers for file in provider.files]
    )


def warn_of_leftovers(folder: Path, outputs: Sequence[str], inputs: Sequence[str]) -> None:
    """Warn of files of an earlier run that would lie beside the new ones."""
    kept = {Path(file).absolute() for file in inputs} | {(folder / name).absolute() for name in outputs}
    if stale := [
        n for n in _POSSIBLE_OUTPUTS if (folder / n).exists() and (folder / n).absolute() not in kept
    ]:
        log.warning(
            "The output folder also holds %s of an earlier run, which this one does not replace. "
            "Remove them unless they belong together.",
            ", ".join(stale),
        )
    for partial in sorted(folder.glob(".clim923-partial-*")):
        log.warning("%s is left from a killed run, unless one is still going. It can be removed.", partial)
