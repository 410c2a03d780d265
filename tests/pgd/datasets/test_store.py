"""The store, the choice of tiles, the ranking of sources, and the site's catalogue and network."""

import re
import shutil
import ssl
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import clim923
from clim923 import InputError
from pgd.datasets.area import Area
from pgd.datasets.catalogue import chosen_sets, load_catalogue, set_for_input
from pgd.datasets.store import Store
from pgd.datasets.wps_archives import Index
from pgd.layout import make_domain
from tests.pgd.datasets import providers as made
from tests.pgd.datasets.mirror import Mirror

ALPS = {"centre": (47.0, 13.0), "size": (12, 12), "dx": 2000}
OPTIONS = ["--centre", 47, 13, "--size", 12, 12, "--dx", 2000]
QUICK = {"steps": "1,2", "threads": 1, "settings": {"orography.fit": "none"}}


@given(st.floats(-89, 89), st.floats(-180, 180), st.integers(10, 60), st.sampled_from([1000, 20_000]))
def test_squares_are_those_that_the_cells_touch(lat, lon, count, dx):
    reference = (np.copysign(90, lat), lon) if abs(lat) > 70 else (0 if abs(lat) < 10 else lat, lon)
    domain = make_domain((lat, lon), (count, 20), dx, reference=reference)
    lats, lons = domain.to_lat_lon(
        *np.meshgrid(np.linspace(-0.5, count - 0.5, 200), np.linspace(-0.5, 19.5, 70))
    )
    touched = set(zip(np.floor(lats).ravel(), (np.floor(lons).ravel() + 180) % 360 - 180, strict=True))
    chosen = {(square.south, square.west) for square in Area(domain, 3000.0).squares(1)}
    assert touched <= chosen
    if abs(lat) < 60:
        near = {
            (a + j, (b + i + 180) % 360 - 180) for a, b in touched for i in (-1, 0, 1) for j in (-1, 0, 1)
        }
        assert chosen <= near


def test_only_the_tiles_within_the_margin_are_asked_for(mirror):
    clim923.fetch(data="copernicus-90", **ALPS)
    corners = {path[-22:-8] for path in mirror.paths(".tif")}
    assert corners == {f"N{lat}_00_E0{lon}_00"[:14] for lat in (46, 47) for lon in (12, 13)}


def test_windows_cost_a_part_of_the_file_and_serve_a_smaller_domain(mirror, providers):
    clim923.fetch(data="cci", **ALPS | {"centre": (-43.7, 172.8)})
    assert mirror.sent < providers(made.CCI).stat().st_size / 2
    mirror.asked.clear()
    assert clim923.fetch(data="cci", centre=(-43.68, 172.8), size=(10, 10), dx=500).files["land_cover"]
    assert mirror.asked == []


def test_dry_run_tells_the_size_and_fetches_only_the_list(mirror, cli):
    result = cli("build", *OPTIONS, "--data", "open", "--dry-run")
    assert result.code == 0, result.err
    assert "copernicus-90 16 MB" in result.out and "modis-vegetation 1.7 GB" in result.out
    assert "clay, sand: soilgrids (to be fetched)" in result.out
    assert mirror.paths() == ["/copernicus-dem-90m.s3.amazonaws.com/tileList.txt"]


def test_commands_and_catalogue_of_the_manual_are_sound(mirror, cli, site, tmp_path, monkeypatch):
    root = Path(__file__).parents[3]
    monkeypatch.chdir(tmp_path)
    site.write_bytes((root / "examples/site-catalogue.toml").read_bytes())
    commands = re.findall(
        r"^clim923 (.*--data.*)$", (root / "docs/real-data.md").read_text("utf-8"), re.MULTILINE
    )
    assert len(commands) == 3
    for command in commands:
        result = cli(*command.replace("589", "20").split(), "--dry-run")
        assert result.code == 0 and "era5 2.6 GB" in result.out, result.err


