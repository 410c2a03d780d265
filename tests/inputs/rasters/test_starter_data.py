"""The starter data against known geography, and the estimates that stand in for finer data."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

import clim923
import clim923.data
from pgd.sources.spec import SourceSpec
from steps.fields import SurfaceType
from steps.soil_water import wetness_index
from tests.inputs.rasters.making import build, raster

DATA = Path(clim923.data.__file__).parent
YEAR = {"months": list(range(1, 13))}


def pixels(name, south, north, west, east):
    with rasterio.open(DATA / name) as file:
        window = rasterio.windows.from_bounds(west, south, east, north, file.transform)
        return file.read(1, window=window.round_offsets().round_lengths()).astype(float)


def middle(field):
    return field.isel(x=field.sizes["x"] // 2, y=field.sizes["y"] // 2).values.squeeze()


def test_the_coarse_heights_lie_on_the_fine_ones():
    fine = pixels("globe_alps.tif", 44, 48, 6, 25).reshape(48, 10, -1, 10).mean(axis=(1, 3))
    error = pixels("mapzen.tif", 44, 48, 6, 25) - fine
    assert error.std() < 55 and abs(error.mean()) < 5


@pytest.mark.parametrize(
    ("lat", "lon"),
    [(19.82, -155.47), (19.47, -155.6), (46.85, -121.76), (35.36, 138.73), (-39.28, 175.57), (-3.07, 37.35)],
)
def test_volcanoes_stand_in_their_places_all_round_the_world(lat, lon):
    top, left = np.ceil(lat * 12) / 12 + 1 / 12, np.floor(lon * 12) / 12 - 1 / 12
    heights = pixels("mapzen.tif", top - 0.25, top, left, left + 0.25)
    row, column = np.unravel_index(heights.argmax(), heights.shape)
    assert abs(top - (row + 0.5) / 12 - lat) < 0.06 and abs(left + (column + 0.5) / 12 - lon) < 0.06


@pytest.mark.parametrize(
    ("lat", "lon", "height", "margin"),
    [(47.7, -87.5, 183, 0), (42, 51, -28, 0), (31.5, 35.48, -430, 0), (53.2, 107.8, 456, 0),
     (-16, -69.3, 3812, 0), (72.58, -38.46, 3216, 150), (-89.9, 0, 2835, 150), (-81, 179, 55, 30)],
)  # fmt: skip
def test_lakes_and_ice_are_at_the_height_of_their_surface(lat, lon, height, margin):
    with rasterio.open(DATA / "mapzen.tif") as file:
        assert abs(next(file.sample([(lon, lat)]))[0] - height) <= margin


@pytest.mark.parametrize("plain", [(56, 62, 66, 80), (25.5, 27, 80, 86), (-36, -32, -63, -59)])
def test_plains_show_no_terraces(plain):
    heights = pixels("mapzen.tif", *plain)
    assert np.bincount(heights.astype(int).ravel() % 28).max() < 0.2 * heights.size
    assert (abs(np.diff(heights)) >= 20).mean() < 0.03


def test_the_soil_has_one_wet_season_in_a_monsoon_climate():
    with xr.open_dataset(DATA / "soil_water.nc", engine="netcdf4") as file:
        for lat, lon, wettest in [(-14, 28, 2), (21, 79, 8), (13.8, 2.6, 8), (-32, 118, 7)]:
            year = file.wetness_index.sel(lat=lat, lon=lon, method="nearest").values
            wet = year > (year.min() + year.max()) / 2
            assert (wet != np.roll(wet, 1)).sum() == 2 and year.argmax() + 1 == wettest


def test_the_soil_is_as_wet_whatever_its_texture():
    indices = []
    for clay, sand in ((50, 20), (5, 85)):
        clim = build((-14, 28), steps="1,2,3", clay=clay, sand=sand)
        indices.append(wetness_index(clim.surface_soil_water, clim.clay, clim.sand))
    np.testing.assert_allclose(*indices, atol=1e-9)
    assert indices[0].sel(month=1).min() > 0.8


@pytest.mark.parametrize(
    ("place", "green", "brown"), [((13.8, 2.6), 9, 4), ((21, 78.5), 9, 5), ((37.5, -5.3), 4, 8)]
)
def test_plants_have_their_dry_season(place, green, brown):
    clim = build(place, steps="1-4", settings=YEAR).mean(("x", "y"))
    for name in ("lai", "vegetation"):
        assert clim[name].sel(month=brown) < 0.6 * clim[name].sel(month=green)
    assert float(clim.vegetation.max() / clim.vegetation_max.max()) > 0.95


def test_the_rain_forest_stays_green_and_the_taiga_is_forest():
    assert build((-4, -64), steps="1-4", settings=YEAR).lai.median(("x", "y")).min() > 5
    taiga = build((66.5, 27), steps="1-4")
    assert (taiga.surface_type == SurfaceType.FOREST).mean() > 0.9 and taiga.z0_vegetation.mean() > 0.7


def test_the_plants_of_a_users_map_follow_the_users_soil_water():
    wet, dry = (build((5, 20), steps="1-4", land_cover=10, soil_water=water).lai for water in (0.6, 0.2))
    np.testing.assert_allclose([wet.min(), dry.max()], [2.8, 0.8])


def test_a_town_of_modis_is_partly_built():
    paris = build((48.86, 2.35), steps="1-4")
    assert middle(paris.urban_fraction).max() == pytest.approx(0.2) and middle(paris.vegetation).min() > 0.2


def test_no_map_puts_an_ice_cap_in_a_warm_climate():
    assert not (build((45, 61), (20, 20), 5000, "1,2").surface_type == SurfaceType.ICE_CAP).any()
    warm, cold = (build(place, steps="1,2", land_cover=15) for place in ((25, 10), (72, -40)))
    assert (warm.surface_type == SurfaceType.LOW_VEGETATION).all() and warm.albedo.max() < 0.5
    assert (cold.surface_type == SurfaceType.ICE_CAP).all()


@pytest.mark.parametrize("shelf", [(-81, 180), (-78.5, -62), (-70.5, 71)])
def test_an_ice_shelf_is_ice_in_summer(shelf):
    clim = build(shelf, (6, 6), steps="1-4")
    assert (clim.surface_type == SurfaceType.ICE_CAP).all() and clim.albedo.min() > 0.7


def test_the_ijsselmeer_is_a_lake_and_the_wadden_sea_is_not():
    for place, kind in (((52.8, 5.35), SurfaceType.LAKE), ((53.15, 5.15), SurfaceType.SEA)):
        assert middle(build(place, dx=2500, steps="1,2").surface_type).max() == kind


@pytest.mark.parametrize(("dx", "size"), [(2500, (48, 40)), (10000, (16, 12))])
@pytest.mark.parametrize("method", ["e923", "surfex"])
def test_estimates_from_coarse_heights_are_near_what_fine_ones_measure(dx, size, method):
    options = {"settings": {"roughness.method": method}, "centre": (42.3, 20.7), "size": size, "dx": dx}
    fine, coarse = build(**options), build(**options, orography=str(DATA / "mapzen.tif"))
    for name, factor in (("orography_stdev", 1.3), ("anisotropy", 1.2), ("z0_orographic", 2)):
        assert 1 / factor < coarse[name].mean() / fine[name].mean() < factor, name


def test_a_pgd_file_has_the_estimates_of_the_clim_files():
    clim = build((61.5, 8.5))
    pgd = clim923.make_pgd(centre=(61.5, 8.5), size=(12, 10), dx=4000)
    np.testing.assert_allclose(pgd.orography_stdev, clim.orography_stdev, rtol=1e-3)
    assert float(pgd.anisotropy.mean()) == pytest.approx(float(clim.anisotropy.mean()), abs=0.02)
    assert pgd.z0_orographic.median() > 0.05


def test_a_coarse_plane_hides_no_relief(tmp_path):
    dem = raster(tmp_path / "plane.tif", lambda lat, lon: 1200 * (lat - 44), (44, 48, 8, 12), 1 / 12)
    clim = build(orography=dem, land_fraction=1)
    of_plane = (
        1200 / 111_195 * 4000 / 12**0.5
    )  # the cell is sampled at a few points, which gives a little less
    assert 0.85 * of_plane < clim.orography_stdev.min() and clim.orography_stdev.max() < 1.1 * of_plane
    assert clim.anisotropy.max() < 0.05 and clim.z0_orographic.max() < 0.01


def test_the_provenance_says_what_is_estimated(tmp_path):
    clim923.build(centre=(61, 8), size=(8, 8), dx=4000, steps="1", output=tmp_path)
    text = (tmp_path / "provenance.json").read_text(encoding="utf-8")
    assert text.count("estimated by a power law") >= 4  # three inputs and the note


def test_the_starter_files_pass_the_checks_that_they_are_spared(monkeypatch):
    options = {"centre": (62, 22), "size": (12, 10), "dx": 20_000, "months": [2, 7]}
    spared = clim923.build(**options)
    for name, (text, specs) in clim923.data.STARTER.items():
        as_a_users = tuple(SourceSpec(**spec.model_dump(exclude_unset=True)) for spec in specs)
        monkeypatch.setitem(clim923.data.STARTER, name, (text, as_a_users))
    xr.testing.assert_identical(clim923.build(**options), spared)
