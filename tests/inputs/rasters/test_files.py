"""However a DEM was cut, saved or projected, it gives the same fields; a damaged one gives an error."""

import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import from_origin

from clim923 import InputError
from tests.inputs.rasters.making import SECONDS_30, TERRAIN, assert_same, build, centres, hills, raster, write

BOX = (45.2, 46.8, 8.9, 11.1)
GRID = from_origin(BOX[2], BOX[1], SECONDS_30, SECONDS_30)
HEIGHTS = np.round(hills(*centres(BOX, SECONDS_30))).astype("int16")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return build(orography=write(tmp_path_factory.mktemp("clean") / "dem.tif", HEIGHTS, GRID))


def mosaic_file(path, parts, nodata=""):
    """A VRT of (file, row, column, height, width)."""
    sources = "".join(
        f'<SimpleSource><SourceFilename>{file}</SourceFilename><SourceBand>1</SourceBand><SrcRect xOff="0" '
        f'yOff="0" xSize="{w}" ySize="{h}"/>'
        f'<DstRect xOff="{c}" yOff="{r}" xSize="{w}" ySize="{h}"/></SimpleSource>'
        for file, r, c, h, w in parts
    )
    path.write_text(
        f'<VRTDataset rasterXSize="{HEIGHTS.shape[1]}" rasterYSize="{HEIGHTS.shape[0]}"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>{', '.join(map(repr, GRID.to_gdal()))}</GeoTransform>"
        f'<VRTRasterBand dataType="Int16" band="1">{nodata}{sources}</VRTRasterBand></VRTDataset>'
    )
    return str(path)


def cut(folder, row, column, shared=0):
    parts = []
    for r, bottom in ((0, row + shared), (row, HEIGHTS.shape[0])):
        for c, right in ((0, column + shared), (column, HEIGHTS.shape[1])):
            file = write(folder / f"{r}_{c}.tif", HEIGHTS[r:bottom, c:right], GRID @ Affine.translation(c, r))
            parts.append((file, r, c, bottom - r, right - c))
    return parts


@settings(max_examples=8)
@given(st.integers(70, 120), st.integers(100, 160), st.integers(0, 1), st.permutations(range(4)))
def test_cutting_into_tiles_changes_nothing(tmp_path_factory, clean, row, column, shared, order):
    parts = cut(tmp_path_factory.mktemp("tiles"), row, column, shared)
    assert_same(build(orography=[parts[k][0] for k in order]), clean)


def test_tiles_by_folder_glob_and_vrt(tmp_path, clean):
    folder = tmp_path / "tuiles é [x]"
    parts = cut(folder, 96, 130)
    (folder / "readme.txt").write_text("about")
    cut(tmp_path / "plain", 96, 130)
    for source in (str(folder), str(tmp_path / "plain" / "*.tif"), mosaic_file(tmp_path / "all.vrt", parts)):
        assert_same(build(orography=source), clean)


def test_zipped_srtm_tiles_equal_one_file(tmp_path):
    box = (46 - 1 / 2400, 47 + 1 / 2400, 9 - 1 / 2400, 11 + 1 / 2400)
    heights = np.round(hills(*centres(box, 1 / 1200))).astype("int16")
    for name, part in (("N46E009", heights[:, :1201]), ("N46E010", heights[:, 1200:])):
        with zipfile.ZipFile(tmp_path / f"{name}.SRTMGL3.hgt.zip", "w") as archive:
            archive.writestr(f"{name}.hgt", part.astype(">i2").tobytes())
    whole = write(tmp_path / "whole.tif", heights, from_origin(box[2], box[1], 1 / 1200, 1 / 1200))
    assert_same(build((46.5, 10), orography=str(tmp_path / "*.zip")), build((46.5, 10), orography=whole))


@pytest.mark.parametrize("as_vrt", [False, True])
def test_a_tile_absent_over_land_is_an_error_that_names_the_place(tmp_path, as_vrt):
    parts = cut(tmp_path, 96, 132)[1:]
    source = mosaic_file(tmp_path / "all.vrt", parts) if as_vrt else [part[0] for part in parts]
    with pytest.raises(InputError, match=r"does not cover the domain's land.*46\.\d+°N 9\.\d+°E"):
        build(orography=source)


