"""What became of every report and of every row of the state."""

import logging
import re

import numpy as np
import xarray as xr

from clim923.verification.scheme_values import SchemeValues

log = logging.getLogger(__name__)

# The beginnings of the fates that lose data in any ordinary network, and of those that a user should look at.
_ORDINARY = (
    "reports outside",
    "reports of places",
    "reports at unmatched",
    "reports given twice",
    "gap marks",
    "rows that another",
)
_SUSPECT = ("reports without", "reports that contradict", "gross errors", "rows with a gap")
_PLURAL = r"(?<!s)s\b"


def record_counts(found: SchemeValues) -> xr.Dataset:
    """``records`` along ``fate``. Whatever was left out is also logged."""
    pairs, variables = found.matched.pairs, found.matched.variables
    counts = found.matched.counts | {"rows of the state": len(pairs)}
    whole = np.ones(len(pairs), bool) if found.ri is None else np.isfinite(found.ri)
    counts["rows with a gap in the state"] = int((~whole).sum())
    if variables:
        counts |= {f"rows without an observed {name}": int(pairs[name].isna().sum()) for name in variables}
        scored = found.scored_rows()
        if found.shared:
            usable = whole & pairs[variables].notna().any(axis=1).to_numpy()
            counts["rows that another experiment lacks"] = int((usable & ~scored).sum())
        counts["rows scored"] = int(scored.sum())
    for level, fates in ((logging.INFO, _ORDINARY), (logging.WARNING, _SUSPECT)):
        left_out = [
            f"{count} {re.sub(_PLURAL, '', fate, count=1) if count == 1 else fate}"
            for fate, count in counts.items()
            if count and fate.startswith(fates)
        ]
        if left_out:
            log.log(level, "Left out: %s.", "; ".join(left_out))
    return xr.Dataset({"records": ("fate", list(counts.values()))}, {"fate": list(counts)})
