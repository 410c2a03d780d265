"""Complete files from SURFEX's own namelist, against the original program."""

import re
import shutil
import tracemalloc

import numpy as np
import pytest

from clim923 import make_pgd
from clim923.formats.surfex.pgd_reader import read_surfex
from tests.physiography.complete_cases import (
    TOLERANCE,
    assert_same_records,
    records,
    reduced_case,
    reference_maps,
    text,
    unpacked,
)
from tests.physiography.maps import edit, write_direct

OF_FACETS = ("AVG_SLO", "SLOPE_DIR", "FRAC_DIR")  # these need the terrain itself
MAP_CORNER = (44, 7, 1 / 400)


@pytest.fixture(scope="module")
def full_maps(reference, tmp_path_factory):
    return reference_maps(reference, tmp_path_factory.mktemp("maps"))


@pytest.fixture
def arome(data, tmp_path):
    return reduced_case(data, "arome", tmp_path)[0]


@pytest.fixture
def flake(data, tmp_path):
    return reduced_case(data, "flake", tmp_path)[0]


def add(options, groups):
    options.write_text(options.read_text() + groups + "\n")


def written(options, **arguments):
    make_pgd(options, options.with_name("PGD.nc"), overwrite=True, threads=1, **arguments)
    return records(options.with_name("PGD.nc"))


@pytest.mark.parametrize(
    ("case", "name"),
    [
        ("flake", "PGD_nwp.nc"),
        *((case, f"PGD.{kind}") for case in ("bare", "alaro", "arome") for kind in ("nc", "fa")),
    ],
)
def test_every_record_agrees_with_the_nwp_branch(reference, full_maps, tmp_path, case, name):
    folder = reference / "surfex/complete" / case
    options = shutil.copyfile(folder / "OPTIONS.nam", full_maps / f"{case}.nam")
    make_pgd(options, tmp_path / name, threads=1)
    assert_same_records(tmp_path / name, unpacked(folder / f"{name}.xz", tmp_path / f"original_{name}"))


@pytest.mark.parametrize("name", ["PGD.nc", "PGD.fa"])
def test_the_lake_rule_of_version_8_1_is_a_setting(reference, full_maps, tmp_path, name):
    folder = reference / "surfex/complete/flake"
    options = shutil.copyfile(folder / "OPTIONS.nam", full_maps / "flake.nam")
    make_pgd(options, tmp_path / name, settings={"surface.lake_depth_rule": 8.1})
    ours, theirs = (
        records(tmp_path / name),
        records(unpacked(folder / f"{name}.xz", tmp_path / f"old_{name}")),
    )
    for key in (key for key in theirs if theirs[key].dtype.kind != "S" and not key.startswith("CADRE")):
        np.testing.assert_allclose(ours[key], theirs[key], rtol=0, atol=TOLERANCE, err_msg=key)


@pytest.mark.parametrize("case", ["arome", "flake"])
def test_all_but_the_terrain_agrees_in_a_plain_clone(data, tmp_path, case):
    options, original = reduced_case(data, case, tmp_path)
    make_pgd(options, tmp_path / f"PGD{original.suffix}")
    assert_same_records(tmp_path / f"PGD{original.suffix}", original, but=OF_FACETS)


@pytest.mark.parametrize("name", ["alaro_cy49t2", "arome_cy49t2_36", "harmonie_cy46h1", "harmonie_cy49t2"])
def test_the_services_namelists_run_as_they_are(cli, reference, full_maps, tmp_path, name):
    options = shutil.copyfile(reference / f"namelists/pgd_{name}.nam", tmp_path / "OPTIONS.nam")
    ours = {
        "ecoclimap": "eco2",
        "ecosg_final_map": "ecosg",
        "topo": "dem",
        "CLAY_SOILGRID": "clay",
        "SAND_SOILGRID": "sand",
        "albir_veg": "albnir_veg",
    }
    for stem in set(re.findall(r"'(\w+)'", options.read_text())):
        for path in full_maps.glob(ours.get(undated := re.sub(r"_\d{4}$", "", stem), undated) + ".[hd][di]r"):
            (tmp_path / f"{stem}{path.suffix}").symlink_to(path)
    outcome = cli("pgd", options, "-o", tmp_path / "PGD.fa", "--threads", 1)
    assert outcome.code == 0 and "cannot start" not in outcome.err
    file = read_surfex(tmp_path / "PGD.fa")
    assert file.metadata["ISBA"] == "DIF" and file.domain.extension == (11, 11)
    assert sum(name.startswith("D_") for name in file.names) == {"ala": 2, "aro": 3610, "har": 150}[name[:3]]


def test_memory_does_not_grow_with_the_periods(arome):
    def peak():
        tracemalloc.start()
        make_pgd(arome, arome.with_name("PGD.fa"), overwrite=True, threads=1)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    edit(arome, "LORORAD=T", "LORORAD=F")
    edit(arome, "YZS='original', LIMP_ZS=T", "XUNIF_ZS=0")
    edit(arome, "NIMAX=29, NJMAX=25, XDX=2000.0, XDY=2000.0", "NIMAX=90, NJMAX=90, XDX=500.0, XDY=500.0")
    arome.write_text(re.sub(r"CF\w+_ALB\w+='\w+',?", "", arome.read_text()))
    make_pgd(arome, arome.with_name("PGD.fa"))
    one = peak()[0]
    more = "".join(f" CFNAM_LAI(1,{k})='lai', CFTYP_LAI(1,{k})='DIRTYP'," for k in range(1, 13))
    edit(arome, "CFNAM_LAI='lai', CFTYP_LAI='DIRTYP',", more)
    edit(arome, "NTIME=1", "NTIME=12")
    assert peak()[0] - one < 0.1 * 220 * 8 * 90 * 90


