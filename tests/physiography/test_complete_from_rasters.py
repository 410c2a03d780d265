"""``--surfex``: complete files from any raster, alone and beside the clim files."""

import json
from collections import Counter

import numpy as np
import pytest

import clim923
from clim923 import build, make_pgd, open_pgd
from clim923.physiography.scheme_choice import chosen_schemes
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.sources.layer import Layer
from pgd.surfex.covers import Covers, tile_fractions
from tests.physiography.complete_cases import records, text
from tests.physiography.test_rasters import raster

COAST = {"centre": (43.3, 5.0), "size": (8, 6), "dx": 3000}
UNDEFINED = 1e20


def written(folder, surfex="arome", **arguments):
    make_pgd(None, folder / "PGD.nc", surfex=surfex, threads=1, overwrite=True, **arguments)
    return records(folder / "PGD.nc")


def covers_of(stored):
    return {
        int(name[5:]): values
        for name, values in stored.items()
        if name[5:].isdecimal() and name[:5] == "COVER"
    }


def uniform(code, legend="igbp"):
    return {"land_cover": {"value": code, "legend": legend}}


@pytest.mark.parametrize("name", ["alaro", "arome", "harmonie"])
def test_a_name_has_the_schemes_of_the_services_namelist(reference, name):
    named, theirs = chosen_schemes(name), chosen_schemes(str(reference / f"namelists/pgd_{name}_cy49t2.nam"))
    vars(theirs.schemes.isba).update(periods=named.schemes.isba.periods)
    assert named.schemes == theirs.schemes and named.covers.gardens == theirs.covers.gardens


@pytest.mark.parametrize(
    ("centre", "name", "tiles"),
    [
        ((-30, 179.9), "arome", {"SEA"}),
        ((23, 12), "harmonie", {"NATURE"}),
        ((-89.9, 0), "alaro", {"NATURE"}),
        ((-33.9, 151.1), "alaro", {"SEA", "NATURE", "TOWN"}),
    ],
)
def test_the_starter_data_give_a_whole_file_anywhere(tmp_path, centre, name, tiles):
    stored = written(tmp_path, name, centre=centre, size=(7, 6), dx=12_000)
    assert {tile for tile in ("SEA", "NATURE", "TOWN") if stored[f"DIM_{tile}"]} == tiles
    parts = {"SEA": "BATHY", "NATURE": "D_AVS_T12V20", "TOWN": "GD_CLAY"}
    assert {tile for tile, record in parts.items() if record in stored} == tiles
    options = CoverOptions(gardens=name == "alaro", second_generation=True)
    for key, share in tile_fractions(Covers.of_fields(covers_of(stored)), options).items():
        np.testing.assert_allclose(stored[key], share, atol=1e-12)
    nature = stored["FRAC_NATURE"] > 0
    for key in (key for key in stored if key.startswith(("D_LAI", "D_A", "D_H_TREE", "SOC_", "CLAY"))):
        assert (stored[key][nature] >= 0).all() and (stored[key][nature] < 61).all(), key
        assert (stored[key][~nature] == UNDEFINED).all(), key


@pytest.mark.parametrize(("centre", "summer", "winter"), [((50, 10), 7, 1), ((-45, -70), 1, 7)])
def test_deciduous_trees_follow_their_hemisphere_and_conifers_keep_their_needles(
    tmp_path, centre, summer, winter
):
    sources = uniform(5) | {"deep_soil_water": 0.9}
    stored = written(tmp_path, centre=centre, size=(4, 4), dx=5000, sources=sources)
    assert set(covers_of(stored)) <= {4, 8, 13} and stored["COVER008"].min() > 0.4 < stored["COVER013"].min()
    leaves, needles = ({m: stored[f"D_LAI_T{m:02}V{k:02}"].mean() for m in (summer, winter)} for k in (5, 10))
    assert leaves[summer] > 2.5 * leaves[winter] and needles[winter] > 0.55 * needles[summer]


@pytest.mark.parametrize(
    ("centre", "code", "cover"),
    [
        ((62, 100), 1, 12),
        ((-3, -62), 2, 11),
        ((10, 20), 10, 18),
        ((50, 10), 12, 20),
        ((75, -40), 15, 6),
        ((25, 10), 15, 4),
    ],
)
def test_the_climate_chooses_the_type_of_a_class(tmp_path, centre, code, cover):
    assert (
        covers_of(written(tmp_path, centre=centre, size=(4, 4), dx=5000, sources=uniform(code)))[cover].min()
        > 0.85
    )


def test_surfex_finds_the_users_own_values_in_the_file(tmp_path):
    given = {
        "lai": 2.7,
        "vegetation_albedo": 0.16,
        "bare_albedo": 0.21,
        "tree_height": 22,
        "vegetation_max": 0.7,
    }
    sources = uniform(8) | given | {"soil_carbon": 8, "deep_soil_carbon": 3}
    stored = written(tmp_path, centre=(50, 10), size=(4, 4), dx=5000, sources=sources)
    seen = open_pgd(tmp_path / "PGD.nc").sel(month=7)
    for name, value in {"LAI": 2.7, "H_TREE": 22, "VEG": 0.7}.items():
        np.testing.assert_allclose(seen[name], value, rtol=1e-5, err_msg=name)
    for part, value in (("VEG", 0.16), ("SOIL", 0.21)):
        np.testing.assert_allclose((seen[f"ALBNIR_{part}"] + seen[f"ALBVIS_{part}"]) / 2, value, rtol=1e-5)
    assert (stored["SOC_TOP"] == 8).all() and (stored["SOC_SUB"] == 3).all()


