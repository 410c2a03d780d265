"""FA and LFI files as lazy datasets, under their own names and values."""

import dataclasses
import logging
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clim923.formats.cf import DOMAIN_ATTRIBUTE, GRID_MAPPING, field_attributes, grid_dataset, map_axes
from clim923.formats.fa import FaFile
from clim923.formats.fa.frame import DIMENSIONS
from clim923.formats.fa.stored_fields import stored_field
from clim923.formats.fa.surfex import PREFIX
from clim923.formats.lazy_variables import editable, lazy_variable
from clim923.formats.lfi import LfiFile
from clim923.formats.mesonh import MesoNhFile
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.projection import wrap_longitude
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY, Field

log = logging.getLogger(__name__)

_COORDINATES = ("x", "y", "lat", "lon", "time", "month", GRID_MAPPING)
_MAX_ATTRIBUTE_VALUES = 1000
MONTH_ATTRIBUTES = {"long_name": "month of the year"}


def open_file(path: str | os.PathLike[str]) -> FaFile | MesoNhFile:
    """The reader that suits an LFI container."""
    container = LfiFile(path)
    is_fa = DIMENSIONS in container or any(name.startswith("CADRE-") for name in container)
    return FaFile(container) if is_fa else MesoNhFile(container)


def engine_path(source: object) -> Path:
    """The path that was given to ``xr.open_dataset``, which also takes open files and bytes."""
    if not isinstance(source, str | os.PathLike):
        raise InputError("The clim923 engine reads files by their path. Save the data to a file first.")
    return Path(source).expanduser()


def variable_name(article: str) -> str:
    """The variable's name for an article. It gets an underscore if a coordinate has the same name."""
    return article + "_" * (article in _COORDINATES)


def _place(domain: Domain, shape: tuple[int, int], axis: int) -> Floats:
    angles = domain.to_lat_lon(np.arange(shape[1])[None, :], np.arange(shape[0])[:, None])[axis]
    return wrap_longitude(angles) if axis else angles


def lazy_grid(domain: Domain, extended: bool) -> xr.Dataset:
    """Like ``grid_dataset``, but latitudes and longitudes are computed only if they are used."""
    model = grid_dataset(dataclasses.replace(domain, nx=1, ny=1))
    shape = domain.extended_shape if extended else domain.shape
    coords = {
        name: xr.Variable(name, axis, model[name].attrs)
        for name, axis in zip("xy", map_axes(domain, extended), strict=True)
    }
    for axis, name in enumerate(("lat", "lon")):
        sizes = {"y": shape[0], "x": shape[1]}
        coords[name] = lazy_variable(sizes, [partial(_place, domain, shape, axis)], model[name].attrs)
    coords[GRID_MAPPING] = model[GRID_MAPPING].variable
    coords[GRID_MAPPING].attrs[DOMAIN_ATTRIBUTE] = domain.to_json()
    return xr.Dataset(coords=coords, attrs=model.attrs)


def raw_dataset(file: FaFile | MesoNhFile) -> xr.Dataset:
    """All that the file holds, with its ``time``. A clim file is dated in year 1, and has a ``month`` too."""
    grid = lazy_grid(file.domain, extended=True) if file.domain else xr.Dataset()
    variables, attributes = _fa_contents(file) if isinstance(file, FaFile) else _mesonh_contents(file)
    if file.date:
        described = {"standard_name": "time", "long_name": "time of validity"}
        grid.coords["time"] = xr.Variable((), np.array(np.datetime64(file.date.valid, "s")), described)
        if file.date.base.year == 1:
            grid.coords["month"] = xr.Variable((), np.int32(file.date.valid.month), MONTH_ATTRIBUTES)
    named = {variable_name(name): variable for name, variable in variables.items()}
    dataset = xr.Dataset(named, grid.coords, grid.attrs | attributes)
    dataset.encoding["source"] = str(file.path)
    return dataset


