import numpy as np
import pyproj
import pytest
from rasterio.transform import from_origin

from pgd.errors import InputError
from tests.inputs.rasters.making import write
from tests.inputs.rasters.real_data.examples import assert_at, build

HOMOLOSINE = "+proj=igh +lat_0=0 +lon_0=0 +datum=WGS84 +units=m +no_defs"
WEST, NORTH, TILE = -19_949_750, 8_361_000, 120


def grams(name, lat, lon, centre):
    return 300 + 900 * (lon - centre[1]) if name == "clay" else 400 + 900 * (lat - centre[0])


def soilgrids(folder, centre):
    """The whole world's VRT over four tiles, with a town that has no value."""
    projection = pyproj.Proj(HOMOLOSINE)
    x, y = projection(centre[1], centre[0])
    for name in ("clay", "sand"):
        stem, parts = f"{name}_15-30cm_mean", ""
        for j, i in np.ndindex(2, 2):
            column, row = round((x - WEST) / 250) + (i - 1) * TILE, round((NORTH - y) / 250) + (j - 1) * TILE
            transform = from_origin(WEST + 250 * column, NORTH - 250 * row, 250, 250)
            lon, lat = projection(*transform @ (np.mgrid[:TILE, :TILE][::-1] + 0.5), inverse=True)
            town = np.hypot(lat - centre[0], lon - centre[1]) < 0.02
            values = np.where(town, -32768, np.round(grams(name, lat, lon, centre))).astype("int16")
            tile = f"./{stem}/tileSG-010-049/tileSG-010-049_{j + 1}-{i + 1}.tif"
            write(folder / "soilgrids" / tile, values, transform, HOMOLOSINE, nodata=-32768)
            parts += f"""<ComplexSource><SourceFilename relativeToVRT="1">{tile}</SourceFilename>
                <SrcRect xOff="0" yOff="0" xSize="{TILE}" ySize="{TILE}"/>
                <DstRect xOff="{column}" yOff="{row}" xSize="{TILE}" ySize="{TILE}"/>
                <NODATA>-32768</NODATA></ComplexSource>"""
        (folder / "soilgrids" / f"{stem}.vrt").write_text(
            f"""<VRTDataset rasterXSize="159246" rasterYSize="58034"><SRS>{HOMOLOSINE}</SRS>
            <GeoTransform>{WEST}, 250, 0, {NORTH}, 0, -250</GeoTransform>
            <VRTRasterBand dataType="Int16" band="1"><NoDataValue>-32768</NoDataValue>{parts}
            </VRTRasterBand></VRTDataset>"""
        )


@pytest.mark.parametrize(
    "centre", [(48, 16), (40.74, -4), (-25, 28)], ids=["Mollweide", "where the two parts join", "sinusoidal"]
)
def test_soilgrids(tmp_path, centre):
    soilgrids(tmp_path, centre)
    result = build("soilgrids", tmp_path, centre, steps="1,2", settings={"sources.land_fraction": 1})
    rural = np.hypot(result.lat - centre[0], result.lon - centre[1]) > 0.04
    for name in ("clay", "sand"):
        expected = grams(name, result.lat, result.lon, centre) / 10
        half_pixel = 0.1
        assert abs((result[name] - expected).values[rural].mean()) < half_pixel / 4
        assert_at(result[name], rural, expected, 2 * half_pixel)
        assert_at(result[name], ~rural, expected, 2.0)  # the change over the town's radius


def test_forgotten_unit_is_named(tmp_path):
    soilgrids(tmp_path, (48, 16))
    settings = {"sources.clay": tmp_path / "soilgrids/clay_15-30cm_mean.vrt"}
    with pytest.raises(InputError, match=r"likely 'g/kg': set sources.clay.units"):
        build("soilgrids", tmp_path, (48, 16), steps="1,2", settings=settings)
