"""Made files at the providers' addresses, with their names, grids, types and units. Each is made on demand.

The addresses are written out here and not taken from the catalogue, so that a slip in it shows.
"""

import io
import json
import re
import tarfile
import threading
from functools import cache

import netCDF4
import numpy as np
import pyproj
import rasterio
from affine import Affine
from rasterio.windows import Window

from clim923.data import STARTER
from pgd.netcdf_lock import NETCDF_LOCK

PLACES = {"alps": (47.0, 13.0), "fiji": (-16.8, 179.95), "south": (-43.7, 172.8), "ocean": (-40.0, -130.0)}
CCI = "dap.ceda.ac.uk/neodc/esacci/land_cover/data/land_cover_maps/v2.0.7/ESACCI-LC-L4-LCCS-Map-300m-P1Y-2015-v2.0.7.tif"  # noqa: E501
SOIL = "files.isric.org/soilgrids/latest/data_aggregated/1000m/{0}/{0}_15-30cm_mean_1000.tif"
ERA5 = "data.gdex.ucar.edu/d633001/e5.moda.an.sfc/{1}/e5.moda.an.sfc.{0}.ll025sc.{1}010100_{1}120100.nc"
INVARIANT = "nsf-ncar-era5.s3.amazonaws.com/e5.oper.invariant/197901/e5.oper.invariant.{0}.ll025sc.1979010100_1979010100.nc"  # noqa: E501
WORLDCOVER = "esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/"
WPS = "www2.mmm.ucar.edu/wrf/src/wps_files/{0}.tar.bz2"
TEGEN = "raw.githubusercontent.com/ecmwf-ifs/openifs/18ac98c6679fdb7591ca8fc75e6dafc822ebcdf3/ifs-source/arpifs/phys_ec/suecae{0}.F90"  # noqa: E501
TABLES = (
    "raw.githubusercontent.com/maurinl26/surfex/76ad8f50eb92c911f8807245ef868d02f24df7ae/MY_RUN/ECOCLIMAP/{0}"
)
HOMOLOSINE = "+proj=igh +datum=WGS84"
NOT_AT_30_M = (47, 13)  # stands for the tiles that GLO-30 lacks

# Each of ERA5's fields: its value at the equator in the first month of 2011, and its change towards a pole.
ERA5_FIELDS = {
    "128_235_skt": (299, -30),
    "128_170_stl2": (298, -25),
    "128_039_swvl1": (0.2, 0.1),
    "128_041_swvl3": (0.25, 0.1),
    "128_141_sd": (0.0, 0.01),
    "128_034_sstk": (300, -25),
    "128_031_ci": (0.0, 0.1),
    "128_129_z": (1000, 8000),
}


@cache
def _starter_land():
    with rasterio.open(STARTER["land_cover"][1][0].path) as dataset:
        return ~np.isin(dataset.read(1), (0, 17)), dataset.transform


def is_land(lat, lon):
    land, transform = _starter_land()
    rows = np.clip(((lat - transform.f) / transform.e).astype(int), 0, land.shape[0] - 1)
    return land[rows, np.floor((lon - transform.c) / transform.a).astype(int) % land.shape[1]]


def corner_name(lat, lon, form):
    return form.format(f"{'NS'[lat < 0]}{abs(lat):02}", f"{'EW'[lon < 0]}{abs(lon):03}")


def _corner(name):
    north, lat, east, lon = re.search(r"([NS])(\d\d).*?([EW])(\d\d\d)", name).groups()
    return int(lat) * (1 if north == "N" else -1), int(lon) * (1 if east == "E" else -1)


