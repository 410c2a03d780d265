"""Writes an FA file back from the netCDF file that ``convert`` made of it, with the user's edits.

The netCDF file carries the original FA file. Fields that were not edited are copied from it byte for byte.
"""

import json
import logging
import shutil
import zlib
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats import fa
from clim923.formats.fa.headers import FIRST_GRIB2
from clim923.formats.fa.stored_fields import stored_field
from clim923.formats.fa.surfex import PREFIX, UNDEFINED_FROM, is_surfex_name
from clim923.formats.fa_datasets import variable_name
from clim923.formats.lfi import is_lfi
from clim923.formats.round_trip_records import ORIGINAL, in_extension, netcdf_name, truncation_of_fit
from pgd.arrays import Floats
from pgd.constants import GRAVITY, UNDEFINED
from pgd.domain import Domain
from pgd.errors import InputError
from steps import spectral
from steps.extension import extend, extend_field
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY

log = logging.getLogger(__name__)

NOT_FITTED = -9999.0  # e923 gives every spectral coefficient this value if the orography has no fit.
_GEOPOTENTIAL, _MASK = str(FIELDS["orography"].fa_name), str(FIELDS["land_sea_mask"].fa_name)
_COPY_BYTES = 1 << 24


def single_map(dataset: xr.Dataset, name: str) -> np.ndarray:
    """The (y, x) values of a variable. One with several dates or layers is refused."""
    variable = dataset[name].variable
    if variable.size != dataset.sizes["y"] * dataset.sizes["x"] or variable.dims[-2:] != ("y", "x"):
        raise InputError(
            f"{origin_of(dataset)}: {name} runs over {dict(variable.sizes)}, but an FA field is one map. "
            "Select one date or layer."
        )
    if variable.dtype.kind not in "fiub":
        raise InputError(f"{origin_of(dataset)}: {name} does not hold numbers. Drop it or give it numbers.")
    return variable.copy(deep=False).values.reshape(variable.shape[-2:])


def require_finite(values: Floats, name: str, source: str) -> None:
    """Refuse a field with NaN or with SURFEX's undefined value."""
    if count := np.count_nonzero(~(np.abs(values) < UNDEFINED_FROM)):
        raise InputError(
            f"{source}: {name} is undefined at {count} points, which the model cannot use. Fill them."
        )


def return_to_fa(dataset: xr.Dataset, domain: Domain, path: Path) -> None:
    """Write the FA file of a dataset whose variables have FA names.

    ``path`` must lie in a staging folder, because the original file is unpacked beside it.
    """
    original, exported = _original_file(dataset, domain, path.with_name(path.name + ".original"))
    if not original.domain.same_cells(domain) or original.domain.extension != domain.extension:
        raise InputError(
            f"{origin_of(dataset)} is not on the grid of the FA file that it came from. Convert again."
        )
    names = {netcdf_name(variable_name(name)): name for name in original.fields}
    variables = {names.get(name, name): name for name in _gridded(dataset)}
    edits = _EditedFields(original, origin_of(dataset))
    # The mask comes first, because the E zones of the other fields depend on its coast.
    for name in sorted(variables, key=lambda name: name != _MASK):
        if "unreadable" not in dataset[variables[name]].attrs:
            edits.take(name, single_map(dataset, variables[name]))
    changes: dict[str, fa.Article | None] = dict(edits.articles())
    if changes:
        log.info("Written anew: %s.", ", ".join(changes))
    if dropped := [
        name for name in original.fields if variable_name(name) in exported and name not in variables
    ]:
        log.info("Left out, since they are not in %s: %s.", origin_of(dataset), ", ".join(dropped))
    if changes or dropped or len(original.container.paths) > 1:
        fa.rewrite(original, path, changes | dict.fromkeys(dropped))
    else:
        shutil.copyfile(original.path, path)


def origin_of(dataset: xr.Dataset) -> str:
    """How messages name a dataset."""
    return str(dataset.encoding.get("source", "The dataset"))


def _gridded(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name, field in dataset.data_vars.items() if {"x", "y"} <= set(field.dims)]


