"""The comparison of two sets of fields on one grid."""

import json
import math
from contextlib import ExitStack
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from clim923.formats.any_file import Source, files_in
from clim923.formats.pgd_with_tables import with_tables
from clim923.formats.staging import staged_file
from clim923.formats.suffixes import output_format
from clim923.reports.comparison_text import terminal_lines
from clim923.reports.conventions import explain_axes, explain_values
from clim923.reports.differences import Tally, difference
from clim923.reports.pairing import Pair, Pairing
from pgd.arrays import Booleans, Floats
from pgd.errors import InputError
from pgd.progress import track
from pgd.projection import wrap_longitude
from steps.fields import FIELDS

DEFAULT_TOLERANCE = 1e-6  # above the error of singles and of 24-bit packing

_CONVENTION_SAMPLE = 50_000
_LEAST_SIZE = 0.01  # in the unit of the field
_REPORT_FORMATS = {".html": "page", ".htm": "page", ".json": "json", ".csv": "table", ".txt": "text"}


def compare(
    a: Source,
    b: Source,
    report: str | Path | None = None,
    *,
    json_path: str | Path | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    ecoclimap: str | Path | None = None,
    reprod_oper: bool = False,
    overwrite: bool = False,
) -> xr.Dataset:
    """Compare the fields that two sources share, in SI units and over land and sea apart.

    Parameters
    ----------
    a, b : path or xarray.Dataset
        Clim files (FA or ``clim.nc``), PGD files, folders of them, or gridded results of
        ``diagnose``, on the same grid. The months that both hold are pooled. A's mask gives the zones.
    report, json_path : path, optional
        Where to write a report, and the statistics as JSON. The report's suffix chooses its format: an
        ``.html`` page with maps, ``.json``, ``.csv``, or the command's text as ``.txt``.
    tolerance : float
        A point differs where |A − B| exceeds this share of the field's largest absolute value.
    ecoclimap, reprod_oper : path, bool, optional
        As in `open_pgd`: with SURFEX's tables, a PGD file's vegetation and roughness are compared too.
    overwrite : bool
        Whether existing outputs may be replaced.

    Returns
    -------
    xarray.Dataset
        Over ``field`` and ``zone`` (all, land, sea): ``points``, ``differing``, ``bias``, ``rms``,
        ``correlation``, and the ``largest`` A − B with its ``i``, ``j``, ``lat``, ``lon`` and
        ``when``. Over ``field``: ``units``, ``differs`` and ``convention``, a phrase if one explains
        the difference. Statistics of ``direction`` are circular. Between clim files and a PGD file,
        ``by_rule`` counts the points that differ only by the ``rule`` of the build that is named, such
        as a sea value or a bound. They are not among the ``differing``.
    """
    if not 0 <= tolerance < math.inf:
        raise InputError(f"The tolerance is {tolerance:g}. Give a share of 0 or more, such as 1e-6.")
    if report and json_path and Path(report).resolve() == Path(json_path).resolve():
        raise InputError(f"{report} is named for both the page and the JSON. Give two files.")
    inputs = [file for side in (a, b) if not isinstance(side, xr.Dataset) for file in files_in(Path(side))]
    with ExitStack() as stack:
        report_file, json_file = (
            stack.enter_context(staged_file(path, overwrite, inputs)) if path else None
            for path in (report, json_path)
        )
        report_format = output_format(report, _REPORT_FORMATS, "page") if report else None
        if json_path:
            output_format(json_path, {".json": "json"}, "json")
        pairing = Pairing(*with_tables([a, b], ecoclimap, reprod_oper))
        pairs = track(pairing.pairs.values(), "Comparing", len(pairing.pairs))
        measured = {pair.name: _measure(pair, pairing, tolerance) for pair in pairs}
        result = _as_dataset(pairing, {name: entry for name, (entry, _) in measured.items()}, tolerance)
        if json_file:
            _write_numbers(result, json_file, "json")
        if report_file and report_format != "page":
            _write_numbers(result, report_file, str(report_format))
        elif report_file:
            from clim923.reports.comparison_page import comparison_page

            worst_maps = {name: number for name, (_, number) in measured.items()}
            comparison_page(result, pairing, worst_maps).write(report_file)
    return result


