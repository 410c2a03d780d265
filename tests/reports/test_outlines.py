import numpy as np
import pytest
import xarray as xr

import clim923
from clim923.formats.field_grid import Grid
from clim923.reports.outline_store import decoded, encoded, land_raster
from clim923.reports.outlines import geography
from pgd.layout import make_domain
from tests.reports.samples import sound_clim


def distance_to(kind, lat, lon, mesh=500.0):
    """Metres from a place to the nearest line of that kind."""
    grid = make_domain((lat, lon), (49, 49), mesh)
    points = geography(Grid(grid.shape, grid), kind) - 24
    along = points[:-1] + np.linspace(0, 1, 50)[:, None, None] * np.diff(points, axis=0)
    return mesh * np.nanmin(np.hypot(*along.T))


def test_lines_come_back_from_the_archives_form():
    lines = [np.array([[170_000, -5], [170_100, 90], [170_000, 0]]), np.array([[-3, 4], [-4, -100]])]
    gap = [[np.nan, np.nan]]
    np.testing.assert_array_equal(decoded(encoded(lines)), np.concatenate([lines[0], gap, lines[1], gap]))


@pytest.mark.parametrize(
    ("lat", "lon"),
    [(45.5305, 13.5630), (36.1090, -5.3460)],
    ids=["Cape Madona at Piran", "Europa Point"],
)
def test_capes_lie_within_a_cell_of_500_m(lat, lon):
    assert distance_to("coast", lat, lon) < 500


def test_the_border_passes_over_the_matterhorn():
    assert distance_to("border", 45.9764, 7.6586) < 1500


@pytest.mark.parametrize("step", [0.002, 0.05], ids=["fine", "coarse"])
def test_land_is_told_from_sea_and_lake_all_round_the_earth(step):
    land = [(46.05, 14.5), (-80, 0), (-85, 180), (67, 180), (72, -40), (-17.8, 178), (0, 20)]
    water = [(45, 13), (42, 51), (47.7, -87.5), (89, 0), (-60, 0), (0, 180), (-1, 33)]
    axis = step * np.arange(-2, 3)
    found = [bool(land_raster(lat + axis, lon + axis)[2, 2]) for lat, lon in land + water]
    assert found == [True] * len(land) + [False] * len(water)


def test_a_field_known_only_by_its_coordinates_gets_the_same_lines():
    clim = sound_clim(make_domain((45.6, 13.6), (37, 29), 2000.0))
    bare = xr.Dataset(coords={name: (("y", "x"), clim[name].values) for name in ("lat", "lon")})
    exact, found = (geography(Grid.of(data), "coast") for data in (clim, bare))
    assert np.isfinite(exact).sum() > 200
    np.testing.assert_allclose(found, exact, atol=0.01)


def test_a_zoom_shows_the_cells_of_the_box_and_shows_in_a_notebook():
    clim = sound_clim(make_domain((45.6, 13.6), (37, 29), 2000.0))
    figure = clim923.plot(clim, "clay", bounds=(45.5, 13.5, 45.7, 14.5))
    j, i = np.nonzero(((clim.lat > 45.5) & (clim.lat < 45.7) & (clim.lon > 13.5)).values)
    shown = figure.axes[0].images[0].get_array()
    assert shown.shape[0] - (np.ptp(j) + 1) in (0, 1, 2) and shown.shape[1] - (np.ptp(i) + 1) in (0, 1)
    assert any(
        np.array_equal(shown, clim.clay[k : k + len(shown), -shown.shape[1] :]) for k in j[0] - np.r_[0, 1]
    )
    assert {"coast", "border"} <= {line.get_label() for line in figure.axes[0].lines}
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(clim923.InputError, match="lies outside"):
        clim923.plot(clim, "clay", bounds=(13.5, 45.5, 14.5, 45.7))
