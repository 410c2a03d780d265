import lzma

import numpy as np
import pytest
import xarray as xr

import clim923

DOMAIN = {"centre": (45.6, 13.8), "size": (25, 21), "dx": 3000, "threads": 1}
TUNED = {"roughness.factor": 0.53, "roughness.smoothing": 1, "orography.envelope": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Clim files in ``clim``, built from ``PGD.fa``, whose soil is beyond their bounds."""
    folder = tmp_path_factory.mktemp("own")
    clim923.make_pgd(None, folder / "PGD.fa", sources={"clay": 70, "sand": 2}, **DOMAIN)
    clim923.build(None, folder / "clim", pgd=folder / "PGD.fa", months=[1], settings=TUNED, threads=1).close()
    return folder


@pytest.mark.parametrize("clim", ["clim", "clim/clim.nc"])
@pytest.mark.parametrize("pgd", ["PGD.fa", "clim/PGD.fa"])
def test_clim_files_agree_with_their_own_pgd_file_and_the_rules_are_named(folder, clim, pgd):
    for pair in ((clim, pgd), (pgd, clim)):
        result = clim923.compare(*(folder / name for name in pair))
        assert not result["differing"].any()
        assert "bounds" in result["rule"].sel(field="clay").item()
        assert "sea value" in result["rule"].sel(field="orography_stdev").item()
        assert result["by_rule"].sel(field="orography_stdev", zone="land") == 0
        assert ("spectral fit" in result["rule"].sel(field="orography").item()) == (pgd == "PGD.fa")


@pytest.mark.parametrize("name", ["clay", "orography", "orography_stdev", "z0_orographic"])
def test_no_rule_hides_a_difference_in_the_data(folder, name):
    clim = clim923.open_clim(folder / "clim").load()
    clim[name][-2, -3] *= 0.9
    result = clim923.compare(clim, folder / "PGD.fa").sel(zone="all")
    assert result["differing"].sum() == result["differing"].sel(field=name) == 1


def test_packing_to_16_bits_and_round_off_about_zero_are_no_difference(tmp_path):
    clim923.build(None, tmp_path, steps=[1, 2], settings={"packing_bits": 16}, **DOMAIN).close()
    assert not clim923.compare(tmp_path, tmp_path / "clim.nc")["differs"].any()
    assert clim923.compare(tmp_path, tmp_path / "clim.nc", tolerance=1e-7)["differs"].any()
    none = clim923.open_clim(tmp_path)[["urban_fraction"]] * 0
    assert not clim923.compare(none, none + 1e-16)["differs"].any()


def test_the_waves_of_a_file_pair_with_its_own_grid_points(folder):
    waves = xr.open_dataset(folder / "clim/Const.Clim.01", engine="clim923")[["SPECSURFGEOPOTEN"]]
    result = clim923.compare(waves, folder / "clim")
    assert result["field"].values.tolist() == ["orography"] and not result["differs"].any()


def test_the_suffix_chooses_the_report(folder, cli, tmp_path):
    starts = {"r.json": "{", "r.csv": "field,zone,points", "r.txt": "A: "}
    for name, start in starts.items():
        assert cli("compare", folder / "clim", folder / "PGD.fa", "-o", tmp_path / name).code == 0
        assert (tmp_path / name).read_text().startswith(start)
    assert cli("compare", folder / "clim", folder / "PGD.fa", "-o", tmp_path / "r.png").code == 2
    assert len(list(tmp_path.iterdir())) == len(starts)


def test_a_real_initial_file_pairs_its_waves_and_gets_no_invented_convention(reference, tmp_path):
    path = tmp_path / "ICMSHAROMINIT"
    path.write_bytes(lzma.decompress((reference / "operational/ICMSHAROMINIT.xz").read_bytes()))
    result = clim923.compare(clim923.build(like=path, steps=[1, 2], threads=1), path).sel(zone="land")
    height = result.sel(field="orography")
    assert abs(height["bias"]) < 20 and height["correlation"] > 0.7
    assert result["convention"].sel(field="soil_depth") == ""
    assert 100 < np.nanmean(clim923.plot(path, "orography").axes[0].images[0].get_array()) < 400
