"""The one place where a source is opened: from what the user says to checked layers."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from affine import Affine

from pgd.domain import Domain
from pgd.errors import InputError
from pgd.progress import track
from pgd.sources.direct_planes import direct_planes
from pgd.sources.file_search import file_format, find_files
from pgd.sources.grib import grib_planes
from pgd.sources.hdf4 import hdf4_planes
from pgd.sources.land_mask import LandMask
from pgd.sources.lattice import Window, domain_box
from pgd.sources.layer import Layer
from pgd.sources.mosaic import Mosaic
from pgd.sources.netcdf import netcdf_planes
from pgd.sources.plane import UNDATED, Plane
from pgd.sources.plane_choice import MissingVariable, chosen_planes, for_whole_year, joined_files
from pgd.sources.plane_values import interpreted, with_open_water, with_true_unit
from pgd.sources.raster_bands import raster_planes
from pgd.sources.remote import is_remote, redact
from pgd.sources.spec import InMemory, PackagedFile, SourceSpec, StoredFiles, names_a_file, split_variable
from pgd.sources.units import Quantity
from pgd.sources.xarray_objects import xarray_planes

log = logging.getLogger(__name__)

# The reader of each format. It describes one variable of one file, and loads no values.
READERS: dict[str, Callable[[str, SourceSpec, Quantity], list[Plane]]] = {
    "raster": raster_planes,
    "netcdf": netcdf_planes,
    "grib": grib_planes,
    "hdf4": hdf4_planes,
    "direct": direct_planes,
    "xarray": xarray_planes,
}

_SIMILAR = 1.5  # mosaics whose pixels differ by less than this factor form one layer
_PROBED_TILES = 64
_SMALL_TILE = 100_000  # pixels; reading all of them costs less than opening the file again

Tile = list[Plane]  # the planes that share one place


def open_layers(specs: Sequence[SourceSpec], quantity: Quantity, domain: Domain) -> list[Layer]:
    """The layers of the files in ``specs``, in their order; those of one spec finest first."""
    layers: list[tuple[list[SourceSpec], list[Mosaic]]] = []
    for members, mosaic in _mosaics([(spec, _open_tiles(spec, quantity, domain)) for spec in specs]):
        ratio = mosaic.pixel_height / layers[-1][1][0].pixel_height if layers else 0.0
        if 1 / _SIMILAR < ratio < _SIMILAR and layers[-1][0][0].legend == members[0].legend:
            layers[-1][0].extend(members)
            layers[-1][1].append(mosaic)
        else:
            layers.append((members, [mosaic]))
    return [Layer.of(quantity, members, mosaics, domain_box(domain)) for members, mosaics in layers]


def _mosaics(opened: list[tuple[SourceSpec, list[Tile]]]) -> list[tuple[list[SourceSpec], Mosaic]]:
    """The tiles whose pixels line up, joined into mosaics, each with the specs that it comes from."""
    groups: list[tuple[list[SourceSpec], list[Tile]]] = []
    for spec, tiles in opened:
        for tile in sorted(tiles, key=lambda tile: float(f"{abs(tile[0].transform.e):.3g}")):
            for members, group in groups:
                if members[0].legend == spec.legend and Mosaic.lines_up(group[0][0], tile[0]):
                    members += [spec] * (spec is not members[-1])
                    group.append(tile)
                    break
            else:
                groups.append(([spec], [tile]))
    return [(members, Mosaic(group)) for members, group in groups]


def _open_tiles(spec: SourceSpec, quantity: Quantity, domain: Domain) -> list[Tile]:
    """The planes that one spec means, by place, with their months, unit, gaps and mask settled."""
    assert spec.path is not None
    shown = redact(spec.path)
    files = [
        (month, interpreted(chosen_planes(planes, spec, quantity), spec, quantity))
        for month, planes in _described_files(spec, quantity)
    ]
    if spec.variable and not files[0][1][0].variable:
        log.warning(
            "%s has no band named '%s', so it is read as it is. Remove sources.%s.variable.",
            *(shown, spec.variable, quantity.name),
        )
    _warn_of_other_dates(files, shown)
    by_place: dict[object, list[list[Plane]]] = {}
    for month, planes in files:
        for place, part in _by_place([_brought_near(plane, domain.centre_lon) for plane in planes]).items():
            by_place.setdefault(place, []).append([replace(p, month=month or p.month) for p in part])
    planes = [
        plane
        for parts in by_place.values()
        for plane in for_whole_year(joined_files(parts, quantity), quantity, shown)
    ]
    is_checked = not isinstance(spec, PackagedFile)
    if is_checked:
        planes = with_open_water(with_true_unit(planes, spec, quantity, shown), quantity)
    if spec.land_mask:
        mask = _open_mask(spec, quantity, domain)
        mask_files = [file for mosaic in mask.mosaics for plane in mosaic.planes for file in plane.files]
        planes = [replace(plane, mask=mask, files=[*plane.files, *mask_files]) for plane in planes]
    if is_checked and len(files) <= _PROBED_TILES:
        for plane in {plane.origin: plane for plane in planes}.values():
            _probe(plane)
    return list(_by_place(planes).values())


def _described_files(spec: SourceSpec, quantity: Quantity) -> list[tuple[int, list[Plane]]]:
    """For each file that has the variable: the month that {MM} stands for in its name, and its planes."""
    assert spec.path is not None
    if isinstance(spec.path, InMemory):
        return [(UNDATED, READERS["xarray"](spec.path, spec, quantity))]
    stored = [(UNDATED, file) for file in spec.files] if isinstance(spec, StoredFiles) else []
    paths = stored or [
        (month, path)
        for month in (range(1, 13) if "{MM}" in spec.path else [UNDATED])
        for path in find_files(spec.path.replace("{MM}", f"{month:02}"), quantity.name, bool(spec.variable))
    ]
    files, lacking = [], []
    for month, path in track(paths, f"Opening {quantity.name}", len(paths)):
        try:
            files.append((month, READERS[file_format(path)](path, spec, quantity)))
        except MissingVariable as error:
            lacking.append(error)
    if not files:
        others = f" Nor is it in any other file of {redact(spec.path)}." if len(lacking) > 1 else ""
        raise MissingVariable(f"{lacking[0]}{others}")
    # Rasters that name no variable stand in for the wanted one only if no other file has it.
    return [(month, planes) for month, planes in files if planes[0].variable or not spec.variable] or files


def _warn_of_other_dates(files: list[tuple[int, list[Plane]]], shown: str) -> None:
    """Files named by {MM} go by their names, even where their own dates make up another year."""
    pairs = {(month, plane.month) for month, planes in files for plane in planes if month and plane.month}
    if len({own for _, own in pairs}) == len(pairs) == 12 and any(named != own for named, own in pairs):
        log.warning(
            "The dates in the files %s differ from the months in their names, which are used. "
            "Write * in place of {MM} to go by the dates.",
            shown,
        )


def _by_place(planes: list[Plane]) -> dict[object, Tile]:
    tiles: dict[object, Tile] = {}
    for plane in planes:
        tiles.setdefault((plane.crs, plane.transform, plane.shape), []).append(plane)
    return tiles


def _brought_near(plane: Plane, centre_lon: float) -> Plane:
    """A plane in latitude and longitude, moved by whole turns to the domain's side of the date line."""
    if plane.crs is not None:
        return plane
    lon, lat = plane.transform @ (plane.shape[1] / 2, plane.shape[0] / 2)
    if abs(lat) > 90 or abs(plane.transform.e) * (plane.shape[0] - 1) > 181 or abs(lon) > 720:
        raise InputError(
            f"{plane.origin} is said to be in degrees, but its middle lies at x = {lon:g}, y = {lat:g}. "
            f"Set sources.{plane.quantity.name}.crs to its projection."
        )
    shift, axes = 360.0 * round((centre_lon - lon) / 360.0), plane.uneven_axes
    transform = Affine.translation(shift, 0) @ plane.transform
    return replace(plane, transform=transform, uneven_axes=axes and (axes[0], axes[1] + shift))


