"""How many threads this process may keep busy, and how to keep them fed."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

# Set by SLURM, PBS Pro, Torque, LSF and Grid Engine, which do not always pin a job to its CPUs.
_BATCH_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NP",
    "LSB_DJOB_NUMPROC",
    "NSLOTS",
)
_CGROUP = Path("/sys/fs/cgroup")
MAX_DEFAULT_THREADS = 16  # more would crowd a shared login node and gain little
STOPPING = threading.Event()  # The command sets this when a signal tells it to stop.


def pause(seconds: float) -> None:
    """Sleep in any thread, without delaying the end of a command that is told to stop."""
    if STOPPING.wait(seconds):
        raise KeyboardInterrupt


def available_threads() -> int:
    """The smallest of the CPUs that the affinity mask, a batch job and a container allow."""
    limits = [MAX_DEFAULT_THREADS, os.cpu_count() or 1, *_container_quota()]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    limits += [int(os.environ[name]) for name in _BATCH_VARIABLES if os.environ.get(name, "").isdecimal()]
    return max(1, min(limits))


def _container_quota() -> list[int]:
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((_CGROUP / name).read_text() for name in names).split())
        except (OSError, ValueError):  # no such cgroup version, or a quota of "max"
            continue
        if quota > 0:
            return [math.ceil(quota / period)]
    return []


def executor(threads: int) -> Executor:
    """A pool of so many threads. With 0 it runs each job at once, in the caller's thread."""
    return ThreadPoolExecutor(threads) if threads else _InCallersThread()


class _InCallersThread(Executor):
    def submit(self, job: Callable[..., T], /, *arguments: Any, **options: Any) -> Future[T]:
        done: Future[T] = Future()
        done.set_result(job(*arguments, **options))
        return done


def ahead(items: Iterable[T], count: int) -> Iterator[T]:
    """The items, each made ``count`` places before it is needed."""
    waiting: deque[T] = deque()
    for item in items:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()
