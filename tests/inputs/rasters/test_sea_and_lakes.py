"""Sea is the water that is connected to the ocean, whichever way the coast comes into a build."""

import numpy as np
import pytest
import xarray as xr

import clim923
from steps.fields import SurfaceType
from tests.inputs.rasters.making import build, local_metres, raster

SEA, LAKE = SurfaceType.SEA, SurfaceType.LAKE
# The straight coast of Les Landes runs north, with the Atlantic to the west of about 1.3°W.
LANDES, LANDES_BOX = (44.0, -1.1), (43.7, 44.3, -1.65, -0.55)
SHORE = -19e3  # m east of the centre


def landscape(tmp_path, centre, box, water, height, step=1 / 1200):
    """A DEM and a WorldCover map from functions of the metres east and north of the centre."""

    def at(function):
        return lambda lat, lon: function(*local_metres(lat, lon, centre))

    cover = raster(tmp_path / "cover.tif", at(lambda x, y: np.where(water(x, y), 80, 30)), box, step, "uint8")
    dem = raster(tmp_path / "dem.tif", at(height), box, step)
    return {"orography": dem, "land_cover": {"path": cover, "legend": "worldcover"}}


def coast(tmp_path, inland_water, surface, dx, land=40.0, offset=0.0):
    """Les Landes with an invented water behind the shore, and each point's metres east and north."""
    sources = landscape(
        tmp_path,
        LANDES,
        LANDES_BOX,
        lambda x, y: (x < SHORE) | inland_water(x, y),
        lambda x, y: offset + np.select([x < SHORE, inland_water(x, y)], [0.0, surface(x, y)], land),
    )
    clim = build(LANDES, (round(70e3 / dx) | 1, round(24e3 / dx) | 1), dx, "1,2", **sources)
    return clim, *local_metres(clim.lat.values, clim.lon.values, LANDES)


def kinds(clim, where):
    water = where & (clim.land_sea_mask.values == 0)
    assert water.any()
    return set(clim.surface_type.values[water])


@pytest.mark.parametrize(("dx", "width"), [(250, 600), (1000, 1400), (2500, 3500)])
@pytest.mark.parametrize("offset", [0, 48])
def test_a_river_and_the_lake_that_it_drains_keep_their_own_level(tmp_path, dx, width, offset):
    def water(x, y):
        return ((abs(y) < width / 2) & (x < 16e3)) | (np.hypot(x - 20e3, y) < 8e3)

    def surface(x, y):
        return np.minimum(12 * (x - SHORE) / 30e3, 12)

    clim, x, y = coast(tmp_path, water, surface, dx, land=15, offset=offset)
    assert kinds(clim, x > SHORE + 10e3) == {LAKE} and kinds(clim, x < SHORE) == {SEA}
    np.testing.assert_allclose(clim.orography_mean.values[np.hypot(x - 20e3, y) < 5e3], 12 + offset)
    assert not clim.orography_mean.values[x < SHORE - dx].any()


def test_a_long_thin_river_does_not_connect_even_at_sea_level(tmp_path):
    def water(x, y):
        return ((abs(y) < 220) & (x < 16e3)) | (np.hypot(x - 20e3, y) < 6e3)

    clim, x, _ = coast(tmp_path, water, lambda x, y: 0.0, 250)
    assert kinds(clim, x > 0) == {LAKE}


@pytest.mark.parametrize(("dx", "width"), [(500, 1200), (1000, 1500), (2500, 3000)])
@pytest.mark.parametrize(("bed", "offset"), [(0, 0), (-400, 0), (0, 48)])
def test_a_fjord_that_the_atlas_lacks_is_sea_at_0_m(tmp_path, dx, width, bed, offset):
    clim, x, y = coast(
        tmp_path, lambda x, y: (abs(y) < width / 2) & (x < 25e3), lambda x, y: bed, dx, 600, offset
    )
    assert kinds(clim, x < 24e3) == {SEA}
    # A cell on the fjord's wall is its land's height times its share of land.
    wall = (abs(y) < 3e3) & (x > -10e3) & (x < 20e3)
    expected = (600 + offset) * clim.land_fraction.values[wall]
    np.testing.assert_allclose(clim.orography_mean.values[wall], expected, atol=12)


def test_a_lagoon_is_sea_only_if_it_has_an_inlet(tmp_path):
    for inlet, kind in ((500, SEA), (0, LAKE)):

        def water(x, y, inlet=inlet):
            return (np.hypot(x + 5e3, y) < 8e3) | ((abs(y) < inlet) & (x < 0))

        clim, x, _ = coast(tmp_path / str(inlet), water, lambda x, y: 0.0, 500)
        assert kinds(clim, x > -12e3) == {kind}


