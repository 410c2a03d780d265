"""Fields in GRIB2, decoded by ecCodes.

ecCodes trusts the counts in a message and can end the process if they are wrong. So it gets a new
message, in which only the data sections come from the file, and those only once their counts add up.
"""

import struct

import numpy as np

from clim923.formats.fa.packing import Unreadable, sign_magnitude, unpack_bits
from clim923.formats.lfi import Article
from pgd.arrays import Floats
from pgd.domain import Domain
from pgd.eccodes_library import eccodes_session
from pgd.projection import LatLon
from steps import spectral

_SIMPLE, _COMPLEX, _DIFFERENCED, _IEEE, _CCSDS, _FOURIER, _SECOND_ORDER = 0, 2, 3, 4, 42, 53, 50002
_SECTION_5_LENGTHS = {
    _SIMPLE: 21, _COMPLEX: 47, _DIFFERENCED: 49, _IEEE: 12, _CCSDS: 25, _FOURIER: 35, _SECOND_ORDER: 33,
}  # fmt: skip
_FLOAT_BYTES = {1: 4, 2: 8}
_MAX_BITS = 32
_MISSING = -1.2345e300
_IDENTIFICATION = bytes.fromhex("005500001700 0107d0 0101000000 0001")
_PRODUCT = bytes.fromhex("00000000 0305 02ff80 000000 01 00000000 010000000000 ffffffffffff")


def _octets(section: bytes, first: int, last: int | None = None) -> int:
    """The number in these octets, counted from 1 as the GRIB manual does."""
    return int.from_bytes(section[first - 1 : last or first])


def _require(condition: object) -> None:
    if not condition:
        raise Unreadable("is damaged: its GRIB2 message contradicts itself or the grid")


def decode(words: Article, domain: Domain, is_spectral: bool) -> Floats:
    """Flat values in FA's units, NaN where undefined; spectral coefficients are m-major."""
    sections = _sections(words)
    ny, nx = domain.extended_shape
    total = spectral.coefficient_count(domain.truncation) if is_spectral else nx * ny
    stored = _stored_count(sections, total)
    if len(sections.get(2, b"")) < 63:
        raise Unreadable("lacks the local GRIB2 section that gives its unit, so its values could be wrong")
    factor, exponent = _octets(sections[2], 48, 55), sign_magnitude(sections[2][55:63])
    _require(factor and abs(exponent) < 100)
    if not stored:
        return np.full(total, np.nan)
    _check_data(sections[5], np.frombuffer(sections[7], np.uint8)[5:], stored, domain, is_spectral)
    values = _decode_with_eccodes(_message(sections, domain, total, is_spectral))
    _require(values.size == total)
    # Without a bitmap nothing is undefined, but complex packing flags a true 9999, ecCodes' own marker.
    values[values == _MISSING] = np.nan if stored < total else 9999.0
    values /= factor * 10.0**exponent
    if isinstance(domain.projection, LatLon) and not is_spectral:
        return values.reshape(ny, nx)[::-1].ravel()
    return values


def _sections(words: Article) -> dict[int, bytes]:
    message = (words if words[:4].tobytes() == b"GRIB" else words.view(np.uint64).byteswap()).tobytes()
    if message[7] != 2:
        raise Unreadable("is in GRIB edition 1, which is not supported")
    sections, start = {}, 16
    while message[start : start + 4] != b"7777":
        length = int.from_bytes(message[start : start + 4])
        _require(length >= 5 and start + length + 4 <= len(message) and message[start + 4] not in sections)
        sections[message[start + 4]] = message[start : start + length]
        start += length
    _require({3, 5, 6, 7} <= sections.keys())
    return sections


