import json

import pytest

import clim923
from clim923 import InputError

PERL = """\
#!/usr/bin/perl -w
BEGIN { open(my $f, '>', 'was_run') }
my $default_ezone=11;
sub Harmonie_domains{
  my %domains = (
   'DKCOEXP'=>{
      'TSTEP'  => '75',   # it's {not} a key
#     'NLON'   => '1',
      'NLON'   => '648',
      'NLAT'   => '648',
      'LONC'   => '9.9',
      'LATC'   => '56.3 ',
      'LON0'   => '0.0',
      'LAT0'   => '56.3',
      'GSIZE'  => '2500.'
   },
#  'GONE'=>{
   "AROME_2.5" => { NLON => 800, NLAT => 800, LONC => 8.0, LATC => 58.0, LON0 => 8.0, LAT0 => 58.0,
      GSIZE => 2500., NMSMAX => 399, NSMAX => 399 },
   'TILTED'=>{ 'NLON' => '100', 'NLAT' => '64', 'LONC' => '14', 'LATC' => '59', 'LON0' => '-10',
      'LAT0' => '0', 'GSIZE' => '9000', 'EZONE' => '15', 'GRID_TYPE' => 'QUADRATIC',
      'export LLMRT' => '.TRUE.' },
   'SUM'=>{ 'NLON' => '2*400', 'NLAT' => '64' },
  );
}
"""
DKCOEXP = {"NLON": 648, "NLAT": 648, "LONC": 9.9, "LATC": 56.3, "LON0": 0.0, "LAT0": 56.3, "GSIZE": 2500}
TACTUS = {"nimax": 53, "njmax": 89, "xdx": 2500, "xdy": 2500.0, "xlatcen": 46.1, "xloncen": 14.9, "tstep": 75}


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Harmonie_domains.pm").write_text(PERL)
    return "Harmonie_domains.pm"


def tactus(folder, **keys):
    lines = [f"{key} = {json.dumps(value)}" for key, value in (TACTUS | keys).items() if value is not None]
    (path := folder / "tactus.toml").write_text("\n".join(["[domain]", *lines]))
    return path


def numbers(like, **keys):
    grid = clim923.domain(like=like, **keys).grid
    return (grid.nx, grid.ny), grid.extension, grid.coupling, grid.truncation


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("DEMO_60x80_2500m", ((49, 69), (11, 11), (8, 8), (29, 39))),
        ("DEOL", ((709, 709), (11, 11), (4, 4), (359, 359))),
        ("NL_1000x1000_750m", ((989, 989), (11, 11), (28, 28), (499, 499))),
    ],
)
def test_the_real_files_of_tactus_give_its_sizes_and_truncations(reference, name, expected):
    assert numbers(reference / "domains" / f"tactus_{name}.toml") == expected


def test_the_workflows_rule_gives_the_truncation_even_when_an_option_chooses_the_kind(tmp_path, caplog):
    assert numbers(tactus(tmp_path, gridtype="quadratic"))[3] == (20, 32)
    assert numbers(tactus(tmp_path), settings={"domain.truncation": "quadratic"})[3] == (20, 32)
    assert numbers(tactus(tmp_path, gridtype="custom", custom_truncation=2.4))[3] == (25, 40)
    assert numbers(tactus(tmp_path, ilone=27, nbzonl=5, nbzong=-1))[1:] == ((27, 11), (5, 8), (39, 49))
    assert not caplog.records


def test_an_empty_reference_of_tactus_is_the_centre(tmp_path):
    projection = clim923.domain(like=tactus(tmp_path, xlat0="", xlon0=0.0)).grid.projection
    assert (projection.lat0, projection.lon0) == (46.1, 0.0)


def test_both_forms_of_harmonies_table_give_its_sizes_and_nothing_is_run(table, tmp_path):
    assert numbers(f"{table}:DKCOEXP") == ((637, 637), (11, 11), (8, 8), (323, 323))
    assert numbers(f"{table}:AROME_2.5") == ((789, 789), (11, 11), (8, 8), (399, 399))
    assert numbers(f"{table}:TILTED") == ((85, 49), (15, 15), (8, 8), (32, 20))
    assert clim923.domain(like=f"{table}:TILTED").grid.projection.tilt == -10
    (tmp_path / "table.json").write_text(json.dumps({"DKCOEXP": DKCOEXP}), encoding="utf-16")
    assert clim923.domain(like="table.json:DKCOEXP").grid == clim923.domain(like=f"{table}:DKCOEXP").grid
    assert not (tmp_path / "was_run").exists()


def test_a_table_in_the_settings_is_found_beside_them(table, tmp_path, cli, monkeypatch):
    assert cli("init", "sub/a.toml", "--like", f"{table}:DKCOEXP").code == 0
    (tmp_path / "b.toml").write_text(f'[domain]\nlike = "{table}:DKCOEXP"')
    monkeypatch.chdir("sub")
    assert clim923.domain("a.toml").grid.nx == clim923.domain("../b.toml").grid.nx == 637


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("", "Name one: --like Harmonie_domains.pm:DKCOEXP"),
        (":DKCOEX", "'DKCOEXP'"),
        (":SUM", r"NLON is '2\*400'"),
    ],
)
def test_a_wrong_entry_is_named(table, entry, message):
    with pytest.raises(InputError, match=message):
        clim923.domain(like=table + entry)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"xdx": None}, "lacks xdx"),
        ({"nimax": 49.5}, "nimax is '49.5'"),
        ({"xlatO": 50}, "xlatO is not a known key"),
        ({"gridtype": "linaer"}, "gridtype is 'linaer'"),
    ],
)
def test_a_wrong_key_of_tactus_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        clim923.domain(like=tactus(tmp_path, **keys))


def test_a_file_of_tactus_given_as_settings_points_to_like(tmp_path):
    with pytest.raises(InputError, match="Give it with --like"):
        clim923.domain(tactus(tmp_path))