def test_bad_input_is_refused_before_the_download(mirror, cli, tmp_path):
    for mistake in (["--surfex", "aroem"], ["--steps", "4"], ["--source", "lai=absent.tif"]):
        assert cli("build", *OPTIONS, "--data", "open", *mistake, "-o", tmp_path / "clim").code == 2
    assert all(path.endswith("tileList.txt") for path in mirror.paths())


def test_for_an_island_that_a_map_lacks_the_search_widens_until_it_finds_values(mirror, site):
    address = f"https://{made.SOIL.format('clay')}"
    site.write_text(f'[clay]\ntitle = ""\nwindow = 512\ninputs.clay = {{}}\nfiles.clay.address = "{address}"')
    chatham = {"centre": (-43.9, -176.5), "size": (10, 10), "dx": 3000, "data": "clay"}
    files = clim923.fetch(**chatham).files["clay"]
    assert not all(Store().record(path)["void"] for path in files)
    mirror.asked.clear()
    assert clim923.fetch(**chatham).files["clay"] == files and mirror.asked == []


def test_runs_at_the_same_time_fetch_each_file_once(mirror):
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: clim923.fetch(data=["copernicus-90", "era5"], **ALPS), range(3)))
    assert results[0].files == results[1].files == results[2].files
    assert len(mirror.paths()) == len(set(mirror.paths()))


def test_full_store_is_only_read_and_a_read_only_one_says_what_it_lacks(mirror, store, monkeypatch):
    clim923.fetch(data=["copernicus-90", "cci"], **ALPS)
    before = {path: path.stat().st_mtime_ns for path in [store, *store.rglob("*")]}
    monkeypatch.setattr("pgd.datasets.store.os.access", lambda *arguments: False)
    assert clim923.build(data=["copernicus-90", "cci"], **ALPS, **QUICK).orography.max() > 300
    with pytest.raises(InputError, match=r"lacks files of soilgrids.*read-only"):
        clim923.fetch(data="soilgrids", **ALPS)
    assert {path: path.stat().st_mtime_ns for path in [store, *store.rglob("*")]} == before


def test_the_team_gets_the_rights_that_it_has_in_the_store(mirror, store):
    store.mkdir()
    store.chmod(0o2770)
    clim923.fetch(data="ecoclimap")
    assert all(path.stat().st_mode & stat.S_IWGRP for path in store.rglob("*"))


def test_file_damaged_in_the_store_is_fetched_again(mirror):
    (first, *_) = clim923.fetch(data="copernicus-90", **ALPS).files["orography"]
    whole = first.read_bytes()
    first.write_bytes(whole[:100])
    clim923.fetch(data="copernicus-90", **ALPS)
    assert first.read_bytes() == whole


def test_no_archive_or_address_leads_out_of_the_store(mirror, store, tmp_path):
    members = made.wps_members("greenfrac_fpar_modis")
    strays = {
        "../../../../outside": b"x",
        str(tmp_path / "absolute"): b"x",
        "link": str(tmp_path),
        "link/a": b"x",
    }
    archive = made.archive(strays | {f"../../../../{name}": data for name, data in members.items()})
    mirror.fault = lambda request: request.answer(200, archive) if "green" in request.path else None
    assert clim923.fetch(data="modis-vegetation", **ALPS).files["vegetation"]
    assert {path.name for path in tmp_path.iterdir()} == {"store", "site.toml"}
    assert not [path for path in store.rglob("*") if path.is_symlink() or path.name in ("outside", "a")]
    assert Store().path_of("https://host/../../x.tif").resolve().is_relative_to(store)


def test_wps_index_is_obeyed():
    text = (
        "projection=regular_ll\ndx=0.00833333\ndy=-0.00833333\nknown_lat=89.995833\nknown_lon=-179.995833\n"
    )
    index = Index.parse(text + "wordsize=2\nsigned = yes\ntile_z_start=1\ntile_z_end=12\ntile_bdr=3\n")
    assert (index.dtype, index.shape("42001-43200.20401-21600")) == (">i2", (12, 1206, 1206))
    np.testing.assert_allclose(index.box("42001-43200.20401-21600"), (-90, -80, 170, 180), atol=1e-9)


