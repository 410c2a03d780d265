"""The limits on this process's memory: ulimit, its control groups, its batch job and the machine."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_PROCESS = Path("/proc/self")
_CGROUP = Path("/sys/fs/cgroup")
_MEMINFO = Path("/proc/meminfo")
_MIB = 1 << 20


@dataclass(frozen=True)
class MemoryLimit:
    """One limit, in the words of a message."""

    size: int  # bytes
    origin: str
    remedy: str
    reserved: int = 0  # Bytes that count against this limit without being in use, such as mapped libraries.


def tightest_limit() -> MemoryLimit | None:
    """The limit that leaves the least room, or None if the system tells of none."""
    limits = [*_ulimits(), *_batch_limits(), *_cgroup_limits(), *_machine_limit()]
    return min(limits, key=lambda limit: limit.size - limit.reserved, default=None)


def _sizes(path: Path) -> dict[str, int]:
    """The entries in bytes of a file of Linux such as /proc/meminfo. Other systems give none."""
    with suppress(OSError):
        return {key: 1024 * int(size) for key, size in re.findall(r"(\w+):\s+(\d+) kB", path.read_text())}
    return {}


def _ulimits() -> Iterator[MemoryLimit]:
    """PBS, LSF and Grid Engine set these too, where they do not use a control group."""
    if sys.platform != "linux":  # Other systems have no such limits, or do not enforce them.
        return
    import resource

    held = _sizes(_PROCESS / "status")
    for kind, flag, counted in ((resource.RLIMIT_AS, "-v", "VmSize"), (resource.RLIMIT_DATA, "-d", "VmData")):
        if (size := resource.getrlimit(kind)[0]) >= 0:
            reserved = max(0, held.get(counted, 0) - held.get("VmRSS", 0))
            yield MemoryLimit(size, f"ulimit {flag}", f"Raise the limit with ulimit {flag}", reserved)


def _batch_limits() -> Iterator[MemoryLimit]:
    """SLURM may enforce its limit by watching the job, so that no control group shows it."""

    def number(name: str) -> int:
        return int(text) if (text := os.environ.get(name, "")).isdecimal() else 0

    cpus = number("SLURM_CPUS_ON_NODE") or number("SLURM_CPUS_PER_TASK")
    if mebibytes := number("SLURM_MEM_PER_NODE") or number("SLURM_MEM_PER_CPU") * cpus:
        yield MemoryLimit(mebibytes * _MIB, "the SLURM job", "Ask for more memory with --mem")


def _cgroup_limits() -> Iterator[MemoryLimit]:
    """The limits of this process's control group and of each group above it, in both versions."""
    lines = []
    with suppress(OSError):
        lines = (_PROCESS / "cgroup").read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, file = (_CGROUP / "memory", "memory.limit_in_bytes") if controllers else (_CGROUP, "memory.max")
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            try:
                size = int((root / folder / file).read_text())
            except (OSError, ValueError):  # The group is hidden by a container, or its limit is "max".
                continue
            yield MemoryLimit(size, "the job's or container's control group", "Ask for more memory")


def _machine_limit() -> Iterator[MemoryLimit]:
    sizes = _sizes(_MEMINFO)
    if "MemTotal" in sizes:
        yield MemoryLimit(sizes["MemTotal"] + sizes.get("SwapTotal", 0), "this machine", "Use a larger one")
