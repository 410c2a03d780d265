"""Coasts, lakes, islands, the date line and the hemispheres."""

import numpy as np
import pytest

import clim923
from clim923 import InputError
from steps.fields import FIELDS, SurfaceType
from tests.inputs.rasters.making import TERRAIN, assert_same, build, hills, raster

BOX = (45.2, 46.8, 8.9, 11.1)
ATLANTIC, ATLANTIC_BOX = (44.1, -1), (43, 45, -2, 0)  # a coast drawn at 1°W joins the ocean
ALL = "1-6,8,9"


def west_east(west, east, meridian=10.0):
    return lambda lat, lon: np.where(lon < meridian, west, east)


@pytest.mark.parametrize("meridian", [0, 180])
def test_both_longitude_conventions_give_the_same_fields_across_their_seams(tmp_path, meridian):
    def clay(lat, lon):
        return 25 + 10 * np.sin(np.radians(40 * lon))

    results = []
    for west in (-180, 0):
        dem = raster(tmp_path / f"dem{west}.tif", hills, (-17.5, -16.5, west, west + 360), 1 / 30)
        soil = raster(tmp_path / f"clay{west}.tif", clay, (-90, 90, west, west + 360), 1)
        results.append(build((-17, meridian), steps="1,2", orography=dem, clay=soil, land_fraction=1))
    assert_same(*results, [*TERRAIN, "clay"], 1e-6)
    clim = results[0]
    np.testing.assert_allclose(clim.clay, clay(clim.lat, clim.lon), atol=0.1)
    assert (
        np.corrcoef(clim.orography_mean.values.ravel(), hills(clim.lat, clim.lon).values.ravel())[0, 1] > 0.9
    )


def test_tiles_on_both_sides_of_the_date_line(tmp_path):
    raster(tmp_path / "tiles" / "a.tif", hills, (-18, -16, 179, 180))
    raster(tmp_path / "tiles" / "b.tif", hills, (-18, -16, -180, -179))
    whole = raster(tmp_path / "whole.tif", hills, (-18, -16, 179, 181))
    assert_same(
        *(build((-17, -179.9), orography=dem) for dem in (str(tmp_path / "tiles"), whole)), tolerance=1e-6
    )


@pytest.mark.parametrize("dx", [1000, 8000])
def test_the_sea_is_level_and_a_polder_keeps_its_depth(tmp_path, dx):
    bed = raster(
        tmp_path / "dem.tif", lambda lat, lon: np.where(lon < -1, hills(lat, lon) - 3000, -5), ATLANTIC_BOX
    )
    land = raster(tmp_path / "land.tif", west_east(0, 1, -1), ATLANTIC_BOX, dtype="uint8")
    half = 6 if dx > 5000 else 32
    clim = build(ATLANTIC, (2 * half, 10), dx, "1,2", orography=bed, land_fraction=land)
    sea, polder = clim.isel(x=slice(0, half - 2)), clim.isel(x=slice(half + 2, None))
    assert (sea.orography_mean == 0).all() and (sea.orography_stdev == 0).all()
    assert (sea.surface_type == SurfaceType.SEA).all()
    np.testing.assert_allclose(polder.orography_mean, -5)
    assert clim.orography_mean.min() > -5.5 and clim.orography_stdev.max() < 2.6


def test_bathymetry_is_clipped_by_the_starter_coast(tmp_path):
    with_bed = raster(
        tmp_path / "bed.tif", lambda lat, lon: np.where(lat > 44.4, 300, -900), (43, 45, 8, 10), 1 / 240
    )
    clim = build((43.8, 9), orography=with_bed)
    assert (clim.orography_mean == 0).all() and (clim.land_fraction == 0).all()


@pytest.mark.parametrize(("centre", "level"), [((42, 50.5), -28), ((31.5, 35.48), -430), ((46, 10), 1800)])
def test_lakes_keep_their_surface(tmp_path, centre, level):
    box = (centre[0] - 0.5, centre[0] + 0.5, centre[1] - 0.5, centre[1] + 0.5)
    dem = raster(tmp_path / "dem.tif", lambda lat, lon: level, box)
    cover = raster(tmp_path / "cover.tif", west_east(80, 30, centre[1]), box, dtype="uint8")
    clim = build(
        centre, (6, 6), 2000, "1,2", orography=dem, land_cover={"path": cover, "legend": "worldcover"}
    )
    np.testing.assert_allclose(clim.orography_mean, level)
    assert (clim.surface_type[:, :2] == SurfaceType.LAKE).all() and (clim.land_sea_mask[:, 4:] == 1).all()


@pytest.mark.parametrize(("code", "kind"), [(512, SurfaceType.LAKE), (523, SurfaceType.SEA)])
def test_the_land_cover_decides_between_sea_and_lake(tmp_path, code, kind):
    cover = raster(tmp_path / "cover.tif", lambda lat, lon: code, (41, 43, 50, 52), 0.01, "int16")
    clim = build((42, 51), steps="1,2", land_cover={"path": cover, "legend": "corine"})
    assert (clim.surface_type == kind).all()
    np.testing.assert_allclose(clim.orography_mean, -28, atol=0.5)


def test_starter_lakes_lie_at_their_level():
    for centre, level in (((42, 51), -28), ((47.7, -87.5), 183), ((-1, 33), 1134)):
        clim = build(centre, (4, 4), steps="1,2")
        assert (clim.surface_type == SurfaceType.LAKE).all()
        np.testing.assert_allclose(clim.orography_mean, level, atol=30)


