"""Twelve months on 60 × 60 points from the starter data, one thread, the start of Python included."""

import tempfile

from common import report_turns, run_command, warp_seconds

OPTIONS = "--centre 46 13 --size 60 60 --dx 2500 --threads 1 --overwrite"


def main() -> None:
    with tempfile.TemporaryDirectory() as output:
        # The two take turns, so that a busy spell of the machine hits both.
        turns = [
            (run_command("build", *OPTIONS.split(), "-o", output)["cpu"], warp_seconds(repeats=1))
            for _ in range(11)
        ]
    report_turns("A 60 × 60 build, twelve months", "GDAL's warp", turns, "CPU-s", "≤ 3")


if __name__ == "__main__":
    main()
