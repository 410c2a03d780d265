"""FA to netCDF or GeoTIFF, and back."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

import clim923
from clim923.formats.fa import FaFile
from pgd.constants import GRAVITY
from pgd.projection import wrap_longitude
from steps import spectral
from steps.extension import extend, extend_field, extend_mask
from tests.file_limit import files_limited_to
from tests.formats.samples import DOMAINS, LAMBERT, articles_of, write_clim, write_year

PHYSICAL = np.s_[: LAMBERT.ny, : LAMBERT.nx]


@pytest.fixture
def clim(tmp_path):
    return write_clim(tmp_path / "Const.Clim.07", month=7)


def converted(path):
    return xr.load_dataset(clim923.convert(path, path.parent / "converted.nc", overwrite=True)[0])


def returned(dataset, folder, **saving):
    dataset.to_netcdf(folder / "edited.nc", **saving)
    return FaFile(clim923.convert(folder / "edited.nc", folder / "back.fa")[0])


def changed(before, after):
    before, after = articles_of(before), articles_of(after)
    return {name for name in before | after if before.get(name) != after.get(name)}


@pytest.mark.parametrize(
    "name", ["enc_2", "enc_minus2", "enc_120_103", "latlon_120", "surfex_typed", "little_endian", "multi"]
)
def test_unedited_file_returns_as_it_was(cli, made, tmp_path, name):
    assert cli("convert", made / f"{name}.fa", tmp_path / "a.nc").code == 0
    dataset, source = xr.load_dataset(tmp_path / "a.nc"), FaFile(made / f"{name}.fa")
    assert list(dataset.data_vars) == list(source.fields)
    assert dataset["time"] == np.datetime64("2020-03-15T09:00")
    for field in source.fields:
        np.testing.assert_array_equal(dataset[field], source.read(field))
    assert not changed(source.path, returned(dataset, tmp_path).path)


def test_saving_as_singles_transposed_and_north_up_is_no_edit(clim, tmp_path):
    dataset = converted(clim).astype("f4").transpose("x", "y", ...).isel(y=slice(None, None, -1))
    assert returned(dataset, tmp_path).path.read_bytes() == clim.read_bytes()


@pytest.mark.parametrize("cut", [False, True])
def test_edited_field_gets_a_new_extension_zone(clim, tmp_path, cut):
    dataset = converted(clim)
    dataset = dataset.isel(y=PHYSICAL[0], x=PHYSICAL[1]) if cut else dataset
    dataset["SURFTEMPERATURE"] = xr.where(dataset["lon"] > 15, 300.0, dataset["SURFTEMPERATURE"])
    back = returned(dataset, tmp_path)
    assert changed(clim, back.path) == {"SURFTEMPERATURE"}
    assert str(back.fields["SURFTEMPERATURE"]) == "packed, 24 bits (type 2)"
    wanted = extend(dataset["SURFTEMPERATURE"].values[PHYSICAL], LAMBERT)
    np.testing.assert_allclose(back.read("SURFTEMPERATURE"), wanted, rtol=0, atol=np.ptp(wanted) / 2**24)


def test_edited_mask_and_roughness_stay_valid_in_the_extension_zone(clim, tmp_path):
    dataset = converted(clim)
    dataset["SURFIND.TERREMER"][:, 30:] = 1
    dataset["SURFZ0.FOIS.G"][:, 35:] = 50
    back = returned(dataset, tmp_path)
    mask = extend_mask(dataset["SURFIND.TERREMER"].values[PHYSICAL], LAMBERT)
    np.testing.assert_array_equal(back.read("SURFIND.TERREMER"), mask)
    z0 = extend_field("z0", dataset["SURFZ0.FOIS.G"].values[PHYSICAL] / GRAVITY, LAMBERT, mask)
    np.testing.assert_allclose(back.read("SURFZ0.FOIS.G"), GRAVITY * z0, rtol=1e-14)


@pytest.mark.parametrize("name", ["SURFGEOPOTENTIEL", "SPECSURFGEOPOTEN"])
def test_raised_orography_rises_everywhere_in_both_forms(clim, tmp_path, name):
    dataset = converted(clim)
    dataset[name][PHYSICAL] += 1000
    back = returned(dataset, tmp_path)
    for form in ("SURFGEOPOTENTIEL", "SPECSURFGEOPOTEN"):
        np.testing.assert_allclose(back.read(form), FaFile(clim).read(form) + 1000, rtol=0, atol=1e-8)


def test_edited_orography_keeps_its_harder_truncation(clim, tmp_path):
    dataset = converted(clim)
    dataset["SURFGEOPOTENTIEL"][10:16, 10:16] += 3000
    back = returned(dataset, tmp_path)
    found = back.read("SURFGEOPOTENTIEL")
    np.testing.assert_allclose(
        found, spectral.truncate(dataset["SURFGEOPOTENTIEL"].values, (15, 13)), 0, 1e-8
    )
    np.testing.assert_allclose(found, back.read("SPECSURFGEOPOTEN"), rtol=0, atol=1e-8)


def test_surfex_field_keeps_its_gaps_and_fields_come_and_go(made, tmp_path):
    dataset = xr.load_dataset(clim923.convert(made / "surfex_typed.fa", tmp_path / "a.nc")[0])
    dataset["SFX.ZS"][0, 0] = np.nan
    dataset["SFX.SAND"] = dataset["SFX.CLAY"]
    back = returned(dataset.drop_vars("SFX.CLAY"), tmp_path)
    assert changed(made / "surfex_typed.fa", back.path) >= {
        "SFX.ZS",
        "SFX.SAND",
        "SFX.CLAY",
        "SFX._FBUF_NAME",
    }
    np.testing.assert_array_equal(back.read("SFX.ZS"), dataset["SFX.ZS"].fillna(1e20))


def test_selected_field_returns_into_the_whole_file(cli, clim, tmp_path):
    assert cli("convert", clim, tmp_path / "one.nc", "--field", "clay").code == 0
    dataset = xr.load_dataset(tmp_path / "one.nc")
    assert list(dataset.data_vars) == ["SURFPROP.ARGILE"]
    assert changed(clim, returned(dataset.clip(max=20), tmp_path).path) == {"SURFPROP.ARGILE"}


@pytest.mark.filterwarnings("ignore:Unable to decode time")
@pytest.mark.parametrize("saved", [False, True])
def test_dataset_of_the_engine_returns(clim, tmp_path, saved):
    dataset = xr.open_dataset(clim)
    dataset["SURFGEOPOTENTIEL"] += 10
    back = returned(dataset, tmp_path) if saved else FaFile(clim923.convert(dataset, tmp_path / "b")[0])
    assert changed(clim, back.path) == {"SURFGEOPOTENTIEL", "SPECSURFGEOPOTEN"}
    np.testing.assert_allclose(back.read("SPECSURFGEOPOTEN"), dataset["SURFGEOPOTENTIEL"], rtol=0, atol=1e-8)


def test_year_goes_to_the_layout_of_clim_nc_and_back(cli, tmp_path):
    year = write_year(tmp_path / "year")
    assert cli("convert", tmp_path / "year", tmp_path / "clim.nc").code == 0
    xr.testing.assert_equal(clim923.open_clim(tmp_path / "clim.nc")["z0"], clim923.open_clim(year)["z0"])
    assert cli("convert", tmp_path / "clim.nc", tmp_path / "back").code == 0
    assert cli("convert", tmp_path / "clim.nc", tmp_path / "may.fa", "--month", 5).code == 0
    assert (tmp_path / "may.fa").read_bytes() == (tmp_path / "back/Const.Clim.05").read_bytes()
    for path in year:
        before, after = FaFile(path), FaFile(tmp_path / "back" / path.name)
        assert (after.frame, after.date, after.fields) == (before.frame, before.date, before.fields)
        for name, header in before.fields.items():
            # The spline magnifies the rounding of packed fields in the E zone.
            tolerance = np.ptp(before.read(name)) * (1e-6 if header.encoding else 1e-12)
            np.testing.assert_allclose(after.read(name), before.read(name), rtol=0, atol=tolerance)


def test_converted_file_opens_as_a_clim_file(clim, tmp_path):
    converted(clim)
    xr.testing.assert_equal(clim923.open_clim(tmp_path / "converted.nc"), clim923.open_clim(clim))


@pytest.mark.parametrize("name", DOMAINS)
def test_gdal_puts_every_value_in_its_place(tmp_path, name):
    source = FaFile(write_clim(tmp_path / "a", DOMAINS[name]))
    clim923.convert(source.path, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.descriptions == tuple(source.fields)
        np.testing.assert_array_equal(file.read(1)[::-1], source.read_physical("SURFGEOPOTENTIEL"))
        rows, columns = np.indices(file.shape)
        crs = pyproj.CRS(file.crs.to_wkt())
        to_degrees = pyproj.Transformer.from_crs(crs, "+proj=longlat +R=6371229", always_xy=True)
        lon, lat = to_degrees.transform(*file.xy(rows[::-1].ravel(), columns.ravel()))
    wanted_lat, wanted_lon = map(np.ravel, source.domain.lat_lon)
    np.testing.assert_allclose([lat - wanted_lat, wrap_longitude(lon - wanted_lon)], 0, atol=1e-8)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda data: data.where(data["lon"] < 15), "undefined at"),
        (lambda data: data.isel(x=slice(3, 40)), "x axis"),
        (lambda data: data.drop_vars("crs"), "does not describe a model grid"),
        (lambda data: data.assign_coords(fa_original=data["fa_original"].variable[::-1]), "altered"),
        (lambda data: data.assign(z0=data["SURFZ0.FOIS.G"]), "SURFZ0.FOIS.G instead"),
        (lambda data: data.assign(A_NAME_THAT_IS_TOO_LONG=data["SURFZ0.FOIS.G"]), "1 to 16"),
        (lambda data: data.assign(SURFX=data["SURFZ0.FOIS.G"].expand_dims(level=2)), "one map"),
    ],
)
def test_bad_edit_is_refused_and_leaves_nothing(cli, clim, tmp_path, edit, cause):
    edit(converted(clim)).to_netcdf(tmp_path / "edited.nc")
    result = cli("convert", tmp_path / "edited.nc", tmp_path / "out" / "back.fa")
    assert result.code == 2 and cause in result.err
    assert not (tmp_path / "out").exists()


def test_bad_request_is_refused(cli, clim, made, tmp_path):
    converted(clim)
    for arguments, cause in (
        ((clim, tmp_path / "converted.nc"), "--overwrite"),
        ((clim, tmp_path / "a.grib"), ".nc, .tif or .fa"),
        ((clim, tmp_path / "a.fa"), "FA or LFI already"),
        ((clim, tmp_path / "a.tif", "--field", "SURFTEMP"), "SURFTEMPERATURE"),
        ((made / "enc_4.fa", tmp_path / "a.nc"), "boundary strip"),
    ):
        result = cli("convert", *arguments)
        assert result.code == 2 and cause in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == [clim.name, "converted.nc"]


@pytest.mark.parametrize("name", ["a.tif", "a.nc"])
@pytest.mark.parametrize("room", [100, 4000])
def test_full_disk_leaves_no_output(clim, tmp_path, name, room):
    with files_limited_to(room), pytest.raises(OSError, match=name):
        clim923.convert(clim, tmp_path / name, fields=["orography"])
    assert list(tmp_path.iterdir()) == [clim]