def test_tiles_absent_over_the_sea_are_sea(tmp_path):
    land = raster(tmp_path / "land.tif", west_east(0, 1, -1), ATLANTIC_BOX, dtype="uint8")
    whole = raster(tmp_path / "whole.tif", lambda lat, lon: hills(lat, lon) * (lon > -1), ATLANTIC_BOX)
    part = raster(tmp_path / "part.tif", hills, (43, 45, -1, 0))
    assert_same(
        *(build(ATLANTIC, (17, 10), orography=dem, land_fraction=land) for dem in (part, whole)),
        tolerance=1e-6,
    )


@pytest.mark.parametrize("gap", [np.nan, -9999, 0])
@pytest.mark.parametrize("step", [0.5, 0.01])
def test_an_island_that_the_soil_map_lacks_takes_the_nearest_land_value(tmp_path, caplog, gap, step):
    island = raster(tmp_path / "land.tif", lambda lat, lon: np.hypot(lat - 46, lon - 10) < 0.1, BOX)
    mainlands = raster(
        tmp_path / "clay.tif",
        lambda lat, lon: np.select([lon > 12, lat > 47.9], [33, 11], gap),
        (42, 50, 6, 14),
        step,
    )
    clim = build(steps="1,2", orography=100, land_fraction=island, clay=mainlands)
    land = clim.land_sea_mask.values > 0
    # 2° to the east is nearer on the sphere than 1.9° to the north.
    assert land.any() and (clim.clay.values[land] == 33).all() and (clim.clay.values[~land] == 3).all()
    assert f"clay: {land.sum()} land points" in caplog.text


def test_a_soil_map_that_misses_the_land_is_an_error(tmp_path):
    beside = raster(tmp_path / "beside.tif", lambda lat, lon: 30, (45, 47, 10, 12), 0.01)
    with pytest.raises(InputError, match=r"beside\.tif does not cover the domain's land"):
        build(steps="1,2", clay=beside)
    mostly_void = raster(tmp_path / "void.tif", west_east(np.nan, 30, 25), (40, 56, 10, 30), 0.1)
    with pytest.raises(InputError, match=r"void\.tif does not cover the domain's land"):
        build((49, 20), (20, 20), 30_000, steps="1,2", clay=mostly_void)
    np.testing.assert_allclose(build(steps="1,2", clay=[beside, 15]).clay[0, [0, -1]], [15, 30])


@pytest.mark.parametrize("radius", [0, 0.025, 10])
def test_all_sea_one_land_point_and_all_land_give_sound_files(tmp_path, radius):
    land = raster(
        tmp_path / "land.tif", lambda lat, lon: np.hypot(lat + 40, lon + 30) < radius, (-41, -39, -31, -29)
    )
    clim = clim923.build(
        centre=(-40, -30), size=(9, 9), dx=4000, sources={"land_fraction": land}, output=tmp_path / "o"
    )
    assert clim.land_sea_mask.sum() == {0: 0, 0.025: 1, 10: 81}[radius]
    assert all(np.isfinite(clim[name]).all() for name in FIELDS)
    assert clim923.check(tmp_path / "o").sizes["finding"] == 0


def test_july_is_winter_in_the_south():
    north, south = (build(centre, steps=ALL).mean(["x", "y"]) for centre in ((48, 5), (-37, -61)))
    for name in ("surface_temperature", "lai", "vegetation"):
        assert north[name].sel(month=7) > north[name].sel(month=1)
        assert south[name].sel(month=7) < south[name].sel(month=1)


def test_sea_ice_follows_the_season():
    hudson_bay = build((60, -86), steps=ALL, settings={"months": [2, 9]}).mean(["x", "y"])
    np.testing.assert_allclose(hudson_bay.albedo, [0.65, 0.07])


def test_land_temperatures_are_brought_from_their_terrain_to_the_models():
    clim = build(
        steps="1-3", orography=2000, surface_temperature=280, temperature_height=500, land_fraction=1
    )
    np.testing.assert_allclose(clim.surface_temperature, 280 - 0.0065 * 1500)


def test_class_shares_come_from_counting_codes(tmp_path):
    # Averaging the codes of forest (1) and town (13) would give another class.
    stripes = raster(
        tmp_path / "cover.tif",
        lambda lat, lon: np.where(lon * 1200 % 4 < 1, 13, 1),
        (45.7, 46.3, 9.5, 10.5),
        1 / 1200,
        "uint8",
    )
    clim = build(steps="1,2", land_cover={"path": stripes, "legend": "igbp"})
    np.testing.assert_allclose(clim.urban_fraction / 0.2, 0.25, atol=0.015)  # a fifth of a town is built
    assert (clim.surface_type == SurfaceType.FOREST).all()


def test_a_coarse_class_map_shows_no_blocks(tmp_path):
    cover = raster(tmp_path / "cover.tif", west_east(16, 13), BOX, 0.1, "uint8")
    urban = build(
        size=(24, 4), dx=500, steps="1,2", land_cover={"path": cover, "legend": "igbp"}
    ).urban_fraction[1]
    urban = urban / 0.2  # a fifth of a town is built
    assert urban[0] == 0 and urban[-1] == pytest.approx(1) and urban.diff("x").max() < 0.07


def test_the_south_pole_is_a_high_ice_cap():
    clim = build((-90, 0), (8, 8), 30_000, steps="1,2")
    assert (clim.surface_type == SurfaceType.ICE_CAP).all()
    np.testing.assert_allclose(clim.orography_mean, 2800, atol=300)
