"""Where blocks are summed: on local threads or on a Dask cluster, with results in a fixed order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pgd.aggregation.cluster import gdal_cache, on_cluster
from pgd.progress import track
from pgd.shared_work import among
from pgd.threads import ahead, available_threads, executor, pause

T = TypeVar("T")
R = TypeVar("R")

_LONGEST_TURN = 4  # blocks that one thread takes one after the other
_BYTES_OF_TURN = 80 << 20  # the decoded tiles under one block of a DEM, some of which the next one needs
_MOST_KEPT_BYTES = 640 << 20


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
        self, job: Callable[[T], R], blocks: Sequence[T], description: str, shares_tiles: bool = False
    ) -> Iterable[R]:
        """``job`` of each block, in the order of the blocks, with only a few results held at a time.

        ``shares_tiles`` says that much of the work is decoding tiles which the next block needs as well.
        """
        if self.client is None:
            return track(self._on_threads(job, blocks, shares_tiles), description, len(blocks))
        return track(on_cluster(self.client, job, blocks), description, len(blocks))

    def _on_threads(self, job: Callable[[T], R], blocks: Sequence[T], shares_tiles: bool) -> Iterator[R]:
        helpers = self.threads if self.threads > 1 else 0  # one thread is the caller's own
        # GDAL keeps decoded tiles for each thread apart, so neighbours that share some go to one thread.
        in_turn = min(_LONGEST_TURN, len(blocks) // (2 * helpers) or 1) if shares_tiles and helpers else 1
        with gdal_cache(min(_BYTES_OF_TURN * helpers, _MOST_KEPT_BYTES) if in_turn > 1 else 0):
            pool = executor(helpers)
            try:
                turns = (blocks[first : first + in_turn] for first in range(0, len(blocks), in_turn))
                futures = (pool.submit(among, pool, self.threads, _of_each, job, turn) for turn in turns)
                for future in ahead(futures, helpers if in_turn > 1 else 2 * helpers):
                    yield from future.result()
            finally:
                pool.shutdown(cancel_futures=True)


def _of_each(job: Callable[[T], R], blocks: Sequence[T]) -> list[R]:
    results = []
    for block in blocks:
        pause(0)  # ends the turn if the command is told to stop
        results.append(job(block))
    return results
