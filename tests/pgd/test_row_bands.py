"""Work in bands gives what work on the whole grid gives, on any number of threads."""

from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage

from pgd import row_bands
from pgd.fourier import field_of, waves_of
from pgd.locality import local
from pgd.neighbourhoods import largest_within
from pgd.row_bands import bands_of, fields_in_bands
from pgd.shared_work import shared_by

SHAPES = st.tuples(st.integers(2, 30), st.integers(2, 30))


def small_bands(points=40):
    return patch.object(row_bands, "BAND_POINTS", points)


@given(SHAPES, st.integers(1, 200), st.booleans())
def test_the_bands_hold_each_row_once(shape, points, thin_first):
    rows = np.arange(shape[0])[:, None]
    with small_bands(points):
        parts = [rows[band] for band in bands_of(shape, thin_first)]
    assert all(part.size for part in parts)
    np.testing.assert_array_equal(np.concatenate(parts), rows)


@given(SHAPES, st.integers(1, 4))
def test_fields_are_put_together_from_their_bands(shape, threads):
    values = np.random.default_rng(0).random(shape)
    with small_bands(), shared_by(threads):
        fields = fields_in_bands(lambda band: {"twice": 2 * values[band], "root": values[band] ** 0.5}, shape)
    assert list(fields) == ["twice", "root"]
    np.testing.assert_array_equal([fields["twice"], fields["root"]], [2 * values, values**0.5])


@given(SHAPES, st.integers(0, 3), st.integers(1, 3))
def test_a_local_formula_gives_in_bands_what_it_gives_on_the_whole_grid(shape, reach, threads):
    values = np.random.default_rng(2).random(shape)
    in_parts = local(reach)(lambda field, factor: factor * largest_within(field, reach))
    with small_bands(), shared_by(threads):
        for factor in (2.0, values, values[:1], values[0]):
            np.testing.assert_array_equal(
                in_parts(values, factor), factor * ndimage.maximum_filter(values, 2 * reach + 1)
            )


@given(SHAPES)
def test_the_transforms_equal_scipys_and_keep_their_bits_on_threads(shape):
    values, results = np.random.default_rng(1).standard_normal(shape), []
    for threads in (1, 3):
        with small_bands(), shared_by(threads):
            results.append((waves_of(values), field_of(waves_of(values, scale=1 / values.size), shape[1])))
    np.testing.assert_allclose(results[0][0], fft.rfft2(values), atol=1e-12)
    np.testing.assert_allclose(results[0][1], values, atol=1e-13)
    assert [each.tobytes() for each in results[0]] == [each.tobytes() for each in results[1]]
