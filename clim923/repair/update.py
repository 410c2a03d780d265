"""``clim923.update``: existing clim files repaired from SURFEX's files, into a new folder."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import xarray as xr

from clim923.formats.provenance_file import PROVENANCE, file_entries, recorded_warnings, write_record
from clim923.formats.staging import check_outputs, staged_file, staged_folder
from clim923.formats.surfex.pgd_vegetation import DEFAULT_DAY, check_day
from clim923.repair.clim_files import File, open_clim_files
from clim923.repair.monthly_repair import MonthlyRepair, RepairOptions
from clim923.repair.patcher import patch_names, roughness_patch
from clim923.repair.update_provenance import UpdateProvenance
from pgd.errors import InputError
from pgd.progress import track


def update(
    clim: File | Sequence[File],
    output: File,
    *,
    pgd: File,
    patches: str | Iterable[str] | None = None,
    roughness_method: str = "stdev",
    roughness_factor: float = 1.0,
    roughness_smoothing: int = 0,
    sfx: File | None = None,
    namelist: File | None = None,
    ecoclimap: File | None = None,
    reprod_oper: bool = False,
    day: int = DEFAULT_DAY,
    data: str | Sequence[str] | None = None,
    store: File | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Repair clim files from a PGD file, and write them under their own names in a new folder.

    The folder also gets a ``provenance.json``, which carries on the one beside the old files.

    Parameters
    ----------
    clim : path or list of paths
        FA clim files, ``clim.nc``, or folders of them. They are not changed.
    output : path
        The folder to write.
    pgd : path
        A PGD file of the same grid, in FA, LFI or netCDF.
    patches : str or list of str, optional
        Any of ``land_fraction``, ``stdev``, ``anisotropy`` (γ and θ), ``roughness`` and ``soil`` (clay and
        sand), or ``all`` for these five. They are the default unless ``sfx``, ``namelist`` or
        ``ecoclimap`` is given. The patch ``vegetation`` needs ``ecoclimap`` or an ECOCLIMAP-SG file.
    roughness_method : {"stdev", "surfex"}
        The roughness patch takes √σ, with both in metres, or SURFEX's Z0REL.
    roughness_factor, roughness_smoothing : float, int
        Its factor, and its smoothing passes.
    sfx, namelist : path, optional
        The SURFEX surface file and the namelist of fa_sfx2clim, whose rules follow any patches.
    ecoclimap : path, optional
        In place of ``sfx``, the folder of SURFEX's parameter tables. Each month then gets its own
        vegetation from the PGD file's covers. Without a namelist, the patch ``vegetation`` applies.
    reprod_oper : bool
        SURFEX's LREPROD_OPER, which AROME sets and the PGD file does not record.
    day : int
        The day of each month for which that vegetation is computed.
    data, store : str, path, optional
        ``data="ecoclimap"`` fetches the tables, and keeps them in the folder ``store``.
    overwrite : bool
        Replace existing outputs.

    Returns
    -------
    xarray.Dataset
        Along ``field``, for each that changed: the ``points`` of the physical zone that changed in any
        month, the ``largest_change``, the ``median_before`` and ``median_after`` over land, their
        ``units``, and the field's ``fa_name``.
    """
    rough = roughness_patch(roughness_method, roughness_factor, roughness_smoothing)
    check_day(day)
    if sfx and (ecoclimap or data):
        raise InputError("--sfx and ECOCLIMAP's tables both give the vegetation. Leave out one of them.")
    with recorded_warnings() as warnings:
        names, files, folder = patch_names(patches), open_clim_files(clim), Path(output)
        paths = [file.path for file in files]
        read = [*paths, *(Path(path) for path in (pgd, sfx, namelist) if path)]
        check_outputs(folder, [path.name for path in paths], overwrite, read)
        tables, datasets = _tables(ecoclimap, data, store)
        options = RepairOptions(
            Path(pgd), names, rough, _path(sfx), _path(namelist), tables, reprod_oper, day
        )
        repair = MonthlyRepair(options)
        repair.check(files)
        read += map(Path, repair.vegetation.files if repair.vegetation else ())
        provenance = UpdateProvenance(paths, folder, files[0].domain)
        with (
            staged_file(folder / PROVENANCE, overwrite or provenance.extends_present_record, read) as record,
            staged_folder(folder, [path.name for path in paths], overwrite, read) as stage,
        ):
            for file in track(files, "Updating", len(files)):
                file.write(stage / file.path.name, repair)
            repair.changes.warn_of_roughness(_roughness_remedy(repair))
            changes = repair.changes.summary()
            entry = {
                "settings": _settings(options, repair),
                "files": file_entries(read),
                "datasets": datasets,
            }
            write_record(
                record, provenance.record(entry | {"warnings": list(dict.fromkeys(warnings))}, changes)
            )
    return changes


def _path(file: File | None) -> Path | None:
    return Path(file) if file else None


def _tables(
    ecoclimap: File | None, data: str | Sequence[str] | None, store: File | None
) -> tuple[Path | None, list[dict[str, Any]]]:
    """The folder of ECOCLIMAP's tables, and the provenance of any that were fetched."""
    if not data:
        return _path(ecoclimap), []
    if ecoclimap:
        raise InputError("--ecoclimap and --data both give ECOCLIMAP's tables. Leave out one of them.")
    from clim923.inputs.named_data import fetched_tables  # It loads the raster libraries.

    folder, datasets = fetched_tables([data] if isinstance(data, str) else data, store)
    return Path(folder), datasets


def _roughness_remedy(repair: MonthlyRepair) -> str:
    if repair.switches.l_z0:
        return "If that is not meant, set FACZ0 or FACZ0_VEG in the namelist."
    if "roughness" in repair.patches:
        return (
            "If that is not meant, set --roughness-factor, choose the other --roughness-method, "
            "or name the other patches with --patch."
        )
    return "Try the new files in a forecast before you rely on them."


def _settings(options: RepairOptions, repair: MonthlyRepair) -> dict[str, Any]:
    """What the update was asked for, as the provenance holds it."""
    settings = asdict(options) | {"patches": repair.patches}
    if options.namelist:
        settings["switches"] = {key.upper(): value for key, value in asdict(repair.switches).items()}
    settings["day"] = int(options.day)
    return {key: str(v) if isinstance(v, Path) else v for key, v in settings.items() if v is not None}
