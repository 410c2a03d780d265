"""Where the fields of a build go, month by month: FA files, ``clim.nc``, a picture, or memory."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from clim923.formats import fa
from clim923.formats.cf import Coordinate, clim_dataset
from clim923.formats.clim_netcdf_writer import ClimWriter
from clim923.formats.fa.stored_fields import stored_field
from clim923.formats.netcdf_files import writing
from clim923.formats.round_trip_records import IDENTIFIER, extension_coordinate
from clim923.pipeline.run_steps import Constants
from clim923.settings import Settings
from clim923.version import __version__
from pgd.arrays import Fields, Floats
from pgd.domain import Domain
from pgd.projection import LatLon
from pgd.shared_work import Job, helper_count
from pgd.threads import ahead
from steps.extension import extend_field
from steps.fields import FIELDS, SPECTRAL_OROGRAPHY
from steps.spectral import coefficient_count, to_spectral

if TYPE_CHECKING:  # A build that only writes files does not load xarray, which is slow to import.
    import xarray as xr

NETCDF = "clim.nc"
OVERVIEW = "overview.png"


_NOT_FITTED = -9999.0  # e923's value of every coefficient of an orography without a fit
_MAX_PACKED_AHEAD = 4  # more would only wait for the disk, each with three fields' worth of memory
_MAX_KEPT_BYTES = 1 << 30  # beyond this, packing a field again is better than keeping it
_OVERVIEW_MONTH = 7
# Fields that are often the very array of an earlier one, and are extended and packed alike.
_TWINS = {
    "bare_albedo_copy": "bare_albedo",
    "relaxation_temperature": "deep_temperature",
    "relaxation_soil_water": "deep_soil_water",
}


def fa_names(months: Sequence[int]) -> list[str]:
    """The FA files of these months, or the one file of a build without monthly fields."""
    return [f"Const.Clim.{month:02d}" for month in months] or ["Const.Clim"]


def _identifier(settings: Settings) -> str:
    return fa.CLIM_IDENTIFIER if settings.orography.square_anisotropy else fa.PLAIN_ANISOTROPY_IDENTIFIER


def _attributes(settings: Settings) -> dict[str, str]:
    """What ``clim.nc`` says of itself."""
    return {
        "title": "Surface climatology for ALADIN, ALARO and AROME",
        "source": f"clim923 {__version__}",
        IDENTIFIER: _identifier(settings),
    }


def _extension_of(constants: Constants, domain: Domain) -> dict[str, Coordinate]:
    return extension_coordinate(constants.extended["orography"], domain, constants.spectral)


class Sink(Protocol):
    """A writer that takes the fields on C+I as the build makes them."""

    def add_constants(self, constants: Constants) -> None:
        """Take the fields that all months share. It is called once, first."""

    def add_month(self, month: int, fields: dict[str, Floats]) -> None:
        """Take one month's fields, in a dict that it may empty. An unchanged one is the same array."""


class FaSink:
    """The FA files, filled side by side, so that no field is extended and packed twice."""

    def __init__(
        self, folder: Path, domain: Domain, months: Sequence[int], settings: Settings, stack: ExitStack
    ) -> None:
        self._paths = dict(zip(months or [1], (folder / name for name in fa_names(months)), strict=True))
        self._domain, self._stack = domain, stack
        self._bits = settings.packing_bits if settings.packing else None
        self._identifier = _identifier(settings)
        # One helper writes. Each further one can pack a field before its turn.
        self._ahead = max(0, min(_MAX_PACKED_AHEAD, helper_count() - 1))
        self._files: dict[int, fa.FaWriter] = {}
        self._extended: Fields = {}
        # An article is kept while its array lives, since only then can the same field come again.
        self._kept: dict[tuple[str, int], Job[fa.Article]] = {}
        stack.callback(self._kept.clear)

    def add_constants(self, constants: Constants) -> None:
        frame = fa.Frame(self._domain, self._identifier, fitted=constants.spectral)
        for month, path in self._paths.items():
            self._files[month] = self._stack.enter_context(fa.FaWriter(path, frame, fa.Date.of_month(month)))
        self._extended = constants.extended
        for name, article in self._articles(dict(constants.fields)):
            for file in self._files.values():
                file.add_field(name, article)
        self._kept.clear()
        if not isinstance(self._domain.projection, LatLon):
            article = fa.encode_spectral(self._coefficients(constants))
            for file in self._files.values():
                file.add_field(SPECTRAL_OROGRAPHY, article)

    def add_month(self, month: int, fields: dict[str, Floats]) -> None:
        """Write a month, and empty ``fields`` on the way, so that their memory serves the next month."""
        for name, article in self._articles(fields):
            self._files[month].add_field(name, article)

    def _coefficients(self, constants: Constants) -> Floats:
        if not constants.spectral:
            return np.full(coefficient_count(self._domain.truncation), _NOT_FITTED)
        return to_spectral(
            FIELDS["orography"].to_fa(constants.extended["orography"]), self._domain.truncation
        )

    def _articles(self, fields: dict[str, Floats]) -> Iterator[tuple[str, fa.Article]]:
        """Each field that FA holds, under its FA name and in the order of the catalogue."""
        names = [name for name, field in FIELDS.items() if name in fields and field.fa_name]
        for name, key, job in ahead((self._job(name, fields.pop(name)) for name in names), self._ahead):
            yield str(FIELDS[name].fa_name), job.result()
            if len(self._kept) * job.result().nbytes > _MAX_KEPT_BYTES:
                self._kept.pop(key, None)

    def _job(self, name: str, values: Floats) -> tuple[str, tuple[str, int], Job[fa.Article]]:
        key = _TWINS.get(name, name), id(values)
        if key not in self._kept:
            self._kept[key] = Job(self._encode, name, values)
            weakref.finalize(values, self._kept.pop, key, None)
        return name, key, self._kept[key]

    def _encode(self, name: str, values: Floats) -> fa.Article:
        field = stored_field(str(FIELDS[name].fa_name), self._identifier)
        extended = self._extended.get(name)
        if extended is None:
            extended = extend_field(name, values, self._domain, self._extended["land_sea_mask"])
        stored = extended if field.fa_scale == field.fa_power == 1 else field.to_fa(extended)
        return fa.encode(stored, self._bits if field.packed else None)