def _original_file(dataset: xr.Dataset, domain: Domain, scratch: Path) -> tuple[fa.FaFile, set[str]]:
    """The FA file that the dataset came from, and the names of the variables that were made from it.

    A variable that is among those names but not in the dataset was dropped by the user.
    """
    if ORIGINAL in dataset.variables:
        stored, checksum = dataset[ORIGINAL].variable, 0
        with scratch.open("wb") as stream:
            for start in range(0, stored.size, _COPY_BYTES):
                piece = stored[start : start + _COPY_BYTES].values.tobytes()
                checksum = zlib.crc32(piece, checksum)
                stream.write(piece)
        if f"{checksum:08x}" != stored.attrs.get("crc32"):
            raise InputError(
                f"{origin_of(dataset)}: '{ORIGINAL}' was altered. Convert again and leave it alone."
            )
        return fa.FaFile(scratch), set(json.loads(stored.attrs.get("fields", "[]")))
    if is_lfi(origin_of(dataset)):
        file = fa.FaFile(origin_of(dataset))
        return file, {variable_name(name) for name in file.fields}
    _rebuild_original(dataset, domain, scratch)
    return fa.FaFile(scratch), set()


def _rebuild_original(dataset: xr.Dataset, domain: Domain, path: Path) -> None:
    """Write an FA file from the dataset's fields and attributes, to serve as its original.

    A dataset that was opened with xarray and saved with ``to_netcdf`` does not carry the original file.
    """
    attrs = dataset.attrs
    try:
        if any(str(name).startswith(PREFIX) for name in attrs):
            raise KeyError
        date = fa.Date(
            datetime.fromisoformat(attrs["base_time"]), timedelta(0, int(attrs["lead_time_seconds"]))
        )
        levels = float(attrs["reference_pressure"]), tuple(attrs["hybrid_a"]), tuple(attrs["hybrid_b"])
        frame = fa.Frame(domain, str(attrs["identifier"]), bool(attrs["spectral_fit"]), *levels)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{origin_of(dataset)} lacks the header of an FA file. Only what 'clim923 convert' made "
            f"of an FA file, with its variable '{ORIGINAL}', and clim.nc can become one."
        ) from None
    log.warning(
        "%s lacks '%s', so edits cannot be told from the original: E zones but the orography's stay. "
        "Edit the output of 'clim923 convert' to have them remade.",
        origin_of(dataset),
        ORIGINAL,
    )
    with fa.FaWriter(path, frame, date) as file:
        for name in _gridded(dataset):
            stored, is_orography = (
                dataset[name].attrs,
                name == _GEOPOTENTIAL and SPECTRAL_OROGRAPHY in dataset,
            )
            values = single_map(
                dataset, SPECTRAL_OROGRAPHY if is_orography and frame.fitted else name
            ).astype(float)
            require_finite(values, name, origin_of(dataset))
            if values.shape != domain.extended_shape:
                values = extend(values[: domain.ny, : domain.nx], domain)
            if stored.get("fa_spectral") or name == SPECTRAL_OROGRAPHY:
                waves = spectral.to_spectral(values, domain.truncation)
                is_void = name == SPECTRAL_OROGRAPHY and not frame.fitted
                file.add_field(
                    name, fa.encode_spectral(np.full_like(waves, NOT_FITTED) if is_void else waves)
                )
            else:
                bits = int(stored.get("fa_bits", 64))
                file.add_field(name, fa.encode(values, bits if 0 < bits < 32 else None))


def _is_unedited(new: np.ndarray, old: Floats) -> bool:
    """Whether a field is unedited. Single precision and the round-off of a transform are not edits."""
    with np.errstate(over="ignore"):
        old = old.astype(np.float32) if new.dtype == np.float32 else old
    defined = np.abs(old) < UNDEFINED_FROM
    if not np.array_equal(defined, np.abs(new) < UNDEFINED_FROM):
        return False
    return bool((np.abs(new[defined] - old[defined]) <= 1e-14 * np.abs(old[defined]).max(initial=0)).all())


