"""Fields as doubles, singles, or the GRIB edition 0 packing of FA types 1 and 2."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clim923.formats.lfi import Article, from_integers, from_reals
from pgd.arrays import Floats, Integers
from pgd.compiled import kernel

PACKED = 2
USUAL_BITS = 24
MAX_WRITTEN_BITS = 32
MAX_READ_BITS = 57  # a value must lie within the 8 bytes read from its first one
STAMP_BYTES = slice(40 + 13, 40 + 28)  # level and date, within a type 2 grid-point article
_MESSAGE_START = b"GRIB" + bytes.fromhex("000018006201FE00FF")
_DATA_START = 39
_WORTH_COMPILING = 1 << 16  # values
_BLOCK = 1 << 15  # values at a time, so that temporary arrays stay in the processor's cache


class Unreadable(Exception):
    """Why one field cannot be decoded. The reader adds the names of the file and of the field."""


def sign_magnitude(raw: bytes) -> int:
    value, sign_bit = int.from_bytes(raw), 1 << (8 * len(raw) - 1)
    return sign_bit - value if value & sign_bit else value


def encode(values: ArrayLike, bits: int | None = None) -> Article:
    """A grid-point field (E zone included) as an article: doubles, or packed on ``bits`` bits.

    The article depends on neither name nor date, so one serves any number of files. A field stays
    unpacked if packing cannot hold it: beyond 16 MB, or with SURFEX's undefined value 1e20.
    """
    flat = np.asarray(values, dtype=float).ravel()
    low, high = float(flat.min()), float(flat.max())
    if not math.isfinite(high - low):
        raise ValueError("an FA field cannot hold NaN or infinity")
    if bits is not None and not 1 <= bits <= MAX_WRITTEN_BITS:
        raise ValueError(f"cannot pack on {bits} bits")
    if bits is None or _section_length(flat.size, bits) >= 1 << 24 or max(high, -low) >= 1e19:
        return _unpacked(flat, spectral=False)
    if 0 < high - low < 1e-290:  # the scale would overflow
        return _unpacked(flat, spectral=False)
    return _packed(flat, low, high, bits)


def encode_spectral(coefficients: ArrayLike) -> Article:
    """Spectral coefficients in n-major order as an article of doubles."""
    return _unpacked(np.asarray(coefficients, dtype=float).ravel(), spectral=True)


def _unpacked(values: Floats, spectral: bool) -> Article:
    words = np.empty(values.size + 2, ">f8")
    words[:2].view(">i8")[:] = 0, spectral
    words[2:] = values
    return words.view(np.uint8)


def _section_length(count: int, bits: int) -> int:
    length = 11 + (count * bits + 7) // 8
    return length + length % 2


def message_words(count: int, bits: int) -> int:
    """Length of the message that packs ``count`` values."""
    return (32 + _section_length(count, bits) + 7) // 8


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, min(count, start + _BLOCK)) for start in range(0, count, _BLOCK))


def _packed(values: Floats, low: float, high: float, bits: int) -> Article:
    length = _section_length(values.size, bits)
    article = np.zeros(8 * (5 + message_words(values.size, bits)), np.uint8)
    article[:24], article[24:40] = from_integers([PACKED, 0, bits]), from_reals([low, high])
    unused_bits = 8 * (length - 11) - values.size * bits
    head = _MESSAGE_START + bytes(15) + length.to_bytes(3) + bytes([unused_bits, 0, 0, 0, 0, 0, 0, bits])
    message = article[40:]
    message[:_DATA_START] = list(head)
    message[28 + length : 32 + length] = list(b"7777")
    if high == low:
        return article
    scale = (2**bits - 1) / (high - low)
    if bits == USUAL_BITS and values.size >= _WORTH_COMPILING:
        _pack_on_24_bits(values, low, scale, message[_DATA_START:])
        return article
    for block in _blocks(values.size):
        integers = ((values[block] - low) * scale + 0.5).astype(np.int64)
        _pack_bits(integers, bits, message[_DATA_START + block.start * bits // 8 :])
    return article


@kernel
def _pack_on_24_bits(values: Floats, low: float, scale: float, out: Article) -> None:
    """Write ⌊(value − low) × scale + ½⌋ of each value as three bytes, the highest first."""
    for k in range(values.size):
        integer = np.int32((values[k] - low) * scale + 0.5)
        out[3 * k], out[3 * k + 1], out[3 * k + 2] = integer >> 16, integer >> 8, integer


def _pack_bits(integers: np.ndarray, bits: int, out: Article) -> None:
    octets = integers.astype(">u4").view(np.uint8).reshape(-1, 4)
    if bits % 8 == 0:
        packed = octets[:, 4 - bits // 8 :].ravel()
    else:
        packed = np.packbits(np.unpackbits(octets, axis=1)[:, 32 - bits :])
    out[: packed.size] = packed


def unpack_bits(data: Article, count: int, bits: int, points: Integers | None = None) -> NDArray[np.int64]:
    """``count`` unsigned integers that follow each other without gaps, or only those at ``points``."""
    size = (count * bits + 7) // 8
    if bits > MAX_READ_BITS or size > data.size:
        raise Unreadable("is damaged: its packed values do not fit in it")
    padded = np.zeros(size + 8, np.uint8)
    padded[:size] = data[:size]
    if points is None and bits % 8 == 0 and 0 < bits <= 32:
        return np.ndarray(count, ">u4", padded, strides=(bits // 8,)).astype(np.int64) >> (32 - bits)
    first_bit = (np.arange(count) if points is None else points.astype(np.int64)) * bits
    windows = np.ndarray(size + 1, ">i8", padded, strides=(1,))[first_bit >> 3]
    return (windows >> (64 - bits - (first_bit & 7))) & ((1 << bits) - 1)


def decode_singles(words: Article, count: int) -> Floats:
    """Each word holds two singles, the earlier one in its low half."""
    return words.view(">f4").reshape(-1, 2)[:, ::-1].astype(float).ravel()[:count]


def decode_message(
    message: Article, count: int, bounds: tuple[float, float] | None, points: Integers | None = None
) -> Floats:
    """The values of an edition 0 message: between exact ``bounds`` (type 2), or by its own scale.

    With ``points``, only the values at those positions are decoded.
    """
    head = message[:_DATA_START].tobytes().ljust(_DATA_START, b"\0")
    bits = head[38]
    if head[11]:
        raise Unreadable("has optional GRIB sections, which no FA library writes")
    length = _section_length(count, bits)
    if not 0 < bits <= MAX_READ_BITS or int.from_bytes(head[28:31]) != length or length > message.size:
        raise Unreadable(f"is damaged: its message does not hold the {count} values of the grid")
    data = message[_DATA_START:]
    if bounds is None:
        reference = math.ldexp(int.from_bytes(head[35:38]), 4 * ((head[34] & 127) - 64) - 24)
        step = np.ldexp(1.0, sign_magnitude(head[32:34]))
        return (-reference if head[34] & 128 else reference) + unpack_bits(data, count, bits, points) * step
    largest = 2**bits - 1
    step, ends = (bounds[1] - bounds[0]) / largest, np.array(bounds)
    values = np.empty(count if points is None else points.size)
    for block in _blocks(values.size):
        if points is None:
            integers = unpack_bits(data[block.start * bits // 8 :], block.stop - block.start, bits)
        else:
            integers = unpack_bits(data, count, bits, points[block])
        # Counting from the nearer bound returns both exactly, and matches the official library.
        upper = integers >> (bits - 1)
        integers -= upper * largest
        np.multiply(integers, step, out=values[block])
        values[block] += ends.take(upper)
    return values
