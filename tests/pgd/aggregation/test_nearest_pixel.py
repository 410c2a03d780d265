"""Comparing all pairs gives the values that a search tree gives, among equally near pixels too."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from pgd.aggregation import nearest_pixel
from pgd.projection import unit_vectors


@pytest.mark.parametrize("has_ties", [False, True])
def test_many_pairs_give_the_trees_values(monkeypatch, has_ties):
    monkeypatch.setattr(nearest_pixel, "_FEW_PAIRS", 0)
    monkeypatch.setattr(nearest_pixel, "_PAIRS_OF_PART", 9000)
    random = np.random.default_rng(0)
    lat, lon = (each.ravel() for each in np.meshgrid(np.arange(-9.5, 10), np.arange(-9.5, 10)))
    donors = np.column_stack([unit_vectors(lat, lon), random.random(lat.size)])
    places = unit_vectors(random.uniform(-9, 9, 200) * (not has_ties), random.uniform(-9, 9, 200))
    chords, numbers = nearest_pixel._nearest(donors, places)
    expected_chords, expected_numbers = KDTree(donors[:, :3]).query(places)
    np.testing.assert_array_equal(numbers, expected_numbers)
    np.testing.assert_allclose(chords, expected_chords, rtol=1e-14)
