"""The rules that express a land cover in the form of ECOCLIMAP-SG."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.ecoclimap.second_generation import SG_TYPES
from pgd.sources.cover_classes import cover_classes
from pgd.surfex.covers import Covers, tile_fractions
from steps import surfex_vegetation as rules
from steps.surfex_towns import town_covers

share = st.floats(0, 1)


def test_every_class_with_plants_has_its_types():
    with_plants = {name for name, cover in cover_classes().items() if cover["vegetation_max"] > 0}
    assert with_plants == set(rules.PLANTS_OF_CLASS)
    assert all(sum(kinds.values()) == pytest.approx(1) for kinds in rules.PLANTS_OF_CLASS.values())
    assert tuple(rules.NUMBERS) == SG_TYPES


@given(share, share, share, share, st.integers(0, 2))
def test_the_types_fill_the_natural_land(trees, ice, rock, cover, zone):
    kinds = {"local trees": np.array([trees]), "crops": np.zeros(1)}
    shares = rules.type_shares(kinds, *np.array([[ice], [rock * (1 - ice)], [cover]]), np.array([zone]))
    assert sum(shares.values()) == pytest.approx(1) and min(shares.values()) >= 0


@given(st.floats(0.3, 7), st.floats(0.08, 0.3), st.floats(0.05, 0.95))
@example(0.3, 0.2, 0.9)
def test_surfexs_means_over_the_types_are_the_inputs(leaf_area, albedo, crops):
    tree, crop = rules.NUMBERS["TENE"], rules.NUMBERS["C3S"]
    ranges = {tree: (3.0, 4.5), crop: (0.5, 3.5), rules.NUMBERS["GRAS"]: (0.8, 2.5)}
    shares = {tree: np.array([1 - crops]), crop: np.array([crops])}
    month = rules.plant_month(shares, ranges, np.array([leaf_area]), np.array([albedo]))
    leaves = [month.leaf_area(*ranges[k])[0] for k in shares]
    covered = [0.95 * (1 - crops), crops * (1 - np.exp(-0.6 * leaves[1]))]
    albedos = [(month.albedo(k, 0) + month.albedo(k, 1))[0] / 2 for k in shares]
    assert np.average([leaves, albedos], 1, covered) == pytest.approx([leaf_area, albedo], rel=5e-4)


@given(st.floats(0.01, 1), st.floats(0, 0.9), st.booleans())
def test_the_town_covers_give_the_built_share(land, built, gardens):
    towns = town_covers(np.full((1, 1), built * land), np.full((1, 1), land), gardens)
    nature = land - sum(towns.values())
    assert nature >= -1e-15
    covers = Covers.of_fields({1: np.full((1, 1), 1 - land), 4: nature, **towns})
    tiles = tile_fractions(covers, CoverOptions(gardens=gardens, second_generation=True))
    assert tiles["FRAC_TOWN"] == pytest.approx(built * land)
