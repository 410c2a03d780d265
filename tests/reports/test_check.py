import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clim923.formats.fa import FaFile, encode, rewrite
from clim923.formats.field_grid import Grid
from clim923.reports.audit import Audit, findings_dataset
from clim923.reports.file_check import check
from pgd.layout import make_domain
from steps.fields import FIELDS
from tests.reports.samples import LAND, SEA, fa_files, saved, sound_clim


def found(*sources):
    findings = check(*sources)
    return {(row.fault, row.field): row.points for row in findings.to_dataframe().itertuples()}


@given(st.integers(0, 10**6), st.floats(-5, 45), st.sampled_from([np.float32, np.float64]))
def test_sound_fields_pass_from_all_land_to_all_sea(seed, coast, precision):
    assert found(sound_clim(seed=seed, coast=coast).astype(precision)) == {}


@pytest.mark.parametrize(
    ("where", "values", "fault", "field"),
    [
        (LAND, {"land_fraction": 0.499}, "coastline", "land_sea_mask"),
        (SEA, {"land_fraction": 0.501}, "coastline", "land_sea_mask"),
        (LAND, {"ozone_a": np.nan}, "not finite", "ozone_a"),
        (SEA, {"orography": np.inf}, "not finite", "orography"),
        (LAND, {"surface_temperature": 15.0}, "bounds", "surface_temperature"),
        (LAND, {"clay": -9999.0}, "bounds", "clay"),
        (LAND, {"direction": 45.0}, "bounds", "direction"),
        (LAND, {"surface_type": 3.5}, "bounds", "surface_type"),
        (LAND, {"land_sea_mask": 0.8}, "bounds", "land_sea_mask"),
        (LAND, {"z0h": 0.0}, "bounds", "z0h"),
        (LAND, {"surface_type": 1.0}, "sea value on land", "surface_type"),
        (LAND, {"clay": 3.0, "sand": 6.0}, "sea value on land", "clay"),
        (LAND, {"clay": 0.0}, "sea value on land", "clay"),
        (LAND, {"z0_vegetation": 0.0}, "sea value on land", "z0_vegetation"),
        (SEA, {"surface_type": 4.0}, "land value at sea", "surface_type"),
        (SEA, {"z0": 0.0011}, "land value at sea", "z0"),
        (SEA, {"sand": 40.0}, "land value at sea", "sand"),
        (SEA, {"albedo": 0.2}, "land value at sea", "albedo"),
        (SEA, {"snow": 1.0}, "land value at sea", "snow"),
        (SEA, {"soil_depth": 2.0}, "land value at sea", "soil_depth"),
        (SEA, {"orography_stdev": 30.0}, "land value at sea", "orography_stdev"),
        (LAND, {"clay": 50.0, "sand": 50.1}, "texture", "clay"),
        (LAND, {"surface_type": 2.0, "surface_temperature": 283.3}, "warm ice cap", "surface_type"),
        (LAND, {"vegetation": 0.81}, "cover", "vegetation"),
        (LAND, {"urban_fraction": 0.9}, "cover", "urban_fraction"),
        (LAND, {"z0": 0.001}, "roughness", "z0"),
        (LAND, {"z0h": 0.001}, "roughness", "z0h"),
    ],
)
def test_a_planted_fault_is_found_counted_and_placed(where, values, fault, field):
    clim = sound_clim()
    for name, value in values.items():
        clim[name][..., *where] = value
    rows = check(clim).to_dataframe().query("fault == @fault and field == @field")
    assert rows[["points", "j", "i"]].values.tolist() == [[1, *where]]
    assert (rows.lat.item(), rows.lon.item()) == pytest.approx(
        (clim.lat.values[where], clim.lon.values[where])
    )


def test_a_fault_names_its_months_and_counts_each_point_once():
    clim = sound_clim(months=(1, 4, 7))
    clim["lai"][1:, *SEA] = 2.0
    findings = check(clim)
    assert (findings.months.item(), findings.points.item()) == ("4,7", 1)


def test_a_fraction_that_singles_round_to_a_half_is_no_fault(tmp_path, cli):
    clim = sound_clim()
    clim["land_fraction"][SEA] = 0.5 - 1e-10
    outcome = cli("check", saved(clim, tmp_path / "clim.nc"))
    assert (outcome.code, outcome.out.splitlines()[0]) == (0, "No faults found.")


def test_other_accepted_conventions_pass():
    clim = sound_clim()
    land = clim.land_sea_mask == 1
    clim["z0h"] = (0.1 * clim.z0_vegetation).where(land, 0.001)  # LZ0THER false
    clim["direction"] += 0.3  # e923 leaves the sum with the grid's rotation unreduced
    for name in ("clay", "sand", "z0_orographic"):  # as fa_sfx2clim writes them
        clim[name] = clim[name].where(land, 0.0)
    assert found(clim) == {}


def test_a_file_of_step_1_keeps_towns_in_water_cells_and_says_what_it_skipped():
    clim = sound_clim()
    clim = clim[[name for name in clim if FIELDS[name].step == 1]].isel(month=0, drop=True)
    clim["z0"], clim["urban_fraction"] = clim.z0_orographic, 0.1 * clim.land_fraction
    assert found(clim) == {}
    assert "texture" in check(clim).skipped
    assert set(found(clim.assign(z0=clim.z0.clip(max=1.0)))) == {("roughness", "z0")}


