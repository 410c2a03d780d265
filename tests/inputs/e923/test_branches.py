"""Branches that the original's two cases do not reach, against values worked out from the rules."""

import numpy as np
import pytest

import clim923
from pgd.errors import InputError
from steps import soil_water
from steps.fields import SurfaceType
from steps.plant_cover import CoverOptions
from steps.regional_blend import Window
from steps.step05_regional_land import regional_land_month
from tests.inputs.e923.agreement import namelists
from tests.inputs.e923.test_files import records


def test_step_6_caps_the_soil_water_even_if_no_file_has_data(adriatic, inputs, tmp_path):
    for stem in ("tpl", "wpl", "snl"):
        (tmp_path / f"{stem}_GL").write_bytes(records(np.full((1, 64800), -9999.0)))
    options = {"e923_data": [tmp_path, inputs], "months": [1]}
    before = clim923.build(namelists(adriatic, (1, 2, 3, 4)), **options)
    after = clim923.build(namelists(adriatic, (1, 2, 3, 4, 6)), **options)
    soil = (before.land_sea_mask.values == 1) & (before.surface_type.values != SurfaceType.ICE_CAP)
    capacity = soil_water.field_capacity(before.clay.values, before.sand.values)[soil]
    for name in ("surface_soil_water", "deep_soil_water"):
        old = before[name].values[0][soil]
        assert (old > capacity).any()
        np.testing.assert_array_equal(after[name].values[0][soil], np.minimum(old, capacity))
    np.testing.assert_array_equal(after.relaxation_soil_water, before.relaxation_soil_water)


@pytest.mark.parametrize(("least_cover", "albedo", "length"), [(0.02, 0.75, 0.001), (0.0, 0.15, 0.2505)])
def test_a_new_ice_cap_is_white_and_smooth_only_if_it_counts_as_bare(least_cover, albedo, length):
    old = {"albedo": 0.15, "bare_albedo": 0.2, "vegetation": 0.5, "z0_vegetation": 0.2505, "lai": 1.0}
    old |= {"urban_fraction": 0.0, "emissivity": 0.95, "stomatal_resistance": 100.0, "z0_orographic": 0.0}
    old = {name: np.array([value]) for name, value in old.items()}
    ice = {"surface_type": np.array([SurfaceType.ICE_CAP]), "urban_fraction": np.zeros(1)}
    new = regional_land_month(old, ice, Window(*np.ones((3, 1))), {}, CoverOptions(least_cover))
    np.testing.assert_allclose([new["vegetation"], new["albedo"], new["z0"]], [[0], [albedo], [length]])


@pytest.mark.parametrize(("top", "reached"), [(44.95, True), (44.85, False)])
def test_windows_reach_regional_data_from_just_outside(inputs, tmp_path, top, reached):
    for name, value in (("msk_HR", 1.0), ("emi_HR", 0.905)):
        (tmp_path / name).write_bytes(records(np.full((1, 400), value)))
    (tmp_path / "fort.4").write_text(
        f"&NAMMCC N923=5 / &NAMCT0 LRPLANE=F / &NAMDIM NDLUXG=4, NDGUXG=4 /\n"
        f"&NEMGEO ELATC={top - 0.375}, ELONC=17.01, EDELX=0.25, EDELY=0.25 /\n"
        "&NAMCLI NDATX=20, NDATY=20, ELONSW=16., ELONNE=18., ELATSW=45., ELATNE=47. /\n"
    )
    for folder in ("GTOPT030", "SURFACE_G"):
        (tmp_path / folder).symlink_to(inputs / folder)
    built = clim923.build(tmp_path / "fort.4", e923_data=tmp_path, steps=[1, 2, 4, 5], months=[1])
    assert (built.emissivity.values[0] < 0.94).all(axis=1).tolist() == [False] * 3 + [reached]


def test_a_water_set_with_only_the_shared_names_is_not_taken_for_land(adriatic, inputs, tmp_path, caplog):
    for stem in ("msk", "itp", "dps"):
        (path,) = (inputs / "EXTRA" / "water").glob(f"{stem}_HR*")
        (tmp_path / path.name).symlink_to(path)
    land_steps = namelists(adriatic, (1, 2, 3, 4, 5))
    expected = clim923.build(land_steps, e923_data=inputs, months=[1])
    both = clim923.build([*land_steps, adriatic / "extra/fort.4_7"], e923_data=[tmp_path, inputs], months=[1])
    np.testing.assert_array_equal(both.vegetation, expected.vegetation)
    assert (both.soil_depth != expected.soil_depth).any() and "belong together" not in caplog.text
    clim923.build(land_steps, e923_data=[tmp_path, inputs], months=[1])
    assert "belong together" in caplog.text


def test_step_6_refuses_regional_files(cli, adriatic, inputs, tmp_path):
    (tmp_path / "fort.4").write_text((adriatic / "fort.4_6").read_text().replace("NPINT=3", "LGLOBE=F"))
    outcome = cli("build", tmp_path / "fort.4", "--e923-data", inputs, "-o", tmp_path / "clim")
    assert outcome.code == 2 and "LGLOBE is false in step 6" in outcome.err


def test_the_one_short_relief_file_is_named_without_a_stated_grid(inputs, tmp_path):
    (tmp_path / "Sigma").write_bytes(bytes(100))
    with pytest.raises(InputError, match="Sigma has the wrong size"):
        clim923.build(centre=(45, 15), size=(9, 9), dx=9000, e923_data=[tmp_path, inputs])
