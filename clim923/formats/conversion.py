"""FA and LFI to netCDF or GeoTIFF, and netCDF back to FA."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats import fa
from clim923.formats.cf_grids import on_model_grid, open_netcdf
from clim923.formats.clim import clim_paths, open_clim
from clim923.formats.clim_dataset_to_fa import write_clim
from clim923.formats.export import geotiff_names, write_geotiff, write_netcdf
from clim923.formats.fa_datasets import open_file, raw_dataset, without_spare_time
from clim923.formats.lfi import is_lfi
from clim923.formats.netcdf_to_fa import origin_of, return_to_fa
from clim923.formats.round_trip_records import IDENTIFIER, ORIGINAL, extension_coordinate
from clim923.formats.staging import staged_file, staged_folder
from clim923.formats.suffixes import output_format
from clim923.formats.surfex.pgd_reader import is_pgd, open_pgd
from pgd.errors import InputError, suggestion
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY

log = logging.getLogger(__name__)

_NETCDF, _GEOTIFF = (".nc", ".nc4", ".cdf", ".netcdf"), (".tif", ".tiff", ".gtiff")
_FORMATS = dict.fromkeys(_NETCDF, "netcdf") | dict.fromkeys(_GEOTIFF, "geotiff") | {".fa": "fa"}
_OROGRAPHY = FIELDS["orography"]


def convert(
    source: str | Path | xr.Dataset,
    output: str | Path,
    *,
    fields: Sequence[str] = (),
    month: int | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Convert FA or LFI to netCDF or GeoTIFF, or netCDF back to FA.

    On the way back, a field that was not edited is restored as it was. An edited one gets a new E
    zone, and an edited orography is fitted again at its own truncation.

    Parameters
    ----------
    source : path or xarray.Dataset
        An FA or LFI file, which keeps its own names and units; a folder of clim files, which gets
        those of ``clim.nc``; a netCDF file that this function made; ``clim.nc``; or a dataset
        opened from any of these.
    output : path
        ``.nc`` gives netCDF, ``.tif`` GeoTIFF, and other names FA. For several months in FA it is a
        folder, which receives ``Const.Clim.01`` and so on.
    fields : list of str, optional
        Write only these to netCDF or GeoTIFF.
    month : int, optional
        Take only this month (1 to 12) of a folder or of ``clim.nc``.
    overwrite : bool
        Replace existing outputs.

    Returns
    -------
    list of Path
        The files written.
    """
    output = Path(output)
    suffix = output.suffix.lower()
    output_format(output, _FORMATS, "fa")
    with ExitStack() as stack:
        dataset, inputs, original = _opened(source, stack)
        if "xx" in dataset.dims and is_pgd(inputs[0]):  # SURFEX's own layout
            if suffix not in _GEOTIFF:
                raise InputError(
                    f"{inputs[0]} is a PGD file in netCDF, which every command reads as it is. "
                    "Name a .tif output, or make an FA file with clim923 pgd -o PGD.fa."
                )
            dataset = open_pgd(inputs[0])
        dataset = _in_month(without_spare_time(dataset), month)
        if suffix not in (*_NETCDF, *_GEOTIFF):
            if fields:
                raise InputError(
                    "--field selects what goes to netCDF or GeoTIFF. For FA, drop the others first."
                )
            if not isinstance(source, xr.Dataset) and is_lfi(inputs[0]):
                raise InputError(f"{source} is FA or LFI already. End the output's name in .nc or .tif.")
            return _to_fa(dataset, output, inputs, overwrite)
        if suffix in _NETCDF and (isinstance(source, xr.Dataset) or not is_lfi(inputs[0])):
            raise InputError(
                f"{origin_of(dataset)} needs no conversion to netCDF. Name an FA or .tif output."
            )
        dataset = _selected(dataset, fields)
        names = geotiff_names(dataset, output.name) if suffix in _GEOTIFF else [output.name]
        with staged_folder(output.parent, names, overwrite, inputs) as stage:
            path = stage / output.name
            if suffix in _GEOTIFF:
                write_geotiff(on_model_grid(dataset)[0] if "x" in dataset.dims else dataset, path)
            else:
                write_netcdf(dataset, path, _as_one_file(original, stage / "joined") if original else None)
    return [output.parent / name for name in names]


