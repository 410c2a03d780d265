"""``clim923 pgd OPTIONS.nam`` against the original program, and the ways in which its inputs are saved."""

import netCDF4
import numpy as np
import pytest

from clim923 import make_pgd, open_pgd
from clim923.formats.surfex.pgd_reader import read_surfex
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.surfex.covers import Covers, tile_fractions
from pgd.surfex.orography import filtered
from tests.file_limit import files_limited_to
from tests.physiography.maps import (
    edit,
    reference_case,
    sparse_heights,
    stored_fields,
    synthetic_maps,
    write_direct,
)

TOLERANCE = 1e-7  # SURFEX rounds its means to eight decimals
SPARSE = (44, 7, 1 / 120)


def assert_agrees(path, expected_path):
    ours, expected = stored_fields(path), stored_fields(expected_path)
    assert len(expected) >= 27
    for name in expected.keys() - {"lat", "lon"}:
        np.testing.assert_allclose(ours[name], expected[name], rtol=0, atol=TOLERANCE, err_msg=name)
    assert {n for n in ours if n.startswith("COVER")} == {n for n in expected if n.startswith("COVER")}
    grid = open_pgd(path)
    for name in ("lat", "lon"):
        np.testing.assert_allclose(grid[name], expected[name], rtol=0, atol=1e-11)


def test_grid_agrees_with_the_original(data, options):
    ours, expected = make_pgd(options), stored_fields(data / "surfex/sparse/result.nc")
    for name in ("lat", "lon"):
        np.testing.assert_allclose(ours[name], expected[name], rtol=0, atol=1e-11)


def test_the_originals_mean_and_covers_give_its_height_and_tiles(riviera):
    theirs = stored_fields(riviera)
    height = filtered(theirs["AVG_ZS"], 1 - theirs["FRAC_SEA"], 1)
    np.testing.assert_allclose(height, theirs["ZS"], rtol=0, atol=1e-11)
    covers = Covers.of_fields({int(name[5:]): theirs[name] for name in theirs if name.startswith("COVER")})
    for name, share in tile_fractions(covers, CoverOptions()).items():
        np.testing.assert_allclose(share, theirs[name], rtol=0, atol=1e-15)


@pytest.mark.parametrize("case", ["riviera", "catalonia", "sparse"])
def test_cases_agree_with_the_original(cli, reference, tmp_path, case):
    outcome = cli("pgd", reference_case(reference, case, tmp_path), "-o", tmp_path / "PGD.nc")
    assert outcome.code == 0
    assert_agrees(tmp_path / "PGD.nc", reference / f"surfex/{case}/result.nc")
    assert "coastal cells twice" in outcome.err or case != "riviera"


def test_layout_is_that_of_surfex(cli, options, riviera, tmp_path):
    edit(options, "XLON0=6.0", "XLON0=7.4")
    edit(
        options,
        "XLATCEN=43.8013, XLONCEN=7.4037, NIMAX=40, NJMAX=36",
        "XLATCEN=43.7413, XLONCEN=7.4237, NIMAX=44, NJMAX=38",
    )
    edit(options, "850.0", "1300.0")
    assert cli("pgd", options, "-o", tmp_path / "PGD.nc").code == 0
    with netCDF4.Dataset(tmp_path / "PGD.nc") as ours, netCDF4.Dataset(riviera) as theirs:
        assert (ours.data_model, ours.ncattrs()) == (theirs.data_model, [])
        assert set(ours.variables) - set(theirs.variables) == {"Z0REL", "LORORAD"}  # theirs is of 8.1
        for name in theirs.variables:
            assert (ours[name].dtype, ours[name].dimensions) == (theirs[name].dtype, theirs[name].dimensions)
            assert set(ours[name].ncattrs()) == set(theirs[name].ncattrs()), name
        for name in ("LATORI", "LONORI", "RPK", "XX", "YY", "DX", "DIM_FULL"):
            np.testing.assert_allclose(ours[name][...], theirs[name][...], rtol=1e-13)
        for name in ("COVER_LIST", "STORAGETYPE", "GRID_TYPE"):
            assert ours[name][...].tobytes().strip(b" \0") == theirs[name][...].tobytes().strip(b" \0")


def test_fa_holds_the_same_fields_and_an_undefined_extension(cli, options, tmp_path):
    edit(options, "XDX=", "ILONE=8, ILATE=12, XDX=")
    edit(options, "CPGDFILE='PGD'", "LFAGMAP=.TRUE.")
    for name in ("PGD.fa", "PGD.nc"):
        assert cli("pgd", options, "-o", tmp_path / name).code == 0
    fa, nc = read_surfex(tmp_path / "PGD.fa"), read_surfex(tmp_path / "PGD.nc")
    assert fa.domain.same_cells(nc.domain) and fa.domain.extended_shape == (48, 48)
    for name in nc.names:
        np.testing.assert_array_equal(fa.field(name), nc.field(name))
    assert np.isnan(fa.field("ZS", extended=True)[36:]).all()


