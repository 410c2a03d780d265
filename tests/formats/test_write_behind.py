"""Advice to the system on large outputs: when it is given, and that it can do no harm."""

import os
import sys

import numpy as np
import pytest

from clim923.formats import write_behind
from clim923.formats.lfi import LfiFile, LfiWriter

MB = 1 << 20


@pytest.fixture
def disk(monkeypatch):
    """A disk on a made-up clock. It takes ``disk.seconds`` for each piece of advice."""

    class Disk:
        seconds, now, calls = 0.0, 0.0, 0

        def send(self, path):
            self.now, self.calls = self.now + self.seconds, self.calls + 1

        def perf_counter(self):
            return self.now

    made = Disk()
    monkeypatch.setattr(write_behind, "_send_and_forget", made.send)
    monkeypatch.setattr(write_behind, "time", made)
    return made


@pytest.mark.parametrize(
    ("piece", "seconds", "calls"),
    [(1000, 0.0, 0), (4 * MB, 0.002, 100), (4 * MB, 0.04, 4), (4 * MB, 5.0, 1)],
    ids=["small file", "2 GB/s", "100 MB/s", "stalled"],
)
def test_advice_is_for_large_files_and_stops_on_a_slow_disk(tmp_path, disk, piece, seconds, calls):
    disk.seconds, behind = seconds, write_behind.WriteBehind(tmp_path / "file")
    for _ in range(100):
        behind.wrote(piece)
    assert disk.calls == calls


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is advised")
@pytest.mark.parametrize("refused", [False, True])
def test_the_file_is_whole_whether_or_not_the_system_takes_the_advice(tmp_path, monkeypatch, refused):
    calls, advise = [], os.posix_fadvise

    def advice(*arguments):
        calls.append(arguments)
        if refused:
            raise OSError(29, "Illegal seek")
        advise(*arguments)

    monkeypatch.setattr(os, "posix_fadvise", advice)
    articles = np.random.default_rng(0).integers(0, 256, (3, 3 * MB + 8), np.uint8)
    with LfiWriter(tmp_path / "file") as file:
        for number, article in enumerate(articles):
            file.add(f"A{number}", article)
    assert calls
    np.testing.assert_array_equal([LfiFile(tmp_path / "file").read(f"A{k}") for k in range(3)], articles)
