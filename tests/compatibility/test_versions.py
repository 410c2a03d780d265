"""What each released version wrote and offered still works. ``record.py`` makes the fixtures."""

import json
import lzma
import shutil

import numpy as np
import pytest
import xarray as xr

import clim923
from tests.compatibility.promises import promises, signature_lines
from tests.compatibility.record import BINARY_FILES, COMPLETE_PGD, VERSIONS


@pytest.fixture(scope="module", params=sorted(VERSIONS.glob("[0-9]*")), ids=lambda path: path.name)
def old(request, tmp_path_factory):
    folder = shutil.copytree(request.param, tmp_path_factory.mktemp("old"), dirs_exist_ok=True)
    for name in BINARY_FILES:
        (folder / name).write_bytes(lzma.decompress((folder / f"{name}.xz").read_bytes()))
    return folder


@pytest.fixture(scope="module")
def new(old, tmp_path_factory):
    """Today's files from the old settings. Their values may improve; their layout may only grow."""
    folder = tmp_path_factory.mktemp("new")
    clim923.build(old / "settings.toml", folder).close()
    for name in ("PGD.nc", "PGD.fa"):
        clim923.make_pgd(old / "settings.toml", folder / name)
    return folder


def leaves(tree, prefix=""):
    """A nested dict as a flat one."""
    if not isinstance(tree, dict):
        return {prefix: tree}
    return {path: leaf for key in tree for path, leaf in leaves(tree[key], f"{prefix}/{key}").items()}


def test_this_version_is_recorded():
    assert (VERSIONS / clim923.__version__).is_dir(), "run python -m tests.compatibility.record"


def test_nothing_has_left_the_interface(old):
    promised = set((old / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert sorted(promised - promises()) == []


@pytest.mark.parametrize(
    ("changed", "compatible"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a: None, False),
        (lambda a, b=2: None, False),
        (lambda a, c=2, b=1: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, b=1, *, c: None, False),
    ],
)
def test_only_additions_keep_a_signature(changed, compatible):
    assert (
        set(signature_lines("f", lambda a, b=1: None)) <= set(signature_lines("f", changed))
    ) == compatible


@pytest.mark.parametrize("name", BINARY_FILES)
def test_old_file_opens_whole_with_its_values(old, name):
    kind, read = ("pgd", clim923.open_pgd) if name.startswith("PGD") else ("clim", clim923.open_clim)
    with read(old / name) as dataset, np.load(old / f"{kind}_values.npz") as recorded:
        assert len(recorded) > 20
        for field, expected in recorded.items():
            if (name, field) == ("Const.Clim.01", "orography_mean"):  # in clim.nc only
                continue
            # Singles and 24-bit packing both lie within this.
            tolerance = 1e-6 * np.nanmax(np.abs(expected))
            np.testing.assert_allclose(
                dataset[field].squeeze(), expected, rtol=0, atol=tolerance, err_msg=field
            )


@pytest.mark.parametrize("packed", sorted(VERSIONS.glob(f"*/{COMPLETE_PGD}.xz")), ids=lambda p: p.parent.name)
def test_old_complete_pgd_file_opens_whole_and_serves_a_build(packed, cli, tmp_path):
    path = tmp_path / COMPLETE_PGD
    path.write_bytes(lzma.decompress(packed.read_bytes()))
    with clim923.open_pgd(path) as dataset, np.load(packed.with_name("complete_values.npz")) as recorded:
        assert len(recorded) > 20
        for field, expected in recorded.items():
            np.testing.assert_allclose(dataset[field].squeeze(), expected, atol=1e-9, err_msg=field)
    assert len(xr.load_dataset(path, engine="clim923").data_vars) > 1000
    assert cli("build", "--pgd", path, "--months", 7, "-o", tmp_path / "on-pgd").code == 0


def test_old_files_serve_as_inputs(old, cli, tmp_path):
    clim = old / "Const.Clim.01"
    assert cli("check", clim).code == 0
    assert cli("compare", clim, old / "clim.nc").code == 0
    assert cli("update", clim, "--pgd", old / "PGD.fa", "-o", tmp_path / "updated").code == 0
    assert cli("build", "--from", old / "clim.nc", "--steps", 9, "-o", tmp_path / "continued").code == 0
    assert cli("build", "--pgd", old / "PGD.nc", "--steps", 1, "-o", tmp_path / "on-pgd").code == 0


def test_old_settings_mean_the_same_and_provenance_keeps_its_keys(old, new):
    then, now = (json.loads((folder / "provenance.json").read_bytes()) for folder in (old, new))
    assert {key: type(value) for key, value in then.items()}.items() <= {
        key: type(value) for key, value in now.items()
    }.items()
    for key in ("format_version", "settings", "steps", "outputs"):
        recorded, today = leaves(then[key]), leaves(now[key])
        assert {path: today.get(path) for path in recorded} == recorded
    assert then["domain"].keys() <= now["domain"].keys()


@pytest.mark.parametrize("name", BINARY_FILES)
def test_new_file_has_every_variable_of_the_old(old, new, name):
    def layout(path):
        with xr.open_dataset(path, engine="netcdf4" if name.endswith(".nc") else "clim923") as dataset:
            return {
                (
                    key,
                    variable.dims,
                    variable.shape,
                    variable.attrs.get("units"),
                    variable.attrs.get("fa_name"),
                )
                for key, variable in dataset.load().data_vars.items()
            }

    assert layout(old / name) - layout(new / name) == set()
