"""Blocks on an existing Dask cluster. Workers read their own blocks and return partial sums."""

import importlib
import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pgd.aggregation.cache import code_version
from pgd.errors import InputError
from pgd.sources.remote import is_remote, redact
from pgd.threads import ahead

log = logging.getLogger(__name__)

T = TypeVar("T")
R = TypeVar("R")

# This holds the tiles under one block of a DEM and of its coast. GDAL's default, a share of the RAM, would
# let memory grow with the source.
_GDAL_CACHE_BYTES = 128 << 20
CONNECT_SECONDS = 5.0
NO_WORKER_SECONDS = 600.0  # a batch system may take a while to start or replace workers
_POLL_SECONDS = 2.0


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for a scheduler's address. A ``distributed.Client`` or None passes through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    if not scheduler.strip():
        raise InputError("The scheduler's address is empty. Give one, or leave the option out.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install clim923 with its extra: clim923[dask].") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {redact(scheduler)}. Start one with 'dask scheduler', "
            "and give the address that it prints."
        ) from None
    with client:
        yield client


def check_workers(client: Any, files: Sequence[str]) -> None:
    """Refuse workers that run other code or see other files than this process does."""
    paths = [file for file in files if not is_remote(file)]
    try:
        views = client.run(_courier().call_pickled, pickle.dumps(_view), pickle.dumps(paths))
    except (ImportError, RuntimeError, AttributeError) as error:
        raise InputError(f"The Dask workers cannot run clim923 ({error}). Install it on them.") from None
    version, sizes = _view(paths)
    for address, view in views.items():
        worker_version, worker_sizes = _unpacked(view)
        if worker_version != version:
            raise InputError(f"The Dask worker {address} has another version of clim923. Install this one.")
        for path, size, worker_size in zip(paths, sizes, worker_sizes, strict=True):
            if size != worker_size:
                raise InputError(
                    f"The Dask worker {address} cannot see {path}. "
                    "Put the file on a shared file system, under the same path for every worker."
                )


def _view(paths: list[str]) -> tuple[str, list[int | None]]:
    return code_version(), [Path(path).stat().st_size if Path(path).is_file() else None for path in paths]


def on_cluster(client: Any, job: Callable[[T], R], blocks: Sequence[T]) -> Iterator[R]:
    """``job`` of each block, in order. The scheduler redoes what a lost worker held."""
    # As a task rather than scattered data, the job travels once and survives the loss of any worker.
    courier = _courier()
    shared_job = client.submit(courier.loads, pickle.dumps(partial(_run, job)), pure=False)
    futures = (client.submit(courier.call_pickled, shared_job, pickle.dumps(b), pure=False) for b in blocks)
    for future in ahead(futures, max(64, 4 * sum(client.nthreads().values()))):
        yield _unpacked(_result(client, future))


def _courier() -> Any:
    """The module that carries tasks and results, since ``pgd`` may be a user's own module on a worker.

    Dask names a function by its module, and only the name ``clim923`` is sure to be ours everywhere.
    """
    return importlib.import_module("clim923.own_packages")


def _unpacked(outcome: bytes) -> Any:
    result, error = _courier().loads(outcome)
    if error is not None:
        raise error
    return result


def gdal_cache(least_bytes: int = 0) -> AbstractContextManager[object]:
    """Limits the decoded tiles that GDAL keeps during a pass."""
    import rasterio  # A build from e923's files needs no GDAL.

    return rasterio.Env(GDAL_CACHEMAX=max(_GDAL_CACHE_BYTES, least_bytes))


def _run(job: Callable[[T], R], block: T) -> R:
    with gdal_cache():
        return job(block)


def _result(client: Any, future: Any) -> Any:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    last_seen, warned = time.monotonic(), False
    while True:
        try:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                has_workers = bool(client.nthreads())
        except KilledWorker:
            raise InputError("Dask workers keep dying on one block. Give them more memory.") from None
        except (CancelledError, OSError) as error:
            raise InputError(f"The Dask scheduler was lost ({error}). Restart it and run again.") from None
        if has_workers:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > NO_WORKER_SECONDS:
            raise InputError("The Dask scheduler has no workers. Start some with 'dask worker ADDRESS'.")
        elif not warned:
            log.warning("The Dask scheduler has no workers: waiting up to %.0f s for one.", NO_WORKER_SECONDS)
            warned = True
