"""A PGD file as a source of cell values for ``build``."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from clim923.formats.surfex.pgd_reader import read_surfex
from clim923.inputs.catalogue import INPUTS
from clim923.inputs.pgd_file.land_values import LandValues
from clim923.inputs.provider import Provider, Request
from pgd.arrays import Fields, Floats
from pgd.domain import Domain
from steps.land_fraction import is_land
from steps.roughness import stdev_roughness


class PgdProvider(Provider):
    """Gives ZS as the orography, the land and urban fractions, σ, γ, θ, the roughness, clay and sand.

    The orographic roughness is SURFEX's Z0REL. It is √σ instead with the method ``stdev``, or if the file
    lacks the fields AOS and HO2 from which Z0REL is derived.
    """

    def __init__(self, path: str | Path, domain: Domain) -> None:
        self.file = file = read_surfex(path)
        file.require(["ZS"], "a build takes its orography from it")
        file.require_grid(domain, "the build")
        self._values, self._label = LandValues(file), f"PGD file {file.path.name}"
        self.notes = self._values.notes
        origins = self._values.origins
        if "orography_stdev" in origins:
            origins = {"z0_orographic": "√SSO_STDEV", **origins}
        self.supplies: dict[str, str] = {
            name: f"{self._label}: {origin}" for name, origin in origins.items() if name in INPUTS
        }

    def check(self, names: Sequence[str]) -> None:
        self._values.check(name for name in names if name in self._values.origins)

    def sample(self, request: Request) -> Fields:
        return {name: self._sample(name, request) for name in request.names}

    def _sample(self, name: str, request: Request) -> Floats:
        values = self._values
        if INPUTS[name].over == "everywhere":
            return values.fields[name]
        land = is_land(request.fields["land_sea_mask"])
        by_stdev = request.run.settings.roughness.method == "stdev" and "orography_stdev" in values.origins
        if name == "z0_orographic" and (by_stdev or name not in values.origins):
            self.supplies[name] = f"{self._label}: √SSO_STDEV"
            return stdev_roughness(values.on("orography_stdev", land))
        return values.on(name, land)


def write_fitted_pgd(source: str | Path, target: str | Path, orography: Floats, domain: Domain) -> None:
    """Copy a PGD file with the fitted orography (m, on the C+I+E of ``domain``) in ZS.

    The surface and the atmosphere must stand on the same ground. The copy keeps the format of the source.
    """
    file = read_surfex(source)
    file.require_grid(domain, "the build")
    if file.domain.extended_shape != orography.shape:
        widths = (0, file.domain.extension[1]), (0, file.domain.extension[0])
        orography = np.pad(orography[: domain.ny, : domain.nx], widths, constant_values=np.nan)
    file.copy_with_height(Path(target), orography)
