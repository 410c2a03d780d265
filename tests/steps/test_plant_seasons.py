"""The plants' seasons, the wetness index, and what the climate says of ice and permafrost."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steps.frozen_ground import thawed_depth, without_warm_ice
from steps.plant_seasons import Seasons, in_season
from steps.soil_water import field_capacity, soil_water_of_index, wetness_index

MONSOON = [0, 0, 0, 0, 0, 0.3, 0.9, 1, 1, 0.4, 0.1, 0]
WINTER_RAIN = [0.8, 0.8, 0.7, 0.6, 0.5, 0.3, 0.1, 0.1, 0.2, 0.4, 0.6, 0.8]
MILD = 290 - 8 * np.cos(np.arange(12) * np.pi / 6)
ONE = np.ones(1)


def year(temperature, wetness, forest=0.0, dry_share=None):
    """The leaf area of twelve months, for plants that range from 1 to 4."""
    months = (np.broadcast_to(np.asarray(each, float), 12)[:, None] for each in (temperature, wetness))
    seasons = Seasons.of(*months, forest * ONE)
    return np.array(
        [
            in_season(ONE, 4 * ONE, *month, dry_share)[0]
            for month in zip(seasons.growth, seasons.drought, strict=True)
        ]
    )


def test_plants_follow_the_monsoon_a_little_late():
    lai = year(300, MONSOON)
    assert (lai[3], lai[8]) == (1, 4)
    assert lai[9] > lai[5]


def test_winter_rain_gives_a_green_spring_and_a_brown_late_summer():
    lai = year(MILD, WINTER_RAIN)
    assert lai.argmax() + 1 in (4, 5) and lai[7] < 2


def test_trees_stand_a_drought_better_than_grass():
    assert year(MILD, WINTER_RAIN, forest=1)[6] > year(MILD, WINTER_RAIN)[6] + 1


def test_only_drought_takes_plants_below_their_least():
    assert year(300, MONSOON, dry_share=0.1 * ONE)[3] == pytest.approx(0.4)
    assert year(MILD - 15, 1, dry_share=0.1 * ONE).min() == 1


@pytest.mark.parametrize(("temperature", "wetness", "lai"), [(300, 1, 4), (260, 1, 1), (300, -0.5, 1)])
def test_a_climate_without_seasons_gives_none(temperature, wetness, lai):
    np.testing.assert_array_equal(year(temperature, wetness), lai)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.floats(230, 320), min_size=12, max_size=12),
    st.lists(st.floats(-1, 2), min_size=12, max_size=12),
    st.floats(0, 1),
)
def test_the_seasons_keep_the_range_and_know_no_hemisphere(temperature, wetness, forest):
    lai = year(temperature, wetness, forest)
    assert lai.min() >= 1 and lai.max() <= 4
    np.testing.assert_array_equal(year(np.roll(temperature, 6), np.roll(wetness, 6), forest), np.roll(lai, 6))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(3, 58), st.floats(6, 42), st.floats(-0.5, 1.2))
def test_the_wetness_index_is_the_same_in_every_soil(clay, sand, index):
    soil = clay * ONE, sand * ONE
    assert wetness_index(soil_water_of_index(index * ONE, *soil), *soil) == pytest.approx(index, abs=1e-9)
    assert soil_water_of_index(ONE, *soil) == pytest.approx(field_capacity(*soil))


def test_ice_becomes_bare_ground_only_in_a_warm_climate():
    ice = {"ice": np.ones(2), "soil_depth": np.full(2, 0.1), "emissivity": np.full(2, 0.98)}
    cover = without_warm_ice(ice, np.array([283.0, 283.3]))
    np.testing.assert_allclose([cover[name] for name in ice], [[1, 0], [0.1, 1], [0.98, 0.94]])


def test_permafrost_limits_the_depth_but_never_adds_to_it():
    depths = thawed_depth(np.array([2, 2, 0.1]), np.array([275.0, 260.0, 260.0]))
    np.testing.assert_allclose(depths, [2, 0.7, 0.1])
