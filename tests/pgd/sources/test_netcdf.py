"""However a netCDF file is laid out, a field that is linear in latitude and longitude comes back."""

import gzip
import pickle
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from clim923.settings.grid import domain_from
from clim923.settings.loading import load_settings
from pgd.aggregation.source import Context, Source
from pgd.aggregation.workers import Workers
from pgd.errors import InputError
from pgd.sources import netcdf_windows
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

TEMPERATURE = Quantity("sst", "K", (170, 350), monthly=True)
LAT, LON, MONTHS = np.arange(50, 41.9, -0.5), np.arange(-4, 4.1, 0.5), np.arange(1, 13)
DOMAIN = domain_from(load_settings(None, {"domain": {"centre": (46, 0), "size": (12, 10), "dx": 10000}}))


def truth(month, lat, lon):
    return 270 + 2 * month + 1.5 * (lat - 46) + 0.7 * ((lon + 180) % 360 - 180)


def field(lat=LAT, lon=LON, months=MONTHS):
    values = truth(np.asarray(months)[:, None, None], lat[:, None], lon).clip(200, 340)
    return xr.DataArray(values, {"time": months, "lat": lat, "lon": lon}, name="t", attrs={"units": "K"})


def source(path, quantity=TEMPERATURE, **spec):
    return Source([SourceSpec(path=str(path), **spec)], quantity, Context(DOMAIN, Workers(1, None, None)))


def values(opened, month=None):
    return opened.values(month, np.ones(DOMAIN.shape, bool))


def assert_true(opened, tolerance=1e-4):
    for month in (1, 2, 7, 12):
        np.testing.assert_allclose(
            values(opened, month), truth(month, *DOMAIN.lat_lon), rtol=0, atol=tolerance
        )


@pytest.fixture
def saved(tmp_path):
    def save(data, name="t.nc", **options):
        data.to_netcdf(tmp_path / name, **options)
        return tmp_path / name

    return save


def on_axes(data, names, *attributes):
    data = data.rename(dict(zip(("lat", "lon"), names, strict=True)))
    for name, attrs in zip(names, attributes, strict=False):
        data[name].attrs = attrs
    return data


LAYOUTS = {
    "plain": field(),
    "south first": field(LAT[::-1]),
    "east first": field(lon=LON[::-1]),
    "transposed": field(LAT[::-1]).transpose("lon", "lat", "time"),
    "time between": field().transpose("lat", "time", "lon"),
    "0 to 360": field(lon=np.arange(0, 360, 0.5)),
    "0 and 360 both": field(lon=np.arange(0, 360.1, 0.5)),
    "cut across 360": field(lon=LON % 360),
    "long names": on_axes(field(), ("Latitude", "LONGITUDE")),
    "Y and X": on_axes(field(), ("Y", "X")),
    "by units": on_axes(field(), ("COADSY", "COADSX"), {"units": "degrees_north"}, {"units": "degree_E"}),
    "by standard name": on_axes(field(), "ji", {"standard_name": "latitude"}, {"standard_name": "longitude"}),
    "axes apart from dimensions": field().swap_dims(lat="row", lon="column"),
    "one level": field().expand_dims(depth=[0.5], axis=1),
}


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(saved, layout, chunked):
    assert_true(source(saved(LAYOUTS[layout], encoding={"t": {"zlib": chunked}})))


def test_gaussian_latitudes(saved):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(96)[0]))
    data = field(lat, np.arange(0, 360, 1.875))
    assert_true(source(saved(data)), 0.003)  # 200 m


def test_stretched_latitudes(saved):
    assert_true(source(saved(field(46 + np.sinh(np.linspace(-2, 2.3, 41))))), 0.01)


FROM_JULY = np.roll(MONTHS, 6)
STARTS = pd.date_range("2001-07-01", periods=12, freq="MS")
TIMES = {
    "dates": (STARTS, {}),
    "ends of months": (STARTS + pd.offsets.MonthEnd(), {}),
    "numbers": (FROM_JULY, {}),
    "names": (list(STARTS.strftime("%B")), {}),
    "text dates": (list(STARTS.strftime("%Y-%m")), {}),
    "YYYYMMDD": (STARTS.strftime("%Y%m%d").astype(int), {}),
    "YYYYMM": (STARTS.strftime("%Y%m").astype(int), {}),
    "decimal years": (2001.5 + (np.arange(12) + 0.5) / 12, {}),
    "months since": (np.arange(12) + 6.5, {"units": "months since 1960-01-01"}),
    "360 days": (np.arange(6, 18) * 30 + 15, {"units": "days since 1850-1-1", "calendar": "360_day"}),
    "no leap": (np.arange(6, 18) * 30.4 + 36515, {"units": "days since 0001-01-01", "calendar": "noleap"}),
    "year 0": (np.arange(6, 18) * 730.5 + 366, {"units": "hour since 0000-01-01 00:00:00"}),
    "ISO origin": ((STARTS - STARTS[0]).days * 24, {"units": "hours since 2001-07-01T00:00:00Z"}),
}


