"""Months, units, gaps and masks behave alike in every format, and each message's remedy works."""

import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from rasterio.enums import ColorInterp

from clim923.settings.loading import load_settings
from pgd.errors import InputError
from pgd.sources.month_labels import months_in
from tests.inputs.rasters.making import build
from tests.pgd.sources.writing import (
    DOMAIN,
    LAT,
    LON,
    MASK,
    SKIN,
    SNOW_THICKNESS,
    T2M,
    YEAR,
    array,
    assert_true,
    cells,
    geotiff,
    grib,
    grib_year,
    lat_lon_keys,
    netcdf,
    opened,
    truth,
    year,
)

ONES = np.ones((LAT.size, LON.size))
# For snow: a unit, the factor from kg m-2 to it, and the GRIB parameter and edition that have it.
SNOW_UNITS = [("kg m-2", 1.0, 228141, 2), ("m of water equivalent", 1e-3, 141, 1)]
LAYOUT = st.tuples(
    st.permutations(range(12)), st.sampled_from(SNOW_UNITS), st.booleans(), st.booleans(), st.booleans()
)


@settings(max_examples=6, phases=[Phase.generate])  # to shrink a failure would take minutes
@given(st.integers(0, 999), st.tuples(LAYOUT, LAYOUT, LAYOUT))
def test_one_field_in_three_formats_gives_one_clim_field(tmp_path_factory, seed, layouts):
    folder, snow = (
        tmp_path_factory.mktemp("formats"),
        np.random.default_rng(seed).uniform(0, 300, year().shape),
    )
    sources = []
    for kind, (order, (unit, factor, parameter, edition), packed, south_first, east_first) in enumerate(
        layouts
    ):
        rows, columns = (slice(None, None, -1 if flip else 1) for flip in (south_first, east_first))
        values, dates, lat, lon = factor * snow[order, rows, columns], YEAR[order], LAT[rows], LON[columns]
        scale, offset = (factor * 0.005, factor * 150) if packed else (1.0, 0.0)
        stored = np.round((values - offset) / scale).astype("int16") if packed else values
        if kind == 0:
            names = dates.strftime("%Y-%m-%d")
            path = geotiff(
                folder / "s.tif", stored, names, lat, lon, scales=scale, offsets=offset, units=unit
            )
        elif kind == 1:
            data = array(stored, dates, lat, lon, units=unit, scale_factor=scale, add_offset=offset)
            path = netcdf(folder / "s.nc", data)
        else:
            packing = {"bitsPerValue": 16 if packed else 24}
            messages = [(parameter, *each, packing) for each in zip(dates, values, strict=True)]
            path = grib(folder / "s.grib", messages, f"regular_ll_sfc_grib{edition}", lat_lon_keys(lat, lon))
        sources.append(path)
    months = sorted({1 + seed % 12, 1 + seed // 12 % 12})
    for source in sources:
        clim = build((46.5, 2), (4, 4), 10000, "1-3", {"months": months}, snow=source, orography=0)
        expected = array(snow).isel(time=np.subtract(months, 1)).interp(lat=clim.lat, lon=clim.lon)
        np.testing.assert_allclose(clim.snow, expected, rtol=0, atol=0.005)  # the packing's step


@pytest.mark.parametrize(
    "pattern",
    ["%Y-%m-%d", "X%Y.%m.%d", "%Y_%m_%d_Lai", "%Y%m", "%Y%m%d12", "A%Y%j", "%d.%m.%Y", "%m/%d/%Y", "%m/%Y",
     "%B", "t2m_%b_1991-2020", "v2020-01 month=%m", "tas_1991-2020_%m"],
)  # fmt: skip
def test_months_in_names(pattern):
    dates = pd.date_range("2003-07-01", periods=12, freq="MS")
    assert months_in(list(dates.strftime(pattern))) == list(dates.month)


@pytest.mark.parametrize("names", [["red", "green"], ["marsh_1", "marsh_2"], ["2001", "2002"], ["a", "Jan"]])
def test_names_without_months(names):
    assert months_in(names) is None


def test_bands_go_by_the_numbers_in_their_names_and_say_so(tmp_path, caplog):
    caplog.set_level("INFO", "pgd")
    order = sorted(range(12), key=lambda k: str(k + 1))
    assert_true(geotiff(tmp_path / "t.tif", year()[order], [f"wc2.1_tavg_{k + 1}" for k in order]))
    assert [record.levelname for record in caplog.records] == ["INFO"]
    assert "January to December, in the order of the numbers in their names" in caplog.text


def test_bands_within_a_month_are_averaged(tmp_path, caplog):
    dates = pd.DatetimeIndex([date + pd.Timedelta(days=day) for date in YEAR for day in (4, 14, 24)])
    values = year(dates) + np.tile([-4, 1, 3], 12)[:, None, None]
    assert_true(geotiff(tmp_path / "named.tif", values, dates.strftime("%Y-%m-%d")))
    assert_true({"path": geotiff(tmp_path / "bare.tif", values), "months": list(dates.month)})
    assert not caplog.records
    opened("sst", str(tmp_path / "bare.tif"))
    assert re.search("WARNING.*January to December of 3 years.*sources.sst.months", caplog.text)


def test_bands_that_gdal_copied_from_netcdf_or_grib_keep_their_dates(tmp_path):
    dates = YEAR + pd.DateOffset(months=6)
    data = array(year(dates), dates, units="K")
    data.lat.attrs, data.lon.attrs = {"units": "degrees_north"}, {"units": "degrees_east"}
    for path in (netcdf(tmp_path / "t.nc", data), grib_year(tmp_path / "t.grib", dates)):
        rasterio.shutil.copy(path, tmp_path / "t.tif", driver="GTiff")
        assert_true({"path": str(tmp_path / "t.tif"), "crs": "EPSG:4326"})


def test_files_go_by_the_dates_in_their_names(tmp_path):
    for date, values in zip(YEAR, year(), strict=True):
        geotiff(tmp_path / date.strftime("%b_doy%Y%j.tif"), values)
    assert_true(str(tmp_path))


def test_dates_that_contradict_the_names_of_their_files(tmp_path, caplog):
    for k, date in enumerate(YEAR):
        netcdf(tmp_path / f"t{(k + 1) % 12 + 1:02}.nc", array(year()[k : k + 1], [date]))
    opened("sst", str(tmp_path / "t{MM}.nc"))
    assert "Write * in place of {MM}" in caplog.text
    assert_true(str(tmp_path / "t*.nc"))


def test_months_since_are_obeyed_and_can_be_overruled(tmp_path, caplog):
    def counted(start):
        time = ("time", np.arange(1, 13), {"units": f"months since {start}"})
        return netcdf(tmp_path / "t.nc", array(year()).assign_coords(time=time))

    assert_true(counted("1999-12-15"))
    assert_true({"path": counted("2000-01-01"), "months": list(range(1, 13))})
    assert not caplog.records
    np.testing.assert_allclose(cells("sst", counted("2000-01-01"), 2), truth(1, *DOMAIN.lat_lon), atol=1e-3)
    assert "first step is February" in caplog.text


@pytest.mark.parametrize("corner", [-0.25, 0.25])
def test_cell_bounds_place_the_cells(tmp_path, corner):
    data = array(year(), lat=LAT + corner, lon=(LON + corner) % 360).to_dataset()
    for name, centres in (("lat", LAT), ("lon", LON)):
        data[f"{name}_edges"] = ((name, "two"), (centres[:, None] + [-0.25, 0.25]) % 360)
        data[name].attrs["bounds"] = f"{name}_edges"
    assert_true(netcdf(tmp_path / "t.nc", data))
    assert_true(data)


def test_levels_and_dates_can_be_chosen_as_advised(tmp_path):
    layers = xr.concat([array(year()) + 9, array(year())], pd.Index([0.1, 0.5], name="depth"))
    path = netcdf(tmp_path / "t.nc", layers)
    with pytest.raises(InputError, match=r"sources.sst.level to one of: depth=0.1, depth=0.5"):
        opened("sst", path)
    assert_true({"path": path, "level": 0.5})
    classes = netcdf(tmp_path / "c.nc", array(np.arange(12)[:, None, None] * ONES))
    with pytest.raises(InputError, match=r"sources.land_cover.band"):
        opened("land_cover", classes)
    np.testing.assert_allclose(cells("land_cover", {"path": classes, "band": 5}), 4)


def test_a_band_is_chosen_by_name_or_number(tmp_path):
    path = geotiff(tmp_path / "soil.tif", np.array([20 * ONES, 45 * ONES]), ["clay", "sand"])
    with pytest.raises(InputError, match=r"2 bands.*sources.sand.band"):
        opened("sand", path)
    with pytest.raises(InputError, match="no variable 'silt'"):
        opened("sand", f"{path}:silt")
    for source in ({"path": path, "band": 2}, f"{path}:sand"):
        np.testing.assert_allclose(cells("sand", source), 45)


def in_format(kind, folder, stored, scale=1.0, **attributes):
    if kind == "GeoTIFF":
        tags = {key: ", ".join(map(str, np.ravel(value))) for key, value in attributes.items()}
        return geotiff(folder / "map.tif", stored, tags=tags, scales=scale)
    path = netcdf(folder / "map.nc", array(stored, scale_factor=scale, **attributes))
    return path if kind == "netCDF" else xr.load_dataarray(path)


FORMATS = pytest.mark.parametrize("kind", ["GeoTIFF", "netCDF", "xarray"])


def flagged(dtype, value, *flags):
    stored = (value * ONES).astype(dtype)
    stored[8, 7 : 7 + len(flags)] = flags
    return stored


@FORMATS
@pytest.mark.parametrize("dtype", ["uint8", "float32"])
@pytest.mark.parametrize(
    ("key", "numbers"), [("valid_range", [0, 100]), ("valid_max", 100), ("flag_values", [110, 120])]
)
def test_a_files_valid_range_and_flags_mark_gaps(tmp_path, kind, dtype, key, numbers):
    scale = 0.1 if dtype == "uint8" else 1.0
    stored, numbers = flagged(dtype, 30, 110, 120), np.array(numbers, dtype)
    source = in_format(kind, tmp_path, stored, scale, **{key: numbers})
    np.testing.assert_allclose(
        cells("lai" if dtype == "uint8" else "stomatal_resistance", source), 30 * scale
    )


@FORMATS
def test_a_valid_range_left_over_from_another_unit_cuts_nothing_off(tmp_path, kind):
    values = truth(1, LAT[:, None], LON)
    assert_true(in_format(kind, tmp_path, values, valid_range=[-2.0, 272.0]), months=[1])


def test_flags_of_a_mask_are_its_values(tmp_path):
    source = in_format("netCDF", tmp_path, ONES.astype("int8"), flag_values=np.int8([0, 1]))
    np.testing.assert_allclose(cells("land_fraction", source), 1)


def advised(name, source):
    """The source with the first setting that its refusal advises."""
    with pytest.raises(InputError) as refusal:
        cells(name, source)
    pattern = r"likely '([^']+)'.*?set sources\.\w+\.(units)|"
    pattern += r"set sources\.\w+\.(nodata|factor) to (\[.*?\]|[\d.]+\d)"
    unit, _, key, text = re.search(pattern, str(refusal.value)).groups()
    numbers = [float(number) for number in re.findall(r"[-\d.]+", text or "")]
    return source | ({"units": unit} if unit else {key: numbers if key == "nodata" else numbers[0]})


@FORMATS
@pytest.mark.parametrize(
    ("name", "stored", "label", "expected"),
    [
        ("sst", 10 * ONES, "K", 283.15),
        ("sst", 283 * ONES, "degC", 283),
        ("sst", 2830 * ONES, "K", 283),
        ("clay", 250 * ONES, "%", 25),
        ("clay", 0.25 * ONES, "", 25),
        ("clay", 25 * ONES, "1", 25),
        ("lai", 30 * ONES, "", 3),
        ("lai", flagged("float32", 3, 200, 210, 220, 230), "", 3),
        ("vegetation", 60 * ONES, "1", 0.6),
        ("temperature_height", 19613.3 * ONES, "m", 2000),
    ],
)
def test_the_remedy_for_impossible_values_works(tmp_path, kind, name, stored, label, expected):
    source = {"path": in_format(kind, tmp_path, stored, units=label)}
    np.testing.assert_allclose(cells(name, advised(name, source)), expected, rtol=1e-6)


def test_flags_at_the_top_of_a_byte_need_no_setting_and_others_can_be_given(tmp_path):
    path = in_format("GeoTIFF", tmp_path, flagged("uint8", 30, 249, 253, 254), 0.1)
    np.testing.assert_allclose(cells("lai", path), 3)
    path = in_format("GeoTIFF", tmp_path, flagged("uint8", 30, 101, 102, 103), 0.1)
    for stated in ({"nodata": [101, 102, 103, 104]}, {"valid_range": [0, 100]}):
        np.testing.assert_allclose(cells("lai", {"path": path} | stated), 3)


def test_the_remedy_for_snow_thickness_works_on_packed_numbers(tmp_path, caplog):
    packing = {"sde": {"dtype": "int16", "scale_factor": 1e-4, "add_offset": 1.0, "_FillValue": -32767}}
    packed = netcdf(tmp_path / "s.nc", array(0.4 * ONES, name="sde", units="m"), encoding=packing)
    messages = [(SNOW_THICKNESS, date, 0.4 * ONES) for date in YEAR]
    for path in (packed, grib(tmp_path / "s.grib", messages, "regular_ll_sfc_grib2")):
        with pytest.raises(InputError, match=r"thickness.*sources.snow.factor"):
            opened("snow", path)
        np.testing.assert_allclose(cells("snow", {"path": path, "factor": 0.25}), 100, rtol=1e-5)
    assert not caplog.records
    np.testing.assert_allclose(cells("snow", {"path": packed, "scale": 1.5e-4}), 100, rtol=1e-5)
    assert "set factor instead" in caplog.text


@FORMATS
@pytest.mark.parametrize(("name", "expected"), [("sea_ice", 0.4), ("vegetation", 0.4), ("sand", 40)])
def test_fractions_that_are_labelled_per_cent(tmp_path, caplog, kind, name, expected):
    source = {"path": in_format(kind, tmp_path, 0.4 * ONES, units="%")}
    np.testing.assert_allclose(cells(name, source | {"units": "1"}), expected, rtol=1e-6)
    assert not caplog.records
    for stated, value, words in (
        ({}, expected, "taken as fractions"),
        ({"units": "%"}, expected / 100, "If they"),
    ):
        np.testing.assert_allclose(cells(name, source | stated), value, rtol=1e-6)
        assert words in caplog.records[-1].message


def test_little_ice_in_the_domain_is_no_contradiction(tmp_path, caplog):
    path = in_format("netCDF", tmp_path, np.where(LAT[:, None] > 49, 90, 0.5) * ONES, units="%")
    np.testing.assert_allclose(cells("sea_ice", path), 0.005)
    assert not caplog.records


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_an_alpha_band_of_any_type_marks_gaps(tmp_path, dtype):
    path = geotiff(tmp_path / "a.tif", np.array([flagged(dtype, 110, 0, 0), flagged(dtype, 255, 0, 0)]))
    with rasterio.open(path, "r+") as file:
        file.colorinterp = [ColorInterp.gray, ColorInterp.alpha]
    np.testing.assert_allclose(cells("temperature_height", path), 110)


def test_a_mask_of_any_file_keeps_the_land_or_the_sea(tmp_path):
    land = (LON < 0.1) * ONES
    skin = np.where(land, 275.0, 288.0)
    world = np.arange(0, 360, 0.25)
    wide = array(((world + 180) % 360 < 180.1) * np.ones((LAT.size, 1)), lon=world, name="lsm")
    netcdf(tmp_path / "era_t.nc", array(skin))
    netcdf(tmp_path / "era_mask.nc", wide)
    grib(tmp_path / "both.grb", [(SKIN, YEAR[0], skin), (MASK, YEAR[0], land)])
    sources = [
        {"path": f"{tmp_path}/era_*.nc:t", "land_mask": "lsm"},
        {"path": f"{tmp_path}/both.grb:skt", "land_mask": "lsm"},
        {"path": geotiff(tmp_path / "t.tif", skin), "land_mask": f"{tmp_path}/both.grb:lsm"},
        {"path": f"{tmp_path}/era_t.nc", "land_mask": geotiff(tmp_path / "m.tif", land, nodata=0)},
        {"path": array(skin), "land_mask": wide},
    ]
    for source in sources:
        for name, expected in (("surface_temperature", 275), ("sst", 288)):
            np.testing.assert_allclose(cells(name, source), expected)
    elsewhere = geotiff(tmp_path / "far.tif", land, lon=LON + 90)
    for mask, message in (("lsm", "no band named 'lsm'"), (elsewhere, "outside the domain")):
        with pytest.raises(InputError, match=f"sources.sst.land_mask.*{message}"):
            opened("sst", sources[2] | {"land_mask": mask})


def test_a_mask_file_is_found_beside_the_settings(tmp_path):
    (tmp_path / "a.toml").write_text('sources.sst = { path = "t.nc", land_mask = "fixed.nc:lsm" }')
    assert load_settings(tmp_path / "a.toml").sources["sst"][0].land_mask == f"{tmp_path}/fixed.nc:lsm"


def test_a_glob_may_hold_files_without_the_variable(tmp_path):
    netcdf(tmp_path / "a.nc", array(year()[:6], YEAR[:6], name="t2m"))
    grib(tmp_path / "b.grib", [(T2M, *each) for each in zip(YEAR[6:], year()[6:], strict=True)])
    netcdf(tmp_path / "c.nc", array(year() - 5, name="d2m"))
    assert_true({"path": str(tmp_path), "variable": "t2m"})
    with pytest.raises(InputError, match=r"different variables \(t2m, d2m\).*sources.sst.variable"):
        opened("sst", str(tmp_path / "*.nc"))
    with pytest.raises(InputError, match=r"no variable 'skt'.*any other file"):
        opened("sst", {"path": str(tmp_path / "*"), "variable": "skt"})


@pytest.mark.parametrize(("open_water", "expected"), [(np.nan, 0.3), (0.0, 0.9)])
def test_a_void_in_one_year_is_open_water_only_if_the_ice_holds_no_zeros(open_water, expected):
    dates = pd.date_range("2001-01-01", periods=36, freq="MS")
    ice = np.where(dates.year == 2001, 0.9, np.nan)[:, None, None] * ONES
    ice[:, -1] = open_water
    np.testing.assert_allclose(cells("sea_ice", array(ice, dates)), expected, rtol=1e-6)


def test_months_given_for_the_largest_cover_are_reported(caplog):
    opened("vegetation_max", array(0.5 * np.ones((12, 1, 1)) * ONES))
    assert "Give it as the source vegetation" in caplog.text
