"""HDF-EOS grids, laid out as MODIS's products are."""

import numpy as np
import pandas as pd
import pyproj
import pytest

from pgd.errors import InputError
from tests.pgd.sources.writing import LAT, LON, YEAR, assert_true, opened, truth, year

SD = pytest.importorskip("pyhdf.SD")

GEOGRAPHIC = "GCTP_GEO", (-4015000.0, 50015000.0), (4015000.0, 41045000.0)  # 4°15′ is 4015000
SINUSOIDAL = "GCTP_SNSOID", (-170000.0, 5285000.0), (170000.0, 4945000.0)


def hdf4(path, values, date, grid=GEOGRAPHIC):
    file = SD.SD(str(path), SD.SDC.WRITE | SD.SDC.CREATE)
    field = file.create("LST", SD.SDC.UINT16, values.shape)
    field.dim(0).setname("YDim:grid")
    field.dim(1).setname("XDim:grid")
    field[:] = np.round(values / 0.002 - 100_000).astype("uint16")
    field.units, field.scale_factor, field.add_offset = "K", 0.002, -100_000.0
    field.endaccess()
    if grid:
        structure = "GROUP=GRID_1\nProjection={}\nUpperLeftPointMtrs={}\nLowerRightMtrs={}\n".format(*grid)
        setattr(file, "StructMetadata.0", structure + 'ProjParams=(6371007.181,0,0)\nDataFieldName="LST"\n')
    period = {"BEGINNING": date - pd.Timedelta(days=2), "ENDING": date + pd.Timedelta(days=5)}
    inventory = (
        f'OBJECT = RANGE{end}DATE\n NUM_VAL = 1\n VALUE = "{day:%F}"\n' for end, day in period.items()
    )
    setattr(file, "CoreMetadata.0", "".join(inventory))
    file.end()
    return str(path)


def test_a_folder_of_dated_files(tmp_path):
    (folder := tmp_path / "données MODIS").mkdir()
    for k, (date, values) in enumerate(zip(YEAR, year(), strict=True)):
        hdf4(folder / f"{k}.hdf", values, date)
    assert_true(str(folder))


def test_a_sinusoidal_tile(tmp_path):
    steps = 20000 * (np.arange(LON.size) + 0.5)
    x, y = np.meshgrid(SINUSOIDAL[1][0] + steps, SINUSOIDAL[1][1] - steps)
    lon, lat = pyproj.Proj("+proj=sinu +R=6371007.181")(x, y, inverse=True)
    assert_true(hdf4(tmp_path / "t.hdf", truth(1, lat, lon), YEAR[0], SINUSOIDAL), tolerance=0.01, months=[1])


def test_what_cannot_be_read_is_named(tmp_path):
    values = truth(1, LAT[:, None], LON)
    with pytest.raises(InputError, match=r"swath\.hdf is an HDF4 file without an HDF-EOS grid"):
        opened("sst", hdf4(tmp_path / "swath.hdf", values, YEAR[0], None))
    path = hdf4(tmp_path / "other.hdf", values, YEAR[0], ("GCTP_UTM", (-4.25, 50.25), (4.25, 41.75)))
    with pytest.raises(InputError, match=r"GCTP_UTM.*sources\.sst\.crs"):
        opened("sst", path)
    assert_true({"path": path, "crs": "EPSG:4326"}, months=[1])
    (tmp_path / "short.hdf").write_bytes((tmp_path / "other.hdf").read_bytes()[:1000])
    with pytest.raises(InputError, match=r"short\.hdf.*cut short"):
        opened("sst", str(tmp_path / "short.hdf"))
