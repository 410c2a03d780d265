"""A DataArray or Dataset is a source like the file that it would be saved as."""

import json

import numpy as np
import pytest
import xarray as xr

import clim923
from pgd.errors import InputError
from tests.inputs.rasters.making import SECONDS_30, assert_same, build, centres, hills, raster
from tests.pgd.sources.writing import YEAR, array, assert_true, netcdf, opened, year

FROM_JULY = array(year(), units="K").roll(time=6, roll_coords=True)
LAYOUTS = {
    "dates": FROM_JULY,
    "no name": FROM_JULY.rename(None).transpose("lon", "time", "lat").sortby("lat"),
    "grouped by month": FROM_JULY.groupby("time.month").mean().roll(month=3, roll_coords=True),
    "another calendar": FROM_JULY.convert_calendar("noleap"),
    "dataset": (FROM_JULY - 273.15).assign_attrs(units="degC").to_dataset(),
    "variable of a dataset": {"path": xr.Dataset({"a": FROM_JULY + 5, "b": FROM_JULY}), "variable": "b"},
    "a list": [FROM_JULY.sel(lon=slice(0, 9)).where(FROM_JULY.lon > 9), FROM_JULY],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert_true(LAYOUTS[layout])


def test_a_lazy_dataset_and_a_single_date(tmp_path, caplog):
    with xr.open_dataset(netcdf(tmp_path / "t.nc", FROM_JULY)) as lazy:
        assert_true(lazy)
        assert_true(lazy.t.sel(time=YEAR[0]), months=[1])
    assert "one date" in caplog.text


def test_an_array_without_coordinates_is_refused():
    with pytest.raises(InputError, match="xarray object has no variable on latitude and longitude"):
        opened("sst", xr.DataArray(year()))


def test_build_and_make_pgd_take_a_dem_as_they_take_its_file(tmp_path):
    box = (45.5, 46.5, 9.5, 10.5)
    lat, lon = centres(box, SECONDS_30)
    dem = array(hills(lat, lon).astype("float32"), lat=lat[:, 0], lon=lon, name="height")
    path = raster(tmp_path / "dem.tif", hills, box)
    assert_same(build(size=(6, 6), orography=dem), build(size=(6, 6), orography=path), tolerance=1e-6)
    domain = {"centre": (46, 10), "size": (6, 6), "dx": 4000, "cache": tmp_path / "cache"}
    heights = [
        clim923.make_pgd(orography=source, **domain).orography_mean for source in (dem, path, dem + 100)
    ]
    np.testing.assert_allclose(heights[0], heights[1], rtol=1e-6)
    np.testing.assert_allclose(heights[2], heights[0] + 100, rtol=1e-6)
    clim923.build(output=tmp_path / "out", orography=dem, steps="1", format="nc", **domain)
    settings = json.loads((tmp_path / "out/provenance.json").read_text())["settings"]
    assert settings["sources"]["orography"] == [{"path": "xarray:height"}]


@pytest.mark.parametrize("centre", [(45.6, 13.6), (-36.9, 174.8)])
def test_sources_on_the_models_own_grid_come_through_unchanged(tmp_path, centre):
    first = build(centre, (10, 8), 3000, "1,2")
    random, land = np.random.default_rng(0), first.land_sea_mask > 0
    clay = first.clay.copy(data=random.uniform(5, 50, first.clay.shape))
    fraction = netcdf(tmp_path / "first.nc", first[["land_fraction"]])
    second = build(
        centre, (10, 8), 3000, "1,2", land_fraction=fraction, clay=clay, orography=first.orography_mean
    )
    assert_same(second, first, ["land_fraction", "land_sea_mask", "orography_mean"], 1e-6)
    np.testing.assert_allclose(second.clay.where(land), clay.where(land), rtol=1e-6)