def without_spare_time(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset without the ``time`` axis that the xarray engine adds for ``open_mfdataset``.

    Clim fields get the axis ``month`` in its place, because few programs can show a date in year 1.
    """
    if "month" in dataset.coords and dataset["month"].dims == ("time",):
        dataset = dataset.swap_dims(time="month")
    if any("time" in field.dims for field in dataset.data_vars.values()):
        return dataset
    if "month" in dataset.coords:
        return dataset.drop_vars("time", errors="ignore")
    return dataset.isel(time=0) if dataset.sizes.get("time") == 1 else dataset


def with_catalogue_names(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with its FA clim fields named as in ``clim.nc``. Their units are converted on reading."""
    for fa_name in FA_FIELDS:
        if fa_name in dataset and {"y", "x"} <= set(dataset[fa_name].dims):
            field = stored_field(fa_name, dataset.attrs.get("identifier", ""))
            raw = dataset.variables[fa_name].transpose(..., "y", "x")
            loaders = [partial(_converted, field, raw, index) for index in np.ndindex(raw.shape[:-2])]
            sizes = {str(axis): size for axis, size in raw.sizes.items()}
            converted = editable(lazy_variable(sizes, loaders, field_attributes(field.name)))
            dataset = dataset.drop_vars(fa_name).assign({field.name: converted})
    return dataset


def _converted(field: Field, raw: xr.Variable, index: tuple[int, ...]) -> Floats:
    return field.from_fa(raw[index].values.astype(float))


def _fa_contents(file: FaFile) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    domain, frame = file.domain, file.frame
    if not frame.on_map:
        log.warning("%s is on an idealised plane. Its latitudes and longitudes mean nothing.", file.path)
    sizes = dict(zip("yx", domain.extended_shape, strict=True))
    variables = {}
    for name, header in file.fields.items():
        attrs = _description(name, frame.identifier) | {"fa_name": name, "grid_mapping": GRID_MAPPING}
        attrs |= {"fa_encoding": header.encoding, "fa_bits": header.bits, "fa_spectral": int(header.spectral)}
        attrs |= {"unreadable": header.refusal} if header.refusal else {}
        variables[name] = lazy_variable(sizes, [partial(file.read, name)], attrs)
    attributes = {
        "identifier": frame.identifier,
        "base_time": file.date.base.isoformat(),
        "lead_time_seconds": int(file.date.lead.total_seconds()),
        "ci_x": np.array([0, domain.nx]),  # first index, and one past the last
        "ci_y": np.array([0, domain.ny]),
        "coupling_width": np.array(domain.coupling),
        "truncation": np.array(domain.truncation),
        "spectral_fit": int(frame.fitted),
        "reference_pressure": frame.reference_pressure,
        "hybrid_a": np.array(frame.hybrid_a),
        "hybrid_b": np.array(frame.hybrid_b),
    }
    return variables, attributes | _as_attributes(file.metadata, PREFIX)


def _description(name: str, identifier: str) -> dict[str, Any]:
    """FA files state no units, but those of the clim fields are known."""
    name = str(FIELDS["orography"].fa_name) if name == SPECTRAL_OROGRAPHY else name
    if name not in FA_FIELDS:
        return {}
    field = stored_field(name, identifier)
    if field.fa_scale != 1:
        return {"long_name": f"g × {field.long_name}", "units": "m2 s-2"}
    return {"long_name": "squared " * (field.fa_power == 2) + field.long_name, "units": field.unit}


def _as_attributes(metadata: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Values of the types that netCDF can hold."""
    attributes = {}
    for name, value in metadata.items():
        array = np.asarray(value)
        if array.size <= _MAX_ATTRIBUTE_VALUES:
            array = array.astype(np.int8) if array.dtype == bool else array
            attributes[prefix + name] = array if array.ndim else array.item()
    return attributes


def _one_row(file: MesoNhFile, name: str) -> Floats:
    return file.flat(name)[None, :]


def _mesonh_contents(file: MesoNhFile) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    scalars = {name: value for name, value in file.metadata.items() if np.ndim(value) == 0}
    variables = {}
    for name in (name for name in file.container if name not in scalars):
        attrs = {"comment": comment} if (comment := file.comment(name)) else {}
        if file.domain and name in file.fields:
            layers = file.fields[name]
            sizes = {f"layer_{layers}": layers} if layers > 1 else {}
            sizes |= {"y": file.domain.ny, "x": file.domain.nx}
            attrs |= {"unreadable": refusal} if (refusal := file.refusal(name)) else {}
            loaders = [partial(file.read, name, layer) for layer in range(layers)]
            variables[name] = lazy_variable(sizes, loaders, attrs | {"grid_mapping": GRID_MAPPING})
        else:
            sizes = {"row": 1, f"index_{file.size(name)}": file.size(name)}
            variables[name] = lazy_variable(sizes, [partial(_one_row, file, name)], attrs)[0]
            variables[name].encoding = {}
    zone = (
        {"ci_x": np.array([0, file.domain.nx]), "ci_y": np.array([0, file.domain.ny])} if file.domain else {}
    )
    return variables, zone | _as_attributes(scalars)
