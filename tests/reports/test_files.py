"""The three commands on FA, LFI and PGD files, and on netCDF files of other origins."""

import lzma

import numpy as np
import pytest
import xarray as xr

import clim923
from clim923.formats.any_file import open_field
from tests.reports.samples import LAND, fa_files, saved, sound_clim


def faults(*paths):
    return clim923.check(*paths).to_dataframe()[["fault", "field", "points", "months"]].values.tolist()


def test_packed_files_pass_and_equal_their_netcdf(tmp_path, cli):
    clim = sound_clim()
    clim["anisotropy"][LAND] = 1e-4  # packing its square loses most of it
    paths = fa_files(clim, tmp_path / "fa")
    netcdf = saved(clim.drop_vars("orography"), tmp_path / "clim.nc")
    assert cli("check", tmp_path / "fa").out == "No faults found.\n"
    assert [cli("compare", source, netcdf).code for source in (tmp_path / "fa", paths[1])] == [0, 0]
    assert "January against July" in cli("compare", *paths).out


def test_faults_that_only_fa_files_can_have(tmp_path):
    def change(month, stored):
        if month == 7:
            stored["SURFGEOPOTENTIEL"][-1, -1] += 10.0  # a metre, in the E zone
            stored["SURFPROP.SABLE"][LAND] -= 0.1
        stored["SURFVAR.GEOP.ANI"][LAND] = -0.2

    paths = fa_files(sound_clim(), tmp_path / "fa", change)
    assert faults(paths) == [
        ["bounds", "anisotropy", 1, "1,7"],
        ["spectral orography", "orography", 1, "7"],
        ["constant fields", "sand", 1, "7"],
    ]


def test_an_unfitted_orography_and_two_builds_in_one_call_are_no_fault(tmp_path):
    def unfitted(month, stored):
        stored["SPECSURFGEOPOTEN"][:] = -9999.0

    fa_files(sound_clim(months=(1,)), tmp_path / "a", unfitted)
    fa_files(sound_clim(months=(7,), seed=1), tmp_path / "b")
    assert faults(tmp_path / "a", tmp_path / "b") == []


def test_a_field_is_found_under_any_of_its_names(tmp_path):
    clim = sound_clim()
    path = fa_files(clim, tmp_path / "fa")[1]
    for name in ("z0", "surfz0.fois.g"):
        np.testing.assert_allclose(open_field(path, name)[0][0], clim.z0[1])
    spectral, heights = (open_field(path, name)[0] for name in ("SPECSURFGEOPOTEN", "orography"))
    np.testing.assert_allclose(spectral / 9.80665, heights, atol=1e-9)


def test_a_file_that_another_tool_turned_over_is_still_equal(tmp_path):
    clim = sound_clim()[["z0", "land_sea_mask"]]
    turned = saved(clim.sortby("y", ascending=False).transpose(), tmp_path / "turned.nc")
    assert not clim923.compare(clim, turned).differs.any()


def test_results_of_diagnose_pair_under_their_fa_names():
    t2m = sound_clim().surface_temperature.isel(month=0, drop=True)
    stored = (t2m + 0.5).expand_dims(time=[np.datetime64("2020-01-15")]).to_dataset(name="CLSTEMPERATURE")
    assert clim923.compare(stored, t2m.to_dataset(name="t2m")).bias.item() == pytest.approx(0.5)


def test_a_plain_lat_lon_file_is_drawn_with_north_up():
    axes = {"latitude": [50.0, 49.0, 48.0], "longitude": [10.0, 11.0]}
    dataset = xr.DataArray([[3, 3], [2, 2], [1, 1]], axes).to_dataset(name="t2m")
    ax = clim923.plot(dataset, "t2m").axes[0]
    assert ax.images[0].get_array()[:, 0].tolist() == [1, 2, 3]
    ticks = {text.get_text(): at for text, at in zip(ax.get_yticklabels(), ax.get_yticks(), strict=True)}
    assert ticks["49°N"] == pytest.approx(1, abs=0.01)


def test_real_files(reference, tmp_path, cli):
    for name in ("lambert_HN.fa", "arome_packed.fa", "lambert_HN.lfi"):
        (tmp_path / name).write_bytes(lzma.decompress((reference / f"fa/real/{name}.xz").read_bytes()))
    assert faults(tmp_path / "lambert_HN.fa") == []
    pgd = reference / "surfex/riviera/PGD.nc"
    degrees, radians = (open_field(pgd, name)[0].values[-1] for name in ("SSO_DIR", "direction"))
    np.testing.assert_allclose(np.radians(degrees), radians)
    assert cli("plot", tmp_path / "arome_packed.fa", "S090TEMPERATURE", "-o", tmp_path / "a.png").code == 0
    assert cli("plot", tmp_path / "lambert_HN.lfi", "ZS", "-o", tmp_path / "b.png").code == 0
    assert [cli(*arguments).code for arguments in (("compare", pgd, pgd), ("check", pgd))] == [0, 0]
