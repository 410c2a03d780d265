"""``make_pgd``: the ``pgd`` command as a function."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from clim923.formats.surfex.pgd_reader import pgd_dataset
from clim923.physiography.pgd_job import File, domain_options, produce
from clim923.settings.loading import combined


def make_pgd(
    config: File | None = None,
    output: File | None = None,
    *,
    centre: tuple[float, float] | None = None,
    size: tuple[int, int] | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    dx: float | str | None = None,
    reference: tuple[float, float] | None = None,
    like: File | None = None,
    orography: Any = None,
    sources: Mapping[str, Any] | None = None,
    data: str | Sequence[str] | None = None,
    store: File | None = None,
    surfex: File | None = None,
    height: str | None = None,
    filter_passes: int | None = None,
    settings: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    cache: File | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Compute SURFEX's physiography, and write a PGD file. Arguments override the file.

    SURFEX can start from the file if ``config`` is an OPTIONS.nam or ``surfex`` is given.

    Parameters
    ----------
    config : path, optional
        SURFEX's OPTIONS.nam, beside its ``.hdr`` and ``.dir`` maps, or a TOML file of ``build``.
    output : path, optional
        The file to write, ending in ``.nc`` or ``.fa``. Without it nothing is written.
    centre, size, bounds, dx, reference, like
        The domain, as for ``build``.
    orography, sources, data, store, settings, threads, scheduler, cache, overwrite
        As for ``build``.
    surfex : {"alaro", "arome", "harmonie"} or path, optional
        The schemes for which a complete file is made from any land cover: a name, or an OPTIONS.nam.
    height : {"envelope", "mean", "silhouette", "maximum"}, optional
        What ZS is. The default envelope adds ``orography.envelope`` (0) standard deviations to the mean.
    filter_passes : int, optional
        Passes of SURFEX's filter on ZS; by default 1.

    Returns
    -------
    xarray.Dataset
        The fields as ``open_pgd`` gives them. The covers and the schemes' records are in the file only.
    """
    grid = domain_options(centre, size, dx, reference, like, bounds)
    result = produce(
        config,
        output,
        options=combined(
            {**grid, "threads": threads, "cache": cache, "data": data, "store": store, "surfex": surfex},
            settings,
        ),
        sources=combined({"orography": orography}, sources),
        height=height,
        filter_passes=filter_passes,
        scheduler=scheduler,
        overwrite=overwrite,
    )
    return pgd_dataset(result.domain, result.field_names(), result.field)
