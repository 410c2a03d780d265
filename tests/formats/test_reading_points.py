"""Single points of an FA field have the values that reading it whole gives."""

from datetime import datetime

import numpy as np
import pytest

from clim923.formats import fa
from pgd.layout import make_domain

DOMAIN = make_domain((46.0, 15.0), (13, 10), 5000.0)


@pytest.mark.parametrize("bits", [None, 1, 11, 16, 24, 32])
def test_points_are_those_of_the_whole_field(tmp_path, bits):
    random = np.random.default_rng(0)
    article = fa.encode(random.normal(size=DOMAIN.extended_shape), bits)
    fa.write_fa(tmp_path / "file", fa.Frame(DOMAIN), fa.Date(datetime(2024, 1, 1)), {"SURFTEST": article})
    file = fa.FaFile(tmp_path / "file")
    rows, columns = random.permutation(np.indices(DOMAIN.extended_shape).reshape(2, -1), axis=1)
    np.testing.assert_array_equal(
        file.read_at("SURFTEST", rows, columns), file.read("SURFTEST")[rows, columns]
    )
