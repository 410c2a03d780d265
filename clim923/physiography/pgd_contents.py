"""Computes what a PGD file holds. A field comes from OPTIONS.nam's map, or else from rasters."""

import dataclasses
import logging
from typing import TYPE_CHECKING

import numpy as np

from clim923.formats.surfex.records import PgdFile
from clim923.physiography.complete_file import Completion
from clim923.physiography.namelist_maps import NamedMaps
from clim923.physiography.options_namelist import Options
from clim923.physiography.pgd_records import physiography_records
from clim923.physiography.scheme_choice import SchemeChoice, in_generation
from clim923.physiography.tile_records import Physiography
from clim923.settings import Settings
from pgd.aggregation.cluster import check_workers
from pgd.aggregation.workers import Workers
from pgd.arrays import Fields, Floats
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.surfex.covers import Covers, fitted_to_fractions, pure_covers, tile_fractions
from pgd.surfex.roughness import relief_roughness
from steps.land_fraction import is_land

if TYPE_CHECKING:
    from clim923.inputs.edits.edit_list import Edits
    from clim923.physiography.raster_physiography import Rasters

log = logging.getLogger(__name__)

# In the file of a build these are the clim files' own, on the land of the mask: the field and its factor.
_FROM_CLIM_FILES = {
    "SSO_STDEV": ("orography_stdev", 1.0),
    "SSO_ANIS": ("anisotropy", 1.0),
    "SSO_DIR": ("direction", 180 / np.pi),
    "CLAY": ("clay", 0.01),
    "SAND": ("sand", 0.01),
}


