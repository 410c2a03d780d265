"""A real Dask scheduler with two worker processes, on loopback."""

import os
import socket
import subprocess
import sys

import pytest

import clim923
from clim923 import InputError
from pgd.aggregation import blocks, cluster
from pgd.aggregation.cells import add_up
from pgd.aggregation.workers import Workers
from tests.inputs.rasters.making import assert_same, build, hills, raster
from tests.pgd.datasets.conftest import mirror, providers, site, store  # noqa: F401  (they are fixtures)
from tests.physiography.complete_cases import reduced_case

distributed = pytest.importorskip("distributed")

DOMAIN = ["--centre", 44.2, 8.6, "--size", 40, 30, "--dx", 4000, "--months", 1]


@pytest.fixture(scope="module")
def client():
    build((44.2, 8.6), steps="1,2")  # so that the workers find the kernels compiled
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 0, "processes": False}
    with (
        distributed.LocalCluster(protocol="tcp", **options) as scheduler,
        distributed.Client(scheduler) as client,
    ):
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        client.processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=60)
            yield client
        finally:
            for process in client.processes:
                process.kill()
                process.wait()


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_PIXELS", 3000)


def test_the_files_have_the_bytes_of_a_local_run(client, cli, tmp_path, small_blocks):
    clay = raster(tmp_path / "clay.tif", lambda lat, lon: hills(lat, lon) / 60, (43, 45.5, 7, 10.5))
    common = ["build", *DOMAIN, "--source", f"clay={clay}"]
    with distributed.get_task_stream(client) as stream:
        assert cli(*common, "-o", tmp_path / "far", "--scheduler", client.scheduler.address).code == 0
    assert len({task["worker"] for task in stream.data}) == 2
    assert cli(*common, "-o", tmp_path / "near").code == 0
    for name in ("Const.Clim.01", "clim.nc"):
        assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "near" / name).read_bytes()


@pytest.fixture
def far_and_near(client, cli, tmp_path, monkeypatch):
    """Runs a command locally and on the cluster, where no pass may stay behind. Returns the passes' jobs."""

    def run(*command, output="", compared):
        jobs = set()

        def noted(client, job, blocks):
            jobs.add(type(job).__name__)
            return cluster.on_cluster(client, job, blocks)

        assert cli(*command, "-o", tmp_path / "near" / output, "--threads", 1).code == 0
        monkeypatch.delattr(Workers, "_on_threads")
        monkeypatch.setattr("pgd.aggregation.workers.on_cluster", noted)
        far = cli(*command, "-o", tmp_path / "far" / output, "--scheduler", client.scheduler.address)
        assert far.code == 0, far.err
        for name in compared:
            assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "near" / name).read_bytes()
        return jobs

    return run


@pytest.mark.usefixtures("mirror")
def test_named_data_and_the_pgd_file_beside_the_clim_files(far_and_near):
    domain = ["--centre", 47, 13, "--size", 12, 12, "--dx", 4000, "--months", 1]
    data = ["--data", "copernicus-90", "--data", "cci", "--data", "soilgrids", "--surfex", "arome"]
    jobs = far_and_near("build", *domain, *data, compared=["Const.Clim.01", "PGD.fa"])
    assert jobs >= {"_TerrainJob", "_RunJob", "_MeanJob"}


@pytest.mark.parametrize("case", ["arome", "flake"])
def test_the_maps_of_a_surfex_namelist(far_and_near, data, tmp_path, case):
    options, _ = reduced_case(data, case, tmp_path)
    jobs = far_and_near("pgd", options, output="PGD.fa", compared=["PGD.fa"])
    assert jobs >= {"CoverPass", "HeightPass", "ClassPass"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that each process sees differently")
def test_a_file_that_the_workers_cannot_see(client, tmp_path):
    with open(raster(tmp_path / "dem.tif", hills, (45, 47, 9, 11)), "rb") as file:  # noqa: PTH123
        private = os.dup2(file.fileno(), 700)
        with pytest.raises(InputError, match="cannot see"):
            build(orography=f"/proc/self/fd/{private}", settings={"scheduler": client.scheduler.address})
        os.close(private)


def test_an_unreachable_scheduler(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        done = cli("build", *DOMAIN, "-o", tmp_path / "out", "--scheduler", address)
    assert done.code == 2 and address in done.err and not (tmp_path / "out").exists()


def test_a_worker_killed_part_way_changes_nothing(client, monkeypatch, small_blocks):
    def kill_then_add(partials, total):
        client.processes[0].kill()
        add_up(partials, total)

    arguments = {"centre": (44.2, 8.6), "size": (60, 60), "dx": 4000, "steps": "1", "packing": False}
    local = clim923.build(**arguments)
    monkeypatch.setattr("pgd.aggregation.terrain.add_up", kill_then_add)
    assert_same(clim923.build(**arguments, scheduler=client), local, tolerance=0)
    assert len(client.nthreads()) == 1
