"""The PGD file of ``build --surfex``, made from the sources and the passes of the clim files."""

import logging
from dataclasses import replace
from pathlib import Path

from clim923.formats.surfex.pgd_writer import check_format, write_pgd
from clim923.inputs.ecoclimap.ecoclimap_provider import EcoclimapProvider
from clim923.inputs.precedence import Inputs
from clim923.inputs.rasters.raster_provider import RasterProvider
from clim923.physiography.complete_file import require_surfex_grid
from clim923.physiography.namelist_maps import NamedMaps
from clim923.physiography.options_namelist import Options
from clim923.physiography.pgd_contents import PgdContents
from clim923.physiography.raster_physiography import SOURCES, Rasters
from clim923.physiography.scheme_choice import chosen_schemes
from clim923.settings import Settings
from pgd.arrays import Fields
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.sources.spec import is_cover_map

log = logging.getLogger(__name__)


class PgdBesideClimFiles:
    """It must be made before the providers make any pass, since it rides on those passes."""

    def __init__(self, settings: Settings, domain: Domain, inputs: Inputs) -> None:
        assert settings.surfex
        provider = next((each for each in inputs.providers if isinstance(each, RasterProvider)), None)
        is_imported = settings.pgd or inputs.from_e923 & {"land_fraction", "orography"}
        if is_imported or not provider or all(run.step != 1 for run in inputs.of_run):
            raise InputError(
                "--surfex needs step 1, with the coast and the terrain from rasters or the starter data, "
                "not from --pgd or e923's files. Give --orography and a land_cover or land_fraction source, "
                "or leave out --surfex."
            )
        self.name = "PGD.nc" if settings.format == "nc" else "PGD.fa"
        require_surfex_grid(domain)
        check_format(Path(self.name), domain)
        choice = chosen_schemes(settings.surfex)
        if choice.covers.water_to_nature and any(map(is_cover_map, settings.sources.get("land_cover", ()))):
            log.warning(
                "LWATER_TO_NATURE of %s is not applied, since the PGD file would have more land than the "
                "clim files. To keep it, make the PGD file with clim923 pgd, and give that with --pgd.",
                settings.surfex,
            )
            choice = replace(choice, covers=replace(choice.covers, water_to_nature=False))
        self.files = [str(choice.file)] if choice.file else []
        vegetation = next((each for each in inputs.providers if isinstance(each, EcoclimapProvider)), None)
        self._rasters = Rasters(
            provider, settings, SOURCES, choice.schemes.radiation, for_clim=True, vegetation=vegetation
        )
        self._rasters.require_soil_cover()
        options = Options(covers=choice.arranged(Options().covers), layout=choice.layout)
        workers = provider.sources.context.workers
        edits = inputs.edits if settings.edits else None
        self._contents = PgdContents(
            domain, settings, options, choice, self._rasters, NamedMaps(options, domain), workers, edits=edits
        )

    @property
    def defaults(self) -> dict[str, str]:
        """The inputs of the file that no source gave, once it is written."""
        return self._contents.defaults

    def write(self, folder: Path, clim: Fields) -> None:
        """Write the file that goes with these constant clim fields."""
        _, complete = self._contents.compute(clim)
        assert complete
        write_pgd(folder / self.name, complete)
        self._rasters.finish()
