"""Existing files as inputs: the clim files of ``--from``, and e923's Neworog and Newsst."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from clim923.formats.cf import domain_of
from clim923.formats.clim import clim_paths, open_clim
from clim923.formats.fa import FaFile
from clim923.formats.lfi import is_lfi
from clim923.formats.round_trip_records import EXTENSION, in_extension
from clim923.formats.surfex.pgd_reader import is_pgd, read_surfex
from pgd.arrays import Floats
from pgd.constants import GRAVITY
from pgd.domain import Domain
from pgd.errors import InputError
from steps.extension import extend
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY, SurfaceType
from steps.spectral import truncate
from steps.step01_orography import Orography
from steps.step_table import STEPS

log = logging.getLogger(__name__)


def read_orography(path: Path, domain: Domain) -> Orography:
    """The height and mask of a PGD file or of clim files."""
    if is_pgd(path):
        return _from_pgd(path, domain)
    first = clim_paths(path)[0]
    if not is_lfi(first):
        with open_clim(first) as dataset:
            return _from_netcdf(dataset, first, domain)
    file = FaFile(first)
    _require_grid(first, file.domain, domain)
    name = next((name for name in ("SURFGEOPOTENTIEL", SPECTRAL_OROGRAPHY) if name in file), None)
    if name is None or (name == SPECTRAL_OROGRAPHY and not file.frame.fitted):
        raise InputError(f"{first} has neither SURFGEOPOTENTIEL nor SFX.ZS. Give a clim or PGD file.")
    mask = np.rint(file.read_physical("SURFIND.TERREMER")) if "SURFIND.TERREMER" in file else None
    height = _complete(file.read(name), name, first) / GRAVITY
    fitted = file.frame.fitted and SPECTRAL_OROGRAPHY in file
    return Orography(first.name, height, mask, only_spectral=name == SPECTRAL_OROGRAPHY, fitted=fitted)


def _from_pgd(path: Path, domain: Domain) -> Orography:
    file = read_surfex(path)
    file.require(["ZS"], "its orography is to be imported")
    file.require_grid(domain, "the build")
    height = _complete(file.field("ZS"), "ZS", path)
    # Rivers (COVER003) count as land, as in e923. A file without any cover has only its fractions.
    has_covers = any(name.startswith("COVER") and name[5:].isdecimal() for name in file.names)
    kinds = ("COVER001", "COVER002") if has_covers else ("FRAC_SEA", "FRAC_WATER")
    water = sum(
        (np.nan_to_num(file.field(kind)) for kind in kinds if kind in file.names), np.zeros(domain.shape)
    )
    extended = np.nan_to_num(file.field("ZS", extended=True))
    return Orography(path.name, extended, (water <= 0.5).astype(float), height, from_pgd=True)


def _from_netcdf(dataset: xr.Dataset, path: Path, domain: Domain) -> Orography:
    own = domain_of(dataset)
    _require_grid(path, own, domain)
    if "orography" not in dataset:
        raise InputError(f"{path} has no orography. Give a clim or PGD file.")
    height, mask, mean = (
        _complete(_first(dataset[name]), name, path) if name in dataset else None
        for name in ("orography", "land_sea_mask", "orography_mean")
    )
    assert height is not None
    extended, fitted = extend(height, own), False
    outside, stored = in_extension(own), dataset.coords.get(EXTENSION)
    if stored is not None and stored.size == outside.sum():
        extended[outside] += stored.values
        waves = np.asarray(stored.attrs.get("truncation", (0, 0))).tolist()
        if fitted := any(waves):
            extended = truncate(extended, (waves[0], waves[1]))  # singles have left the series
    return Orography(path.name, extended, mask, mean, fitted=fitted)


def read_sst(path: Path, domain: Domain) -> Floats:
    """The surface temperature of an FA file on the same C+I points."""
    file = FaFile(path)
    _require_grid(path, file.domain, domain)
    return _complete(file.read_physical("SURFTEMPERATURE"), "SURFTEMPERATURE", path)


class Start:
    """The clim files that later steps start from. Monthly fields are read when their month comes."""

    def __init__(self, path: Path, domain: Domain, months: Sequence[int] | None) -> None:
        """Without ``months``, those of the files."""
        self.path = path
        self._dataset = dataset = open_clim(path)
        own = domain_of(dataset)
        _require_grid(path, own, domain)
        self.orography = read_orography(path, domain)
        if self.orography.extended.shape != domain.extended_shape or (
            self.orography.fitted and own.truncation != domain.truncation
        ):
            raise InputError(
                f"{path} has an E zone of {own.extension} and the truncation {own.truncation}, but the "
                f"build has {domain.extension} and {domain.truncation}. Give the same, as --like does."
            )
        self.names = {name for name in FIELDS if name in dataset}
        self.monthly = any(STEPS[FIELDS[name].step].monthly for name in self.names)
        held = dataset["month"].values.tolist() if self.monthly and "month" in dataset.coords else []
        self.months = tuple(months or held)
        if held and (lacking := sorted(set(self.months) - set(held))):
            raise InputError(
                f"{path} has no month {', '.join(map(str, lacking))}. "
                f"Give --months among {', '.join(map(str, held))}."
            )
        # Such as the soil of files that were updated in some months only.
        self.varying = {name for name in self.names if "month" in dataset[name].dims and len(self.months) > 1}
        self._warn_of_other_fields()

    def constants(self) -> dict[str, Floats]:
        """All fields, as in the first month to be built."""
        fields = self._read(self.names, self.months[0] if self.monthly and self.months else None)
        fields["orography"] = self.orography.extended[tuple(map(slice, fields["orography"].shape))]
        if "surface_type" in fields and not np.isin(fields["surface_type"], list(SurfaceType)).all():
            raise InputError(f"{self.path} holds surface types outside 1…5. Run step 2 again.")
        return self._mean_beside(fields["orography"]) | fields

    def month(self, month: int) -> dict[str, Floats]:
        """The fields that change from month to month."""
        return self._read(self.varying, month) if self.monthly else {}

    def _read(self, names: set[str], month: int | None) -> dict[str, Floats]:
        fields = {}
        for name in sorted(names):
            field = self._dataset[name]
            values = _first(field.sel(month=month) if month and "month" in field.dims else field)
            values = _complete(values, name, self.path)
            fields[name] = np.rint(values) if FIELDS[name].scale == "classes" else values
        return fields

    def _mean_beside(self, height: Floats) -> dict[str, Floats]:
        """FA files lack the cell mean, but the ``clim.nc`` of the same build has it."""
        netcdf = self.path / "clim.nc"
        if "orography_mean" not in self.names and netcdf.is_file():
            with open_clim(netcdf) as other:
                if {"orography", "orography_mean"} <= set(other) and other["orography"].shape == height.shape:
                    same = np.allclose(other["orography"], height, atol=0.01)
                    return {"orography_mean": _first(other["orography_mean"])} if same else {}
        return {}

    def _warn_of_other_fields(self) -> None:
        first = clim_paths(self.path)[0]
        if is_lfi(first) and (
            others := FaFile(first).fields.keys() - FA_FIELDS.keys() - {SPECTRAL_OROGRAPHY}
        ):
            log.warning(
                "%s holds fields that e923 does not write, which are left out: %s", first, sorted(others)
            )


def _first(field: xr.DataArray) -> Floats:
    return np.array(field.isel(month=0, missing_dims="ignore").values, dtype=float)


def _complete(values: Floats, name: str, path: Path) -> Floats:
    if gaps := int((~np.isfinite(values)).sum()):
        raise InputError(f"{path}: {name} is undefined at {gaps:,} points. Give a complete file.")
    return values


def _require_grid(path: Path, own: Domain, domain: Domain) -> None:
    if not own.same_cells(domain):
        raise InputError(
            f"{path} is for another grid. It has: {own}. But the build has: {domain}. "
            "Give a file made for this domain."
        )
