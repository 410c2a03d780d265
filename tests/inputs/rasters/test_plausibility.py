"""Sources that cannot be what they are said to be are reported, and sound ones are not."""

import numpy as np
import pytest

from clim923 import InputError
from tests.inputs.rasters.making import build, raster

POLAND, FLORIDA = (52, 20), (28.2, -81.8)


def around(centre, half=0.5):
    return centre[0] - half, centre[0] + half, centre[1] - half, centre[1] + half


def lowland(lat, lon):
    return 100 + 15 * np.sin(20 * lon) * np.cos(17 * lat)


def warnings_of(caplog, path):
    return [r.getMessage() for r in caplog.records if r.levelname == "WARNING" and path in r.getMessage()]


@pytest.mark.parametrize(("factor", "unit"), [(1 / 0.3048, "ft"), (9.80665, "m2 s-2")])
def test_a_dem_in_another_unit_is_reported_and_the_remedy_works(tmp_path, caplog, factor, unit):
    path = raster(tmp_path / "dem.tif", lambda lat, lon: factor * lowland(lat, lon), around(POLAND))
    clim = build(POLAND, (6, 6), orography={"path": path, "units": unit})
    assert abs(clim.orography_mean.mean() - 100) < 10 and not warnings_of(caplog, path)
    build(POLAND, (6, 6), orography=path)
    assert f"set sources.orography.units to '{unit}'" in warnings_of(caplog, path)[0]


def test_a_dem_of_another_place_is_reported(tmp_path, caplog):
    path = raster(tmp_path / "dem.tif", lowland, around((46.5, 10)))
    build((46.5, 10), (6, 6), orography=path)
    assert "another place" in warnings_of(caplog, path)[0]


def test_a_dem_in_the_wrong_byte_order_is_reported_or_refused(tmp_path, caplog):
    def swapped(less):
        heights = lambda lat, lon: (lowland(lat, lon) - less).astype("int16").byteswap()  # noqa: E731
        return raster(tmp_path / "dem.tif", heights, around(POLAND), dtype="int16")

    build(POLAND, (6, 6), orography=swapped(84))
    assert "byte order" in warnings_of(caplog, "dem.tif")[0]
    with pytest.raises(InputError, match=r"dem\.tif.*byte order"):
        build(POLAND, (6, 6), orography=swapped(0))


@pytest.mark.parametrize(("dx", "warns"), [(300, True), (1300, False)])
def test_a_mesh_finer_than_the_dem(tmp_path, caplog, dx, warns):
    path = raster(tmp_path / "dem.tif", lowland, around(POLAND))
    build(POLAND, (6, 6), dx, orography=path)
    assert any("measure nothing" in text for text in warnings_of(caplog, path)) == warns


@pytest.mark.parametrize(
    ("name", "value", "label", "right"),
    [("clay", 25, "g/kg", "%"), ("soil_depth", 90, "m", "cm"), ("soil_water", 0.8, "m3 m-3", "1")],
)
def test_a_source_that_a_bound_clips_is_reported(tmp_path, caplog, name, value, label, right):
    path = raster(tmp_path / "map.tif", lambda lat, lon: value, around(POLAND), 0.1)
    build(POLAND, (4, 4), steps="1-3", **{name: {"path": path, "units": right}})
    assert not warnings_of(caplog, path)
    build(POLAND, (4, 4), steps="1-3", **{name: {"path": path, "units": label}})
    (warning,) = warnings_of(caplog, path)
    assert "clipped" in warning and "100 % of its points" in warning


def test_snow_in_metres_without_a_unit_is_reported(tmp_path, caplog):
    siberia = (62, 90)
    path = raster(tmp_path / "snow.tif", lambda lat, lon: 0.1, around(siberia), 0.1)
    clim = build(siberia, (4, 4), steps="1-3", snow={"path": path, "units": "m"})
    assert np.allclose(clim.snow.sel(month=1), 100) and not warnings_of(caplog, path)
    build(siberia, (4, 4), steps="1-3", snow=path)
    assert "set sources.snow.units to 'm'" in warnings_of(caplog, path)[0]


