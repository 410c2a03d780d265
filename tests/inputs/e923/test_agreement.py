"""The command against the original e923, at every point: the ties need no exception."""

import tarfile

import numpy as np
import pytest
import xarray as xr

from clim923.formats.clim import read_domain
from pgd.legacy_sampling.relief import RELIEF_FILES, sample_relief
from pgd.sources.legacy_formats import bare_integers, file_bytes
from pgd.sources.legacy_grid import LegacyGrid
from tests.inputs.e923.agreement import (
    CHAIN,
    MONTHS,
    SIDE_RUNS,
    TOLERANCE,
    build_side_run,
    build_up_to,
    disagreements,
)


@pytest.mark.parametrize("step", CHAIN)
def test_iceland_after_each_step(cli, iceland, inputs, tmp_path, step):
    build_up_to(cli, iceland, inputs, step, tmp_path, (1, 7))
    assert disagreements(tmp_path, iceland / f"step{step}.nc") == {}


@pytest.mark.parametrize("name", SIDE_RUNS)
def test_iceland_side_runs(cli, iceland, inputs, tmp_path, name):
    build_side_run(cli, iceland, inputs, name, tmp_path)
    assert disagreements(tmp_path, iceland / "extra" / f"{name}.nc") == {}


def test_adriatic_at_the_end(cli, adriatic, inputs, tmp_path):
    build_up_to(cli, adriatic, inputs, 9, tmp_path, (7,))
    assert disagreements(tmp_path, adriatic / "step9.nc") == {}


@pytest.fixture(scope="module")
def full_inputs(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("legacy")
    with tarfile.open(reference / "e923" / "inputs.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("case", ["adriatic", "iceland"])
def test_full_reference_set(cli, reference, full_inputs, tmp_path, case):
    case = reference / "e923" / case
    for step in CHAIN:
        build_up_to(cli, case, full_inputs, step, tmp_path / str(step), range(1, 13) if step == 3 else MONTHS)
        assert disagreements(tmp_path / str(step), case / f"step{step}.nc") == {}, step
    for name in SIDE_RUNS:
        build_side_run(cli, case, full_inputs, name, tmp_path / name)
        assert disagreements(tmp_path / name, case / "extra" / f"{name}.nc") == {}, name
    assert_tensor(case, full_inputs, "", tmp_path / "1")


def test_slope_tensor_and_its_angle(cli, iceland, inputs, tmp_path):
    build_up_to(cli, iceland, inputs, 1, tmp_path)
    assert_tensor(iceland, inputs, ".Z", tmp_path)


def assert_tensor(case, inputs, suffix, output):
    grid, domain = LegacyGrid(1440, 720), read_domain(output)
    paths = {name: inputs / "GTOPT030" / (name + suffix) for name in RELIEF_FILES}
    files = {
        name: bare_integers(path, file_bytes(path), grid, ">" + RELIEF_FILES[name])
        for name, path in paths.items()
    }
    tensor = sample_relief(domain, grid, {"adriatic": 5, "iceland": 7}[case.name], files).tensor
    original = xr.load_dataset(case / "step1.nc")
    xx, yy, xy = expected = [original[f"tensor_{part}"].values for part in ("xx", "yy", "xy")]
    for ours, theirs in zip(tensor, expected, strict=True):
        assert np.abs(ours - theirs).max() <= TOLERANCE * np.abs(theirs).max()

    # Equations 3 and 4 of Tudor et al. (2016), from the original's tensor.
    built, spread = xr.load_dataset(output / "clim.nc"), np.hypot(xx - yy, 2 * xy)
    clear = np.abs(xy) > 1
    with np.errstate(all="ignore"):
        squared = (xx + yy - spread) / (xx + yy + spread)
        angle = np.arctan((yy - xx + spread) / (-2 * xy)) + domain.projection.convergence(*domain.lat_lon)
    np.testing.assert_allclose(built.anisotropy.values[clear] ** 2, np.maximum(squared[clear], 0), atol=1e-6)
    np.testing.assert_allclose(np.sin(built.direction.values - angle)[clear], 0, atol=1e-6)
