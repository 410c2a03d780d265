"""Namelists as the services store them."""

import pytest

from clim923.settings.grid import domain_from
from clim923.settings.loading import load_settings
from pgd.errors import InputError
from tests.settings.namelists import write_namelist

IMPORT = {"N923": 0, "LNORO": True, "LNLSM": True}


@pytest.fixture
def pair(tmp_path):
    quadratic = write_namelist(tmp_path / "quad", **IMPORT, LIPGD=True, NMSMAX=13, NSMAX=11)
    return [quadratic, write_namelist(tmp_path / "lin", **IMPORT, NLISSP=1, LZ0THER=False)]


def test_no_chosen_step_is_like_no_step_stated(tmp_path):
    stored = write_namelist(tmp_path / "a", N923=0)
    assert load_settings(stored) == load_settings(write_namelist(tmp_path / "b"))
    with pytest.raises(InputError, match=r"N923=0.*--steps"):
        load_settings(stored, {"from": "earlier"})


def test_a_pair_runs_step_1_twice_and_the_rest_on_the_linear_grid(pair, tmp_path):
    sixth = write_namelist(tmp_path / "six", N923=6, RSTR=0.0)
    plan = load_settings([*pair, sixth]).plan()
    assert [run.step for run, _ in plan] == [1, 1, 2, 3, 4, 5, 6, 8, 9]
    assert [own.domain.truncation for _, own in plan] == [(13, 11)] + [(19, 17)] * 8
    assert [own.surface.snow_margin for run, own in plan if run.step in (3, 6)] == [5, 0]
    assert not plan[4][1].roughness.thermal
    with pytest.raises(InputError, match="other order"):
        load_settings(pair[::-1])


@pytest.mark.parametrize(
    "typed", ["$Z", "${Z}", "$(cat z)", "@Z@", "{{ z }}", "%Z%", "<Z>", "__Z__", "0.${Z}"]
)
def test_a_placeholder_is_an_error_only_in_a_key_that_is_used(tmp_path, typed):
    with pytest.raises(InputError, match=r"FACZ0.*placeholder"):
        load_settings(write_namelist(tmp_path / "a", FACZ0=typed, FENVN=1.0))
    path = write_namelist(tmp_path / "b")
    path.write_text(path.read_text().replace("NDLON=", f"NPROMA={typed}, NDLON="))
    assert domain_from(load_settings(path)).extended_shape == (36, 40)


@pytest.mark.parametrize(
    ("added", "warning"),
    [
        ("&NAMCAL FACZ0=0.5 /", "NAMCAL is not read. If it stands for NAMCLA"),
        ("&OROGRAPHY NLISSZ=0 /", "OROGRAPHY is not read. If it stands for NAMCLA"),
        ("&NAMMC NSTEP=1 /", "NAMMC is not read"),
        ("&NAMDIM NDLON=64 /", "second one is not read, nor is its NDLON"),
        ("&NAMDIM NPROMA=-32, NDLON=40 /\n&NAMPHY0 GCVPSI=0. /\n&NAMCA /", None),
    ],
)
def test_only_lost_values_get_a_warning(tmp_path, caplog, added, warning):
    path = write_namelist(tmp_path / "a")
    path.write_text(f"{path.read_text()}{added}\n")
    assert domain_from(load_settings(path)).extended_shape == (36, 40)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("size", "truncation", "warns"), [(53, "quadratic", True), (49, "quadratic", False), (53, "21,21", False)]
)
def test_a_truncation_that_the_suites_would_not_choose_gets_a_warning(caplog, size, truncation, warns):
    domain = {"centre": (46, 14), "size": size, "dx": 8000, "truncation": truncation}
    assert domain_from(load_settings(None, {"domain": domain})).truncation[0] == (size + 10) // 3
    assert ("domain.truncation=20,20" in caplog.text) == warns == bool(caplog.text)


def test_the_namelists_of_meteo_france_translate_unchanged(reference, cli, tmp_path):
    paths = sorted((reference / "namelists").glob("e923_*.nam"))
    assert len(paths) == 5
    for path in paths:
        assert cli("init", "--from", path, "-o", tmp_path / "a.toml", "--overwrite").code == 0
        assert load_settings(tmp_path / "a.toml") == load_settings(path)
    assert domain_from(load_settings(paths[-1])).shape == (221, 281)
