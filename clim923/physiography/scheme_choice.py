"""Which schemes a file is made for, given ``--surfex`` and the namelist that the command has as its input."""

import dataclasses
import logging
from dataclasses import dataclass, field
from pathlib import Path

from clim923.formats.surfex.records import FaLayout
from clim923.physiography.options_namelist import read_options
from clim923.physiography.schemes import NAMED_SCHEMES, SEASONAL_STEMS, Schemes, type_record
from clim923.physiography.schemes_namelist import read_schemes
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.errors import InputError, suggestion
from pgd.surfex.orography import OrographyOptions
from pgd.surfex.vegetation_types import tree_types

log = logging.getLogger(__name__)

_BY_TYPE = ("D_RSMIN", "D_CV", "D_H_TREE")
# The maps that the command's own sources stand for, by the start of their record names.
_FROM_COMMAND = (*SEASONAL_STEMS.values(), "D_H_TREE", "SOC_", "WATER_DEPTH")
# For each type of ECOCLIMAP-SG the like one of ECOCLIMAP I and II, and the reverse.
_FIRST_GENERATION_TYPE = (1, 2, 3, 16, 4, 13, 14, 6, 5, 15, 17, 19, 18, 10, 11, 7, 7, 8, 4, 10)
_SECOND_GENERATION_TYPE = (1, 2, 3, 5, 9, 8, 17, 18, 18, 14, 15, 14, 6, 7, 10, 4, 11, 13, 12)
_MAX_COMMON_PATCHES = 12  # up to here, a number of patches means the same in both generations


@dataclass(frozen=True)
class SchemeChoice:
    """What ``--surfex`` asks for. ``covers`` also tells in which generation the types are numbered."""

    label: str
    schemes: Schemes
    covers: CoverOptions
    orography: OrographyOptions = field(default_factory=OrographyOptions)
    layout: FaLayout = field(default_factory=FaLayout)
    file: Path | None = None

    def arranged(self, covers: CoverOptions) -> CoverOptions:
        """Other options for covers, with the switches that belong to the schemes."""
        names = ("gardens", "water_to_nature", "town_to_rock")
        return dataclasses.replace(covers, **{name: getattr(self.covers, name) for name in names})


def chosen_schemes(surfex: str, namelist: Path | None = None) -> SchemeChoice:
    """The schemes of a name or a file, with the maps that the command's own ``namelist`` names for them."""
    choice = _named(surfex.lower()) if surfex.lower() in NAMED_SCHEMES else _of_file(Path(surfex))
    if namelist is None:
        if choice.arranged(CoverOptions(second_generation=choice.covers.second_generation)) != choice.covers:
            log.warning(
                "The limits of NAM_COVER in %s are not applied: the coast is that of the sources.", surfex
            )
        return choice
    own, second_generation = read_schemes(namelist), read_options(namelist).covers.second_generation
    schemes = in_generation(choice.schemes, choice.covers.second_generation, second_generation, choice.label)
    maps = {
        name: origin for name, origin in own.parameters.items() if origin.is_file or name.startswith("SOC_")
    }
    has_seasons = any(name.startswith(tuple(SEASONAL_STEMS.values())) for name in maps)
    schemes = dataclasses.replace(
        schemes,
        isba=dataclasses.replace(schemes.isba, periods=own.isba.periods) if has_seasons else schemes.isba,
        parameters=schemes.parameters | maps,
        lake_status=own.lake_status,
    )
    covers = dataclasses.replace(choice.covers, second_generation=second_generation)
    return dataclasses.replace(choice, schemes=schemes, covers=covers)


def schemes_of_namelist(path: Path, covers: CoverOptions) -> SchemeChoice:
    """What a namelist asks for by itself, without ``--surfex``."""
    return SchemeChoice(str(path), read_schemes(path), covers, file=path)


def _named(name: str) -> SchemeChoice:
    schemes, covers = NAMED_SCHEMES[name]
    return SchemeChoice(name, schemes, dataclasses.replace(covers, second_generation=True))


def _of_file(path: Path) -> SchemeChoice:
    if not path.is_file():
        raise InputError(
            f"--surfex is '{path}', which is neither a file nor a name. "
            f"{suggestion(str(path), NAMED_SCHEMES)} Or give the path of an OPTIONS.nam."
        )
    options, schemes = read_options(path, with_maps=False), read_schemes(path)
    parameters = {
        name: origin.without_file() if name.startswith(_FROM_COMMAND) else origin
        for name, origin in schemes.parameters.items()
    }
    schemes = dataclasses.replace(
        schemes, parameters={name: origin for name, origin in parameters.items() if origin}, lake_status=None
    )
    layout = dataclasses.replace(options.layout, points_per_wave=None)  # the grid is the command's
    return SchemeChoice(str(path), schemes, options.covers, options.orography, layout, path)


def in_generation(schemes: Schemes, was_second: bool, is_second: bool, label: str) -> Schemes:
    """The schemes, with their values by vegetation type renumbered for covers of the other generation."""
    if was_second == is_second:
        return schemes
    typed = {
        name: origin
        for name, origin in schemes.parameters.items()
        if name.startswith(_BY_TYPE + tuple(SEASONAL_STEMS.values()))
    }
    if len(schemes.isba.canopy_patches) > _MAX_COMMON_PATCHES or any(
        origin.is_file for origin in typed.values()
    ):
        raise InputError(
            f"{label} has patches or maps for each vegetation type, but its LECOSG does not suit the "
            f"land cover. Set LECOSG = .{str(is_second).upper()}., and number the types accordingly."
        )
    parameters = {name: origin for name, origin in schemes.parameters.items() if name not in typed}
    for new, old in enumerate(_FIRST_GENERATION_TYPE if is_second else _SECOND_GENERATION_TYPE, 1):
        for stem in _BY_TYPE:
            if type_record(stem, old) in typed and (stem != "D_H_TREE" or new in tree_types(is_second)):
                parameters[type_record(stem, new)] = typed[type_record(stem, old)]
    return dataclasses.replace(schemes, parameters=parameters)
