"""GRIB 1 and 2 on every kind of grid. The points' places come from ecCodes' own iterators."""

import gzip
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import rasterio

from pgd.eccodes_library import eccodes_session
from pgd.errors import InputError
from tests.pgd.sources.writing import (
    DOMAIN,
    GEOPOTENTIAL,
    LAT,
    LON,
    MASK,
    SKIN,
    SNOW,
    T2M,
    YEAR,
    assert_true,
    cells,
    grib,
    grib_year,
    lat_lon_keys,
    opened,
    truth,
    year,
)

GRIB2 = "regular_ll_sfc_grib2"
JANUARY = partial(truth, 1)
ONES = np.ones((LAT.size, LON.size))
EDITIONS = pytest.mark.parametrize("sample", ["regular_ll_sfc_grib1", GRIB2])


@EDITIONS
def test_dates_give_the_months_and_years_are_averaged(tmp_path, sample, caplog):
    dates = pd.date_range("2001-07-01", periods=24, freq="MS")
    values = year(dates) + np.repeat([-3, 3], 12)[:, None, None]
    assert_true(grib(tmp_path / "t", [(T2M, *each) for each in zip(dates, values, strict=True)], sample))
    assert not caplog.records


@EDITIONS
def test_twelve_messages_of_one_date_go_by_their_order_but_days_and_members_do_not(tmp_path, sample):
    assert_true(grib(tmp_path / "t", [(T2M, YEAR[0], values) for values in year()], sample))
    days = grib_year(tmp_path / "days", pd.date_range("2001-01-01", periods=12), sample=sample)
    ensemble = {"setLocalDefinition": 1, "localDefinitionNumber": 1}
    ensemble = {"productDefinitionTemplateNumber": 1} if sample == GRIB2 else ensemble
    members = [(T2M, YEAR[0], year()[0], ensemble | {"perturbationNumber": k}) for k in range(12)]
    for path in (days, grib(tmp_path / "members", members, sample)):
        with pytest.raises(InputError, match="has no sst for the months 2, 3"):
            opened("sst", path)


def test_a_mean_over_a_month_belongs_to_that_month_not_to_its_end(tmp_path):
    messages = [
        (SKIN, date, values, {"stepType": "avg", "stepRange": f"0-{24 * date.days_in_month}"})
        for date, values in zip(YEAR, year(), strict=True)
    ]
    assert_true(grib(tmp_path / "t.grib", messages, GRIB2))


def test_a_forecast_belongs_to_the_month_in_which_it_is_valid(tmp_path):
    days_before = YEAR - pd.Timedelta(days=1)
    messages = [(T2M, *each, {"step": 36}) for each in zip(days_before, year(), strict=True)]
    assert_true(grib(tmp_path / "t.grib", messages))


@pytest.mark.parametrize(("sample", "step"), [("regular_ll_sfc_grib1", "P1"), (GRIB2, "forecastTime")])
def test_steps_in_months_are_calendar_months(tmp_path, sample, step):
    messages = [(T2M, YEAR[0], v, {"indicatorOfUnitOfTimeRange": 3, step: k}) for k, v in enumerate(year())]
    assert_true(grib(tmp_path / "t.grib", messages, sample))


@pytest.mark.parametrize("unit", [2, 3, 4])
def test_a_climatological_mean_belongs_to_the_month_of_its_date(tmp_path, unit, capfd):
    keys = {"indicatorOfUnitOfTimeRange": unit, "timeRangeIndicator": 51, "P1": 1, "P2": 1}
    path = grib(tmp_path / "t.grib", [(T2M, *each, keys) for each in zip(YEAR, year(), strict=True)])
    capfd.readouterr()
    assert_true(path)
    assert not capfd.readouterr().err