class NetcdfSink:
    """``clim.nc``."""

    def __init__(
        self, folder: Path, domain: Domain, months: Sequence[int], settings: Settings, stack: ExitStack
    ) -> None:
        file = stack.enter_context(writing(folder / NETCDF))
        self._file = ClimWriter(file, domain, months, not settings.packing, _attributes(settings))
        self._domain = domain
        self._origins: Mapping[str, str] = {}

    def add_constants(self, constants: Constants) -> None:
        self._origins = constants.origins
        self._file.add_coordinates(_extension_of(constants, self._domain))
        self._add(constants.fields, None)

    def add_month(self, month: int, fields: Fields) -> None:
        self._add(fields, month)

    def _add(self, fields: Fields, month: int | None) -> None:
        self._file.add({name: fields[name] for name in FIELDS if name in fields}, self._origins, month)


class MemorySink:
    """Keeps the fields of the given months, in double precision."""

    def __init__(self, domain: Domain, months: Sequence[int], settings: Settings) -> None:
        self._domain, self._months, self._attributes = domain, list(months), _attributes(settings)
        self._extension: dict[str, Coordinate] = {}
        self._fields: dict[str, Floats] = {}
        self._origins: Mapping[str, str] = {}

    def add_constants(self, constants: Constants) -> None:
        self._fields = {name: np.array(values, dtype=float) for name, values in constants.fields.items()}
        self._origins, self._extension = constants.origins, _extension_of(constants, self._domain)

    def add_month(self, month: int, fields: Fields) -> None:
        for name, values in fields.items():
            if name not in self._fields:
                self._fields[name] = np.empty((len(self._months), *values.shape))
            self._fields[name][self._months.index(month)] = values

    def dataset(self) -> xr.Dataset:
        """The fields, laid out like ``clim.nc``."""
        fields = {name: self._fields[name] for name in FIELDS if name in self._fields}
        dataset = clim_dataset(self._domain, fields, self._months, self._origins)
        return dataset.assign_coords(self._extension).assign_attrs(self._attributes)


class OverviewSink:
    """``overview.png``, of July or else of the first month."""

    def __init__(self, folder: Path, domain: Domain, months: Sequence[int]) -> None:
        self._path, self._domain = folder / OVERVIEW, domain
        self._month = _OVERVIEW_MONTH if _OVERVIEW_MONTH in months else next(iter(months), None)
        self._constants: Fields = {}

    def add_constants(self, constants: Constants) -> None:
        self._constants = constants.fields
        if self._month is None:
            self._draw({}, [])

    def add_month(self, month: int, fields: Fields) -> None:
        if month == self._month:
            self._draw({name: values[None] for name, values in fields.items()}, [month])

    def _draw(self, monthly: Fields, months: list[int]) -> None:
        from clim923.reports.maps import overview

        overview(clim_dataset(self._domain, {**self._constants, **monthly}, months), self._path)


class CompletePgdSink:
    """The PGD file of ``--surfex``, which takes its coast, height and soil from the constant fields."""

    def __init__(self, folder: Path, write: Callable[[Path, Fields], None]) -> None:
        self._folder, self._write = folder, write

    def add_constants(self, constants: Constants) -> None:
        self._write(self._folder, constants.fields)

    def add_month(self, month: int, fields: Fields) -> None:
        """It takes all twelve months from the inputs, whichever the build writes."""


class PgdSink:
    """A copy of the PGD file with the fitted height, so that SURFEX and the atmosphere share one ground."""

    def __init__(self, path: Path, domain: Domain, source: str) -> None:
        self._path, self._domain, self._source = path, domain, source

    def add_constants(self, constants: Constants) -> None:
        from clim923.inputs.pgd_file.pgd_provider import write_fitted_pgd

        write_fitted_pgd(self._source, self._path, constants.extended["orography"], self._domain)

    def add_month(self, month: int, fields: Fields) -> None:
        """Nothing in a PGD file is monthly."""
