import numpy as np
import pyproj
import pytest
import xarray as xr
from rasterio.transform import from_origin

from pgd.errors import InputError
from steps.fields import SurfaceType
from tests.inputs.rasters.making import centres, raster, write
from tests.inputs.rasters.real_data import examples
from tests.inputs.rasters.real_data.examples import assert_at

CENTRE = (46.5, 12)
KINDS = [SurfaceType.FOREST, SurfaceType.LOW_VEGETATION, SurfaceType.LAKE, SurfaceType.ICE_CAP]


def build(example, folder, centre, size=(10, 8), dx=2000, steps="1", settings=None):
    """The example in a climate that is cold enough for its ice."""
    cold = {"sources.surface_temperature": 275.0} | (settings or {})
    return examples.build(example, folder, centre, size, dx, steps, cold)


def quarters(lat, lon, codes):
    """Forest, town, water and ice: north-west, north-east, south-west and south-east of the centre."""
    return np.array(codes)[2 * (lat < CENTRE[0]) + (lon > CENTRE[1])]


def assert_quarters(result):
    """The boundaries run between cells, so a shift of half a pixel would mix them."""
    lat, lon = result.lat.values, result.lon.values
    np.testing.assert_array_equal(result.surface_type, quarters(lat, lon, KINDS))
    assert_at(result.land_fraction, True, quarters(lat, lon, [1, 1, 0, 1]), 0.02)
    assert_at(result.urban_fraction, True, quarters(lat, lon, [0, 1, 0, 0]), 0.02)


@pytest.mark.parametrize(
    "settings", [{}, {"sources.land_cover": "worldcover"}], ids=["example", "bare folder"]
)
def test_worldcover(tmp_path, monkeypatch, settings):
    monkeypatch.chdir(tmp_path)
    for tile, west in (("N45E009", 11.95), ("N45E012", 12)):
        name, box = f"ESA_WorldCover_10m_2021_v200_{tile}", (46.47, 46.53, west, west + 0.05)
        path = tmp_path / "worldcover" / f"{name}_Map.tif"
        raster(path, lambda lat, lon: quarters(lat, lon, [10, 50, 80, 70]), box, 1 / 12000, "uint8", nodata=0)
        quality = np.ones((3, 10, 10), "int16")
        write(path.with_name(f"{name}_InputQuality.tif"), quality, from_origin(west, 46.53, 0.005, 0.005))
    assert_quarters(build("worldcover", tmp_path, CENTRE, (8, 8), 500, "1,2", settings))


def cci_file(folder, codes, signed=False):
    lat, lon = centres((46.3, 46.7, 11.7, 12.3), 1 / 360)
    classes, dims = quarters(lat, lon, codes).astype("uint8")[None], ("time", "lat", "lon")
    attributes = {"valid_min": np.int32(1), "valid_max": np.int32(220)}
    variables = {"lccs_class": (dims, classes.view("int8") if signed else classes, attributes)}
    for name in ("processed_flag", "current_pixel_state", "observation_count", "change_count"):
        variables[name] = (dims, np.ones(classes.shape, "int8"))
    axes = {
        "time": ("time", [17532.0], {"units": "days since 1970-01-01 00:00:00"}),
        "lat": ("lat", lat[:, 0].astype("f4" if signed else "f8"), {"units": "degrees_north"}),
        "lon": ("lon", lon.astype("f4" if signed else "f8"), {"units": "degrees_east"}),
    }
    path = folder / "cci" / "C3S-LC-L4-LCCS-Map-300m-P1Y-2018-v2.1.1.nc"
    path.parent.mkdir()
    xr.Dataset(variables, axes).to_netcdf(path)
    return path


@pytest.mark.parametrize("signed", [False, True])
def test_cci(tmp_path, signed):
    cci_file(tmp_path, [70, 190, 210, 220], signed)
    assert_quarters(build("cci-land-cover", tmp_path, CENTRE, dx=3000, steps="1,2"))


def test_cci_needs_neither_variable_nor_legend(tmp_path):
    settings = {"sources.land_cover": cci_file(tmp_path, [70, 190, 210, 220])}
    assert_quarters(build("cci-land-cover", tmp_path, CENTRE, dx=3000, steps="1,2", settings=settings))


def corine_file(folder, codes):
    """Signed bytes that number the 44 classes, on ETRS89-LAEA."""
    west, north = 4_450_000, 2_625_000
    x, y = np.meshgrid(west + 100 * (np.arange(500) + 0.5), north - 100 * (np.arange(500) + 0.5))
    lon, lat = pyproj.Transformer.from_crs(3035, 4326, always_xy=True).transform(x, y)
    path = folder / "corine/u2018_clc2018_v2020_20u1_raster100m/DATA/U2018_CLC2018_V2020_20u1.tif"
    classes = quarters(lat, lon, codes).astype("int8")
    return write(path, classes, from_origin(west, north, 100, 100), "EPSG:3035", nodata=-128)


@pytest.mark.parametrize(
    ("corine", "cci"),
    [([24, 1, 41, 34], [10, 10, 10, 10]), ([24, 48, 41, -128], [10, 190, 10, 220])],
    ids=["within its countries", "partly beyond"],
)
def test_corine_over_cci(tmp_path, corine, cci):
    corine_file(tmp_path, corine)
    cci_file(tmp_path, cci)
    assert_quarters(build("corine", tmp_path, CENTRE, dx=3000, steps="1,2"))


def test_corine_is_not_taken_for_worldcover(tmp_path):
    settings = {"sources.land_cover.path": corine_file(tmp_path, [24, 1, 41, 34])}
    with pytest.raises(InputError, match="lacks: 1, 24, 34, 41"):
        build("worldcover", tmp_path, CENTRE, steps="1,2", settings=settings)
