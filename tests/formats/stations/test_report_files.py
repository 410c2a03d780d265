import bz2
import gzip
import lzma
import sqlite3
from contextlib import closing

import ncompress
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from clim923.formats.stations.report_files import read_reports
from clim923.formats.stations.screening import GAP_MARK, GROSS_ERROR
from pgd.errors import InputError

NOON = np.datetime64("2024-01-13T12:00", "ns")
VOBS = """     2     1     4
 4
 FF 0
 PE 12
 TT 0
 RH 0
0014015 46.066 14.512 299.0 1.5000E+00 -99 273.4000E+00 85.0
72562 41.1 -99.0 -99 -99.0000E+00 0.2 260.0 99.9
 1
 2
 PP 0
 TT 0
 14015 46.07 14.51 299.0
 850. 270.1
"""
EXPECTED = {
    "lat": [46.066, 41.1],
    "lon": [14.512, -99.0],
    "elevation": [299.0, np.nan],
    "t2m": [273.4, 260.0],
    "rh2m": [0.85, 0.999],
    "wind10": [1.5, np.nan],
}
HARP = pd.DataFrame(
    {"valid_dttm": 1705147200, "SID": [14015, 72562], "lat": EXPECTED["lat"], "lon": EXPECTED["lon"]}
    | {"elev": [299, -99], "T2m": [273.4, 260.0], "RH2m": [85, 99.9], "S10m": [1.5, None], "Pmsl": 1013.0}
)


def assert_expected(table):
    assert table["station"].tolist() == ["14015", "72562"] and (table["time"] == NOON).all()
    for name, values in EXPECTED.items():
        np.testing.assert_allclose(table[name], values, err_msg=name)


def from_text(folder, text, name="obs.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return read_reports(folder / name).table


def test_real_vobs_files_are_read_whole(reference):
    table = read_reports(reference / "stations").table
    assert table.groupby(table["time"].dt.hour).size().to_dict() == {0: 5464, 3: 5833, 6: 5349}
    first = table.iloc[0]
    assert (first["station"], first["time"]) == ("1001", pd.Timestamp("2019-02-17"))
    found = first[["lat", "lon", "elevation", "t2m", "rh2m", "wind10"]].tolist()
    assert found == pytest.approx([70.939, -8.669, 9, 269.6, 0.853, 8.8], abs=5e-4)
    # An independent reading of the last file, word by word.
    lines = lzma.decompress((reference / "stations/vobs2019021706.xz").read_bytes()).decode().splitlines()
    tt = np.array([float(line.split()[7]) for line in lines[21 : 21 + 5349]])
    last = table[-5349:]
    np.testing.assert_allclose(last["t2m"], np.where((tt >= 223) & (tt <= 333), tt, np.nan), rtol=1e-14)
    assert (last["t2m_fault"] == GAP_MARK).sum() == (tt == -99).sum() > 0
    assert (last["t2m_fault"] == GROSS_ERROR).sum() == ((tt > 333) | ((tt < 223) & (tt != -99))).sum() > 0


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, bz2.compress, ncompress.compress])
def test_vobs_plain_or_compressed_whatever_the_suffix(tmp_path, pack):
    (tmp_path / "synop_2024011312.dat").write_bytes(pack(VOBS.replace("\n", "\r\n").encode()))
    assert_expected(read_reports(tmp_path / "synop_2024011312.dat").table)


@pytest.mark.parametrize(("header", "rest"), [(" 1 0", " 1013 0 0.003"), (" 1 0 2", " 1013" + " -99" * 9)])
def test_older_vobs_versions_have_a_fixed_order(tmp_path, header, rest):
    table = from_text(
        tmp_path, f"{header}\n 12\n 14015 46 14 299 8 90 1.5 273.4 85{rest}\n", "vobs2024011312"
    )
    assert table[["t2m", "rh2m", "wind10"]].iloc[0].tolist() == pytest.approx([273.4, 0.85, 1.5])


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_vobs_file_is_known_and_read_however_it_was_named_and_saved(tmp_path, encoding, ending):
    (plain := tmp_path / "vobs2024011312").write_text(VOBS)
    (saved := tmp_path / "synop_2024011312.txt").write_bytes(VOBS.replace("\n", ending).encode(encoding))
    pd.testing.assert_frame_equal(read_reports(saved).table, read_reports(plain).table)