class _EditedFields:
    """Collects the fields that differ from the original file's, and makes their E zones anew."""

    def __init__(self, original: fa.FaFile, source: str) -> None:
        self._file, self._source, self._domain = original, source, original.domain
        self._physical = np.s_[: self._domain.ny, : self._domain.nx]
        self._articles: dict[str, fa.Article] = {}
        self._orography: dict[str, Floats] = {}
        self._has_fit = original.frame.fitted and SPECTRAL_OROGRAPHY in original
        self._mask = original.read(_MASK) if _MASK in original else np.ones(self._domain.extended_shape)

    def take(self, name: str, given: np.ndarray) -> None:
        """Compare one field of the dataset with the original, and keep it if it was edited."""
        old = self._file.read(name) if name in self._file else None
        if old is not None and _is_unedited(given, old[: given.shape[0], : given.shape[1]]):
            return
        if name in FIELDS:
            raise InputError(
                f"{self._source} has FA names, but also '{name}'. Edit {FIELDS[name].fa_name} instead."
            )
        if np.isinf(given).any():
            raise InputError(f"{self._source}: {name} is infinite at some points. Give finite values.")
        values = np.full(self._domain.extended_shape, UNDEFINED) if old is None else old.copy()
        values[: given.shape[0], : given.shape[1]] = given
        may_have_gaps = is_surfex_name(name) or (old is not None and not (np.abs(old) < UNDEFINED_FROM).all())
        if not may_have_gaps:  # A field with gaps is not periodic, so its E zone stays as it is given.
            edited_inside = old is None or not _is_unedited(given[self._physical], old[self._physical])
            require_finite(values[self._physical] if edited_inside else values, name, self._source)
            if edited_inside and any(self._domain.extension):
                values = self._extended(name, values[self._physical], old)
        if name == _MASK:
            self._mask = values
        if self._has_fit and name in (_GEOPOTENTIAL, SPECTRAL_OROGRAPHY):
            self._orography[name] = values
        else:
            self._articles[name] = self._encoded(name, values)

    def articles(self) -> dict[str, fa.Article]:
        """The edited fields, encoded. An edit of either form of the orography is fitted and goes to both."""
        if not self._orography:
            return self._articles
        wanted = next(iter(self._orography.values()))
        if not all(np.allclose(values, wanted, 0, 1e-2) for values in self._orography.values()):
            raise InputError(
                f"{self._source}: {_GEOPOTENTIAL} and {SPECTRAL_OROGRAPHY} were edited differently. "
                "Edit one of them; the other follows."
            )
        fitted = fit_again(
            wanted, truncation_of_fit(self._file.read(SPECTRAL_OROGRAPHY), self._domain), self._domain
        )
        both = (
            name
            for name in (_GEOPOTENTIAL, SPECTRAL_OROGRAPHY)
            if name in self._file or name in self._orography
        )
        return self._articles | {name: self._encoded(name, fitted) for name in both}

    def _extended(self, name: str, values: Floats, old: Floats | None) -> Floats:
        """Edited C+I values with a new E zone, in the file's units."""
        is_wave = name in self._file and self._file.fields[name].spectral
        if old is not None and (is_wave or (name == _GEOPOTENTIAL and self._has_fit)):
            # The old E zone is what makes the old field a finite series, so only the edit is extended.
            return old + extend(values - old[self._physical], self._domain)
        if name not in FA_FIELDS:
            return np.clip(extend(values, self._domain), values.min(), values.max())
        field = stored_field(name, self._file.frame.identifier)
        extended = field.to_fa(
            extended_clim_field(field.name, field.from_fa(values), self._domain, self._mask)
        )
        extended[~in_extension(self._domain)] = values.ravel()
        return extended

    def _encoded(self, name: str, values: Floats) -> fa.Article:
        header = self._file.fields.get(name)
        if header and header.encoding >= FIRST_GRIB2:
            log.info("%s was in GRIB2, and is written as type 0 or 2, which the model reads as well.", name)
        if header and header.spectral:
            stored = np.roll(values, self._file.frame.origin[::-1], (0, 1))
            return fa.encode_spectral(spectral.to_spectral(stored, self._domain.truncation))
        return self._file.encode_like(name, values)


def extended_clim_field(name: str, values: Floats, domain: Domain, mask: Floats) -> Floats:
    """A clim field on C+I+E. The values come from a user, so an impossible surface type is refused."""
    if name == "surface_type" and not 0 <= values.min() <= values.max() < 1000:
        raise InputError(f"The surface type runs from {values.min():g} to {values.max():g}. Give 1 to 5.")
    return extend_field(name, values, domain, mask)


def fit_again(geopotential: Floats, truncation: tuple[int, int], domain: Domain) -> Floats:
    """The edited orography cut to ``truncation``. A notice says how far that moves the ground."""
    fitted = spectral.truncate(geopotential, truncation)
    moved = np.abs(fitted - geopotential)[: domain.ny, : domain.nx].max() / GRAVITY
    if moved > 0.05:
        log.info(
            "The orography is fitted again at truncation %d × %d, which moves it by up to %.3g m.",
            *truncation,
            moved,
        )
    return fitted
