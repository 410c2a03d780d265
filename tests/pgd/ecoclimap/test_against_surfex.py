"""The vegetation against what SURFEX 8.1 computed from the same PGD files."""

import lzma
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr

from clim923 import InputError, open_pgd
from clim923.formats.surfex.pgd_reader import read_surfex
from clim923.formats.surfex.pgd_vegetation import read_vegetation
from pgd.ecoclimap.table_files import read_covers
from pgd.ecoclimap.vegetation import VEGETATION_FIELDS


def unpacked(path, folder):
    (folder / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
    return folder / path.stem


@pytest.fixture
def tables(reference):
    return reference / "ecoclimap/tables"


@pytest.fixture
def case(reference, tmp_path):
    def load(name):
        expected = xr.load_dataset(reference / "ecoclimap" / name / "expected.nc")
        dates = [(int(d) // 10000, int(d) // 100 % 100, int(d) % 100) for d in expected["yyyymmdd"]]
        pgd = unpacked(reference / "ecoclimap" / name / "PGD.nc.xz", tmp_path)
        return pgd, expected.where(expected < 1e19), dates

    return load


def assert_agrees(values, expected, name):
    np.testing.assert_allclose(values, expected, rtol=1e-12, equal_nan=True, err_msg=name)


@pytest.mark.parametrize(
    "name",
    [
        "pure_north",
        "pure_south",
        "mixed_default",
        "mixed_oper",
        "mixed_cm13_garden",
        "mixed_town_to_rock",
        "sg",
    ],
)
def test_twelve_months_agree_with_the_same_undefined_cells(case, tables, name):
    pgd, expected, _ = case(name)
    fields = open_pgd(pgd, None if name == "sg" else tables, reprod_oper=name == "mixed_oper")
    for field in VEGETATION_FIELDS:
        assert fields[field].dims == ("month", "y", "x")
        assert_agrees(fields[field], expected.get(field, np.nan), field)


def test_single_years_at_the_edges_of_periods(case, tables):
    pgd, expected, dates = case("mixed_years")
    first = read_vegetation(read_surfex(pgd), tables, year=dates[0][0])
    for index, (year, month, day) in enumerate(dates):
        vegetation = replace(first, averaging=replace(first.averaging, year=year)) if index else first
        for field, values in vegetation.on(month, day=day).items():
            assert_agrees(values, expected[field][index], field)


@pytest.mark.parametrize("name", ["mixed_patch2", "mixed_patch3"])
def test_a_file_with_patches_gives_their_mean(case, tables, name):
    pgd, expected, dates = case(name)
    fields = open_pgd(pgd, tables).sel(month=[month for _, month, _ in dates])
    area = expected["PATCH"]

    def mean(values, weight):
        return (values * weight).sum("patch") / weight.sum("patch").where(weight.sum("patch") > 0)

    plants = area * expected["VEG"]
    drag = mean(np.log(20 / expected["Z0VEG"]) ** -2, area)
    for field, values in {
        **{field: mean(expected[field], area) for field in ("VEG", "EMIS")},
        **{field: mean(expected[field], plants) for field in ("LAI", "ALBNIR_VEG", "ALBVIS_VEG")},
        **{field: 1 / mean(1 / expected[field], area) for field in ("DG2", "DG3")},
        "Z0VEG": 20 * np.exp(-(drag**-0.5)),
    }.items():
        assert_agrees(fields[field], values, field)


def test_the_text_table_is_the_binary_one(tables):
    text, binary = (read_covers(tables / f"ecoclimapI_covers_param.{f}.xz", [1])[0] for f in ("dat", "bin"))
    assert text.keys() == binary.keys()
    for number, cover in binary.items():
        assert (cover.town, cover.garden) == pytest.approx((text[number].town, text[number].garden))
        for name, stand in cover.stands.items():
            assert stand.share == pytest.approx(text[number].stands[name].share)
            np.testing.assert_allclose(stand.lai, text[number].stands[name].lai)


def test_imposed_parameters_are_followed_or_refused(reference, tables, tmp_path):
    pgd = unpacked(reference / "surfex/complete/bare/PGD.nc.xz", tmp_path)
    imposed = [name for name in read_surfex(pgd).names if name.startswith("D_RSMIN")]
    before = open_pgd(pgd, tables)["RSMIN"][6].values
    with netCDF4.Dataset(pgd, "r+") as file:
        for name in imposed:
            file[name][:] = 2 * file[name][:]
    ratio = open_pgd(pgd, tables)["RSMIN"][6].values / before
    assert np.nanmin(ratio) >= 1 and np.nanmax(ratio) > 1.1
    with netCDF4.Dataset(pgd, "r+") as file:
        file["L_Z0"][3] = b"T"
    with pytest.raises(InputError, match="L_Z0 true"):
        open_pgd(pgd, tables)


def test_a_file_of_one_date_has_no_months_and_the_depths_of_the_nwp_branch(reference, tmp_path):
    fields = open_pgd(unpacked(reference / "surfex/complete/arome/PGD.fa.xz", tmp_path))
    assert fields["LAI"].dims == ("y", "x") and "one date" in fields["LAI"].attrs["comment"]
    assert np.isfinite(fields["VEG"].values[fields["FRAC_NATURE"].values > 0]).all()
    grass = read_vegetation(read_surfex(tmp_path / "PGD.fa"), None).covers[17].stands["GRAS"]
    assert (grass.root_depth, grass.soil_depth) == (2, 1.2)
