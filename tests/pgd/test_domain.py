import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clim923.formats.cf import domain_of, grid_dataset
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import make_domain
from pgd.projection import Conformal

DOMAINS = {
    "lambert": make_domain((45, 15), (53, 49), 16000, reference=(47, -10)),
    "south lambert": make_domain((-35, 175), (53, 49), 30000),
    "north pole": make_domain((88, 20), (40, 41), 25000, reference=(90, -30)),
    "south pole": make_domain((-80, 100), (40, 41), 25000, reference=(-90, 0)),
    "mercator": make_domain((-17, 179), (40, 41), 25000, reference=(0, 179)),
    "tilted": make_domain((60, 15), (40, 41), 25000, tilt=25),
    "latlon": make_domain((10, 20), (40, 41), 0.5, latlon=True),
    "secant": Domain(Conformal(50.0, 3.0, 0.6), 48.0, 9.0, 20, 30, 9000.0, 8000.0),
}


@pytest.mark.parametrize("domain", DOMAINS.values(), ids=DOMAINS)
def test_proj_reads_the_grid_mapping_to_the_same_places(domain):
    grid = grid_dataset(domain)
    crs = pyproj.CRS.from_cf(grid.crs.attrs)
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(grid.x, grid.y), inverse=True)
    np.testing.assert_allclose(lat, grid.lat, atol=1e-8)
    np.testing.assert_allclose((lon - grid.lon + 180) % 360 - 180, 0, atol=1e-8)
    assert domain_of(grid) == domain


@pytest.mark.parametrize("name", [name for name in DOMAINS if name != "latlon"])
def test_convergence_and_map_factor_match_a_step_to_the_east(name):
    domain = DOMAINS[name]
    lat, lon = domain.to_lat_lon(3.0, 5.0)
    (x0, y0), (x1, y1) = (domain.projection.forward(lat, lon + step) for step in (-1e-4, 1e-4))
    on_earth = np.radians(2e-4) * 6371229 * np.cos(np.radians(lat))
    assert np.hypot(x1 - x0, y1 - y0) / on_earth == pytest.approx(domain.projection.map_factor(lat, lon))
    assert np.arctan2(y1 - y0, x1 - x0) == pytest.approx(domain.projection.convergence(lat, lon), abs=1e-7)


@given(st.floats(-70, 70), st.floats(-180, 180), st.sampled_from([-1, -0.6, 0, 0.7, 1]), st.floats(-40, 40))
def test_indices_survive_the_round_trip(lat, lon, cone, rotation):
    domain = Domain(Conformal(30.0, lon + 20, cone, rotation), lat, lon, 30, 20, 5000.0, 4000.0)
    i, j = domain.to_index(*domain.lat_lon)
    np.testing.assert_allclose([i, j], np.meshgrid(np.arange(30), np.arange(20)), atol=1e-7)


@pytest.mark.parametrize(
    ("grid", "waves"), [("linear", (31, 29)), ("quadratic", (21, 19)), ("cubic", (15, 14))]
)
def test_default_zones_and_truncation(grid, waves):
    domain = make_domain((45, 15), (53, 49), 16000, truncation=grid)
    assert (domain.extended_shape, domain.coupling, domain.truncation) == ((60, 64), (8, 8), waves)


def test_coupling_zone_shrinks_on_a_small_domain():
    assert make_domain((45, 15), (10, 30), 4000).coupling == (4, 8)


def test_a_pole_in_the_default_projection_gives_polar_stereographic():
    assert make_domain((-88, 0), (60, 60), 20000).projection == Conformal(-90, 0, -1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"centre": (120, 45)}, "latitude 120"),
        ({"dx": 2.5}, "looks like km"),
        ({"dx": float("nan")}, "positive"),
        ({"size": (0, 10)}, "too small"),
        ({"size": (50000, 10)}, "above the limit"),
        ({"size": (3000, 3000), "dx": 50000}, "does not fit|cannot map"),
        ({"centre": (88, 0), "reference": (60, 0), "dx": 50000}, "cannot map"),
        ({"centre": (90, 0), "reference": (0, 0)}, "does not fit"),
        ({"truncation": (200, 10)}, "truncation in x"),
    ],
)
def test_impossible_domains_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        make_domain(**{"centre": (45, 15), "size": (50, 50), "dx": 4000} | change)
