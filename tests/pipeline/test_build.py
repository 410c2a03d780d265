import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import rasterio.warp
import xarray as xr

import clim923
from clim923.formats.fa import FaFile
from clim923.pipeline import resources
from clim923.pipeline.field_writers import NetcdfSink
from clim923.settings.grid import domain_from
from clim923.settings.loading import load_settings
from pgd.constants import GRAVITY
from steps import spectral
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY
from tests.file_limit import files_limited_to
from tests.formats.oracle import read_with_epygram
from tests.settings.namelists import write_namelist

COAST = {"centre": (45.6, 13.4), "size": (37, 29), "dx": 6000.0}
DOMAIN = ("--centre", 45.6, 13.4, "--size", 37, 29, "--dx", 6000)
AQUA_PLANET = ("build", *DOMAIN, "--steps", 10, "--months", "1,2")  # the quickest complete build


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built") / "clim é"
    clim923.build(output=folder, threads=1, sources={"clay": 25}, **COAST).close()
    return folder


@pytest.fixture(scope="module")
def in_memory():
    return clim923.build(sources={"clay": 25}, **COAST)


def test_files_hold_the_fields_of_the_build_in_memory(built, in_memory):
    assert sorted(contents(built)) == [f"Const.Clim.{m:02d}" for m in range(1, 13)] + [
        "clim.nc",
        "provenance.json",
    ]
    assert list(in_memory.data_vars) == list(FIELDS)
    from_fa = clim923.open_clim(built)
    with xr.open_dataset(built / "clim.nc") as from_netcdf:
        for name, field in FIELDS.items():
            expected = in_memory[name]
            assert from_netcdf[name].dims == expected.dims == ("month", "y", "x")[1 - field.monthly :]
            assert from_netcdf[name].dtype == np.float32
            assert from_netcdf[name].source == expected.source
            np.testing.assert_allclose(from_netcdf[name], expected, rtol=2e-7, atol=1e-30, equal_nan=False)
            if field.fa_name:
                stored = field.to_fa(expected.values)
                np.testing.assert_allclose(
                    field.to_fa(from_fa[name].values), stored, atol=1e-6 * abs(stored).max()
                )


def test_official_library_reads_every_field_and_transforms_the_orography(built, in_memory, tmp_path):
    ascii_path = shutil.copy(built / "Const.Clim.07", tmp_path)  # the library takes no other
    fields = read_with_epygram(ascii_path)["fields"]
    assert set(fields) == {*FA_FIELDS, SPECTRAL_OROGRAPHY}
    for fa_name, field in FA_FIELDS.items():
        expected = field.to_fa(in_memory.sel(month=7)[field.name].values)
        np.testing.assert_allclose(
            fields[fa_name][:29, :37], expected, rtol=0, atol=1e-6 * abs(expected).max()
        )
    np.testing.assert_allclose(fields[SPECTRAL_OROGRAPHY], fields["SURFGEOPOTENTIEL"], rtol=0, atol=1e-9)


def test_default_orography_is_quadratic_on_a_linear_grid(built):
    file = FaFile(built / "Const.Clim.01")
    height = file.read("SURFGEOPOTENTIEL") / GRAVITY
    assert file.domain.truncation == (23, 19)
    np.testing.assert_allclose(spectral.truncate(height, (15, 13)), height, atol=1e-9)


def test_bytes_depend_on_neither_threads_nor_folder(cli, built, tmp_path):
    outcome = cli("build", *DOMAIN, "--source", "clay=25", "--threads", 2, "-o", tmp_path)
    assert outcome.code == 0
    assert contents(tmp_path) == contents(built)
    fallbacks = outcome.err.partition("fell back")[2]
    assert "sand" in fallbacks and "ozone_a" in fallbacks and "clay" not in fallbacks


def test_gdal_puts_the_cells_where_lat_and_lon_say(built, in_memory):
    with rasterio.open(f'NETCDF:"{built / "clim.nc"}":orography') as raster:
        x, y = raster.xy(0, 36)
        (lon,), (lat,) = rasterio.warp.transform(raster.crs, "+proj=longlat +R=6371229", [x], [y])
        corner = in_memory.isel(y=-1, x=36)
        assert (lat, lon) == pytest.approx((corner.lat.item(), corner.lon.item()), abs=1e-7)
        assert raster.read(1)[0, 36] == pytest.approx(corner.orography.item())