@cache
def land_corners(side):
    lat, lon = np.meshgrid(
        np.arange(-89.975, 90, 0.05), np.arange(-179.975, 180, 0.05), indexing="ij", sparse=True
    )
    has_land = is_land(lat, lon).reshape(180 // side, 20 * side, 360 // side, 20 * side).any(axis=(1, 3))
    return [(row * side - 90, column * side - 180) for row, column in np.argwhere(has_land).tolist()]


def _centres(transform, window):
    rows, columns = np.ogrid[slice(*window.toranges()[0]), slice(*window.toranges()[1])]
    return transform.f + (rows + 0.5) * transform.e, transform.c + (columns + 0.5) * transform.a


def _raster(path, shape, transform, dtype, windows, values, crs="EPSG:4326", **profile):
    """A GeoTIFF whose blocks outside ``windows`` are left out of the file."""
    profile |= {"tiled": True, "blockxsize": 256, "blockysize": 256, "compress": "deflate", "sparse_ok": True}
    with rasterio.open(
        path, "w", "GTiff", *shape[::-1], 1, crs, transform, dtype, zlevel=1, **profile
    ) as file:
        for window in windows:
            window = window.intersection(Window(0, 0, *shape[::-1]))
            file.write(values(*_centres(transform, window)).astype(dtype), 1, window=window)


def _around_places(transform, half, to_map=lambda lon, lat: (lon, lat)):
    for lat, lon in [*PLACES.values(), (PLACES["fiji"][0], -179.95)]:
        column, row = map(int, ~transform @ to_map(lon, lat))
        yield Window(column - half, row - half, 2 * half, 2 * half)


def _classes(codes, water):
    def values(lat, lon):
        noise = np.random.default_rng(1).integers(0, len(codes), (lat.size, lon.size))
        return np.where(is_land(lat, lon), np.array(codes, np.uint8)[noise], water)

    return values


def tile_list(path, tenths):
    corners = [corner for corner in land_corners(1) if tenths == "30" or corner != NOT_AT_30_M]
    form = f"Copernicus_DSM_COG_{tenths}_{{}}_00_{{}}_00_DEM\r\n"
    path.write_bytes("".join(corner_name(*corner, form) for corner in corners).encode())


def dem_tile(path, name):
    """Pixel centres lie on the west and north edges, as in the real tiles, which have ten times as many."""
    (south, west), count = _corner(name), 360 if "COG_10" in name else 120
    transform = Affine(1 / count, 0, west - 0.5 / count, 0, -1 / count, south + 1 + 0.5 / count)

    def heights(lat, lon):
        return is_land(lat, lon) * (600 + 300 * np.sin(40 * lat) * np.cos(np.radians(1800 * lon)))

    _raster(path, (count, count), transform, "float32", [Window(0, 0, count, count)], heights)


def cci(path):
    transform = Affine(1 / 360, 0, -180, 0, -1 / 360, 90)
    values = _classes([10, 60, 70, 130, 190, 11, 30, 100], 210)
    _raster(path, (64_800, 129_600), transform, "uint8", _around_places(transform, 768), values, nodata=0)


def soil(path, name):
    transform = Affine(1000, 0, -19_949_750, 0, -1000, 8_361_000)
    to_map = pyproj.Transformer.from_crs("EPSG:4326", HOMOLOSINE, always_xy=True).transform

    def values(y, x):
        lon, lat = to_map(*np.broadcast_arrays(x, y), direction="INVERSE")
        known = np.isfinite(lon + lat)
        noise = np.random.default_rng(len(name)).integers(100, 400, known.shape) + 100 * (name == "sand")
        return np.where(known & is_land(np.where(known, lat, 0), np.where(known, lon, 0)), noise, -32768)

    windows = [
        *_around_places(transform, 200, to_map),
        Window(22_000, 6_500, 900, 900),
    ]  # the last is ballast
    _raster(path, (14_509, 39_812), transform, "int16", windows, values, HOMOLOSINE, nodata=-32768)


def worldcover_grid(path):
    names = [corner_name(*corner, "{}{}") for corner in land_corners(3) if corner[0] >= -60]
    features = [{"type": "Feature", "properties": {"ll_tile": name}} for name in names]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def worldcover_tile(path, name):
    (south, west), count = _corner(name), 1200
    transform = Affine(3 / count, 0, west, 0, -3 / count, south + 3)
    values = _classes([10, 30, 40, 50], 80)
    _raster(path, (count, count), transform, "uint8", [Window(0, 0, count, count)], values, nodata=0)


def era5(path, code, year=None):
    lat, lon = np.linspace(90, -90, 91), np.arange(0.0, 360, 2)
    dates = [f"{year}-{month:02}" for month in range(1, 13)] if year else ["1979-01"]
    hours = (np.array(dates, "datetime64[h]") - np.datetime64("1900-01-01T00")).astype(int)
    land = np.any(
        [is_land(lat[:, None] + a, lon + b) for a in (-0.5, 0, 0.5) for b in (-0.5, 0, 0.5)], axis=0
    )
    base, change = ERA5_FIELDS.get(code, (0, 0))
    phase = np.arange(len(dates))[:, None, None] / 60 + (int(year or 2011) - 2011) / 100
    values = base + change * (np.abs(lat[:, None]) / 90 + phase + 0.05 * np.sin(np.radians(4 * lon)) ** 2)
    values = land[None] if code.endswith("lsm") else values
    with NETCDF_LOCK, netCDF4.Dataset(path, "w") as dataset:
        units = ("hours since 1900-01-01 00:00:00", "degrees_north", "degrees_east")
        for name, axis, unit in zip(("time", "latitude", "longitude"), (hours, lat, lon), units, strict=True):
            dataset.createDimension(name, axis.size)
            dataset.createVariable(name, "f8", (name,)).units = unit
            dataset[name][:] = axis
        dataset.createVariable("utc_date", "i4", ("time",))[:] = 0
        field = dataset.createVariable(
            code.split("_")[2].upper(), "f4", tuple(dataset.dimensions), fill_value=1e20
        )
        field[:] = np.ma.masked_array(
            values, np.broadcast_to(land & code.endswith(("sstk", "ci")), values.shape)
        )


def wps_numbers(name, lat, lon):
    """The stored bytes over (month, lat, lon): per cent of green, or ten times the leaf area."""
    green = 30 + 4 * np.arange(12)[:, None, None] + (2 * lat[:, None] + lon).astype(int) % 20
    return np.where(is_land(lat[:, None], lon), green if name.startswith("green") else green // 3, 200)


def wps_members(name):
    """Tiles of 30° from the south-west, and then the index. The leaf area runs from the north instead."""
    sign = 1 if name.startswith("green") else -1
    lat, lon = sign * np.arange(-89.75, 90, 0.5), np.arange(-179.75, 180, 0.5)
    numbers = wps_numbers(name, lat, lon).astype(np.uint8)
    members = {
        f"{name}/{x + 1:05}-{x + 60:05}.{y + 1:05}-{y + 60:05}": numbers[:, y : y + 60, x : x + 60].tobytes()
        for x in range(0, 720, 60)
        for y in range(0, 360, 60)
    }
    index = f"type=continuous\nprojection=regular_ll\ndx=0.5\ndy={0.5 * sign}\nknown_x=1.0\nknown_y=1.0\n"
    index += f"known_lat={lat[0]}\nknown_lon=-179.75\nwordsize=1\nmissing_value=200.\ntile_x=60\ntile_y=60\n"
    index += f'tile_z=12\nscale_factor={0.01 if sign == 1 else 0.1}\nunits="fraction"\n'
    return members | {f"{name}/index": index.encode()}


def archive(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2", compresslevel=1) as tar:
        for name, data in members.items():
            info = tarfile.TarInfo(name)
            if isinstance(data, str):
                info.type, info.linkname, data = tarfile.SYMTYPE, data, b""
            info.size = len(data)
            tar.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def tegen_depths(kind):
    """Over (month, row from the south, column from 180°W), in whole ten-thousandths."""
    month, row, column = np.ogrid[:12, :46, :72]
    return (100 + 10 * month + 5 * row + column + 50 * ["ss", "or", "su", "bc", "sd"].index(kind)) / 1e4


def tegen(path, kind):
    lines = [
        f"SUBROUTINE SUECAE{kind.upper()}",
        "REAL(KIND=JPRB) :: ZAER(72,46,12)",
        "! ZAER (:, 1, 1) = (/ 9 /)",
    ]
    for month, rows in enumerate(tegen_depths(kind), 1):
        for row, values in enumerate(rows, 1):
            numbers = [f".{round(value * 1e4)}E-01_JPRB" for value in values.tolist()]
            first, rest = ",".join(numbers[:7]), ",".join(numbers[7:])
            lines.append(f"ZAER (:,{row:2},{month:2}) = (/&\n & {first},&\n & {rest}/)")
    path.write_text("\n".join(lines))


def _pattern(template, *groups):
    return re.escape(template).replace(r"\{", "{").replace(r"\}", "}").format(*groups)


_MAKERS = {
    r"copernicus-dem-90m\.s3\.amazonaws\.com/tileList\.txt": lambda path: tile_list(path, "30"),
    r"copernicus-dem-30m\.s3\.amazonaws\.com/tileList\.txt": lambda path: tile_list(path, "10"),
    r"copernicus-dem-90m\.s3\.amazonaws\.com/(Copernicus_DSM_COG_30_\w+_DEM)/\1\.tif": dem_tile,
    r"copernicus-dem-30m\.s3\.amazonaws\.com/(Copernicus_DSM_COG_10_\w+_DEM)/\1\.tif": dem_tile,
    re.escape(CCI): cci,
    re.escape(SOIL.format("clay")): lambda path: soil(path, "clay"),
    re.escape(SOIL.format("sand")): lambda path: soil(path, "sand"),
    re.escape(f"{WORLDCOVER}esa_worldcover_grid.geojson"): worldcover_grid,
    re.escape(WORLDCOVER) + r"map/ESA_WorldCover_10m_2021_v200_(\w{7})_Map\.tif": worldcover_tile,
    _pattern(ERA5, f"({'|'.join(ERA5_FIELDS)})", r"(\d{4})"): lambda path, year, code, *_: era5(
        path, code, year
    ),
    _pattern(INVARIANT, "(128_129_z|128_172_lsm)"): era5,
    _pattern(WPS, "(greenfrac_fpar_modis|lai_modis_30s)"): lambda path, name: path.write_bytes(
        archive(wps_members(name))
    ),
    _pattern(TEGEN, "(ss|or|su|bc|sd)"): tegen,
    _pattern(TABLES, r"(ecoclimap(?:I|II_eu)_covers_param\.bin)"): lambda path, name: path.write_text(name),
}


class Providers:
    """Calling it with ``host/path`` gives the file, or None if no provider has one there."""

    def __init__(self, folder):
        self.folder, self._lock = folder, threading.Lock()

    def __call__(self, address):
        path = self.folder / address
        with self._lock:
            for pattern, make in _MAKERS.items():
                if not path.exists() and (found := re.fullmatch(pattern, address)):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    make(path, *found.groups())
        return path if path.is_file() else None
