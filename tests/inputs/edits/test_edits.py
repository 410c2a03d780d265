import json

import numpy as np
import pytest
import xarray as xr

import clim923
from clim923 import InputError

DOMAIN = {"centre": (45.6, 13.8), "size": (25, 21), "dx": 3000, "threads": 1}
INLAND, OFFSHORE, COAST = (
    (45.7, 13.95, 45.8, 14.15),
    (45.53, 13.35, 45.62, 13.47),
    (45.4, 13.45, 45.52, 13.75),
)


def build(*edits, months=(1, 7), **keys):
    return clim923.build(settings={"edits": list(edits)}, months=list(months), **DOMAIN, **keys)


def within(clim, box):
    return (clim.lat > box[0]) & (clim.lon > box[1]) & (clim.lat < box[2]) & (clim.lon < box[3])


def values(clim, name, box):
    return clim[name].values[..., within(clim, box).values]


def assert_sound(clim):
    assert not clim923.check(clim).to_dataframe().size


@pytest.fixture(scope="module")
def plain():
    return build()


def test_a_lake_is_level_water_in_every_field_and_stands_in_the_provenance(plain, tmp_path, cli):
    south, west, north, east = INLAND
    ring = [[west, south, 0], [east, south, 0], [east, north, 0], [west, north, 0], [west, south, 0]]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "lake.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    (config := tmp_path / "a.toml").write_text(
        '[domain]\ncentre = [45.6, 13.8]\nsize = [25, 21]\ndx = "3km"\n'
        '[[edits]]\nname = "lake"\npolygon = "lake.geojson"\ninput = "land_cover"\nvalue = "lake"\n'
    )
    outcome = cli("build", config, "--months", "1,7", "--threads", 1, "-o", tmp_path / "clim")
    count = int(within(plain, INLAND).sum())
    assert f"Edit 1 (lake), land_cover = lake: changed {count} points" in outcome.err
    record = json.loads((tmp_path / "clim/provenance.json").read_text())
    assert record["edits"][0]["points_changed"] == count and record["settings"]["edits"][0]["value"] == "lake"
    assert str(tmp_path / "lake.geojson") in [file["path"] for file in record["files"]]

    assert cli("check", tmp_path / "clim").code == 0
    clim = xr.load_dataset(tmp_path / "clim/clim.nc")
    expected = {"land_sea_mask": 0, "surface_type": 5, "lai": 0, "clay": 3, "z0": 0.001, "orography_stdev": 0}
    for name, value in (
        expected | {"orography_mean": np.median(values(plain, "orography_mean", INLAND))}
    ).items():
        np.testing.assert_allclose(values(clim, name, INLAND), value, rtol=1e-6, err_msg=name)
    for name in ("land_fraction", "surface_type", "clay", "vegetation_max", "orography_mean"):
        np.testing.assert_allclose(*(x[name].where(~within(x, INLAND)) for x in (clim, plain)), rtol=1e-6)


def test_water_from_the_mask_is_sea_where_it_joins_the_sea_and_else_a_lake():
    clim = build(*({"bounds": box, "field": "land_sea_mask", "value": 0} for box in (COAST, INLAND)))
    assert (values(clim, "surface_type", COAST) == 1).all() and (
        values(clim, "surface_type", INLAND) == 5
    ).all()
    assert (values(clim, "orography_mean", COAST) == 0).all()
    assert_sound(clim)


def test_a_new_cover_gives_what_a_map_of_that_class_gives():
    clim = build({"bounds": INLAND, "input": "land_cover", "value": "crop"}, sources={"lai": 0.3})
    mapped = build(sources={"land_cover": {"value": 12, "legend": "igbp"}})
    for name in (
        "surface_type",
        "soil_depth",
        "vegetation_max",
        "z0_vegetation",
        "stomatal_resistance",
        "lai",
    ):
        np.testing.assert_allclose(values(clim, name, INLAND), values(mapped, name, INLAND), rtol=0.05)
    assert_sound(clim)


@pytest.mark.parametrize(
    "edit", [{"input": "land_cover", "value": "urban"}, {"field": "land_sea_mask", "value": "land"}]
)
def test_new_land_gets_land_values(plain, edit):
    assert not values(plain, "land_sea_mask", OFFSHORE).any()
    clim = build({"bounds": OFFSHORE} | edit)
    assert values(clim, "land_fraction", OFFSHORE).min() == 1 and values(clim, "z0", OFFSHORE).min() > 0.01
    assert_sound(clim)


FIELD_VALUES = {
    "z0": 0.03,
    "z0_orographic": 2.0,
    "z0_vegetation": 0.5,
    "vegetation": 0.99,
    "vegetation_max": 0.3,
    "urban_fraction": 0.7,
    "bare_albedo": 0.4,
    "soil_depth": 7.0,
    "soil_depth_max": 0.2,
    "sand": 90.0,
    "surface_temperature": 260.0,
    "deep_soil_water": 0.1,
}


