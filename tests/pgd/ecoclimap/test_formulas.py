"""SURFEX's means on an invented table, against values worked out from its formulas."""

import gzip
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clim923 import InputError, open_pgd
from pgd.ecoclimap import vegetation as vegetation_module
from pgd.ecoclimap.averaging import Averaging, CoverShares, nature_means
from pgd.ecoclimap.cover_parameters import period_of, rearranged
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.ecoclimap.table_files import read_covers
from pgd.layout import make_domain
from tests.pgd.ecoclimap.made_tables import CROP, CROP_LAI, FOREST, GLACIER, SUBURB, write_pgd, write_tables

DOMAIN = make_domain((45, 15), (5, 4), 5000)
COLUMNS = [{1: 1}, {FOREST: 1}, {FOREST: 0.25, CROP: 0.25, 2: 0.5}, {SUBURB: 1}, {GLACIER: 1}]
TABLE = "ecoclimapI_covers_param.bin"


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    return write_tables(tmp_path_factory.mktemp("tables"))


@pytest.fixture(scope="module")
def pgd(tmp_path_factory):
    return write_pgd(tmp_path_factory.mktemp("pgd") / "PGD.fa", DOMAIN, COLUMNS)


@pytest.mark.parametrize("kept", [0, 10**9])
def test_each_field_has_its_own_weights(pgd, tables, monkeypatch, kept):
    monkeypatch.setattr(vegetation_module, "_KEPT_VALUES", kept)
    july = open_pgd(pgd, tables).sel(month=7).isel(y=0)
    lai = CROP_LAI[19]
    cover, crop_length = 1 - np.exp(-0.6 * lai), 0.13 * np.exp((lai - 3.5) / 1.3)
    drag = (np.log(20 / 1.3) ** -2 + np.log(20 / crop_length) ** -2) / 2
    nan = np.nan
    expected = {
        "VEG": [nan, 0.95, (0.95 + cover) / 2, 0.95, 0],
        "LAI": [nan, 4, (0.95 * 4 + cover * lai) / (0.95 + cover), 3, nan],
        "Z0VEG": [nan, 1.3, 20 * np.exp(-(drag**-0.5)), 0.065, 0.0013],
        "RSMIN": [nan, 150, (4 + lai) / (4 / 150 + lai / 120), 40, nan],
        "EMIS": [nan, 0.9685, 0.94 + 0.015 * (0.95 + cover), 0.9685, 0.99],
        "DG2": [nan, 2, 4 / 3, 1, 0.2],
        "H_TREE": [nan, 10, 10, nan, nan],
        "ALBVIS_SOIL": [nan, 0.07, 0.07, 0.07, 0.25],
        "Z0_TOWN": [nan, nan, nan, 1.5, nan],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(july[name], values, rtol=1e-12, err_msg=name)


def test_reprod_oper_takes_arithmetic_depths_and_black_snow(pgd, tables):
    fields = pickle.loads(pickle.dumps(open_pgd(pgd, tables, reprod_oper=True))).isel(month=0, y=0)
    assert fields["DG2"][2] == pytest.approx(1.5) and fields["EMIS"][4] == 1


def test_periods_change_on_the_11th_and_21st():
    assert [period_of(3, day) for day in (1, 10, 11, 20, 21, 30, 31)] == [6, 6, 7, 7, 8, 8, 8]


def test_towns_become_gardens_or_rock(tables):
    suburb = read_covers(tables, [SUBURB])[0][SUBURB]
    assert rearranged(suburb, CoverOptions(gardens=True)).nature == 0
    rock = rearranged(suburb, CoverOptions(gardens=True, town_to_rock=True))
    assert (rock.town, rock.nature) == (0, 1)
    assert {name: stand.share for name, stand in rock.stands.items()} == pytest.approx(
        {"GRAS": 0.4, "ROCK": 0.6}
    )


@given(st.floats(0.01, 0.99), st.floats(0.01, 1), st.integers(0, 35))
def test_a_mean_lies_between_its_covers_and_ignores_water(tables, forest, land, period):
    rows = {1: [0, 0, 0, 1 - land], FOREST: [1, 0, forest, land * forest]}
    rows[CROP] = [0, 1, 1 - forest, land * (1 - forest)]
    shares = CoverShares((1, 4), ((number, np.array([row])) for number, row in rows.items()))
    names = ["VEG", "LAI", "Z0VEG", "RSMIN", "DG3"]
    means = nature_means(names, period, shares, read_covers(tables, rows)[0], Averaging())
    for ((one, other, mixed, with_water),) in means.values():
        assert min(one, other) - 1e-9 <= mixed <= max(one, other) + 1e-9
        assert with_water == pytest.approx(mixed)


def test_tables_are_found_compressed_and_in_surfex_s_own_tree(pgd, tables, tmp_path):
    folder = tmp_path / "MY_RUN/ECOCLIMAP"
    folder.mkdir(parents=True)
    (folder / f"{TABLE}.gz").write_bytes(gzip.compress((tables / TABLE).read_bytes()))
    for place in (tmp_path, tables / TABLE):
        np.testing.assert_array_equal(open_pgd(pgd, place)["LAI"], open_pgd(pgd, tables)["LAI"])


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda content: content[:20_000], "the file ends there"),
        (lambda content: b"", "at cover 1"),
        (lambda content: b"<html>Not found</html>" * 100, "at cover 1"),
        (lambda content: content[:104] + content[160:], "SURFEX 7"),
    ],
)
def test_a_damaged_table_is_named(pgd, tables, tmp_path, damage, said):
    (tmp_path / TABLE).write_bytes(damage((tables / TABLE).read_bytes()))
    with pytest.raises(InputError, match=f"{TABLE}.*{said}"):
        open_pgd(pgd, tmp_path)


@pytest.mark.parametrize(
    ("column", "said"),
    [
        ({130: 1}, "does not define: 130"),
        ({280: 1}, "does not define: 280"),
        ({400: 1}, "has no ecoclimapII_eu_covers_param.bin"),
        ({FOREST: 0.5}, "lacks cover fractions"),
        ({4: 1}, "say nothing of the vegetation"),
    ],
)
def test_covers_without_parameters_are_refused(tables, tmp_path, column, said):
    with pytest.raises(InputError, match=said):
        open_pgd(write_pgd(tmp_path / "PGD.fa", DOMAIN, [column] * 5), tables)


def test_options_that_cannot_act_are_refused(pgd, tables, tmp_path):
    for options, said in [
        ({"ecoclimap": tmp_path / "absent"}, "does not exist"),
        ({"ecoclimap": tables, "day": 32}, "from 1 to 31"),
        ({"reprod_oper": True}, "needs --ecoclimap"),
    ]:
        with pytest.raises(InputError, match=said):
            open_pgd(pgd, **options)