def projected(kind, **keys):
    size = {"gridType": kind, "Ni": 30, "Nj": 26, "DxInMetres": 20000, "DyInMetres": 20000}
    first = {"latitudeOfFirstGridPointInDegrees": 43.5, "longitudeOfFirstGridPointInDegrees": 356.5}
    return size | first | {"jScansPositively": 1} | keys


LAMBERT = projected("lambert", LoVInDegrees=5, Latin1InDegrees=46, Latin2InDegrees=46)
STEREOGRAPHIC = projected("polar_stereographic", orientationOfTheGridInDegrees=5)
ROTATED = {"gridType": "rotated_ll"} | lat_lon_keys(np.arange(-8, 2, 0.25), np.arange(-12, 2, 0.25))
ROTATED |= {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
# Each grid has its sample, its keys and a tolerance (K). A shift of 1 km is 0.015 K.
GRIDS = {
    "south first": ("regular_ll_sfc", lat_lon_keys(LAT[::-1]), 2e-3),
    "east first": ("regular_ll_sfc", lat_lon_keys(lon=LON[::-1]), 2e-3),
    "by columns": ("regular_ll_sfc", lat_lon_keys() | {"jPointsAreConsecutive": 1}, 2e-3),
    "global": ("regular_ll_sfc", lat_lon_keys(np.arange(90, -91, -3.0), np.arange(0, 360, 3.0)), 2e-3),
    "regular Gaussian": ("regular_gg_sfc", {}, 5e-3),
    "reduced Gaussian": ("reduced_gg_pl_48", {}, 5e-3),
    "rotated": ("regular_ll_sfc", ROTATED, 5e-3),
    "Lambert": ("regular_ll_sfc", LAMBERT, 0.01),
    "stereographic": ("regular_ll_sfc", STEREOGRAPHIC, 0.01),
}


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("kind", GRIDS)
def test_grids(tmp_path, kind, edition):
    sample, grid, tolerance = GRIDS[kind]
    if edition == 2 and "DxInMetres" in grid:
        grid = grid | {"LaDInDegrees": grid.get("Latin1InDegrees", 60)}
    path = grib(tmp_path / "t.grib", [(T2M, YEAR[0], JANUARY)], f"{sample}_grib{edition}", grid)
    assert_true(path, tolerance=tolerance, months=[1])


def octahedral(north=0, rows=96, west=0.0, east=360 - 360 / 208):
    """The keys of ECMWF's grid O48, or of some of its rows between two longitudes."""
    counts = np.r_[20 + 4 * np.arange(48), 20 + 4 * np.arange(48)[::-1]][north : north + rows]
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(96)[0]))[::-1][north : north + rows]
    lon = [(west + (np.arange(n) * 360 / n - west) % 360) for n in counts]
    lon = [np.sort(row[row <= east + 1e-6]) for row in lon]
    keys = {"Nj": rows, "pl": counts, "numberOfDataPoints": sum(map(len, lon))}
    keys |= {"latitudeOfFirstGridPointInDegrees": lat[0], "latitudeOfLastGridPointInDegrees": lat[-1]}
    keys |= {"longitudeOfFirstGridPointInDegrees": west % 360, "longitudeOfLastGridPointInDegrees": east}
    return keys, np.repeat(lat, [len(row) for row in lon]), np.concatenate(lon)


@pytest.mark.parametrize("part", [{}, {"north": 18, "rows": 12, "west": -15.0, "east": 15.0}])
def test_octahedral_grids_whole_and_in_part(tmp_path, part):
    keys, lat, lon = octahedral(**part)
    path = grib(tmp_path / "t.grib", [(T2M, YEAR[0], JANUARY(lat, lon))], "reduced_gg_pl_48_grib2", keys)
    assert_true(path, tolerance=5e-3, months=[1])


