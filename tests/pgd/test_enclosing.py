import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgd.box import Box
from pgd.enclosing import placement_around
from pgd.errors import InputError
from pgd.layout import fast_sizes_around, is_fft_friendly, make_domain, parse_mesh


def around(edges, dx, **keys):
    box = Box(*edges)
    centre, size, reference = placement_around(box, (dx, dx), **keys)
    return box, make_domain(centre, size, dx, **(keys | {"reference": reference}))


def assert_holds_and_is_smallest(box, domain, is_free=True):
    lat = np.linspace(box.south, box.north, 101)[:, None]
    lat, lon = np.broadcast_arrays(lat, box.west + np.linspace(0, box.width, 101))
    for indices, size, width in zip(
        domain.to_index(lat, lon), domain.shape[::-1], domain.extension, strict=True
    ):
        assert indices.min() >= -1e-3 and indices.max() <= size - 1 + 1e-3
        if is_free:
            assert width == 11 and is_fft_friendly(size + width)
        smaller = fast_sizes_around(size - 1, width)[0] if width else size - 1
        assert smaller < 17 or smaller - 1 < np.ptp(indices) + 0.01


@given(st.floats(-80, 65), st.floats(-180, 179), st.floats(0.2, 15), st.floats(0.2, 40), st.floats(2e3, 2e4))
def test_any_box_gets_the_smallest_fast_domain_that_holds_it(south, west, height, width, dx):
    assert_holds_and_is_smallest(*around((south, west, south + height, west + width), dx))


@pytest.mark.parametrize(
    ("edges", "keys", "projection"),
    [
        ((-20, 176, -15, -178), {}, "lambert"),
        ((-5, 100, 5, 110), {}, "mercator"),
        ((60, -180, 90, 180), {}, "polar_stereographic"),
        ((-89, -80, -70, 80), {}, "polar_stereographic"),
        ((55, 5, 70, 30), {"reference": (63.0, -20.0)}, "lambert"),
        ((10, 170, 20, 190), {"reference": (0.0, -170.0)}, "mercator"),
        ((55, 5, 70, 30), {"tilt": 25.0}, "tilted_mercator"),
    ],
)
def test_the_box_is_held_in_every_projection(edges, keys, projection):
    box, domain = around(edges, 10_000.0, **keys)
    assert domain.projection.name == projection
    assert_holds_and_is_smallest(box, domain)


def test_a_lat_lon_grid_has_points_on_the_edges_and_a_stated_e_zone_counts():
    _, domain = around((45, 10, 47, 15), 0.1, latlon=True)
    assert (domain.nx, domain.ny, domain.centre_lat, domain.centre_lon) == (51, 21, 46, 12.5)
    box, domain = around((45, 10, 47, 15), 2500.0, extension=(20, 30))
    assert is_fft_friendly(domain.nx + 20) and is_fft_friendly(domain.ny + 30)
    assert_holds_and_is_smallest(box, domain, is_free=False)


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ((47, 10, 45, 15), "southern edge"),
        ((45, 15, 47, 10), "western edge"),
        ((45, 10, 100, 15), "latitude"),
    ],
)
def test_edges_in_the_wrong_order_are_refused(edges, cause):
    with pytest.raises(InputError, match=f"{cause}.*south, west, north and east"):
        Box(*edges)


@pytest.mark.parametrize("keys", [{"reference": (100.0, 0.0)}, {"extension": (-40, 10**9)}])
def test_other_keys_are_checked_before_the_box_is_fitted(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        around((45, 10, 47, 15), 2500.0, **keys)


def test_a_box_beyond_the_limit_asks_for_a_larger_mesh():
    with pytest.raises(InputError, match="larger mesh"):
        around((20, -20, 70, 40), 100.0)


@given(st.integers(51, 10**8))
def test_a_mesh_in_km_is_the_same_number_as_in_metres(centimetres):
    metres = f"{centimetres // 100}.{centimetres % 100:02d}"
    assert parse_mesh(f"{centimetres // 10**5}.{centimetres % 10**5:05d} KM") == float(metres)
    assert parse_mesh(f"{metres}m") == parse_mesh(metres) == float(metres)
