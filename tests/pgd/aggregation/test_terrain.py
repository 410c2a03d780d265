"""The terrain pass against closed forms and a brute-force sum."""

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import from_origin

from clim923.formats.cf import domain_of
from pgd.aggregation import blocks
from tests.inputs.rasters.making import SECONDS_30, assert_same, build, hills, local_metres, raster, write

BOX = (45.2, 46.8, 8.9, 11.1)


def ridges(centre, bearing, wavelength):
    """Waves of amplitude 300 m that are steepest along ``bearing``, anticlockwise from east."""

    def height(lat, lon):
        east, north = local_metres(lat, lon, centre)
        along = east * np.cos(np.radians(bearing)) + north * np.sin(np.radians(bearing))
        return 1000 + 300 * np.sin(2 * np.pi * along / wavelength)

    return height


def angle_error(direction, expected):
    return np.abs((np.degrees(direction) - expected + 90) % 180 - 90).max()


@pytest.mark.parametrize(
    ("centre", "reference", "turn"),
    [
        ((46, 10), None, 0),
        ((46, 10), (46, -60), 70 * np.sin(np.radians(46))),
        ((-35, 150), (-35, 110), -40 * np.sin(np.radians(35))),
        ((70, 20), (90, -100), 120),
        ((-72, 20), (-90, 0), -20),
        ((0.02, 179.99), (0, 179.99), 0),
    ],
)
@pytest.mark.parametrize("bearing", [0, 30, -65])
def test_ridges_give_their_height_and_bearing(tmp_path, centre, reference, turn, bearing):
    box = (centre[0] - 0.2, centre[0] + 0.2, centre[1] - 0.6, centre[1] + 0.6)
    dem = raster(tmp_path / "dem.tif", ridges(centre, bearing, 1000), box, 1 / 1200)
    clim = build(centre, (3, 3), 8000, reference=reference, orography=dem, land_fraction=1)
    np.testing.assert_allclose(clim.orography_stdev, 300 / np.sqrt(2), rtol=0.03)
    assert angle_error(clim.direction, bearing + turn) < 1
    assert clim.anisotropy.max() < 0.02


@pytest.mark.parametrize("dx", [500, 4000])
def test_ridges_on_a_coarse_dem_keep_their_bearing(tmp_path, dx):
    dem = raster(tmp_path / "dem.tif", ridges((46, 10), 40, 10_000), BOX)
    clim = build(size=(6, 6), dx=dx, orography=dem, land_fraction=1)
    assert angle_error(np.median(clim.direction), 40) < 1


def test_direction_on_a_tilted_mercator_grid(tmp_path):
    dem = raster(tmp_path / "dem.tif", ridges((46, 10), 30, 8000), BOX)
    clim = build(size=(3, 3), dx=16000, settings={"domain.tilt": 25}, orography=dem, land_fraction=1)
    east_x, east_y = np.diff(domain_of(clim).to_index(46, [10, 10.001]))[:, 0]
    assert angle_error(clim.direction, 30 + np.degrees(np.arctan2(east_y, east_x))) < 1


@pytest.mark.parametrize("pole", [90, -90])
def test_ridges_across_a_pole(tmp_path, pole):
    to_map = pyproj.Proj(f"+proj=stere +lat_0={pole} +lon_0=0 +R=6371229")

    def height(lat, lon):
        x, y = to_map(*np.broadcast_arrays(lon, lat))
        return 2000 + 300 * np.sin(2 * np.pi * (x * np.cos(0.5) + y * np.sin(0.5)) / 10_000)

    box = (88.5, 90, -180, 180) if pole > 0 else (-90, -88.5, 0, 360)
    dem = raster(tmp_path / "dem.tif", height, box, lon_step=0.1)
    clim = build((pole, 0), (3, 3), 40_000, orography=dem, land_fraction=1)
    assert angle_error(clim.direction, np.degrees(0.5)) < 1
    np.testing.assert_allclose(clim.orography_stdev, 300 / np.sqrt(2), rtol=0.03)
    assert np.isfinite(clim.z0_orographic).all()


@pytest.mark.parametrize("dx", [500, 1300, 3700, 7500])
@pytest.mark.parametrize("bearing", [0, 35, 90])
def test_a_tilted_plane_shows_no_pattern(tmp_path, dx, bearing):
    def plane(lat, lon):
        east, north = local_metres(lat, lon, (46, 10))
        return 4000 + 0.03 * (east * np.cos(np.radians(bearing)) + north * np.sin(np.radians(bearing)))

    clim = build(size=(16, 16), dx=dx, orography=raster(tmp_path / "dem.tif", plane, BOX), land_fraction=1)
    assert abs(clim.orography_mean - plane(clim.lat, clim.lon)).max() < 0.1 * 0.03 * dx
    assert clim.orography_stdev.std() / clim.orography_stdev.mean() < 0.08
    assert clim.orography_stdev.mean() == pytest.approx(0.03 * dx / np.sqrt(12), rel=0.03)


