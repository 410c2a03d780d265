import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from pgd.polygons import in_polygons


def square(west, south, east, north):
    return np.array([(west, south), (east, south), (east, north), (west, north)], float)


@given(st.integers(0, 10**6), st.integers(3, 30))
def test_any_ring_agrees_with_matplotlib(seed, corners):
    random = np.random.default_rng(seed)
    ring, (lon, lat) = random.uniform(-40, 40, (corners, 2)), random.uniform(-50, 50, (2, 20, 30))
    expected = Path(ring).contains_points(np.column_stack([lon.ravel(), lat.ravel()])).reshape(lon.shape)
    np.testing.assert_array_equal(in_polygons([[ring]], lat, lon), expected)


def test_holes_are_left_out_and_overlapping_polygons_add_up():
    polygons = [[square(0, 0, 9, 9), square(3, 3, 6, 6)], [square(5, 0, 12, 9)]]
    inside = in_polygons(polygons, np.full(5, 4.0), np.array([1, 4, 5.5, 8, 13]))
    assert inside.tolist() == [True, False, True, True, False]


def test_a_ring_may_cross_180_or_go_round_the_earth():
    lat, lon = np.full(4, 5.0), np.array([175.0, -175, 185, 0])
    for ring in (square(170, 0, -170, 9), square(170, 0, 190, 9)):
        assert in_polygons([[ring]], lat, lon).tolist() == [True, True, True, False]
    assert in_polygons([[square(-180, 0, 180, 9)]], lat, lon).all()