def test_own_source_goes_first_and_spares_the_download_if_it_is_whole(mirror):
    lat, lon = np.arange(45, 49, 0.02), np.arange(11, 15, 0.02)
    clay = xr.DataArray(np.full((lat.size, lon.size), 5.0), {"lat": lat, "lon": lon})
    whole = clim923.build(data="soilgrids", sources={"clay": clay, "sand": 30}, **ALPS, **QUICK)
    np.testing.assert_allclose(whole.clay, 5, rtol=1e-6)
    assert mirror.asked == []
    west = clim923.build(data="soilgrids", sources={"clay": clay.where(clay.lon < 13)}, **ALPS, **QUICK)
    np.testing.assert_allclose(west.clay[:, :4], 5, rtol=1e-6)
    assert west.clay[:, -4:].min() > 10


def test_own_temperature_does_not_get_the_height_of_era5(mirror):
    given = ALPS | QUICK | {"steps": "1-3", "months": [7], "sources": {"surface_temperature": 290}}
    named, alone = clim923.build(data="era5", **given), clim923.build(**given)
    np.testing.assert_array_equal(named.surface_temperature, alone.surface_temperature)
    assert mirror.paths("swvl1") and not mirror.paths("skt")


def test_pgd_takes_named_sets_and_its_file_goes_before_them(mirror, cli, tmp_path):
    result = cli("pgd", *OPTIONS, "--data", "open", "-o", tmp_path / "PGD.nc", "--threads", 1)
    assert result.code == 0 and "Airbus" in result.err
    assert not mirror.paths("ucar.edu")
    pgd = clim923.open_pgd(tmp_path / "PGD.nc")
    assert np.unique(pgd.clay).size > 50
    mirror.asked.clear()
    built = clim923.build(pgd=tmp_path / "PGD.nc", data="open", store=tmp_path / "other", **QUICK)
    np.testing.assert_allclose(built.orography, pgd.orography, rtol=1e-9)
    assert mirror.paths(made.CCI) and not mirror.paths("copernicus") and not mirror.paths("isric")


def test_named_set_goes_before_e923s_files(mirror, inputs, adriatic):
    namelists = [adriatic / "fort.4_1", adriatic / "fort.4_9"]
    named = clim923.build(namelists, data="tegen", e923_data=inputs, months=[1], threads=1)
    alone = clim923.build(namelists, data="tegen", months=[1], threads=1)
    np.testing.assert_allclose(named.aerosol_sea, alone.aerosol_sea, rtol=0.01)
    assert not np.allclose(named.orography, alone.orography)


def test_land_beyond_a_set_is_not_sea(mirror, caplog):
    built = clim923.build(centre=(-80, 30), size=(10, 10), dx=5000, data=["worldcover", "soilgrids"], **QUICK)
    assert (built.land_fraction == 1).all()
    assert "land_fraction" in caplog.text and mirror.asked == []


def test_open_follows_the_mesh():
    def finest(mesh):
        return [each.name for each in chosen_sets(["open"], load_catalogue(), mesh)][:4]

    assert finest(2300) == ["copernicus-90", "cci", "soilgrids", "era5"]
    assert finest(750) == ["copernicus-30", "copernicus-90", "cci", "soilgrids"]
    assert finest(200) == ["copernicus-30", "copernicus-90", "worldcover", "cci"]
    advice = [set_for_input(name) for name in ("orography_stdev", "land_fraction", "lai", "ozone_a")]
    assert advice == ["copernicus-90", "cci", "modis-vegetation", None]


