"""What check says of frames, of the E zone and of PGD files."""

import dataclasses

import numpy as np
import pytest

import clim923
from clim923.formats import fa
from clim923.formats.cf import grid_mapping
from pgd.errors import InputError
from pgd.layout import make_domain
from steps.extension import extend, extend_field
from steps.fields import FIELDS
from tests.formats.samples import DOMAINS, LAMBERT, write_clim
from tests.formats.surfex.files import write_surfex_fa
from tests.formats.test_damage import with_word

FULLPOS = """&NAMFPC CFPFMT='LELAM', NFPCLI=3 /
&NAMRIP NINDAT=20240115 /
&NAMFPD NLON=48, NLAT=40, NFPLUX=37, NFPGUX=29, RDELX=8000., RDELY=8000., RLONC=14., RLATC=46. /
&NAMFPG FPLON0=10., FPLAT0=50., NMFPMAX=23, NFPMAX=19 /
"""


def found(*sources, fault="frame"):
    findings = clim923.check(*sources).to_dataframe()
    return [
        f"{row.source} {row.field} {row.description}" for row in findings.itertuples() if row.fault == fault
    ]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("RLATC=46.", "RLATC=46.0000000002", None),
        ("RLATC=46.", "RLATC=46.0000000003", "RLATC"),
        ("RLONC=14.", "RLONC=374.", None),
        ("RDELX=8000.", "RDELX=8000.00000004", None),
        ("RDELX=8000.", "RDELX=8000.00000005", "RDELX"),
        ("FPLAT0=50.", "FPLAT0=46.", "FPLAT0"),
        ("NFPMAX=19", "NFPMAX=18", "NFPMAX"),
        ("NFPLUX=37", "NFPLUX=36", "NFPLUX"),
        ("NLON=48", "NLON=50", "NLON"),
        ("NLON=48, NLAT=40", "NLON=37, NLAT=29", None),
        ("LELAM", "LALON", "projected"),
        ("0115", "0715", "NINDAT"),
        ("3 /\n&NAMRIP NINDAT=202401", "1 /\n&NAMRIP NINDAT=202407", None),
    ],
)
def test_a_file_against_the_namelist_of_fullpos(tmp_path, old, new, named):
    (tmp_path / "fort.4").write_text(FULLPOS.replace(old, new))
    faults = found(write_clim(tmp_path / "clim"), tmp_path / "fort.4")
    assert [named in fault for fault in faults] == [True] if named else not faults


def test_the_odd_file_of_a_set_is_named(tmp_path):
    write_clim(tmp_path / "Const.Clim.01", dataclasses.replace(LAMBERT, centre_lat=46 + 1e-8))
    write_clim(tmp_path / "Const.Clim.02", month=2)
    write_clim(tmp_path / "Const.Clim.03", month=4)
    month, centre = found(tmp_path)
    assert "Clim.03" in month and "month 3" in month
    assert "Clim.01  the latitude of the centre is 46.00000001" in centre
    assert not found(tmp_path / "Const.Clim.02", write_clim(tmp_path / "other", DOMAINS["mercator"]))


@pytest.mark.parametrize(
    ("sample", "article", "index", "value", "oddity"),
    [
        (None, "CADRE-SINLATITUD", 1, 0.5, "secant"),
        (None, "CADRE-FRANKSCHMI", 3, -1.0, "idealised plane"),
        ("pgd", "SFX.BETA", 0, 10.0, "BETA"),
        ("pgd", "SFX._FBUF_SIZE", 0, 99, "directory"),
    ],
)
def test_an_oddity_opens_and_is_a_finding(cli, tmp_path, sample, article, index, value, oddity):
    sound = write_clim(tmp_path / "sound")
    if sample:
        items = {"VERSION": 8, "BETA": 0.0, "ZS": np.ones(LAMBERT.extended_shape)}
        fa.write_fa(sound, fa.Frame(LAMBERT), fa.Date.of_month(1), fa.surfex_articles(items, LAMBERT))
    odd = with_word(sound, tmp_path / "odd", article, index, value)
    assert cli("info", odd).code == 0
    assert [oddity in fault for fault in found(odd)] == [True] and not found(sound)


