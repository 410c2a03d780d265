"""Threads, blocks and scratch files change no byte of a build."""

import subprocess
import sys
import threading
import time
from collections import Counter

import numpy as np
import pytest

import clim923
from clim923.formats.fa import FaWriter
from clim923.pipeline.blocks import Blocks
from clim923.pipeline.field_writers import FaSink, NetcdfSink
from clim923.reports.audit import Audit
from pgd import row_bands, stored_arrays
from pgd.aggregation.workers import Workers
from pgd.shared_work import Job, shared_by

OPTIONS = {"centre": (45.5, 13.5), "size": (21, 17), "dx": 9000, "months": [1, 6, 12]}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_the_bytes_are_those_of_one_thread_and_one_block(tmp_path, monkeypatch, threads):
    clim923.build(output=tmp_path / "plain", threads=1, **OPTIONS).close()
    monkeypatch.setattr(row_bands, "BAND_POINTS", 70)
    monkeypatch.setattr(stored_arrays, "_LARGE_POINTS", 0)
    clim923.build(output=tmp_path / "cut", threads=threads, **OPTIONS).close()
    assert contents(tmp_path / "cut") == contents(tmp_path / "plain")


def test_smoothing_and_the_fit_along_a_coast_keep_their_bytes_in_bands_of_one_row(tmp_path, monkeypatch):
    settings = {"orography.smoothing": 2, "roughness.smoothing": 2, "orography.envelope": 0.5}
    options = {"centre": (61, 5.5), "size": (40, 36), "dx": 2500, "steps": [1], "packing": False}
    clim923.build(output=tmp_path / "plain", threads=1, settings=settings, **options).close()
    monkeypatch.setattr(row_bands, "BAND_POINTS", 1)
    clim923.build(output=tmp_path / "cut", threads=2, settings=settings, **options).close()
    assert contents(tmp_path / "cut") == contents(tmp_path / "plain")


def test_two_threads_are_all_that_make_write_and_audit_the_months(tmp_path, monkeypatch):
    workers = set()

    def watch(owner, name):
        work = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: workers.add(threading.get_ident()) or work(*given))

    for each in ((FaSink, "_encode"), (NetcdfSink, "add_month"), (Audit, "add"), (Blocks, "update")):
        watch(*each)
    clim923.build(output=tmp_path, threads=2, **OPTIONS).close()
    assert 1 <= len(workers) <= 2


def test_a_stored_year_reads_like_its_array(tmp_path):
    array, stored = (
        np.random.default_rng(0).random((12, 7, 5)),
        stored_arrays.StoredArray((12, 7, 5), tmp_path),
    )
    for index in (3, *range(12)):
        stored[index] = array[index]
    for key in (0, 11, np.s_[..., 2:5, :], np.s_[..., 6:9, :]):
        np.testing.assert_array_equal(stored[key], array[key])


