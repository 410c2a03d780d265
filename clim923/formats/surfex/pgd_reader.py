"""PGD files in FA, LFI and netCDF, under the names and units of the clim fields."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

from clim923.formats.fa.frame import DIMENSIONS
from clim923.formats.lfi import LfiFile, is_lfi
from clim923.formats.netcdf_files import is_netcdf, reading
from clim923.formats.surfex.fa_and_lfi_readers import PREFIXES, FaSurfexFile, LfiSurfexFile
from clim923.formats.surfex.netcdf_reader import NetcdfFile
from clim923.formats.surfex.pgd_only_fields import PGD_ONLY
from clim923.formats.surfex.surfex_file import SurfexFile
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from steps.surfex_conventions import clim_fields, ingredients

if TYPE_CHECKING:
    import xarray as xr

_PGD_FIELDS = {"ZS", "FRAC_SEA", "SSO_STDEV", "COVER001"}


def is_pgd(path: str | Path) -> bool:
    """Whether a file has the fields of a PGD file, whatever its name. Its grid is not checked."""
    path = Path(path)
    if not path.is_file():
        return False
    if is_netcdf(path):
        with reading(path) as file:
            names = set(file.variables)
    else:
        names = set(LfiFile(path)) if is_lfi(path) else set()
    # A saved result of open_pgd keeps some of SURFEX's names beside those of clim.nc.
    return "orography" not in names and any(
        p + name in names for p in ("", *PREFIXES) for name in _PGD_FIELDS
    )


def read_surfex(path: str | Path) -> SurfexFile:
    """A PGD or surface file of SURFEX, with its own names and units."""
    path = Path(path)
    if is_netcdf(path):
        return NetcdfFile(path)
    container = LfiFile(path)
    return FaSurfexFile(container) if DIMENSIONS in container else LfiSurfexFile(container)


def open_pgd(
    path: str | Path,
    ecoclimap: str | Path | None = None,
    *,
    reprod_oper: bool = False,
    day: int = 15,
    year: int | None = None,
) -> "xr.Dataset":
    """Open a SURFEX PGD file (FA, LFI or netCDF) under the names and units of ``clim.nc``.

    Parameters
    ----------
    path : str or Path
        The file, with or without an E zone.
    ecoclimap : str or Path, optional
        The folder of SURFEX's parameter tables, from which the vegetation of the file's covers follows.
        An ECOCLIMAP-SG file gives its vegetation without them.
    reprod_oper : bool
        SURFEX's LREPROD_OPER, which AROME sets and the file does not record.
    day : int
        The day of each month for which the vegetation is computed.
    year : int, optional
        From 2002 to 2006, the year of ECOCLIMAP-II's leaf area, if the file has LCLIM_LAI false.

    Returns
    -------
    xarray.Dataset
        Over the physical zone, those of these that the file can give: ``orography``,
        ``orography_mean``, ``orography_stdev``, ``z0_orographic`` (m; SURFEX's Z0REL, derived),
        ``anisotropy`` (γ), ``direction`` (rad), ``land_sea_mask``, ``land_fraction``,
        ``urban_fraction``, ``clay`` and ``sand`` (%). Where SURFEX leaves one undefined it has its sea
        value on water and NaN on land. Terrain fields and tile fractions that clim files lack, such
        as ``SIL_ZS`` or ``AOSIP``, keep SURFEX's names and units.

        The vegetation comes over (``month``, ``y``, ``x``). SURFEX's values for the nature tile are
        ``VEG``, ``LAI``, ``Z0VEG``, ``RSMIN``, ``EMIS``, ``DG2``, ``DG3``, ``H_TREE``, ``ALBNIR_VEG``,
        ``ALBVIS_VEG``, ``ALBNIR_SOIL`` and ``ALBVIS_SOIL``, and that for towns is ``Z0_TOWN``. They are
        NaN where undefined. The clim fields that ``build`` would make of them, such as ``vegetation``,
        ``lai``, ``albedo`` and ``z0``, come too.
    """
    # These load xarray and SciPy, which telling a PGD file from another must not wait for.
    from clim923.formats.surfex.pgd_vegetation import check_day, vegetation_if_any
    from clim923.formats.surfex.vegetation_dataset import with_vegetation

    check_day(day)
    file = read_surfex(path)
    with file.held_open():
        dataset = pgd_dataset(file.domain, file.names, file.field)
    if not dataset.data_vars:
        raise InputError(f"{path} holds no physiography: it has no ZS or FRAC_SEA. Give a PGD file.")
    if vegetation := vegetation_if_any(file, ecoclimap, reprod_oper, year):
        dataset = with_vegetation(dataset, vegetation, day)
    dataset.encoding["source"] = str(path)
    return dataset


def pgd_dataset(domain: Domain, names: Collection[str], read: Callable[[str], Floats]) -> "xr.Dataset":
    """The dataset of ``open_pgd``, from fields under SURFEX's names."""
    from clim923.formats.cf import GRID_MAPPING, field_attributes, grid_dataset  # loads xarray

    raw = {name: read(name) for name in {*ingredients(names), *PGD_ONLY} if name in names}
    fields, origins = clim_fields(raw)
    attributes = {name: field_attributes(name, f"PGD: {origins[name]}") for name in fields}
    for name, (long_name, unit) in PGD_ONLY.items():
        if name in raw:
            fields[name] = raw[name]
            attributes[name] = {"long_name": long_name, "units": unit, "grid_mapping": GRID_MAPPING}
    return grid_dataset(domain).assign(
        {name: (("y", "x"), fields[name], attributes[name]) for name in fields}
    )
