"""The LFI container: named arrays of 8-byte words, called articles."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, Literal, Self

import numpy as np
from numpy.typing import NDArray

from clim923.formats.write_behind import WriteBehind
from pgd.errors import InputError

Article = NDArray[np.uint8]  # the bytes of big-endian words

NAME_LENGTH = 16
MAX_ARTICLES = 1_000_000
_HEADER_WORDS = 22
_RECORD_WORDS = 3072
_UNUSED_NAME = b"**FIN D'INDEX** "
_LIST_MARK = b"LFI_ALTM"
_FIXED_STAMP = (20000101, 0)  # in place of the clock, so that the same fields give the same bytes


def from_integers(values: Iterable[int]) -> Article:
    return np.array(list(values), dtype=">i8").view(np.uint8)


def from_reals(values: Iterable[float]) -> Article:
    return np.array(list(values), dtype=">f8").view(np.uint8)


def damaged(path: Path, cause: str) -> InputError:
    """The error for a file that contradicts itself."""
    return InputError(f"{path} is damaged: {cause}. Copy or make the file again.")


def _byte_order(start: bytes) -> Literal["<", ">"] | None:
    if start[8:16] == NAME_LENGTH.to_bytes(8, "big") and start[24:32] == _HEADER_WORDS.to_bytes(8, "big"):
        return ">"
    little = NAME_LENGTH.to_bytes(8, "little"), _HEADER_WORDS.to_bytes(8, "little")
    return "<" if (start[8:16], start[24:32]) == little else None


def is_lfi(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a file that starts as an LFI (and so as an FA) file does."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as stream:
            start = stream.read(32)
    except (OSError, ValueError):
        return False
    return start.startswith(_LIST_MARK) or _byte_order(start) is not None


@dataclass(frozen=True)
class _DataFile:
    path: Path
    order: str
    version: tuple[int, int]  # size and time of the last change, when the index was read

    def open(self) -> BinaryIO:
        stream = self.path.open("rb", buffering=0)
        if _version(stream) != self.version:
            stream.close()
            raise InputError(f"{self.path} has changed since it was opened. Open it again.")
        return stream


@dataclass(frozen=True, slots=True)
class _Place:
    file: _DataFile
    start: int  # words from the start of the file
    length: int

    def read(self, stream: BinaryIO, skip: int = 0, count: int | None = None) -> Article:
        available = max(0, self.length - skip)
        stream.seek(8 * (self.start + skip))
        words = np.fromfile(stream, np.uint64, available if count is None else min(count, available))
        return (words.byteswap() if self.file.order == "<" else words).view(np.uint8)


class LfiFile:
    """The index of a file. It holds no open handle, so it can be pickled and shared by threads."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        _require_file(self.path)
        with self.path.open("rb") as stream:
            is_list = stream.read(8) == _LIST_MARK
        self._places = _read_list(self.path) if is_list else _read_index(self.path)

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    @property
    def paths(self) -> set[Path]:
        """The file itself and, if it is a list, those that hold its data."""
        return {self.path.absolute()} | {place.file.path for place in self._places.values()}

    def length(self, name: str) -> int:
        """Number of words of an article."""
        return self._place(name).length

    def read(self, name: str, skip: int = 0, count: int | None = None) -> Article:
        """An article, or ``count`` words of it after the first ``skip``."""
        place = self._place(name)
        with place.file.open() as stream:
            return place.read(stream, skip, count)

    def heads(self, count: int) -> Iterator[tuple[str, Article]]:
        """The first words of every article."""
        for file, places in groupby(self._places.items(), lambda item: item[1].file):
            with file.open() as stream:
                yield from ((name, place.read(stream, 0, count)) for name, place in places)

    def _place(self, name: str) -> _Place:
        if name not in self._places:
            raise damaged(self.path, f"it lacks the article {name}")
        return self._places[name]


def _require_file(path: Path) -> None:
    if not path.is_file():
        cause = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Give the path of an FA or LFI file.")


def _version(stream: BinaryIO) -> tuple[int, int]:
    status = os.fstat(stream.fileno())
    return status.st_size, status.st_mtime_ns


def _decode_name(raw: bytes) -> str:
    # Control characters would act on a terminal; no sound file has any.
    return "".join(c if c.isprintable() else "?" for c in raw.decode("latin-1").rstrip(" "))


