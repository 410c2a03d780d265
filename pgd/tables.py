"""Tables that people type or export: CSV with any ordinary separator, decimal mark and heading."""

import csv
import io
import logging
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from pgd.arrays import Floats
from pgd.errors import InputError
from pgd.text import read_text

log = logging.getLogger(__name__)

MAX_TABLE_BYTES = 2_000_000_000
_SAMPLE_LINES = 500  # from which the layout is found
_GAPS = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "–", "—"}
_SPREADSHEET_ERROR = r"#(?:n/a|div/0!|value!|ref!|num!|name\?|null!)"
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
# From pandas 3.1 the default parser is exact.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_EXPONENT = r"(?:[ed][+-]?\d+)?"
# By decimal mark. The other mark may group thousands.
_NUMBER = {
    ".": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}|[+-]?inf(?:inity)?",
    ",": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}|[+-]?inf(?:inity)?",
}


def column_name(heading: str) -> str:
    """The name under which a column is found: ``T2m Obs [K]`` gives ``t2m_obs``."""
    bare = re.sub(r"\s*[\[(][^\])]*[\])]$", "", unicodedata.normalize("NFKC", heading).strip())
    return re.sub(r"[\s-]+", "_", bare.lstrip("# ").lower()) or heading.strip()


def read_table(path: str | Path, expected: Iterable[str] = ()) -> pd.DataFrame:
    """Read a CSV file however it was saved.

    Columns are named by `column_name`, and rows are indexed by their line in the file. A column of
    numbers is numeric, with NaN in its gaps; any other is text, as are codes with leading zeros.
    ``attrs`` holds the ``source``, and the ``headings`` and ``units`` as typed. ``expected`` column
    names help to tell the header from the lines around it.
    """
    text = re.sub(r"(?m)^```.*$", "", read_text(path, MAX_TABLE_BYTES))
    text = unicodedata.normalize("NFC", text)  # macOS may store an accent apart from its letter.
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    try:
        separator, rows = _split(lines)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV table ({error}). Check the path.") from None
    header = _header_line(rows, set(expected), path)
    headings = rows[header]
    names = [column_name(heading) or f"unnamed_{k + 1}" for k, heading in enumerate(headings)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{path} has two columns named '{repeated[0]}'. Remove or rename one.")
    units = {
        name: unit[1]
        for name, heading in zip(names, headings, strict=True)
        if (unit := re.search(r"[\[(]([^\])]*)[\])]$", heading))
    }
    first = header + 1
    if _is_units_row(rows[first:]) and lines[first].count('"') % 2 == 0:  # else a cell goes on below
        units |= {name: unit.strip("[]()") for name, unit in zip(names, rows[first], strict=False) if unit}
        first += 1

    mark = _decimal_mark(pd.Series([cell for row in rows[first:] for cell in row], dtype=object))
    table = _parse(text, separator, names, first, rows[first:], mark, path)
    for name in names:
        if table[name].dtype.kind != "f":
            table[name] = _typed(table[name], mark or {";": ",", ",": "."}.get(separator), path)
    blank = [name for name, heading in zip(names, headings, strict=True) if not heading]
    table = table.drop(columns=[name for name in blank if table[name].isna().all()])
    typed = {name: heading or name for name, heading in zip(names, headings, strict=True)}
    table.attrs = {"source": str(path), "headings": typed, "units": units}
    return table


def numbers(table: pd.DataFrame, name: str) -> Floats:
    """A column that must hold numbers, or an error that names the first cell that does not."""
    column = table[name]
    if column.dtype.kind in "fiub":
        return column.to_numpy(np.float64, na_value=np.nan)
    cells = _plain(column)
    mark = _decimal_mark(cells) or "."
    wrong = cells.notna() & ~_matches(cells, _NUMBER[mark])
    if wrong.any():
        raise InputError(
            f"{cell_place(table, name, int(wrong.argmax()))}: {column[wrong].iloc[0]!r} is not a number. "
            "Write the number alone, without unit or remark, or leave the cell empty."
        )
    return _to_floats(cells, mark)


def cell_place(table: pd.DataFrame, name: str, position: int) -> str:
    """A cell as messages name it."""
    place = f"column '{name}', row {position + 1}"
    if table.index.name == "line":
        return f"{table.attrs.get('source', 'table')}, {place} (line {table.index[position]})"
    return place


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write plain UTF-8 CSV with every digit. Text that a spreadsheet would run gets a leading quote."""

    def inert(cell: object) -> object:
        runs = isinstance(cell, str) and cell not in _GAPS and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if runs and not re.fullmatch(_NUMBER["."], str(cell).lower()) else cell

    table = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype.kind == "O":
            table[name] = table[name].map(inert)
    header = [str(inert(name)) for name in table.columns]
    table.to_csv(path, index=False, header=header, lineterminator="\n", date_format="%Y-%m-%dT%H:%M:%SZ")


def _split(lines: list[str]) -> tuple[str, list[list[str]]]:
    """The separator that cuts the most lines into equally many cells, and those cells."""
    best = (-1, ",", [[""]])
    for separator in ("\t", ";", "|", ",", " "):
        rows = [
            [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
            if line.strip() and not re.fullmatch(r'"?sep=."?\W*', line, re.IGNORECASE)
            else []
            for line in (lines if separator != " " else map(str.strip, lines))
        ]
        widths = Counter(len(row) for row in rows if len(row) > 1 and any(row))
        score = max(widths.values(), default=0)
        # Spaces also occur inside the cells of a lone column, whose header then stays in one piece.
        if score > best[0] and not (separator == " " and (best[0] > 1 or len(rows[0]) == 1)):
            best = (score, separator, rows)
    return best[1] if best[0] else ",", best[2]


def _count_numbers(row: list[str]) -> int:
    return sum(bool(re.match(r"[+−-]?[.,]?\d", cell)) for cell in row)


def _header_line(rows: list[list[str]], expected: set[str], path: str | Path) -> int:
    """The line with the most expected names, or else the first that is about as full as the data."""
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise InputError(f"{path} is empty. Export the table again.")
    known = [len(expected.intersection(map(column_name, row))) for row in rows[:100]]
    if max(known) > 1:
        return known.index(max(known))
    usual = Counter(count for count in filled[::-1] if count).most_common(1)[0][0]
    for line, row in enumerate(rows):
        if filled[line] >= max(usual - 1, min(usual, 3)) and _count_numbers(row) < filled[line] / 2:
            return line
    raise InputError(f"{path} has no header. Put the names of the columns on a line above the data.")


def _is_units_row(rows: list[list[str]]) -> bool:
    """Whether the first row has no number (but the unit 1), where the next ones have."""
    if len(rows) < 2 or all(cell.lower() in _GAPS for cell in rows[0]):
        return False
    below = next((row for row in rows[1:] if any(row)), [])
    above_numbers = [unit for unit, cell in zip(rows[0], below, strict=False) if _count_numbers([cell])]
    words = [unit for unit in above_numbers if unit.lower() not in _GAPS and unit != "1"]
    return bool(words) and not _count_numbers(words)


def _parse(
    text: str,
    separator: str,
    names: list[str],
    first: int,
    sample: list[list[str]],
    mark: str | None,
    path: str | Path,
) -> pd.DataFrame:
    """The data rows. Plain decimal columns are converted here, the quick way; the others stay text."""
    decimal = {
        name
        for row in sample
        for name, cell in zip(names, row, strict=False)
        if mark == "." and re.fullmatch(r"-?\d+\.\d+(e[+-]?\d+)?", cell)
    }
    spare = [f" {k}" for k in range(max([1, *(len(row) - len(names) for row in sample)]))]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            table = pd.read_csv(
                io.BytesIO(("\n" * first + "".join(text.split("\n", first)[first:])).encode()),
                sep=separator,
                names=names + spare,
                header=None,
                skiprows=first,
                skipinitialspace=True,
                skip_blank_lines=False,
                dtype={name: object for name in names + spare if name not in decimal},
                keep_default_na=False,
                na_values={name: ["", "NaN", "nan"] if name in decimal else [""] for name in names + spare},
                **_EXACT_FLOATS,
            )
    except pd.errors.ParserError as error:
        cause = str(error).split("error: ")[-1].strip()
        raise InputError(f"{path} is not a regular table ({cause}). Check separators and quotes.") from None
    table.index = pd.RangeIndex(first + 1, first + 1 + len(table), name="line")
    if (overflow := table[spare].notna().any(axis=1)).any():
        raise InputError(
            f"{path}, line {overflow.idxmax()} has more cells than the header has names. "
            "If the numbers have decimal commas, separate the cells with semicolons."
        )
    table = table[names].dropna(how="all")
    if len(table) and any(str(cell).strip(" :").lower() in _TOTALS for cell in table.iloc[-1]):
        log.warning("%s: line %d is a row of totals, and is left out.", path, table.index[-1])
        table = table.iloc[:-1]
    if table.empty:
        raise InputError(f"{path} has a header but no data rows. Export the table again.")
    return table.copy()


def _plain(column: pd.Series) -> pd.Series:
    """Cells in lower-case ASCII spelling, without spaces between digits; gaps are missing."""
    cells = column.dropna().astype(str).str.normalize("NFKC").str.strip().str.lower()
    cells = cells.str.replace("−", "-").str.replace(r"(?<=\d)[ '’](?=\d{3}(?:\D|$))", "", regex=True)
    return cells[~cells.isin(_GAPS) & ~cells.str.fullmatch(_SPREADSHEET_ERROR)].reindex(column.index)


def _matches(cells: pd.Series, pattern: str) -> pd.Series:
    return cells.astype(object).fillna("").str.fullmatch(pattern).astype(bool)


def _decimal_mark(cells: pd.Series) -> str | None:
    """The mark under which more cells are numbers; None if both serve equally."""
    cells = _plain(cells)
    points, commas = (int(_matches(cells, _NUMBER[mark]).sum()) for mark in ".,")
    return None if points == commas else "." if points > commas else ","


def _to_floats(cells: pd.Series, mark: str) -> Floats:
    digits = str.maketrans({mark: ".", "," if mark == "." else ".": None, "d": "e"})
    return cells.astype(object).fillna("nan").str.translate(digits).to_numpy(object).astype(np.float64)


def _typed(column: pd.Series, file_mark: str | None, path: str | Path) -> pd.Series:
    """Numbers if every cell is one or a gap, otherwise trimmed text."""
    codes, distinct = pd.factorize(column)  # ids and times repeat, so convert each only once
    texts = pd.Series([str(cell).strip() for cell in distinct] + [None], dtype=object)
    cells = _plain(texts)
    present = cells.dropna()
    marks = [mark for mark in ".," if _matches(present, _NUMBER[mark]).all()]
    if not marks or _matches(present, r"0\d+|\d{16,}").any():
        return pd.Series(texts.to_numpy()[codes], column.index, dtype=object)
    if len(marks) == 2 and not file_mark and _matches(present, r".*,.*").any():
        raise InputError(
            f"{path}, column '{column.name}': a comma as in {present.iloc[0]!r} may mark decimals or "
            "thousands. Save the table with decimal points."
        )
    mark = marks[0] if len(marks) == 1 else file_mark or "."
    values = pd.Series(_to_floats(cells, mark)[codes], column.index)
    if len(present) and _matches(present, r"[+-]?\d+").all():
        return values.astype("Int64" if values.isna().any() else np.int64)
    return values
