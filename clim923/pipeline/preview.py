"""``clim923.domain``: a domain before it is built. No source is read."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clim923.formats.domain_namelists import domain_namelists
from clim923.formats.namelist import is_namelist, read_namelist
from clim923.formats.staging import staged_file
from clim923.pipeline import resources
from clim923.reports import domain_text
from clim923.reports.picture_files import PICTURE_SUFFIXES, save_picture
from clim923.settings import Settings
from clim923.settings.grid import domain_from
from clim923.settings.loading import Config, combined, config_paths, load_settings
from clim923.settings.workflow_domains import read_workflow_domain
from pgd.box import Box
from pgd.domain import Domain
from pgd.errors import InputError
from pgd.text import read_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMELIST_SUFFIX = ".nam"


@dataclass(frozen=True, repr=False)
class DomainPreview:
    """What ``clim923.domain`` returns. Printing it gives the text of the command.

    ``grid`` has the numbers: ``nx``, ``ny``, ``dx``, ``dy``, ``centre_lat``, ``centre_lon``, ``extension``,
    ``coupling`` and ``truncation``. ``box`` and ``workflow`` tell what it was made from, if from either.
    """

    grid: Domain
    box: Box | None = None
    workflow: str | None = None
    _settings: Settings | None = None

    @property
    def corners(self) -> dict[str, tuple[float, float]]:
        """Latitude and longitude of the outermost C+I points, by names such as ``south-west``."""
        return domain_text.corners(self.grid)

    @property
    def extent(self) -> tuple[float, float]:
        """Distance (m) from the first C+I point to the last, in x and y."""
        return domain_text.extent(self.grid)

    @property
    def map_factor(self) -> tuple[float, float]:
        """The least and the largest map factor on C+I."""
        return domain_text.map_factor_range(self.grid)

    @property
    def memory(self) -> int:
        """Bytes of memory that a build needs, roughly."""
        return resources.memory_needed(self.grid, self._settings)

    def namelists(self) -> str:
        """The groups that state the domain to e923, PGD and Full-Pos, with every digit."""
        return domain_namelists(self.grid)

    def map(self) -> "Figure":
        """The C, I and E zones on coasts and borders."""
        from clim923.reports.domain_map import domain_map

        return domain_map(self.grid, self.box)

    def __repr__(self) -> str:
        lines = [
            f"Domain: {self.grid}",
            *domain_text.location_lines(self.grid),
            *domain_text.model_lines(self.grid, self.workflow),
            f"Memory: about {resources.readable(self.memory)} for a build",
        ]
        return "\n".join(lines)


def domain(
    config: Config = None,
    output: str | os.PathLike[str] | None = None,
    *,
    centre: tuple[float, float] | None = None,
    size: tuple[int, int] | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    dx: float | str | None = None,
    reference: tuple[float, float] | None = None,
    like: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> DomainPreview:
    """Describe the domain that ``build`` would make from the same arguments, without reading a source.

    Parameters
    ----------
    config : path or list of paths, optional
        A TOML file of settings, namelists of e923, or SURFEX's OPTIONS.nam.
    output : path, optional
        A map to write (``.png``, ``.pdf`` or ``.svg``), or the namelist groups (``.nam``).
    centre, size, bounds, dx, reference, like, settings, overwrite
        As for ``build``.

    Returns
    -------
    DomainPreview
        It prints as the command does, and has ``grid``, ``corners``, ``extent``, ``map_factor``,
        ``memory``, ``namelists()`` and ``map()``.
    """
    suffix = None if output is None else Path(output).suffix.lower()
    if suffix not in (None, _NAMELIST_SUFFIX, *PICTURE_SUFFIXES):
        raise InputError(
            f"Cannot tell what to write from the name {output}. End it in {', '.join(PICTURE_SUFFIXES)} "
            f"for a map, or in {_NAMELIST_SUFFIX} for the namelists."
        )
    own = {"centre": centre, "size": size, "bounds": bounds, "dx": dx, "reference": reference, "like": like}
    options = combined({f"domain.{key}": value for key, value in own.items()}, settings)
    paths = config_paths(config)
    loaded, grid = settings_and_grid(paths, options)
    given = loaded.domain
    source = read_workflow_domain(given.like) if given.like else None
    preview = DomainPreview(
        grid, Box(*given.bounds) if given.bounds else None, source.workflow if source else None, loaded
    )
    if output is not None:
        inputs = [*paths, *([Path(given.like_file)] if given.like_file else [])]
        with staged_file(Path(output), overwrite, inputs) as staged:
            if suffix == _NAMELIST_SUFFIX:
                staged.write_text(preview.namelists(), encoding="utf-8")
            else:
                save_picture(preview.map(), staged)
    return preview


def settings_and_grid(paths: list[Path], options: Mapping[str, Any]) -> tuple[Settings, Domain]:
    """The settings and the domain of any kind of settings file, SURFEX's OPTIONS.nam included."""
    if len(paths) == 1 and _is_for_surfex_alone(paths[0]):
        from clim923.physiography.options_namelist import read_options
        from clim923.physiography.pgd_job import pgd_domain

        settings = load_settings(None, options)
        return settings, pgd_domain(read_options(paths[0]), settings)
    # Runs may differ in their zones and truncation, and the files get those of the last.
    settings = load_settings(paths, options).plan()[-1][1]
    return settings, domain_from(settings)


def _is_for_surfex_alone(path: Path) -> bool:
    if path.suffix.lower() == ".toml" or not is_namelist(read_text(path)):
        return False
    groups = read_namelist(path, ("NEMGEO", "NAM_PGD_GRID", "NAM_CONF_PROJ_GRID"))
    return bool(groups) and "NEMGEO" not in groups
