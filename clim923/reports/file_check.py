"""``clim923.check``: takes clim and PGD files through the rules for their fields and their frames."""

import itertools
import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.any_file import (
    Source,
    files_in,
    months_of,
    open_fields,
    open_stored,
    physical_zone,
    source_name,
)
from clim923.formats.fa import FaFile
from clim923.formats.fa.frame import DIMENSIONS
from clim923.formats.field_grid import Grid
from clim923.formats.fullpos_target import read_targets
from clim923.formats.lfi import LfiFile, is_lfi
from clim923.formats.namelist import is_namelist_file
from clim923.formats.surfex.pgd_reader import is_pgd, read_surfex
from clim923.reports.audit import Audit, findings_dataset, skipped_checks
from clim923.reports.clim_rules import SLACK, e_zone_faults
from clim923.reports.frame_rules import FramedFile, frame_faults
from clim923.reports.pgd_rules import pgd_faults
from pgd.arrays import Floats
from pgd.constants import GRAVITY
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.progress import track
from steps.extension import extend
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY, Field

log = logging.getLogger(__name__)

_NOT_CLIPPED = ("orography_stdev", "emissivity", "bare_albedo", "bare_albedo_copy")
_ROUGHNESS = {"z0": 1, "z0_orographic": 1, "z0_vegetation": 1, "z0h": 10}  # Their weights in the rules.


def check(*sources: Source | Iterable[Source], namelist: str | Path | None = None) -> xr.Dataset:
    """Check clim files and PGD files, whoever made them, and count the points of each fault.

    Parameters
    ----------
    *sources : path or xarray.Dataset, or lists of them
        FA clim files, ``clim.nc``, PGD files, or folders of them. The FA files of one domain are taken
        as one set, whose frames and constant fields must agree.
    namelist : path, optional
        The namelist of Full-Pos (NAMFPD and NAMFPG) or of e923. Each file's frame must agree with it as
        closely as Full-Pos demands. It may also stand among the sources.

    Returns
    -------
    xarray.Dataset
        Along the dimension ``finding``, which is empty for sound files: ``source``, ``fault``,
        ``field``, ``description``, the number of ``points`` at fault in any of the ``months``, and
        the first such point as ``i``, ``j`` (from 0, south-west) and ``lat``, ``lon`` (degrees).
        A fault of the kind ``frame`` has no field and no points. The attribute ``skipped`` lists the
        checks for which clim files lack the fields.
    """
    files = list(_each_file(sources))
    namelists = [file for file, _ in files if isinstance(file, Path) and is_namelist_file(file)]
    files = [
        (file, folder) for file, folder in files if isinstance(file, xr.Dataset) or file not in namelists
    ]
    if not files:
        raise InputError("There is nothing to check. Give clim or PGD files, or a folder of them.")
    targets = [read_targets(path) for path in (*namelists, namelist) if path]
    audits: list[Audit] = []
    pgd_audits: list[Audit] = []
    fa_sets: dict[Path | None, list[Audit]] = {}
    frames: list[FramedFile] = []
    overshoots: set[str] = set()
    for source, folder in track(files, "Checking", len(files)):
        if isinstance(source, Path) and _is_pgd_file(source):
            pgd_audits.append(audit := _audit_pgd(source))
        elif isinstance(source, xr.Dataset) or not is_lfi(source):
            audits.append(audit := _audit_dataset(source))
        else:
            audit = _audit_fa(source, fa_sets.setdefault(folder, []), overshoots)
        fa = FaFile(source) if isinstance(source, Path) and _has_frame(source) else None
        if domain := fa.domain if fa else audit.grid.domain:
            frames.append(FramedFile(source_name(source), domain, fa, audit in pgd_audits, folder))
        elif targets:
            raise InputError(f"{audit.source} does not state its model grid. Check the FA files instead.")
    if overshoots:
        log.warning(
            "%s. The spline overshoots there, as e923 and clim923 0.1.0 let it. Full-Pos copies the E zone "
            "into the coupling files; a new build keeps it within bounds.",
            "; ".join(sorted(overshoots)),
        )
    clim_audits = [*itertools.chain(*fa_sets.values()), *audits]
    findings = findings_dataset([*clim_audits, *pgd_audits], frame_faults(frames, targets))
    return findings.assign_attrs(skipped=skipped_checks(clim_audits) if clim_audits else "")


def _each_file(
    sources: Iterable[Source | Iterable[Source]],
) -> Iterator[tuple[Path | xr.Dataset, Path | None]]:
    """Each file or dataset, and its folder if the folder is what was given."""
    for source in sources:
        if isinstance(source, xr.Dataset):
            yield source, None
        elif not isinstance(source, str | Path):
            yield from _each_file(source)
        elif (path := Path(source)).is_dir():
            pgd_files = []
            for file in sorted(path.iterdir()):
                with suppress(InputError):  # A damaged file of unknown kind is not what was asked for.
                    pgd_files += [file] * _is_pgd_file(file)
            try:
                clim_files = files_in(path)
            except InputError:
                if not pgd_files:
                    raise
                clim_files = []
            yield from ((file, path) for file in dict.fromkeys([*clim_files, *pgd_files]))
        else:
            yield path, None


