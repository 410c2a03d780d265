"""Restarts, imports, mixed sources and odd domains, on the legacy files."""

import json

import numpy as np
import pytest
import xarray as xr

import clim923
from clim923.formats import fa
from clim923.formats.clim import open_clim, read_domain
from steps.extension import extend
from steps.spectral import truncate
from tests.inputs.e923.agreement import CHAIN, disagreements, namelists


@pytest.fixture
def build(cli, inputs, tmp_path):
    def run(output, *arguments, code=0):
        outcome = cli("build", *arguments, "--e923-data", inputs, "--no-packing", "-o", tmp_path / output)
        assert outcome.code == code, outcome.err
        return outcome.err

    return run


@pytest.fixture
def step_1(adriatic, tmp_path):
    """Writes the Adriatic's first namelist with other keys in NAMCLA."""

    def write(keys, name="fort.4", waves=(31, 29)):
        text = (adriatic / "fort.4_1").read_text().replace("LKEYF=.FALSE.,", keys + ",")
        text = text.replace("NMSMAX=31", f"NMSMAX={waves[0]}").replace("NSMAX=29", f"NSMAX={waves[1]}")
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def pgd(build, adriatic, tmp_path):
    """A PGD file of a cone, with sea in its ten western columns and a lake in the eleventh."""
    build("plain", adriatic / "fort.4_1", "--steps", "1")
    domain = read_domain(tmp_path / "plain")
    j, i = np.indices(domain.extended_shape)
    fields = {"ZS": np.maximum(2000 - 100 * np.hypot(i - 30, j - 25), 0), "COVER001": 1.0 * (i < 10)}
    fields |= {"COVER002": 0.6 * (i == 10) + 0.5 * (i == 11), "COVER003": 1.0 * (i == 12)}
    articles = {f"SFX.{name}": fa.encode(values, None) for name, values in fields.items()}
    fa.write_fa(tmp_path / "PGD.fa", fa.Frame(domain), fa.Date.of_month(1), articles)
    return tmp_path / "PGD.fa", fields["ZS"][:49, :53], domain


def height_of(folder):
    return fa.FaFile(min(folder.glob("Const.Clim*"))).read("SURFGEOPOTENTIEL") / 9.80665


@pytest.mark.parametrize("form", ["fa", "nc"])
def test_restarts_give_the_originals_result(build, adriatic, tmp_path, form):
    build("a", *namelists(adriatic, (1, 2)), "--format", form)
    build("b", *namelists(adriatic, (3, 4)), "--from", tmp_path / "a", "--months", "7", "--format", form)
    build("c", *namelists(adriatic, CHAIN[4:]), "--from", tmp_path / "b", "--months", "7")
    assert disagreements(tmp_path / "c", adriatic / "step9.nc") == {}


@pytest.mark.parametrize("form", ["fa", "nc"])
def test_restart_keeps_the_fitted_orography_and_the_months(build, step_1, tmp_path, form):
    namelist = step_1("LKEYF=T")
    build("a", namelist, "--steps", "1,2,3", "--months", "2,3")
    start = tmp_path / "a" / "clim.nc" if form == "nc" else tmp_path / "a"
    build("b", namelist, "--steps", "8", "--from", start)
    np.testing.assert_allclose(height_of(tmp_path / "b"), height_of(tmp_path / "a"), atol=1e-9)
    assert fa.FaFile(tmp_path / "b" / "Const.Clim.02").frame.fitted
    before, after = (xr.load_dataset(tmp_path / name / "clim.nc") for name in "ab")
    xr.testing.assert_allclose(after[list(before)], before[list(before)], atol=1e-9)


def test_impossible_sequences(build, adriatic, iceland, tmp_path):
    first = adriatic / "fort.4_1"
    assert "needs fields of step 1" in build("x", first, "--steps", "2", code=2)
    assert "would discard step 2" in build("x", *namelists(adriatic, (1, 2, 1)), code=2)
    build("a", first, "--steps", "1,2,3", "--months", "1")
    start = ("--from", tmp_path / "a")
    assert "needs fields of step 4" in build("x", first, "--steps", "6", *start, code=2)
    assert "no month 2" in build("x", first, "--steps", "4", "--months", "2", *start, code=2)
    assert "cannot start from" in build("x", first, "--steps", "1,2", *start, code=2)
    assert "another grid" in build("x", iceland / "fort.4_1", "--steps", "4", *start, code=2)
    assert not (tmp_path / "x").exists()