def _read_index(path: Path) -> dict[str, _Place]:
    with path.open("rb") as stream:
        start = stream.read(8 * _HEADER_WORDS)
        order = _byte_order(start)
        if order is None:
            compressed = start.startswith((b"\xfd7zXZ", b"\x1f\x8b", b"BZh", b"PK\x03\x04"))
            remedy = "Decompress it first." if compressed else "Check the path."
            raise InputError(f"{path} is {'not an FA or LFI file' if start else 'empty'}. {remedy}")
        file = _DataFile(path.absolute(), order, _version(stream))
        size = file.version[0] // 8

        def words(first: int, count: int) -> bytes:
            if first < 0 or first + count > size:
                raise damaged(path, "it is cut short, or its index lies outside it")
            stream.seek(8 * first)
            return stream.read(8 * count)

        header = np.frombuffer(words(0, _HEADER_WORDS), order + "i8").tolist()
        record, slots, reserved = header[0], header[5], header[19]
        if header[2]:
            raise InputError(
                f"{path} is marked as being modified: a program is writing it, or stopped while doing so. "
                "Wait for it, or make the file again."
            )
        if record <= 0 or record % 512 or not 0 <= slots <= min(MAX_ARTICLES, size // 4) or reserved < 1:
            raise damaged(path, "it is cut short, or its header is impossible")
        places: dict[str, _Place] = {}
        for pair, first_slot in enumerate(range(0, slots, record // 2)):
            number = 2 * pair + 2
            if pair >= reserved:
                number = int(np.frombuffer(words(record - 1 - (pair - reserved), 1), order + "i8")[0])
            count = min(record // 2, slots - first_slot)
            names = words((number - 1) * record, 2 * count)
            couples = np.frombuffer(words(number * record, 2 * count), order + "i8").reshape(-1, 2)
            for slot, (length, position) in enumerate(couples.tolist()):
                name = _decode_name(names[NAME_LENGTH * slot : NAME_LENGTH * (slot + 1)])
                if not name:  # a hole
                    continue
                if name in places or length < 0 or (length and position <= record):
                    raise damaged(path, f"the index entry of '{name}' is impossible or repeated")
                if position - 1 + length > size:
                    raise damaged(path, f"it is cut short, or the index places '{name}' outside it")
                places[name] = _Place(file, max(position - 1, 0), length)
    if sum(place.length for place in places.values()) > size:
        raise damaged(path, "its articles overlap")
    return places


def _read_list(path: Path) -> dict[str, _Place]:
    """The multi-file variant: a text that says in which ordinary file each article is kept."""
    with path.open("rb") as stream:
        lines = stream.read(64 * MAX_ARTICLES).splitlines()
    try:
        file_count = int(lines[1].split()[0])
        parts = [path.parent / os.fsdecode(line.rstrip(b" ")) for line in lines[2 : 2 + file_count]]
        article_count = int(lines[2 + file_count].split()[0])
        entries = [lines[3 + file_count + k].partition(b" ") for k in range(article_count)]
        wanted = [(parts[int(number)], names) for number, _, names in entries]
    except (IndexError, ValueError):
        raise damaged(path, "its list of files and articles is incomplete") from None
    indexes = {}
    for part in dict.fromkeys(part for part, _ in wanted):
        if not is_lfi(part):
            raise InputError(
                f"{path} only lists articles, and their file {str(part)!r} is missing or not LFI. "
                "Copy the list together with its folder."
            )
        indexes[part] = _read_index(part)
    places = {}
    for part, names in wanted:
        name = _decode_name(names[:NAME_LENGTH])
        stored = _decode_name(names[17:33]) if names[16:17] == b"." else name
        if stored not in indexes[part]:
            raise damaged(path, f"it lists '{stored}', which {part} does not hold")
        places[name] = indexes[part][stored]
    return places


class LfiWriter:
    """Writes articles as they come, and the index on leaving the ``with`` block."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stream = Path(path).open("wb")  # noqa: SIM115 (this object is the context manager)
        self._behind = WriteBehind(Path(path))
        self._entries: dict[bytes, tuple[int, int]] = {}
        self._pair_records = [2]
        self._stream.seek(8 * 3 * _RECORD_WORDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with self._stream:
            if error_type is None:
                self._write_index()

    def add(self, name: str, *pieces: Article) -> None:
        """Append an article, which may come in several pieces. Without any it is empty."""
        if not (name.strip() and len(name) <= NAME_LENGTH and name.isascii() and name.isprintable()):
            raise InputError(f"{name!r} cannot name an FA field. Use 1 to {NAME_LENGTH} ASCII characters.")
        key = name.encode().ljust(NAME_LENGTH)
        size = sum(piece.nbytes for piece in pieces)
        if key in self._entries or size % 8:
            raise ValueError(f"article {name} is repeated or not made of whole words")
        if len(self._entries) == len(self._pair_records) * _RECORD_WORDS // 2:
            self._pair_records.append(self._finish_record() + 1)
            self._stream.seek(8 * 2 * _RECORD_WORDS, os.SEEK_CUR)
        self._entries[key] = (size // 8, self._stream.tell() // 8 + 1)
        for piece in pieces:
            self._stream.write(piece.data)
        self._behind.wrote(size)

    def _finish_record(self) -> int:
        """Pad to the end of the record, and return its number."""
        self._stream.write(bytes(-self._stream.tell() % (8 * _RECORD_WORDS)))
        return self._stream.tell() // (8 * _RECORD_WORDS)

    def _write_index(self) -> None:
        records, slots = self._finish_record(), _RECORD_WORDS // 2
        names, couples = list(self._entries), list(self._entries.values())
        for pair, record in enumerate(self._pair_records):
            used = slice(pair * slots, (pair + 1) * slots)
            unused = slots - len(names[used])
            self._stream.seek(8 * _RECORD_WORDS * (record - 1))
            self._stream.write(b"".join(names[used]) + _UNUSED_NAME * unused)
            self._stream.write(np.array(couples[used] + [(0, 0)] * unused, ">i8").tobytes())
        lengths = [length for length, _ in couples] or [0]
        header = np.zeros(_RECORD_WORDS, ">i8")
        header[:6] = _RECORD_WORDS, NAME_LENGTH, 0, _HEADER_WORDS, records, len(names)
        header[6:9] = min(lengths), max(lengths), sum(lengths)
        header[12:_HEADER_WORDS] = slots, *_FIXED_STAMP * 3, 1, 0, records
        header[::-1][: len(self._pair_records) - 1] = self._pair_records[1:]
        self._stream.seek(0)
        self._stream.write(header.tobytes())
