"""A comparison in words and rows, for the terminal and for the page."""

import textwrap
from collections.abc import Iterator, Sequence

import xarray as xr

from clim923.reports.html import cell_text
from clim923.reports.text_table import aligned
from pgd.domain import place

HEADERS = ("field", "unit", "zone", "differing", "bias", "RMS", "correlation", "largest", "at")
_NUMBERS = range(3, 8)


def verdict(result: xr.Dataset) -> str:
    """The outcome in one sentence."""
    differing, total = int(result["differs"].sum()), result.sizes["field"]
    limit = f"{result.attrs['tolerance']:g} of each field's largest value"
    if differing:
        return f"Fields that differ by more than {limit}: {differing} of {total}."
    beyond = ", rules apart" if result["by_rule"].any() else ""
    return f"Equal: the fields in common ({total}) agree within {limit}{beyond}."


def remarks(result: xr.Dataset) -> Iterator[str]:
    """The rules and conventions found, and what could not be compared."""
    counts = result["by_rule"].sel(zone="all").values.tolist()
    for name, count, rule in zip(result["field"].values, counts, result["rule"].values, strict=True):
        if count:
            yield f"By rule, {name} differs at {count} point{'s' * (count != 1)}: {rule}."
    for name, convention in zip(result["field"].values, result["convention"].values, strict=True):
        if convention:
            yield f"Known convention in {name}: {convention}."
    for side in "ab":
        if names := result.attrs[f"only_in_{side}"]:
            more = f" and {len(names) - 40} more" if len(names) > 40 else ""
            yield f"Only in {side.upper()}, so not compared: {', '.join(names[:40])}{more}."
    months = [", ".join(map(str, result.attrs[f"months_of_{side}"])) for side in "ab"]
    if all(months) and months[0] != months[1]:
        yield f"Months of A: {months[0]}. Months of B: {months[1]}."


def rows(result: xr.Dataset, names: Sequence[str]) -> Iterator[list[object]]:
    """One row per field and zone: land and sea, or else all points."""
    table = result.to_dataframe(["field", "zone"])
    for name in names:
        zones = table.loc[name]
        zones = zones.drop("all") if len(zones) > 1 else zones
        for zone, row in zones[(zones["points"] > 0) | (zones["differing"] > 0)].iterrows():
            at = f"i={row.i} j={row.j}, {place(row.lat, row.lon)}, {row.when}" if row.i >= 0 else ""
            numbers = (float(row[key]) for key in ("bias", "rms", "correlation", "largest"))
            yield [name, row.units, zone, int(row.differing), *numbers, at.removesuffix(", ")]


def terminal_lines(result: xr.Dataset) -> Iterator[str]:
    """The whole report as plain text: a table of the fields that differ, and a list of the others."""
    yield from (f"A: {result.attrs['a']}", f"B: {result.attrs['b']}", f"Grid: {result.attrs['grid']}", "")
    names, differs = result["field"].values, result["differs"].values
    if differs.any():
        cells = [HEADERS, *([cell_text(value) for value in row] for row in rows(result, names[differs]))]
        yield from aligned(cells, right=_NUMBERS)
        yield ""
    equal = ~differs & (result["rule"].values == "")
    agreeing = [f"Within the tolerance: {', '.join(names[equal])}."] if equal.any() else []
    for text in (*agreeing, *remarks(result), verdict(result)):
        yield textwrap.fill(text, 110, subsequent_indent="  ")
