"""Legacy files however they are encoded and laid out, and the faults that they can have."""

import gzip
import re
import shutil

import ncompress
import numpy as np
import pytest
import xarray as xr

import clim923
from pgd.errors import InputError
from pgd.legacy_sampling.relief import RELIEF_FILES
from pgd.sources import legacy_formats
from pgd.sources.legacy_formats import file_bytes, read_aerosols, read_fields
from pgd.sources.legacy_grid import LegacyGrid
from tests.inputs.e923.agreement import CHAIN, namelists

GRID = LegacyGrid(4, 3)
VALUES = np.arange(24.0).reshape(2, 3, 4) - 2.5


def records(rows, order=">", width=4):
    marker = np.array([rows[0].nbytes], f"{order}i{width}").tobytes()
    return b"".join(marker + row.astype(f"{order}f8").tobytes() + marker for row in rows)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("width", [4, 8])
@pytest.mark.parametrize(
    ("suffix", "pack"),
    [("", bytes), (".Z", lambda content: ncompress.compress(content)), (".gz", gzip.compress)],
)
def test_records(tmp_path, order, width, suffix, pack):
    path = tmp_path / f"file{suffix}"
    path.write_bytes(pack(records(VALUES.reshape(6, 4), order, width)))
    np.testing.assert_array_equal(read_fields(path, GRID, 2, None), VALUES[:, ::-1])
    path.write_bytes(pack(records(VALUES[:1], order, width)))
    np.testing.assert_array_equal(read_fields(path, GRID, 1, True), VALUES[:1, ::-1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_free_format_text(tmp_path, encoding):
    (tmp_path / "text").write_bytes("4*-9999.\r\n1.D0, 2,3 \t.4E1\r\n\r\n 3*0 1.5-1\r\n".encode(encoding))
    expected = [[[0, 0, 0, 0.15], [1, 2, 3, 4], [-9999] * 4]]
    assert read_fields(tmp_path / "text", GRID, 1, False).tolist() == expected


def test_aerosols_of_tegen_have_fixed_width_and_those_of_cams_a_polar_row(tmp_path):
    (tmp_path / "tegen").write_text("1 2 3\n1 2 3 4\n" + ("100.000001" * 3 + "      2500\n") * 12)
    assert read_aerosols(tmp_path / "tegen", GRID, False)[3, 0].tolist() == [100.000001] * 3 + [0.0025]
    rows = "".join(f"{row}\n" * 4 for row in range(4))
    (tmp_path / "cams").write_text("latitudes 4\n90 30 -30 -90\nlongitudes 4\n0 90 180 270\n" + rows * 4)
    assert read_aerosols(tmp_path / "cams", GRID, True)[2, :, 0].tolist() == [3, 1, 0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a", b"", "empty"),
        ("a", records(VALUES[:1])[:-8], "wrong size"),
        ("a", bytes(104), "Fortran records"),
        ("a", records(VALUES[:1] * np.nan), "NaN"),
        ("a", b"<html>Not found</html>", "other than numbers"),
        ("a", b"1 2 3", "3 numbers"),
        ("a", b"999999999999*1", "too many"),
        ("a.Z", b"not compressed", "Cannot read"),
        ("a.Z", ncompress.compress(records(VALUES[:1]))[:-9], "wrong size"),
        ("a.Z", ncompress.compress(bytes(10**6)), "unpacks to more"),
        ("a.gz", gzip.compress(records(VALUES[:1]))[:-9], "Cannot read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_files(tmp_path, monkeypatch, name, content, cause):
    monkeypatch.setattr(legacy_formats, "MAX_UNPACKED_BYTES", 10**5)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_fields(tmp_path / name, GRID, 1, None)


@pytest.fixture(scope="module")
def july(adriatic, inputs):
    return clim923.build(namelists(adriatic, CHAIN), e923_data=inputs, months=[7])


def test_layout_of_meteo_france(adriatic, inputs, tmp_path, july):
    folders = {
        "GTOPT030": "RELIEF_G/GTOPT030",
        "SURFACE_G": "SURFACE_G/version2/i3e",
        "N108": "N108/i3e",
        "SURFACE_L": "SURFACE_L/EUROPEb_v1/i3e",
        "CLIM_G/v2": "CLIM_G/version2/i3e",
        "abc_O3": "CLIM_G/ozone/ascii",
        "aero_tegen": "CLIM_G/aerosols/ascii",
    }
    for ours, theirs in folders.items():
        (tmp_path / theirs).mkdir(parents=True)
        for path in (inputs / ours).iterdir():
            name = path.name.replace("_07_", "07_") if ours == "SURFACE_G" else path.name
            (tmp_path / theirs / name).symlink_to(path)
    xr.testing.assert_equal(clim923.build(namelists(adriatic, CHAIN), e923_data=tmp_path, months=[7]), july)


def test_working_directory_holds_one_month(adriatic, inputs, tmp_path, july):
    renamed = {"abc_quadra_07.Z": "abc_coef.Z", "aero.tegen.m07_GL.Z": "aero_GL.Z"}
    for path in inputs.rglob("*.Z"):
        name = renamed.get(path.name, path.name.replace("_07_", "_"))
        if "EXTRA" not in path.parts and not re.search(r"[_m][01]\d[_.]", name):
            shutil.copy(path, tmp_path / name)
    xr.testing.assert_equal(clim923.build(namelists(adriatic, CHAIN), e923_data=tmp_path, months=[7]), july)
    with pytest.raises(InputError, match=r"veg_GL\.Z holds one month"):
        clim923.build(namelists(adriatic, CHAIN), e923_data=tmp_path)


def relief_files(inputs):
    for name, kind in RELIEF_FILES.items():
        yield name, file_bytes(inputs / "GTOPT030" / f"{name}.Z").view(">" + kind).reshape(720, 1440)


def test_little_endian_relief(adriatic, inputs, tmp_path, july):
    for name, values in relief_files(inputs):
        values.byteswap().tofile(tmp_path / name)
    built = clim923.build(adriatic / "fort.4_1", e923_data=tmp_path, steps=[1])
    for name in ("orography", "orography_stdev", "direction", "z0_orographic"):
        np.testing.assert_array_equal(built[name], july[name])


def test_regional_relief_across_greenwich(cli, adriatic, inputs, tmp_path, july):
    for name, values in relief_files(inputs):
        np.roll(values, 20, axis=1)[140:220, :120].tofile(tmp_path / name)
    keys = "LGLOBE=F, NDATX=120, NDATY=80, ELONSW={}, ELONNE={}, ELATSW=35., ELATNE=55.,"
    text = (adriatic / "fort.4_1").read_text().replace("NDATX=1440,", "").replace("NDATY=720,", keys)
    (tmp_path / "fort.4").write_text(text.format(-5, 25))
    built = clim923.build(tmp_path / "fort.4", e923_data=tmp_path, steps=[1])
    for name in ("orography", "orography_stdev", "anisotropy", "z0_orographic"):
        np.testing.assert_allclose(built[name], july[name], atol=1e-7)
    (tmp_path / "fort.4").write_text(text.format(-15, 15))
    with pytest.raises(InputError, match="do not cover the domain at"):
        clim923.build(tmp_path / "fort.4", e923_data=tmp_path, steps=[1])


@pytest.mark.parametrize(
    ("file", "content", "words"),
    [
        ("GTOPT030/Sigma", b"\0\1" * 500, ["Sigma", "wrong size", "2,073,600"]),
        ("SURFACE_G/lai_11_GL", records(VALUES[:1]), ["lai_11_GL", "wrong size", "518,408"]),
        ("SURFACE_G/itp_GL", records(np.full((1, 64800), 7.0)), ["itp_GL", "outside 1…5: 7"]),
        ("SURFACE_L/msk_HR", records(np.zeros((1, 361200))), ["msk_HR", "other values"]),
        ("GTOPT030/Oro_Mean", None, ["Oro_Mean", "missing"]),
        ("SURFACE_L/msk_HR", None, ["msk_HR", "missing"]),
        ("CLIM_G/v2/rel_GL", None, ["rel_GL", "heights of"]),
        ("CLIM_G/v2/snl_11_GL", None, ["snl_11_GL", "other months"]),
        ("aero_tegen/aero.tegen.m11_GL", None, ["aero.tegen.m11_GL", "missing"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_tree_exits_2_before_any_work(cli, adriatic, inputs, tmp_path, file, content, words):
    tree = shutil.copytree(inputs, tmp_path / "tree")
    (tree / f"{file}.Z").unlink()
    if content:
        (tree / file).write_bytes(content)
    files = namelists(adriatic, CHAIN)
    outcome = cli("build", *files, "--e923-data", tree, "--months", "1,11", "-o", tmp_path / "out")
    assert outcome.code == 2
    assert all(word in outcome.err for word in words), outcome.err
    assert outcome.err.count("\n") == 1 and not (tmp_path / "out").exists()


def test_optional_regional_soil_and_radiation(adriatic, inputs, tmp_path, july):
    values = {"als_HR": 0.31, "emi_HR": 0.95, "dps_HR": 2.5, "arg_HR": 50.0, "sab_HR": 75.0, "msk_HR": 1.0}
    for name, value in values.items():
        (tmp_path / name).write_bytes(records(np.full((1, 361200), value)))
    built = clim923.build(namelists(adriatic, CHAIN[:5]), e923_data=[tmp_path, inputs], months=[7]).squeeze()
    ground = built.surface_type.isin([3, 4]).values
    expected = {"bare_albedo_copy": 0.31, "emissivity": 0.95, "soil_depth_max": 2.5, "clay": 40, "sand": 60}
    for name, value in expected.items():
        np.testing.assert_allclose(built[name].values[ground], value)
    water = july.land_sea_mask.values == 0
    np.testing.assert_array_equal(built.clay.values[water], july.clay.values[water])


def test_water_types_on_land_and_grazed_gaps_are_counted(inputs, tmp_path, caplog):
    types, cover = np.ones((2, 180, 360))
    types[:, 21], cover[:, 21] = 5, -9999
    for name, values in (("itp_GL", types), ("vgx_GL", cover)):
        (tmp_path / name).write_bytes(records(values.reshape(1, -1)))
    domain = {"centre": (46.6, 20.48), "size": (3, 3), "dx": 0.05, "settings": {"domain.latlon": True}}
    built = clim923.build(**domain, e923_data=[tmp_path, inputs], steps=[1, 2])
    assert built.surface_type.values.tolist() == [[3, 3, 5]] * 3
    assert "3 land points got the type sea or lake" in caplog.text
    assert "gaps of vgx_GL, so, as in e923, their -9999 is averaged into 3 land points" in caplog.text


def test_a_file_without_data_in_the_domain_counts_as_absent(adriatic, inputs, tmp_path, caplog):
    (tmp_path / "tpl_GL").write_bytes(records(np.full((1, 64800), -9999.0)))
    before = clim923.build(namelists(adriatic, (1, 2, 3)), e923_data=inputs, months=[1])
    after = clim923.build(namelists(adriatic, (1, 2, 3, 4, 6)), e923_data=[tmp_path, inputs], months=[1])
    for name in ("surface_temperature", "deep_temperature", "relaxation_temperature"):
        np.testing.assert_array_equal(after[name], before[name])
    assert "tpl_GL has no data in the domain" in caplog.text
