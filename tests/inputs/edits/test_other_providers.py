"""Edits on e923's files, and in PGD files."""

import numpy as np
import pytest
import rasterio

import clim923
from clim923.formats.surfex.pgd_reader import read_surfex
from tests.inputs.e923.agreement import CHAIN, namelists
from tests.inputs.edits.test_edits import COAST, DOMAIN, INLAND, OFFSHORE, values

FOREST = (45.5, 14.0, 45.6, 14.2)
EDITS = [
    {"bounds": INLAND, "input": "land_cover", "value": "lake"},
    {"bounds": COAST, "field": "land_sea_mask", "value": 0},
    {"bounds": OFFSHORE, "input": "land_cover", "value": "suburban"},
    {"bounds": FOREST, "input": "land_cover", "value": "crop"},
    {"bounds": FOREST, "input": "clay", "factor": 2},
]


def assert_edited(pgd):
    expected = [(INLAND, "FRAC_WATER", 1), (COAST, "FRAC_SEA", 1), (OFFSHORE, "land_fraction", 1)]
    expected += [(INLAND, "orography_stdev", 0), (INLAND, "z0_orographic", 0), (COAST, "orography_mean", 0)]
    for box, name, value in [*expected, (OFFSHORE, "urban_fraction", 0.6), (FOREST, "clay", 40)]:
        np.testing.assert_allclose(values(pgd, name, box), value, atol=1e-4, err_msg=name)
    assert np.ptp(values(pgd, "orography_mean", INLAND)) < 1e-3
    np.testing.assert_allclose(
        pgd.FRAC_SEA + pgd.FRAC_WATER + pgd.FRAC_NATURE + pgd.urban_fraction, 1, atol=1e-5
    )


def test_the_pgd_command_makes_the_edits():
    assert_edited(clim923.make_pgd(settings={"edits": EDITS}, **DOMAIN))


def test_ecoclimaps_covers_follow_the_edits(tmp_path):
    profile = {"width": 300, "height": 200, "count": 1, "dtype": "int16", "crs": "EPSG:4326"}
    place = rasterio.Affine(0.01, 0, 12.5, 0, -0.01, 46.6)
    with rasterio.open(tmp_path / "ecoclimap.tif", "w", transform=place, **profile) as raster:
        raster.write(np.where(np.arange(300) < 105, 1, 211).astype("int16") * np.ones((1, 200, 1), "int16"))
    sources = {"land_cover": {"path": tmp_path / "ecoclimap.tif", "legend": "ecoclimap"}}
    pgd = clim923.make_pgd(None, tmp_path / "PGD.nc", sources=sources, settings={"edits": EDITS}, **DOMAIN)
    assert_edited(pgd)
    file = read_surfex(tmp_path / "PGD.nc")
    covers = pgd.assign({name: (("y", "x"), file.field(name)) for name in file.names if name[:5] == "COVER"})
    for box, name in ((INLAND, "COVER002"), (COAST, "COVER001"), (FOREST, "COVER166")):
        np.testing.assert_allclose(values(covers, name, box), 1)
    np.testing.assert_allclose(sum(covers[name] for name in covers if name[:5] == "COVER"), 1)


def test_the_pgd_file_of_a_build_has_the_edits_of_its_clim_files(tmp_path):
    edits = [*EDITS, {"bounds": FOREST, "input": "lai", "factor": 0.5}]
    clim = clim923.build(None, tmp_path, surfex="alaro", months=[7], settings={"edits": edits}, **DOMAIN)
    pgd = clim923.open_pgd(tmp_path / "PGD.fa").sel(month=7)
    assert_edited(pgd)
    np.testing.assert_allclose(values(pgd, "lai", FOREST), values(clim, "lai", FOREST)[0], rtol=0.01)
    assert (
        values(pgd, "z0_vegetation", FOREST).max()
        < 0.3
        < values(pgd, "z0_vegetation", (45.62, 14, 45.68, 14.2)).min()
    )
    assert not clim923.compare(tmp_path, tmp_path / "PGD.fa")["differs"].any()


def test_edits_reach_the_fields_of_e923s_files_and_add_no_fault(adriatic, inputs):
    def build(edits):
        return clim923.build(
            namelists(adriatic, CHAIN), e923_data=inputs, months=[7], settings={"edits": edits}
        )

    plain, edited = build([]), build(EDITS[:4])
    for box, kind in ((INLAND, 5), (COAST, 1), (OFFSHORE, 3), (FOREST, 3)):
        assert (values(edited, "surface_type", box) == kind).all()
    assert (
        values(edited, "z0", INLAND).max() == pytest.approx(0.001)
        and values(edited, "clay", OFFSHORE).min() > 3
    )
    before, after = (clim923.check(clim).to_dataframe() for clim in (plain, edited))
    assert set(after.fault + after.field) <= set(before.fault + before.field)
