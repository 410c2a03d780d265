"""Horizons and slopes for radiation, against a direct reading of their definitions."""

import numpy as np
import pyproj
import pytest

from pgd.cell_sides import cell_sides
from pgd.domain import Domain
from pgd.projection import Conformal, LatLon
from pgd.surfex.horizon import horizon
from pgd.surfex.radiation import Facets, RadiationOptions, radiation_fields

SPHERE = pyproj.Geod(a=1, b=1)


def direct_horizon(height, domain, radius, j, i):
    """The sine towards each degree from one cell, cell by cell; NaN where no cell reaches."""
    (lat, lon), (dx, dy) = domain.lat_lon, (side[j, i] for side in cell_sides(domain))
    sines, mesh = np.full(360, np.nan), (dx + dy) / 2
    for row, column in np.ndindex(height.shape):
        if 0 < (column - i) ** 2 + (row - j) ** 2 < round(radius / mesh) ** 2:
            distance = np.hypot((column - i) * dx, (row - j) * dy)
            bearing = round(SPHERE.inv(lon[j, i], lat[j, i], lon[row, column], lat[row, column])[0])
            width = round(180 * mesh / (np.pi * distance)) // 2
            degrees = np.arange(bearing - width, bearing + width + 1) % 360
            sine = max(0, np.sin(np.arctan((height[row, column] - height[j, i]) / distance)))
            sines[degrees] = np.fmax(sines[degrees], sine)
    return sines


@pytest.mark.parametrize(
    ("domain", "radius"),
    [
        (Domain(Conformal.tangent(-60, 170), -61.3, 179.9, 300, 7, 1000, 1300), 55_000),
        (Domain(Conformal.tangent(90, 0), 89.97, 20, 21, 16, 2000, 2000), 20_000),  # around the pole
        (Domain(LatLon(), 55.1, 3.3, 30, 12, 0.021, 0.017), 20_000),
    ],
)
def test_horizons_are_those_of_a_direct_search(domain, radius):
    random = np.random.default_rng(0)
    height = random.uniform(0, 1500, domain.shape)
    found = horizon(height, domain, radius, 8, threads=2)
    cells = [(0, 0), (domain.ny - 1, domain.nx - 1), *random.integers(0, domain.shape, (8, 2))]
    for j, i in cells:
        sectors = np.roll(direct_horizon(height, domain, radius, j, i), 22).reshape(8, 45)
        reached = [sines[~np.isnan(sines)] if np.isfinite(sines).any() else np.zeros(1) for sines in sectors]
        for fields, statistic in zip(found, (np.min, np.max, np.mean), strict=True):
            np.testing.assert_allclose(fields[:, j, i], list(map(statistic, reached)), atol=1e-12)


@pytest.mark.parametrize("method", ["MANNERS", "SENKOVA"])
def test_a_plain_sees_the_whole_sky_and_a_pit_less(method):
    domain, height = Domain(Conformal.tangent(45, 0), 45, 0, 9, 9, 1000, 1000), np.full((9, 9), 1000.0)
    facets, options = Facets(height, np.ones((9, 9))), RadiationOptions(sky_view=method)
    plain = radiation_fields(height, facets, np.zeros((9, 9)), domain, options)
    assert (plain["SVF"] == 1).all() and not any(plain[f"FRAC_DIR0{k}"].any() for k in range(1, 9))
    height[4, 4] = 0
    pit = radiation_fields(height, facets, np.zeros((9, 9)), domain, options)
    assert pit["HMAXS_DIR01"][4, 4] == pytest.approx(0.5**0.5, rel=1e-6) and 0.3 < pit["SVF"][4, 4] < 0.6
    assert (
        pit["FRAC_DIR03"][4, 3] == pit["FRAC_DIR05"][5, 4] == 1
    )  # its west side faces east, its north side south