def test_a_constant_field_that_changes_between_months_is_found():
    clim = sound_clim()
    audit = Audit(Grid.of(clim))
    for month in (1, 7):
        fields = {name: values.values.copy() for name, values in clim.sel(month=month).items()}
        fields["clay"][LAND] += 0.1 * (month == 7)
        audit.add(fields, month)
    findings = findings_dataset([audit])
    assert [findings[key].item() for key in ("fault", "points", "months")] == ["constant fields", 1, "7"]


@pytest.mark.parametrize("name", ["orography", "orography_stdev", "z0_orographic"])
def test_a_true_chessboard_is_found(name):
    clim = sound_clim()
    clim[name][10:20, 22:32] *= 1 + 0.5 * (-1) ** np.indices((10, 10)).sum(axis=0)
    assert 64 <= found(clim)["chessboard", name] <= 144


def test_blocks_without_a_peak_make_a_chessboard_but_one_smooth_flank_does_not():
    clim = sound_clim(make_domain((45.0, 15.0), (60, 60), 2000.0), coast=-9)
    clim = clim[["land_sea_mask", "orography_stdev", "z0_orographic"]]
    no_peak = np.kron(np.random.default_rng(1).random((30, 30)) < 0.2, np.ones((2, 2), bool))
    holes = found(clim.assign(z0_orographic=clim.z0_orographic.where(~no_peak, 0.001)))
    assert 0.9 * no_peak.sum() < holes["chessboard", "z0_orographic"] <= no_peak.sum()
    clim["z0_orographic"][:, 30:] = 0.001
    assert found(clim) == {}


def test_blocks_of_a_coarse_source_are_found_but_a_tilted_plane_is_not():
    clim = sound_clim(make_domain((45.0, 15.0), (30, 30), 2000.0), coast=-9)[["orography_stdev"]]
    clim["orography_stdev"][:] = np.kron(clim.orography_stdev[::5, ::5], np.ones((5, 5)))
    assert found(clim) == {("chessboard", "orography_stdev"): 900}
    clim["orography_stdev"][:] = 120.0
    assert found(clim) == {}


def test_the_original_programs_results_have_only_their_real_faults(reference):
    assert found(reference / "e923/adriatic/step9.nc", reference / "e923/iceland/step2.nc") == {}
    # Step 5 turns two points of an ice cap into tundra and leaves them without soil.
    assert found(reference / "e923/iceland/step9.nc") == {("sea value on land", "clay"): 2}


def test_the_command_exits_with_1_on_findings_and_2_on_other_files(tmp_path, cli):
    clim = sound_clim()
    clim["land_fraction"][SEA] = 1.0
    outcome = cli("check", saved(clim, tmp_path / "clim.nc").parent)
    assert outcome.code == 1
    assert "coastline: land_sea_mask (SURFIND.TERREMER)" in outcome.out
    other = saved(clim[["z0"]].rename(z0="t2m"), tmp_path / "other.nc")
    (tmp_path / "cut.nc").write_bytes(other.read_bytes()[:500])
    (tmp_path / "empty").mkdir()
    for name in ("other.nc", "cut.nc", "absent.nc", "empty"):
        outcome = cli("check", tmp_path / name)
        assert outcome.code == 2
        assert name in outcome.err


def test_clay_of_the_sea_is_told_from_a_lean_soil_and_a_dune():
    clim = sound_clim()[["land_sea_mask", "surface_type", "clay", "sand"]]
    clim = clim.copy(
        data={n: np.full(clim[n].shape, v) for n, v in zip(clim, (1.0, 3.0, 25.0, 40.0), strict=True)}
    )
    clim["clay"][2:5, 2:6] = 3
    clim["clay"][9:12, 9:12], clim["clay"][10, 10] = 5, 3
    clim["clay"][15, 15], clim["sand"][15, 15] = 3, 90
    found = check(clim)
    assert (found["fault"].item(), found["points"].item()) == ("sea value on land", 12)


def test_a_chessboard_is_found_in_the_soil():
    clim = sound_clim()[["sand"]]
    clim["sand"][:] = 40 + 3 * (np.indices(clim["sand"].shape).sum(axis=0) % 2)
    assert check(clim)["fault"].item() == "chessboard"


@pytest.mark.parametrize("factor", [1, 1.1])
def test_roughness_that_another_tool_packed_is_judged_at_its_precision(tmp_path, factor):
    fa_files(sound_clim(), tmp_path / "clim")
    file = FaFile(tmp_path / "clim/Const.Clim.07")
    stored = {name: file.read(name) for name in file.fields if "Z0" in name}
    stored["SURFZ0REL.FOIS.G"][LAND] *= factor
    stored["SURFZ0VEG.FOIS.G"][LAND] *= factor
    rewrite(file, tmp_path / "packed", {name: encode(values, 16) for name, values in stored.items()})
    assert found(tmp_path / "packed") == ({} if factor == 1 else {("roughness", "z0"): 1})
