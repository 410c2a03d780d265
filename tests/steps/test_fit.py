import numpy as np
import pytest
from scipy import ndimage

import clim923
from pgd.errors import InputError
from pgd.layout import make_domain
from steps import fit, spectral
from steps.extension import extend

DOMAIN = make_domain((45, 15), (85, 69), 4000)
PHYSICAL = np.s_[:69, :85]


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.fixture(scope="module")
def coast():
    """Rough mountains behind a slanting coast with partly dry cells, and a lake at 800 m."""
    j, i = np.indices(DOMAIN.shape)
    land = np.clip((i + 0.4 * j - 45) / 1.5, 0, 1)
    height = land * (900 + 250 * np.random.default_rng(0).normal(size=DOMAIN.shape))
    lake = np.hypot(i - 66, j - 40) < 6
    land[lake], height[lake] = 0, 800
    return height, land, lake


def fitted(coast, method, truncation="model"):
    return fit.fit_orography(extend(coast[0], DOMAIN), extend(coast[1], DOMAIN), DOMAIN, method, truncation)


@pytest.mark.parametrize("truncation", ["linear", "quadratic", "cubic"])
def test_optimised_fit_flattens_sea_and_lake_at_little_cost_over_land(coast, truncation):
    height, land, lake = coast
    plain, optimised = (fitted(coast, method, truncation)[PHYSICAL] for method in ("plain", "optimised"))
    sea = (land < 0.5) & ~lake
    assert rms(optimised[sea]) < 0.5 * rms(plain[sea])
    assert rms(optimised[lake] - 800) < 0.5 * rms(plain[lake] - 800)
    assert rms((optimised - height)[land == 1]) < 1.15 * rms((plain - height)[land == 1])


@pytest.mark.parametrize("method", ["plain", "damped", "optimised"])
def test_no_wave_beyond_the_orography_truncation(coast, method):
    height = fitted(coast, method, "auto")
    np.testing.assert_allclose(spectral.truncate(height, (31, 26)), height, atol=1e-9)
    assert rms(spectral.truncate(height, (30, 25)) - height) > 0.01


def test_optimised_fit_halves_the_height_of_the_adriatic():
    centre, size = (44.3, 13.5), (149, 149)
    domain, fields = (
        make_domain(centre, size, 4000),
        clim923.build(centre=centre, size=size, dx=4000, steps=[1]),
    )
    height, land = (extend(fields[name].values, domain) for name in ("orography_mean", "land_fraction"))
    waters = ndimage.label(fields.land_sea_mask == 0)[0]
    sea = waters == np.bincount(waters[waters > 0]).argmax()

    def over_sea(method, truncation):
        return rms(fit.fit_orography(height, land, domain, method, truncation)[:149, :149][sea])

    assert rms(fields.orography.values[sea]) < 0.5 * over_sea("plain", "quadratic")
    assert over_sea("optimised", "linear") < 0.5 * over_sea("plain", "linear")


def test_minimiser_reaches_the_cost_of_a_direct_solution():
    domain = make_domain((45, 15), (13, 9), 4000, truncation="quadratic")
    land = (np.indices(domain.shape).sum(0) > 9).astype(float)
    height = extend(land * np.random.default_rng(2).uniform(1500, 2500, domain.shape), domain)
    weights = np.ones(domain.extended_shape)
    weights[:9, :13][land == 0] = fit.SEA_WEIGHT
    units = np.eye(spectral.coefficient_count(domain.truncation))
    waves = np.array([spectral.to_grid(unit, height.shape, domain.truncation).ravel() for unit in units]).T
    root = np.sqrt(weights).ravel()
    best = waves @ np.linalg.lstsq(waves * root[:, None], height.ravel() * root)[0]
    ours = fit.fit_orography(height, extend(land, domain), domain, "optimised").ravel()
    assert rms(root * (ours - height.ravel())) == pytest.approx(
        rms(root * (best - height.ravel())), rel=0.005
    )


def test_damping_of_single_waves():
    x = 2 * np.pi * np.arange(96) / 96 + np.zeros((80, 1))
    for m, factor in ((3, 1.0), (47, np.exp(-5))):
        result = fit.fit_orography(np.cos(m * x), x, DOMAIN, "damped")
        np.testing.assert_allclose(result, factor * np.cos(m * x), atol=1e-12)


@pytest.mark.parametrize("level, land", [(0.0, 0.0), (-28.0, 0.0), (350.0, 1.0)])
def test_flat_world_stays_flat(level, land):
    flat = np.ones(DOMAIN.extended_shape)
    np.testing.assert_allclose(
        fit.fit_orography(level * flat, land * flat, DOMAIN, "optimised"), level, atol=1e-9
    )


def test_latlon_grid_is_not_fitted():
    domain, height = make_domain((45, 15), (9, 9), 0.1, latlon=True), np.eye(9)
    assert fit.fit_orography(height, height, domain, "optimised") is height


def test_orography_cannot_be_finer_than_the_model():
    cubic = make_domain((45, 15), (85, 69), 4000, truncation="cubic")
    assert fit.orography_truncation(cubic, "auto") == cubic.truncation
    with pytest.raises(InputError, match=r"orography\.truncation"):
        fit.orography_truncation(cubic, (40, 10))
