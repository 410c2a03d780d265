"""The neighbourhood operations against scipy.ndimage."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from pgd.neighbourhoods import bodies_of, boxes_of, holding_squares, largest_within, smallest_within

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=14)
MASKS = arrays(bool, SHAPES, fill=st.nothing())


@given(arrays(np.float32, SHAPES, elements=st.integers(-9, 9), fill=st.nothing()) | MASKS, st.integers(0, 20))
def test_extremes_equal_scipys_filters(values, reach):
    for ours, theirs in (largest_within, ndimage.maximum_filter), (smallest_within, ndimage.minimum_filter):
        result = ours(values, reach)
        np.testing.assert_array_equal(result, theirs(values, 2 * reach + 1, mode="nearest"), strict=True)
        assert not np.shares_memory(result, values)


@given(MASKS, st.integers(1, 7))
def test_squares_equal_scipys_opening(mask, side):
    mask = ndimage.binary_dilation(mask)
    expected = ndimage.grey_opening(mask, size=side, mode="nearest") & mask
    np.testing.assert_array_equal(holding_squares(mask, side), expected)


@given(MASKS)
def test_bodies_equal_scipys_labels(mask):
    for each in mask, mask.T:
        np.testing.assert_array_equal(bodies_of(each), ndimage.label(each, np.ones((3, 3)))[0])
        assert boxes_of(bodies_of(each)) == ndimage.find_objects(bodies_of(each))