def _has_frame(path: Path) -> bool:
    return is_lfi(path) and DIMENSIONS in LfiFile(path)


def _is_pgd_file(path: Path) -> bool:
    """Some files hold SURFEX's fields beside the clim fields. Those are checked as clim files."""
    return is_pgd(path) and not (is_lfi(path) and not FA_FIELDS.keys().isdisjoint(LfiFile(path)))


def _audit_pgd(path: Path) -> Audit:
    file = read_surfex(path)
    audit = Audit(Grid(file.domain.shape, file.domain), str(path))
    with file.held_open():
        for fault, field, text, where in pgd_faults(file):
            audit.record(fault, field, text, where, None)
    return audit


def _require_clim(source: Source, has_clim_fields: bool) -> None:
    if not has_clim_fields:
        raise InputError(
            f"{source_name(source)} is not a clim file or a PGD file. Give those, or their folder."
        )


def _audit_dataset(source: Path | xr.Dataset) -> Audit:
    stored = source if isinstance(source, xr.Dataset) else open_stored(source)
    dataset = open_fields(stored)
    fields = {name: dataset[name] for name in FIELDS if name in dataset}
    _require_clim(source, bool(fields))
    audit = Audit(Grid.of(dataset), source_name(source))
    for name, field in fields.items():
        if set(field.dims) - {"month"} != {"y", "x"}:
            raise InputError(
                f"{audit.source}: {name} runs over {field.dims}. Give it (month, y, x) or (y, x)."
            )
    shared = {name: f.transpose("y", "x").values for name, f in fields.items() if "month" not in f.dims}
    for index, month in enumerate(months_of(dataset) or [0]):
        own = (name for name in fields if name not in shared)
        audit.add(shared | {n: fields[n].isel(month=index).transpose("y", "x").values for n in own}, month)
    _check_spectral_orography(audit, stored, None)
    return audit


def _audit_fa(path: Path, sets: list[Audit], overshoots: set[str]) -> Audit:
    """Add a file to the set of its grid that lacks its month.

    The stored values are read, since the conversion of units would hide a negative γ². Fields whose
    only fault is the spline's overshoot in the E zone are added to ``overshoots``.
    """
    with open_stored(path) as stored:
        _require_clim(path, any(name in stored for name in FA_FIELDS))
        grid, month = Grid.of(physical_zone(stored)), int(stored["time"].dt.month)
        audit = next((a for a in reversed(sets) if a.grid.same_cells(grid) and month not in a.months), None)
        if audit is None:
            sets.append(audit := Audit(grid, str(path)))
        elif audit.months:
            audit.source = audit.source.removesuffix(" and its other months") + " and its other months"
        fields, (ny, nx), packing = {}, grid.shape, 0.0
        for fa_name, field in FA_FIELDS.items():
            if fa_name in stored:
                raw = stored[fa_name].values
                values = field.from_fa(raw[:ny, :nx])
                if field.fa_power != 1:
                    values = np.where(raw[:ny, :nx] < -SLACK, raw[:ny, :nx], values)
                if field.name in _ROUGHNESS and stored[fa_name].attrs["fa_encoding"] > 0:
                    step = (
                        np.ptp(np.nan_to_num(raw)) / GRAVITY / 2.0 ** (stored[fa_name].attrs["fa_bits"] - 1)
                    )
                    values = np.where(
                        abs(values - (field.sea_value or 0.0)) <= step, (field.sea_value or 0.0), values
                    )
                    packing += step * _ROUGHNESS[field.name]
                fields[field.name] = values
                for fault, text, where in e_zone_faults(field, raw, grid.shape):
                    if fault == "bounds" and where.any() and _is_unclipped_spline(field, raw, grid.domain):
                        overshoots.add(f"{fa_name} is {text}")
                    else:
                        audit.record(fault, field.name, text, where, month)
        audit.add(fields, month, packing)
        _check_spectral_orography(audit, stored, month)
    return audit


def _is_unclipped_spline(field: Field, stored: Floats, domain: Domain | None) -> bool:
    """Whether the E zone is the plain extension of a field that e923 or release 0.1.0 does not clip."""
    if domain is None or not (field.name in _NOT_CLIPPED or field.sea_value is None):
        return False
    plain = extend(stored[: domain.ny, : domain.nx], domain)
    return bool(np.abs(plain - stored).max() <= 1e-3 * np.ptp(stored))


def _check_spectral_orography(audit: Audit, stored: xr.Dataset, month: int | None) -> None:
    names = SPECTRAL_OROGRAPHY, str(FIELDS["orography"].fa_name)
    if not all(name in stored and {*stored[name].dims} == {"y", "x"} for name in names):
        return
    stored = stored[list(names)].sortby(["y", "x"])
    series, heights = (stored[name].transpose("y", "x").values / GRAVITY for name in names)
    if np.isclose(series.mean() * GRAVITY, -9999.0):  # e923's mark for an orography that it did not fit
        return
    margin = 0.001 + SLACK * np.nanmax(abs(heights), initial=0.0)
    differs = ~(abs(series - heights) <= margin) & np.isfinite(heights)
    audit.record("spectral orography", "orography", f"differs from {SPECTRAL_OROGRAPHY}", differs, month)
