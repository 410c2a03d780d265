import numpy as np
import pytest

from clim923.formats.fa import packing


@pytest.mark.parametrize("count", [1, 2, 1001, 70_003])
def test_the_compiled_loop_packs_the_same_bytes_as_numpy(monkeypatch, count):
    values = np.random.default_rng(count).normal(280, 20, count)
    articles = []
    for least in (1, 10**9):
        monkeypatch.setattr(packing, "_WORTH_COMPILING", least)
        articles.append(packing.encode(values, 24).tobytes())
    assert articles[0] == articles[1]
