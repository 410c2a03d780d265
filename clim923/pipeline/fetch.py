"""``clim923.fetch``: the ``fetch`` command as a function."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clim923.inputs.named_data import ANYWHERE, NamedData
from clim923.physiography.pgd_job import domain_options
from clim923.pipeline.preview import settings_and_grid
from clim923.settings import SOURCE_NAMES, Settings
from clim923.settings.loading import Config, combined, config_paths, load_settings
from pgd.aggregation.workers import Workers
from pgd.datasets.catalogue import OPEN, TABLES, check_names, load_catalogue
from pgd.errors import InputError

FilePath = str | os.PathLike[str]

_SAME_EVERYWHERE = ("netcdf", "yearly-netcdf", "tegen", "folder")  # forms that are fetched for no domain


@dataclass(frozen=True)
class Fetched:
    """What the store holds for a domain. Printing it gives one sentence."""

    store: Path
    files: dict[str, list[Path]]  # by input: the files that a build reads
    lacking: dict[str, float]  # by data set: an estimate of the bytes to fetch; empty unless it was a dry run
    summary: str

    def __str__(self) -> str:
        return self.summary


def fetch(
    config: Config = None,
    *,
    centre: tuple[float, float] | None = None,
    size: tuple[int, int] | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    dx: float | str | None = None,
    reference: tuple[float, float] | None = None,
    like: FilePath | None = None,
    data: str | Sequence[str] | None = None,
    store: FilePath | None = None,
    orography: Any = None,
    sources: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    dry_run: bool = False,
) -> Fetched:
    """Fill the store with what a domain needs of some data sets, so that a build asks nothing of the network.

    Parameters
    ----------
    config : path or list of paths, optional
        A TOML file, e923's namelists, or SURFEX's OPTIONS.nam.
    centre, size, bounds, dx, reference, like
        The domain, as for ``build``. Sets that are the same everywhere, such as ``era5``, need none.
    data, store, settings
        As for ``build``.
    orography, sources
        As for ``build``. Nothing is fetched for an input that these give for the whole domain.
    dry_run : bool
        Only estimate the size. This fetches the lists of tiles, of about 1 MB each.

    Returns
    -------
    Fetched
        The store's folder, its files for each input, and in a dry run the bytes that it lacks.

    Raises
    ------
    InputError
        If a file does not come, or is not sound. What has come stays in the store.
    """
    place = domain_options(centre, size, dx, reference, like, bounds)
    own = {f"sources.{name}": each for name, each in combined({"orography": orography}, sources).items()}
    options = combined(place | {"data": data, "store": store}, own | dict(settings or {}))
    loaded = None if config else load_settings(None, options)
    if loaded is None or _needs_domain(loaded):
        loaded, domain = settings_and_grid(config_paths(config), options)
    else:
        domain = ANYWHERE
    if not loaded.data:
        raise InputError(f"No data set is named. Add --data {OPEN}, or a name from 'clim923 fetch --list'.")
    workers = Workers.of(loaded.threads, None, loaded.cache)
    plan = NamedData(loaded, domain, workers, [*SOURCE_NAMES, TABLES], peaks=True).fetch
    if not dry_run:
        plan.run()
    files = {order.name: plan.files(order.name) for order in plan.orders}
    return Fetched(plan.store.folder, files, plan.sizes(), plan.summary())


def _needs_domain(settings: Settings) -> bool:
    catalogue = load_catalogue()
    check_names(settings.data, catalogue)
    is_local = any(name == OPEN or catalogue[name].form not in _SAME_EVERYWHERE for name in settings.data)
    return is_local or bool(settings.domain.model_fields_set or settings.sources)