@pytest.mark.parametrize("kind", TIMES)
def test_time_axes_that_begin_in_july(saved, kind):
    assert_true(source(saved(field(months=FROM_JULY).assign_coords(time=("time", *TIMES[kind])))))


def test_twelve_steps_without_dates_begin_in_january(saved):
    assert_true(source(saved(field().drop_vars("time"))))
    assert_true(source(saved(field().assign_coords(time=np.arange(12)))))


def test_means_stamped_with_the_end_of_their_month(saved):
    edges = (pd.date_range("2001-01-01", periods=13, freq="MS") - pd.Timestamp("2001-01-01")).days.values
    time = ("time", edges[1:], {"units": "days since 2001-01-01", "bounds": "time_bnds"})
    data = field().assign_coords(time=time).to_dataset()
    assert_true(source(saved(data.assign(time_bnds=(("time", "nb"), np.c_[edges[:-1], edges[1:]])))))


def test_years_are_averaged_by_month_in_one_file_or_many(saved, tmp_path):
    years = [
        (field() + shift).assign_coords(time=pd.date_range(f"{year}-01-01", periods=12, freq="MS"))
        for year, shift in ((2001, -3), (2002, 1), (2003, 2))
    ]
    assert_true(source(saved(xr.concat(years, "time"))))
    saved(years[0], "part1.nc")
    saved(xr.concat(years[1:], "time"), "part2.nc")
    assert_true(source(tmp_path / "part*.nc"))


def test_a_chunk_of_many_dates_is_read_once(saved, monkeypatch):
    opened = source(saved(field(), encoding={"t": {"zlib": True, "chunksizes": (12, 17, 17)}}))
    copy = pickle.loads(pickle.dumps(opened.layers))
    values(opened, 1)
    with monkeypatch.context() as patch:
        patch.setattr(netcdf_windows, "opened", None)
        assert_true(opened)
    opened.layers = copy
    assert_true(opened)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_packed_integers_with_a_void(saved, kind):
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 280.0, "_FillValue": 0}
    data = field() + 0.0006  # so that no value is packed as the mark
    data = data.where(data != 280.0006, 280.001)
    assert_true(source(saved(data, format=kind, encoding={"t": packing})), 0.002)
    data = (0 * field() + 290).where((field().lat != 46) | (field().lon != 0))
    np.testing.assert_allclose(values(source(saved(data, format=kind, encoding={"t": packing})), 1), 290)


def test_unsigned_bytes_with_flags_beyond_the_valid_range(saved):
    stored = np.full((LAT.size, LON.size), 140, "uint8")
    stored[8, 8] = 250
    attrs = {"_Unsigned": "true", "scale_factor": 0.025, "valid_range": np.uint8([0, 200]).view("int8")}
    data = xr.DataArray(stored.view("int8"), {"lat": LAT, "lon": LON}, name="lai", attrs=attrs)
    np.testing.assert_allclose(values(source(saved(data), Quantity("lai", "1", (0, 15)))), 3.5)


@pytest.mark.parametrize(
    ("ours", "theirs", "stored", "expected"),
    [
        ("K", "degrees_Celsius", 10, 283.15),
        ("K", "Deg C", 10, 283.15),
        ("K", "℃", 10, 283.15),
        ("K", "degrees Fahrenheit", 50, 283.15),
        ("m", "m**2 s**-2", 9806.65, 1000),
        ("m", "m² s⁻²", 9806.65, 1000),
        ("m", "feet", 1000, 304.8),
        ("%", "g kg-1", 250, 25),
        ("%", "1", 0.25, 25),
        ("1", "percent", 25, 0.25),
        ("1", "(0 - 1)", 0.25, 0.25),
        ("1", "m3 m-3", 0.09, 0.2),
        ("1", "m3 m-3", 0.7, 1),
        ("kg m-2", "m of water equivalent", 0.02, 20),
        ("kg m-2", "kg.m-2", 20, 20),
    ],
)
def test_units_of_the_file_or_of_the_settings(saved, caplog, ours, theirs, stored, expected):
    data, quantity = xr.full_like(field()[0], stored), Quantity("input", ours, (0, 1.01 * expected))
    for in_file, stated in ((theirs, None), ("km", theirs)):
        opened = source(saved(data.assign_attrs(units=in_file)), quantity, units=stated)
        np.testing.assert_allclose(values(opened), expected, rtol=1e-6)
    assert not caplog.records