def test_a_file_gives_its_schemes_but_neither_its_grid_nor_its_maps(tmp_path):
    (tmp_path / "OPTIONS.nam").write_text(
        "&NAM_PGD_SCHEMES CWATER='FLAKE' /\n&NAM_CONF_PROJ_GRID NIMAX=__NX__ /\n&NAM_ZS YZS='absent' /\n"
        "&NAM_PGD_ARRANGE_COVER LTOWN_TO_ROCK=T /\n&NAM_DATA_ISBA XUNIF_RSMIN(7)=55 /\n&NAM_ISBA NPATCH=2 /\n"
        "&NAM_DATA_FLAKE YWATER_DEPTH='GlobalLakeDepth', YWATER_DEPTH_STATUS='GlobalLakeStatus' /\n"
    )
    grid = {"centre": (46.4, 6.5), "size": (12, 8), "dx": 3000}
    depth = raster(
        tmp_path / "depth.tif", grid, lambda x, y: np.where(x < 18_000, 30, 0), step=1 / 240, half_width=0.3
    )
    stored = written(
        tmp_path, tmp_path / "OPTIONS.nam", **grid, sources={"lake_depth": depth, "urban_fraction": 0.1}
    )
    assert (text(stored["ISBA"]), text(stored["ECOSG"]), stored["PATCH_NUMBER"], stored["DIM_TOWN"]) == (
        "3-L",
        "T",
        2,
        0,
    )
    assert text(stored["L_RSMIN"]) == "F" * 15 + "TT" + "FFF"  # the C3 crops of the other generation
    for columns, expected in ((slice(0, 5), 30), (slice(7, None), 10)):
        depths = stored["WATER_DEPTH"][:, columns]
        assert depths[depths < UNDEFINED] == pytest.approx(expected) and depths.min() < UNDEFINED


def test_a_tilted_plane_has_its_slope_and_aspect_for_radiation(tmp_path):
    grid = {"centre": (48.5, 20.5), "size": (6, 6), "dx": 2000}
    dem = raster(tmp_path / "dem.tif", grid, lambda x, y: 500 + 0.1 * x, step=1 / 600, half_width=0.15)
    stored = written(tmp_path, **grid, orography=dem, sources={"land_fraction": 1})
    for name, value in {"SLOPE": 0.0997, "AVG_SLO": 0.0997, "FRAC_DIR07": 1, "ASPECT": 1.5 * np.pi}.items():
        np.testing.assert_allclose(stored[name], value, rtol=0.06, err_msg=name)
    assert (stored["HMAXS_DIR07"] == 0).all() and stored["HMAXS_DIR03"][3, 0] == pytest.approx(0.1, rel=0.03)


def test_build_writes_both_kinds_of_file_from_one_pass(cli, tmp_path, monkeypatch):
    def land(y):
        return y > 7500

    sources = {
        "orography": raster(
            tmp_path / "dem.tif", COAST, lambda x, y: land(y) * (300 + 90 * np.sin(x / 700)), 1 / 600
        ),
        "land_cover": {
            "path": raster(tmp_path / "lc.tif", COAST, lambda x, y: land(y) * (5 + 8 * (x > 19e3)), 1 / 600),
            "legend": "igbp",
        },
        "lai": raster(tmp_path / "lai.tif", COAST, lambda x, y: 2 + x / 24_000, 1 / 600),
        "clay": raster(tmp_path / "clay.tif", COAST, lambda x, y: 20 + y / 2000, 1 / 600),
    }
    reads, read = Counter(), Layer.read
    monkeypatch.setattr(
        Layer, "read", lambda self, window: (reads.update([self.origin]), read(self, window))[1]
    )
    plain = build(None, tmp_path / "plain", **COAST, sources=sources, months=[1, 7], threads=1)
    alone = {name: count for name, count in reads.items() if str(tmp_path) in name}
    reads.clear()
    clim = build(None, tmp_path / "both", **COAST, sources=sources, months=[1, 7], threads=1, surfex="arome")
    assert len(alone) == 4 and {name: reads[name] for name in alone} == alone
    assert (tmp_path / "plain/Const.Clim.07").read_bytes() == (tmp_path / "both/Const.Clim.07").read_bytes()

    pgd = open_pgd(tmp_path / "both/PGD.fa")
    for name in ("orography", "land_fraction", "land_sea_mask"):
        np.testing.assert_allclose(pgd[name], clim[name], rtol=1e-6, atol=1e-6, err_msg=name)
    assert not clim923.compare(tmp_path / "both", tmp_path / "both/PGD.fa")["differs"].any()
    assert clim923.compare(tmp_path / "plain", tmp_path / "both/PGD.fa")[
        "differs"
    ].any()  # no provenance of it
    provenance = json.loads((tmp_path / "both/provenance.json").read_text())
    assert "PGD.fa" in str(provenance["outputs"]) and "soil_carbon" in str(provenance)
    plain.close(), clim.close()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["pgd", "--surfex", "arom"], "'arome'"),
        (["pgd", "--surfex", "arome", "--set", "domain.tilt=20"], "tilted Mercator"),
        (["pgd", "--surfex", "arome", "--source", "tree_height=900"], "tree_height"),
        (["build", "--surfex", "arome", "--steps", "10"], "needs step 1"),
    ],
)
def test_bad_requests_are_refused_at_once(cli, tmp_path, arguments, said):
    outcome = cli(*arguments, "--centre", 45, 5, "--size", 6, 6, "--dx", 5000, "-o", tmp_path / "out/PGD.fa")
    assert outcome.code == 2 and said in outcome.err and not (tmp_path / "out").exists()