@pytest.mark.parametrize(
    ("tiles", "centre", "size"),
    [(["N43E007"], (43.74, 7.45), (36, 24)), (["N41E001", "N42E001"], (42, 1.5), (30, 90))],
)
def test_real_tiles_agree_with_projecting_every_pixel(reference, tiles, centre, size):
    paths = [str(reference / "terrain" / f"{tile}.hgt.zip") for tile in tiles]
    clim = build(centre, size, 2000, orography=paths, land_fraction=1)
    sums = np.zeros((3, *size[::-1]))
    project = pyproj.Proj(f"+proj=lcc +lat_0={centre[0]} +lat_1={centre[0]} +lon_0={centre[1]} +R=6371229")
    for tile, path in zip(tiles, paths, strict=True):
        with rasterio.open(f"/vsizip/{path}/{tile}.hgt") as file:
            height = file.read(1).astype(float)[:-1]  # the last row is the next tile's first
        lon, lat = np.meshgrid(
            int(tile[4:]) + np.arange(1201) / 1200, int(tile[1:3]) + 1 - np.arange(1200) / 1200
        )
        i, j = (
            np.floor(x / 2000 + n / 2 + 1e-9).astype(int)
            for x, n in zip(project(lon, lat), size, strict=True)
        )
        use = (height > -32768) & (i >= 0) & (i < size[0]) & (j >= 0) & (j < size[1])
        for power in range(3):
            np.add.at(sums[power], (j[use], i[use]), np.cos(np.radians(lat[use])) * height[use] ** power)
    mean = sums[1] / sums[0]
    np.testing.assert_allclose(clim.orography_mean, mean, atol=1e-6)
    np.testing.assert_allclose(
        clim.orography_stdev, np.sqrt(np.maximum(sums[2] / sums[0] - mean**2, 0)), atol=1e-4
    )


def test_roughness_on_globe_has_the_size_of_e923s():
    clim = build((45.5, 12.5), (180, 84), 1 / 12, settings={"domain.latlon": True})
    rough = clim.z0_orographic.values[clim.orography_stdev.values > 150]
    np.testing.assert_allclose(np.percentile(rough, [10, 50, 90, 99]), [4, 12, 29, 46], rtol=0.3)


def test_roughness_hardly_depends_on_the_resolution_of_the_dem(reference, tmp_path):
    tile = reference / "terrain" / "N42E001.hgt.zip"
    with rasterio.open(f"/vsizip/{tile}/N42E001.hgt") as file:
        fine = np.ma.masked_equal(file.read(1)[:-1, :-1], -32768)
    average = fine.reshape(120, 10, 120, 10).mean(axis=(1, 3)).filled(np.nan).astype("float32")
    coarse = write(
        tmp_path / "30s.tif", average, from_origin(1 - 1 / 2400, 43 + 1 / 2400, SECONDS_30, SECONDS_30)
    )
    z0_fine, z0_coarse = (
        build((42.5, 1.5), (18, 24), orography=str(dem)).z0_orographic for dem in (tile, coarse)
    )
    np.testing.assert_allclose(z0_coarse.mean(), z0_fine.mean(), rtol=0.25)
    np.testing.assert_allclose(z0_coarse.median(), z0_fine.median(), rtol=0.25)


def test_a_coarse_dem_gets_a_warning(tmp_path, caplog):
    build(orography=raster(tmp_path / "dem.tif", hills, BOX, 1 / 30), land_fraction=1)
    assert "coarser than 30″" in caplog.text


@settings(max_examples=8)
@given(st.floats(-360, 340))
def test_shifting_domain_and_data_in_longitude_changes_nothing(tmp_path_factory, shift):
    folder = tmp_path_factory.mktemp("shift")
    moved_box = (*BOX[:2], BOX[2] + shift, BOX[3] + shift)
    moved = raster(folder / "moved.tif", lambda lat, lon: hills(lat, lon - shift), moved_box)
    assert_same(
        build((46, 10 + shift), orography=moved, land_fraction=1),
        build(orography=raster(folder / "dem.tif", hills, BOX), land_fraction=1),
        tolerance=1e-6,
    )


@settings(max_examples=8)
@given(st.integers(0, 14), st.integers(0, 14), st.integers(2, 6), st.sampled_from([1300, 4000, 9000]))
def test_a_sub_domain_has_the_values_of_its_cells_in_the_whole(i, j, side, dx):
    whole = build((44.2, 8.6), (20, 20), dx)
    centre = tuple(map(float, domain_of(whole).to_lat_lon(i + (side - 1) / 2, j + (side - 1) / 2)))
    part = build(centre, (side, side), dx, reference=(44.2, 8.6))
    assert_same(part, whole.isel(x=slice(i, i + side), y=slice(j, j + side)), tolerance=1e-6)


@pytest.mark.parametrize("dx", [2000, 8000])
def test_threads_give_the_same_bits_and_other_blocks_round_off(monkeypatch, dx):
    usual = build((44.2, 8.6), (40, 30), dx)
    monkeypatch.setattr(blocks, "BLOCK_PIXELS", 5000)
    monkeypatch.setattr(blocks, "PIECE_PIXELS", 2000)
    one, two = (build((44.2, 8.6), (40, 30), dx, settings={"threads": threads}) for threads in (1, 2))
    assert_same(one, two, tolerance=0)
    assert_same(one, usual)