def test_bytes_depend_on_neither_threads_nor_blocks(cli, options, tmp_path, monkeypatch):
    assert cli("pgd", options, "-o", tmp_path / "whole.nc", "--threads", 1).code == 0
    monkeypatch.setattr("pgd.aggregation.blocks.BLOCK_PIXELS", 300)
    monkeypatch.setattr("pgd.aggregation.blocks.PIECE_PIXELS", 50)
    assert cli("pgd", options, "-o", tmp_path / "cut.nc", "--threads", 3).code == 0
    assert (tmp_path / "whole.nc").read_bytes() == (tmp_path / "cut.nc").read_bytes()


@pytest.mark.parametrize("kind", ["<i2", ">i4", "<i4", ">i8", "<f4", ">f4", ">f8"])
def test_every_record_type_and_byte_order_gives_the_same(options, tmp_path, kind):
    expected, heights = make_pgd(options), sparse_heights().astype(float)
    factor = 4 if kind[1:] == "i4" else 1
    stored = np.where(heights == -32768, -9999, heights * factor).astype(kind)
    write_direct(tmp_path / "dem", stored, *SPARSE, extra=f"fact: {factor}\n")
    result = make_pgd(options)
    for name in expected:
        np.testing.assert_allclose(result[name], expected[name], rtol=0, atol=1e-12, err_msg=name)


def test_compressed_and_real_clay_maps_give_the_same(options, tmp_path):
    expected, clay = make_pgd(options)["clay"], synthetic_maps(sparse_heights(), 10)[1]
    write_direct(tmp_path / "clay", clay / 100, *SPARSE, nodata=0)
    np.testing.assert_allclose(make_pgd(options)["clay"], expected, rtol=0, atol=2e-6)

    write_direct(tmp_path / "clay", clay.astype("<i2"), *SPARSE, nodata=0, extra="compress: 1\n")
    rows = [[] for _ in clay]
    for words, row in zip(rows, clay.tolist(), strict=True):
        for value in row:
            if value == 0 and words and words[-1] > 4000:
                words[-1] += 1
            else:
                words.append(value or 4001)
    counts, words = np.array([len(row) for row in rows], "<i4"), np.concatenate(rows).astype("<u2")
    (tmp_path / "clay.dir").write_bytes(counts.tobytes() + words.tobytes())
    np.testing.assert_array_equal(make_pgd(options)["clay"], expected)


