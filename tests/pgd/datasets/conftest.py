import pytest

from pgd.datasets import connection
from tests.pgd.datasets.mirror import Mirror
from tests.pgd.datasets.providers import Providers

# The made tables have no pinned hashes, and two years of ERA5 show the averaging as well as ten.
MADE_CATALOGUE = """
era5.years = [2011, 2012]
ecoclimap.files = { first.sha256 = "", second.sha256 = "" }

[tegen.files]
sea_salt.sha256 = ""
organic.sha256 = ""
sulphate.sha256 = ""
black_carbon.sha256 = ""
dust.sha256 = ""
"""


@pytest.fixture(scope="session")
def providers(tmp_path_factory):
    return Providers(tmp_path_factory.mktemp("providers"))


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("CLIM923_STORE", str(tmp_path / "store"))
    return tmp_path / "store"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The site's catalogue, which a test may write anew."""
    path = tmp_path / "site.toml"
    path.write_text(MADE_CATALOGUE)
    monkeypatch.setenv("CLIM923_CATALOGUE", str(path))
    return path


@pytest.fixture
def mirror(providers, store, site, monkeypatch):
    """A mirror of the made providers, an empty store, and no pauses between attempts."""
    monkeypatch.setattr(connection, "FIRST_PAUSE", 0.0)
    with Mirror(providers) as server:
        monkeypatch.setenv("CLIM923_MIRROR", server.address)
        yield server
