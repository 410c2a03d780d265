"""Builds from the settings in examples/, on small files laid out as their providers deliver them."""

import shutil
from pathlib import Path

import numpy as np

import clim923

ROOT = Path(__file__).parents[4]


def build(example, folder, centre, size=(10, 8), dx=2000, steps="1", settings=None):
    config = shutil.copy(ROOT / "examples" / f"{example}.toml", folder)
    settings = {"orography.fit": "none", "months": [1, 7]} | (settings or {})
    return clim923.build(config, centre=centre, size=size, dx=dx, steps=steps, settings=settings)


def assert_at(field, where, expected, tolerance=1e-6):
    """The field has the expected value at the chosen points, of which there are some."""
    where = np.broadcast_to(where, field.shape)
    assert where.any()
    expected = np.broadcast_to(expected, field.shape)
    np.testing.assert_allclose(field.values[where], expected[where], rtol=0, atol=tolerance)
