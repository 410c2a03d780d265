"""Steps 1–6, 8 and 9 from legacy files: twelve FA files of 1000 × 1000 points at 2 km, NPINT=1, one thread.

    python benchmarks/legacy_chain.py [FOLDER_OF_LEGACY_FILES]

Without a folder it takes the synthetic files of CLIM923_REFERENCE_DIR. The whole command is measured,
start-up included. The original e923, measured separately, needs about 200 CPU-seconds and 1.4 GB for
the fields alone.
"""

import os
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

from common import report, report_turns, run_command, warp_seconds

E923_WARPS = 280  # The target is to be 15 times as fast.
OPTIONS = "--centre 48 14 --dx 2000 --set legacy.samples=1 --set orography.fit=plain --format fa --threads 1"


def cost_of_build(inputs: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as output:
        return run_command(
            "build", "--e923-data", inputs, "-o", output, "--size", 1000, 1000, *OPTIONS.split()
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as unpacked:
        inputs = Path(sys.argv[1] if len(sys.argv) > 1 else unpacked)
        if len(sys.argv) == 1:
            if not (reference := os.environ.get("CLIM923_REFERENCE_DIR")):
                print("Legacy chain: skipped. Give a folder of legacy files, or set CLIM923_REFERENCE_DIR.")
                return
            with tarfile.open(Path(reference, "e923", "inputs.tar.xz")) as archive:
                archive.extractall(inputs, filter="data")
        # The two take turns, so that a busy spell of the machine hits both.
        turns = [(cost_of_build(inputs), warp_seconds(repeats=2)) for _ in range(7)]
    whole, user = ([(cost[part], warp) for cost, warp in turns] for part in ("cpu", "user"))
    report_turns("Legacy chain, 1000 × 1000, 12 FA files", "GDAL's warp", whole, "CPU-s", "≤ 18.7")
    # What the system takes to find memory varies tenfold on a virtual machine, so the rest is shown too.
    report_turns("The same without the system's time", "GDAL's warp", user, "CPU-s")
    warps = median(seconds / warp for seconds, warp in whole)
    report("e923, measured separately", E923_WARPS, "the legacy chain", warps, "warps", "≥ 15")
    peak = median(cost["peak"] for cost, _ in turns)
    report("Legacy chain, peak memory", peak / 1e9, "the target", 2.0, "GB", "≤ 1")


if __name__ == "__main__":
    main()
