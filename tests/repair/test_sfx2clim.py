"""``update`` with fa_sfx2clim's namelist, against values worked out for one point of each kind."""

import numpy as np
import pytest

from clim923.formats.fa import Date, FaFile, Frame, encode, write_fa
from pgd.constants import GRAVITY
from pgd.layout import make_domain
from steps.fields import FA_FIELDS
from tests.formats.surfex.files import write_surfex_fa

DOMAIN = make_domain((45, 15), (5, 4), 5000)
U = np.nan
# Columns: sea, coast that is water, suburb, closed forest, town.
CLIM = {"SURFIND.TERREMER": [0, 0, 1, 1, 1], "SURFIND.VEG.DOMI": [1, 1, 3, 4, 3]}
PGD = {
    "FRAC_NATURE": [0, 0.4, 0.7, 1, 0],
    "FRAC_TOWN": [0, 0, 0.2, 0, 1],
    "CLAY": [U, 0.1, 0.2, 0.3, U],
    "SAND": [U, 0.5, 0.5, 0.1, U],
}
SURFACE = {
    "Z0REL": [U, 1, 4, 16, U],
    "X001Z0VEG": [U, 0.1, 0.75, 3, U],
    "X001VEG": [U, 0.5, 0.5, 1, U],
    "X001LAI": [U, 1, 2, 12, U],
    "X001RSMIN": [U, 40, 0.5, 150, U],
    "X001DG2": [U, 1, 0.01, 2, U],
}


def columns(table):
    return {name: np.tile(np.array(row, float), (4, 1)) for name, row in table.items()}


@pytest.fixture
def run(cli, tmp_path):
    articles = {
        name: encode(np.ones(DOMAIN.extended_shape), 24 if f.packed else None)
        for name, f in FA_FIELDS.items()
    }
    for name, values in columns(CLIM).items():
        articles[name] = encode(np.pad(values, ((0, DOMAIN.extension[1]), (0, DOMAIN.extension[0]))), 24)
    write_fa(tmp_path / "clim", Frame(DOMAIN), Date.of_month(7), articles)
    write_surfex_fa(tmp_path / "pgd", DOMAIN, columns(PGD))

    def run(keys, bits=None, fields=SURFACE, month=7):
        (tmp_path / "nam").write_text(f"&NAM {keys} /")
        write_surfex_fa(tmp_path / "sfx", DOMAIN, columns(fields), bits, month)
        files = ["--pgd", tmp_path / "pgd", "--sfx", tmp_path / "sfx", "--namelist", tmp_path / "nam"]
        outcome = cli("update", tmp_path / "clim", *files, "-o", tmp_path / "out")
        outcome.file = FaFile(tmp_path / "out/clim") if outcome.code == 0 else None
        return outcome

    return run


def assert_written(outcome, expected, scale=1.0):
    """These fields have these columns, and every other keeps its bytes."""
    assert outcome.code == 0, outcome.err
    new, old = outcome.file, FaFile(outcome.file.path.parents[1] / "clim")
    for name, values in columns(expected).items():
        np.testing.assert_allclose(
            new.read_physical(name) / scale, values, rtol=0, atol=2e-7 * values.max(), err_msg=name
        )
        assert name in outcome.out
    for name in set(old.container) - set(expected):
        assert new.container.read(name).tobytes() == old.container.read(name).tobytes(), name


def test_roughness(run):
    outcome = run("L_Z0=T, FACZ0=0.5, FACZ0_VEG=2")
    expected = {
        "SURFZ0REL.FOIS.G": [0, 0, 2, 8, 0],
        "SURFZ0VEG.FOIS.G": [0.001, 0.001, 1.5, 6, 0.001],
        "SURFZ0.FOIS.G": [0.001, 0.001, 2.5, 10, 0.001],
        "SURFGZ0.THERM": [0.001, 0.001, 0.15, 0.6, 0.0001],
    }
    assert_written(outcome, expected, GRAVITY)
    for name, beyond in zip(expected, (0, 0.001, 0.001, 0.001), strict=True):
        assert outcome.file.fields[name].encoding == 0
        np.testing.assert_allclose(outcome.file.read(name)[4:], beyond * GRAVITY)


