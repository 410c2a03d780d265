"""Tudor's story: e923 with an imported mask has two coastlines, and ``update`` makes them one."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from clim923 import build, check, make_pgd, open_clim, open_pgd, update
from clim923.formats.fa import FaFile
from pgd.constants import GRAVITY
from steps.fields import FA_FIELDS
from tests.formats.surfex.files import write_surfex_fa

IMPORT = {"orography.import_height": True, "orography.import_mask": True, "orography.import_kind": "pgd"}


def legacy(data, case, output, steps=(1, 2, 3, 4, 5, 6), **more):
    namelists = [data / f"e923/{case}/fort.4_{step}" for step in steps]
    months = [1, 7] if len(steps) > 2 else None
    build(namelists, output, e923_data=data / "e923/inputs", months=months, steps=steps, **more).close()
    return output


@pytest.fixture(scope="module")
def story(data, tmp_path_factory):
    """On the Adriatic: a PGD file from GLOBE, and clim files with and without its mask."""
    folder = tmp_path_factory.mktemp("story")
    own = legacy(data, "adriatic", folder / "own", format="fa")
    make_pgd(None, folder / "PGD.fa", like=own, sources={"clay": 30, "sand": 80})
    legacy(data, "adriatic", folder / "imported", neworog=folder / "PGD.fa", settings=IMPORT)
    return folder


def faults(path):
    return set(check(path)["fault"].values)


def test_two_coastlines_fail_the_check_and_pass_it_after_the_update(cli, story, tmp_path):
    before = cli("check", story / "imported")
    assert before.code == 1 and "coastline" in before.out
    originals = {path: path.read_bytes() for path in (story / "imported").iterdir()}
    outcome = cli("update", story / "imported", "--pgd", story / "PGD.fa", "-o", tmp_path)
    assert outcome.code == 0 and "SURFPROP.TERRE" in outcome.out
    assert cli("check", tmp_path).code == 0 and cli("check", tmp_path / "clim.nc").code == 0
    assert all(path.read_bytes() == content for path, content in originals.items())


def test_patched_fields_hold_the_values_of_the_pgd_file(story, tmp_path):
    changes = update(story / "imported", tmp_path, pgd=story / "PGD.fa", roughness_factor=0.33)
    pgd, new, old = (
        FaFile(story / "PGD.fa"),
        FaFile(tmp_path / "Const.Clim.07"),
        open_clim(story / "imported"),
    )
    land = new.read_physical("SURFIND.TERREMER") == 1
    raw = {name[4:]: pgd.read_physical(name) for name in pgd.fields}
    expected = {
        "SURFPROP.TERRE": 1 - raw["FRAC_SEA"] - raw["FRAC_WATER"],
        "SURFET.GEOPOTENT": np.where(land, GRAVITY * raw["SSO_STDEV"], 0),
        "SURFVAR.GEOP.ANI": np.where(land, raw["SSO_ANIS"] ** 2, 1),
        "SURFVAR.GEOP.DIR": np.where(land, np.radians(raw["SSO_DIR"]), 0),
        "SURFZ0REL.FOIS.G": GRAVITY
        * np.where(land, np.maximum(0.33 * np.sqrt(raw["SSO_STDEV"]), 1e-3), 1e-3),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(new.read_physical(name), values, atol=2e-7 * values.max(), err_msg=name)
    patched = open_clim(tmp_path)
    soil = land & (patched["surface_type"].values != 2)
    np.testing.assert_allclose(patched["clay"].values[soil], 30 / 1.1, rtol=1e-6)
    np.testing.assert_allclose(patched["z0h"].values[:, land], 0.1 * patched["z0"].values[:, land])

    coast = (
        land
        & (old["land_fraction"].values >= 0.5)
        & (old["surface_type"].values > 2)
        & (old["surface_type"].values < 5)
    )
    shares = [(each["vegetation"] / each["land_fraction"]).values[:, coast] for each in (old, patched)]
    np.testing.assert_allclose(*shares, atol=1e-6)
    new_land = land & (old["land_fraction"].values < 0.1)
    assert new_land.any() and patched["vegetation_max"].values[new_land].mean() > 0.2

    moved = abs(patched["land_fraction"] - old["land_fraction"]) > 2e-7
    assert changes["points"].sel(field="land_fraction") == moved.sum()
    source = FaFile(story / "imported/Const.Clim.07").container
    for name in ("SURFGEOPOTENTIEL", "SURFTEMPERATURE", "SURFIND.TERREMER"):
        assert new.container.read(name).tobytes() == source.read(name).tobytes()
    with xr.open_dataset(tmp_path / "clim.nc") as twin:
        for name in patched:
            np.testing.assert_allclose(
                twin[name], patched[name], atol=1e-3 * float(abs(twin[name]).max()), err_msg=name
            )


def test_a_mask_that_moves_takes_every_field_and_the_extension_with_it(story, tmp_path):
    update(story / "own", tmp_path, pgd=story / "PGD.fa", patches="land_fraction")
    old, new = open_clim(story / "own"), open_clim(tmp_path)
    np.testing.assert_array_equal(new["land_sea_mask"], open_pgd(story / "PGD.fa")["land_sea_mask"])
    flooded = (old["land_sea_mask"] > new["land_sea_mask"]).values
    assert flooded.any() and (old["land_sea_mask"] < new["land_sea_mask"]).any()
    assert faults(tmp_path) <= faults(story / "own") & {"chessboard"}
    sea = (old["surface_type"] == 1).values & (old["land_sea_mask"] == 0).values
    sst, at_sea = new["surface_temperature"].values[0], flooded & (new["surface_type"] == 1).values
    assert sst[sea].min() - 3 < sst[at_sea].min() and sst[at_sea].max() < sst[sea].max() + 3

    file = FaFile(tmp_path / "Const.Clim.01")
    water = file.read("SURFIND.TERREMER") == 0
    for name in ("SURFPROP.ARGILE", "SURFPROP.VEGETAT", "SURFIND.FOLIAIRE"):
        np.testing.assert_allclose(file.read(name)[water], FA_FIELDS[name].sea_value, atol=1e-5)


@pytest.mark.parametrize(
    ("patch", "changed"),
    [
        ("stdev", {"orography_stdev"}),
        ("anisotropy,soil", {"anisotropy", "direction", "clay", "sand"}),
        ("roughness", {"z0_orographic", "z0", "z0h"}),
    ],
)
def test_each_patch_changes_its_own_fields_and_only_once(story, tmp_path, patch, changed):
    first = update(story / "own/Const.Clim.01", tmp_path / "a", pgd=story / "PGD.fa", patches=patch)
    assert set(first["field"].values) == changed
    again = update(tmp_path / "a", tmp_path / "b", pgd=story / "PGD.fa", patches=patch)
    assert set(again["field"].values) <= {"anisotropy"} and (again["largest_change"] < 1e-3).all()


def test_files_of_step_1_and_a_thermal_roughness_without_relief(data, story, tmp_path):
    early = legacy(data, "adriatic", tmp_path / "early", (1,), format="fa")
    update(early, tmp_path / "a", pgd=story / "PGD.fa", roughness_method="surfex")
    new, pgd = open_clim(tmp_path / "a").squeeze(), open_pgd(story / "PGD.fa")
    expected = np.where(pgd["land_sea_mask"], np.maximum(pgd["z0_orographic"], 0.001), 0.001)
    np.testing.assert_allclose(new["z0"], expected)

    settings = {"roughness.thermal": False, "roughness.vegetation_factor": 2}
    late = legacy(data, "adriatic", tmp_path / "late", (1, 2, 3, 4), format="fa", settings=settings)
    update(late, tmp_path / "b", pgd=story / "PGD.fa")
    new, land = open_clim(tmp_path / "b"), pgd["land_sea_mask"].values == 1
    np.testing.assert_allclose(new["z0h"].values[:, land], 0.1 * new["z0_vegetation"].values[:, land])
    assert not faults(tmp_path / "b")


def test_bad_input_is_named_and_nothing_is_lost(cli, story, riviera, tmp_path):
    own, out = story / "own", tmp_path / "out"
    bare = write_surfex_fa(
        tmp_path / "bare.fa", FaFile(story / "PGD.fa").domain, {"FRAC_SEA": np.zeros((49, 53))}
    )
    for arguments, said in [
        (["--pgd", riviera], "44 × 38 points"),
        (["--pgd", story / "PGD.fa", "--patch", "roughnes"], "'roughness'"),
        (["--pgd", story / "PGD.fa", "--patch", "soil", "--roughness-factor", 0.5], "--patch roughness"),
        (["--pgd", story / "PGD.fa", "--roughness-factor", "nan"], "factor"),
        (["--pgd", bare, "--patch", "soil"], "lacks CLAY and SAND"),
        (["--pgd", own / "Const.Clim.01"], "no field of SURFEX"),
        (["--pgd", Path(__file__)], "test_patches.py"),
    ]:
        outcome = cli("update", own, *arguments, "-o", out)
        assert outcome.code == 2 and said in outcome.err and not out.exists()
    assert "never changed" in cli("update", own, "--pgd", bare, "-o", own, "--overwrite").err
    assert "patch soil is left out" in cli("update", own, "--pgd", bare, "-o", out).err
    assert "--overwrite" in cli("update", own, "--pgd", bare, "-o", out).err


def test_a_clim_file_sorted_and_transposed_by_a_tool_is_updated_alike(story, tmp_path):
    clim = xr.load_dataset(story / "imported/clim.nc")
    clim.sortby("y", ascending=False).transpose("x", "month", "y", ...).to_netcdf(tmp_path / "clim.nc")
    update(tmp_path / "clim.nc", tmp_path / "turned", pgd=story / "PGD.fa")
    update(story / "imported/clim.nc", tmp_path / "plain", pgd=story / "PGD.fa")
    xr.testing.assert_equal(open_clim(tmp_path / "turned"), open_clim(tmp_path / "plain"))
