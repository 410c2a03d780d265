"""Each DEM holds a slope so steep that a shift of half a pixel would show in the mean heights."""

import zipfile

import numpy as np
import pytest
from rasterio.transform import from_origin

from pgd.errors import InputError
from tests.inputs.rasters.making import write
from tests.inputs.rasters.real_data.examples import assert_at, build

RISE = 9600  # m per degree: 8 m per 3″, 20 m per 7.5″


def slope(lat, lon, centre):
    return np.clip(4000 + RISE * (lat - centre[0]) + RISE * (lon - centre[1]), 1, 8000)


def assert_slope(result, centre, half_pixel):
    """A cell's whole pixels lie up to half a pixel off along each axis. Over the domain that cancels."""
    error = result.orography_mean - slope(result.lat, result.lon, centre)
    assert abs(error.mean()) < half_pixel / 4
    assert abs(error).max() < 2 * half_pixel
    assert abs(result.orography_stdev - result.orography_stdev.mean()).max() < half_pixel  # no seam


def copernicus_tile(folder, south, west, heights):
    """A GLO-90 tile: values on whole seconds, no south or east edge, wider pixels from 50°."""
    name = f"Copernicus_DSM_COG_30_N{south:02}_00_E{west:03}_00"
    width = 1200 if south < 50 else 800
    lat, lon = south + 1 - np.arange(1200)[:, None] / 1200, west + np.arange(width) / width
    transform = from_origin(west - 0.5 / width, south + 1 + 0.5 / 1200, 1 / width, 1 / 1200)
    folder = folder / "copernicus-dem" / f"{name}_DEM"
    write(folder / f"{name}_DEM.tif", heights(lat, lon).astype("float32"), transform, tiled=True)
    write(folder / "AUXFILES" / f"{name}_WBM.tif", np.zeros((1200, width), "uint8"), transform)


@pytest.mark.parametrize("whole_folder", [False, True])
def test_copernicus_across_the_change_of_width(tmp_path, whole_folder):
    centre = (50, 11)
    for south, west in np.ndindex(2, 2):
        copernicus_tile(tmp_path, 49 + south, 10 + west, lambda lat, lon: slope(lat, lon, centre))
    settings = {"sources.orography.path": tmp_path / "copernicus-dem"} if whole_folder else {}
    assert_slope(build("copernicus-dem", tmp_path, centre, settings=settings), centre, 4)


def test_copernicus_has_no_tiles_at_sea(tmp_path):
    """Linosa lies just south of 36°N, and the sea north of it is empty."""

    def island(lat, lon):
        return 100.0 * (np.hypot(lat - 35.87, lon - 12.87) < 0.04)

    copernicus_tile(tmp_path, 35, 12, island)
    result = build("copernicus-dem", tmp_path, (35.95, 12.87), size=(12, 16))
    distance = np.hypot(result.lat - 35.87, result.lon - 12.87)
    for name, on_land in (("land_fraction", 1), ("orography_mean", 100)):
        assert_at(result[name], distance < 0.02, on_land)
        assert_at(result[name], result.lat > 35.95, 0)


@pytest.fixture
def gmted(tmp_path):
    """The corners where two tiles meet at 50°N. The lattice lies half a second west and south."""
    for name, north in (("30N000E", 50), ("50N000E", 50.5)):
        north, west, step = north - 0.5 / 3600, 10.5 - 0.5 / 3600, 1 / 480
        lat, lon = north - (np.arange(240)[:, None] + 0.5) * step, west + (np.arange(480) + 0.5) * step
        heights = np.round(slope(lat, lon, (50, 11))).astype("int16")
        heights[0, 0] = -32768
        for product, values in (("mea", heights), ("max", heights + 50)):
            path = tmp_path / "gmted2010" / name / f"{name}_20101117_gmted_{product}075.tif"
            write(path, values, from_origin(west, north, step, step), nodata=-32768)
    return tmp_path


def test_gmted(gmted):
    assert_slope(build("gmted2010", gmted, (50, 11)), (50, 11), 10)


def test_gmted_products_are_not_mixed(gmted):
    with pytest.raises(InputError, match=r"cover the same place.*narrower glob"):
        build("gmted2010", gmted, (50, 11), settings={"sources.orography.path": gmted / "gmted2010"})


def test_srtm_zipped_and_plain_with_a_void(tmp_path):
    centre, folder = (46.5, 11), tmp_path / "srtm"
    folder.mkdir()
    for west in (10, 11):
        lat, lon = 47 - np.arange(1201)[:, None] / 1200, west + np.arange(1201) / 1200
        heights = np.round(slope(lat, lon, centre)).astype(">i2")
        heights[590:592, 10:12] = -32768
        with zipfile.ZipFile(folder / f"N46E0{west}.SRTMGL3.hgt.zip", "w") as archive:
            archive.writestr(f"N46E0{west}.hgt", heights.tobytes())
    heights.tofile(folder / "N46E011.hgt")
    with zipfile.ZipFile(folder / "N46E010.SRTMGL3N.num.zip", "w") as archive:
        archive.writestr("N46E010.num", bytes(100))
    assert_slope(build("srtm", tmp_path, centre), centre, 4)