def _stored_count(sections: dict[int, bytes], total: int) -> int:
    _require(_octets(sections[3], 7, 10) == total)
    bitmap, stored = sections[6], total
    if _octets(bitmap, 6) != 255:
        _require(_octets(bitmap, 6) == 0 and len(bitmap) >= 6 + (total + 7) // 8)
        stored = int(np.count_nonzero(np.unpackbits(np.frombuffer(bitmap, np.uint8)[6:], count=total)))
    _require(_octets(sections[5], 6, 9) == stored)
    return stored


def _check_data(layout: bytes, data: Article, count: int, domain: Domain, is_spectral: bool) -> None:
    template, bits = _octets(layout, 10, 11), _octets(layout, 20)
    if template not in _SECTION_5_LENGTHS or is_spectral != (template == _FOURIER):
        raise Unreadable(f"uses the GRIB2 data template 5.{template}, which is not supported")
    _require(len(layout) >= _SECTION_5_LENGTHS[template])
    if template == _IEEE:
        _require(_octets(layout, 12) in _FLOAT_BYTES and data.size == count * _FLOAT_BYTES[layout[11]])
        return
    _require(
        bits <= (64 if template == _FOURIER else 63)
        and abs(sign_magnitude(layout[15:17])) < 1024
        and abs(sign_magnitude(layout[17:19])) < 300
    )
    if template == _SIMPLE:
        _require(count * bits <= 8 * data.size)
    elif template == _CCSDS:
        _require(bits <= _MAX_BITS and layout[22] in (8, 16, 32, 64) and 0 < _octets(layout, 24, 25) <= 4096)
    elif template == _FOURIER:
        _check_fourier(layout, data, count, domain.truncation)
    elif template == _SECOND_ORDER:
        _check_second_order(layout, data, count)
    else:
        _check_complex(layout, data, count, template == _DIFFERENCED)


def _group_lists(data: Article, groups: int, widths: list[int]) -> tuple[list[np.ndarray], int]:
    """Lists of one entry per group, each padded to a byte, and the number of bits left after them."""
    _require(max(widths) <= _MAX_BITS)
    lists = []
    for width in widths:
        lists.append(unpack_bits(data, groups, width))
        data = data[(groups * width + 7) // 8 :]
    return lists, 8 * data.size


def _check_groups(widths: np.ndarray, lengths: np.ndarray, count: int, bits_left: int) -> None:
    _require(widths.max() <= _MAX_BITS and lengths.max() <= count and lengths.sum() == count)
    _require((widths * lengths).sum() <= bits_left)


def _check_second_order(layout: bytes, data: Article, count: int) -> None:
    groups, order, start_bits = _octets(layout, 22, 25), _octets(layout, 33), _octets(layout, 34)
    _require(0 < groups <= count and order <= 3 and _octets(layout, 26, 29) <= count)
    if order:
        _require(0 < start_bits <= _MAX_BITS and len(layout) == 34 + ((order + 1) * start_bits + 7) // 8)
    (widths, lengths, _), bits_left = _group_lists(data, groups, [layout[29], layout[30], layout[20]])
    _check_groups(widths, lengths, count - order, bits_left)


def _check_complex(layout: bytes, data: Article, count: int, differenced: bool) -> None:
    groups = _octets(layout, 32, 35)
    _require(groups <= count and layout[22] <= 2)
    if not groups:  # a constant field
        _require(layout[19] == 0)
        return
    if differenced:
        order, size = layout[47], layout[48]
        _require(order in (1, 2) and size <= 4 and (order + 1) * size <= data.size)
        data = data[(order + 1) * size :]
    (_, widths, lengths), bits_left = _group_lists(data, groups, [layout[19], layout[36], layout[46]])
    lengths = _octets(layout, 38, 41) + layout[41] * lengths
    lengths[-1] = _octets(layout, 43, 46)
    _check_groups(widths + layout[35], lengths, count, bits_left)


def _check_fourier(layout: bytes, data: Article, count: int, truncation: tuple[int, int]) -> None:
    shape, axes, sub_n, sub_m = layout[20], layout[21], _octets(layout, 27, 28), _octets(layout, 29, 30)
    _require(shape in (77, 88, 99) and axes <= 1 and layout[34] in _FLOAT_BYTES)
    _require(count == spectral.coefficient_count(truncation))
    m, n = spectral.wavenumbers(truncation)
    plain = (m <= sub_m) & (n <= sub_n)
    if shape != 77:
        power = 1 if shape == 99 else 2
        plain &= (1.0 * m * sub_n) ** power + (1.0 * n * sub_m) ** power <= (1.0 * sub_m * sub_n) ** power
    unpacked = 4 * int(np.count_nonzero(plain | (axes == 1) & (m * n == 0)))
    _require(unpacked == _octets(layout, 31, 34))
    _require(8 * unpacked * _FLOAT_BYTES[layout[34]] + (count - unpacked) * layout[19] <= 8 * data.size)


def _message(sections: dict[int, bytes], domain: Domain, total: int, is_spectral: bool) -> bytes:
    """The data sections under a neutral header that has the size of the file's grid."""
    (ny, nx), (max_m, max_n) = domain.extended_shape, domain.truncation
    if is_spectral:  # template 3.63: bi-Fourier, elliptic truncation
        grid = struct.pack(">HBIIB48xB48x", 63, 2, max_n, max_m, 88, 6)
    else:  # template 3.0, rows from the south
        grid = struct.pack(">HB15xII33xB", 0, 6, nx, ny, 64)
    head = {1: _IDENTIFICATION, 3: struct.pack(">xI2x", total) + grid, 4: _PRODUCT}
    body = b"".join(
        struct.pack(">IB", 5 + len(content), number) + content for number, content in head.items()
    )
    body += sections[5] + sections[6] + sections[7] + b"7777"
    return b"GRIB\xff\xff\x00\x02" + (16 + len(body)).to_bytes(8) + body


def _decode_with_eccodes(message: bytes) -> Floats:
    with eccodes_session() as eccodes:
        try:
            handle = eccodes.codes_new_from_message(message)
            try:
                eccodes.codes_set(handle, "missingValue", _MISSING)
                return np.asarray(eccodes.codes_get_values(handle), dtype=float)
            finally:
                eccodes.codes_release(handle)
        except eccodes.CodesInternalError as error:
            raise Unreadable(f"is damaged: ecCodes reports '{error}'") from None