def test_import_from_pgd_adds_the_envelope_and_counts_the_two_coasts(build, step_1, pgd, tmp_path):
    path, cone, _ = pgd
    namelist = step_1("LKEYF=F, LNORO=T, LNLSM=T, LIPGD=T, FENVN=0.5, NLISSR=1")
    log = build("a", namelist, "--steps", "1", "--neworog", path)
    built, plain = open_clim(tmp_path / "a"), open_clim(tmp_path / "plain")
    land = np.indices(cone.shape)[1] > 10
    np.testing.assert_array_equal(built.land_sea_mask, land)
    np.testing.assert_allclose(built.orography, cone + 0.5 * plain.orography_stdev * land)
    for name in ("land_fraction", "orography_stdev", "z0_orographic"):
        np.testing.assert_array_equal(built[name], plain[name])
    assert f"land fraction at {int((plain.land_sea_mask != land).sum()):,} points" in log
    assert f"NLISSR has no effect at {land.sum():,} land points" in log


def test_two_passes_of_tactus(build, step_1, adriatic, pgd, tmp_path):
    path, cone, domain = pgd
    first = step_1("LNORO=T, LNLSM=T, LIPGD=T, NLISSP=0", "first", (20, 19))
    second = step_1("LNORO=T, LNLSM=T, LIPGD=F, NLISSP=1", "second")
    build("together", first, second, adriatic / "fort.4_2", "--neworog", path)
    np.testing.assert_allclose(
        height_of(tmp_path / "together"), truncate(extend(cone, domain), (20, 19)), atol=1e-8
    )
    assert read_domain(tmp_path / "together").truncation == (31, 29)

    build("one", first, "--steps", "1", "--neworog", path)
    build("two", second, adriatic / "fort.4_2", "--neworog", tmp_path / "one" / "Const.Clim")
    xr.testing.assert_allclose(open_clim(tmp_path / "two"), open_clim(tmp_path / "together"), atol=1e-8)


@pytest.mark.parametrize(
    ("keys", "with_file", "cause"),
    [
        ("LNORO=T", False, "--neworog"),
        ("LNORO=T, LIPGD=F", True, "LIPGD"),
        ("NLISSP=1", True, "LNORO"),
        ("LNEWORO=T, LSPSMORO=T", False, "exclude each other"),
    ],
)
def test_forbidden_keys(build, step_1, pgd, keys, with_file, cause):
    assert cause in build("x", step_1(keys), "--steps", "1", *(["--neworog", pgd[0]] * with_file), code=2)


@pytest.mark.parametrize(("centre", "mask"), [((46.6, 19.5), 1), ((42.6, 15.9), 0)], ids=["land", "sea"])
def test_all_land_and_all_sea_finish(inputs, centre, mask):
    built = clim923.build(centre=centre, size=(8, 8), dx=5000, e923_data=inputs, months=[1])
    assert (built.land_sea_mask == mask).all()
    assert len(built.data_vars) == 40 and all(np.isfinite(field).all() for field in built.data_vars.values())
    assert 260 < built.surface_temperature.min() < built.surface_temperature.max() < 295


def test_absent_files_and_origins_are_recorded(build, adriatic, tmp_path):
    log = build("a", *namelists(adriatic, CHAIN), "--months", "1")
    provenance = json.dumps(json.loads((tmp_path / "a" / "provenance.json").read_text()))
    for text in (log, provenance):
        assert "emi_HR is absent; it leaves SURFEMISSIVITE unchanged" in text
        assert all(f"{stem} is absent" in text for stem in ("als_HR", "dps_HR", "arg_HR", "sab_HR", "sst_GL"))
    origin = xr.load_dataset(tmp_path / "a" / "clim.nc").lai.attrs["source"]
    assert origin == "e923's SURFACE_G/lai_MM_GL.Z, then e923's SURFACE_L/lai_MM_HR.Z"


def test_one_source_replaces_one_input_in_every_step(adriatic, inputs):
    options = {"e923_data": inputs, "months": [7]}
    legacy = clim923.build(namelists(adriatic, CHAIN), **options)
    mixed = clim923.build(namelists(adriatic, CHAIN), sources={"lai": 2.5, "sst": 290}, **options)
    assert set(np.unique(mixed.lai)) == {0, 2.5}
    sea = mixed.surface_type == 1
    assert (mixed.relaxation_temperature.values[0][sea] == 290).all()
    for name in ("orography", "clay", "vegetation", "z0", "deep_soil_water", "ozone_a"):
        np.testing.assert_array_equal(mixed[name], legacy[name])


def test_aqua_planet_without_a_file_and_with_newsst(cli, build, adriatic, tmp_path):
    namelist = adriatic / "extra" / "fort.4_10"
    build("uniform", namelist, "--steps", "10")
    assert (open_clim(tmp_path / "uniform").surface_temperature == 278.16).all()
    build("earth", adriatic / "fort.4_1", "--steps", "1,3", "--months", "1")
    (tmp_path / "earth" / "Const.Clim.01").rename(tmp_path / "Newsst")
    build("imported", namelist, "--steps", "10", "--e923-data", tmp_path)
    built = open_clim(tmp_path / "imported")
    np.testing.assert_array_equal(built.deep_temperature, open_clim(tmp_path / "Newsst").surface_temperature)
    np.testing.assert_array_equal(built.albedo, np.where(built.deep_temperature <= 271.23, 0.65, 0.07))
