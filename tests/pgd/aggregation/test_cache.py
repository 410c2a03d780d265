"""The cache of cell statistics, and the default number of threads."""

import os

import pytest

from pgd import threads
from pgd.aggregation import cache
from pgd.aggregation.workers import Workers
from tests.inputs.rasters.making import assert_same, build, hills, raster

BOX = (45.2, 46.8, 8.9, 11.1)


@pytest.fixture
def passes(monkeypatch):
    """The descriptions of the passes that were run."""
    seen, original = [], Workers.map
    monkeypatch.setattr(
        Workers, "map", lambda *given, **how: seen.append(given[-1]) or original(*given, **how)
    )
    return seen


@pytest.fixture
def kept(tmp_path):
    dem, settings = raster(tmp_path / "dem.tif", hills, BOX), {"cache": str(tmp_path / "cache")}
    build(steps="1,2", orography=dem, settings=settings)
    return dem, settings


def test_tuning_skips_every_pass_and_gives_the_same_bits(kept, passes):
    dem, settings = kept
    tuned = {"roughness.factor": 0.5, "orography.envelope": 1}
    again = build(steps="1,2", orography=dem, settings=settings | tuned)
    assert passes == []
    assert_same(again, build(steps="1,2", orography=dem, settings=tuned), list(again.data_vars), 0)


def test_a_file_replaced_by_one_of_the_same_size_and_date_is_read_again(kept, tmp_path):
    dem, settings = kept
    before = (tmp_path / "dem.tif").stat()
    raster(tmp_path / "dem.tif", lambda lat, lon: hills(lat, lon) / 2, BOX)
    os.utime(dem, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert_same(build(orography=dem, settings=settings), build(orography=dem), tolerance=0)


@pytest.mark.parametrize(
    "change", [{"dx": 4001}, {"centre": (46, 10.001)}, {"land_fraction": 1}, {"units": "ft"}]
)
def test_another_domain_coast_or_unit_is_another_entry(kept, passes, change):
    dem, settings = kept
    change = dict(change)
    build(orography={"path": dem, "units": change.pop("units", None)}, settings=settings, **change)
    assert "Terrain" in passes


def test_other_code_is_another_entry(kept, passes, monkeypatch):
    monkeypatch.setattr(cache, "code_version", lambda: "later")
    build(orography=kept[0], settings=kept[1])
    assert "Terrain" in passes


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-200], lambda b: b[:900] + b"\1\2\3" + b[903:]]
)
def test_a_damaged_entry_is_never_used(kept, tmp_path, passes, damage):
    dem, settings = kept
    (entry,) = (tmp_path / "cache").glob("terrain-*")
    entry.write_bytes(damage(entry.read_bytes()))
    again = build(orography=dem, settings=settings)
    assert "Terrain" in passes
    assert_same(again, build(orography=dem), tolerance=0)


def test_the_default_threads_respect_a_batch_job_and_a_container(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(12)), raising=False)
    monkeypatch.setattr(threads, "_CGROUP", tmp_path)
    for name in threads._BATCH_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    assert threads.available_threads() == 12
    (tmp_path / "cpu.max").write_text("550000 100000\n")
    assert threads.available_threads() == 6
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert threads.available_threads() == 3
