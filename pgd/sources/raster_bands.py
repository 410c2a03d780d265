"""The reader of rasters: the bands of a GeoTIFF, or of any other file that GDAL opens, as planes."""

import re
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning

from pgd.errors import InputError
from pgd.sources import remote
from pgd.sources.cf_axes import Variable, months_of
from pgd.sources.cf_variables import value_fields
from pgd.sources.crs import source_crs
from pgd.sources.file_search import file_on_disk
from pgd.sources.grib import grib_planes
from pgd.sources.lattice import Window
from pgd.sources.month_labels import months_in, steps_in
from pgd.sources.plane import UNDATED, Plane
from pgd.sources.plane_choice import choose_variable
from pgd.sources.raster_file import RasterFile
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

_NUMBER_TAGS = ("valid_range", "valid_min", "valid_max", "flag_values", "_fillvalue", "missing_value")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_DATE_TAGS = ("date", "time", "datetime", "month", "stdtime", "long_name")


@dataclass(frozen=True)
class _StoredBand:
    """Reads the stored numbers of one band, with NaN where a mask or alpha band marks a gap."""

    file: RasterFile
    band: int
    has_mask: bool
    alpha_band: int | None

    def __call__(self, window: Window) -> np.ndarray:
        bounds = ((window.top, window.bottom), (window.left, window.right))

        def stored(dataset: rasterio.DatasetReader) -> np.ndarray:
            numbers = dataset.read(self.band, window=bounds)
            if self.alpha_band:  # GDAL itself makes a mask only of an alpha band of bytes or uint16
                return np.where(dataset.read(self.alpha_band, window=bounds) > 0, numbers, np.float32("nan"))
            if self.has_mask:
                return np.where(dataset.read_masks(self.band, window=bounds), numbers, np.float32("nan"))
            return numbers

        return self.file.use(stored)