def test_a_vrt_whose_file_is_gone_is_an_error(tmp_path):
    source = mosaic_file(tmp_path / "all.vrt", cut(tmp_path, 96, 132))
    (tmp_path / "0_0.tif").unlink()
    with pytest.raises(InputError, match=r"all\.vrt"):
        build(orography=source)


def test_tiles_of_different_widths_leave_no_seam(tmp_path):
    step = 1 / 600
    raster(tmp_path / "tiles" / "south.tif", hills, (49.5, 50, 9.5, 10.5), step)
    raster(tmp_path / "tiles" / "north.tif", hills, (50, 50.5, 9.5, 10.5), step, lon_step=1.5 * step)
    whole = raster(tmp_path / "whole.tif", hills, (49.5, 50.5, 9.5, 10.5), step)
    assert_same(
        build((50, 10), orography=str(tmp_path / "tiles")), build((50, 10), orography=whole), tolerance=0.01
    )


def holed(dtype, mark):
    heights = HEIGHTS.astype(dtype)
    heights[90:93, 120:124] = heights[80, 140] = mark
    return heights


@pytest.mark.parametrize(
    ("dtype", "mark", "declared"),
    [("int16", -32768, True), ("int16", -32768, False), ("int16", -9999, False), ("int32", 77, True),
     ("float32", -3.4e38, True), ("float32", -3.4e38, False), ("uint16", 65535, False), ("int16", 0, "mask")],
)  # fmt: skip
def test_voids_are_left_out_however_they_are_marked(tmp_path, dtype, mark, declared):
    source = write(tmp_path / "dem.tif", holed(dtype, mark), GRID, nodata=mark if declared is True else None)
    if declared == "mask":
        with rasterio.open(source, "r+") as file:
            file.write_mask(holed(dtype, mark) != mark)
    assert_same(
        build(orography=source), build(orography=write(tmp_path / "nan.tif", holed("float32", np.nan), GRID))
    )


def test_voids_add_no_slope_or_spread_to_level_ground(tmp_path):
    heights = np.where(holed("int16", 0) == 0, -32768, 700).astype("int16")
    heights[100:112, 125:140] = -32768  # holds whole cells
    clim = build(orography=write(tmp_path / "dem.tif", heights, GRID), land_fraction=1)
    np.testing.assert_allclose(clim.orography_mean, 700)
    assert (clim.orography_stdev == 0).all() and (clim.anisotropy == 1).all()


def test_a_wide_void_on_land_is_an_error(tmp_path):
    heights = HEIGHTS.copy()
    heights[:, :132] = -32768
    with pytest.raises(InputError, match="does not cover"):
        build(orography=write(tmp_path / "dem.tif", heights, GRID))


def test_south_up_rows(tmp_path, clean):
    south_up = Affine(SECONDS_30, 0, BOX[2], 0, SECONDS_30, BOX[0])
    assert_same(build(orography=write(tmp_path / "dem.tif", HEIGHTS[::-1], south_up)), clean)


@pytest.mark.parametrize(
    ("factor", "in_file", "stated"),
    [(10, {"scales": [0.1]}, {}), (10, {}, {"scale": 0.1}), (1 / 0.3048, {"units": ["ft"]}, {}),
     (9.80665, {}, {"units": "m**2 s**-2"})],
)  # fmt: skip
def test_scales_and_units(tmp_path, clean, factor, in_file, stated):
    source = write(tmp_path / "dem.tif", HEIGHTS * float(factor), GRID)
    with rasterio.open(source, "r+") as file:
        for key, value in in_file.items():
            setattr(file, key, value)
    assert_same(build(orography={"path": source} | stated), clean)


@pytest.mark.parametrize(
    ("name", "value", "likely"),
    [("orography", 30_000, "geopotential"), ("sst", 15, "degC"), ("clay", 250, "g/kg"),
     ("clay", 0.25, "fraction"),
     ("land_fraction", 100, "per cent")],
)  # fmt: skip
def test_an_impossible_range_names_the_likely_unit(tmp_path, name, value, likely):
    source = raster(tmp_path / "map.tif", lambda lat, lon: value, (43, 47, 7, 12), 0.1)
    with pytest.raises(InputError, match=rf"map\.tif.*{likely}"):
        build((44.2, 8.6), steps="1-3", **{name: source})