def test_a_mask_acts_on_a_reduced_grid_before_its_rows_are_interpolated(tmp_path):
    keys, _, lon = octahedral()
    land = np.sin(np.radians(lon)) < 0
    messages = [(SKIN, YEAR[0], np.where(land, 270.0, 290.0)), (MASK, YEAR[0], land)]
    source = {"path": grib(tmp_path / "t.grib", messages, "reduced_gg_pl_48_grib2", keys), "variable": "skt"}
    for name, expected in (("surface_temperature", 270), ("sst", 290)):
        np.testing.assert_allclose(cells(name, source | {"land_mask": "lsm"}), expected)


def test_a_grid_that_cannot_be_placed_is_refused_by_name(tmp_path):
    with eccodes_session() as eccodes:
        handle = eccodes.codes_grib_new_from_samples("sh_sfc_grib2")
        (tmp_path / "t.grib").write_bytes(eccodes.codes_get_message(handle))
        eccodes.codes_release(handle)
    with pytest.raises(InputError, match=r"t\.grib.*type 'sh'.*regular latitude-longitude"):
        opened("sst", str(tmp_path / "t.grib"))


@pytest.fixture
def mixed(tmp_path):
    """2 m temperature, snow, and the temperature at two pressures, month by month."""
    messages = []
    for date, values in zip(YEAR, year(), strict=True):
        levels = [
            (130, date, values - (1000 - p) / 20, {"typeOfLevel": "isobaricInhPa", "level": p})
            for p in (850, 1000)
        ]
        messages += [(SNOW, date, 0.08 * ONES), (T2M, date, values), *levels]
    return grib(tmp_path / "mixed.grib", messages)


def test_variables_and_levels_are_chosen_as_the_messages_advise(mixed):
    with pytest.raises(InputError, match=r"several variables \(sd, 2t, t\).*sources.sst.variable"):
        opened("sst", mixed)
    for variable in ("2t", "t2m", "2T", 167):
        assert_true({"path": mixed, "variable": variable}, months=[7])
    np.testing.assert_allclose(cells("snow", f"{mixed}:sd"), 80, rtol=1e-5)
    with pytest.raises(
        InputError, match=r"sources.sst.level to one of: isobaricInhPa=850, isobaricInhPa=1000"
    ):
        opened("sst", f"{mixed}:t")
    for level in ("isobaricInhPa=1000", 1000):
        assert_true({"path": mixed, "variable": "t", "level": level}, months=[7])


def test_unknown_parameters_and_layers_with_one_top_are_told_apart(tmp_path):
    local = [(T2M, YEAR[0], (k - 230) * ONES, {"parameterNumber": k}) for k in (250, 251)]
    path = grib(tmp_path / "local.grib", local, GRIB2)
    with pytest.raises(InputError, match=r"several variables \(0-0-250, 0-0-251\)"):
        opened("clay", path)
    np.testing.assert_allclose(cells("clay", f"{path}:0-0-251"), 21)
    layer = {"typeOfLevel": "depthBelowLandLayer", "topLevel": 0}
    path = grib(
        tmp_path / "soil.grib",
        [(139, YEAR[0], (270 + k) * ONES, layer | {"bottomLevel": k}) for k in (7, 28)],
    )
    with pytest.raises(InputError, match="depthBelowLandLayer=0:7, depthBelowLandLayer=0:28"):
        opened("deep_temperature", path)
    np.testing.assert_allclose(cells("deep_temperature", {"path": path, "level": "0:28"}), 298)


def test_a_band_is_a_message_of_the_whole_file(mixed, caplog):
    np.testing.assert_allclose(cells("sst", {"path": mixed, "band": 6}), truth(2, *DOMAIN.lat_lon), atol=1e-3)
    assert "one date" in caplog.text
    with pytest.raises(InputError, match="48 messages"):
        opened("sst", {"path": mixed, "band": 49})


def test_a_correction_on_top_of_gdals_celsius_holds(tmp_path):
    source = {"path": grib_year(tmp_path / "t.grib", sample=GRIB2), "units": "degC", "offset": 1.5}
    np.testing.assert_allclose(cells("sst", source, 7), truth(7, *DOMAIN.lat_lon) + 1.5, atol=1e-3)


