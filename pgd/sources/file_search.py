"""From a file name, glob, directory, archive or URL to the files that it stands for."""

import glob
import re
import zipfile
from pathlib import Path

from pgd.errors import InputError
from pgd.sources.local_copies import local_copy
from pgd.sources.netcdf_layout import NETCDF_MARKS
from pgd.sources.remote import gdal_path, is_remote

_RASTER_SUFFIXES = {".tif", ".tiff", ".hgt", ".bil", ".img", ".asc", ".dt0", ".dt1", ".dt2", ".jp2", ".flt"}
_SIDECAR_SUFFIXES = {f".{end}" for end in "xml ovr msk prj hdr tfw aux dbf cpg txt md idx json".split()}  # noqa: SIM905
_NETCDF_SUFFIXES = {".nc", ".nc4", ".cdf", ".netcdf"}
_GRIB_AND_HDF4_SUFFIXES = {".grib", ".grb", ".grib1", ".grb1", ".grib2", ".grb2", ".hdf"}
_DATA_SUFFIXES = _NETCDF_SUFFIXES | _GRIB_AND_HDF4_SUFFIXES
_FORMATS = dict.fromkeys(NETCDF_MARKS, "netcdf") | {b"GRIB": "grib", b"\x0e\x03\x13\x01": "hdf4"}
_FOLDER_SUFFIXES = _RASTER_SUFFIXES | _NETCDF_SUFFIXES | {".zip", ".gz"}
# Masks, quality layers and previews that Copernicus DEM, WorldCover and SRTM deliver beside their tiles.
_COMPANION = re.compile(r"_(wbm|edm|flm|hem|ql|ql_abs|inputquality)\.tiff?$|\.num\.zip$", re.IGNORECASE)


def find_files(pattern: str, name: str, by_variable: bool = False) -> list[str]:
    """The files of a pattern, sorted; a member of an archive is named as GDAL names it.

    ``name`` is the input's, for messages. Unless the files are to be chosen ``by_variable``, GRIB and
    HDF4 files count only in a folder without others, since users keep them beside their conversions.
    """
    if is_remote(pattern) or pattern.startswith("/vsi"):
        return [gdal_path(pattern)]
    path = Path(pattern).expanduser().absolute()
    if path.is_file() or (path / "hdr.adf").is_file():
        found = [path]
    elif path.is_dir():
        found = _in_folder(path, by_variable)
        if not found:
            raise InputError(
                f"The folder {pattern}, given for {name}, holds no raster, netCDF, GRIB or HDF4 file."
            )
    else:
        folder = next(parent for parent in path.parents if parent.is_dir())  # its name is no pattern
        rest = str(path.relative_to(folder))
        matches = (folder / match for match in sorted(glob.glob(rest, root_dir=folder, recursive=True)))  # noqa: PTH207
        found = [file for file in matches if file.is_file() and file.suffix.lower() not in _SIDECAR_SUFFIXES]
        if not found:
            raise InputError(f"{pattern}, given for {name}, does not exist. Check the path.")
    return [member for file in found for member in _members(file)]


def file_format(path: str) -> str:
    """The format that a file's first bytes show, whatever its name. All else is a raster for GDAL."""
    if path.endswith((".dir", ".hdr")) and Path(path).with_suffix(".dir").is_file():
        return "direct"  # SURFEX's maps are raw numbers, which only their name tells.
    if file_on_disk(path) == path:
        return _FORMATS.get(_start(Path(path)), "raster")
    if Path(path.removesuffix(".gz")).suffix.lower() in _DATA_SUFFIXES:
        return file_format(local_copy(path))
    return "raster"


def file_on_disk(path: str) -> str:
    """The archive that holds a member, or else the path itself."""
    if path.startswith("/vsizip/{"):
        return path[len("/vsizip/{") : path.rindex("}")]
    return path.removeprefix("/vsigzip/")


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(4)


def _in_folder(folder: Path, by_variable: bool) -> list[Path]:
    files = [
        file for file in sorted(folder.rglob("*")) if _is_visible(file.relative_to(folder)) and file.is_file()
    ]
    tiles = _without_companions([file for file in files if file.suffix.lower() in _FOLDER_SUFFIXES])
    sizes = {(file.name, file.stat().st_size) for file in files}
    tiles = [file for file in tiles if not _is_unpacked(file, sizes)]
    if by_variable or not tiles:
        tiles += [file for file in files if file.suffix.lower() in _GRIB_AND_HDF4_SUFFIXES]
    return tiles or [file for file in files if file.suffix.lower() == ".vrt"]


def _without_companions(files: list[Path]) -> list[Path]:
    return [file for file in files if not _COMPANION.search(file.name)] or files


def _is_unpacked(file: Path, sizes: set[tuple[str, int]]) -> bool:
    """Whether it is an archive whose data files are all among these names and ``sizes``."""
    if file.suffix.lower() == ".gz":
        return file.with_suffix("").is_file()
    if file.suffix.lower() != ".zip" or not zipfile.is_zipfile(file):
        return False
    suffixes = _FOLDER_SUFFIXES | _DATA_SUFFIXES
    data = {(path.name, size) for path, size in _listing(file).items() if path.suffix.lower() in suffixes}
    return bool(data) and data <= sizes


def _listing(archive: Path) -> dict[Path, int]:
    """The members of a zip archive, with their sizes."""
    try:
        with zipfile.ZipFile(archive) as opened:
            members = sorted((Path(member.filename), member.file_size) for member in opened.infolist())
            return {path: size for path, size in members if _is_visible(path)}
    except zipfile.BadZipFile:
        raise InputError(f"{archive} is not a complete zip archive. Download or copy it again.") from None


def _is_visible(path: Path) -> bool:
    return not any(part.startswith((".", "__MACOSX")) for part in path.parts)


def _members(file: Path) -> list[str]:
    if file.is_file() and file.stat().st_size == 0:
        raise InputError(f"{file} is empty. Download or copy it again.")
    if file.suffix.lower() == ".gz":
        return [f"/vsigzip/{file}"]
    # The Climate Data Store may send an archive under the name that was asked for the data file.
    if file.suffix.lower() != ".zip" and not (
        file.suffix.lower() in _DATA_SUFFIXES and _start(file) == b"PK\x03\x04"
    ):
        return [str(file)]
    names = list(_listing(file))
    rasters = _without_companions([name for name in names if name.suffix.lower() in _RASTER_SUFFIXES])
    rasters = rasters or [name for name in names if name.suffix.lower() in _DATA_SUFFIXES]
    if not rasters:
        held = ", ".join(name.name for name in names[:4]) or "nothing"
        raise InputError(
            f"{file} is a zip archive that holds no map, but {held}. "
            "Unpack it and name the file that you mean."
        )
    return [f"/vsizip/{{{file}}}/{name.as_posix()}" for name in rasters]