def test_a_failure_on_the_writers_thread_ends_the_build_and_leaves_nothing(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(FaSink, "add_month", fail)
    with pytest.raises((OSError, clim923.InputError), match="No space left"):
        clim923.build(output=tmp_path / "out", threads=2, **OPTIONS)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_an_interrupt_as_a_job_is_handed_over_closes_no_file_under_its_writer(tmp_path, monkeypatch):
    begun, events = threading.Event(), []
    write, close = FaSink.add_constants, FaWriter.__exit__

    def slowly(*given):
        begun.set()
        time.sleep(0.3)  # long enough for the files to be closed, if nothing waits
        try:
            write(*given)
        finally:
            events.append("ended")

    def interrupted(*given):
        job = Job(*given)
        assert begun.wait(60)
        raise KeyboardInterrupt(job)

    monkeypatch.setattr(FaSink, "add_constants", slowly)
    monkeypatch.setattr(FaWriter, "__exit__", lambda *given: events.append("closed") or close(*given))
    monkeypatch.setattr("clim923.pipeline.streaming.Job", interrupted)
    with pytest.raises(KeyboardInterrupt):
        clim923.build(output=tmp_path / "out", threads=2, format="fa", **OPTIONS)
    assert events == ["ended", "closed", "closed", "closed"]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_stored_field_reads_like_its_array(tmp_path, monkeypatch):
    monkeypatch.setattr(stored_arrays, "_LARGE_POINTS", 0)
    array = np.random.default_rng(0).random((7, 5))
    stored = stored_arrays.put_aside(array, tmp_path)
    assert isinstance(stored, stored_arrays.StoredArray)
    np.testing.assert_array_equal(stored_arrays.taken_back(stored), array)
    np.testing.assert_array_equal(stored[..., 5:9, :], array[5:])


def test_an_update_writes_only_over_its_own_arrays_and_parts_twins(monkeypatch):
    monkeypatch.setattr(row_bands, "BAND_POINTS", 6)
    blocks, constant = Blocks((8, 3)), np.arange(24.0).reshape(8, 3)
    first = blocks.update(
        lambda f: {"a": f["a"] + 1, "b": f["a"] + 2} | dict.fromkeys("cd", f["a"] + 3), {"a": constant}
    )
    assert first["c"] is first["d"]
    second = blocks.update(lambda f: {"a": f["b"], "b": f["a"], "c": f["c"] + 1}, first)
    assert second["a"] is first["a"]
    np.testing.assert_array_equal(constant.ravel(), np.arange(24.0))
    for name, added in {"a": 2, "b": 1, "c": 4, "d": 3}.items():
        np.testing.assert_array_equal({**first, **second}[name], constant + added)


@pytest.mark.parametrize("options", [{}, {"steps": [1, 3]}, {"surfex": "arome"}])
def test_letting_go_of_memory_repeats_no_pass(tmp_path, monkeypatch, options):
    passes, run = Counter(), Workers.map
    monkeypatch.setattr(
        Workers, "map", lambda *given, **how: passes.update([given[-1]]) or run(*given, **how)
    )
    clim923.build(output=tmp_path, threads=1, **OPTIONS, **options).close()
    assert (passes["Terrain"], passes["Classes"]) == (1, 2)  # the classes of the atlas and of the land cover


@pytest.mark.parametrize("threads", [1, 3])
def test_a_rule_at_points_writes_only_over_the_months_own_arrays(monkeypatch, threads):
    monkeypatch.setattr("clim923.pipeline.blocks.BLOCK", 2)
    blocks, constant, points = Blocks((4, 3)), np.arange(12.0).reshape(4, 3), np.array([1, 4, 5, 9, 11])
    own = blocks.update(lambda f: {"a": f["k"] + 0} | dict.fromkeys("bc", f["k"] + 0), {"k": constant})
    with shared_by(threads):
        new = blocks.at_points(
            lambda old, _: {name: old[name] + 100 for name in "abk"} | {"c": old["c"]},
            points,
            {**own, "k": constant},
        )
    before = np.arange(12.0)
    assert new.keys() == set("abk") and new["a"] is own["a"]
    for values in new.values():
        np.testing.assert_array_equal(values.ravel(), before + 100 * np.isin(before, points))
    np.testing.assert_array_equal([constant.ravel(), own["c"].ravel()], [before, before])


def test_blocks_that_share_tiles_go_to_one_thread_in_turns_and_come_back_in_order():
    results = list(Workers(2).map(lambda block: (block, threading.get_ident()), range(18), "", True))
    assert [block for block, _ in results] == list(range(18))
    assert all(len({thread for _, thread in results[first : first + 4]}) == 1 for first in range(0, 18, 4))


def test_a_small_build_loads_none_of_the_libraries_that_it_can_do_without(tmp_path):
    program = (
        "import sys, clim923.cli\n"
        "code = clim923.cli.run([*'build --centre 46 13 --size 60 60 --dx 2500 -o'.split(), sys.argv[1]])\n"
        "spared = {'xarray', 'pandas', 'matplotlib', 'scipy.ndimage', 'scipy.fft', 'scipy.spatial'}\n"
        "print(code, *spared & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True).split() == ["0"]