def test_a_wide_bay_is_sea_whatever_height_the_dem_gives_it(tmp_path):
    sources = landscape(tmp_path, LANDES, LANDES_BOX, lambda x, y: x + 2 * abs(y) < 15e3, lambda x, y: 0.0)
    clim = build(LANDES, (70, 25), 1000, "1,2", land_cover=sources["land_cover"])
    assert kinds(clim, True) == {SEA}
    assert not clim.orography_mean.values[clim.land_fraction == 0].any()


def test_a_sea_above_the_ellipsoid_is_levelled_with_a_warning(tmp_path, caplog):
    clim, x, _ = coast(tmp_path, lambda x, y: x > 1e9, lambda x, y: 0.0, 2000, offset=48)
    assert kinds(clim, True) == {SEA} and not clim.orography_mean.values[x < SHORE - 2e3].any()
    assert "at about 48 m" in caplog.text and "ellipsoid" in caplog.text


@pytest.mark.parametrize(
    ("centre", "level"),
    [
        ((29.47, 30.63), -44),  # Qarun
        ((-28.4, 137.3), -15),  # Eyre
        ((33.3, -115.8), -72),  # the Salton Sea
        ((11.66, 42.41), -155),  # Assal, 10 km from the ocean
        ((18.5, -71.65), -45),  # Enriquillo
        ((52.15, 4.9), -2),  # a Dutch mere
        ((48, 20), 0),
        ((48, 20), 1),
    ],
)
def test_a_low_lake_is_a_lake_at_its_level(tmp_path, caplog, centre, level):
    box = (centre[0] - 0.12, centre[0] + 0.12, centre[1] - 0.2, centre[1] + 0.2)
    sources = landscape(
        tmp_path,
        centre,
        box,
        lambda x, y: np.hypot(x, y) < 3e3,
        lambda x, y: level + 9 * (np.hypot(x, y) >= 3e3),
    )
    clim = build(centre, (11, 11), 1000, "1,2", **sources)
    assert kinds(clim, True) == {LAKE} and "raised" not in caplog.text
    np.testing.assert_allclose(clim.orography_mean.values[clim.land_fraction == 0], level)


def test_an_inland_reservoir_that_the_dem_leaves_out_is_no_sea_at_the_edge_of_the_domain(tmp_path):
    def water(x, y):
        return (abs(y) < 3e3) & (x > 0)

    box = (47.9, 48.1, 19.85, 20.15)
    sources = landscape(tmp_path, (48, 20), box, water, lambda x, y: np.where(water(x, y), np.nan, 260))
    clim = build((48, 20), (12, 12), 1000, "1,2", **sources)
    assert kinds(clim, True) == {LAKE}
    np.testing.assert_allclose(clim.orography_mean, 260)


def test_a_high_lake_on_an_island_that_the_atlas_lacks(tmp_path):
    def radius(x, y):
        return np.hypot(x, y)

    sources = landscape(
        tmp_path,
        (30, -40),
        (29.8, 30.2, -40.2, -39.8),
        lambda x, y: (radius(x, y) < 3e3) | (radius(x, y) > 8e3),
        lambda x, y: np.select([radius(x, y) < 3e3, radius(x, y) > 8e3], [300, 0], 400),
    )
    clim = build((30, -40), (25, 25), 1000, "1,2", **sources)
    assert clim.surface_type[12, 12] == LAKE and clim.surface_type[0, 0] == SEA
    np.testing.assert_allclose(clim.orography_mean[12, 12], 300)


@pytest.mark.parametrize(("size", "depth", "error"), [(24, 280, 4), (24, 25, 4), (4, 280, 14)])
def test_a_lake_bed_is_raised_to_the_shore_with_a_warning(tmp_path, caplog, size, depth, error):
    """A domain without a shore takes the starter's level, which comes in steps of 28 m."""

    def r(x, y):
        return np.hypot(x, y) / 18e3

    sources = landscape(
        tmp_path,
        (47.6, -87.5),
        (47.3, 47.9, -87.9, -87.1),
        lambda x, y: r(x, y) < 1,
        lambda x, y: np.where(r(x, y) < 1, 183 - depth * (1 - r(x, y) ** 2), 183 + 20 * (r(x, y) - 1)),
        1 / 240,
    )
    clim = build((47.6, -87.5), (size, size), 2000, "1,2", **sources)
    np.testing.assert_allclose(clim.orography_mean.values[clim.land_sea_mask == 0], 183, atol=error)
    assert "shows the bed of a lake" in caplog.text


