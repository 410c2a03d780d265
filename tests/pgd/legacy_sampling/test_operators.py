import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgd.layout import make_domain
from pgd.legacy_sampling.gaps import GapAware, nearest_cells
from pgd.legacy_sampling.interpolation import CoastAware, Interpolator
from pgd.legacy_sampling.relief import find_peaks
from pgd.legacy_sampling.samples import least_samples
from pgd.legacy_sampling.surface_types import dominant_types
from pgd.legacy_sampling.windows import Windows
from pgd.sources.legacy_grid import MISSING, LegacyGrid

DEGREE = LegacyGrid(360, 180)
LAT, LON = np.meshgrid(np.arange(-89.5, 90), np.arange(0.5, 360), indexing="ij")
GAP = MISSING


def latlon(lat, lon, size, mesh):
    return make_domain((lat, lon), size, mesh, latlon=True)


def test_twelve_point_weights():
    first = Interpolator.of(latlon(11.5, 21.25, (2, 2), 1.0), DEGREE, 1).at(
        [0]
    )  # ¼ and ½ beyond cell (20, 100)
    impulses = [
        np.float64((lon == LON) & (lat == LAT)) for lat, lon in ((10.5, 20.5), (10.5, 19.5), (9.5, 20.5))
    ]
    np.testing.assert_allclose(first.twelve_point(impulses)[:, 0] * 256, [117, -7, -12], atol=1e-10)


@given(st.lists(st.floats(-1, 1), min_size=10, max_size=10))
def test_twelve_points_are_exact_for_cubics(coefficients):
    def cubic(lat, lon):
        powers = [(i, j) for i in range(4) for j in range(4 - i)]
        return sum(
            c * (lat - 45) ** i * (lon - 20) ** j for c, (i, j) in zip(coefficients, powers, strict=True)
        )

    domain = make_domain((45, 20), (7, 6), 43000)
    result = Interpolator.of(domain, DEGREE, 1).twelve_point([cubic(LAT, LON)])[0]
    np.testing.assert_allclose(result, cubic(*domain.lat_lon).ravel(), atol=1e-10)


@pytest.mark.parametrize("centre", [(90, 0), (-90, 0), (10, 0), (-17, 180)])
def test_no_seam_at_the_poles_or_meridians(centre):
    def smooth(lat, lon):
        return np.cos(np.radians(lat)) * np.sin(np.radians(lon + 30))

    domain = make_domain(centre, (9, 9), 30000)
    result = Interpolator.of(domain, DEGREE, 1).twelve_point([smooth(LAT, LON)])[0]
    np.testing.assert_allclose(result, smooth(*domain.lat_lon).ravel(), atol=1e-7)


def test_coast_aware_keeps_land_and_sea_apart():
    domain, land = latlon(45, 20, (41, 2), 0.2), np.float64(LON < 20)
    everywhere = np.ones(82, dtype=bool)
    result = CoastAware(Interpolator.of(domain, DEGREE, 1), land, everywhere)(np.where(land, 300.0, 280.0))
    np.testing.assert_allclose(result, np.where(domain.lat_lon[1] < 20.5, 300, 280).ravel())


def filled(row, wanted=None):
    """Gap-aware interpolation at the very centres of a row of cells."""
    points = Interpolator.of(latlon(1.0, 10 + len(row) / 2, (len(row), 2), 1.0), DEGREE, 1).at(
        range(len(row))
    )
    field = np.full(LAT.shape, GAP)
    field[90, 10 : 10 + len(row)] = row
    wanted = np.ones(len(row), dtype=bool) if wanted is None else np.array(wanted, dtype=bool)
    return GapAware.of(points, field == GAP, wanted)([field], [-1.0])[0][wanted].tolist()


def test_gaps_are_filled_along_the_row():
    assert filled([5, 1, GAP, 2, GAP, GAP, GAP, 3], [0, 1, 1, 1, 1, 1, 1, 1]) == [1, 2, 2, 2, 3, 3, 3]
    assert filled([GAP, GAP]) == [-1, -1]


def test_all_land_beside_a_gap_finishes_with_values_of_the_land():
    assert filled([GAP, 1, 2, GAP, GAP, GAP]) == [1, 1, 2, 2, 2, 2]


def test_a_grazed_gap_is_averaged_in_and_counted():
    field = np.where(LON > 21, GAP, 1.0)
    points = Interpolator.of(latlon(45, 20.05, (2, 2), 1.0), DEGREE, 1)
    gaps = GapAware.of(points, field == GAP, np.ones(4, dtype=bool))
    np.testing.assert_allclose(gaps([field], [0.0])[0], [1, -499, 1, -499])
    assert gaps.spoilt(field) == 2


def test_nearest_cell_goes_round_the_globe_and_prefers_the_south():
    usable = (np.abs(LAT) == 0.5) & ((LON == 359.5) | (LON == 5.5))
    assert np.ravel(nearest_cells(DEGREE, usable, np.array([0.0]), np.array([1.0]))).tolist() == [89, 359]


@given(st.lists(st.tuples(st.sampled_from([1, 1, 1, 1, 5, 2, 3, 4]), st.booleans()), min_size=1, max_size=14))
def test_borrowed_types_equal_a_literal_search(points):
    first, land = map(np.array, zip(*points, strict=True))
    expected = first.copy()
    for n in np.flatnonzero(land & np.isin(first, (1, 5))):
        trials = [np.clip(n + (t // 2 + 1) * (-1) ** t, 0, len(first) - 1) for t in range(len(first) + 1)]
        expected[n] = next(
            (expected[k] for k in trials if expected[k] in (2, 3, 4) and (k > n or land[k])), 3
        )
    result = dominant_types(np.float64(first == np.arange(1, 6)[:, None]), land)
    assert result[land].tolist() == expected[land].tolist()
    assert result[~land].tolist() == np.where(first == 5, 5, 1)[~land].tolist()


def test_peaks_include_hollows_and_cross_the_seam():
    grid, height = LegacyGrid(12, 6), np.zeros((6, 12), dtype=">i2")
    height[2, 0], height[2, 11], height[3, 5], height[0, 8] = 100, 90, -50, 900
    assert np.argwhere(find_peaks(height, grid, range(6))).tolist() == [[2, 0], [3, 5]]


def test_windows_stop_at_the_edge_of_the_data():
    grid, domain = LegacyGrid(10, 10, -5, 40, 5, 50), latlon(45.2, 0.2, (5, 2), 2.2)
    windows = Windows(domain, grid, 1, np.ones((10, 10), dtype=bool), np.ones(domain.shape, dtype=bool))
    assert windows.cells[:5].tolist() == [15, 25, 25, 25, 15]
    assert not windows.total(np.full((10, 10), GAP)).any()


@pytest.mark.parametrize(("mesh", "expected"), [(1300, 1), (4700, 3), (16000, 5)])
def test_automatic_samples_skip_no_cell(mesh, expected):
    assert least_samples(make_domain((45, 15), (9, 9), mesh), LegacyGrid(8640, 4320)) == expected