def test_header_and_namelist_as_people_save_them(options, tmp_path):
    expected = make_pgd(options)
    header = tmp_path / "dem.hdr"
    edit(header, "west: 6.995833333333", "WEST :  353.004166666667W")
    header.write_bytes(
        header.read_text().replace("nodata", "cutvalue").replace("\n", "\r\n").encode("utf-16")
    )
    options.write_bytes(
        options.read_text().replace("XDX", "xdx").replace("/\n", "/ ! é\r\n").encode("latin-1")
    )
    np.testing.assert_allclose(make_pgd(options)["orography"], expected["orography"], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("OPTIONS.nam", "COROGTYPE", "COROGTYP", "'COROGTYPE'"),
        ("OPTIONS.nam", "XUNIF_SAND", "XUNIF_SANDD", "'XUNIF_SAND'"),
        ("OPTIONS.nam", "XUNIF_SAND=0.4", "XUNIF_SAND=40", "from 0 to 1"),
        ("OPTIONS.nam", "'SIL'", "'TOP'", "COROGTYPE"),
        ("OPTIONS.nam", "XDX=850.0", "XDX=0.85", "km"),
        ("OPTIONS.nam", "NIMAX=40,", "", "lacks NIMAX"),
        ("OPTIONS.nam", "NIMAX=40", "NIMAX=__NX__", "whole number"),
        ("OPTIONS.nam", "'CONF PROJ'", "'GAUSS'", "CGRID"),
        ("OPTIONS.nam", "YZSFILETYPE='DIRECT'", "YZSFILETYPE='ASCLLV'", "--orography"),
        ("OPTIONS.nam", "YZS='dem'", "YZS='gmted'", "gmted.hdr"),
        ("OPTIONS.nam", "XLATCEN=43.8013", "XLATCEN=23.8", "no cover in the domain"),
        ("OPTIONS.nam", "CPGDFILE='PGD'", "NHALO=1", "NHALO = 1"),
        ("dem.hdr", "rows: 121", "rows: 122", "where its header needs"),
        ("dem.hdr", "rows: 121", "rows: many", "Give a number"),
        ("dem.hdr", "north", "nord", "'north'"),
        ("dem.hdr", "nodata: -32768", "nodata: -9999", "Check nodata"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(cli, options, tmp_path, file, old, new, said):
    edit(tmp_path / file, old, new)
    if "NHALO" in new:
        edit(options, "NIMAX=40", "NIMAX=120")
    if "nodata" in new:
        edit(options, "850.0", "3000.0")
    outcome = cli("pgd", options, "-o", tmp_path / "out/PGD.nc")
    assert outcome.code == 2 and said in outcome.err
    assert not (tmp_path / "out").exists()


def test_outputs_are_checked_first(cli, options, tmp_path):
    (tmp_path / "PGD.nc").write_text("mine")
    assert "--overwrite" in cli("pgd", options, "-o", tmp_path / "PGD.nc").err
    assert (tmp_path / "PGD.nc").read_text() == "mine"
    assert ".nc or .fa" in cli("pgd", options, "-o", tmp_path / "PGD.lfi").err
    edit(options, "XBETA=0.0", "XBETA=20.0")
    assert "rotated" in cli("pgd", options, "-o", tmp_path / "PGD.fa").err
    assert cli("pgd", options, "-o", tmp_path / "PGD.nc", "--overwrite").code == 0
    assert read_surfex(tmp_path / "PGD.nc").domain.projection.rotation == 20


def test_a_map_that_misses_half_the_domain_gets_a_warning(cli, options, tmp_path):
    edit(options, "XLATCEN=43.8013", "XLATCEN=44.0")
    outcome = cli("pgd", options, "-o", tmp_path / "PGD.nc")
    assert outcome.code == 0
    assert "height map does not cover" in outcome.err and "cover map does not cover" in outcome.err


def test_options_override_the_namelist(options):
    whole, part = make_pgd(options), make_pgd(options, size=(20, 16), height="maximum")
    np.testing.assert_array_equal(part["orography"], part["MAX_ZS"])
    np.testing.assert_allclose(part["MAX_ZS"][2:-2, 2:-2], whole["MAX_ZS"][12:24, 12:28], rtol=1e-12)


def test_uniform_imposed_and_imported_fields(options, tmp_path):
    first = make_pgd(options, tmp_path / "first.nc")
    edit(options, "YZS='dem', YZSFILETYPE='DIRECT'", "YZS='first', YZSFILETYPE='NC', LIMP_ZS=T")
    edit(options, "YCOVER='cover'", "XUNIF_COVER(7)=0.5, XUNIF_COVER(242)=0.5")
    second = make_pgd(options)
    np.testing.assert_array_equal(second["AOSIP"], first["AOSIP"])
    np.testing.assert_allclose(second["urban_fraction"], 0.3)
    np.testing.assert_allclose(second["land_fraction"], 0.75)

    edit(options, "LIMP_ZS=T", "XUNIF_ZS=120")
    with options.open("a") as file:
        file.write("&NAM_FRAC XUNIF_SEA=0, XUNIF_WATER=0.1, XUNIF_NATURE=0.3, XUNIF_TOWN=0.1 /")
    third = make_pgd(options)
    np.testing.assert_allclose(third["land_fraction"], 0.8)
    assert (third["orography"] == 120).all() and (third["z0_orographic"] == 0).all()


@pytest.mark.parametrize(
    ("lat0", "cone", "rotation", "lat", "lon", "west"),
    [(-40, -0.6, 25, -35.3, 179.3, -180), (10, 0, -30, 0.7, 0.4, 0), (70, 1, 0, 88.1, 30, -180)],
)
def test_a_world_map_on_secant_rotated_and_polar_grids(tmp_path, lat0, cone, rotation, lat, lon, west):
    heights = np.random.default_rng(0).integers(0, 3000, (360, 720)).astype(">i2")
    write_direct(tmp_path / "world", heights, 89.75, west + 0.25, 0.5)
    (tmp_path / "OPTIONS.nam").write_text(
        f"&NAM_CONF_PROJ XLAT0={lat0}, XLON0={lon - 7.1}, XRPK={cone}, XBETA={rotation} /\n"
        f"&NAM_CONF_PROJ_GRID XLATCEN={lat}, XLONCEN={lon}, NIMAX=7, NJMAX=5, XDX=2.1E5, XDY=1.7E5 /\n"
        "&NAM_COVER XUNIF_COVER(4)=1 /\n&NAM_ZS YZS='world', YZSFILETYPE='DIRECT' /"
    )
    result = make_pgd(tmp_path / "OPTIONS.nam", tmp_path / "PGD.nc")
    centres = 89.75 - 0.5 * np.arange(360)[:, None], west + 0.25 + 0.5 * np.arange(720)
    i, j = np.rint(read_surfex(tmp_path / "PGD.nc").domain.to_index(*centres))
    for row, column in np.ndindex(5, 7):
        pixels, cell = heights[(i == column) & (j == row)], result.isel(y=row, x=column)
        found = [float(cell[name]) for name in ("orography_mean", "orography_stdev", "MAX_ZS")]
        assert found == pytest.approx([pixels.mean(), pixels.std(), pixels.max()], abs=TOLERANCE)


@pytest.mark.parametrize("room", [100, 30_000, -1])
def test_full_disk_leaves_no_output(cli, options, tmp_path, room):
    make_pgd(options, tmp_path / "whole.nc")
    with files_limited_to(room % (tmp_path / "whole.nc").stat().st_size):
        outcome = cli("pgd", options, "-o", tmp_path / "out/PGD.nc")
    assert outcome.code == 2 and "disk space" in outcome.err and not (tmp_path / "out").exists()


def test_a_file_that_lacks_its_last_bytes_is_refused(cli, options, tmp_path):
    make_pgd(options, tmp_path / "PGD.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "PGD.nc").read_bytes()[:-100])
    assert "cut short" in cli("info", tmp_path / "cut.nc").err
