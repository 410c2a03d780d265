"""The one warning of a run that used starter data or estimates, with the ``--data`` that replaces them."""

import logging
import textwrap
from collections.abc import Collection, Iterable

from pgd.datasets.catalogue import set_for_input

log = logging.getLogger(__name__)

_NAMED_IN_FULL = 4  # inputs in a line; the provenance has them all


def warn_of_starter_data(fallbacks: Collection[str], estimates: Iterable[str] = ()) -> None:
    """``fallbacks`` are the inputs that had no source, and ``estimates`` say where those are weakest.

    What no data set replaces, the user cannot act on, so that alone is no warning.
    """
    by_set: dict[str | None, list[str]] = {}
    for name in fallbacks:
        by_set.setdefault(set_for_input(name), []).append(name)
    others = by_set.pop(None, [])
    lines = [f"  --data {name:<18}{_some_of(inputs)}" for name, inputs in by_set.items()]
    remarks = list(estimates)
    if not (lines or remarks):
        if others:
            log.info("The starter data give %s.", ", ".join(others))
        return
    heading = "Some inputs had no source, and fell back on starter data or estimates."
    if lines:
        heading = (
            "These inputs had no source, and fell back on starter data or estimates, which suit a trial\n"
            "  but not a forecast. Add --data open to replace them, or choose among its sets:"
        )
    lines += [f"  {'only with --source':<25}{_some_of(others)}"] if others else []
    log.warning("%s", "\n".join([heading, *lines, *map(_indented, remarks)]))


def _indented(sentence: str) -> str:
    return textwrap.fill(sentence, 105, initial_indent="  ", subsequent_indent="    ")


def _some_of(inputs: list[str]) -> str:
    more = len(inputs) - _NAMED_IN_FULL
    return ", ".join(inputs) if more < 2 else f"{', '.join(inputs[:_NAMED_IN_FULL])} and {more} more"
