"""The content of a file that may be compressed with gzip, xz, bzip2 or compress."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Any

from pgd.errors import InputError

_PIECE = 1 << 20  # bytes


def _open_lzw(path: Path) -> io.BytesIO:
    import ncompress

    return io.BytesIO(ncompress.decompress(path.read_bytes()))


_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
    b"\x1f\x9d": _open_lzw,
}


def _opener(path: Path) -> Callable[[Path], Any] | None:
    with path.open("rb") as file:
        start = file.read(8)
    return next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)


def is_compressed(path: Path) -> bool:
    """Whether the file starts as a compressed one does, whatever its name."""
    return _opener(path) is not None


def first_bytes(path: Path, count: int) -> bytes:
    """At most ``count`` bytes of the file's content."""
    opener = _opener(path)
    try:
        with opener(path) if opener else path.open("rb") as file:
            # One large read would reserve all of ``count``, however short the file is.
            sizes = (min(_PIECE, count - start) for start in range(0, count, _PIECE))
            return b"".join(takewhile(bool, map(file.read, sizes)))
    except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from None


def whole_content(path: Path, max_bytes: int) -> bytes:
    """All of the file's content, which is refused if it exceeds ``max_bytes``."""
    content = first_bytes(path, max_bytes + 1)
    if len(content) > max_bytes:
        raise InputError(
            f"{path} holds more than {max_bytes / 1e6:.0f} MB, the limit for this kind of file. "
            "Check that it is the file you meant, or split it."
        )
    return content
