"""Inputs of the PGD tests: SURFEX's DIRECT maps, and the cases that the original program was run on."""

import shutil
import zipfile

import netCDF4
import numpy as np

SRTM_STEP = 1 / 1200
TILES = {"riviera": ["N43E007"], "sparse": ["N43E007"], "catalonia": ["N42E001", "N41E001"]}


def write_direct(stem, values, north, west, step, nodata=-9999, extra=""):
    """``north`` and ``west`` are the centre of the first pixel."""
    rows, columns = values.shape
    kind = f"{'real' if values.dtype.kind == 'f' else 'integer'} {8 * values.dtype.itemsize} bytes"
    top, left = north + step / 2, west - step / 2
    stem.with_suffix(".hdr").write_text(
        f"{stem.name}\nnodata: {nodata}\nnorth: {top:.12f}\nsouth: {top - rows * step:.12f}\n"
        f"west: {left:.12f}\neast: {left + columns * step:.12f}\nrows: {rows}\ncols: {columns}\n"
        f"{extra}recordtype: {kind}\n"
    )
    values.tofile(stem.with_suffix(".dir"))


def synthetic_maps(heights, stride=1):
    """The covers and the clay (%) that go with SRTM heights, of which every ``stride``-th is given."""
    r, c = np.indices(heights.shape) * stride
    cover = np.where(heights == 0, 1, 4)
    cover[(r >= 240) & (r < 340) & (c >= 400) & (c < 540)] = 2
    cover[(r >= 200) & (r < 260) & (c >= 600) & (c < 700)] = 7
    return cover.astype("u1"), np.where(heights > 0, 5 + heights // 50 % 40, 0).astype("u1")


def lay_out(folder, options, heights, north, west, stride=1):
    """A folder ready for ``clim923 pgd OPTIONS.nam``."""
    cover, clay = synthetic_maps(heights, stride)
    for name, values, nodata in (
        ("dem", heights.astype(">i2"), -32768),
        ("cover", cover, 0),
        ("clay", clay, 0),
    ):
        write_direct(folder / name, values, north, west, SRTM_STEP * stride, nodata)
    return shutil.copyfile(options, folder / "OPTIONS.nam")


def sparse_heights():
    """Invented hills at 30″ over 7–8°E, 43–44°N, with a sea to the south and a few voids."""
    r, c = np.indices((121, 121))
    hills = 28 * (37 - r) + 90 * np.sin(c / 2.3) * np.cos(r / 3.1) + 60 * np.sin((c + 2 * r) / 7)
    heights = np.maximum(hills + np.random.default_rng(0).normal(0, 15, r.shape), 0).astype(int)
    heights[[5, 14, 15], [20, 44, 44]] = -32768
    return heights


def sparse_case(data, folder):
    return lay_out(folder, data / "surfex/sparse/OPTIONS.nam", sparse_heights(), 44, 7, 10)


def reference_case(reference, case, folder):
    tiles = []
    for name in TILES[case]:
        with zipfile.ZipFile(reference / f"terrain/{name}.hgt.zip") as archive:
            tile = np.frombuffer(archive.read(archive.namelist()[0]), ">i2").reshape(1201, 1201)
        tiles.append(tile[1:] if tiles else tile)
    first, stride = TILES[case][0], 10 if case == "sparse" else 1
    heights = np.concatenate(tiles)[::stride, ::stride]
    options = reference / f"surfex/{case}/OPTIONS.nam"
    return lay_out(folder, options, heights, int(first[1:3]) + 1, int(first[4:]), stride)


def stored_fields(path):
    """The two-dimensional variables of a netCDF file, 1e20 and all."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        return {name: variable[...] for name, variable in file.variables.items() if variable.ndim == 2}


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
