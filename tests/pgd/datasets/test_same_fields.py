"""A name gives the fields that the same files give by path."""

import json

import numpy as np
import pytest
import xarray as xr

import clim923
from tests.pgd.datasets import providers as made
from tests.pgd.datasets.providers import PLACES

ON_LAND = ["alps", "fiji", "south"]


@pytest.fixture(scope="module")
def shared_store(tmp_path_factory):
    return tmp_path_factory.mktemp("shared_store")


@pytest.fixture
def build(mirror, shared_store):
    def build(place, steps, months=(1,), size=(16, 14), **given):
        where = {"centre": PLACES.get(place, place), "size": size, "dx": 5000, "store": shared_store}
        quick = {"orography.fit": "none"}
        return clim923.build(steps=steps, months=months, threads=1, settings=quick, **where, **given)

    return build


def assert_same(named, by_path, tolerance=1e-9):
    assert set(named.data_vars) == set(by_path.data_vars)
    for name in named.data_vars:
        np.testing.assert_allclose(named[name], by_path[name], rtol=tolerance, atol=tolerance, err_msg=name)


def tiles_around(providers, place, side, address, name, leave_out=()):
    """All tiles within two of the place, which is more than a build can need."""
    lat, lon = (int(each // side * side) for each in PLACES[place])
    near = {(lat + a * side, (lon + b * side + 180) % 360 - 180) for a in range(-1, 2) for b in range(-2, 3)}
    corners = sorted(near & set(made.land_corners(side)) - set(leave_out))
    return [providers(address.format(made.corner_name(*corner, name))) for corner in corners]


def dem_tiles(providers, place, metres, **options):
    name = f"Copernicus_DSM_COG_{metres // 3}_{{}}_00_{{}}_00_DEM"
    address = f"copernicus-dem-{metres}m.s3.amazonaws.com/{{0}}/{{0}}.tif"
    return tiles_around(providers, place, 1, address, name, **options)


@pytest.mark.parametrize("place", ON_LAND)
def test_copernicus_90(build, providers, place):
    named = build(place, "1", data="copernicus-90")
    assert named.orography.max() > 300
    assert_same(named, build(place, "1", orography=dem_tiles(providers, place, 90)))


def test_copernicus_30_takes_the_tiles_that_it_lacks_from_copernicus_90(build, providers, mirror):
    named = build("alps", "1", data=["copernicus-90", "copernicus-30"])
    fine = dem_tiles(providers, "alps", 30, leave_out=[made.NOT_AT_30_M])
    coarse = [path for path in dem_tiles(providers, "alps", 90) if "N47_00_E013" in path.name]
    assert_same(named, build("alps", "1", orography=fine + coarse))
    assert all("N47_00_E013" in path for path in mirror.paths("COG_30"))


@pytest.mark.parametrize("place", PLACES)
def test_cci_and_soilgrids(build, providers, place):
    sources = {"land_cover": {"path": providers(made.CCI), "legend": "cci"}}
    sources |= {
        name: {"path": providers(made.SOIL.format(name)), "units": "g/kg"} for name in ("clay", "sand")
    }
    named = build(place, "1,2", data=["cci", "soilgrids"])
    assert place == "ocean" or np.unique(named.clay).size > 20
    assert_same(named, build(place, "1,2", sources=sources), 1e-6)


@pytest.mark.parametrize("place", ON_LAND[1:])
def test_worldcover(build, providers, place):
    address = made.WORLDCOVER + "map/ESA_WorldCover_10m_2021_v200_{}_Map.tif"
    tiles = [
        {"path": path, "legend": "worldcover"} for path in tiles_around(providers, place, 3, address, "{}{}")
    ]
    named = build(place, "1,2", data="worldcover")
    assert 0.1 < named.urban_fraction.max() < 0.4
    assert_same(named, build(place, "1,2", sources={"land_cover": tiles}))


def test_open_sea_needs_no_tile(build, mirror):
    named = build("ocean", "1,2", data=["copernicus-90", "worldcover"])
    assert not named.orography.any() and not named.land_fraction.any()
    assert (named.surface_type == 1).all()
    assert not mirror.paths(".tif")


@pytest.mark.parametrize("place", ["fiji", "ocean", (51.0, 0.2)])
def test_era5(build, providers, place):
    mask = providers(made.INVARIANT.format("128_172_lsm"))

    def source(code, units, **more):
        (path, _) = (providers(made.ERA5.format(code, year)) for year in (2011, 2012))
        return {"path": str(path).replace("2011", "201[12]"), "units": units, **more}

    height = providers(made.INVARIANT.format("128_129_z"))
    sources = {
        "surface_temperature": source("128_235_skt", "K", land_mask=mask),
        "deep_temperature": source("128_170_stl2", "K", land_mask=mask),
        "soil_water": source("128_039_swvl1", "m3/m3", land_mask=mask),
        "deep_soil_water": source("128_041_swvl3", "m3/m3", land_mask=mask),
        "snow": source("128_141_sd", "m", land_mask=mask),
        "sst": source("128_034_sstk", "K"),
        "sea_ice": source("128_031_ci", "1"),
        "temperature_height": {"path": height, "units": "m2/s2", "land_mask": mask},
    }
    named = build(place, "1-3", (1, 7), data="era5")
    assert_same(named, build(place, "1-3", (1, 7), sources=sources), 1e-5)


@pytest.mark.parametrize("place", ["fiji", "south", "ocean"])
def test_modis_vegetation_and_its_leaf_area_per_vegetated_ground(build, place):
    lat, lon = np.arange(-89.75, 90, 0.5), np.arange(-179.75, 180, 0.5)
    green, leaves = (made.wps_numbers(name, lat, lon) for name in ("green", "lai"))
    coordinates = {"month": np.arange(1, 13), "lat": lat, "lon": lon}
    sources = {
        name: xr.DataArray(np.where(green == 200, np.nan, values), coordinates)
        for name, values in {"vegetation": green / 100, "lai": (leaves / 10) / (green / 100)}.items()
    }
    named = build(place, "1-4", (7,), data="modis-vegetation")
    assert_same(named, build(place, "1-4", (7,), sources=sources), 1e-5)


def test_zeros_on_water_do_not_thin_the_plants_of_a_coast(mirror, build):
    """The archives are not known to mark the sea as missing."""
    marked = build("south", "1-4", (7,), data="modis-vegetation")

    def with_zeros(request):
        members = made.wps_members(request.path.rpartition("/")[2].removesuffix(".tar.bz2"))
        return request.answer(200, made.archive({k: v.replace(b"\xc8", b"\0") for k, v in members.items()}))

    mirror.fault = with_zeros
    where = {"centre": PLACES["south"], "size": (16, 14), "dx": 5000, "settings": {"orography.fit": "none"}}
    assert_same(clim923.build(steps="1-4", months=[7], data="modis-vegetation", **where), marked)
    assert mirror.asked


def test_tegen_rows_run_from_the_south_and_land_is_organic_plus_sulphate(build):
    point = build((-42.0, 175.0), "1,9", (3,), size=(11, 11), data="tegen").isel(x=5, y=5, month=0)
    expected = {"sea": ["ss"], "land": ["or", "su"], "soot": ["bc"], "desert": ["sd"]}
    for name, kinds in expected.items():
        depth = sum(made.tegen_depths(kind)[2, 12, 71] for kind in kinds)
        assert point[f"aerosol_{name}"] == pytest.approx(depth, rel=1e-6)


def test_open_from_the_mirror_and_again_without_it(mirror, shared_store, cli, tmp_path):
    command = [
        "build",
        "--centre",
        47,
        13,
        "--size",
        16,
        16,
        "--dx",
        2300,
        "--data",
        "open",
        "--months",
        "1,7",
    ]
    command += ["--surfex", "arome", "--store", shared_store, "--threads", 1]
    first = cli(*command, "-o", tmp_path / "first")
    assert first.code == 0, first.err
    mirror.fault = lambda request: request.answer(503)
    mirror.asked.clear()
    assert cli(*command, "-o", tmp_path / "second").code == 0
    assert mirror.asked == []
    for file in (tmp_path / "first").iterdir():
        assert file.read_bytes() == (tmp_path / "second" / file.name).read_bytes(), file.name

    record = json.loads((tmp_path / "first/provenance.json").read_text())
    sets = {each["name"]: each for each in record["datasets"]}
    assert list(sets) == ["copernicus-90", "cci", "soilgrids", "era5", "modis-vegetation", "tegen"]
    assert "Airbus Defence and Space" in sets["copernicus-90"]["credit"]
    assert all(each["credit"] and each["version"] and each["licence"] for each in sets.values())
    assert [file["address"] for file in sets["cci"]["files"]] == [f"https://{made.CCI}"]
    assert len(sets["era5"]["files"]) == 7 * 2 + 2
    assert all(file["etag"] and file["bytes"] for each in sets.values() for file in each["files"])
    assert "PGD.fa" in record["outputs"]
    without_a_set = {"bare_albedo", "ozone_a", "ozone_b", "ozone_c", "soil_carbon", "tree_height"}
    assert set(record["fallbacks"]) == without_a_set
    assert record["inputs"]["orography"] == "copernicus-90"
