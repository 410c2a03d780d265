"""Tables for the terminal."""

from collections.abc import Container, Sequence


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """The rows as lines with straight columns. Those numbered in ``right`` hold numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(f"{text:{'>' if k in right else '<'}{widths[k]}}" for k, text in enumerate(row)).rstrip()
        for row in rows
    ]


def printable(line: str) -> str:
    """The line without control characters, which a name in a file could use to act on the terminal."""
    return "".join(character if character.isprintable() else "?" for character in line)
