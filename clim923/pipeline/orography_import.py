"""What step 1 imports with LNORO: which surface, whether it fits, and which settings it leaves idle."""

from collections.abc import Sequence
from pathlib import Path

from clim923.inputs.notes import Notes, points
from clim923.inputs.precedence import Inputs
from clim923.inputs.provider import Run
from pgd.arrays import Fields, Floats
from pgd.errors import InputError
from steps.land_fraction import is_land
from steps.quirks import Quirks
from steps.step01_orography import Orography, OrographyOptions, imported_mask, is_final


def planned_imports(
    runs: Sequence[Run], inputs: Inputs, neworog: str | None, notes: Notes
) -> dict[Run, Orography | Run]:
    """For each run of step 1 that imports a surface: the run before it, as in tactus, or else a file's."""
    imports: dict[Run, Orography | Run] = {}
    reliefs = [run for run in runs if run.step == 1]
    for earlier, run in zip([None, *reliefs], reliefs, strict=False):
        options = run.settings.orography
        smoothed = run.settings.roughness.smoothing or options.smoothing
        if smoothed and "z0_orographic" in inputs.from_e923:
            notes.add(
                "Step 1: NLISSZ and NLISSR use the five-point smoother of fa_sfx2clim, "
                "since the weights of e923's own are not published."
            )
        if options.import_height is False or not (options.import_height or options.import_final or neworog):
            continue
        if earlier and options.import_height and options.import_kind != "pgd":
            _check_zone(run, earlier.domain.extended_shape, "the first run of step 1")
            imports[run] = earlier
        else:
            path = neworog or (inputs.e923 and inputs.e923.tree.find(1, "Neworog")) or run.settings.pgd
            imports[run] = _read(run, path)
    if neworog and not any(isinstance(source, Orography) for source in imports.values()):
        notes.warn(f"{Path(neworog).name} is not used: only step 1 with LNORO imports an orography.")
    if imports:
        _note_newsuborog(inputs, neworog, notes)
    return imports


def _note_newsuborog(inputs: Inputs, neworog: str | None, notes: Notes) -> None:
    """tactus supplies this PGD file to a variant of e923 that takes σ, γ and θ from it."""
    beside = [folder / "Newsuborog" for folder in ([Path(neworog).parent] if neworog else []) + [Path()]]
    found = next((path for path in beside if path.exists()), None)
    found = found or (inputs.e923.tree.find(1, "Newsuborog") if inputs.e923 else None)
    if found and not any(run.settings.pgd for run in inputs.of_run):
        notes.warn(
            f"{found} is not used. Some versions of e923 take the standard deviation, anisotropy and "
            "direction of the sub-grid orography from it. Give it with --pgd to take them from it here."
        )


def _read(run: Run, path: str | Path | None) -> Orography:
    if not path:
        raise InputError(
            "LNORO (orography.import_height) asks to import the orography, but there is no file Neworog. "
            "Give a clim or PGD file with --neworog."
        )
    from clim923.inputs.existing_files import read_orography

    options, imported = run.settings.orography, read_orography(Path(path), run.domain)
    if options.import_kind not in ("auto", "pgd" if imported.from_pgd else "clim"):
        raise InputError(
            f"{path} is a {'PGD' if imported.from_pgd else 'clim'} file, against what LIPGD "
            f"(orography.import_kind) says. Set LIPGD={'.TRUE.' if imported.from_pgd else '.FALSE.'}"
        )
    if options.import_mask and imported.mask is None:
        raise InputError(f"{path} has no SURFIND.TERREMER, which LNLSM imports. Set LNLSM=.FALSE.")
    if options.import_final and imported.only_spectral:
        raise InputError(f"{path} has no SURFGEOPOTENTIEL, which NLISSP=1 needs. Set NLISSP=0.")
    if imported.extended.shape != run.domain.shape:
        _check_zone(run, imported.extended.shape, str(path), imported.only_spectral)
    return imported


def _check_zone(run: Run, shape: tuple[int, ...], owner: str, only_spectral: bool = False) -> None:
    if (only_spectral or run.settings.orography.import_final) and shape != run.domain.extended_shape:
        raise InputError(
            f"The orography of {owner} is to be final, but it has {shape[::-1]} points with its E zone "
            f"and the build {run.domain.extended_shape[::-1]}. Give the same NDLON and NDGLG."
        )


def note_other_coast(land_fraction: Floats, mask: Floats, quirks: Quirks, notes: Notes) -> None:
    """Say at how many points an imported mask contradicts the land fraction."""
    count = int((is_land(land_fraction) != is_land(mask)).sum())
    if count and quirks.fraction_ignores_imported_mask:
        notes.warn(
            f"Step 1: the imported mask contradicts the land fraction at {points(count)}. As in e923, "
            "fractions, sub-grid orography and roughness keep the old coast. --pgd gives one coastline."
        )
    elif count:
        notes.add(f"Step 1: the land fraction follows the imported mask at {points(count)}.")


def warn_of_idle_keys(
    fields: Fields, imported: Orography, from_file: bool, options: OrographyOptions, notes: Notes
) -> None:
    """Warn that FENVN or NLISSR is set, but does not act on the imported surface."""
    if options.envelope and from_file and (is_final(imported, options) or not imported.from_pgd):
        mask = imported_mask(imported, options)
        raised = fields["orography_stdev"] * (fields["land_fraction"] if mask is None else mask) > 0
        if raised.any():
            notes.warn(
                "Step 1: as in e923, an orography imported from a clim file, or with NLISSP=1, gets no "
                f"envelope: FENVN is lost at {points(int(raised.sum()))}."
            )
    if options.smoothing and (land := int(fields["land_sea_mask"].sum())):
        notes.warn(
            "Step 1: as in e923, an imported orography is not smoothed: "
            f"NLISSR has no effect at {points(land, 'land')}."
        )
