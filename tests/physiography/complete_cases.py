"""The cases on which SURFEX wrote complete files, and the records of a file as they are stored."""

import lzma
import shutil
import tarfile
import zipfile

import netCDF4
import numpy as np

from clim923.formats.lfi import LfiFile

TOLERANCE = 1e-7  # SURFEX rounds its means to eight decimals


def unpacked(source, target):
    target.write_bytes(lzma.decompress(source.read_bytes()))
    return target


def reference_maps(reference, folder):
    """All maps of the full cases, the terrain included."""
    for path in (reference / "surfex/complete/maps").iterdir():
        unpacked(path, folder / path.stem) if path.suffix == ".xz" else shutil.copyfile(
            path, folder / path.name
        )
    with zipfile.ZipFile(reference / "terrain/N43E007.hgt.zip") as archive:
        (folder / "dem.dir").write_bytes(archive.read(archive.namelist()[0]))
    return folder


def reduced_case(data, case, folder):
    """The namelist and the original's file. The terrain is not kept, so its heights are copied."""
    with tarfile.open(data / "surfex/complete/maps.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    (packed,) = (data / "surfex/complete" / case).glob("*.xz")
    original = unpacked(packed, folder / f"original{packed.suffixes[0]}")
    text = (packed.parent / "OPTIONS.nam").read_text()
    (folder / "OPTIONS.nam").write_text(
        text.replace("YZS='dem', YZSFILETYPE='DIRECT'", "YZS='original', LIMP_ZS=T")
    )
    return folder / "OPTIONS.nam", original


def records(path):
    """Every record as it is stored: netCDF variables, or FA articles with integers told from reals."""
    if path.suffix == ".nc":
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            return {name: np.array(variable[...]) for name, variable in file.variables.items()}
    file, found = LfiFile(path), {}
    for name in file:
        integers, reals = (file.read(name).view(kind) for kind in (">i8", ">f8"))
        found[name] = np.where(np.abs(integers.astype(float)) < 2**40, 1j * integers, reals)
    return found


def text(record):
    """A text or a list of logicals of a netCDF file."""
    return record.tobytes().decode().strip()


def assert_same_records(ours, theirs, but=()):
    """The same names in the same order, and the same values. Z0REL is the one record that is added."""
    ours, theirs = records(ours), records(theirs)
    assert [name for name in ours if not name.endswith("Z0REL")] == list(theirs)
    if theirs.get("SFX._FBUF_SIZE", np.zeros(1)).any():
        size = int(ours["SFX._FBUF_SIZE"][0].imag)
        row = sorted(name for name in ours if name.startswith("SFX.") and "_FBUF" not in name).index(
            "SFX.Z0REL"
        )
        ours["SFX._FBUF_SIZE"] -= 1j
        for column in ("NAME", "TYPE", "MASK", "DIM1", "DIM2"):
            ours[f"SFX._FBUF_{column}"] = np.delete(
                ours[f"SFX._FBUF_{column}"].reshape(size, -1), row, 0
            ).ravel()
    for name in (name for name in theirs if not name.removeprefix("SFX.").startswith(tuple(but))):
        if theirs[name].dtype.kind == "S":
            assert ours[name].tobytes() == theirs[name].tobytes(), name
        else:
            np.testing.assert_allclose(ours[name], theirs[name], rtol=0, atol=TOLERANCE, err_msg=name)