def raster_planes(path: str, spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The bands of a raster. GRIB that only GDAL could reach or recognise goes on to the GRIB reader."""
    file = RasterFile(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # reported below, as an error
        planes = file.use(
            lambda dataset: [] if dataset.driver == "GRIB" else _bands(dataset, file, spec, quantity)
        )
    return planes or grib_planes(path, spec, quantity)


def _bands(
    dataset: rasterio.DatasetReader, file: RasterFile, spec: SourceSpec, quantity: Quantity
) -> list[Plane]:
    origin, transform = file.origin, dataset.transform
    crs = source_crs(dataset.crs.to_wkt() if dataset.crs else None, spec.crs, origin, quantity.name)
    if transform.is_identity or transform.is_degenerate or not dataset.count:
        raise InputError(
            f"{origin} does not say where its pixels lie. Save it again with its georeferencing."
        )
    flips = (transform.e > 0, transform.a < 0) if transform.is_rectilinear else (False, False)
    if flips[0]:
        transform = transform @ Affine(1, 0, 0, 0, -1, dataset.height)
    if flips[1]:
        transform = transform @ Affine(-1, 0, dataset.width, 0, 1, 0)
    files = [file_on_disk(name) for name in dataset.files] or [file.path]
    reader = RasterFile(file.path, any(map(remote.is_remote, files)))
    striped = dataset.block_shapes[0][1] == dataset.width > 4096
    filled = _mosaic_parts(dataset) if dataset.driver == "VRT" and not any(flips) else []

    is_alpha = [colour == ColorInterp.alpha for colour in dataset.colorinterp]
    alpha_band = is_alpha.index(True) + 1 if any(is_alpha) and not all(is_alpha) else None
    names = {
        band: name or dataset.tags(band).get("NETCDF_VARNAME", "")
        for band, name in enumerate(dataset.descriptions, 1)
        if band != alpha_band
    }
    variable = _variable(names, spec, origin, quantity)
    bands = [band for band, name in names.items() if not variable or _is_named(name, variable)]
    shared_tags = _lower(dataset.tags())
    tags = [shared_tags | _lower(dataset.tags(band)) for band in bands]
    labels = [names[band] for band in bands]
    months = _months(labels, tags) or [UNDATED] * len(bands)

    # Each of these properties asks GDAL about all bands, so they are fetched once.
    dtypes, scales, offsets, units = dataset.dtypes, dataset.scales, dataset.offsets, dataset.units
    nodata, mask_flags = dataset.nodatavals, dataset.mask_flag_enums
    planes = []
    for band, own_tags, month, step in zip(bands, tags, months, steps_in(labels), strict=True):
        k = band - 1
        dtype = np.dtype(dtypes[k])
        values = value_fields(
            {key: _numbers(own_tags[key]) for key in _NUMBER_TAGS if key in own_tags}, dtype
        )
        values["gaps"] += () if nodata[k] is None else (nodata[k],)
        values |= {"scale": scales[k], "offset": offsets[k]}
        values["unit"] = units[k] or own_tags.get("units") or own_tags.get("unit")
        planes.append(
            Plane(
                origin=origin,
                files=files,
                stored=_StoredBand(reader, band, MaskFlags.per_dataset in mask_flags[k], alpha_band),
                crs=crs,
                transform=transform,
                shape=dataset.shape,
                flips=flips,
                filled=filled,
                strip_width=dataset.width * striped,
                variable=variable,
                description=" ".join([names[band], *(text[:200] for text in own_tags.values())]),
                band=band,
                step=step,
                month=month,
                **values,
            )
        )
    return planes


def _variable(names: dict[int, str], spec: SourceSpec, origin: str, quantity: Quantity) -> str:
    """The setting ``variable`` if it names bands; empty if it is unset, or the bands name no variables."""
    if not spec.variable:
        return ""
    if any(_is_named(name, spec.variable) for name in names.values()):
        return spec.variable
    if all(names.values()) and len(names) > 1 and len(names) % 12 and not spec.band:
        return choose_variable(list(dict.fromkeys(names.values())), spec.variable, origin, quantity.name)
    return ""


def _is_named(name: str, variable: str) -> bool:
    """Whether a band's name holds the variable as a word, as 2020_01_01_Lai holds Lai."""
    return bool(re.search(rf"(?<![^\W_]){re.escape(variable)}$|^{re.escape(variable)}(?![^\W_])", name))


def _lower(tags: dict[str, str]) -> dict[str, str]:
    return {key.lower(): value for key, value in tags.items()}


def _numbers(text: str) -> np.ndarray:
    """The numbers of a tag such as ``{0,100}`` or ``0 to 100``."""
    return np.array(_NUMBER.findall(re.sub(r"(?<=\d)-", " ", text)), float)


def _months(labels: list[str], tags: list[dict[str, str]]) -> list[int] | None:
    """The bands' months, from the time that GDAL copied out of netCDF or GRIB, or from names or tags."""
    for key in (key for key in tags[0] if key.startswith("netcdf_dim_") and all(key in own for own in tags)):
        name = key.removeprefix("netcdf_dim_")
        times = np.concatenate([_numbers(own[key]) for own in tags])
        attributes = {each: tags[0].get(f"{name}#{each}", "") for each in ("units", "calendar")}
        axis = Variable(name, (name,), times.shape, times.dtype, attributes, times.copy)
        if times.size == len(tags) and (months := months_of({name: axis}, name, "")):
            return months
    seconds = [number for own in tags for number in _numbers(own.get("grib_valid_time", ""))]
    if len(seconds) == len(tags):
        return [(datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=each)).month for each in seconds]
    texts = [[f"{key} {own.get(key, '')}" for own in tags] for key in _DATE_TAGS if len(tags) > 1]
    return next(filter(None, map(months_in, [labels, *texts])), None)


def _mosaic_parts(dataset: rasterio.DatasetReader) -> list[Window]:
    """Where a VRT has files. Elsewhere GDAL returns zeros, which would pass for flat land."""
    text = dataset.tags(ns="xml:VRT").get("xml:VRT", "<VRTDataset/>")
    band = ElementTree.fromstring(text).find("VRTRasterBand")
    parts = []
    for source in [] if band is None else [child for child in band if child.tag.endswith("Source")]:
        if (rectangle := source.find("DstRect")) is None:
            return []
        x, y, width, height = (float(rectangle.attrib[key]) for key in ("xOff", "yOff", "xSize", "ySize"))
        part = Window(round(y), round(y + height), round(x), round(x + width))
        parts.append(part.overlap(Window(0, dataset.height, 0, dataset.width)))
    return [part for part in parts if part.size]
