"""Against a mirror that misbehaves: the right files or one clear error, and never a bad file in the store."""

import gzip
import os
import subprocess
import sys
import time

import numpy as np
import pytest
import rasterio

import clim923
from clim923 import InputError
from tests.pgd.datasets import providers as made
from tests.pgd.datasets.mirror import LOGIN_PAGE

ONE_TILE = {"centre": (47.5, 13.5), "size": (10, 10), "dx": 1000}
OPTIONS = ["--centre", 47.5, 13.5, "--size", 10, 10, "--dx", 1000]
TILE = "Copernicus_DSM_COG_30_N47_00_E013_00_DEM"
ADDRESS = f"copernicus-dem-90m.s3.amazonaws.com/{TILE}/{TILE}.tif"


def redirect(request, target):
    if request.path.startswith("/moved.example/"):
        request.path = request.path.removeprefix("/moved.example")
        return None
    return request.answer(302, headers={"Location": target + request.path})


def compressed(request):
    data = request.server.find(request.path[1:]).read_bytes()
    return request.answer(200, gzip.compress(data, 1), {"Content-Encoding": "gzip"})


PASSING = {
    "every reply cut short": lambda r: r.serve(keep=300_000 if "Copernicus_" not in r.path else 5_000),
    "cut short, ranges ignored": lambda r: r.serve(ranges=False, keep=500 if r.count == 1 else None),
    "cut short, no length": lambda r: r.serve(length=False, keep=4_200 if r.count == 1 else None),
    "no length, ranges ignored": lambda r: r.serve(length=False, ranges=False),
    "changed while resuming": lambda r: r.serve(keep=500, change=lambda d: d[::-1]) if r.count == 1 else None,
    "stall": lambda r: r.serve(keep=500, stall=True) if r.count == 1 and TILE in r.path else None,
    "relative redirection": lambda r: redirect(r, "/moved.example"),
    "redirection to another provider": lambda r: redirect(r, "https://moved.example"),
    "compressed in transit": compressed,
    "429": lambda r: r.answer(429, headers={"Retry-After": 0}) if r.count < 3 else None,
    "503": lambda r: r.answer(503, LOGIN_PAGE) if r.count < 3 else None,
}
LASTING = {
    "403 Forbidden": lambda r: r.answer(403),
    "404 Not Found": lambda r: r.answer(404),
    "429 Too Many Requests, in 5 attempts": lambda r: r.answer(429),
    "asks for a pause of 3600 s": lambda r: r.answer(503, headers={"Retry-After": 3600}),
    "login page": lambda r: r.answer(200, LOGIN_PAGE),
    "reply was cut short": lambda r: r.serve(ranges=False, keep=500),
    "sent nothing for 0.05 s": lambda r: r.serve(keep=0, stall=True),
    "redirects in a circle": lambda r: r.answer(302, headers={"Location": r.path}),
    "reply is empty": lambda r: r.answer(200),
    "damaged, cut short or not": lambda r: r.serve(change=lambda data: data[: len(data) // 2]),
}


@pytest.fixture(autouse=True)
def no_margin(monkeypatch):
    monkeypatch.setattr("clim923.inputs.named_data._PEAK_MARGIN", 3000.0)


def data_files(store):
    """What a build could read: all but records, locks and unfinished parts."""
    files = (
        path for path in store.rglob("*") if path.is_file() and ".partial" not in str(path.relative_to(store))
    )
    return [path for path in files if path.suffix not in (".json", ".lock")]


@pytest.mark.parametrize("fault", PASSING)
def test_passing_fault_gives_the_providers_bytes(mirror, providers, store, fault, monkeypatch):
    providers(ADDRESS), providers("copernicus-dem-90m.s3.amazonaws.com/tileList.txt")
    monkeypatch.setenv("CLIM923_TIMEOUT", "0.5")
    mirror.fault = PASSING[fault]
    assert clim923.fetch(data="copernicus-90", **ONE_TILE).files == {"orography": [store / ADDRESS]}
    assert len(data_files(store)) == 2
    for path in data_files(store):
        assert path.read_bytes() == providers(path.relative_to(store).as_posix()).read_bytes()


@pytest.mark.parametrize("cause", LASTING)
def test_listed_tile_that_does_not_come_is_one_error(mirror, store, cause, cli, tmp_path, monkeypatch):
    assert cli("fetch", *OPTIONS, "--data", "copernicus-90", "--dry-run").code == 0
    if "sent nothing" in cause:
        monkeypatch.setenv("CLIM923_TIMEOUT", "0.05")
    mirror.fault = LASTING[cause]
    result = cli("build", *OPTIONS, "--data", "copernicus-90", "-o", tmp_path / "clim")
    assert result.code == 2
    (error,) = [line for line in result.err.splitlines() if line.startswith("error:")]
    assert cause in error and f"https://{ADDRESS}" in error
    assert [path.name for path in data_files(store)] == ["tileList.txt"]
    assert not (tmp_path / "clim").exists()


def assert_windows_are_the_providers(files, providers):
    with rasterio.open(providers(made.CCI)) as whole:
        for file in files:
            with rasterio.open(file) as part:
                window = whole.window(*part.bounds).round_offsets().round_lengths()
                if part.shape != whole.shape:
                    np.testing.assert_array_equal(part.read(), whole.read(window=window))
                else:
                    assert file.read_bytes() == providers(made.CCI).read_bytes()


@pytest.mark.parametrize(
    "fault", [name for name in PASSING if name not in ("stall", "changed while resuming")]
)
def test_passing_fault_gives_the_providers_windows(mirror, providers, fault):
    mirror.fault = PASSING[fault]
    files = clim923.fetch(data="cci", **ONE_TILE).files["land_cover"]
    assert files
    assert_windows_are_the_providers(files, providers)


@pytest.mark.parametrize("after", [0, 1])
@pytest.mark.parametrize("cause", ["403 Forbidden", "login page", "429 Too Many Requests, in 5 attempts"])
def test_window_that_does_not_come_is_one_error(mirror, providers, store, cause, after):
    mirror.fault = lambda request: LASTING[cause](request) if request.count > after else None
    with pytest.raises(InputError, match=cause):
        clim923.fetch(data="cci", **ONE_TILE)
    assert data_files(store) == []
    mirror.fault = lambda request: None
    assert_windows_are_the_providers(clim923.fetch(data="cci", **ONE_TILE).files["land_cover"], providers)


def test_windows_of_two_versions_are_never_mixed(mirror):
    clim923.fetch(data="cci", **ONE_TILE)
    mirror.fault = lambda request: request.serve(change=lambda data: data + b"\0")
    with pytest.raises(InputError, match=r"provider has changed the file.*Remove"):
        clim923.fetch(data="cci", centre=made.PLACES["south"], size=(10, 10), dx=1000)


@pytest.mark.parametrize(
    ("name", "part"), [("era5", "skt"), ("modis-vegetation", "green"), ("tegen", "ss.F90")]
)
def test_file_that_ends_early_without_saying_so_is_not_kept(mirror, store, name, part):
    mirror.fault = lambda r: r.serve(change=lambda data: data[:-2000]) if part in r.path else None
    with pytest.raises(InputError, match=r"cut short|not a whole table"):
        clim923.fetch(data=name, **ONE_TILE)
    assert [path for path in data_files(store) if part in path.name] == []


def test_file_with_another_hash_is_refused(mirror, store, site):
    site.write_text("")
    with pytest.raises(InputError, match="SHA-256"):
        clim923.fetch(data="tegen")
    assert data_files(store) == []


def test_tile_of_another_place_is_refused(mirror, providers):
    other = providers(ADDRESS.replace("N47", "N46")).read_bytes()
    mirror.fault = lambda request: request.answer(200, other) if TILE in request.path else None
    with pytest.raises(InputError, match="tile of another place"):
        clim923.fetch(data="copernicus-90", **ONE_TILE)


@pytest.mark.parametrize(("keep", "message"), [(4200, "list is incomplete"), (4210, "not a whole list")])
def test_short_list_of_tiles_does_not_turn_land_into_sea(mirror, keep, message):
    mirror.fault = lambda request: request.serve(change=lambda data: data[:keep])
    with pytest.raises(InputError, match=message):
        clim923.fetch(data="copernicus-90", **ONE_TILE)


def test_killed_fetch_goes_on_where_it_stopped(mirror, providers, store):
    mirror.fault = lambda request: request.serve(keep=9000, stall=True) if TILE in request.path else None
    command = [sys.executable, "-m", "clim923", "fetch", *map(str, OPTIONS), "--data", "copernicus-90"]
    partial, deadline = store / f"{ADDRESS}.partial", time.monotonic() + 120
    with subprocess.Popen(command, env=os.environ | {"CLIM923_TIMEOUT": "120"}) as process:
        while not (partial.exists() and partial.stat().st_size == 9000) and time.monotonic() < deadline:
            time.sleep(0.05)
        process.kill()
    assert not (store / ADDRESS).exists()
    mirror.fault = lambda request: None
    clim923.fetch(data="copernicus-90", **ONE_TILE)
    assert [asked for path, asked in mirror.asked if TILE in path] == [None, "bytes=9000-"]
    assert (store / ADDRESS).read_bytes() == providers(ADDRESS).read_bytes()


def test_machine_without_a_network_is_told_of_fetch(cli, store, monkeypatch):
    monkeypatch.setattr("pgd.datasets.connection.FIRST_PAUSE", 0.0)
    result = cli("build", *OPTIONS, "--data", "open", "--dry-run")
    assert result.code == 2
    assert "no connection could be made" in result.err and "clim923 fetch" in result.err