def test_a_parameter_without_a_name_has_no_unit_to_warn_of(tmp_path, caplog):
    messages = [(T2M, *each, {"parameterNumber": 250}) for each in zip(YEAR, year(), strict=True)]
    assert_true(grib(tmp_path / "t.grib", messages, GRIB2), months=[7])
    assert not caplog.records


def test_settings_that_suited_gdal_give_the_same_values(tmp_path):
    path = grib_year(tmp_path / "t.grib", sample=GRIB2)
    with rasterio.open(path) as file:
        assert file.read(1).max() < 100  # GDAL gives °C
    for stated in ({"units": "degC"}, {"offset": 273.15}, {"units": "K"}):
        assert_true({"path": path} | stated, months=[7])
    snow = grib(tmp_path / "sd.grib", [(SNOW, YEAR[0], 0.08 * ONES)])
    for stated in ({"scale": 1000}, {"units": "m"}):
        np.testing.assert_allclose(cells("snow", {"path": snow} | stated), 80, rtol=1e-5)
    np.testing.assert_allclose(cells("snow", {"path": snow, "scale": 0.5}), 40, rtol=1e-5)  # as from netCDF
    in_celsius = grib(tmp_path / "c.grib", [(T2M, YEAR[0], year()[0] - 273.15)])
    assert_true({"path": in_celsius, "units": "degC"}, months=[1])


@EDITIONS
def test_a_bitmap_marks_gaps(tmp_path, sample):
    values = np.where(LON > 0, np.nan, 500 * 9.80665 * ONES)
    np.testing.assert_allclose(
        cells("temperature_height", grib(tmp_path / "z", [(GEOPOTENTIAL, YEAR[0], values)], sample)),
        500,
        1e-6,
    )


def test_fields_that_share_a_message(tmp_path):
    grib(tmp_path / "a", [(SKIN, YEAR[0], 250 * ONES)], GRIB2)
    grib(tmp_path / "b", [(T2M, YEAR[0], year()[0])], GRIB2)
    first, second = ((tmp_path / name).read_bytes() for name in "ab")
    at = 16
    while second[at + 4] != 4:
        at += int.from_bytes(second[at : at + 4])
    sections = first[16:-4] + second[at:]
    (tmp_path / "both").write_bytes(first[:8] + (16 + len(sections)).to_bytes(8) + sections)
    assert_true({"path": str(tmp_path / "both"), "band": 2}, months=[1])


def test_compressed_files_bulletins_and_folders(tmp_path):
    data = open(grib_year(tmp_path / "t.grib"), "rb").read()  # noqa: PTH123, SIM115
    (tmp_path / "t.grib.5b7b6.idx").write_text("an index that cfgrib left")
    assert_true(str(tmp_path), months=[7])
    assert_true(str(tmp_path / "t.*"), months=[7])
    (tmp_path / "t.grib.gz").write_bytes(gzip.compress(data))
    (tmp_path / "bulletin").write_bytes(b"HTXA50 ECMF 010000\r\r\n" + data)
    for name in ("t.grib.gz", "bulletin"):
        assert_true(str(tmp_path / name), months=[7])


def test_layers_can_be_sent_to_another_process(tmp_path):
    source = opened("sst", grib(tmp_path / "t", [(T2M, YEAR[0], JANUARY)], "reduced_gg_pl_48_grib2", {}))
    window = source.context.stencil(source.layers[0].lattice).window
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(source.layers[0])).read(window), source.layers[0].read(window)
    )


@EDITIONS
@pytest.mark.parametrize("kept", [6, 100, -10])
def test_a_file_that_is_cut_short_is_named(tmp_path, sample, kept):
    path = tmp_path / "t.grib"
    grib_year(path, YEAR.append(YEAR), sample=sample)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"t\.grib.*cut short"):
        opened("sst", str(path))