def test_roughness_is_smoothed_in_its_logarithm_where_there_is_relief(run):
    file = run("L_Z0=T, NLISSZ=1, NLISSZ_VEG=1, LZ0THER=T").file
    relief, plants = (file.read_physical(f"SURFZ0{kind}.FOIS.G")[0] / GRAVITY for kind in ("REL", "VEG"))
    assert relief == pytest.approx([0, 0, 4, (16**6 * 4) ** (1 / 7), 0])
    assert plants[2:] == pytest.approx(
        [(0.75**6 * 3) ** (1 / 7), (3**6 * 0.75e-3) ** (1 / 8), (1e-21 * 3) ** (1 / 8)]
    )
    assert file.read_physical("SURFGZ0.THERM")[0, 2] == pytest.approx(0.1 * GRAVITY * np.hypot(4, plants[2]))


def test_fractions_vegetation_soil_and_depth(run):
    outcome = run("L_FRAC=T, L_VEG=T, L_VEGDOM=T, L_SOIL=T, L_DEPTH=T, NBITS=28")
    expected = {
        "SURFPROP.TERRE": [0, 0.4, 0.9, 1, 1],
        "SURFPROP.URBANIS": [0, 0, 0.2, 0, 1],
        "SURFPROP.VEGETAT": [0, 0.2, 0.35, 1, 0],
        "SURFIND.FOLIAIRE": [0, 2, 4, 10, 0],
        "SURFRESI.STO.MIN": [5000, 40, 1, 150, 5000],
        "SURFIND.VEG.DOMI": [1, 1, 3, 4, 4],
        "SURFPROP.ARGILE": [0, 0, 20, 30, 0],
        "SURFPROP.SABLE": [0, 0, 50, 10, 0],
        "SURFEPAIS.SOL": [8, 1, 0.1, 2, 8],
        "SURFEPAI.SOL.MAX": [8, 1, 0.1, 2, 8],
    }
    assert_written(outcome, expected)
    assert [outcome.file.fields[name].bits for name in expected] == [24, 24] + [28] * 8
    assert "makes forest of 4 land points" in outcome.err


def test_soil_is_smoothed_over_land_only(run):
    expected = {
        "SURFPROP.ARGILE": [0, 0, 150 / 7, 25, 30 / 8],
        "SURFPROP.SABLE": [0, 0, 310 / 7, 110 / 8, 10 / 8],
    }
    assert_written(run("L_SOIL=T, NLISS=1"), expected)


def test_albedo_and_emissivity(run):
    bare = [0.07, 0.082 / 0.8, 0.1275 / 0.65, 0.18, 0.2]  # the closed forest's is that of its soil
    expected = {
        "SURFALBEDO": [0.07, 0.096, 0.1975, 0.1, 0.2],
        "SURFEMISSIVITE": [0.96, 0.958, 0.096 + 0.1832 + 0.35 * 0.9393 + 0.3395, 0.97, 0.916],
        "SURFALBEDO.SOLNU": bare,
        "SURFALBEDO.COMPL": bare,
        "SURFALBEDO.VEG": [0.07, 0.07, 0.2, 0.1, 0.2],
    }
    assert_written(run("L_RAD=T"), expected)


def test_no_switch_changes_nothing_and_another_month_is_noticed(run, tmp_path):
    outcome = run("")
    assert_written(outcome, {})
    assert "changes nothing" in outcome.err
    (tmp_path / "out/clim").unlink()
    assert "month 1" in run("L_VEG=T", month=1).err


@pytest.mark.parametrize(
    ("keys", "how", "said"),
    [
        ("L_RAD=T, L_VEGDOM=T", {}, "L_VEGDOM"),
        ("L_Z0=T, FACZ0=-1", {}, "FACZ0"),
        ("L_ZO=T", {}, "'L_Z0'"),
        ("L_Z0=1.5", {}, ".TRUE."),
        ("L_Z0=T", {"bits": 24}, "unpacked"),
        ("L_DEPTH=T", {"fields": {"Z0REL": SURFACE["Z0REL"]}}, "X001DG2"),
    ],
)
def test_bad_input_is_named_and_leaves_no_folder(run, tmp_path, keys, how, said):
    outcome = run(keys, **how)
    assert outcome.code == 2 and said in outcome.err and not (tmp_path / "out").exists()
