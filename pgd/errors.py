"""The one exception that bad input raises."""

import difflib
from collections.abc import Iterable

_MOST_CHOICES = 80  # A longer list would bury the message.


class InputError(ValueError):
    """A file, setting or value cannot be used. The message names it, the cause and the remedy."""


def suggestion(unknown: str, known: Iterable[str]) -> str:
    """The sentence that follows an unknown name in a message: the nearest known one."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(unknown.lower(), by_lower_case, n=1, cutoff=0.0)
    return f"The nearest known one is '{by_lower_case[nearest[0]]}'." if nearest else ""


def suggestion_or_choices(unknown: str, known: Iterable[str]) -> str:
    """The nearest known name for a slip of the pen, and all of them for another word, such as "terrain"."""
    names = list(known)
    is_slip = difflib.get_close_matches(unknown.lower(), [name.lower() for name in names], cutoff=0.6)
    if is_slip or not 0 < len(names) <= _MOST_CHOICES:
        return suggestion(unknown, names)
    return f"Choose among {', '.join(names)}."
