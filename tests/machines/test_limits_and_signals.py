"""Limits, signals, rival runs and site settings end in a clear error or do no harm."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import clim923
from clim923.formats import staging
from clim923.formats.fa import FaFile
from pgd import compiled, loop_cache, memory_limits
from pgd.errors import InputError
from tests.formats.conftest import made  # noqa: F401
from tests.formats.samples import write_clim

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these limits and signals are Linux's")

COMMAND = [sys.executable, "-m", "clim923"]
HUGE = ["build", "--centre", 45, 13, "--size", 2989, 2989, "--dx", 500]


def test_a_job_beyond_its_memory_is_refused_with_the_need(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    for arguments in (HUGE, ["pgd", *HUGE[1:]]):
        refused = cli(*arguments, "-o", tmp_path / "out.nc")
        assert refused.code == 2 and "GB of memory, but the SLURM job allows 1.05 GB" in refused.err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("entry", "file"),
    [("0::/job/step", "job/memory.max"), ("4:cpu,memory:/job/step", "memory/job/memory.limit_in_bytes")],
)
def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, monkeypatch, entry, file):
    (tmp_path / "cgroup").write_text(f"{entry}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("5000000\n")
    monkeypatch.setattr(memory_limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory_limits, "_CGROUP", tmp_path)
    assert memory_limits.tightest_limit().size == 5_000_000


def test_a_limit_on_file_size_is_an_error_and_no_crash(tmp_path):
    limited = ["bash", "-c", 'ulimit -c 0 -f 100; PYTHONDONTWRITEBYTECODE=1 exec "$@"', "-", *COMMAND]
    done = subprocess.run(
        [*limited, "convert", write_clim(tmp_path / "a"), tmp_path / "a.nc"], capture_output=True
    )
    assert done.returncode == 2 and b"ulimit -f" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_a_hang_up_removes_the_partial_outputs(tmp_path):
    program = """if True:
        import sys, time, clim923.cli as cli
        from clim923.formats.staging import staged_file
        def run():
            with staged_file(sys.argv[1], False) as path:
                path.write_text("half")
                print(flush=True)
                time.sleep(60)
        cli.run = run
        import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)
        cli.main()"""
    with subprocess.Popen(
        [sys.executable, "-c", program, tmp_path / "new/a"], stdout=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGHUP)
        assert child.wait(30) == 128 + signal.SIGHUP
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_second_run_cannot_write_the_same_files(tmp_path, overwrite):
    with staging.staged_file(tmp_path / "a", overwrite) as first:
        first.write_text("first")
        with pytest.raises(InputError, match="Another run"), staging.staged_folder(tmp_path, "ba", overwrite):
            pass
        with staging.staged_file(tmp_path / "c", overwrite) as other:
            other.write_text("other")
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["first", "other"]


def test_without_locks_the_slower_run_fails_at_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(staging, "_take_lock", lambda file: True)
    with pytest.raises(InputError, match="exists"), staging.staged_file(tmp_path / "a", False) as slow:
        slow.write_text("slow")
        with staging.staged_file(tmp_path / "a", False) as fast:
            fast.write_text("fast")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["fast"]


def test_a_full_or_damaged_cache_of_compiled_code_costs_only_time(monkeypatch):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    for method in ("load_overload", "save_overload", "flush"):
        monkeypatch.setattr(loop_cache.FunctionCache, method, fail)
    assert compiled.kernel(lambda x: 2 * x)(3) == 6


def test_netcdf_files_are_written_and_read_from_many_threads(tmp_path):
    source = write_clim(tmp_path / "a")

    def convert_and_read(number):
        (path,) = clim923.convert(source, tmp_path / f"{number}.nc")
        return [float(clim923.open_clim(path)["z0"].mean()) for _ in range(3)]

    with ThreadPoolExecutor(4) as pool:
        means = np.array(list(pool.map(convert_and_read, range(8))))
    assert (means == float(clim923.open_clim(source)["z0"].mean())).all()


@pytest.mark.parametrize("before", ["", "import eccodes; eccodes.codes_definition_path()"])
def test_the_definitions_of_an_older_eccodes_do_no_harm(made, before):  # noqa: F811
    definitions = Path("/usr/share/eccodes/definitions")
    if not definitions.is_dir() and not os.environ.get("CLIM923_REFERENCE_DIR"):
        pytest.skip("Debian's libeccodes-data is not installed")
    assert definitions.is_dir(), "install Debian's libeccodes-data"
    path = made / "enc_120_103.fa"
    program = f"""{before}
import os, sys
from clim923.formats.fa import FaFile
file = FaFile(sys.argv[1])
print([float(file.read(name)[3, 3]) for name in file.fields], os.environ["ECCODES_DEFINITION_PATH"])"""
    site = os.environ | {"ECCODES_DEFINITION_PATH": str(definitions)}
    printed = subprocess.check_output([sys.executable, "-c", program, path], env=site, text=True)
    assert (
        printed == f"{[float(FaFile(path).read(name)[3, 3]) for name in FaFile(path).fields]} {definitions}\n"
    )


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
def test_a_folder_named_in_another_encoding_is_refused_in_plain_words(tmp_path):
    with pytest.raises(clim923.InputError, match="another encoding"):
        clim923.build(output=tmp_path / "m\udce9t\udce9o", centre=(46, 13), size=(12, 10), dx=9000)
    assert not list(tmp_path.iterdir())
