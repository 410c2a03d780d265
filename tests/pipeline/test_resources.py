"""The estimate of a build's memory, against peaks that were measured with whole commands."""

import pytest

from clim923.pipeline.resources import memory_needed
from clim923.settings.loading import load_settings
from pgd.layout import make_domain


@pytest.mark.parametrize(
    ("side", "options", "measured"),
    [
        (500, {}, 491e6),
        (500, {"threads": 1}, 446e6),
        (989, {}, 878e6),
        (989, {"threads": 1}, 693e6),
        (1400, {}, 1485e6),
        (1989, {"format": "fa"}, 1950e6),
        (3000, {}, 6165e6),
        (1400, {"pgd": "PGD.fa"}, 1675e6),
        (1400, {"pgd": "PGD.fa", "format": "fa"}, 1603e6),
        (500, {"surfex": "arome"}, 802e6),
        (1000, {"surfex": "arome", "format": "fa"}, 2316e6),
        (1000, {"e923_data": "inputs"}, 1284e6),
        (2000, {"e923_data": "inputs", "format": "fa"}, 3369e6),
        (500, {"e923_data": "inputs", "legacy.samples": 3}, 712e6),
    ],
)
def test_the_estimate_is_within_a_quarter_of_the_measured_peak(side, options, measured):
    domain = make_domain((47, 13), (side, side), 750)
    settings = load_settings(None, {"threads": 2} | options)
    assert memory_needed(domain, settings) == pytest.approx(measured, rel=0.25)