def test_the_dialect_follows_lfagmap(arome):
    edit(arome, "LFAGMAP=T", "LFAGMAP=F")
    make_pgd(arome, arome.with_name("PGD.fa"))
    stored = records(arome.with_name("PGD.fa"))
    assert stored["SFX.VERSION"] == [8.0] and stored["SFX.SEA"][:2].tolist() == [83.0, 69.0]
    assert stored["SFX.ZS"].size == 2 + 29 * 25 and stored["SFX._FBUF_NAME"].size == 0


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("LMEB=T", "LMEB=T, CPHOTO='NIT'", "CPHOTO"),
        ("LMEB=T", "LMEB=T, YCTI='index'", "YCTI"),
        ("LMEB=T", "LTR_ML=T", "LTR_ML"),
        ("NPATCH=3", "NPATCH=__PATCHES__", "NPATCH"),
        ("NTIME=1", "NTIME=1, XUNIF_VEG=0.", "XUNIF_VEG"),
        ("NTIME=1", "NTIME=12", "each of the 12 periods"),
        ("CWATER='WATFLX'", "CWATER='FLUX'", "CWATER"),
        ("CWATER='WATFLX' /", "/\n&NAM_TEB CBEM='BEM' /", "CBEM"),
        ("CWATER='WATFLX' /", "/\n&NAM_DATA_TEB_GARDEN NTIME_GD=12 /", "NTIME_GD"),
        ("CWATER='WATFLX' /", "/\n&NAM_SEABATHY YSEABATHY='etopo' /", "YSEABATHY"),
        ("CFNAM_LAI='lai'", "CFNAM_LAI='absent'", "absent.hdr"),
        ("CFNAM_LAI='lai'", "CFNAM_LAI='clay'", "no value of the vegetation type"),
        ("YSOC_TOP='soc_top',", "", "YSOC_TOP"),
    ],
)
def test_what_is_left_out_gives_the_physiography_or_with_surfex_an_error(
    cli, arome, tmp_path, old, new, cause
):
    edit(arome, old, new)
    outcome = cli("pgd", arome, "-o", tmp_path / "PGD.nc")
    assert outcome.code == 0 and "SURFEX cannot start" in outcome.err and cause in outcome.err
    stored = records(tmp_path / "PGD.nc")
    assert {"ZS", "CLAY", "COVER001"} <= stored.keys() and "ISBA" not in stored
    if cause != "YSOC_TOP":  # --surfex has a default for the soil carbon
        outcome = cli("pgd", arome, "--surfex", arome, "-o", tmp_path / "out/PGD.nc")
        assert outcome.code == 2 and cause in outcome.err and not (tmp_path / "out").exists()


def test_the_map_of_a_tile_that_does_not_occur_is_not_needed(flake):
    flake.with_name("GlobalLakeDepth.hdr").unlink()
    edit(flake, "YCOVER='eco1'", "XUNIF_COVER(4)=1")
    stored = written(flake)
    assert text(stored["WATER"]) == "FLAKE" and "ISBA" in stored
    assert not stored.keys() & {"WATER_DEPTH", "BATHY", "TEB_PATCH"}


def test_each_parameter_has_its_own_kind_of_mean(flake):
    stripes = np.indices((401, 401)).sum(axis=0) % 2
    write_direct(flake.with_name("depth"), np.where(stripes, 20, 180).astype(">i2"), *MAP_CORNER)
    write_direct(flake.with_name("rough"), np.where(stripes, 0.1, 2.0).astype("<f4"), *MAP_CORNER)
    edit(flake, "YWATER_DEPTH='GlobalLakeDepth'", "YWATER_DEPTH='depth'")
    add(flake, "&NAM_DATA_TEB CFNAM_Z0_TOWN='rough', CFNAM_WALL_O_HOR='rough', XUNIF_BLD_HEIGHT=12 /")
    stored = written(flake)
    drag = (np.log(200) ** -2 + np.log(10) ** -2) / 2
    expected = {
        "WATER_DEPTH": 3.6,
        "D_WALL_O_H": 1.05,
        "D_Z0_TOWN": 20 * np.exp(-(drag**-0.5)),
        "D_BLD_HEIG": 12,
    }
    for name, mean in expected.items():
        tile = stored["FRAC_WATER" if name == "WATER_DEPTH" else "FRAC_TOWN"] > 0
        assert np.median(stored[name][tile]) == pytest.approx(mean, rel=0.04), name
        assert (stored[name][~tile] == 1e20).all()
    assert [text(stored[f"L_{flag}"]) for flag in ("Z0_TOWN", "BLD")] == ["T", "F"]


def test_a_source_takes_the_place_of_a_map_and_the_file_stays_complete(arome):
    arome.with_name("soc_top.dir").unlink()
    stored = written(arome, sources={"soil_carbon": {"value": 70, "units": "t/ha"}, "tree_height": 23})
    nature = stored["FRAC_NATURE"] > 0
    for name, value in {"SOC_TOP": 7, "SOC_SUB": 7, "D_H_TREE_V05": 23}.items():
        np.testing.assert_allclose(stored[name][nature], value)
    assert stored["NDATA_TIME"] == 1


def test_a_name_changes_the_schemes_of_a_namelist_and_keeps_its_maps(flake):
    stored = written(flake, surfex="harmonie")
    assert (text(stored["ECOSG"]), text(stored["ISBA"]), text(stored["WATER"])) == ("F", "DIF", "WATFLX")
    assert "COVER151" in stored and np.nanmin(stored["D_RSMIN_V05"]) == 216  # boreal needleleaf, renumbered
    assert np.nanmin(stored["SOC_TOP"]) == 5