def test_provenance(built):
    record = json.loads((built / "provenance.json").read_text())
    assert record["format_version"] == 1
    assert set(record["fields"]) >= set(FIELDS)
    assert set(record["outputs"]) == set(contents(built))
    assert "sand" in record["fallbacks"] and "clay" not in record["fallbacks"]
    assert record["settings"]["sources"] == {"clay": [{"value": 25}]}


def test_estimate_of_the_disk_needed_is_a_close_upper_bound(built):
    settings = load_settings(None, {"domain": COAST})
    estimates = resources.file_sizes(settings, domain_from(settings), 12)
    for estimate, name in zip(estimates, sorted(contents(built))[:13], strict=True):
        assert 0 < estimate - (built / name).stat().st_size < 100_000


@pytest.mark.parametrize(
    "name, folder, copy", [("PGD.fa", "out", "PGD.fa"), ("PGD.nc", ".", "PGD.fitted.nc")]
)
def test_copy_of_the_pgd_file_has_the_fitted_orography(cli, tmp_path, name, folder, copy):
    assert cli("pgd", *DOMAIN, "-o", tmp_path / name).code == 0
    before = (tmp_path / name).read_bytes()
    with clim923.build(None, tmp_path / folder, pgd=tmp_path / name, steps=[1]) as clim:
        fitted = clim923.open_pgd(tmp_path / folder / copy).orography
        np.testing.assert_allclose(fitted, clim.orography, atol=1e-3)
        assert abs(fitted - clim923.open_pgd(tmp_path / name).orography).max() > 10
    assert (tmp_path / name).read_bytes() == before


def test_first_two_steps_give_one_file_from_which_the_rest_can_start(cli, tmp_path, in_memory):
    first = cli(
        "build", *DOMAIN, "--source", "clay=25", "--steps", "1,2", "--no-packing", "-o", tmp_path / "a"
    )
    assert first.code == 0
    assert sorted(contents(tmp_path / "a")) == ["Const.Clim", "clim.nc", "provenance.json"]
    with clim923.build(
        None, tmp_path / "b", start_from=tmp_path / "a", steps="3-6,8,9", months=[7], packing=False
    ) as rest:
        assert rest.z0.dtype == np.float64
        for name in ("orography", "clay", "z0"):
            np.testing.assert_allclose(
                rest[name].squeeze(), in_memory.sel(month=7)[name], rtol=1e-9, atol=1e-9
            )


def test_plain_anisotropy_is_stored_and_read_back(tmp_path, in_memory):
    settings = {"orography.square_anisotropy": False}
    read_back = clim923.build(None, tmp_path, steps=[1], format="fa", settings=settings, **COAST)
    stored = FaFile(tmp_path / "Const.Clim").read("SURFVAR.GEOP.ANI")[:29, :37]
    np.testing.assert_allclose(stored, in_memory.anisotropy, atol=1e-7)
    np.testing.assert_allclose(read_back.anisotropy, in_memory.anisotropy, atol=1e-7)


def test_unfitted_orography_is_marked_as_e923_does(cli, tmp_path):
    namelist = write_namelist(tmp_path / "fort.4", LKEYF=False)
    assert cli("build", namelist, "--steps", 1, "-o", tmp_path).code == 0
    file = FaFile(tmp_path / "Const.Clim")
    assert not file.frame.fitted
    assert set(file.coefficients(SPECTRAL_OROGRAPHY)) == {-9999}


def test_settings_of_init_build_as_they_stand(cli, tmp_path):
    assert cli("init", tmp_path / "a.toml").code == 0
    assert cli("build", tmp_path / "a.toml", "--months", 7, "--overview", "-o", tmp_path / "out").code == 0
    assert (tmp_path / "out/overview.png").read_bytes().startswith(b"\x89PNG")


