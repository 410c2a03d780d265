"""``update`` with ECOCLIMAP's tables, the medians that it prints, and the provenance that it writes."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

from clim923 import build, check, open_clim, open_pgd, update
from clim923.formats.fa import FaFile
from pgd.layout import make_domain
from tests.pgd.ecoclimap.made_tables import CROP, CROP_LAI, FOREST, GLACIER, SUBURB, write_pgd, write_tables
from tests.pgd.ecoclimap.test_against_surfex import unpacked

DOMAIN = make_domain((45.5, 16), (12, 10), 5000)
COLUMNS = [{2: 1}] + [{FOREST: 1}] * 3 + [{CROP: 1}] * 7 + [{SUBURB: 1}]
ALL_SWITCHES = "&NAM L_FRAC=T, L_Z0=T, L_VEG=T, L_SOIL=T, L_DEPTH=T, L_RAD=T /"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_tables(folder / "tables")
    write_pgd(folder / "PGD.fa", DOMAIN, COLUMNS)
    (folder / "nam").write_text(ALL_SWITCHES)
    build(None, folder / "clim", pgd=folder / "PGD.fa", months=[1, 7], threads=1).close()
    (folder / "clim/PGD.fa").unlink()
    return folder


def record(folder):
    return json.loads((folder / "provenance.json").read_text(encoding="utf-8"))


def test_bordeaux_s_covers_give_what_its_surface_file_gives(reference, tmp_path):
    names = ("Const.Clim", "Const.Clim.sfx", "ICMSHFCSTINIT.sfx")
    clim, pgd, sfx = (unpacked(reference / f"ecoclimap/bordeaux/{name}.xz", tmp_path) for name in names)
    (tmp_path / "nam").write_text(ALL_SWITCHES)
    common = {"pgd": pgd, "namelist": tmp_path / "nam"}
    changes = update(clim, tmp_path / "a", sfx=sfx, **common)
    update(clim, tmp_path / "b", ecoclimap=reference / "ecoclimap/tables", reprod_oper=True, day=1, **common)
    assert changes.sizes["field"] == 18
    a, b = FaFile(tmp_path / "a/Const.Clim"), FaFile(tmp_path / "b/Const.Clim")
    for name in changes["fa_name"].values:
        np.testing.assert_allclose(
            b.read(name), a.read(name), rtol=0, atol=2**-23 * a.read(name).max(), err_msg=name
        )


def test_without_a_namelist_each_month_gets_its_vegetation_and_the_files_stay_sound(files, tmp_path):
    changes = update(files / "clim", tmp_path, pgd=files / "PGD.fa", ecoclimap=files / "tables", day=1)
    changed = set(changes["field"].values)
    assert changed >= {"vegetation", "lai", "stomatal_resistance", "z0_vegetation", "z0", "z0h"}
    assert not changed & {"z0_orographic", "clay", "land_fraction", "soil_depth"}
    lai = CROP_LAI[[0, 18]]
    cover = 1 - np.exp(-0.6 * lai)
    for new in (open_clim(tmp_path), open_clim(tmp_path / "clim.nc")):
        np.testing.assert_allclose(new["vegetation"][:, 0, 5], cover, rtol=1e-5)
        np.testing.assert_allclose(new["lai"][:, 0, 5], lai / cover, rtol=1e-5)
        np.testing.assert_allclose(new["z0_vegetation"][:, 0, :2], [[0, 1.3]] * 2, rtol=1e-6)
    assert set(check(tmp_path)["fault"].values) <= set(check(files / "clim")["fault"].values)


def test_a_namelist_gets_each_month_s_values_too(files, tmp_path):
    update(files / "clim", tmp_path, pgd=files / "PGD.fa", ecoclimap=files / "tables", namelist=files / "nam")
    new, surfex = open_clim(tmp_path), open_pgd(files / "PGD.fa", files / "tables").sel(month=[1, 7])
    for name, expected in {"z0_vegetation": surfex["Z0VEG"], "lai": surfex["LAI"] / surfex["VEG"]}.items():
        np.testing.assert_allclose(new[name][..., 1:], expected[..., 1:], rtol=1e-5)
    with xr.open_dataset(tmp_path / "clim.nc") as twin:
        mean = new["bare_albedo"].broadcast_like(new["lai"]).mean("month")
        np.testing.assert_allclose(twin["bare_albedo"], mean, rtol=1e-5)


def test_an_ice_cap_of_a_packed_file_keeps_its_values(files, tmp_path):
    pgd = write_pgd(tmp_path / "PGD.fa", DOMAIN, [*COLUMNS[:-1], {GLACIER: 1}])
    cold = {"sources": {"surface_temperature": 270}, "months": [7], "format": "fa"}
    with build(None, tmp_path / "old", pgd=pgd, ecoclimap=files / "tables", **cold) as old:
        assert old["surface_type"][0, -1].round() == 2
    update(
        tmp_path / "old", tmp_path / "new", pgd=files / "PGD.fa", patches="all", ecoclimap=files / "tables"
    )
    ice = open_clim(tmp_path / "new").squeeze().isel(y=0, x=-1)
    np.testing.assert_allclose([ice["clay"], ice["sand"], ice["vegetation"]], [3, 6, 0], atol=1e-5)


def test_options_that_would_change_nothing_are_refused(cli, files, tmp_path):
    (tmp_path / "empty").write_text("&NAM L_SOIL=T /")
    tables = ["--ecoclimap", files / "tables"]
    for arguments, said in [
        ([*tables, "--namelist", tmp_path / "empty"], "nothing would come from ECOCLIMAP"),
        ([*tables, "--sfx", files / "PGD.fa"], "Leave out one"),
        (["--day", 1], "Add --ecoclimap"),
        (["--patch", "vegetation"], "with --ecoclimap"),
        (["--namelist", files / "nam"], "--ecoclimap, or a surface file"),
    ]:
        outcome = cli("update", files / "clim", "--pgd", files / "PGD.fa", *arguments, "-o", tmp_path / "out")
        assert outcome.code == 2 and said in outcome.err and not (tmp_path / "out").exists()


@pytest.mark.parametrize(("ratio", "warns"), [(10, True), (0.1, True), (1.5, False)])
def test_medians_are_printed_and_a_severalfold_roughness_is_warned_of(cli, files, tmp_path, ratio, warns):
    before = float(open_clim(files / "clim")["z0_orographic"][:, 1:].median())
    factor = ["--patch", "roughness", "--roughness-factor", ratio * before / 4]  # √σ is 4 m.
    outcome = cli("update", files / "clim", "--pgd", files / "PGD.fa", *factor, "-o", tmp_path)
    row = next(line.split() for line in outcome.out.splitlines() if line.startswith("z0_orographic"))
    assert [float(text) for text in row[-2:]] == pytest.approx([before, ratio * before], rel=1e-3)
    assert ("severalfold" in outcome.err) == warns == bool(record(tmp_path)["updates"][0]["warnings"])


def test_provenance_is_carried_on_through_two_updates_and_over_an_older_one(files, tmp_path):
    first, second, old = tmp_path / "first", tmp_path / "second", record(files / "clim")
    shutil.copytree(files / "clim", first)
    update(files / "clim", first, pgd=files / "PGD.fa", patches="roughness", overwrite=True)
    update(first, second, pgd=files / "PGD.fa", ecoclimap=files / "tables")
    new = record(second)
    assert all(new[key] == old[key] for key in old.keys() - {"fields", "outputs"})
    assert [entry["settings"]["patches"] for entry in new["updates"]] == [["roughness"], ["vegetation"]]
    assert new["fields"]["z0"] == old["fields"]["z0"] + "; updated from a PGD file"
    assert new["fields"]["clay"] == old["fields"]["clay"]
    assert new["updates"][1]["files"][-1]["path"].endswith("covers_param.bin")
    assert sorted(new["outputs"]) == sorted(path.name for path in second.iterdir())


def test_months_updated_one_by_one_share_a_record(files, tmp_path):
    for name in ("Const.Clim.01", "Const.Clim.07"):
        update(files / "clim" / name, tmp_path, pgd=files / "PGD.fa")
    assert [entry["outputs"] for entry in record(tmp_path)["updates"]] == [
        ["Const.Clim.01"],
        ["Const.Clim.07"],
    ]
    assert record(tmp_path)["outputs"] == ["Const.Clim.01", "Const.Clim.07", "provenance.json"]


@pytest.mark.parametrize("text", [None, "{", '{"format_version": 1, "outputs": 3}'])
def test_files_without_a_usable_record_start_one(files, tmp_path, caplog, text):
    shutil.copy(files / "clim/Const.Clim.01", tmp_path)
    if text:
        (tmp_path / "provenance.json").write_text(text)
    update(tmp_path / "Const.Clim.01", tmp_path / "out", pgd=files / "PGD.fa", patches="soil")
    assert record(tmp_path / "out")["format_version"] == 1 and record(tmp_path / "out")["steps"] == []
    assert ("not carried on" in caplog.text) == bool(text)