def projected(mapping, step, units, names=("y", "x"), factor=1):
    crs = pyproj.CRS.from_cf(mapping)
    to_map = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = (middle + step * np.arange(-15, 16) for middle in to_map.transform(0, 46))
    lon, lat = to_map.transform(*np.meshgrid(x, y), direction="INVERSE")
    mapping = {key: value / factor if key.startswith("false") else value for key, value in mapping.items()}
    variables = {
        "t": (("time", *names), truth(MONTHS[:, None, None], lat, lon), {"grid_mapping": "crs"}),
        "crs": ((), 0, mapping),
    }
    axes = {name: (name, axis / factor, {"units": units}) for name, axis in zip(names, (y, x), strict=True)}
    return xr.Dataset(variables, axes | {"lat": (tuple(names), lat), "lon": (tuple(names), lon)})


LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [44.0, 49.0],
    "longitude_of_central_meridian": 15.0,
    "latitude_of_projection_origin": 46.5,
    "false_easting": 700_000.0,
    "false_northing": 200_000.0,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


@pytest.mark.parametrize(
    "arguments",
    [
        (LAMBERT, 25_000, "m"),
        (LAMBERT, 25_000, "km", "yx", 1000),
        (ROTATED, 0.22, "degrees", ("rlat", "rlon")),
    ],
    ids=["metres", "kilometres", "rotated pole"],
)
def test_projected_files(saved, arguments):
    assert_true(source(saved(projected(*arguments))), 0.003)


def test_projected_file_without_its_mapping(saved):
    path = saved(projected(LAMBERT, 25_000, "m").drop_vars("crs"))
    with pytest.raises(InputError, match=r"no CRS.*sources.sst.crs"):
        source(path)
    assert_true(source(path, crs=pyproj.CRS.from_cf(LAMBERT).to_wkt()), 0.003)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_files_cut_short(saved, kind, unlimited):
    data = field().assign_attrs(comment="Température", weights=[0.5, 2.0]).drop_vars("time")
    path = saved(data, format=kind, engine="netcdf4", unlimited_dims=unlimited)
    assert_true(source(path))
    whole = path.read_bytes()
    for length in (len(whole) - 8, len(whole) // 2, 40):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"t\.nc"):
            source(path)


@pytest.mark.parametrize(
    ("data", "spec", "message"),
    [
        ((field() - 273.15).drop_attrs(), {}, "likely 'degC'"),
        (field(), {"units": "furlong"}, "'furlong', which is not known"),
        (field().to_dataset().assign(u=field()), {}, r"several variables \(t, u\).*sources.sst.variable"),
        (field(), {"variable": "tt"}, "no variable 'tt'"),
        (field(), {"land_mask": "lsm"}, "no variable 'lsm'"),
        (field().assign_coords(time=pd.date_range("2001-01-01", periods=12, freq="30D")), {}, "months 2, 12"),
        (field().rename(time="level"), {}, "dimension 'level' of length 12"),
        (field().rename(time="z").assign_coords(z=("z", MONTHS, {"positive": "down"})), {}, "dimension 'z'"),
        (field(np.roll(LAT, 3)), {}, "not in order"),
        (field().drop_vars(["lat", "lon"]), {}, "no variable on latitude and longitude"),
    ],
)
def test_faults_are_named(saved, data, spec, message):
    with pytest.raises(InputError, match=message):
        source(saved(data), **spec)


def test_archives_are_read_as_they_come_and_may_stay_beside_their_files(saved, tmp_path):
    path = saved(field())
    (tmp_path / "t.nc.gz").write_bytes(gzip.compress(path.read_bytes()))
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.write(path, path.name)
    # The Climate Data Store may send an archive under the name that was asked for the netCDF file.
    (misnamed := tmp_path / "download.nc").write_bytes((tmp_path / "download.zip").read_bytes())
    for name in ("t.nc.gz", "download.zip", "download.nc"):
        assert_true(source(tmp_path / name))
    misnamed.unlink()
    assert source(tmp_path).files == [str(path)]
    with zipfile.ZipFile(tmp_path / "another year.zip", "w") as archive:
        archive.writestr(path.name, b"other data under the same name")
    with pytest.raises(InputError, match=r"another year.zip"):
        source(tmp_path)
