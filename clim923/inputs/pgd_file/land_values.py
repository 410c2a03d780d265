"""The clim fields of a PGD file, with a value at every land point of a mask that may be another's."""

import logging
from collections.abc import Iterable

import numpy as np

from clim923.formats.surfex.surfex_file import SurfexFile
from clim923.inputs.catalogue import INPUTS
from pgd.arrays import Booleans, Floats
from pgd.domain import place
from pgd.errors import InputError
from pgd.nearest_point import from_nearest
from steps.fields import FIELDS
from steps.surfex_conventions import clim_fields, ingredients

log = logging.getLogger(__name__)

_TEXTURE = ("clay", "sand")


class LandValues:
    """The physiography of a PGD file, in the units of the clim fields.

    ``fields`` holds the values, with NaN where the file has none. ``origins`` names the PGD fields that
    each is made from, and ``notes`` tells how many points had to be filled.
    """

    def __init__(self, file: SurfexFile) -> None:
        self._file = file
        with file.held_open():
            raw = {key: file.field(key) for key in ingredients(file.names)}
        self.fields, self.origins = clim_fields(raw)
        self.notes: list[str] = []
        has_land = self.fields.get("land_fraction", np.ones(file.domain.shape)) > 0
        has_soil = raw["FRAC_NATURE"] > 0 if "FRAC_NATURE" in raw else has_land
        self._known = {name: has_land & ~np.isnan(values) for name, values in self.fields.items()}
        for name in _TEXTURE:
            if name in self.fields:
                self._known[name] &= has_soil & ~np.isnan(raw[name.upper()])
                if has_land.any() and not self._known[name].any():  # The land is all town, or has no soil.
                    del self.origins[name]

    def check(self, names: Iterable[str]) -> None:
        """Refuse values that no terrain or soil has."""
        for name in names:
            values, (low, high) = self.fields[name], INPUTS[name].plausible
            # An envelope, or the ripples of a spectral fit, may take the height beyond that of real ground.
            slack = 0.1 * (high - low) if name == "orography" else 1e-4
            wrong = (values < low - slack) | (values > high + slack)
            if INPUTS[name].over == "everywhere":
                wrong |= np.isnan(values)
            if wrong.any():
                where = place(*(axis[wrong][0] for axis in self._file.domain.lat_lon))
                raise InputError(
                    f"{self._file.path}: {self.origins[name]} is undefined or impossible at {wrong.sum()} "
                    f"points, as at {where}. Make the PGD file again."
                )

    def on(self, name: str, land: Booleans) -> Floats:
        """A field without gaps. Land that has no value, such as a town without soil, takes the nearest."""
        values, known = self.fields[name], self._known[name]
        lacking = land & ~known
        if lacking.any() and known.any() and name != "urban_fraction":
            values = from_nearest(known, lacking, self._file.domain)(values)
            note = f"{name}: {lacking.sum()} land points without a value in the PGD file took the nearest."
            if note not in self.notes:
                self.notes.append(note)
                log.info(note)
        elif lacking.any() and name in _TEXTURE:
            raise InputError(f"{self._file.path} has no {name} at any point. Give a PGD file that has land.")
        return np.nan_to_num(values, nan=FIELDS[name].sea_value or 0.0)
