"""Whole builds from the starter data: what a second thread gains, and the memory of each further point.

The larger build writes 5 GB to the temporary folder. The wall times need two idle cores.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean

from common import report, report_turns, run_command

from clim923.pipeline.resources import memory_needed
from clim923.settings import Settings
from pgd.layout import make_domain

CENTRE = (47, 13)
SMALL, LARGE = 989, 1989


def cost_of_build(side: int, mesh: int, *options: object) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as output:
        return run_command(
            "build", "--centre", *CENTRE, "--size", side, side, "--dx", mesh, *options, "-o", output
        )


def two_builds_at_once() -> float:
    """The wall time of two separate builds of one thread each. It shows what two cores can give."""
    with ThreadPoolExecutor(2) as pool:
        return fmean(pool.map(lambda _: cost_of_build(SMALL, 1000, "--threads", 1)["wall"], range(2)))


def report_threads() -> None:
    # The runs alternate, so that a busy minute does not fall on one side alone.
    turns = [
        (*(cost_of_build(SMALL, 1000, "--threads", n)["wall"] for n in (1, 2)), two_builds_at_once())
        for _ in range(7)
    ]
    threads, processes = [(one, two) for one, two, _ in turns], [(2 * one, both) for one, _, both in turns]
    report_turns(
        f"{SMALL} × {SMALL}, 12 months, wall time on one thread", "two threads", threads, "s", "≥ 1.6"
    )
    report_turns("Two such builds, one after the other", "side by side", processes, "s")


def report_memory() -> None:
    options = "--format", "fa", "--threads", 2
    peaks = {side: cost_of_build(side, 750, *options)["peak"] for side in (SMALL, LARGE)}
    per_point = (peaks[LARGE] - peaks[SMALL]) / (LARGE**2 - SMALL**2)
    report("Peak memory for each further point", per_point, "the target", 450, "bytes", "≤ 1")
    for side, peak in peaks.items():
        estimate = memory_needed(make_domain(CENTRE, (side, side), 750), Settings(format="fa", threads=2))
        report(
            f"{side} × {side}, estimated memory", estimate / 1e9, "measured", peak / 1e9, "GB", "0.75 to 1.25"
        )


if __name__ == "__main__":
    report_memory()
    report_threads()