def test_site_adds_a_set_and_mends_an_address(mirror, site, providers, cli):
    site.write_text(
        '[cci.files.land_cover]\naddress = "https://new.example/cci.tif"\n'
        '[our-clay]\ntitle = "Our clay"\ninputs.clay = { units = "g/kg" }\nwindow = 256\n'
        f'files.clay.address = "https://{made.SOIL.format("sand")}"\n'
    )
    mirror.find = lambda address: providers(made.CCI if address == "new.example/cci.tif" else address)
    built = clim923.build(data=["soilgrids", "our-clay", "cci"], **ALPS, **QUICK)
    np.testing.assert_allclose(built.clay, built.sand)
    assert mirror.paths("new.example") and not mirror.paths("ceda") and not mirror.paths("clay")
    assert cli("fetch", "--list").out.startswith("our-clay: Our clay")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[cci.files.land_cover]\nadress = 'https://a.example/b'", "cci.files.land_cover.adress.*'address'"),
        ("[cci.files.land_cover]\naddress = 'file:///a.tif'", "http or https"),
        ("[mine]\ntitle = 'a'\nfiles = {}\ninputs.clay = {}", "needs a table files.clay"),
        ("cci.inputs.land_cover.legnd = 'igbp'", "'legend'"),
        ("cci.inputs.land_covr.files = ['land_cover']", "'land_cover'"),
        ("[cci", "not valid TOML"),
    ],
)
def test_fault_in_the_sites_catalogue_is_named(mirror, site, text, message):
    site.write_text(text)
    with pytest.raises(InputError, match=message):
        clim923.fetch(data="cci", **ALPS)


def test_unknown_name_and_no_name(cli):
    assert "'copernicus-90'" in cli("build", *OPTIONS, "--data", "copernicus90", "--dry-run").err
    assert "--data open" in cli("fetch", *OPTIONS).err


def test_probe_says_what_is_broken_and_keeps_nothing(mirror, store, cli):
    mirror.fault = lambda request: request.answer(403) if "sand" in request.path else None
    result = cli("fetch", "--probe")
    states = dict(line.split()[:2] for line in result.out.splitlines()[:-1])
    assert result.code == 1 and "403" in result.out
    assert states == dict.fromkeys(load_catalogue(), "ok") | {"soilgrids": "BROKEN"}
    assert mirror.sent < 200_000 and not store.exists()


def test_proxy_is_used_and_no_password_is_shown(mirror, providers, monkeypatch, store):
    monkeypatch.setenv("HTTP_PROXY", mirror.address)
    with Mirror(providers) as behind_proxy:
        monkeypatch.setenv("CLIM923_MIRROR", behind_proxy.address.replace("//", "//me:secret@"))
        clim923.fetch(data="ecoclimap")
        mirror.fault = lambda request: request.answer(407)
        with pytest.raises(InputError, match="407") as raised:
            clim923.fetch(data="tegen")
    assert behind_proxy.asked == [] and all(path.startswith("http://") for path in mirror.paths())
    assert "secret" not in str(raised.value) + "".join(path.read_text() for path in store.rglob("*.json"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the site's certificate")
def test_certificates_of_the_site_are_found_where_pip_finds_them(mirror, providers, tmp_path, monkeypatch):
    certificate, key = tmp_path / "site.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=site"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    (tmp_path / "pip.conf").write_text(f"[global]\ncert = {certificate}\n")
    ways = dict.fromkeys(["PIP_CERT", "SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"], certificate)
    for name in ways:
        monkeypatch.delenv(name, raising=False)
    with Mirror(providers, tls) as secure:
        monkeypatch.setenv("CLIM923_MIRROR", secure.address)
        with pytest.raises(InputError, match="certificate is not trusted"):
            clim923.fetch(data="ecoclimap")
        for name, value in (ways | {"PIP_CONFIG_FILE": tmp_path / "pip.conf"}).items():
            with monkeypatch.context() as patch:
                patch.setenv(name, str(value))
                assert clim923.fetch(data="ecoclimap", store=tmp_path / name).files["ecoclimap"]
