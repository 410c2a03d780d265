"""Files as their providers deliver them. The values were found with rasterio, xarray and ecCodes alone."""

import numpy as np
import pytest

from clim923 import InputError
from pgd.sources.lattice import Window
from tests.inputs.rasters.making import build
from tests.pgd.sources.writing import opened

IOWA, ARCACHON = ((41.8, -93.5), (30, 20), 10000), ((44.656, -1.175), (24, 24), 1000)


@pytest.fixture
def folder(reference):
    return reference / "providers"


def over(clim, values, mask=1):
    return values.where(clim.land_sea_mask == mask).mean(["y", "x"]).values


def complaints(caplog, folder):
    """The warnings about these files."""
    texts = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
    return [text for text in texts if str(folder) in text]


@pytest.mark.parametrize(
    ("name", "domain", "expected"),
    [
        ("era5_iowa_july_to_june.grib", IOWA, [263.80, 296.67]),
        ("era5_iowa_monthly.grib:2t", IOWA, [267.08, 297.11]),
        ("era5_t2_jan.grib", ((45, -3), (30, 30), 20000), [278.36, 278.36]),
        ("cds_download/*.nc:t2m", ((16, 106), (30, 30), 10000), [294.82, 299.42]),
    ],
)
def test_era5_temperatures(folder, caplog, name, domain, expected):
    clim = build(*domain, "1-3", surface_temperature=f"{folder}/failing/{name}")
    np.testing.assert_allclose(
        over(clim, clim.surface_temperature + 0.0065 * clim.orography), expected, atol=0.05
    )
    assert ["one date" in text for text in complaints(caplog, folder)] == [True] * ("jan" in name)


def test_era5_with_its_height_and_mask_in_another_file(folder):
    fixed = f"{folder}/failing/era5_packed/sel_era5_invariant.nc"
    t2m = {"path": f"{folder}/failing/era5_packed/*.nc:t2m", "land_mask": f"{fixed}:lsm"}
    clim = build(
        (46.87, 10.87), (20, 20), 2500, "1-3", surface_temperature=t2m, temperature_height=f"{fixed}:z"
    )
    np.testing.assert_allclose(over(clim, clim.surface_temperature), [261.82, 282.00], atol=0.05)


@pytest.mark.parametrize("choice", [{"variable": "swvl1"}, {"band": 7}])
def test_soil_water_among_other_fields(folder, choice):
    source = {"path": f"{folder}/failing/soil-surface-level-mix.grib"} | choice
    clim = build((47, 3), (20, 20), 10000, "1-3", soil_water=source)
    np.testing.assert_allclose(over(clim, clim.surface_soil_water), 0.870, atol=0.005)


def test_sea_ice_that_says_per_cent_but_holds_fractions(folder, caplog):
    clim = build((72, -5), (30, 30), 40000, "1-3", sea_ice=f"{folder}/failing/oisst_19811231.nc:ice")
    frozen = (clim.land_sea_mask == 0) & (clim.albedo.sel(month=1) > 0.4)
    assert 180 < frozen.sum() < 220 and "taken as fractions" in caplog.text


def test_modis_leaf_area_and_land_cover(folder, caplog):
    sources = {"lai": "failing/arcachon_MOD15A2H_lai.tif", "land_cover": "passing/arcachon_MCD12Q1_lc.tif"}
    clim = build(*ARCACHON, "1-4", **{name: folder / path for name, path in sources.items()})
    np.testing.assert_allclose(over(clim, clim.lai), [0.50, 2.37], atol=0.1)
    np.testing.assert_allclose(clim.land_fraction.mean(), 0.480, atol=0.005)
    assert not complaints(caplog, folder)


def test_modis_in_hdf4(folder):
    path = folder / "failing/MOD10A2.A2022033.h09v05.061.2022042050729.hdf"
    with pytest.raises(InputError, match=r"several variables \(Maximum_Snow_Extent, Eight_Day_Snow_Cover\)"):
        opened("land_cover", path)
    (layer,) = opened("land_cover", f"{path}:Maximum_Snow_Extent").layers

    def codes_near(lat, lon):
        return layer.mosaics[0].read(
            Window.around(*layer.mosaics[0].position(*np.c_[[lat, lon]]), 0, 1), None
        )

    assert (codes_near(39.1, -106.45) == 200).all()  # snow on Mount Elbert
    assert np.isin(codes_near(30.72, -95.11), [37, 100]).all()  # lake or lake ice on Lake Livingston


@pytest.mark.parametrize(
    ("name", "domain", "legend", "expected"),
    [
        ("failing/W080N20_LC100_v3.0.1_2019.tif", ((18.637, -71.57), (60, 18), 600), "lc100", {}),
        ("passing/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif", ((0.22, 6.6), (24, 28), 2000), "worldcover",
         {"land_fraction": 0.317}),
        ("passing/ESA_CCI_2018_clip.tif", ((50.75, 6.25), (30, 40), 2500), "cci",
         {"land_fraction": 0.992, "urban_fraction": 0.105}),
        ("passing/U2018_CLC2018_V2020_20u1.tif", ((55.96, -3.17), (28, 18), 1000), "corine",
         {"land_fraction": 0.596}),
    ],
)  # fmt: skip
def test_land_cover(folder, caplog, name, domain, legend, expected):
    caplog.set_level("INFO", "pgd")
    clim = build(*domain, land_cover=folder / name)
    assert f"with the legend '{legend}'." in caplog.text and not complaints(caplog, folder)
    for field, mean in expected.items():
        np.testing.assert_allclose(clim[field].mean(), mean, atol=0.005)


@pytest.mark.parametrize(
    ("names", "domain", "expected"),
    [
        (["glo_30_left.tif", "glo_90_right.tif"], ((40.5, 43), (18, 22), 400), 1820),
        (["holyroodpark.tif"], ((55.9455, -3.1625), (19, 13), 100), 106.2),
        (["gebco_2022_*.asc"], ((33.2, -118), (40, 24), 4000), 50.7),
    ],
)
def test_terrain(folder, caplog, names, domain, expected):
    stated = {"crs": "EPSG:4326"} if "gebco" in names[0] else {}
    sources = [{"path": folder / "passing" / name} | stated for name in names]
    clim = build(*domain, settings={"domain.coupling": [2, 2]}, orography=sources)
    np.testing.assert_allclose(clim.orography_mean.mean(), expected, rtol=0.003)
    assert not complaints(caplog, folder)


def test_clay_whose_gaps_are_zeros(folder, caplog):
    clim = build(
        (-22.7, -47.8),
        (40, 40),
        4000,
        "1,2",
        clay={"path": folder / "passing/Clay_5_15.tif", "units": "g/kg"},
    )
    np.testing.assert_allclose(over(clim, clim.clay), 37.68, rtol=0.003)
    assert not complaints(caplog, folder)


def test_sea_temperatures_dated_in_year_1(folder, caplog):
    clim = build((50, -20), (30, 30), 40000, "1-3", sst=f"{folder}/passing/sst.mon.ltm.1991-2020.nc")
    np.testing.assert_allclose(over(clim, clim.surface_temperature, 0), [284.78, 288.96], atol=0.05)
    assert not complaints(caplog, folder)