def _measure(pair: Pair, pairing: Pairing, tolerance: float) -> tuple[dict[str, Any], int]:
    """The field's statistics, and the number of the map that differs most."""
    zones = {"all": np.ones(pairing.grid.shape, dtype=bool)}
    if pairing.land is not None:
        zones |= {"land": pairing.land, "sea": ~pairing.land}
    tallies = {zone: Tally(pair.is_axis) for zone in zones}
    worst, worst_error, convention = 0, -1.0, ""
    rules: dict[str, None] = {}  # in the order found
    for number in range(len(pair.steps)):
        a, b = pair.maps(number)
        differs = _differs(pair, pairing, a, b, tolerance)
        by_rule = _by_rule(pair, pairing, (a, b), differs, tolerance)
        rules |= dict.fromkeys(by_rule)
        explained = reduce(np.logical_or, by_rule.values(), np.zeros_like(differs))
        differs &= ~explained
        for zone, where in zones.items():
            tallies[zone].add(a, b, differs, where, number)
            tallies[zone].by_rule += int(np.count_nonzero(explained & where))
        if differs.any():
            error = float(np.nansum(difference(a[differs], b[differs], pair.is_axis) ** 2))
            if error > worst_error:
                worst, worst_error = number, error
    if tallies["all"].differing:
        convention = _convention(pair, pairing, worst, tolerance)
    entry = {
        "units": str(pair.fields[0].attrs.get("units", "")),
        "differs": tallies["all"].differing > 0,
        "convention": convention,
        "rule": "; ".join(rules),
        "zones": {zone: _summary(tally, pair, pairing) for zone, tally in tallies.items()},
    }
    return entry, worst


def _by_rule(
    pair: Pair, pairing: Pairing, maps: tuple[Floats, Floats], differs: Booleans, tolerance: float
) -> dict[str, Booleans]:
    """For each rule of a build that explains some of the differing points, those points."""
    found, left = {}, differs
    outcomes = pairing.rule_outcomes(pair.name, maps)
    while left.any() and (step := next(outcomes, None)):
        of_clim, outcome = step
        agrees = ~_differs(pair, pairing, of_clim, outcome.values, max(tolerance, DEFAULT_TOLERANCE))
        explained = left & agrees & np.isfinite(of_clim)
        if np.count_nonzero(explained) > outcome.is_of_whole_map * np.count_nonzero(left) / 2:
            found[outcome.rule], left = explained, left & ~explained
    return found


def _differs(pair: Pair, pairing: Pairing, a: Floats, b: Floats, tolerance: float) -> Booleans:
    known = FIELDS.get(pair.name)
    if known and known.fa_power == 2:
        a, b = a * np.abs(a), b * np.abs(b)  # γ is packed as its square, and is no more precise than that
    has_a, has_b = np.isfinite(a), np.isfinite(b)
    high = max(a.max(where=has_a, initial=-np.inf), b.max(where=has_b, initial=-np.inf))
    low = min(a.min(where=has_a, initial=np.inf), b.min(where=has_b, initial=np.inf))
    # A field of zeros has no size of its own, against which round-off would be small.
    least_size = _LEAST_SIZE if known and known.scale == "linear" else 0.0
    limit = tolerance * (math.pi / 2 if pair.is_axis else max(high, -low, least_size))
    if tolerance >= DEFAULT_TOLERANCE and high > low:
        # GRIB's step is at most twice the range over 2^bits; the E zone may widen the range a little.
        packing = (2 * (high - low) / 2.0 ** bits[pair.name] for bits in pairing.bits if pair.name in bits)
        limit = max(limit, sum(packing))
    return (np.abs(difference(a, b, pair.is_axis)) > limit) | (has_a != has_b)