@pytest.mark.parametrize("inverted", [False, True])
def test_a_mask_that_is_1_at_sea_is_reported(tmp_path, caplog, inverted):
    landes = (44.2, -1.3)  # the coast runs from south to north
    mask = raster(tmp_path / "mask.tif", lambda lat, lon: (lon > -1.3) != inverted, around(landes), 0.1)
    skin = raster(tmp_path / "skin.tif", lambda lat, lon: 285, around(landes), 0.1)
    build(landes, (8, 4), steps="1-3", sst={"path": skin, "land_mask": mask})
    assert bool(warnings_of(caplog, "sources.sst.land_mask")) == inverted


def striped(path, codes, centre, step=1 / 200):
    stripes = lambda lat, lon: np.take(codes, (lon / step).astype(int) % len(codes))  # noqa: E731
    return raster(path, stripes, around(centre, 0.25), step, "uint8")


@pytest.mark.parametrize(
    ("name", "codes", "step", "legend"),
    [
        ("PROBAV_LC100_2019.tif", [20, 50], 1 / 200, "lc100"),
        ("map.tif", [20, 50, 114, 126], 1 / 200, "lc100"),
        ("map.tif", [20, 50], 1 / 1008, "lc100"),
        ("map.tif", [20, 50], 1 / 360, "cci"),
        ("MCD12Q1_LC_Type2.tif", [12, 15], 1 / 200, "umd"),
        ("MCD12Q1.tif", [12, 15, 16], 1 / 200, "igbp"),
        ("map.tif", [1, 12, 13], 1 / 200, "igbp"),  # UMD reads these codes alike
    ],
)
def test_a_legend_that_the_map_decides_gets_no_warning(tmp_path, caplog, name, codes, step, legend):
    caplog.set_level("INFO", "pgd")
    path = striped(tmp_path / name, codes, POLAND, step)
    build(POLAND, (4, 4), land_cover=path)
    assert f"is read with the legend '{legend}'." in caplog.text and not warnings_of(caplog, path)


def test_where_two_legends_fit_the_warning_names_the_other(tmp_path, caplog):
    path = striped(tmp_path / "map.tif", [10, 30, 40, 50], POLAND)
    np.testing.assert_allclose(build(POLAND, (4, 4), land_cover=path).urban_fraction.mean(), 0.25, atol=0.03)
    assert "legend 'worldcover', but it also fits 'cci'" in warnings_of(caplog, path)[0]


@pytest.mark.parametrize(
    ("codes", "centre", "reason", "legend"),
    [
        ([9, 15], FLORIDA, "ice in a warm climate", "umd"),
        ([10, 70], POLAND, "ice in a warm climate", "cci"),
        ([50], (-5, -65), "towns", "cci"),
        ([80], (62, 125), "water", "cci"),
        ([200], (45, -20), "open sea", "lc100"),
    ],
)
def test_an_implausible_guess_stops_and_the_remedy_works(tmp_path, codes, centre, reason, legend):
    path = striped(tmp_path / "map.tif", codes, centre)
    with pytest.raises(InputError, match=f"{reason}.*sources.land_cover.legend to.* '{legend}'"):
        build(centre, (6, 6), land_cover=path)
    clim = build(centre, (6, 6), steps="1,2", land_cover={"path": path, "legend": legend})
    assert (clim.land_fraction == (legend != "lc100")).all()
    assert (clim.surface_type != 2).all() and (clim.urban_fraction == 0).all()


def test_ice_is_plausible_where_it_is_cold(tmp_path, caplog):
    path = striped(tmp_path / "map.tif", [10, 15], (46.5, 8.05))
    build((46.5, 8.05), (4, 4), land_cover=path)
    assert "legend 'igbp', but it also fits 'umd'" in warnings_of(caplog, path)[0]


def test_modis_legends_that_are_not_built_in_are_refused(tmp_path):
    with pytest.raises(InputError, match="not built in"):
        build(POLAND, (4, 4), land_cover=striped(tmp_path / "MCD12Q1_LC_Type5.tif", [1, 9], POLAND))
