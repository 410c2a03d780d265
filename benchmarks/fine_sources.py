"""What a 1″ DEM and a 10 m land cover add to a build, beside only reading the two files. One thread."""

import tempfile
from pathlib import Path

import rasterio
from common import best_seconds, report_turns, run_command
from fine_maps import dem, land_cover

OPTIONS = "--centre 46 13 --size 130 200 --dx 1000 --threads 1 --overwrite"


def read_all(path: Path) -> None:
    with rasterio.Env(GDAL_CACHEMAX=64 << 20), rasterio.open(path) as file:
        for _, tile in file.block_windows(1):
            file.read(1, window=tile)


def main() -> None:
    files = dem(), land_cover()
    sources = ["--orography", files[0], "--source", f"land_cover={files[1]}"]
    sources += ["--set", "sources.land_cover.legend=worldcover"]
    with tempfile.TemporaryDirectory() as output:
        build = ["build", *OPTIONS.split(), "-o", output]
        # The three take turns, so that a busy spell of the machine hits them all.
        turns = [
            (
                run_command(*build, *sources)["cpu"],
                run_command(*build)["cpu"],
                best_seconds(lambda: [read_all(file) for file in files], 1),
            )
            for _ in range(9)
        ]
    extra = [(fine - starter, reading) for fine, starter, reading in turns]
    report_turns("A 1″ DEM and a 10 m land cover, extra time", "reading both", extra, "CPU-s", "≤ 2.2")


if __name__ == "__main__":
    main()
