"""Every FA, LFI and SURFEX netCDF file of the reference folder opens, and other readers agree."""

import lzma

import netCDF4
import numpy as np
import pytest

import clim923
from clim923.formats.fa import FaFile
from clim923.formats.lfi import is_lfi
from clim923.formats.netcdf_files import is_netcdf
from clim923.formats.surfex.pgd_reader import read_surfex
from tests.formats.oracle import read_all_with_epygram

REFUSED = {"gaussC1.fa"}
# tests/formats/test_samples.py compares these with the official library's stored results.
STORED_RESULTS = "fa"


@pytest.fixture(scope="module")
def unpacked(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    for path in filter(lambda path: path.is_file(), reference.rglob("*")):
        copy = folder / str(path.relative_to(reference)).removesuffix(".xz")
        with (lzma.open if path.suffix == ".xz" else open)(path, "rb") as stream:
            start = stream.read(32)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(start)
            if is_lfi(copy) or (is_netcdf(copy) and copy.name.startswith(("PGD", "PREP", "SURFOUT"))):
                copy.write_bytes(start + stream.read())
            else:
                copy.unlink()
    return folder


def test_every_file_opens_and_agrees_with_an_independent_reader(unpacked):
    paths = [path for path in sorted(unpacked.rglob("*")) if path.is_file() and path.name not in REFUSED]
    assert len(paths) >= 60
    for path in paths:
        described = clim923.info(path, ranges=False)
        assert described.sizes["field"] and ("grid" in described.attrs or path.name == "reserved_index.lfi")
        if is_netcdf(path):
            file = read_surfex(path)
            with netCDF4.Dataset(path) as stored, file.held_open():
                for name in list(file.names)[::40]:
                    expected = np.ma.filled(stored[name][...], 1e20).reshape(file.domain.shape)
                    np.testing.assert_array_equal(np.nan_to_num(file.field(name), nan=1e20), expected)

    real = [path for path in paths if is_lfi(path) and path.relative_to(unpacked).parts[0] != STORED_RESULTS]
    # The official library stops on the other records of an all-real file, and has no waves on a lat-lon grid.
    names = {name for path in real for name in FaFile(path).fields} - {"SPECSURFGEOPOTEN"}
    for path, official in zip(real, read_all_with_epygram(real, only=names), strict=True):
        file = FaFile(path)
        lat, lon = file.domain.lat_lon
        assert np.abs(lat - official["lat"]).max() < 1e-9, path
        assert np.abs((lon - official["lon"] + 180) % 360 - 180).max() < 1e-9, path
        assert len(official["fields"]) > 5
        for name, expected in official["fields"].items():
            ours, theirs = (np.nan_to_num(values, nan=1e20) for values in (file.read(name), expected))
            margin = 1e-12 * np.abs(theirs[theirs < 1e19]).max(initial=0)
            np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=margin, err_msg=f"{path} {name}")


@pytest.mark.parametrize("case", ["bare", "alaro", "arome", "flake"])
def test_both_dialects_of_a_pgd_file_give_what_its_netcdf_twin_gives(unpacked, case):
    fa, twin = (read_surfex(unpacked / "surfex/complete" / case / name) for name in ("PGD.fa", "PGD.nc"))
    assert fa.domain.same_cells(twin.domain)
    for name in ("ZS", "CLAY", "SSO_DIR"):
        np.testing.assert_array_equal(fa.field(name), twin.field(name))
    for name in ("ISBA", "ECOSG", "PATCH_NUMBER", "COVER_LIST"):
        np.testing.assert_array_equal(fa.metadata[name], twin.metadata[name])


@pytest.mark.parametrize(
    "name",
    ["surfex/complete/bare/PGD.fa", "surfex/complete/alaro/PGD.fa", "ecoclimap/bordeaux/Const.Clim.sfx"],
)
def test_imported_pgd_file_is_sound_and_is_copied_with_the_fitted_height(unpacked, cli, tmp_path, name):
    pgd = unpacked / name
    assert cli("build", "--neworog", pgd, "--steps", 1, "--threads", 1, "-o", tmp_path).code == 0
    before, after = FaFile(pgd).container, FaFile(tmp_path / "Const.Clim.sfx").container
    assert [n for n in before if before.read(n).tobytes() != after.read(n).tobytes()] == ["SFX.ZS"]
    height = clim923.open_clim(tmp_path / "Const.Clim")["orography"]
    np.testing.assert_allclose(read_surfex(after.path).field("ZS"), height, atol=1e-9)
    assert clim923.check(pgd).sizes["finding"] == 0


@pytest.mark.parametrize("name", ["surfex/complete/alaro/PREP.fa", "ecoclimap/bordeaux/ICMSHFCSTINIT.sfx"])
def test_patch_fields_answer_to_both_spellings(unpacked, name):
    file = read_surfex(unpacked / name)
    np.testing.assert_array_equal(file.field("X001Z0VEG"), file.field("Z0VEGP1"))
    assert "X001DG2" in file and "DG2P1" in file and "X002DG2" not in file


def test_dummy_truncation_of_a_small_lat_lon_file_is_no_fault(unpacked):
    faults = set(clim923.check(unpacked / "operational/FRANGP0025")["fault"].values)
    assert faults == {"coastline", "land value at sea"}  # e923 leaves both when it imports a mask.