@pytest.mark.parametrize(("crs", "pixel"), [("EPSG:32632", 100), ("EPSG:3035", 100), ("EPSG:32632", 90)])
def test_a_projected_dem_gives_the_statistics_of_a_lat_lon_one(tmp_path, crs, pixel):
    to_map = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x0, y0 = to_map.transform(10, 46)
    offsets = (np.arange(800) - 399.5) * pixel
    lon, lat = to_map.transform(*np.meshgrid(x0 + offsets, y0 - offsets), direction="INVERSE")
    grid = from_origin(x0 - 400 * pixel, y0 + 400 * pixel, pixel, pixel)
    projected = build(size=(6, 6), orography=write(tmp_path / "map.tif", hills(lat, lon), grid, crs))
    plain, finer = (
        build(size=(6, 6), orography=raster(tmp_path / f"{n}.tif", hills, (45.625, 46.375, 9.5, 10.5), 1 / n))
        for n in (1200, 3600)
    )
    # Any lattice cuts the cells a little differently: the projected one may do so as much as a 3″ one.
    for name in TERRAIN[:4]:
        assert (projected[name] - finer[name]).std() < 2 * (plain[name] - finer[name]).std()
    assert_same(projected, plain, TERRAIN[:3], 0.02)
    np.testing.assert_allclose(projected.z0_orographic.mean(), plain.z0_orographic.mean(), rtol=0.1)


def test_a_raster_without_crs_says_how_to_state_it(tmp_path, clean):
    source = write(tmp_path / "dem.tif", HEIGHTS, GRID, crs=None)
    with pytest.raises(InputError, match=r"no CRS.*sources\.orography\.crs"):
        build(orography=source)
    assert_same(build(orography={"path": source, "crs": "EPSG:4326"}), clean)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [(lambda data: b"", "empty"), (lambda data: data[: len(data) // 2], "cut short"),
     (lambda data: b"<!DOCTYPE html><html>403</html>", "HTML page")],
)  # fmt: skip
def test_a_damaged_file_is_named_and_leaves_no_output(tmp_path, cli, damage, cause):
    source = tmp_path / "dem.tif"
    write(source, HEIGHTS, GRID)
    source.write_bytes(damage(source.read_bytes()))
    done = cli(
        "build",
        "--centre",
        46,
        10,
        "--size",
        12,
        10,
        "--dx",
        4000,
        "--orography",
        source,
        "-o",
        tmp_path / "o",
    )
    assert done.code == 2 and "dem.tif" in done.err and cause in done.err
    assert not (tmp_path / "o").exists()


def test_two_maps_of_one_place_in_a_folder_are_ambiguous(tmp_path):
    for name in ("mean.tif", "maximum.tif"):
        write(tmp_path / name, HEIGHTS, GRID)
    with pytest.raises(InputError, match="same place"):
        build(orography=str(tmp_path))


def test_a_regional_source_lies_over_a_wider_one(tmp_path):
    def pair(inner, outer):
        regional = raster(tmp_path / f"{inner}.tif", lambda lat, lon: inner, (45, 47, 9, 10), 1 / 600)
        return [regional, raster(tmp_path / f"{outer}.tif", lambda lat, lon: outer, (40, 50, 5, 15), 0.25)]

    clim = build(size=(11, 4), steps="1,2", orography=pair(900, 500), clay=pair(40, 10), land_fraction=1)
    np.testing.assert_allclose(clim.orography_mean[1], [900] * 5 + [700] + [500] * 5, rtol=0.01)
    np.testing.assert_allclose(clim.clay[1], [40] * 5 + [25] + [10] * 5, rtol=0.03)


def test_monthly_files_by_band_and_by_name(tmp_path):
    grid = from_origin(8, 48, 0.1, 0.1)
    year = (np.arange(1, 13)[:, None, None] / 4 + np.zeros((40, 40))).astype("float32")
    for month, values in enumerate(year, 1):
        write(tmp_path / f"lai_{month:02}.tif", values, grid)
    for source in (write(tmp_path / "year.tif", year, grid), str(tmp_path / "lai_{MM}.tif")):
        clim = build((47, 11), (4, 4), steps="1-4", lai=source, vegetation=0.8)
        np.testing.assert_allclose(clim.lai.mean(["x", "y"]), [0.25, 1.75])
