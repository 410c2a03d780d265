"""One self-contained HTML page of text, tables and figures. All text is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; background: white;
       max-width: 1280px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.6em } h2 { margin-top: 2em; border-bottom: 1px solid #d5dbe1 } h3 { margin: 2em 0 0 }
.table { overflow-x: auto } table { border-collapse: collapse; font-size: 0.9em }
th, td { padding: 0.2em 0.7em; text-align: left; border-bottom: 1px solid #e6eaee }
th { background: #eef2f5 } .number { text-align: right; font-variant-numeric: tabular-nums }
td.number { white-space: nowrap } tr.marked { background: #fff4e0 } a { color: #145ea8 }
figure { margin: 0.5em 0 } img { max-width: 100% } figcaption { color: #55616e; font-size: 0.9em }
"""


@dataclass(frozen=True)
class Link:
    """A table cell that leads to the heading with this ``anchor``."""

    text: str
    anchor: str


def cell_text(value: object) -> str:
    """A value as tables show it: floats with four digits, and a dash for NaN or None."""
    if value is None or value != value:
        return "–"
    if isinstance(value, Link):
        return value.text
    return f"{value + 0.0:.4g}" if isinstance(value, float) else str(value)


class Page:
    """A page that grows from top to bottom. It runs no script and loads nothing."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str, level: int = 2, anchor: str = "") -> None:
        """Start a section; a ``Link`` can lead to its ``anchor``."""
        name = f' id="{escape(anchor)}"' if anchor else ""
        self._parts.append(f"<h{level}{name}>{escape(text)}</h{level}>")

    def paragraph(self, text: str) -> None:
        """Add plain text."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(
        self, headers: Sequence[str], rows: Iterable[Sequence[object]], marked: Iterable[int] = ()
    ) -> None:
        """Add a table. Columns of numbers are right-aligned; the rows numbered in ``marked`` stand out."""
        rows, marked = list(rows), set(marked)
        styles = [
            ' class="number"' if any(isinstance(row[k], int | float) for row in rows) else ""
            for k in range(len(headers))
        ]
        head = "".join(f"<th{style}>{escape(text)}</th>" for style, text in zip(styles, headers, strict=True))
        lines = [f"<tr>{head}</tr>"]
        for number, row in enumerate(rows):
            cells = "".join(f"<td{style}>{_cell(v)}</td>" for style, v in zip(styles, row, strict=True))
            lines.append(('<tr class="marked">' if number in marked else "<tr>") + cells + "</tr>")
        self._parts.append('<div class="table"><table>\n' + "\n".join(lines) + "\n</table></div>")

    def figure(self, figure: "Figure", caption: str) -> None:
        """Embed a ``matplotlib.figure.Figure`` as a PNG, at the figure's own resolution."""
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi="figure")
        source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        text, width = escape(caption), round(100 * figure.get_figwidth())
        self._parts.append(
            f'<figure><img src="{source}" alt="{text}" width="{width}">'
            f"<figcaption>{text}</figcaption></figure>"
        )

    def render(self) -> str:
        """The whole document."""
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f"<title>{self._title}</title><style>{_STYLE}</style>"
        )
        body = "\n".join(self._parts)
        return f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n<body>\n{body}\n</body>\n</html>\n'

    def write(self, path: str | Path) -> None:
        """Write the document. Give it a path from ``clim923.formats.staging``."""
        Path(path).write_text(self.render(), encoding="utf-8", errors="replace")


def _cell(value: object) -> str:
    text = escape(cell_text(value))
    return f'<a href="#{escape(value.anchor)}">{text}</a>' if isinstance(value, Link) else text
