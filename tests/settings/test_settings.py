import re
import tomllib

import pytest
from pydantic import BaseModel

from clim923.cli.options import assigned_settings, named_sources
from clim923.settings import Settings, model
from clim923.settings.e923_keys import KEYS
from clim923.settings.grid import domain_from
from clim923.settings.loading import known_keys, load_settings
from pgd.errors import InputError
from tests.settings.namelists import write_namelist


def from_options(*assignments, config=None, sources=()):
    return load_settings(config, assigned_settings(list(assignments)), named_sources(list(sources)))


@pytest.fixture
def toml(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.toml").write_text(text, encoding=encoding)
        return tmp_path / "a.toml"

    return write


def test_every_key_is_described_and_every_e923_key_leads_to_one():
    sections = [
        kind for kind in vars(model).values() if isinstance(kind, type) and issubclass(kind, BaseModel)
    ]
    for field in (field for kind in sections for field in kind.model_fields.values()):
        assert field.description or isinstance(field.default, BaseModel)
    assert {key.setting for key in KEYS.values()} - {None} <= set(known_keys())
    assert all(key.setting or key.remark for key in KEYS.values())


def test_options_override_the_file_whose_paths_are_relative_to_it(toml, tmp_path):
    config = toml(
        'pgd = "a/PGD.fa"\ne923_data = "old"\n[roughness]\nfactor = 0.5\nsmoothing = 1\n[sources]\n'
        'orography = ["dem/*.tif", "https://example.org/a.tif"]\nsst = "sea.nc:t"\nsand = "old.tif"\n'
        'land_cover = [{path = "c.tif", legend = "cci"}, {path = "d.tif", legend = "my.csv"}]  # é',
        "utf-16",
    )
    settings = from_options("roughness.factor=2", "neworog=b", config=config, sources=["sand=new.tif"])
    sources = settings.sources
    assert (settings.roughness.factor, settings.roughness.smoothing) == (2, 1)
    assert (settings.pgd, settings.neworog) == (str(tmp_path / "a/PGD.fa"), "b")
    assert settings.e923_data == (str(tmp_path / "old"),)
    assert [spec.path for spec in sources["orography"]] == [
        f"{tmp_path}/dem/*.tif",
        "https://example.org/a.tif",
    ]
    assert (sources["sst"][0].path, sources["sst"][0].variable) == (str(tmp_path / "sea.nc"), "t")
    assert [spec.legend for spec in sources["land_cover"]] == ["cci", str(tmp_path / "my.csv")]
    assert [spec.path for spec in sources["sand"]] == ["new.tif"]


def test_sources_on_the_command_line():
    sources = from_options(
        "sources.clay.1.units=g/kg",
        "sources.lai.units=1",
        "sources.lai.path=lai.nc:LAI",
        sources=["clay=a.tif", "clay=25"],
    ).sources
    assert [(spec.path, spec.value, spec.units) for spec in sources["clay"]] == [
        ("a.tif", None, "g/kg"),
        (None, 25, None),
    ]
    assert sources["lai"][0].model_dump(exclude_none=True) == {
        "path": "lai.nc",
        "variable": "LAI",
        "units": "1",
    }


@pytest.mark.parametrize(
    "text, months", [("7,1", (1, 7)), ("07", (7,)), ("[1, 2]", (1, 2)), ("1-3,9", (1, 2, 3, 9))]
)
def test_lists_of_numbers(text, months):
    assert from_options(f"months={text}").months == months


@pytest.mark.parametrize(
    "assignments, message",
    [
        (["orography.envelop=1"], "'orography.envelope'"),
        (["orografy.envelope=1"], "'orography.envelope'"),
        (["envelope=1"], "'orography.envelope'"),
        (["roughness.FACZ0=1"], "'roughness.factor'"),
        (["sources.caly=1"], "'clay'"),
        (["sources.clay=1", "sources.clay.unit=%"], "'sources.clay.units'"),
        (["sources.clay.units=%"], "sources.clay.*path or a value"),
        (["orography.envelope=1", "orography.envelope=2"], "twice"),
        (["orography.envelope=much"], "orography.envelope is much"),
        (["orography.envelope=nan"], "finite"),
        (["orography.envelope=true"], "orography.envelope.*not a switch"),
        (["orography.fit=best"], "plain"),
        (["orography.truncation=fine"], "orography.truncation is fine.*cubic"),
        (["domain.centre=45"], "domain.centre.*two numbers"),
        (["domain=3"], "domain"),
        (["months=13"], "months is 13"),
        (["steps=1,1"], "twice"),
        (["threads"], "KEY=VALUE"),
        (["threads=1", "threads.x=1"], "not a table"),
    ],
)
def test_bad_options_are_named(assignments, message):
    with pytest.raises(InputError, match=message):
        from_options(*assignments)


@pytest.mark.parametrize(
    "text, message",
    [
        ("[domain]\ndx = 1\ndx = 2", "line 3: dx is given twice"),
        ("[domain]\n[domain]", r"\[domain\] is given twice"),
        ("[domain]\ndx = 2,5", "line 2, at 'dx'"),
        ("[domain]\ncenter = [1, 2]", "a.toml: unknown key 'domain.center'.*'domain.centre'"),
        ("[domain]\nmonths = [1]", "'months'"),
        ("", "empty"),
        ("sources = 3", "sources"),
        ("[sources]\nclay = []", "clay"),
        ("[[runs]]\nstep = 1\noverrides = {format = 'nc'}", "cannot differ"),
        ("[[runs]]\nstep = 1\noverrides = {legacy.sample = 3}", "legacy.samples"),
    ],
)
def test_bad_files_are_named(toml, text, message):
    with pytest.raises(InputError, match=message):
        load_settings(toml(text))


def test_one_namelist_runs_the_standard_chain_from_the_defaults_of_e923(tmp_path):
    path = write_namelist(tmp_path / "fort.4", N923=1, NDATX=1440, NPINT=3, RSTR=-1.0, RSWR=2.0)
    settings = load_settings(path)
    assert [(run.step, own.run.columns, own.legacy.samples) for run, own in settings.plan()] == [
        (step, 1440 if step == 1 else None, 3) for step in (1, 2, 3, 4, 5, 6, 8, 9)
    ]
    assert (settings.orography.fit, settings.orography.truncation) == ("plain", "model")
    assert (settings.surface.snow_margin, settings.surface.snow_min_soil_water) == (0, 1)
    assert [run.step for run, _ in load_settings(path, {"steps": "1,2"}).plan()] == [1, 2]
    domain = domain_from(settings)
    assert (domain.shape, domain.extended_shape, domain.truncation) == ((25, 29), (36, 40), (19, 17))
    assert domain_from(load_settings(path, {"domain.size": (9, 9)})).extended_shape == (20, 20)


@pytest.fixture
def two_passes(tmp_path):
    imported = {"N923": 1, "LNORO": True, "LNLSM": True}
    return [
        write_namelist(tmp_path / "a", **imported, LIPGD=True, LNEWORO=True, NMSMAX=12, NSMAX=11, QMAX=2.5),
        write_namelist(tmp_path / "b", **imported, NLISSP=1, FACZ0=0.53, NPINT=5),
        write_namelist(tmp_path / "c", N923=4, LZ0THER=False, LGLOBE=False, ELONSW=-25.0, NVGRIB=123),
    ]


def test_each_namelist_keeps_its_own_settings(two_passes, caplog):
    first, second, third = (own for _, own in load_settings(two_passes).plan())
    assert [own.domain.truncation for own in (first, second, third)] == [(12, 11), (19, 17), (19, 17)]
    assert [own.legacy.samples for own in (first, second, third)] == [None, 5, None]
    assert (first.orography.fit, first.orography.import_kind, first.roughness.factor) == (
        "optimised",
        "pgd",
        1,
    )
    assert (second.orography.import_final, second.roughness.factor) == (True, 0.53)
    assert (third.roughness.thermal, third.run.is_global, third.run.west) == (False, False, -25)
    assert all(key in caplog.text for key in ("LNEWORO", "QMAX", "NVGRIB"))
    assert {own.roughness.factor for _, own in load_settings(two_passes, {"roughness.factor": 2}).plan()} == {
        2
    }


@pytest.mark.parametrize(
    "keys, named",
    [
        ({"NLISSP": 1}, "NLISSP=1.*LNORO"),
        ({"NLISSP": 2}, "NLISSP=2"),
        ({"LNEWORO": True, "LSPSMORO": True}, "LNEWORO and LSPSMORO"),
        ({"LNORO": True, "LKEYF": False}, "LNORO.*LKEYF"),
        ({"LSPSMORO": True, "NMSMAX": 12}, "LSPSMORO"),
        ({"LSOLV": False}, "LSOLV"),
        ({"LVGSN": False, "N923": 2}, "LVGSN"),
        ({"LMAP": False}, "LMAP"),
        ({"LMRT": True}, "LMRT"),
        ({"NCONF": 1}, "NCONF"),
        ({"N923": 11}, "N923"),
        ({"NAEROF": 2}, "NAEROF"),
        ({"FACZO": 0.5}, "FACZO.*'FACZ0'"),
        ({"FACZ0": "0,53"}, "FACZ0.*decimal point"),
        ({"FACZ0": -1.0}, "FACZ0"),
        ({"NDLON": "__NX__"}, "NDLON is __NX__"),
        ({"NDLON": 20}, "NDLON"),
        ({"NSMAX": None}, "NSMAX"),
        ({"EDELX": None}, "EDELX"),
        ({"EDELX": 2.5}, "km"),
    ],
)
def test_forbidden_namelists_are_refused_by_name(tmp_path, keys, named):
    with pytest.raises(InputError, match=named):
        domain_from(load_settings(write_namelist(tmp_path / "fort.4", **keys)))


def test_namelists_of_two_domains_are_refused(tmp_path):
    paths = [write_namelist(tmp_path / "a", N923=1), write_namelist(tmp_path / "b", N923=2, ELONC=3.0)]
    with pytest.raises(InputError, match=r"another domain.*ELONC"):
        load_settings(paths)


@pytest.mark.parametrize(
    "keys, projection",
    [
        ({"ELAT0": 0.0}, "mercator"),
        ({"ELAT0": 90.0}, "polar_stereographic"),
        ({"ELAT0": 0.0, "LMRT": True}, "tilted_mercator"),
        ({"LRPLANE": False, "EDELX": 0.1, "EDELY": 0.2}, "latlon"),
    ],
)
def test_projections_of_a_namelist(tmp_path, keys, projection):
    assert domain_from(load_settings(write_namelist(tmp_path / "a", **keys))).projection.name == projection


def test_one_namelist_that_starts_from_files_runs_its_own_step(tmp_path):
    assert load_settings(write_namelist(tmp_path / "a", N923=7), {"from": "earlier"}).steps == (7,)


def test_aqua_planet_takes_its_month_from_the_date(tmp_path):
    path = write_namelist(tmp_path / "a", N923=10, NINDAT=20000415)
    assert load_settings(path, {"steps": [10]}).wanted_months() == (4,)
    assert len(load_settings(path).wanted_months()) == 12


@pytest.mark.parametrize("count", [1, 3])
def test_init_translates_namelists_into_the_same_settings(cli, two_passes, tmp_path, count):
    assert cli("init", "--from", *two_passes[:count], "-o", tmp_path / "new.toml").code == 0
    assert load_settings(tmp_path / "new.toml") == load_settings(two_passes[:count])


def test_init_shows_every_key_and_its_true_default(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init").code == 0
    assert cli("init").code == 2
    text = (tmp_path / "CONFIG.toml").read_text()
    every_key = Settings.model_validate(
        tomllib.loads(re.sub(r"(?m)^# (?=\w+ = )", "", text.partition("[sources]")[0]))
    )
    assert len(every_key.model_fields_set) == len(Settings.model_fields) - 3
    assert every_key.roughness == Settings().roughness
    assert domain_from(load_settings("CONFIG.toml")).dx == 4000


def test_init_keeps_paths_pointing_to_the_same_files(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init", "sub/a.toml", "--orography", 'my "é".tif', "--source", "clay=25").code == 0
    sources = load_settings("sub/a.toml").sources
    assert (sources["orography"][0].path, sources["clay"][0].value) == (str(tmp_path / 'my "é".tif'), 25)
