"""The rules against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgd.projection import rotated_tensor
from steps import roughness, soil_water
from steps.anisotropy import anisotropy_and_direction, principal_direction
from steps.fields import SurfaceType
from steps.regional_blend import Window
from steps.smoothing import smooth
from steps.surface_type import voted_type
from steps.temperature import lagged


@given(st.floats(-7, 7), st.floats(-3, 3), st.floats(0, 0.9))
def test_direction_and_anisotropy_of_an_ellipse(bearing, east, ratio):
    cos, sin = np.cos([bearing]), np.sin([bearing])
    tensor = cos**2 + (ratio * sin) ** 2, sin**2 + (ratio * cos) ** 2, (1 - ratio**2) * cos * sin
    anisotropy, direction = anisotropy_and_direction(*rotated_tensor(*tensor, east))
    assert anisotropy == pytest.approx(ratio, abs=1e-7)
    assert np.sin(direction - bearing - east) == pytest.approx(0, abs=1e-12)
    assert -np.pi / 2 < direction <= np.pi / 2


def test_flat_ground_and_the_end_of_the_range():
    assert np.ravel(anisotropy_and_direction(*np.zeros((3, 1)))).tolist() == [1, 0]
    assert principal_direction([-np.pi / 2, np.pi / 2, 0.3]).tolist() == [np.pi / 2, np.pi / 2, 0.3]


def test_two_scales_share_the_variance():
    assert roughness.two_scale_roughness(np.array([10.0, 30.0]), 400.0, 1e-4, 1e-6) == pytest.approx([1, 4.5])


def test_smoother_ignores_water():
    values, land = np.array([[1.0, 7.0, 1000.0]]), np.array([[True, True, False]])
    assert smooth(values, land, 1)[0] == pytest.approx([14 / 8, 43 / 7, 1000])


@given(st.integers(1, 5), st.integers(1, 12), st.floats(0, 1))
def test_lag_solves_the_heat_equation(harmonic, month, depth):
    phase, delay = 2 * np.pi * harmonic * np.arange(12) / 12, depth * np.sqrt(harmonic)
    expected = 280 + np.exp(-delay) * np.cos(phase[month - 1] - delay)
    assert lagged(280 + np.cos(phase), month, depth) == pytest.approx(expected, abs=1e-10)


def test_soil_water_follows_tabulated_vapour_pressures():
    water = soil_water.soil_water_from_humidity(np.array([293.15, 280.0]), np.array([283.15, 285.0]))
    assert (1 - np.cos(np.pi * water)) / 2 == pytest.approx([1228.1 / 2338.8, 1], abs=1e-3)


def test_vote_needs_a_quarter_and_ties_go_up():
    votes = {SurfaceType.LOW_VEGETATION: np.array([1.0, 3, 4]), SurfaceType.FOREST: np.array([1.0, 3, 2])}
    assert voted_type(np.full(3, 2.0), votes, np.full(3, 8.0)).tolist() == [2, 4, 3]


def test_blend_keeps_the_originals_rounding():
    three = np.array([3.0])
    assert Window(three, three, np.ones(1)).blend(np.array([0.06]), np.zeros(1)) < 0.02