@dataclasses.dataclass
class PgdContents:
    """The work of one file. ``choice`` is None if only the physiography is wanted.

    Without ``--surfex``, whatever stands in the way of a complete file is kept in ``obstacle``, and the
    physiography is still computed. With it, that is an error.
    """

    domain: Domain
    settings: Settings
    options: Options
    choice: SchemeChoice | None
    rasters: "Rasters | None"
    maps: NamedMaps
    workers: Workers
    obstacle: InputError | None = None
    edits: "Edits | None" = None
    defaults: dict[str, str] = dataclasses.field(default_factory=dict)  # the inputs that no source gave

    def compute(self, clim: Fields | None = None) -> tuple[PgdFile, PgdFile | None]:
        """The physiography alone, and the complete file if there can be one.

        ``clim`` has the constant fields of a build, whose coast, height and soil the file then shares.
        """
        clim, rasters = clim or {}, self.rasters
        covers, fractions = self._covers_and_fractions(clim)
        if self.edits:
            from clim923.physiography import pgd_edits

            covers, fractions = pgd_edits.edited_surface(
                self.edits, covers, fractions, clim, self.options.covers
            )
        completion = self._open_completion(covers, fractions)
        fields, radiation = self._orography(fractions, completion, clim)
        texture = self._texture(fractions)
        if self.edits:
            fields = pgd_edits.edited_relief(self.edits, fields, fractions)
            fields["Z0REL"] = relief_roughness(fields)
            texture = pgd_edits.edited_texture(self.edits, texture, fractions)
        fields |= fractions | texture
        if clim:
            fields |= _shared_with_clim_files(fields, clim)

        cover_options, vegetation = self.options.covers, None
        if completion and rasters and self.settings.surfex and cover_options.second_generation:
            from clim923.physiography.raster_vegetation import RasterVegetation

            vegetation = RasterVegetation(
                rasters, fractions, {"orography": fields["AVG_ZS"], **clim}, self.edits
            )
            covers = covers or vegetation.covers(cover_options)
            if cover_options.town_to_rock:
                nature = fields["FRAC_NATURE"] + fields["FRAC_TOWN"]
                fields |= {"FRAC_NATURE": nature, "FRAC_TOWN": np.zeros(nature.shape)}
        ground = Physiography(
            self.domain, fields, covers or pure_covers(fractions, cover_options), cover_options
        )
        plain, complete = PgdFile(self.domain, physiography_records(ground), self.options.layout), None
        if completion:
            try:
                halo = self.options.orography.halo
                records = completion.records(ground, radiation, self.workers, halo, rasters, vegetation)
                complete = dataclasses.replace(plain, records=records)
                self.defaults = completion.defaults | (vegetation.fallbacks() if vegetation else {})
            except InputError as error:
                self.give_up(error)
        return plain, complete

    def give_up(self, error: InputError) -> None:
        """Settle for the physiography alone, unless ``--surfex`` demands more."""
        if self.settings.surfex:
            raise error from None
        self.obstacle = self.obstacle or error

    def _covers_and_fractions(self, clim: Fields) -> tuple[Covers | None, dict[str, Floats]]:
        """The covers are None unless a map of ECOCLIMAP gives them."""
        maps, rasters, options = self.maps, self.rasters, self.options
        covers: Covers | None
        if maps.gives("COVER"):
            covers = maps.covers(self.workers)
        else:
            first_generation = dataclasses.replace(options.covers, second_generation=False)
            covers = None if maps.gives("FRAC_SEA") or not rasters else rasters.covers(first_generation)
            if covers or self.settings.surfex:
                own = dataclasses.replace(options.covers, second_generation=not covers)
                options = self.options = dataclasses.replace(options, covers=own)
        if maps.gives("FRAC_SEA"):
            imposed = maps.imposed_fractions(self.workers)
            halo = options.orography.halo
            return covers and fitted_to_fractions(covers, imposed, options.covers, self.domain, halo), imposed
        if covers:
            return covers, tile_fractions(covers, options.covers)
        assert rasters
        return None, rasters.tile_fractions(clim.get("land_fraction"), clim.get("urban_fraction"))

    def _open_completion(self, covers: Covers | None, fractions: Fields) -> Completion | None:
        if not self.choice:
            return None
        options, choice = self.options.covers, self.choice
        try:
            if not (covers or self.settings.surfex):
                raise InputError(
                    "The land cover is not a map of ECOCLIMAP covers. Name one with YCOVER in NAM_COVER, "
                    "or add --surfex to make the covers from any land cover."
                )
            schemes = in_generation(
                choice.schemes, choice.covers.second_generation, options.second_generation, choice.label
            )
            completion = Completion(schemes, fractions, options.gardens, self.settings)
            if self.workers.client:
                check_workers(self.workers.client, [str(file.absolute()) for file in completion.files])
        except InputError as error:
            self.give_up(error)
            return None
        return completion

    def _orography(
        self, fractions: Fields, completion: Completion | None, clim: Fields
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        if self.maps.gives("ZS"):
            wanted = completion.schemes.radiation if completion else None
            fields, radiation = self.maps.orography(fractions, wanted, self.workers)
        else:
            assert self.rasters
            fields, radiation = self.rasters.orography(
                fractions, self.options.orography, clim.get("land_fraction")
            )
        return fields | {"Z0REL": relief_roughness(fields)}, radiation

    def _texture(self, fractions: Fields) -> dict[str, Floats]:
        """CLAY and SAND, on nature and on the towns that keep their gardens."""
        has_soil = (fractions["FRAC_NATURE"] > 0) | (
            self.options.covers.gardens & (fractions["FRAC_TOWN"] > 0)
        )
        texture = {}
        for name in ("CLAY", "SAND"):
            if self.maps.gives(name):
                texture[name] = self.maps.mean(name, has_soil, self.workers)
            else:
                assert self.rasters
                texture[name] = np.clip(self.rasters.soil(name.lower(), fractions) / 100, 0.0, 1.0)
        if self.settings.surfex and not (self.maps.gives("CLAY") and self.maps.gives("SAND")):
            from steps.step02_soil import texture as within_bounds  # SURFEX's soil needs some of each

            clay, sand = within_bounds(100 * texture["CLAY"], 100 * texture["SAND"])
            texture = {"CLAY": clay / 100, "SAND": sand / 100}
        return texture


def _shared_with_clim_files(fields: Fields, clim: Fields) -> dict[str, Floats]:
    land = is_land(clim["land_sea_mask"])
    shared = {
        name: np.where(land, clim[own] * factor, fields[name])
        for name, (own, factor) in _FROM_CLIM_FILES.items()
        if own in clim
    }
    return shared | {"ZS": clim["orography"]}