def test_many_vobs_files_of_which_only_the_wanted_times_are_read(tmp_path, caplog):
    for hour, text in ((11, VOBS), (12, VOBS), (13, "")):
        (tmp_path / f"vobs20240113{hour}").write_text(text)
    for source in (tmp_path, tmp_path / "vobs*", sorted(tmp_path.iterdir())):
        reports = read_reports(source, (NOON, NOON + np.timedelta64(1, "h")))
        assert_expected(reports.table)
        assert reports.unread == 2
    assert "hold no surface reports" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("synop.txt", VOBS.encode(), "only in its name"),
        ("vobs2024011312", VOBS[:100].encode(), "cut short"),
        ("vobs2024011312", VOBS.replace(" 85.0", "").encode(), "line 7 has 7 values"),
        ("vobs2024011312", VOBS.replace("260.0", "2x0.0").encode(), "line 8.*not a number"),
        ("vobs2024011312.xz", lzma.compress(VOBS.encode())[:-40], "cut short"),
        ("vobs2024011312", b"<html>Not found</html>", "does not begin as a vobs"),
        ("OBSTABLE.sqlite", b"SQLite format 3\0" + b"x" * 200, "SQLite"),
    ],
)
def test_damaged_files_are_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read_reports(tmp_path / name)


@pytest.mark.parametrize("time", ["valid_dttm", "validdate"])
def test_obstable_with_its_units_and_only_the_wanted_times(tmp_path, time):
    path = tmp_path / "a ?#% folder" / "OBSTABLE_2024.sqlite"
    path.parent.mkdir()
    rows = pd.concat([HARP, HARP.assign(valid_dttm=1705147200 - 3600)]).rename(columns={"valid_dttm": time})
    units = pd.DataFrame({"parameter": ["T2m", "RH2m"], "accum_hours": 0, "units": ["degC", "percent"]})
    with closing(sqlite3.connect(path)) as database:
        rows.assign(T2m=rows["T2m"] - 273.15).to_sql("SYNOP", database, index=False)
        units.to_sql("SYNOP_params", database, index=False)
    before, reports = path.read_bytes(), read_reports(path.parent, (NOON, NOON))
    assert_expected(reports.table)
    assert reports.unread == 2 and path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_wide_and_long_tables_agree(tmp_path):
    long = HARP.melt(["valid_dttm", "SID", "lat", "lon", "elev"], var_name="parameter")
    celsius = long["parameter"] == "T2m"
    with_units = long.assign(value=long["value"] - 273.15 * celsius, units=np.where(celsius, "degC", ""))
    parts = HARP.drop(columns="valid_dttm").assign(year=2024, month=1, day=13, hour=12)
    dated = HARP.drop(columns="valid_dttm").assign(date="13.01.2024", hour=12)
    for table in (HARP, long, with_units, parts, dated):
        assert_expected(read_reports(table).table)
        assert_expected(from_text(tmp_path, table.to_csv(index=False, sep=";", decimal=",")))
    HARP.to_csv(tmp_path / "obs.csv.gz", index=False)
    assert_expected(read_reports(tmp_path / "obs.csv.gz").table)
    xr.Dataset.from_dataframe(HARP.set_index(["valid_dttm", "SID"])).to_netcdf(tmp_path / "obs.nc")
    assert_expected(read_reports(tmp_path / "obs.nc").table)


