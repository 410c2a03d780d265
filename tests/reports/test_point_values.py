import numpy as np
import pyproj
import pytest

import clim923


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("point")
    clim923.build(None, folder, centre=(45.8, 13.9), size=(29, 19), dx=4000, months=[1, 7], threads=1).close()
    return folder


def test_every_field_comes_from_the_nearest_cell_month_by_month(folder):
    clim, point = clim923.open_clim(folder), clim923.info(folder, at=(45.9, 14.2))
    place = np.full(clim.lat.shape, 14.2), np.full(clim.lat.shape, 45.9)
    distances = pyproj.Geod(a=6371229, f=0).inv(clim.lon.values, clim.lat.values, *place)[2]
    j, i = np.unravel_index(distances.argmin(), distances.shape)
    assert (point.i, point.j, point.distance.item()) == (i, j, pytest.approx(distances.min()))
    assert list(point) == list(clim) and point.month.values.tolist() == [1, 7]
    for name in clim:
        np.testing.assert_array_equal(point[name], clim[name][..., j, i])
        assert point[name].units == clim[name].units


def test_files_of_both_formats_and_datasets_agree(folder):
    sources = folder / "Const.Clim.07", folder / "clim.nc", clim923.open_clim(folder)
    july = [clim923.info(source, at=(45.9, 14.2 - 360))["z0"].sel(month=7).item() for source in sources]
    assert july == pytest.approx([july[0]] * 3)


def test_the_command_prints_a_column_for_each_month(folder, cli):
    point = clim923.info(folder, at=(45.9, 14.2))
    rows = [line.split() for line in cli("info", folder, "--at", 45.9, 14.2).out.splitlines()]
    assert ["field", "unit", "Jan", "Jul"] in rows
    assert ["z0", "m", *(f"{value:.6g}" for value in point["z0"].values)] in rows
    assert ["land_sea_mask", "1", "1", "land"] in rows


def test_a_place_outside_is_refused_and_swapped_numbers_are_recognised(folder, cli):
    assert "--at 45.9 14.2" in cli("info", folder, "--at", 14.2, 45.9).err
    assert [cli("info", folder, "--at", lat, 14).code for lat in (50, 95, "nan")] == [2, 2, 2]


def test_a_pgd_file_also_gives_surfexs_own_fields(riviera):
    pgd = clim923.open_pgd(riviera)
    point = clim923.info(riviera, at=(pgd.lat[-1, 2].item(), pgd.lon[-1, 2].item()))
    assert point["ZS"] == point["orography"] == pgd["orography"][-1, 2]
    assert sum(point[name].item() for name in point if name.startswith("COVER")) == pytest.approx(1)
