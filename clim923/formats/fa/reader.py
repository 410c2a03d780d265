"""Reading an FA file, one field at a time."""

import dataclasses
import os
from functools import cached_property
from typing import Any

import numpy as np

from clim923.formats.fa import headers, packing, surfex
from clim923.formats.fa.dates import DATE, PRECISE_DATE, read_date
from clim923.formats.fa.frame import DIMENSIONS, FRAME_ARTICLES, read_frame, row_lengths
from clim923.formats.fa.headers import FieldHeader
from clim923.formats.fa.packing import Unreadable
from clim923.formats.lfi import Article, LfiFile, damaged
from pgd.arrays import Floats, Integers
from pgd.constants import UNDEFINED
from pgd.errors import InputError, suggestion
from pgd.projection import Conformal
from steps import spectral

_LARGE_GRID = 16_000_000  # points; the official library's default limit
_MAX_POINTS_PER_WAVE = 64  # A cubic grid has 4. Far more means that the grid's size is damaged.


class FaFile:
    """An FA file. Opening reads the index only, and nothing needs closing.

    ``fields`` has a header for each field, in the file's order, including those that cannot be read.
    """

    def __init__(self, path: str | os.PathLike[str] | LfiFile) -> None:
        self.container = path if isinstance(path, LfiFile) else LfiFile(path)
        self.path = self.container.path
        if DIMENSIONS not in self.container:
            raise InputError(f"{self.path} is an LFI file without an FA frame. Give an FA file.")
        self.frame = read_frame(self.container)
        self.domain = self.frame.domain
        self.date = read_date(self.container)
        self.fields: dict[str, FieldHeader] = {}
        self._other_articles: list[str] = []
        self._coefficient_count = sum(row_lengths(self.domain.truncation))
        self._sort_articles()
        self._take_rotation()

    def _take_rotation(self) -> None:
        """Turn the grid by SURFEX's angle BETA, for which the frame has no word."""
        name, projection = surfex.PREFIX + "BETA", self.domain.projection
        if name not in self._other_articles or not isinstance(projection, Conformal):
            return
        if angle := float(self.container.read(name, count=1).view(">f8").sum()):
            if not abs(angle) <= 360:
                raise damaged(self.path, f"its rotation BETA = {angle:g} is impossible")
            turned = dataclasses.replace(projection, rotation=angle)
            self.domain = dataclasses.replace(self.domain, projection=turned)
            self.frame = dataclasses.replace(self.frame, domain=self.domain)

    def _sort_articles(self) -> None:
        ny, nx = self.domain.extended_shape
        opening = {*FRAME_ARTICLES, self.frame.identifier, DATE, PRECISE_DATE}
        for name, head in self.container.heads(headers.HEAD_WORDS):
            if name in opening:
                continue
            length = self.container.length(name)
            if header := headers.field_header(name, head, length, nx * ny, self._coefficient_count):
                self.fields[name] = header
            else:
                self._other_articles.append(name)
        misfits = [field.refusal == headers.MISFIT for field in self.fields.values() if not field.spectral]
        if misfits and all(misfits):
            raise damaged(self.path, f"none of its fields fits the {nx} × {ny} points that it claims")
        readable = [name for name, field in self.fields.items() if not field.refusal]
        if nx * ny > _LARGE_GRID and readable and all(map(self._hides_grid_size, readable)):
            self._decode(readable[0])  # A damaged size must show before a large allocation.

    def _hides_grid_size(self, name: str) -> bool:
        """Whether the length of the field's article fails to confirm the number of points."""
        field = self.fields[name]
        return bool(field.refusal) or field.spectral or field.encoding >= headers.FIRST_GRIB2

    def __contains__(self, name: object) -> bool:
        return name in self.fields

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """SURFEX's numbers, texts and lists, such as ``VERSION``, without the prefix ``SFX.``."""
        return surfex.read_metadata(self.container, self._other_articles)

    def read(self, name: str) -> Floats:
        """A field on C+I+E in the file's units, with C+I in the south-west; spectral ones transformed.

        Points that a GRIB2 bitmap leaves out are NaN. SURFEX's undefined value 1e20 stays as it is.
        """
        values = self._grid_of(name) if self._header(name).spectral else self._decode(name)
        values = values.reshape(self.domain.extended_shape)
        i0, j0 = self.frame.origin
        return np.roll(values, (-j0, -i0), (0, 1)) if i0 or j0 else values

    def read_at(self, name: str, rows: Integers, columns: Integers) -> Floats:
        """``read(name)[rows, columns]``. Of a packed field, only these points are decoded."""
        header = self._header(name)
        if header.spectral or header.encoding != packing.PACKED or any(self.frame.origin):
            return self.read(name)[rows, columns]
        return self._decode(name, np.ravel_multi_index((rows, columns), self.domain.extended_shape))

    def read_physical(self, name: str) -> Floats:
        """A field on C+I, with NaN wherever it is undefined."""
        values = self.read(name)[: self.domain.ny, : self.domain.nx]
        return np.where(values >= surfex.UNDEFINED_FROM, np.nan, values)

    def coefficients(self, name: str) -> Floats:
        """The coefficients of a spectral field, in n-major order whatever the file's."""
        header = self._header(name)
        if not header.spectral:
            raise InputError(f"{self.path}: the field {name} is not spectral. Read it as grid points.")
        values = self._decode(name)
        if header.encoding == headers.DOUBLES_BY_M or header.encoding >= headers.FIRST_GRIB2:
            return spectral.reorder(values, self.domain.truncation, "m", "n")
        return values

    def encode_like(self, name: str, values: Floats) -> Article:
        """New grid-point values for a field, at the precision that it has in this file. NaN is undefined."""
        i0, j0 = self.frame.origin
        stored = np.roll(np.where(np.isnan(values), UNDEFINED, values), (j0, i0), (0, 1))
        return packing.encode(stored, self.fields[name].packed_bits if name in self.fields else None)

    def _header(self, name: str) -> FieldHeader:
        if name not in self.fields:
            raise InputError(f"{self.path} has no field '{name}'. {suggestion(name, self.fields)}".rstrip())
        return self.fields[name]

    def _grid_of(self, name: str) -> Floats:
        coefficients = self.coefficients(name)
        (ny, nx), (max_m, max_n) = self.domain.extended_shape, self.domain.truncation
        # A lat-lon file has a dummy truncation, which a small grid cannot hold. The series is then summed
        # on a grid that is a whole number of times finer, and taken at the file's own points.
        finer_y, finer_x = 2 * max_n // ny + 1, 2 * max_m // nx + 1
        with np.errstate(all="ignore"):
            values = spectral.to_grid(coefficients, (finer_y * ny, finer_x * nx), self.domain.truncation)
        return values[::finer_y, ::finer_x]

    def _decode(self, name: str, points: Integers | None = None) -> Floats:
        header = self.fields[name]
        try:
            if header.refusal:
                raise Unreadable(header.refusal)
            if header.spectral:
                self._check_truncation()
            with np.errstate(all="ignore"):
                return self._values(header, self.container.read(name), points)
        except Unreadable as cause:
            raise InputError(
                f"{self.path}: the field {name} {cause}. "
                "The other fields can be read; for this one, have the file written again with NGRIB = 0 or 2."
            ) from None

    def _check_truncation(self) -> None:
        """Refuse a very large grid that its few waves cannot explain, before it is allocated."""
        ny, nx = self.domain.extended_shape
        if nx * ny <= _LARGE_GRID or not all(map(self._hides_grid_size, self.fields)):
            return
        for points, waves in zip((nx, ny), self.domain.truncation, strict=True):
            if points > _MAX_POINTS_PER_WAVE * (waves + 1):
                raise Unreadable(f"is damaged: a truncation of {waves} does not suit {points} points")

    def _values(self, header: FieldHeader, article: Article, points: Integers | None) -> Floats:
        ny, nx = self.domain.extended_shape
        count = self._coefficient_count if header.spectral else nx * ny
        if header.encoding == headers.SINGLES:
            return packing.decode_singles(article[16:], count)
        if header.encoding <= 0:
            return article[16:].view(">f8").astype(float)
        message = article[8 * header.message_start :]
        if header.encoding >= headers.FIRST_GRIB2:
            from clim923.formats.fa import grib2

            return grib2.decode(message, self.domain, header.spectral)
        bounds = None
        if header.encoding == packing.PACKED:
            low, high = article.view(">f8")[header.message_start - 2 : header.message_start].tolist()
            if not 0 <= high - low < np.inf:
                raise Unreadable("is damaged: its bounds are impossible")
            bounds = low, high
        if header.spectral:
            plain_limit, power = article.view(">i8")[3:5].tolist()
            return self._packed_waves(message, bounds, header.bits, plain_limit, power)
        return packing.decode_message(message, count, bounds, points)

    def _packed_waves(
        self, message: Article, bounds: tuple[float, float] | None, bits: int, plain_limit: int, power: int
    ) -> Floats:
        """The coefficients of a packed spectral field.

        The message holds the short waves, scaled by a power of their wavenumber. The long waves and those
        along the axes follow it as doubles.
        """
        if not 0 < bits <= 64 or self._coefficient_count * bits > 8 * message.size or abs(power) > 100:
            raise Unreadable(headers.MISFIT)
        m, n = spectral.wavenumbers(self.domain.truncation)
        packed = (m > 0) & (n > 0) & (m + n > plain_limit)
        count = 4 * int(np.count_nonzero(packed))
        plain = message[8 * packing.message_words(count, bits) :].view(">f8")
        if plain.size < self._coefficient_count - count:
            raise Unreadable(headers.MISFIT)
        waves = np.empty((m.size, 4))
        waves[~packed] = plain[: waves.size - count].reshape(-1, 4)
        scale = (m * m + n * n)[packed, None].astype(float) ** abs(power)
        waves[packed] = packing.decode_message(message, count, bounds).reshape(-1, 4)
        waves[packed] *= 1 / scale if power > 0 else scale
        return waves.ravel()
