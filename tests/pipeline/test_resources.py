"""The estimate of a build's memory, against peaks that were measured with whole commands."""

import pytest

from clim923.pipeline.resources import memory_needed
from clim923.settings.loading import load_settings
from pgd.layout import make_domain


@pytest.mark.parametrize(
    ("side", "options", "measured"),
    [
        (500, {}, 488e6),
        (500, {"format": "fa", "threads": 1}, 434e6),
        (989, {}, 818e6),
        (989, {"format": "fa", "threads": 1}, 686e6),
        (1989, {}, 2309e6),
        (3000, {}, 5346e6),
        (989, {"pgd": "PGD.fa"}, 995e6),
        (500, {"surfex": "arome"}, 802e6),
        (900, {"surfex": "arome"}, 2001e6),
        (1000, {"e923_data": "inputs"}, 1141e6),
        (500, {"e923_data": "inputs", "legacy.samples": 3}, 712e6),
    ],
)
def test_the_estimate_is_within_a_quarter_of_the_measured_peak(side, options, measured):
    domain = make_domain((47, 13), (side, side), 750)
    assert memory_needed(domain, load_settings(None, options)) == pytest.approx(measured, rel=0.25)