def test_one_variable_with_a_column_of_units_as_harp_exports_it(tmp_path):
    table = from_text(
        tmp_path, "valid_dttm,SID,T2m,units\n2024-01-13 12:00:00,1,0.25,degC\n2024-01-13,1,270,K\n"
    )
    assert table["t2m"].tolist() == pytest.approx([273.4, 270])


@pytest.mark.parametrize(
    ("heading", "text", "utc"),
    [
        ("time [CET]", "2024-01-13 13:00", "2024-01-13 12:00"),
        ("Time CET", "2024-01-13 13:00", "2024-01-13 12:00"),
        ("date_time (UTC-03:30)", "2024011308", "2024-01-13 11:30"),
        ("time [Europe/Zagreb]", "2024-07-13 14:00", "2024-07-13 12:00"),
        ("time [CET]", "2024-01-13T12:00Z", "2024-01-13 12:00"),
        ("time [yyyy/mm/dd hh:mm]", "2024/01/13 12:00", "2024-01-13 12:00"),
        ("validdate", "2024011312", "2024-01-13 12:00"),
        ("validdate", "1705100400", "2024-01-12 23:00"),  # which also reads as 4 October 1705
    ],
)
def test_zone_in_the_heading_counts(tmp_path, caplog, heading, text, utc):
    assert from_text(tmp_path, f"station,{heading},t2m\nA,{text},270\n")["time"][0] == pd.Timestamp(utc)
    assert read_reports(pd.DataFrame({heading: [text], "t2m": 270})).table["time"][0] == pd.Timestamp(utc)
    assert not caplog.text


def test_doubtful_zones_are_not_passed_over(tmp_path, caplog):
    assert from_text(tmp_path, "a,time [CET],t2m\n1,2024-07-13 13:00,270\n")["time"][0].hour == 12
    assert "summer" in caplog.text
    with pytest.raises(InputError, match="zone 'ist'"):
        from_text(tmp_path, "a,time [IST],t2m\n1,2024-07-13 13:00,270\n")


@pytest.mark.parametrize(
    ("heading", "good", "value", "fault"),
    [
        *(("T2m [degC]", 1, mark, GAP_MARK) for mark in (-99, -999, 99.9, 999.9, 9999)),
        ("T2m [degF]", 40, 99.9, 0),
        ("RH2m", 80, 99.9, 0),
        ("RH2m", 80, 999.9, GAP_MARK),
        ("rh2m_obs", 0.8, 99.9, GAP_MARK),
        ("S10m", 3, 99.9, GAP_MARK),
        ("S10m [km/h]", 3, 99.9, 0),
        ("T2m", 270, 365, GROSS_ERROR),
        ("T2m", 270, 2.5, GROSS_ERROR),
        ("RH2m", 80, 104, GROSS_ERROR),
        ("S10m", 3, -1, GROSS_ERROR),
    ],
)
def test_a_mark_is_a_gap_only_where_it_is_implausible(heading, good, value, fault):
    table = read_reports(pd.DataFrame({heading: np.float32([good, value, good])})).table
    assert table.iloc[:, 1].tolist() == [0, fault, 0] and table.iloc[:, 0].isna().tolist() == [
        0,
        fault > 0,
        0,
    ]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"T2m": [1, 2, -99]}, "°C"),
        ({"T2m [degC]": [270, 280]}, "in K"),
        ({"RH2m [%]": [0.5, 0.9]}, "fractions"),
    ],
)
def test_a_wrong_unit_is_an_error_not_a_heap_of_gross_errors(columns, words):
    with pytest.raises(InputError, match=words):
        read_reports(columns)


@given(st.lists(st.floats(allow_infinity=True), max_size=5))
def test_whatever_is_kept_is_plausible(values):
    table = read_reports({"S10m": [*values, 3.0]}).table
    assert table["wind10"].dropna().between(-1e-3, 100.001).all()
    assert table["wind10"].isna().sum() == (table["wind10_fault"] > 0).sum() + np.isnan(values).sum()
