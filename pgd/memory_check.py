"""Refuses a job whose estimated memory does not fit the limits of the process."""

import logging
import os

from pgd.errors import InputError
from pgd.memory_limits import tightest_limit

log = logging.getLogger(__name__)

SKIP_VARIABLE = "CLIM923_SKIP_MEMORY_CHECK"


def check_memory(needed: int, dry_run: bool = False) -> None:
    """Refuse a job that needs more bytes than it may have. A dry run, made anywhere, only gets a warning."""
    limit = tightest_limit()
    if limit is None or needed + limit.reserved <= limit.size or os.environ.get(SKIP_VARIABLE):
        return
    message = (
        f"This job needs about {(needed + limit.reserved) / 1e9:.2f} GB of memory, but {limit.origin} allows "
        f"{limit.size / 1e9:.2f} GB. {limit.remedy}, or choose a smaller domain. The need is an estimate: "
        f"set {SKIP_VARIABLE}=1 to try all the same."
    )
    if not dry_run:
        raise InputError(message)
    log.warning("%s", message)
