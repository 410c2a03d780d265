import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clim923.formats.typed_times import table_times
from clim923.surface_layer.time_steps import intervals
from pgd.errors import InputError
from pgd.tables import numbers, read_table, write_table

CLEAN = "site,t_l,p_s,count\nČakovec,273.5,101325.5,1\nBol,0.002,99000.0,2\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "table.csv")

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\nBol", "\n\n,,,\n  \nBol") + ",,,\n",
        CLEAN.replace("site,t_l,p_s", "Site,T L [K],P_S "),
        CLEAN.replace("count\n", "count\n,K,Pa,1\n"),
        CLEAN.replace("101325.5", '"101,325.5"').replace("0.002", "2D-3"),
        'Mast data, "2024\n\n' + CLEAN,
        "Export,,,\nBy,me,,\n" + CLEAN,
        CLEAN + "Total,273.502,200325.5,3\n",
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS.replace("101325,5", "101.325,5"),
        SEMICOLONS.replace("101325,5", "101\u00a0325,5"),
    ],
)
def test_every_ordinary_form_gives_the_clean_table(read, text, encoding):
    expected = {
        "site": ["Čakovec", "Bol"],
        "t_l": [273.5, 0.002],
        "p_s": [101325.5, 99000.0],
        "count": [1, 2],
    }
    assert read(text, encoding).to_dict("list") == expected


@pytest.mark.parametrize("gap", ["", "NaN", "nan", "NA", "n/a", "#DIV/0!", " "])
def test_gaps(read, gap):
    np.testing.assert_array_equal(numbers(read(CLEAN.replace("273.5", gap)), "t_l"), [np.nan, 0.002])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no data rows"),
        ("1,2\n3,4\n", "no header"),
        ("t_l,T_L\n1,2\n", "two columns"),
        ("a,t_l\n1,2\n1,2\n1,5,2\n", "line 4 has more cells"),
        ("a\tt_l\n1\t1,234\n", "decimals or thousands"),
        ("title\na,t_l\n1,2.5\n\n1,about 3\n", r"'t_l', row 2 \(line 5\): 'about 3'"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        numbers(read(text), "t_l")


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_numbers_survive_writing_and_reading(tmp_path, values):
    write_table(pd.DataFrame({"id": range(len(values)), "value": values}), tmp_path / "table.csv")
    assert numbers(read_table(tmp_path / "table.csv"), "value").tolist() == values


def test_formulas_are_written_as_text(tmp_path):
    write_table(pd.DataFrame({"=a": ["=1+1", "@b", "-3", "plain"]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().split() == ["'=a", "'=1+1", "'@b", "-3", "plain"]


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-25T06:00Z",
        "2024-03-25 06:00:00",
        "2024-03-25T11:30+05:30",
        "2024/03/25 06:00",
        "25.3.2024 6:00",
        "25/03/2024 06:00",
        "3/25/2024 6:00 AM",
        "2024032506",
        "202403250600",
        "25 Mar 2024 06:00 UTC",
    ],
)
def test_times_in_every_spelling(read, spelling):
    times = table_times(read(f"a,time\n1,{spelling}\n2,\n"))
    assert times[0] == np.datetime64("2024-03-25T06:00") and np.isnat(times[1])


@pytest.mark.parametrize("spelling", ["06:00", "45376.25", "soon", "2024-13-01"])
def test_what_is_no_time_is_refused(read, spelling):
    with pytest.raises(InputError, match="not a time"):
        table_times(read(f"a,b,c,time\n1,1,1,{spelling}\n"))


def test_gaps_in_time_but_not_thinned_output_break_a_series():
    hours = np.array([0, 1, 2, 3, 5, 6, 7, 10, 13, 16])
    assert (intervals(3600.0 * hours) / 3600).tolist() == [0, 1, 1, 1, 0, 1, 1, 3, 3, 3]


def test_a_line_break_in_a_cell_of_the_first_row_is_no_row_of_units(tmp_path):
    path = tmp_path / "legend.csv"
    path.write_text('code,cover,label,lai,depth\n1,grass,"wet\nmeadow",2.5,80\n2,bare,dune,0.5,10\n')
    assert read_table(path, ["code", "cover"])["lai"].tolist() == [2.5, 0.5]
