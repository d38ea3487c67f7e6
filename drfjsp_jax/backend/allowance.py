"""The cores and the memory that this process may use, within its control groups."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

ROOT = Path("/")


def _groups(controller: str) -> Iterator[Path]:
    """The process's own group and those above it, in both versions of cgroups."""
    with contextlib.suppress(OSError, ValueError):
        for line in (ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers == "" or controller in controllers.split(","):
                mount = ROOT / "sys/fs/cgroup" / (controllers and controller)
                # In a container the mount is the group itself, and the path does not exist.
                group = Path(path.lstrip("/"))
                yield from (mount / part for part in (group, *group.parents))


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    counts = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                if quota > 0:
                    counts.append(math.ceil(quota / period))
    return min(counts)


def free_bytes() -> int:
    import psutil

    free = [psutil.virtual_memory().available]
    for group in _groups("memory"):
        for limit, usage, cached in (
            ("memory.max", "memory.current", "inactive_file"),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ):
            with contextlib.suppress(OSError, ValueError):
                free.append(int((group / limit).read_text()))
                free[-1] -= int((group / usage).read_text())
                # The kernel gives up cached files before it refuses memory.
                stat = dict(
                    line.split() for line in (group / "memory.stat").read_text().splitlines()
                )
                free[-1] += int(stat.get(cached, 0))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            free.append(cap - process.memory_info().vms)
    return max(0, int(min(free)))
