"""Fits of the orography by a truncated Fourier series."""

import numpy as np

from pgd.arrays import Booleans, Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.layout import truncation_of
from pgd.locality import local
from pgd.neighbourhoods import largest_within, smallest_within
from pgd.projection import LatLon
from pgd.series_fit import best_series
from steps.spectral import Truncation, fft_wavenumbers, kept_waves, truncate

SEA_WEIGHT = 50.0
_LOWLAND_WEIGHT = 5.0  # at sea level; else the ripples driven off the sea would dig into coastal plains
_LOWLAND_HEIGHT = 150.0  # m, over which that weight fades to 1
_SHORE_CELLS = 3  # how far the level of open water is carried into bays


def is_fitted(domain: Domain, method: str) -> bool:
    """Whether the orography becomes a truncated series. A lat-lon grid is never periodic."""
    return method != "none" and not isinstance(domain.projection, LatLon)


def orography_truncation(domain: Domain, choice: str | Truncation = "auto") -> Truncation:
    """The truncation of the fit: ``auto``, ``model``, a kind of grid, or wavenumbers in x and y."""
    model = domain.truncation
    if choice == "model":
        return model
    if isinstance(choice, str):
        waves = truncation_of(domain.extended_shape[::-1], "quadratic" if choice == "auto" else choice)
        return min(waves[0], model[0]), min(waves[1], model[1])
    if not (1 <= choice[0] <= model[0] and 1 <= choice[1] <= model[1]):
        raise InputError(
            f"orography.truncation is {list(choice)}, but the model's is only {list(model)}. "
            "Give numbers from 1 up to those."
        )
    return choice


def fit_orography(
    extended_height: Floats,
    extended_land_fraction: Floats,
    domain: Domain,
    method: str,
    truncation: str | Truncation = "model",
    sea_weight: float = SEA_WEIGHT,
) -> Floats:
    """The height (m) on C+I+E as the spectral model can hold it.

    ``plain`` drops the waves beyond the truncation. ``damped`` (LSPSMORO) also weakens the shortest
    kept ones. ``optimised`` (LNEWORO) is the series with the least squared error, when water points
    aim at the level of their sea or lake and weigh ``sea_weight`` times as much as high ground.
    ``none`` returns the height as it is.
    """
    if not is_fitted(domain, method):
        return extended_height
    waves = orography_truncation(domain, truncation)
    if method == "plain":
        return truncate(extended_height, waves)
    if method == "damped":
        return _damped(extended_height, waves)
    if method == "optimised":
        physical = np.s_[: domain.ny, : domain.nx]
        height, land_fraction = extended_height[physical], extended_land_fraction[physical]
        target, weights = extended_height.copy(), np.ones(domain.extended_shape)
        target[physical] = _with_level_water(height, land_fraction)
        weights[physical] = _weights(height, land_fraction < 0.5, sea_weight)
        return best_series(target, weights, kept_waves(target.shape, waves)[:, : waves[0] + 1])
    raise ValueError(f"unknown fit {method!r}")


def _damped(height: Floats, truncation: Truncation) -> Floats:
    """A 16th-order diffusion that leaves exp(−5) of the waves on the ellipse."""
    m, n = fft_wavenumbers(height.shape)
    damping = np.exp(-5 * ((m / truncation[0]) ** 2 + (n / truncation[1]) ** 2) ** 8)
    return truncate(height, truncation, damping)


@local(reach=_SHORE_CELLS)
def _with_level_water(height: Floats, land_fraction: Floats) -> Floats:
    """Water points on a shore, which their share of land raises, brought down to the sea or lake nearby."""
    water = land_fraction < 0.5
    shore = water & largest_within(land_fraction > 0)
    level = np.where(water, height, np.inf)
    for _ in range(_SHORE_CELLS):
        level = np.where(shore, smallest_within(level), level)
    # A polder's share makes a shore point lower than the sea, which must not spread.
    return np.where(water & ((level >= 0) | (height < 0)), level, np.where(water, 0.0, height))


@local()
def _weights(height: Floats, water: Booleans, sea_weight: float) -> Floats:
    lowland = min(_LOWLAND_WEIGHT, sea_weight) - 1
    return np.where(water, sea_weight, 1 + lowland * np.exp(-np.abs(height) / _LOWLAND_HEIGHT))
