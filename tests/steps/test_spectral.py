import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgd.layout import make_domain
from steps import spectral
from steps.extension import extend, extend_field, extend_mask
from steps.fields import FIELDS

TRUNCATIONS = {"linear": (23, 19), "quadratic": (15, 13)}


@pytest.fixture(scope="module")
def ectrans(data):
    return dict(np.load(data / "build" / "ectrans.npz"))


@pytest.mark.parametrize("grid", TRUNCATIONS)
@pytest.mark.parametrize("order", "mn")
def test_transforms_equal_ectrans(ectrans, grid, order):
    field, expected = ectrans["transform/input"], ectrans[f"transform/{grid}_{order}_major"]
    truncation, back = TRUNCATIONS[grid], ectrans[f"transform/{grid}_back"]
    assert spectral.coefficient_count(truncation) == expected.size
    np.testing.assert_allclose(spectral.to_spectral(field, truncation, order), expected, rtol=0, atol=1e-15)
    np.testing.assert_allclose(spectral.to_grid(expected, field.shape, truncation, order), back, atol=1e-14)
    np.testing.assert_allclose(spectral.truncate(field, truncation), back, atol=1e-14)


def test_reordering_gives_the_other_order_of_ectrans(ectrans):
    by_m, by_n = (ectrans[f"transform/linear_{order}_major"] for order in "mn")
    np.testing.assert_array_equal(spectral.reorder(by_m, (23, 19), "m", "n"), by_n)
    np.testing.assert_array_equal(spectral.reorder(by_n, (23, 19), "n", "m"), by_m)


def test_waves_on_the_ellipse_are_kept():
    assert (3, 4) in set(zip(*spectral.wavenumbers((5, 5)), strict=True))
    assert spectral.coefficient_count((159, 159)) == 80020


@given(st.integers(3, 40), st.integers(3, 40), st.integers(2, 4))
def test_a_truncated_field_survives_the_round_trip(nx, ny, steps):
    truncation = (max(1, (nx - 1) // steps), max(1, (ny - 1) // steps))
    field = spectral.truncate(np.random.default_rng(nx * ny).normal(size=(ny, nx)), truncation)
    coefficients = spectral.to_spectral(field, truncation)
    assert coefficients.size == spectral.coefficient_count(truncation)
    assert coefficients[0] == pytest.approx(field.mean())
    np.testing.assert_allclose(spectral.to_grid(coefficients, (ny, nx), truncation), field, atol=1e-13)


def test_a_truncation_that_the_grid_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="cannot hold"):
        spectral.to_spectral(np.zeros((8, 8)), (4, 3))


@pytest.mark.parametrize("case", ["37x29_to_48x40", "30x20_to_48x25", "20x30_to_25x50"])
def test_extension_equals_ectrans(ectrans, case):
    expected = ectrans[f"biper/{case}"]
    nx, ny = map(int, case.partition("_")[0].split("x"))
    domain = make_domain((45, 15), (nx, ny), 1e4, extension=(expected.shape[1] - nx, expected.shape[0] - ny))
    np.testing.assert_allclose(extend(expected[:ny, :nx], domain), expected, rtol=0, atol=1e-13)


@given(st.integers(2, 20), st.integers(2, 20), st.integers(0, 14), st.integers(0, 14))
def test_extension_keeps_the_physical_zone_and_constants(nx, ny, east, north):
    domain = make_domain((45, 15), (nx, ny), 1e4, extension=(east, north))
    field = np.random.default_rng(nx).normal(size=(ny, nx))
    extended = extend(field, domain)
    np.testing.assert_array_equal(extended[:ny, :nx], field)
    np.testing.assert_allclose(extend(2 * field + 5, domain), 2 * extended + 5, atol=1e-11)


@pytest.mark.parametrize("name", ["clay", "lai", "z0", "z0h", "albedo", "anisotropy", "snow"])
def test_extension_zone_is_in_bounds_on_land_and_has_sea_values_at_sea(name):
    domain, field, random = make_domain((45, 15), (21, 19), 1e4), FIELDS[name], np.random.default_rng(1)
    mask = extend_mask((random.random(domain.shape) > 0.5).astype(float), domain)
    values = random.uniform(*field.bounds, domain.shape)
    extended = extend_field(name, values, domain, mask)
    zone = np.ones(domain.extended_shape, bool)
    zone[:19, :21] = False
    np.testing.assert_array_equal(extended[:19, :21], values)
    assert set(extended[zone & (mask == 0)]) == {field.sea_value}
    assert field.bounds[0] <= extended.min() and extended.max() <= field.bounds[1]
    assert field.scale != "log" or extended.min() > 0


def test_temperatures_are_splined_and_classes_are_not():
    domain = make_domain((45, 15), (21, 19), 1e4)
    mask, classes = np.zeros(domain.extended_shape), np.full(domain.shape, 4.0)
    classes[:, :5] = 1
    assert set(extend_field("surface_type", classes, domain, mask)[:, 21:].ravel()) == {4}
    warm = 280 + classes
    np.testing.assert_array_equal(extend_field("deep_temperature", warm, domain, mask), extend(warm, domain))
