"""The format of an output, chosen by the suffix of its name."""

import logging
from collections.abc import Mapping
from pathlib import Path

from pgd.errors import InputError

log = logging.getLogger(__name__)

# A name with one of these suffixes promises a format. Any other, as in ICMSH+0003.screen, promises none.
_FORMAT_SUFFIXES = (
    ".bz2 .cdf .csv .db .doc .docx .fa .gif .grb .grb2 .grib .grib2 .gtiff .gz .h5 .hdf5 .htm .html .jpeg "
    ".jpg .json .lfi .md .nam .nc .nc4 .netcdf .nml .npy .npz .ods .parquet .pdf .png .sqlite .svg .tar .tif "
    ".tiff .toml .tsv .txt .xls .xlsx .xml .xz .yaml .yml .zarr .zip"
)


def output_format(path: str | Path, formats: Mapping[str, str], default: str) -> str:
    """The format that ``formats`` gives for the suffix, or ``default`` if the name promises no format.

    The suffix of any other known format is refused, so that no file's content belies its name.
    """
    suffix = Path(path).suffix.lower()
    if suffix in formats:
        return formats[suffix]
    if suffix in _FORMAT_SUFFIXES.split():
        first_of_each = {kind: ending for ending, kind in reversed(list(formats.items()))}
        endings = [ending for ending in formats if ending in first_of_each.values()]
        choices = " or ".join(filter(None, [", ".join(endings[:-1]), endings[-1]]))
        raise InputError(f"Cannot write {path}: this output has no {suffix} form. End its name in {choices}.")
    return default


def warn_of_file_name(folder: Path | None) -> None:
    """Warn if a new output folder has a name that promises a single file, such as clim.nc."""
    if folder is not None and folder.suffix.lower() in _FORMAT_SUFFIXES.split() and not folder.exists():
        log.warning(
            "%s will be a folder that holds the files, although its name ends in %s.", folder, folder.suffix
        )
