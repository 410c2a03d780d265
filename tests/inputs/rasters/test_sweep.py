"""The first ten domains of scripts/sweep.py."""

import pytest

from scripts.sweep import findings


@pytest.mark.parametrize("seed", range(10))
def test_a_random_domain_builds_and_passes_the_check(seed, tmp_path):
    assert findings(seed, tmp_path) == []
