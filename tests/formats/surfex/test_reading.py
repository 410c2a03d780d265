"""PGD files of every format give the same clim fields, and a build stands on them."""

import dataclasses
import lzma

import numpy as np
import pytest
import rasterio
import xarray as xr

from clim923 import InputError, build, compare, convert, open_pgd
from clim923.formats.cf import domain_of
from clim923.formats.fa import FaFile
from clim923.formats.surfex.pgd_reader import is_pgd, read_surfex
from clim923.formats.surfex_grid import GRID_KEYS
from clim923.inputs.pgd_file.pgd_provider import write_fitted_pgd
from pgd.constants import GRAVITY
from steps.surfex_conventions import ingredients
from tests.formats.oracle import read_all_with_epygram
from tests.formats.surfex.files import write_surfex_fa, write_surfex_lfi
from tests.physiography.maps import edit, stored_fields

KINDS = ["fa", "fa with E zone", "fa with the old prefix", "lfi", "points", "transposed", "north first"]
KINDS += ["converted fa with E zone", "converted lfi"]


def saved_as(kind, riviera, path):
    if kind.startswith("converted"):
        original = saved_as(kind.removeprefix("converted "), riviera, path.with_name("original"))
        return convert(original, path.with_suffix(".nc"))[0]
    source = read_surfex(riviera)
    fields = {name: source.field(name) for name in ingredients(source.names)}
    domain = dataclasses.replace(source.domain, truncation=(20, 18))
    if kind == "lfi":
        return write_surfex_lfi(path, domain, fields)
    if "fa" in kind:
        domain = dataclasses.replace(domain, extension=(16, 12) if "E zone" in kind else (0, 0))
        prefix = "S1D_" if "old" in kind else "SFX."
        return write_surfex_fa(path, domain, fields, 24 if "packed" in kind else None, prefix=prefix)
    with xr.open_dataset(riviera, decode_cf=False) as whole:
        kept = whole[[*GRID_KEYS, "DX", "DY", "YY", *fields]]
        kept = kept.isel(yy=slice(None, None, -1 if kind == "north first" else 1))
        if kind == "points":
            kept = kept.stack(Number_of_points=("yy", "xx"), create_index=False).drop_vars(
                ["xx", "yy"], errors="ignore"
            )
        (kept.transpose("xx", "yy") if kind == "transposed" else kept).to_netcdf(path)
    return path


def test_conventions_are_reconciled(riviera):
    raw, pgd = stored_fields(riviera), open_pgd(riviera)
    sea, soil = raw["FRAC_SEA"] == 1, raw["FRAC_NATURE"] > 0
    rugged = ~sea & (raw["SSO_ANIS"] < 1)
    np.testing.assert_allclose(pgd["land_fraction"], raw["FRAC_NATURE"] + raw["FRAC_TOWN"], atol=1e-15)
    np.testing.assert_array_equal(pgd["anisotropy"].values[~sea], raw["SSO_ANIS"][~sea])
    np.testing.assert_allclose(np.degrees(pgd["direction"].values[rugged]), raw["SSO_DIR"][rugged])
    np.testing.assert_allclose(pgd["clay"].values[soil], 100 * raw["CLAY"][soil])
    at_sea = {
        "orography_stdev": 0,
        "anisotropy": 1,
        "direction": 0,
        "z0_orographic": 0.001,
        "clay": 3,
        "sand": 6,
    }
    for name, value in at_sea.items():
        assert (pgd[name].values[sea] == value).all() and np.isfinite(pgd[name]).all()
    assert (domain_of(pgd).centre_lat, domain_of(pgd).centre_lon) == pytest.approx(
        (43.7413, 7.4237), abs=1e-11
    )


def test_roughness_is_that_of_the_model(data):
    path = data / "surfex/sparse/result.nc"
    expected = stored_fields(path)["Z0REL"]
    defined = expected < 1e10
    np.testing.assert_allclose(open_pgd(path)["z0_orographic"].values[defined], expected[defined], atol=1e-12)


@pytest.mark.parametrize("kind", [*KINDS, "packed fa with E zone"])
def test_every_format_gives_the_same_fields(riviera, tmp_path, kind):
    path, expected = saved_as(kind, riviera, tmp_path / "any name"), open_pgd(riviera)
    result = open_pgd(path)
    assert is_pgd(path) and domain_of(result).same_cells(domain_of(expected))
    for name in (name for name in expected if name.islower()):
        np.testing.assert_allclose(result[name], expected[name], atol=2e-4 * ("packed" in kind), err_msg=name)


