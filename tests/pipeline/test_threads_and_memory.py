"""Threads, blocks and scratch files change no byte of a build."""

import numpy as np
import pytest

import clim923
from clim923.pipeline import blocks, stored_year
from clim923.pipeline.field_writers import FaSink

OPTIONS = {"centre": (45.5, 13.5), "size": (21, 17), "dx": 9000, "months": [1, 6, 12]}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_the_bytes_are_those_of_one_thread_and_one_block(tmp_path, monkeypatch, threads):
    clim923.build(output=tmp_path / "plain", threads=1, **OPTIONS).close()
    monkeypatch.setattr(blocks, "BLOCK", 70)
    monkeypatch.setattr(stored_year, "_LARGE_BYTES", 0)
    clim923.build(output=tmp_path / "cut", threads=threads, **OPTIONS).close()
    assert contents(tmp_path / "cut") == contents(tmp_path / "plain")


def test_a_stored_year_reads_like_its_array(tmp_path):
    array, stored = np.random.default_rng(0).random((12, 7, 5)), stored_year.StoredYear((7, 5), tmp_path)
    for index in (3, *range(12)):
        stored[index] = array[index]
    for key in (0, 11, np.s_[..., 2:5, :], np.s_[..., 6:9, :]):
        np.testing.assert_array_equal(stored[key], array[key])


def test_a_failure_on_the_writers_thread_ends_the_build_and_leaves_nothing(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(FaSink, "take_month", fail)
    with pytest.raises((OSError, clim923.InputError), match="No space left"):
        clim923.build(output=tmp_path / "out", threads=2, **OPTIONS)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
