"""The temperature and the ice of seas and lakes."""

import numpy as np
import pytest

import clim923
from steps.fields import SurfaceType
from tests.inputs.rasters.making import build, raster

TITICACA, LADOGA = (-15.8, -69.4), (60.9, 31.4)


def around(tmp_path, name, centre, function, step=0.25):
    box = (centre[0] - 3, centre[0] + 3, centre[1] - 5, centre[1] + 5)
    return raster(tmp_path / f"{name}.tif", function, box, step)


def february(centre, size=(8, 8), dx=4000, steps="1-4", **sources):
    return build(centre, size, dx, steps, {"months": [2]}, **sources).isel(month=0)


def on_water(clim, name):
    return clim[name].values[clim.land_sea_mask == 0]


@pytest.mark.parametrize("steps", ["1,3", "1-4", "1-4,6"])
def test_a_source_holds_on_a_high_lake_as_it_is(tmp_path, steps):
    clim = february(TITICACA, steps=steps, sst=around(tmp_path, "sst", TITICACA, lambda lat, lon: 287.0))
    np.testing.assert_allclose(on_water(clim, "surface_temperature"), 287.0)


def test_the_gaps_of_a_source_in_a_lake_take_that_lakes_value(tmp_path, caplog):
    middle = around(
        tmp_path, "sst", LADOGA, lambda lat, lon: np.where(abs(lon - 31.4) < 0.2, 275, np.nan), 0.1
    )
    clim = february(LADOGA, (14, 8), sst=middle)
    np.testing.assert_allclose(on_water(clim, "surface_temperature"), 275)
    assert "estimated from the air" not in caplog.text


@pytest.mark.parametrize(("cover", "albedo"), [(1.0, 0.65), (0.0, 0.07)])
@pytest.mark.parametrize("sst", [{}, {"sst": 273.15}])
def test_the_users_ice_decides_on_a_lake(tmp_path, caplog, cover, albedo, sst):
    clim = february(LADOGA, sea_ice=around(tmp_path, "ice", LADOGA, lambda lat, lon: cover), **sst)
    np.testing.assert_allclose(on_water(clim, "albedo"), albedo)
    assert "estimated from the air" not in caplog.text


@pytest.mark.parametrize(
    ("centre", "dx", "cover", "albedo"), [((52.9, 5.2), 2500, 1.0, 0.65), ((60.25, 30.4), 6000, 0.0, 0.07)]
)
def test_the_users_ice_decides_on_a_low_lake_beside_the_sea(tmp_path, centre, dx, cover, albedo):
    """The IJsselmeer and Ladoga lie within one coarse pixel of the sea."""
    clim = february(centre, (16, 16), dx, sea_ice=around(tmp_path, "ice", centre, lambda lat, lon: cover, 1))
    assert set(on_water(clim, "surface_type")) == {SurfaceType.SEA, SurfaceType.LAKE}
    np.testing.assert_allclose(on_water(clim, "albedo"), albedo)


def test_a_frozen_lake_keeps_the_temperature_that_its_source_gives_the_ice(tmp_path):
    clim = february(LADOGA, sst=around(tmp_path, "sst", LADOGA, lambda lat, lon: 269.0), sea_ice=1.0)
    np.testing.assert_allclose(on_water(clim, "surface_temperature"), 269.0)


def test_the_temperature_of_the_sea_does_not_spread_over_a_lake_that_the_source_lacks(tmp_path):
    def wadden_sea(lat, lon):
        return np.where(lat > 53, 290.0, np.nan)

    centre = (52.8, 5.3)
    clim = february(centre, (16, 26), 2500, sst=around(tmp_path, "sst", centre, wadden_sea, 0.05))
    far = (clim.surface_type == SurfaceType.LAKE).values & (clim.lat.values < 52.8)
    assert far.any() and clim.surface_temperature.values[far].max() < 281


def test_ice_that_is_only_estimated_is_counted(caplog):
    clim = february(LADOGA)
    assert (clim.surface_type == SurfaceType.LAKE).all() and (clim.albedo == 0.65).all()
    assert "ice on 64 lake points is estimated from the air" in caplog.text


def test_a_gap_in_the_ice_is_open_water_but_in_a_cold_bay(tmp_path):
    bothnia = (65.2, 23.0)
    ice = around(tmp_path, "ice", bothnia, lambda lat, lon: np.where(lat < 65.25, 0.9, np.nan))
    for sst, albedo in ((279.0, 0.07), (271.5, 0.65)):
        clim = february(bothnia, (12, 24), 5000, sst=sst, sea_ice=ice)
        gap = (clim.surface_type == SurfaceType.SEA).values & (clim.lat.values > 65.5)
        assert gap.any() and (clim.albedo.values[gap] == albedo).all()


def test_a_source_that_leaves_out_open_water_freezes_only_its_ice(tmp_path):
    ocean = (72, -5)
    ice = around(tmp_path, "ice", ocean, lambda lat, lon: np.where(lon < -7, 0.9, np.nan))
    clim = february(ocean, (20, 6), 10_000, sst=272.0, sea_ice=ice)
    assert (clim.albedo.values[clim.lon < -7.2] == 0.65).all()
    assert (clim.albedo.values[clim.lon > -6.7] == 0.07).all()


def test_norways_fjords_stay_open_beside_the_frozen_bothnia(reference):
    path = reference / "providers/failing/era5_like_bothnia.nc"
    sources = {"sst": f"{path}:sst", "sea_ice": f"{path}:siconc"}
    clim = clim923.build(centre=(63, 14), size=(120, 80), dx=10_000, steps="1-3", months=[2], sources=sources)
    sea, frozen = (clim.surface_type == SurfaceType.SEA).values, clim.albedo.values[0] == 0.65
    assert not frozen[sea & (clim.lon < 15)].any() and frozen[sea & (clim.lat > 65) & (clim.lon > 21)].all()
