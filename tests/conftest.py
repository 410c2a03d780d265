import lzma
import os
import socket
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from clim923.cli import run
from tests.physiography.maps import sparse_case

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def no_provider_and_no_real_store(tmp_path_factory):
    """Every request of the suite goes to a loopback port of its own, which takes no connection."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("CLIM923_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("CLIM923_STORE", str(tmp_path_factory.mktemp("store")))
        patch.setenv("PIP_CONFIG_FILE", os.devnull)
        for name in list(os.environ):
            if name.lower().endswith("_proxy") or name in ("CLIM923_CATALOGUE", "CLIM923_TIMEOUT"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def reference():
    """The full set of the original programs' results, which is too large for the repository."""
    folder = os.environ.get("CLIM923_REFERENCE_DIR")
    if not folder:
        pytest.skip("CLIM923_REFERENCE_DIR is not set")
    assert Path(folder).is_dir(), f"CLIM923_REFERENCE_DIR={folder} is not a folder"
    return Path(folder)


@pytest.fixture(scope="session")
def data():
    """The reduced set of the original programs' results that the repository holds."""
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def inputs(data):
    """The cropped legacy files."""
    return data / "e923" / "inputs"


@pytest.fixture(scope="session")
def adriatic(data):
    return data / "e923" / "adriatic"


@pytest.fixture(scope="session")
def iceland(data):
    return data / "e923" / "iceland"


@pytest.fixture(scope="session")
def riviera(data, tmp_path_factory):
    """A whole PGD file as SURFEX wrote it."""
    path = tmp_path_factory.mktemp("riviera") / "PGD.nc"
    path.write_bytes(lzma.decompress((data / "surfex/riviera_PGD.nc.xz").read_bytes()))
    return path


@pytest.fixture
def options(data, tmp_path):
    """The OPTIONS.nam of the sparse case, beside invented maps."""
    return sparse_case(data, tmp_path)


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command in this process: ``cli("info", path)``."""

    def invoke(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return invoke
