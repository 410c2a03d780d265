"""Decoding of the text files that people type or save."""

import codecs
import logging
import os
import re
from pathlib import Path

from pgd.errors import InputError

log = logging.getLogger(__name__)

MAX_SETTINGS_BYTES = 10_000_000
ENCODING_VARIABLE = "CLIM923_ENCODING"

# UTF-32 comes first, because its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_CODE_PAGES = (_WESTERN, "cp1250", "iso8859-2", "cp1251", "koi8-r", "cp1253", "cp1254")
_WESTERN_ADVANTAGE = 1.6  # A few names give close scores, and Western files are then the likeliest.
_SAMPLE_LINES = 5000
_COMMENT = re.compile(rb"[!#].*")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
# No real word has a control character, a sign before a letter, or Latin next to Greek or Cyrillic.
_GARBLED = re.compile("[\x80-\x9f\ufffd]|[£¥©®±¹³¼¾][a-z]|[A-Za-z][\u0370-\u04ff]|[\u0370-\u04ff][A-Za-z]")


def read_text(path: str | Path, max_bytes: int = MAX_SETTINGS_BYTES) -> str:
    """The text of a file in any ordinary encoding, with plain line ends.

    Unicode is recognised. Any other file has the code page that ``CLIM923_ENCODING`` names, or else the
    one that chardet finds likeliest. That guess is stated in a warning if it affects more than comments.
    """
    try:
        size = Path(path).stat().st_size
        if size > max_bytes:
            raise InputError(
                f"{path} has {size / 1e6:.0f} MB, above the limit of {max_bytes / 1e6:.0f} MB "
                "for this kind of file. Check that it is the file you meant."
            )
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        text = _decode(raw, path)
    except UnicodeDecodeError:
        raise InputError(f"{path} is cut short or is not text. Save it again as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is a binary file where text is expected. Check the path.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").removesuffix("\x1a")


def _decode(raw: bytes, path: str | Path) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if b"\0" in raw:
        return raw.decode(_wide_encoding(raw))
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    if not (stated := os.environ.get(ENCODING_VARIABLE)):
        text = raw.decode("utf-8", "replace")
        beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
        if beyond_ascii > 3 * text.count("\ufffd"):  # A code page seldom gives valid UTF-8 by chance.
            log.warning("%s is UTF-8, but line %d has a byte of another encoding. Retype it.", path, line)
            return text
        return raw.decode(_guessed_code_page(raw, path), "replace")
    try:
        return raw.decode(stated)
    except (LookupError, UnicodeError):
        raise InputError(
            f"{path} cannot be read in the encoding '{stated}', which {ENCODING_VARIABLE} names. "
            "Name its code page, such as cp1250, or save the file as UTF-8."
        ) from None


def _wide_encoding(raw: bytes) -> str:
    """UTF-16 or UTF-32 without a mark. For a binary file, an encoding that keeps its zero bytes."""
    import chardet  # Most files are UTF-8, and do not need it.

    found = (chardet.detect(raw[:4096])["encoding"] or "").lower()
    return found if found.startswith(("utf-16", "utf-32")) else "latin-1"


def _guessed_code_page(raw: bytes, path: str | Path) -> str:
    import chardet

    lines = [line for line in raw.splitlines() if not line.isascii()][:_SAMPLE_LINES]
    # Numbers and English headings say nothing of the language, so only the other words are judged.
    sample = b" ".join(_words_beyond_ascii(lines))
    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES)
    scores = {_WESTERN: 0.0}
    scores |= {codecs.lookup(guess["encoding"] or _WESTERN).name: guess["confidence"] for guess in guesses}
    scores[_WESTERN] *= _WESTERN_ADVANTAGE
    sound = [page for page in scores if not _GARBLED.search(sample.decode(page, "replace"))]
    best = max(sound or scores, key=lambda page: scores[page])
    for word in _words_beyond_ascii([_COMMENT.sub(b"", line) for line in lines]):
        if any(word.decode(page, "replace") != word.decode(best, "replace") for page in sound or scores):
            log.warning(
                "%s is not UTF-8. Its encoding is guessed to be %s, which gives '%s'. If that is wrong, set "
                "%s to the right one, such as cp1250, cp1251 or cp1252, or save the file as UTF-8.",
                *(path, best, word.decode(best, "replace")[:40], ENCODING_VARIABLE),
            )
            break
    return best


def _words_beyond_ascii(lines: list[bytes]) -> list[bytes]:
    return list(dict.fromkeys(word for line in lines for word in _WORD.findall(line) if not word.isascii()))
