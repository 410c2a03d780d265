"""Where blocks are summed: on local threads or on a Dask cluster, with results in a fixed order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import rasterio

from pgd.aggregation.cluster import GDAL_CACHE_BYTES, on_cluster
from pgd.progress import track
from pgd.threads import ahead, available_threads, executor

T = TypeVar("T")
R = TypeVar("R")

_BYTES_A_THREAD = 24 << 20  # the tiles under one block of a map


@dataclass(frozen=True)
class Workers:
    """How the passes of one run are carried out. None of it changes a result."""

    threads: int = field(default_factory=available_threads)
    client: Any = None  # a distributed.Client, from ``pgd.aggregation.cluster.connected``
    cache: Path | None = None  # folder of kept cell statistics

    @classmethod
    def of(cls, threads: int | None, client: Any, cache: str | None) -> "Workers":
        """From a user's settings, each of which may be unset."""
        return cls(threads or available_threads(), client, Path(cache) if cache else None)

    def map(
        self, job: Callable[[T], R], blocks: Sequence[T], description: str, shares_tiles: bool = True
    ) -> Iterable[R]:
        """``job`` of each block, in the order of the blocks, with only a few results held at a time.

        Unless a block ``shares_tiles`` of the files with its neighbours, few decoded tiles are kept.
        """
        if self.client is None:
            cache_bytes = (
                GDAL_CACHE_BYTES if shares_tiles else min(GDAL_CACHE_BYTES, _BYTES_A_THREAD * self.threads)
            )
            return track(self._on_threads(job, blocks, cache_bytes), description, len(blocks))
        return track(on_cluster(self.client, job, blocks), description, len(blocks))

    def _on_threads(self, job: Callable[[T], R], blocks: Sequence[T], cache_bytes: int) -> Iterator[R]:
        with rasterio.Env(GDAL_CACHEMAX=cache_bytes):
            helpers = self.threads if self.threads > 1 else 0  # one thread is the caller's own
            pool = executor(helpers)
            try:
                for future in ahead((pool.submit(job, block) for block in blocks), 2 * helpers):
                    yield future.result()
            finally:
                pool.shutdown(cancel_futures=True)
