"""Shares jobs among the threads of a run.

Whoever needs a job that no helper has begun does it itself, so jobs can nest without a deadlock.
"""

import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, Generic, TypeVar

from pgd.threads import executor

T = TypeVar("T")
R = TypeVar("R")

# The pool that helps the caller's thread, and the number of threads, that one included.
_TEAM = ContextVar("threads that share the work", default=(executor(0), 1))


@contextmanager
def shared_by(threads: int) -> Iterator[None]:
    """Share all work that this thread starts within the block among so many threads, which end with it."""
    with executor(threads - 1) as pool:
        before = _TEAM.set((pool, threads))
        try:
            yield
        finally:
            _TEAM.reset(before)


def among(pool: Executor, threads: int, job: Callable[..., T], *arguments: Any) -> T:
    """Do a job on one of a pool's threads. The others share its parts when they have no job of their own."""
    before = _TEAM.set((pool, threads))
    try:
        return job(*arguments)
    finally:
        _TEAM.reset(before)


def helper_count() -> int:
    """How many threads may help this one."""
    return _TEAM.get()[1] - 1


class Job(Generic[T]):
    """Work that is on offer to the helpers while its maker holds it. Without helpers it is done at once."""

    def __init__(self, work: Callable[..., T], *arguments: Any) -> None:
        # The context carries the helpers, and NumPy's handling of errors, to whichever thread takes the job.
        self._work: Callable[[], T] | None = partial(copy_context().run, work, *arguments)
        self._at_work = threading.Lock()
        self._error: BaseException | None = None
        # A busy pool's queue must not keep the result alive.
        _TEAM.get()[0].submit(_take_if_wanted, weakref.ref(self))

    def take(self) -> None:
        """Do the work here, unless another thread has begun it."""
        if not self._at_work.locked():
            self._complete()

    def result(self) -> T:
        """What the work returns or raises, whoever does it."""
        self._complete()
        if self._error:
            raise self._error
        return self._value

    def withdraw(self) -> None:
        """Keep the work from being begun."""
        self._work = None

    def error(self) -> BaseException | None:
        """Wait for the end of work that has been begun, and tell what it raised."""
        with self._at_work:
            return self._error

    def _complete(self) -> None:
        with self._at_work:
            work, self._work = self._work, None
            try:
                if work:
                    self._value = work()
            except BaseException as error:
                self._error = error
                raise


def _take_if_wanted(offer: Callable[[], Job | None]) -> None:
    if job := offer():
        job.take()


def finish(jobs: Sequence[Job]) -> None:
    """Do those of the jobs that no helper has begun, and wait for the others."""
    for job in jobs:
        job.take()
    for job in jobs:
        job.result()


@contextmanager
def offered(jobs: list[Job]) -> Iterator[list[Job]]:
    """When the block ends, withdraw the jobs then in the list, and wait for those that have been begun."""
    try:
        yield jobs
    finally:
        for job in jobs:
            job.withdraw()
        errors = [job.error() for job in jobs]
    for error in filter(None, errors):
        raise error


def for_each(work: Callable[[T], object], parts: Sequence[T]) -> None:
    """Do the work for each band, or other part of a job. The caller's thread takes its share."""
    left = iter(parts)

    def take_turns() -> None:
        try:
            for part in left:
                work(part)
        finally:
            deque(left, 0)  # After an error or an interrupt, no thread begins a further part.

    with offered([Job(take_turns) for _ in range(min(helper_count(), len(parts) - 1))]):
        take_turns()


def results_of(work: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    """What ``for_each`` finds for each part, in their order."""
    found: dict[int, R] = {}

    def find(k: int) -> None:
        found[k] = work(parts[k])

    for_each(find, range(len(parts)))
    return [found[k] for k in range(len(parts))]