def _convention(pair: Pair, pairing: Pairing, number: int, tolerance: float) -> str:
    """Look where the field has data of its own: on land, and for θ where the relief has a direction."""
    a, b = pair.maps(number)
    telling = np.isfinite(a) & np.isfinite(b) & ((a != 0) | (b != 0))
    if pairing.land is not None and (telling & pairing.land).any():
        telling &= pairing.land
    if pair.is_axis and "anisotropy" in pairing.pairs:
        telling &= np.maximum(*pairing.pairs["anisotropy"].maps(0)) < 0.9999
    differing = telling & _differs(pair, pairing, a, b, tolerance)
    if 4 * np.count_nonzero(differing) < np.count_nonzero(telling):
        return ""  # a convention holds everywhere, though 0 and 1 may not show it
    index = np.flatnonzero(differing)
    index = index[:: 1 + index.size // _CONVENTION_SAMPLE]
    if not pair.is_axis:
        return explain_values(pair.name, a.take(index), b.take(index))
    rotation = None
    if domain := pairing.grid.domain:
        j, i = np.unravel_index(index, a.shape)
        rotation = domain.projection.convergence(*domain.to_lat_lon(i, j))
    return explain_axes(a.take(index), b.take(index), rotation)


def _summary(tally: Tally, pair: Pair, pairing: Pairing) -> dict[str, Any]:
    number, index = tally.largest_at
    j, i = divmod(index, pairing.grid.shape[1])
    lat, lon = pairing.grid.to_lat_lon(i, j)
    located = abs(tally.largest) > 0
    return {
        "points": tally.points,
        "differing": tally.differing,
        "by_rule": tally.by_rule,
        "bias": tally.bias,
        "rms": tally.rms,
        "correlation": tally.correlation,
        "largest": tally.largest,
        "i": i if located else -1,
        "j": j if located else -1,
        "lat": float(lat) if located else math.nan,
        "lon": float(wrap_longitude(lon)) if located else math.nan,
        "when": pair.label(number) if located else "",
    }


def _as_dataset(pairing: Pairing, entries: dict[str, dict[str, Any]], tolerance: float) -> xr.Dataset:
    zones = next(iter(entries.values()))["zones"]
    variables: dict[str, Any] = {
        key: (
            ("field", "zone"),
            [[entry["zones"][zone][key] for zone in zones] for entry in entries.values()],
        )
        for key in zones["all"]
    }
    for key in ("units", "differs", "convention", "rule"):
        variables[key] = ("field", [entry[key] for entry in entries.values()])
    attributes = {
        "a": pairing.names[0],
        "b": pairing.names[1],
        "grid": str(pairing.grid),
        "tolerance": tolerance,
        "only_in_a": pairing.only[0],
        "only_in_b": pairing.only[1],
        "months_of_a": pairing.months[0],
        "months_of_b": pairing.months[1],
    }
    return xr.Dataset(variables, {"field": list(entries), "zone": list(zones)}, attributes)


def _write_numbers(result: xr.Dataset, path: Path, form: str) -> None:
    if form == "table":
        from pgd.tables import write_table

        write_table(result.to_dataframe(["field", "zone"]).reset_index(), path)
        return
    lines = (
        [json.dumps(_as_json(result), indent=1, allow_nan=False)]
        if form == "json"
        else terminal_lines(result)
    )
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", errors="replace")


def _as_json(result: xr.Dataset) -> dict[str, Any]:
    def plain(value: xr.DataArray) -> Any:
        item = value.item()
        return None if isinstance(item, float) and not math.isfinite(item) else item

    fields = {}
    for name in result["field"].values:
        field = result.sel(field=name)
        entry = {key: plain(value) for key, value in field.items() if not value.dims}
        for zone in field["zone"].values:
            entry[zone] = {key: plain(value.sel(zone=zone)) for key, value in field.items() if value.dims}
        fields[name] = entry
    return {"equal": not result["differs"].any().item(), **result.attrs, "fields": fields}
