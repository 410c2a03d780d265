"""The Markdown that every generated page is made of."""

import inspect
from collections.abc import Iterable, Sequence
from typing import Any

NOTICE = "<!-- Written by scripts/generate_docs.py. Change the code, not this page. -->"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(c).replace("|", "&#124;") for c in line) + " |" for line in lines)


def code(text: Any) -> str:
    return f"`{text}`" if text else ""


def page(title: str, *blocks: str) -> str:
    return "\n\n".join([NOTICE, f"# {title}", *map(inspect.cleandoc, blocks)]) + "\n"
