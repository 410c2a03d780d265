"""``clim923 pgd`` from rasters: the same ground as ``build``, and none of SURFEX's quirks."""

import numpy as np
import pytest
import rasterio

from clim923 import build, make_pgd
from clim923.formats.surfex.pgd_reader import read_surfex
from pgd.layout import make_domain

STEP = 1 / 2400  # 46 m
INLAND = {"centre": (48.5, 20.5), "size": (8, 6), "dx": 3000, "reference": (50, 0)}  # y is 15° off north
RAW = {"roughness.smoothing": 0, "orography.fit": "none"}


def raster(path, grid, values, step=STEP, half_width=0.22, nodata=None):
    """A square around the domain, of ``values(x, y)`` in the metres of the model's grid."""
    domain = make_domain(grid["centre"], grid["size"], grid["dx"], reference=grid.get("reference"))
    offsets = np.arange(-half_width + step / 2, half_width, step)
    i, j = domain.to_index(grid["centre"][0] - offsets[:, None], grid["centre"][1] + offsets)
    data = np.asarray(values((i + 0.5) * domain.dx, (j + 0.5) * domain.dy), np.float32)
    corner = rasterio.Affine(
        step, 0, grid["centre"][1] - half_width, 0, -step, grid["centre"][0] + half_width
    )
    shape = {"height": offsets.size, "width": offsets.size, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:4326", transform=corner, nodata=nodata, **shape) as file:
        file.write(data, 1)
    return path


@pytest.mark.parametrize(
    ("bearing", "ratio", "cells", "excess"),
    [
        (0, 0, 1, 0.03),
        (30, 0, 2, 0.05),
        (-45, 0, 4, 0.13),
        (30, 0.5, 1, 0.1),
        (-60, 0.3, 1, 0.1),
        (88, 0.7, 1, 0.1),
    ],
)
def test_both_routes_find_the_direction_and_anisotropy_of_ridges(tmp_path, bearing, ratio, cells, excess):
    angle, k = np.radians(bearing), 2 * np.pi / (3000 * cells)

    def ridges(x, y):
        across, along = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
        return 900 + 200 * (np.sin(k * across) + ratio * np.sin(k * along))

    sources = {"orography": raster(tmp_path / "dem.tif", INLAND, ridges), "land_fraction": 1}
    surfex = make_pgd(**INLAND, sources=sources)
    e923 = build(**INLAND, sources=sources, steps=[1], settings=RAW)
    turn = np.degrees(np.angle(np.exp(2j * (surfex["direction"] - e923["direction"]))) / 2)
    # A mirrored angle would be off by 60° or more, one rotated twice by 15°, and a squared γ by over 0.2.
    assert abs(turn).max() < 5 and abs(turn.mean()) < 2
    # SURFEX's staggered slopes between maxima raise γ; test_statistics.py has the closed form.
    assert abs(float((surfex["anisotropy"] - e923["anisotropy"]).mean())) < excess
    assert abs(np.degrees(np.angle(np.exp(2j * (e923["direction"].values - angle)).mean()) / 2)) < 1
    assert float(e923["anisotropy"].mean()) == pytest.approx(ratio, abs=0.05)


@pytest.mark.parametrize("dx", [3000, 16000])  # the DEM is refined; it is taken as it is
def test_starter_data_give_the_ground_of_build_from_one_pass(tmp_path, monkeypatch, dx):
    grid = {"centre": (42.3, 18.8), "size": (40, 30), "dx": dx}
    clim = build(**grid, steps=[1], settings=RAW | {"roughness.method": "surfex"})
    monkeypatch.delattr("pgd.aggregation.relief.terrain_statistics")
    pgd = make_pgd(None, tmp_path / "PGD.nc", **grid, filter_passes=0)
    land = clim["land_sea_mask"].values == 1
    for name in ("orography", "land_fraction", "land_sea_mask"):
        np.testing.assert_allclose(pgd[name], clim[name], atol=1e-6, err_msg=name)
    for name in ("orography_stdev", "urban_fraction", "z0_orographic"):
        ours = np.maximum(pgd[name], 0.001) if name == "z0_orographic" else pgd[name]
        np.testing.assert_allclose(ours.values[land], clim[name].values[land], atol=1e-5, err_msg=name)
    assert 1 < pgd["z0_orographic"].max() < 100 and pgd["FRAC_WATER"].max() > 0

    file = read_surfex(tmp_path / "PGD.nc")
    for cover, tile in {"001": "SEA", "002": "WATER", "254": "TOWN", "004": "NATURE"}.items():
        np.testing.assert_array_equal(file.field(f"COVER{cover}"), file.field(f"FRAC_{tile}"))
    assert (pgd["MIN_ZS"] <= pgd["orography_mean"]).all() and (pgd["orography_mean"] <= pgd["MAX_ZS"]).all()


def test_a_coastal_cell_is_lowered_once_and_bathymetry_is_clipped(tmp_path):
    grid = {"centre": (43.3, 5.0), "size": (8, 6), "dx": 3000}
    dem = raster(tmp_path / "dem.tif", grid, lambda x, y: np.where(y > 7500, 100, -500))
    cover = raster(
        tmp_path / "ecoclimap.tif", grid, lambda x, y: np.where(y > 7500, np.where(x > 12000, 7, 301), 1)
    )
    pgd = make_pgd(
        None, tmp_path / "PGD.nc", **grid, orography=dem, sources={"land_cover": cover, "clay": 25}
    )
    np.testing.assert_allclose(pgd["orography_mean"][:, 1], [0, 0, 50, 100, 100, 100], atol=1)
    np.testing.assert_allclose(pgd["orography_mean"], 100 * pgd["land_fraction"], atol=0.01)
    assert (pgd["MIN_ZS"][:3] == 0).all()
    file = read_surfex(tmp_path / "PGD.nc")
    assert [name for name in file.names if "COVER" in name] == ["COVER001", "COVER007", "COVER301"]
    assert (file.field("FRAC_TOWN")[-1, -1], file.field("CLAY")[-1, -1]) == pytest.approx((0.6, 0.25))
    assert file.field("SSO_DIR")[-1, 0] == 0  # flat


def test_a_coarse_dem_is_refined_so_that_a_plane_stays_a_plane(tmp_path):
    grid = INLAND | {"dx": 700, "size": (20, 20)}
    dem = raster(tmp_path / "dem.tif", grid, lambda x, y: 2000 + 0.05 * x, step=1 / 120, half_width=0.25)
    pgd = make_pgd(**grid, orography=dem, sources={"land_fraction": 1}, height="mean", filter_passes=0)
    np.testing.assert_allclose(pgd["orography"][5], 2000 + 35 * (np.arange(20) + 0.5), atol=3.5)
    assert pgd["orography_stdev"].std() < 0.08 * pgd["orography_stdev"].mean()
    assert abs(np.degrees(pgd["direction"])).max() < 10


def test_land_beyond_the_dem_is_an_error_unless_another_lies_beneath(cli, tmp_path):
    dem = raster(tmp_path / "dem.tif", INLAND, lambda x, y: 0 * x + 300, step=1 / 600)
    wide = [
        "pgd",
        "--centre",
        48.5,
        20.5,
        "--size",
        30,
        6,
        "--dx",
        3000,
        "--orography",
        dem,
        "-o",
        tmp_path / "P.fa",
    ]
    outcome = cli(*wide)
    assert outcome.code == 2 and "dem.tif" in outcome.err and "°N" in outcome.err
    outcome = cli(*wide, "--orography", 100, "--filter", 0)
    assert outcome.code == 0 and "soilgrids" in outcome.err
    file = read_surfex(tmp_path / "P.fa")
    for name in ("ZS", "SIL_ZS", "MIN_ZS", "MAX_ZS"):
        np.testing.assert_allclose(file.field(name)[3, [0, 15]], [100, 300])


def test_envelope_cache_threads_and_a_lat_lon_grid(tmp_path, caplog):
    dem = raster(tmp_path / "dem.tif", INLAND, lambda x, y: 900 + 200 * np.sin(x / 400), step=1 / 600)
    settings = {"domain.latlon": True, "orography.envelope": 0.5}
    grid = {"centre": (48.5, 20.5), "size": (8, 6), "dx": 0.04, "settings": settings, "filter_passes": 0}
    caplog.set_level("INFO")
    for threads in (1, 2):
        pgd = make_pgd(
            None, tmp_path / f"{threads}.nc", **grid, orography=dem, threads=threads, cache=tmp_path / "kept"
        )
    assert "pgd-terrain from the cache" in caplog.text
    assert (tmp_path / "1.nc").read_bytes() == (tmp_path / "2.nc").read_bytes()
    np.testing.assert_allclose(pgd["orography"], pgd["orography_mean"] + 0.5 * pgd["orography_stdev"])
    np.testing.assert_allclose(read_surfex(tmp_path / "1.nc").domain.lat_lon, (pgd["lat"], pgd["lon"]))


def test_the_caspian_keeps_its_level_when_a_map_calls_it_sea():
    sources = {"land_cover": {"value": 1, "legend": "ecoclimap"}}
    pgd = make_pgd(centre=(42, 50.5), size=(4, 4), dx=5000, sources=sources)
    assert (pgd["FRAC_SEA"] == 1).all()
    np.testing.assert_allclose([pgd["orography"], pgd["MAX_ZS"]], -28)


def test_an_ocean_gives_a_whole_file(tmp_path):
    pgd = make_pgd(None, tmp_path / "PGD.nc", centre=(-30, 179.9), size=(6, 5), dx=5000)
    assert (pgd["orography"] == 0).all() and (pgd["land_fraction"] == 0).all() and (pgd["clay"] == 3).all()