@pytest.mark.parametrize("width", [1000, 2600])
def test_a_river_in_a_valley_keeps_its_fall(tmp_path, caplog, width):
    """Copernicus shows a river as level reaches with steps of half a metre."""
    sources = landscape(
        tmp_path,
        (48, 20),
        (47.95, 48.05, 19.8, 20.2),
        lambda x, y: abs(y) < width / 2,
        lambda x, y: 100 + np.round(x / 1e3) / 2 + 30 * (abs(y) >= width / 2),
    )
    clim = build((48, 20), (40, 13), 400, "1,2", **sources)
    x, river = local_metres(clim.lat.values, clim.lon.values, (48, 20))[0], clim.land_fraction.values == 0
    np.testing.assert_allclose(clim.orography_mean.values[river], 100 + x[river] / 2e3, atol=0.3)
    assert river.any() and "bed of a lake" not in caplog.text


def test_a_level_lake_between_cliffs_is_left_alone(tmp_path, caplog):
    noise = np.random.default_rng(0).normal
    sources = landscape(
        tmp_path,
        (48, 20),
        (47.8, 48.2, 19.7, 20.3),
        lambda x, y: np.hypot(x, y) < 7e3,
        lambda x, y: np.where(np.hypot(x, y) < 7e3, 500 + noise(0, 0.1, (x + y).shape), 900),
    )
    clim = build((48, 20), (20, 20), 1000, "1,2", **sources)
    np.testing.assert_allclose(clim.orography_mean.values[clim.land_fraction == 0], 500, atol=0.1)
    assert "bed of a lake" not in caplog.text


@pytest.mark.parametrize(
    ("centre", "kind", "level"),
    [
        ((60.85, 31.4), LAKE, 5),  # Ladoga
        ((42, 51), LAKE, -28),  # the Caspian
        ((61.14, 5.8), SEA, 0),  # Sognefjord, far from the open sea
        ((55.1, 21.0), SEA, 0),  # the Curonian Lagoon
        ((43.2, 34), SEA, 0),  # the Black Sea, whose strait lies beyond the domain
    ],
)
@pytest.mark.parametrize("drawn", [False, True])
def test_real_waters(tmp_path, centre, kind, level, drawn):
    """With the starter's coast, and with the same coast as a user's map that does not tell sea from lake."""
    sources = {}
    if drawn:
        sources = {
            "land_fraction": clim923.build(centre=centre, size=(41, 41), dx=1000, steps="1").land_fraction
        }
    clim = build(centre, (21, 21), 1500, "1,2", **sources)
    assert kinds(clim, True) == {kind}
    np.testing.assert_allclose(
        clim.orography_mean.values[clim.land_fraction == 0], level, atol=15 * bool(level)
    )


@pytest.fixture(scope="module")
def istria(tmp_path_factory):
    """Step 1 with a lake drawn by hand in the hills and a bay cut into the coast, and where these are."""
    clim = build((45.5, 13.9), (40, 30), 2000, settings={"months": None}).load()
    lake = ((abs(clim.lat - 45.65) < 0.03) & (abs(clim.lon - 14.25) < 0.05)).values
    bay = ((abs(clim.lat - 45.38) < 0.04) & (clim.lon < 13.8)).values & (clim.land_sea_mask.values == 1)
    for name in ("land_sea_mask", "land_fraction"):
        clim[name] = clim[name].where(~(lake | bay), 0.0)
    path = tmp_path_factory.mktemp("istria") / "clim.nc"
    clim.to_netcdf(path)
    return path, lake, bay


@pytest.mark.parametrize(("route", "steps"), [("neworog", "1-3"), ("start_from", "2,3")])
def test_an_imported_mask_follows_the_same_rule(istria, route, steps):
    path, lake, bay = istria
    clim = clim923.build(like=path, steps=steps, months=[1], **{route: path})
    assert kinds(clim, lake) == {LAKE} and kinds(clim, bay) == {SEA}
    temperature = clim.surface_temperature.values[0]
    assert temperature[lake].max() < temperature[bay].min() - 5


@pytest.mark.parametrize("route", ["pgd", "neworog"])
def test_a_pgd_file_decides_between_sea_and_lake(tmp_path, route):
    clim923.make_pgd(None, tmp_path / "own.nc", centre=(45.5, 13.5), size=(12, 10), dx=4000)
    with xr.load_dataset(tmp_path / "own.nc", mask_and_scale=False) as pgd:
        swapped = {"FRAC_SEA": "FRAC_WATER", "FRAC_WATER": "FRAC_SEA", "COVER001": "COVER002"}
        pgd.rename({old: new for old, new in swapped.items() if old in pgd}).to_netcdf(tmp_path / "PGD.nc")
    clim = clim923.build(like=tmp_path / "PGD.nc", steps="1,2", **{route: tmp_path / "PGD.nc"})
    assert kinds(clim, True) == {LAKE}
