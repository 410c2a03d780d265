"""The user's sources win where the starter data disagree with them, and nothing changes in silence."""

import numpy as np
import pytest

from clim923 import InputError
from steps.fields import SurfaceType
from tests.inputs.rasters.making import build, hills, raster

PLAIN, PLAIN_BOX = (48, 20), (47.4, 48.6, 19, 21)


def test_wide_land_in_the_open_ocean_takes_the_starter_data(caplog):
    caplog.set_level("DEBUG", "pgd")
    clim = build((30, -40), (10, 10), 20_000, "1,2", land_fraction=1)
    assert (clim.land_sea_mask == 1).all() and (clim.clay == 20).all()
    assert "land_cover: 100 land points" in caplog.text


@pytest.mark.parametrize("step", [1 / 120, 0.01, 1 / 60])
def test_a_cell_that_is_half_sea_has_half_the_height(tmp_path, step):
    dem = raster(tmp_path / "dem.tif", lambda lat, lon: 200 * (lon > 20), PLAIN_BOX, step)
    land = raster(tmp_path / "land.tif", lambda lat, lon: lon > 20, PLAIN_BOX, step)
    clim = build(PLAIN, (5, 4), 8000, orography=dem, land_fraction=land)
    np.testing.assert_allclose(clim.orography_mean[1], [0, 0, 100, 200, 200], atol=4)


@pytest.mark.parametrize("coast", [{}, {"land_fraction": 1}])
def test_impossibly_low_land_is_kept_with_a_warning(tmp_path, caplog, coast):
    dem = raster(tmp_path / "dem.tif", lambda lat, lon: -800, PLAIN_BOX)
    np.testing.assert_allclose(build(PLAIN, orography=dem, **coast).orography_mean, -800)
    assert "120 points of land or lake below -450 m" in caplog.text


def test_a_map_that_tells_sea_from_lake_levels_its_sea_over_a_lake_of_the_starter(tmp_path):
    box = (46.3, 47.5, 16.8, 18.8)  # Lake Balaton
    dem = raster(tmp_path / "dem.tif", lambda lat, lon: np.where(lon > 18.1, 200, -300), box)
    corine = raster(tmp_path / "map.tif", lambda lat, lon: np.where(lon > 18.1, 211, 523), box, dtype="int16")
    clim = build((46.9, 17.8), (16, 12), orography=dem, land_cover={"path": corine, "legend": "corine"})
    assert not clim.orography_mean.isel(x=slice(0, 12)).any()


def test_a_coarse_dem_that_is_high_at_sea_gets_a_warning(tmp_path, caplog):
    dem = raster(tmp_path / "dem.tif", hills, (29, 31, -41, -39), 1 / 60)
    assert not build((30, -40), orography=dem).orography_mean.any()
    assert "120 points of open sea are set to 0 m" in caplog.text


def test_water_alone_is_sea_but_in_a_lake():
    sea, lake = (build(centre, steps="1,2", land_fraction=0) for centre in ((45.7, 10.7), (42, 51)))
    assert (sea.surface_type == SurfaceType.SEA).all() and not sea.orography_mean.any()
    assert (lake.surface_type == SurfaceType.LAKE).all()
    np.testing.assert_allclose(lake.orography_mean, -28)


def test_cells_that_a_dem_covers_in_part_are_counted(tmp_path, caplog):
    build(PLAIN, orography=raster(tmp_path / "dem.tif", hills, (47.825, 48.6, 19, 21)))
    assert "less than 90 % of the cell at 12 land points" in caplog.text


def test_the_starter_makes_room_for_the_users_towns_and_sand():
    clim = build(PLAIN, steps="1-4", urban_fraction=0.3, sand=90)
    for name, value in {"urban_fraction": 0.3, "sand": 90, "clay": 10}.items():
        np.testing.assert_allclose(clim[name], value)
    assert clim.vegetation.max() == pytest.approx(0.7)


def test_a_stated_unit_settles_whether_little_clay_is_a_fraction():
    with pytest.raises(InputError, match="fraction"):
        build(PLAIN, steps="1,2", clay=0.9)
    assert (build(PLAIN, steps="1,2", clay={"value": 0.9, "units": "%"}).clay == 3).all()  # the rule's least


def test_a_mask_whose_nodata_is_zero_still_shows_its_water(tmp_path):
    mask = raster(tmp_path / "mask.tif", lambda lat, lon: lon > 20, PLAIN_BOX, dtype="uint8", nodata=0)
    np.testing.assert_array_equal(build(PLAIN, land_fraction=mask).land_sea_mask[0], [0] * 6 + [1] * 6)


@pytest.mark.parametrize("mark", [-999, -8888, 9999])
def test_customary_marks_are_not_averaged_into_heights(tmp_path, mark):
    dem = raster(
        tmp_path / "dem.tif",
        lambda lat, lon: np.where(np.hypot(lat - 48, lon - 20) < 0.01, mark, 500),
        PLAIN_BOX,
        dtype="int16",
    )
    np.testing.assert_allclose(build(PLAIN, orography=dem).orography_mean, 500)


def test_wet_soil_by_volume_in_a_geotiff_is_saturated(tmp_path):
    water = {"path": raster(tmp_path / "water.tif", lambda lat, lon: 0.6, PLAIN_BOX, 0.1), "units": "m3/m3"}
    assert (build(PLAIN, steps="1-3", soil_water=water).surface_soil_water == 1).all()


def test_a_glob_in_a_folder_with_brackets(tmp_path):
    raster(tmp_path / "dem [new]" / "a.tif", lambda lat, lon: 500, PLAIN_BOX)
    clim = build(PLAIN, orography=str(tmp_path / "dem [new]" / "[ab].tif"))
    np.testing.assert_allclose(clim.orography_mean, 500)


def test_a_glob_that_the_shell_expanded_is_explained(cli):
    outcome = cli("build", "--orography", "a.tif", "b.tif", "--dry-run")
    assert outcome.code == 2 and "b.tif is a data file" in outcome.err and "quotes" in outcome.err


def test_a_reference_in_the_other_hemisphere_gets_a_warning(caplog):
    build(reference=(-45, 10), land_fraction=1, orography=0)
    assert "other hemisphere" in caplog.text