@pytest.mark.parametrize("kind", KINDS)
def test_the_copy_differs_in_its_height_alone(riviera, tmp_path, kind):
    source = read_surfex(saved_as(kind, riviera, tmp_path / "source"))
    domain = dataclasses.replace(source.domain, extension=(16, 12))
    height = np.random.default_rng(0).random(domain.extended_shape)
    write_fitted_pgd(source.path, tmp_path / "copy", height, domain)
    copy = read_surfex(tmp_path / "copy")
    assert list(copy.names) == list(source.names)
    for name in source.names:
        ny, nx = source.domain.extended_shape
        expected = height[:ny, :nx] if name == "ZS" else source.field(name, extended=True)
        np.testing.assert_array_equal(copy.field(name, extended=True), expected)


def test_a_real_lfi_file_opens(reference, tmp_path):
    (tmp_path / "PGD.lfi").write_bytes(
        lzma.decompress((reference / "fa/real/lambert_HN.lfi.xz").read_bytes())
    )
    pgd = open_pgd(tmp_path / "PGD.lfi")
    assert pgd["orography"].shape == (108, 108) and 1500 < pgd["orography"].max() < 4800
    assert (pgd["lon"][0, 0], pgd["lat"][0, 0]) == pytest.approx((-7.966359871716, 42.517417838168), abs=1e-8)


@pytest.mark.parametrize("typed", [True, False])
def test_the_official_library_reads_our_fa_file(cli, options, tmp_path, typed):
    """An all-real file ends with empty articles, as SURFEX's does, on which the library stops."""
    edit(options, "&NAM_IO_OFFLINE", f"&NAM_IO_OFFLINE LFAGMAP={'.TRUE.' if typed else '.FALSE.'},")
    edit(options, "XDX=", "ILONE=8, ILATE=12, XDX=")
    assert cli("pgd", options, "-o", tmp_path / "PGD.fa").code == 0
    ours, fields = open_pgd(tmp_path / "PGD.fa"), ["SFX.ZS", "SFX.FRAC_SEA"]
    (theirs,) = read_all_with_epygram([tmp_path / "PGD.fa"], only=fields)
    np.testing.assert_array_equal(theirs["fields"]["SFX.FRAC_SEA"][:36, :40], ours["FRAC_SEA"])
    np.testing.assert_array_equal(theirs["fields"]["SFX.ZS"][:36, :40], ours["orography"])
    np.testing.assert_allclose(theirs["lat"], ours["lat"], atol=1e-10)


@pytest.mark.parametrize("kept", [0, 3, 1000, -4000])
def test_a_file_cut_short_is_refused(riviera, tmp_path, kept):
    (tmp_path / "cut.nc").write_bytes(riviera.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.nc"):
        open_pgd(tmp_path / "cut.nc")


def test_build_takes_every_field_and_returns_the_fitted_height(cli, riviera, tmp_path):
    source = saved_as("fa with E zone", riviera, tmp_path / "PGD.fa")
    outcome = cli(
        "build",
        "--pgd",
        source,
        "--months",
        7,
        "--no-packing",
        "--set",
        "roughness.smoothing=0",
        "-o",
        tmp_path / "out",
    )
    assert outcome.code == 0, outcome.err
    pgd, clim = open_pgd(source), xr.load_dataset(tmp_path / "out/clim.nc")
    land = pgd["land_sea_mask"].values == 1
    np.testing.assert_array_equal(clim["land_fraction"], pgd["land_fraction"])
    for name in ("orography_stdev", "anisotropy", "direction", "clay", "sand", "z0_orographic"):
        expected = np.maximum(pgd[name], 0.001) if name == "z0_orographic" else pgd[name]
        np.testing.assert_allclose(clim[name].values[land], expected.values[land], err_msg=name)
    geopotential = FaFile(tmp_path / "out/Const.Clim.07").read("SURFGEOPOTENTIEL")
    np.testing.assert_allclose(
        FaFile(tmp_path / "out/PGD.fa").read("SFX.ZS"), geopotential / GRAVITY, atol=1e-9
    )
    assert cli("check", tmp_path / "out").code == 0


def test_build_checks_the_geometry(riviera):
    grid = {"size": (44, 38), "dx": 1300, "reference": (43.7, 7.4), "steps": [1], "pgd": riviera}
    assert build(centre=(43.74130004, 7.4237), **grid)["land_sea_mask"].sum() > 800
    with pytest.raises(InputError, match=r"43\.7413°N.*43\.75°N"):
        build(centre=(43.75, 7.4237), **grid)


def test_a_pgd_file_becomes_a_geotiff_and_a_plain_netcdf_file(riviera, tmp_path):
    pgd = open_pgd(riviera)
    with rasterio.open(convert(riviera, tmp_path / "a.tif", fields=["orography"])[0]) as file:
        np.testing.assert_array_equal(file.read(1)[::-1], pgd["orography"])
    pgd.to_netcdf(tmp_path / "saved.nc")
    assert not compare(tmp_path / "saved.nc", riviera)["differs"].any()
