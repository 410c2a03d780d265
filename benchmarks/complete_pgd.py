"""A complete PGD file with AROME's schemes: 149 × 389 cells of 500 m over the Pyrenees, one thread.

    python benchmarks/complete_pgd.py [FOLDER_WITH_SRTM_TILES]

The folder holds N41E001.hgt.zip and N42E001.hgt.zip; without one, that of CLIM923_REFERENCE_DIR is taken. The
other maps are made here, with pixels of 9″. The whole command is measured, start-up included. SURFEX's own
program, compiled with -O2 and measured separately, needs 52 warps.
"""

import os
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from common import report, run_command, warp_seconds

TYPED_MAPS = {"LAI": 10, "ALBNIR_VEG": 100, "ALBVIS_VEG": 100, "ALBNIR_SOIL": 100, "ALBVIS_SOIL": 100}
NAMELIST = """
&NAM_CONF_PROJ XLAT0=42, XLON0=1.5, XRPK=0.6691306063588582, XBETA=0 /
&NAM_CONF_PROJ_GRID XLATCEN=42, XLONCEN=1.5, NIMAX=149, NJMAX=389, XDX=500, XDY=500, ILONE=11, ILATE=11 /
&NAM_IO_OFFLINE LFAGMAP=T /
&NAM_FRAC LECOSG=T /
&NAM_COVER YCOVER='covers', YCOVERFILETYPE='DIRECT' /
&NAM_ZS YZS='dem', YZSFILETYPE='DIRECT', LORORAD=T /
&NAM_ISBA CISBA='DIF', CPEDO_FUNCTION='CO84', LMEB=T, NPATCH=3, XUNIF_RUNOFFB=0.2,
  YCLAY='clay', YCLAYFILETYPE='DIRECT', YSAND='sand', YSANDFILETYPE='DIRECT',
  YSOC_TOP='carbon_top', YSOC_SUB='carbon_sub', YSOCFILETYPE='DIRECT' /
&NAM_MEB_ISBA LMEB_PATCH=F,T,T, LMEB_LITTER=T /
&NAM_DATA_ISBA NTIME={periods}, CFNAM_H_TREE='H_TREE', CFTYP_H_TREE='DIRTYP', {maps} /
"""


def write_map(stem: Path, values: np.ndarray, nodata: int, factor: int = 1, typed: bool = False) -> None:
    """A DIRECT map whose corner pixels are centred on 43°N 1°E and 41°N 2°E."""
    half = 0.5 / (values.shape[1] - 1)
    stem.with_suffix(".hdr").write_text(
        f"{stem.name}\nnodata: {nodata}\nnorth: {43 + half:.12f}\nsouth: {41 - half:.12f}\n"
        f"west: {1 - half:.12f}\neast: {2 + half:.12f}\nrows: {values.shape[0]}\ncols: {values.shape[1]}\n"
        f"fact: {factor}\ncompress: {int(typed)}\nrecordtype: integer {8 * values.itemsize} bytes\n"
    )
    counts = np.full(values.shape[0] * typed, values.shape[1], "<u4")  # each gap is a run of its own
    stem.with_suffix(".dir").write_bytes(counts.tobytes() + values.tobytes())


def make_maps(folder: Path, tiles: Path) -> None:
    """Patches of all 33 covers, and maps that match them but have holes, so that cells must be filled."""
    parts = []
    for name in ("N42E001", "N41E001"):
        with zipfile.ZipFile(tiles / f"{name}.hgt.zip") as archive:
            parts.append(np.frombuffer(archive.read(archive.namelist()[0]), ">i2").reshape(1201, 1201))
    heights = np.concatenate([parts[0], parts[1][1:]]).astype(">i2")
    write_map(folder / "dem", heights, -32768)

    random, (row, column) = np.random.default_rng(0), np.indices(heights[::3, ::3].shape)
    covers = np.where(heights[::3, ::3] == 0, 1, random.integers(2, 34, (115, 58))[row // 7, column // 7])
    holes = random.random((161, 81))[row // 5, column // 5] < 0.05
    write_map(folder / "covers", covers.astype("u1"), 0)
    for name in ("clay", "sand", "carbon_top", "carbon_sub"):
        write_map(folder / name, np.where(holes, 0, random.integers(5, 45, row.shape)).astype("u1"), 0)
    for name, factor in (TYPED_MAPS | {"H_TREE": 1}).items():
        words = np.where(holes | (covers < 4), 4001, 100 * covers + random.integers(2, 40, row.shape))
        write_map(folder / name, words.astype("<u2"), 0, factor, typed=True)


def cost(folder: Path, periods: int, repeats: int) -> dict[str, float]:
    """Each period has maps of its own, which are links to those of the first."""
    named = []
    for period, name in ((period, name) for period in range(1, periods + 1) for name in TYPED_MAPS):
        for suffix in (".hdr", ".dir"):
            (folder / f"{name}_{periods}_{period}{suffix}").hardlink_to(folder / f"{name}{suffix}")
        named.append(
            f"CFNAM_{name}(1,{period})='{name}_{periods}_{period}', CFTYP_{name}(1,{period})='DIRTYP'"
        )
    (folder / "OPTIONS.nam").write_text(NAMELIST.format(periods=periods, maps=",\n".join(named)))
    output = ("-o", folder / "PGD.fa", "--overwrite")
    result = run_command("pgd", folder / "OPTIONS.nam", "--threads", 1, *output, repeats=repeats)
    if (folder / "PGD.fa").stat().st_size < 100 * periods * 8 * 160 * 400:
        raise SystemExit("The file is not complete.")
    return result


def main() -> None:
    reference = os.environ.get("CLIM923_REFERENCE_DIR")
    if len(sys.argv) == 1 and not reference:
        print("Complete PGD file: skipped. Give a folder of SRTM tiles, or set CLIM923_REFERENCE_DIR.")
        return
    with tempfile.TemporaryDirectory() as folder:
        make_maps(Path(folder), Path(sys.argv[1]) if len(sys.argv) > 1 else Path(str(reference), "terrain"))
        one, many = cost(Path(folder), 1, repeats=3), cost(Path(folder), 36, repeats=1)
    warp = warp_seconds()
    report("Complete PGD file for AROME, 149 × 389", one["cpu"], "GDAL's warp", warp, "CPU-s", "≤ 10")
    report("  with 36 periods", many["cpu"], "GDAL's warp", warp, "CPU-s")
    report(
        "  peak memory with 36 periods",
        many["peak"] / 1e6,
        "with one period",
        one["peak"] / 1e6,
        "MB",
        "≤ 1.1",
    )


if __name__ == "__main__":
    main()