def test_dry_run_tells_and_writes_nothing(cli, built, tmp_path):
    outcome = cli("build", "--like", built / "Const.Clim.01", "--dry-run", "-o", tmp_path / "out")
    assert outcome.code == 0
    assert all(word in outcome.out for word in ("37 × 29", "orography", "Coverage", "Memory", "Disk"))
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    "arguments, named",
    [
        ((*DOMAIN, "--orography", "absent.tif"), "absent.tif"),
        ((*DOMAIN, "--pgd", "absent.fa"), "absent.fa"),
        ((*DOMAIN, "--source", "land_covr=x"), "land_cover"),
        ((*DOMAIN, "--set", "orography.truncation=[99, 99]"), "orography.truncation"),
        ((*DOMAIN, "--set", "domain.dx=5000"), "twice"),
        ((*DOMAIN, "--like", "x"), "--like"),
        ((*DOMAIN, "--steps", "4"), "--from"),
        ((*DOMAIN, "--format", "grib"), "format"),
        ((*DOMAIN, "--size", 2, 2, "--set", "domain.extension=0"), "no wave"),
        (DOMAIN[:-2], "--dx"),
        (("--centre", 140, -35, *DOMAIN[3:]), "latitude"),
        (("absent.toml",), "absent.toml"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(cli, tmp_path, arguments, named):
    outcome = cli("build", *arguments, "-o", tmp_path / "out")
    assert (outcome.code, contents(tmp_path)) == (2, {})
    assert named in outcome.err


@pytest.fixture
def earlier(cli, tmp_path):
    """The files of an earlier build in ``tmp_path``."""
    assert cli(*AQUA_PLANET, "--set", "surface.snow_margin=20", "-o", tmp_path).code == 0
    return contents(tmp_path)


def test_outputs_are_replaced_only_on_request_and_stale_ones_are_named(cli, earlier, tmp_path):
    assert cli(*AQUA_PLANET, "-o", tmp_path).code == 2
    assert contents(tmp_path) == earlier
    outcome = cli(*AQUA_PLANET, "--months", 1, "--format", "fa", "--overwrite", "-o", tmp_path)
    assert outcome.code == 0 and "Const.Clim.02, clim.nc of an earlier run" in outcome.err
    assert contents(tmp_path)["Const.Clim.01"] != earlier["Const.Clim.01"]


def test_files_that_a_build_starts_from_are_never_replaced(cli, earlier, tmp_path):
    outcome = cli("build", "--from", tmp_path, "--steps", 8, "--months", 1, "--overwrite", "-o", tmp_path)
    assert outcome.code == 2 and "is an input" in outcome.err
    assert contents(tmp_path) == earlier


def test_ctrl_c_leaves_earlier_outputs_intact(cli, earlier, tmp_path, monkeypatch):
    monkeypatch.setattr(NetcdfSink, "add_month", lambda *_: signal.raise_signal(signal.SIGINT))
    # A shell starts a background job with Ctrl-C ignored, and Python then leaves it so.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert cli(*AQUA_PLANET, "--overwrite", "-o", tmp_path).code == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(tmp_path) == earlier


def test_too_little_disk_is_refused_before_the_work(cli, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    outcome = cli(*AQUA_PLANET, "-o", tmp_path / "out")
    assert outcome.code == 2 and "free" in outcome.err and not contents(tmp_path)


@pytest.mark.parametrize("foreseen", [True, False])
def test_failed_write_leaves_earlier_outputs_intact(cli, earlier, tmp_path, monkeypatch, foreseen):
    if not foreseen:
        monkeypatch.setattr(resources, "check_disk", lambda *_: None)
    with files_limited_to(150_000):
        outcome = cli(*AQUA_PLANET, "--format", "nc" if foreseen else "fa", "--overwrite", "-o", tmp_path)
    assert outcome.code == 2 and "disk space" in outcome.err
    assert contents(tmp_path) == earlier


def in_child(preparation, *arguments):
    script = f"{preparation}\nfrom clim923.cli import main\nmain()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name, code, leftovers", [("SIGTERM", 143, 0), ("SIGKILL", -9, 1)])
def test_kill_leaves_no_partial_file_under_a_final_name(cli, earlier, tmp_path, name, code, leftovers):
    kill = (
        "import signal, clim923.pipeline.field_writers as output\n"
        f"output.NetcdfSink.add_month = lambda *_: signal.raise_signal(signal.{name})"
    )
    assert in_child(kill, *AQUA_PLANET, "--overwrite", "-o", tmp_path).returncode == code
    after = contents(tmp_path)
    assert {name: after.pop(name) for name in earlier} == earlier
    assert len(after) == leftovers
    assert cli(*AQUA_PLANET, "--overwrite", "-o", tmp_path).err.count("killed run") == leftovers