@pytest.mark.parametrize(("name", "value"), FIELD_VALUES.items())
def test_a_field_gets_its_value_and_the_others_stay_consistent(plain, name, value):
    clim = build({"bounds": INLAND, "field": name, "value": value})
    np.testing.assert_allclose(values(clim, name, INLAND), value)
    np.testing.assert_array_equal(*(x[name].where(~within(x, INLAND)) for x in (clim, plain)))
    mean = clim.vegetation * clim.vegetation_albedo + (1 - clim.vegetation) * clim.bare_albedo
    np.testing.assert_allclose(values(clim, "albedo", INLAND), mean.values[:, within(clim, INLAND)])
    np.testing.assert_array_equal(clim.relaxation_soil_water, clim.deep_soil_water)
    assert_sound(clim)


def test_stated_ice_stays_ice_in_a_warm_place_and_the_checks_say_so(caplog):
    clim = build({"bounds": INLAND, "input": "land_cover", "value": "ice"}, months=[7])
    assert (values(clim, "surface_type", INLAND) == 2).all() and "warm ice cap" in caplog.text


def test_a_stated_town_is_not_pushed_out_by_a_source_of_vegetation():
    clim = build({"bounds": INLAND, "field": "urban_fraction", "value": 0.7}, sources={"vegetation": 0.9})
    np.testing.assert_allclose(values(clim, "urban_fraction", INLAND), 0.7)
    assert_sound(clim)


def test_factors_apply_once_in_order_and_only_in_their_months(plain):
    clim = build(
        {"bounds": INLAND, "input": "lai", "factor": 0.5, "months": [7]},
        {"bounds": INLAND, "input": "sand", "value": 20},
        {"bounds": INLAND, "input": "sand", "factor": 2},
        {"bounds": INLAND, "field": "z0", "factor": 0.5},
        {"bounds": OFFSHORE, "input": "sst", "factor": 1.01},
    )
    np.testing.assert_allclose(values(clim, "lai", INLAND), values(plain, "lai", INLAND) * [[1], [0.5]])
    np.testing.assert_allclose(values(clim, "sand", INLAND), 40)
    np.testing.assert_allclose(values(clim, "z0", INLAND), values(plain, "z0", INLAND) / 2)
    warmer, before = (values(x, "surface_temperature", OFFSHORE) for x in (clim, plain))
    np.testing.assert_allclose(warmer, 1.01 * before, rtol=1e-4)


def test_a_build_in_two_stages_makes_each_edit_once(tmp_path):
    edits = [{"bounds": INLAND, "field": name, "factor": 0.5} for name in ("z0", "z0_orographic", "sand")]
    keys = {"settings": {"edits": edits}, "packing": False, "threads": 1}
    clim923.build(None, tmp_path, steps=[1, 2], **(DOMAIN | keys)).close()
    staged = clim923.build(start_from=tmp_path, steps=[3, 4], months=[7], **keys)
    whole = build(*edits, months=[7])
    for name in ("z0", "z0_orographic", "sand"):
        np.testing.assert_allclose(staged[name], whole[name])


def test_an_edit_overrules_an_imported_mask_and_height(plain, tmp_path):
    plain.to_netcdf(tmp_path / "old.nc")
    clim = build({"bounds": INLAND, "field": "surface_type", "value": 5}, neworog=tmp_path / "old.nc")
    assert (values(clim, "surface_type", INLAND) == 5).all()
    assert values(clim, "orography", INLAND).std() < 0.3 * values(plain, "orography", INLAND).std()
    assert_sound(clim)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bounds": (13, 45, 14, 46)}, "Edit 1: its region, near 13.5°N 45.5°E, reaches no point"),
        ({"bounds": (45.701, 14.001, 45.702, 14.002)}, "Enlarge it"),
        ({"bounds": OFFSHORE}, "no land point"),
        ({"bounds": OFFSHORE, "field": "lai", "value": 1}, "no land point"),
        ({"value": 0.3}, "from 3 to 58 %"),
        ({"factor": 2}, "edit 1: an edit needs either value or factor"),
        ({"valeu": 2}, "edit 1: unknown key 'edits.valeu'.*'edits.value'"),
        ({"field": "cley"}, "'clay'"),
        ({"field": "SURFZ0.FOIS.G"}, 'field = "z0", in m'),
        ({"field": "land_cover", "value": "airport"}, "sea, lake, water, ice"),
        ({"months": [1]}, "Remove months"),
        ({"field": None, "input": "deep_temperature", "value": 280}, 'Edit field = "deep_temperature"'),
        ({"bounds": None, "polygon": {"type": "Point", "coordinates": [14, 45]}}, "no area"),
        (
            {"bounds": None, "polygon": {"type": "Polygon", "coordinates": [[14, 45]] * 4}},
            "list of such rings",
        ),
        ({"bounds": None, "polygon": {"type": "Polygon", "coordinates": [[[4e5, 5e6]] * 4]}}, "WGS 84"),
    ],
)
def test_a_wrong_edit_is_named_and_nothing_is_written(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build({"bounds": INLAND, "field": "clay", "value": 30} | keys, output=tmp_path / "clim")
    assert not list(tmp_path.iterdir())
