"""XRM_WM, imposed fractions and the two rules of the lake database."""

import numpy as np
import pytest

from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import TILES, CoverOptions, tile_shares
from pgd.projection import Conformal
from pgd.surfex.covers import Covers, fitted_to_fractions, pruned, tile_fractions
from pgd.surfex.lake_depth import lake_depth


def row_of(**shares):
    return Covers.of_fields({int(name[1:]): np.array([values], float) for name, values in shares.items()})


def test_small_shares_of_water_or_land_pass_to_the_largest_other_cover():
    covers = row_of(c1=[0.1, 0.5, 0.6], c2=[0.05, 0, 0.3], c4=[0.35, 0.5, 0.1], c5=[0.5, 0, 0])
    result = pruned(covers, CoverOptions(min_water=0.2))
    for number, shares in {1: [0, 0.5, 0.7], 2: [0, 0, 0.3], 4: [0.35, 0.5, 0], 5: [0.65, 0, 0]}.items():
        np.testing.assert_allclose(result.field(number)[0], shares)


def test_with_that_limit_a_tidal_cover_is_all_sea():
    assert tile_fractions(row_of(c242=[1]), CoverOptions(min_water=0.2))["FRAC_SEA"] == 1


def test_towns_that_keep_their_gardens_have_no_nature_at_all():
    assert not tile_shares(CoverOptions(gardens=True))[561:572, TILES.index("FRAC_NATURE")].any()


@pytest.mark.parametrize("second_generation", [False, True])
def test_every_imposed_tile_gets_a_cover(second_generation):
    options = CoverOptions(second_generation=second_generation)
    imposed = dict(
        zip(TILES, np.array([[[1, 0.5, 0]], [[0, 0, 0.2]], [[0, 0.2, 0]], [[0, 0.3, 0.8]]]), strict=True)
    )
    domain = Domain(Conformal.tangent(45, 0), 45, 0, 3, 1, 1000, 1000)
    fitted = fitted_to_fractions(row_of(c1=[0, 1, 0], c5=[1, 0, 1]), imposed, options, domain)
    for name, share in tile_fractions(fitted, options).items():
        assert (share[imposed[name] > 0] > 0).all(), name
    assert fitted.field(1)[0, 0] == pytest.approx(0.001 / 1.004)


@pytest.mark.parametrize(
    ("depth", "statuses", "nwp", "old"),
    [
        (70, (0, 0, 0, 0), 10, 10),
        (70, (0, 0, 0, 3), 50, 70),
        (3, (0, 2, 2, 0), 3, 10),
        (0, (0, 0, 1, 0), 1, 10),
        (5, (4, 0, 0, 0), 5, 10),
    ],
)
def test_the_two_versions_read_the_lake_database_differently(depth, statuses, nwp, old):
    cell = np.array([depth], float), np.array(statuses)[:, None]
    assert (lake_depth(*cell, "nwp", 1, 50), lake_depth(*cell, "8.1", 1, np.inf)) == (nwp, old)