def _open_mask(spec: SourceSpec, quantity: Quantity, domain: Domain) -> LandMask:
    """The mask that a spec names. Of a mask that is repeated for every date, the first is taken."""
    assert spec.path is not None and spec.land_mask is not None
    key = f"sources.{quantity.name}.land_mask"
    if isinstance(spec.land_mask, InMemory):
        own = SourceSpec(path=spec.land_mask)
    elif names_a_file(spec.land_mask):
        path, variable = split_variable(spec.land_mask)
        own = SourceSpec(path=path, variable=variable)
    else:  # a variable of the same files, to which none of the settings for the values applies
        kept = spec.model_dump(include={"path", "crs", "label", "files"})
        own = type(spec)(**kept, variable=spec.land_mask)
    as_numbers = Quantity(quantity.name)
    try:
        files = [planes for _, planes in _described_files(own, as_numbers)]
        if own.variable and not files[0][0].variable:
            raise InputError(f"{files[0][0].origin} has no band named '{own.variable}'.")
    except InputError as error:
        cause = str(error).partition(" Choose one with")[0]
        raise InputError(f"{key}: {cause} Give the mask as FILE or FILE:VARIABLE.") from None
    by_place: dict[object, Tile] = {}
    for planes in files:
        first = interpreted([plane for plane in planes if plane.step == planes[0].step], own, as_numbers)
        for place, tile in _by_place([_brought_near(plane, domain.centre_lon) for plane in first]).items():
            by_place.setdefault(place, tile)
    mosaics = [mosaic for _, mosaic in _mosaics([(own, list(by_place.values()))])]
    if not domain_box(domain).meets(np.concatenate([mosaic.boxes for mosaic in mosaics])):
        raise InputError(f"{key}: {files[0][0].origin} lies outside the domain. Give a mask that covers it.")
    return LandMask(mosaics, keeps_sea=quantity.at_sea)


def _probe(plane: Plane) -> None:
    """Read both ends and the middle, so that a short file or a wrong unit shows before the long work."""
    if plane.filled or any(map(is_remote, plane.files)):
        return
    height, width = plane.shape
    whole = Window(0, height, 0, width)
    if whole.size <= _SMALL_TILE:
        plane.read(whole)
        return
    for row, column in ((height // 2, width // 2), (0, width - 1), (height - 1, width - 1)):
        plane.read(Window(row, row + 1, column, column + 1).grown(8, 8).overlap(whole))