def test_faults_of_a_pgd_file(tmp_path):
    ones = np.ones(LAMBERT.shape)
    fields = {"ZS": 100 * ones, "FRAC_NATURE": ones, "CLAY": 0.3 * ones, "SAND": 0.4 * ones}
    fields |= {f"FRAC_{tile}": 0 * ones for tile in ("SEA", "WATER", "TOWN")}
    assert clim923.check(write_surfex_fa(tmp_path / "sound", LAMBERT, fields)).sizes["finding"] == 0
    fields["CLAY"][0, :3], fields["SAND"][1, 0], fields["FRAC_TOWN"][2, :2] = np.nan, 40, 0.1
    findings = clim923.check(write_surfex_fa(tmp_path / "bad", LAMBERT, fields)).to_dataframe()
    assert findings[["fault", "field", "points"]].values.tolist() == [
        ["not finite", "CLAY", 3],
        ["bounds", "SAND", 1],
        ["texture", "CLAY", 1],
        ["cover", "FRAC_NATURE", 2],
    ]
    moved = write_clim(tmp_path / "clim", dataclasses.replace(LAMBERT, centre_lon=14.1))
    assert "longitude of the centre" in found(moved, tmp_path / "sound")[0]


def test_a_namelist_without_a_grid_is_refused(tmp_path):
    (tmp_path / "fort.4").write_text("&NAMFPC NFPCLI=1 /")
    with pytest.raises(InputError, match="states no grid"):
        clim923.check(write_clim(tmp_path / "clim"), namelist=tmp_path / "fort.4")


@pytest.mark.parametrize("name", [name for name in FIELDS if name not in ("orography", "orography_mean")])
def test_every_field_keeps_its_bounds_in_the_e_zone(name):
    low, high = FIELDS[name].bounds
    values = np.random.default_rng(1).choice([low, high], LAMBERT.shape)
    extended = extend_field(name, values, LAMBERT, np.ones(LAMBERT.extended_shape))
    assert low <= extended.min() and extended.max() <= high


def test_check_looks_in_the_e_zone(tmp_path):
    stdev = np.ones(LAMBERT.extended_shape)
    stdev[-1, -1] = -50
    fa.write_fa(
        tmp_path / "a", fa.Frame(LAMBERT), fa.Date.of_month(1), {"SURFET.GEOPOTENT": fa.encode(stdev)}
    )
    assert ["E zone" in fault for fault in found(tmp_path / "a", fault="bounds")] == [True]


def test_an_overshoot_that_older_files_have_is_a_warning(tmp_path, caplog):
    stdev = extend(np.random.default_rng(1).uniform(0, 900, LAMBERT.shape), LAMBERT)
    articles = {"SURFET.GEOPOTENT": fa.encode(stdev, 24)}
    fa.write_fa(tmp_path / "a", fa.Frame(LAMBERT), fa.Date.of_month(1), articles)
    assert not found(tmp_path / "a", fault="bounds")
    assert "SURFET.GEOPOTENT is outside 0…5000 m in the E zone" in caplog.text


def test_geometry_is_printed_with_all_its_digits(cli, tmp_path):
    domain = make_domain((46.2447006205889, 17.0000000000911), (21, 19), 20678.8282010141)
    text = cli("info", write_clim(tmp_path / "a", domain)).out
    assert all(number in text for number in ("46.2447006205889", "17.0000000000911", "20678.8282010141"))


def test_every_projection_has_what_cf_requires():
    mappings = {name: grid_mapping(domain) for name, domain in DOMAINS.items()}
    assert all("grid_mapping_name" in mapping for mapping in mappings.values())
    assert [mappings[name]["latitude_of_projection_origin"] for name in ("north pole", "south polar")] == [
        90,
        -90,
    ]
    assert mappings["tilted"]["azimuth_of_central_line"] == 115
