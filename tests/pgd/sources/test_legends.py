import numpy as np
import pandas as pd
import pytest

from pgd.errors import InputError
from pgd.sources.cover_classes import SURFACES, built_in_rows
from pgd.sources.legend import load_legend
from tests.inputs.rasters.making import build, raster

CLEAN = """code,cover,label,z0_vegetation,lai_max
1,sea,Mer côtière,,
2,evergreen_needleleaf,Forêt,1.75,4.25
40,crop,Champs,0.15,
"""
CLC = [111, 112, 121, 122, 123, 124, 131, 132, 133, 141, 142, 211, 212, 213, 221, 222, 223, 231, 241, 242]
CLC += [243, 244, 311, 312, 313, 321, 322, 323, 324, 331, 332, 333, 334, 335, 411, 412, 421, 422, 423, 511]
CLC += [512, 521, 522, 523]
CCI = [*range(10, 221, 10), 11, 12, 61, 62, 71, 72, 81, 82, 121, 122, 151, 152, 153, 201, 202]


@pytest.fixture
def legend(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "legend.csv").write_bytes(text.encode(encoding))
        return load_legend(str(tmp_path / "legend.csv")).table

    return load


@pytest.mark.parametrize(
    ("name", "classes", "water", "ice"),
    [
        ("IGBP", range(18), [0, 17], [15]),
        ("ESA WorldCover", [*range(10, 101, 10), 95], [80], [70]),
        ("esa-cci", CCI, [210], [220]),
        ("corine", [*range(1, 45), 50, *CLC, 995], [*range(39, 45), 50, *CLC[38:], 995], [34, 335]),
    ],
)
def test_built_in_legends_have_their_providers_classes(name, classes, water, ice):
    built_in = load_legend(name)
    assert len(built_in.covers) == len(built_in_rows(built_in.name))  # no code stands twice
    assert sorted(built_in.codes_of(*SURFACES)) == sorted(classes)
    assert built_in.codes_of("sea", "lake", "water") == water
    assert built_in.codes_of("ice") == ice


def test_corine_by_number_and_by_code():
    table = load_legend("corine").table
    np.testing.assert_array_equal(table.loc[1:44], table.loc[CLC])


def test_overrides_replace_only_what_they_state(legend):
    table, igbp = legend(CLEAN), load_legend("igbp").table
    assert dict(table.loc[2]) == dict(igbp.loc[1]) | {"z0_vegetation": 1.75, "lai_max": 4.25}
    assert dict(table.loc[40]) == dict(igbp.loc[12]) | {"z0_vegetation": 0.15}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("My legend\n\n" + CLEAN.replace("\n", "\n,,,,\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\n,,,-,-\n", 1), "utf-8"),
        (CLEAN.upper().replace("_", " "), "utf-8"),
        (CLEAN.replace("\n1,", "\n01,").replace("40,", "40.0,"), "utf-8"),
        (
            CLEAN.replace("z0_vegetation", "z0_vegetation [cm]").replace("1.75", "175").replace("0.15", "15"),
            "utf-8",
        ),
    ],
)
def test_however_it_was_saved(legend, text, encoding):
    pd.testing.assert_frame_equal(legend(text, encoding), legend(CLEAN))


def test_a_stated_end_of_a_range_moves_the_other(legend):
    table = legend("code,cover,lai_min,lai_max\n1,evergreen_broadleaf,,2\n2,grass,4,\n")
    assert table[["lai_min", "lai_max"]].to_numpy().tolist() == [[2, 2], [4, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("code,class\n1,crop\n", "no column 'cover'"),
        ("code,cover,lai_mx\n1,crop,3\n", "unknown column 'lai_mx'.*lai_max"),
        ("code,cover\n1,crop\n2,gras\n", "line 3.*'gras' is no cover.*grass"),
        ("code,cover\n1,crop\n2,\n", "line 3.*no cover"),
        ("code,cover\n1,crop\n1,grass\n", "line 3.*each code once"),
        ("code,cover\n1.5,crop\n", "line 2.*whole number"),
        ("code,cover\n-1,crop\n", "line 2.*whole number from 0"),
        ("code,cover\n1,crop\n,grass\n", "line 3.*whole number"),
        ("code,cover\n1,crop\n2-5,grass\n", "line 3.*not a number"),
        ("code,cover,urban\n1,crop,30\n", "'urban'.*from 0 to 1"),
        ("code,cover,lai_min,lai_max\n1,crop,3,2\n", "'lai_min'.*no larger than lai_max"),
        ("code,cover\n", "no data rows"),
    ],
)
def test_faults_name_the_file_and_the_place(legend, text, message):
    with pytest.raises(InputError, match=f"legend.csv.*{message}"):
        legend(text)


@pytest.mark.parametrize(
    ("name", "code", "legend_name"),
    [
        ("MCD12Q1.tif", 13, "igbp"),
        ("ESA_WorldCover.tif", 50, "worldcover"),
        ("ESACCI-LC.tif", 50, "cci"),
        ("U2018_CLC2018.tif", 1, "corine"),
        ("map.tif", 13, "igbp"),
        ("map.tif", 95, "worldcover"),
        ("map.tif", 190, "cci"),
        ("map.tif", 311, "corine"),
    ],
)
def test_a_guessed_legend_is_announced(tmp_path, caplog, name, code, legend_name):
    path = raster(tmp_path / name, lambda lat, lon: code, (45.5, 46.5, 9.5, 10.5), dtype="int16")
    caplog.set_level("INFO", "pgd")
    urban = load_legend(legend_name).table.urban[code]
    np.testing.assert_allclose(build(land_cover=path, size=(6, 6)).urban_fraction, urban)
    assert f"is read with the legend '{legend_name}'" in caplog.text


def test_unknown_legend():
    with pytest.raises(InputError, match=r"'korine' is neither a CSV file nor one of .*corine"):
        load_legend("korine")


def test_a_users_legend_in_a_build(tmp_path):
    (tmp_path / "mine.csv").write_text("code,cover,urban\n7,crop,0.25\n9,lake,\n")
    path = raster(tmp_path / "map.tif", lambda lat, lon: 7, (45, 47, 9, 11), dtype="uint8")
    source = {"path": path, "legend": str(tmp_path / "mine.csv")}
    np.testing.assert_allclose(build(land_cover=source).urban_fraction, 0.25)
    raster(tmp_path / "map.tif", lambda lat, lon: np.where(lon < 10, 3, 200), (45, 47, 9, 11), dtype="uint8")
    with pytest.raises(InputError, match=r"map.tif holds codes .* lacks: 3, 200"):
        build(land_cover=source)