def _opened(
    source: str | Path | xr.Dataset, stack: ExitStack
) -> tuple[xr.Dataset, list[Path], fa.FaFile | None]:
    """The dataset, the files behind it, and the FA file if it is one."""
    if isinstance(source, xr.Dataset):
        return source, [Path(origin_of(source))], None
    paths = clim_paths(source)
    if not is_lfi(paths[0]):
        return stack.enter_context(open_netcdf(paths[0])), paths, None
    if not Path(source).is_dir():
        file = open_file(source)
        return raw_dataset(file), sorted(file.container.paths), file if isinstance(file, fa.FaFile) else None
    dataset, first = open_clim(paths), fa.FaFile(paths[0])
    if _OROGRAPHY.fa_name in first:
        height = _OROGRAPHY.from_fa(first.read(str(_OROGRAPHY.fa_name)))
        fitted = first.frame.fitted and SPECTRAL_OROGRAPHY in first
        dataset.coords.update(extension_coordinate(height, first.domain, fitted))
    dataset.attrs[IDENTIFIER] = first.frame.identifier
    for name, field in dataset.data_vars.items():
        header = first.fields.get(str(FIELDS[str(name)].fa_name))
        field.attrs |= {"fa_bits": header.packed_bits or 64} if header else {}
    return dataset, paths, None


def _as_one_file(file: fa.FaFile, scratch: Path) -> Path:
    if len(file.container.paths) == 1:
        return file.path
    fa.rewrite(file, scratch, {})
    return scratch


def _in_month(dataset: xr.Dataset, month: int | None) -> xr.Dataset:
    if month is None:
        return dataset
    months = np.atleast_1d(dataset["month"]).tolist() if "month" in dataset.coords else []
    if month not in months:
        held = ", ".join(map(str, months)) or "none"
        raise InputError(f"{origin_of(dataset)} has no month {month}: it has {held}. Change or drop --month.")
    return dataset.isel(month=[months.index(month)], missing_dims="ignore")


def _selected(dataset: xr.Dataset, wanted: Sequence[str]) -> xr.Dataset:
    names = [str(name) for name in dataset.data_vars]
    aliases = {name.upper(): name for name in names}
    for fa_name, field in FA_FIELDS.items():
        if held := next((name for name in (fa_name, field.name) if name in names), None):
            aliases |= {fa_name: held, field.name.upper(): held}
    for name in wanted:
        if name not in names and name.upper() not in aliases:
            raise InputError(f"{origin_of(dataset)} has no field '{name}'. {suggestion(name, names)}")
    if wanted:
        kept = {name if name in names else aliases[name.upper()] for name in wanted}
        return dataset.drop_vars(set(names) - kept)
    refused = [name for name in names if "unreadable" in dataset[name].attrs]
    causes = [f"the field {name} {dataset[name].attrs['unreadable']}" for name in refused]
    if refused and refused == names:
        raise InputError(
            f"{origin_of(dataset)} has no field that can be read: {causes[0]}. Write it as type 0 or 2."
        )
    for cause in causes:
        log.warning("%s: %s, so it is left out.", origin_of(dataset), cause)
    return dataset.drop_vars(refused)


def _to_fa(dataset: xr.Dataset, output: Path, inputs: list[Path], overwrite: bool) -> list[Path]:
    dataset, domain = on_model_grid(dataset)
    has_fa_names = ORIGINAL in dataset.variables or FIELDS.keys().isdisjoint(map(str, dataset.data_vars))
    if has_fa_names:
        with staged_file(output, overwrite, inputs) as path:
            return_to_fa(dataset, domain, path)
        return [output]
    months = [int(month) for month in np.atleast_1d(dataset["month"])] if "month" in dataset.variables else []
    if len(set(months) & set(range(1, 13))) != len(months) or ("month" in dataset.dims and not months):
        raise InputError(f"{origin_of(dataset)} has the months {months}. Number them 1 to 12, each once.")
    if len(months) > 1 and output.suffix.lower() == ".fa":
        raise InputError(
            f"{origin_of(dataset)} has {len(months)} months, an FA file one. Add --month or name a folder."
        )
    if len(months) > 1 or output.is_dir():
        folder, names = output, [f"Const.Clim.{month:02d}" for month in months] or ["Const.Clim"]
    else:
        folder, names = output.parent, [output.name]
    with staged_folder(folder, names, overwrite, inputs) as stage:
        write_clim(dataset, domain, dict(zip(months or [1], (stage / name for name in names), strict=True)))
    return [folder / name for name in names]
